"""Where a sensor would like to cut windows, and in which order.

Cues and candidates are few, so plain loops are faster here than arrays.
"""

from dataclasses import dataclass
from math import hypot, inf, remainder
from typing import NamedTuple

import numpy as np

from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.radar import notch
from cloud_radar_ros.radar.geometry import LEFT, RANGE, SPEED, Measurement, Viewpoints
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.sensing.clutter import is_moving
from cloud_radar_ros.sensing.detection import Candidates, promising_snr
from cloud_radar_ros.sensing.scenery import NOBODY, REACH_M, Bodies
from cloud_radar_ros.wire.messages import Allocation, Cue, Cues

_CUE_LIFE_S = 1.0
_SPARE_BESIDE_ACTIVITY = 1
_UNPLANNED_VALUE = 1  # above unclaimed candidates, and below every planned view
_SAME_CELL_BINS = 1.5
_VAGUE_BINS = 0.5  # the standard deviation from which a cue may miss its window
_LEAST_LOOPS = 8  # with fewer, every Doppler bin lies beside the notch


class WindowRequest(NamedTuple):
    """A window about `measurement`, for a target, or for a candidate if `target` is 0."""

    measurement: Measurement
    on_peak: bool  # the measurement is that of a clear echo
    target: int = 0
    value: int = 0
    option: int = 0  # the largest of the site's shapes that it may take
    sigma_m: float = 0.0  # how far its echoes may lie from the measurement

    @property
    def rank(self) -> int:
        """2 for a planned view, 1 for a target that the plan does not know, 0 for an unclaimed candidate."""
        return min(self.value, _UNPLANNED_VALUE + 1)

    @property
    def is_planned(self) -> bool:
        return self.value > _UNPLANNED_VALUE


@dataclass(eq=False)
class _Echo:
    """A candidate. It is `clear` if it stands well above the noise, and apart from the clutter notch."""

    measurement: list[float]
    clear: bool
    wants_window: bool


class _Match(NamedTuple):
    """An echo near a cue, with its speed unaliased to the cue's, and their squared distance in bins."""

    echo: _Echo
    measurement: Measurement
    distance: float


def request_windows(
    layout: Layout, sensor: int, plan: Allocation, cues: Cues | None, time_s: float, pose: Pose, candidates: Candidates
) -> list[WindowRequest]:
    """Best first: the plan's views, targets that the plan does not know, then unclaimed candidates.

    The `plan` is this sensor's part.
    """
    radar, requests = layout.radars[sensor], []
    least = promising_snr(radar)
    rows = zip(candidates.measurements.tolist(), candidates.snr.tolist(), strict=True)
    echoes = [_Echo(measurement, snr > least, snr > least) for measurement, snr in rows]
    if layout.sensing.remove_static and not is_moving(pose) and radar.waveform.loops >= _LEAST_LOOPS:
        _mind_notch(radar, echoes)
    if cues and _are_fresh(layout, cues, time_s):
        viewpoint = cued_viewpoint(layout, sensor, cues, time_s, pose)
        planned = dict(zip(plan.targets, zip(plan.selection, plan.value, strict=True), strict=True))
        places = _place(cues.cues, viewpoint, echoes, layout.tracking.acceleration_mps2)
        for cue, measurement, on_peak in places:
            if cue.target not in planned:
                requests.append(WindowRequest(measurement, on_peak, cue.target, _UNPLANNED_VALUE))
            elif option := planned[cue.target][0]:
                value = max(planned[cue.target][1], _UNPLANNED_VALUE + 1)
                requests.append(
                    WindowRequest(measurement, on_peak, cue.target, value, option - 1, cue.position_sigma_m)
                )
        requests.sort(key=lambda request: -request.value)
    spare = [WindowRequest(echo.measurement, echo.clear) for echo in echoes if echo.wants_window]
    # Where activity says which candidates are bodies, most of the others are their images.
    return (
        requests
        + spare[
            : min(layout.sensing.spare_windows, _SPARE_BESIDE_ACTIVITY)
            if plan.activity_bytes
            else layout.sensing.spare_windows
        ]
    )


def cued_bodies(layout: Layout, sensor: int, plan: Allocation, cues: Cues | None, time_s: float, pose: Pose) -> Bodies:
    """What a sensor that moves seeks on its clutter ridge: the plan's targets, and other tracks that are near it."""
    if not (is_moving(pose) and cues and _are_fresh(layout, cues, time_s)):
        return NOBODY
    viewpoint, lead_s = cued_viewpoint(layout, sensor, cues, time_s, pose), time_s - cues.time_s
    states = np.array([(*cue.state, cue.above_plane_m) for cue in cues.cues])
    seen, _, visible = viewpoint.observe_in_view(states[:, None])
    planned = np.isin([cue.target for cue in cues.cues], plan.targets)
    sought = visible[:, 0] & (planned | (viewpoint.bins_from_static(seen)[:, 0] < notch.RIDGE_DISTORTED_BINS))
    sigma_m = np.array([hypot(cue.position_sigma_m, lead_s * cue.speed_sigma_mps) for cue in cues.cues])
    return Bodies(seen[sought, 0], np.minimum(REACH_M[0] + sigma_m[sought], REACH_M[1]), ~planned[sought])


def cued_viewpoint(layout: Layout, sensor: int, cues: Cues, time_s: float, pose: Pose) -> Viewpoints:
    """The sensor as the fusion center knows it, which may have corrected its pose."""
    lead_s = np.array([time_s - cues.time_s])
    viewpoint = Viewpoints.of([layout.radars[sensor]], [pose], lead_s, layout.tracking.plane_height_m)
    for correction in cues.corrections:
        if correction.sensor == sensor:
            viewpoint.position[0, :2] += correction.x_m, correction.y_m
            viewpoint.rotation[0] = Pose.from_angles(np.zeros(3), correction.yaw_rad).rotation @ pose.rotation
            viewpoint.range_bias_m[0] += correction.range_bias_m
    return viewpoint


def _are_fresh(layout: Layout, cues: Cues, time_s: float) -> bool:
    """And not empty. A slot may be longer than a cue's usual life."""
    return bool(cues.cues) and abs(time_s - cues.time_s) < max(_CUE_LIFE_S, 1.5 * layout.slot_s)


def _mind_notch(radar: Radar, echoes: list[_Echo]) -> None:
    """The clutter notch splits a slow echo into a peak on each side of it. One window, about the notch, holds both."""
    range_bin_m, speed_bin_mps = radar.waveform.range_bin_m, radar.waveform.speed_bin_mps
    distorted_mps = notch.DISTORTED_BINS * speed_bin_mps
    slow = [echo for echo in echoes if echo.clear and abs(echo.measurement[SPEED]) < distorted_mps]
    for place, echo in enumerate(slow):
        if abs(echo.measurement[SPEED]) < notch.SPLIT_BINS * speed_bin_mps:
            echo.measurement[SPEED], echo.clear = 0.0, False
            echo.wants_window = all(
                abs(louder.measurement[RANGE] - echo.measurement[RANGE]) > range_bin_m for louder in slow[:place]
            )


def _place(
    cues: tuple[Cue, ...], viewpoint: Viewpoints, echoes: list[_Echo], acceleration_mps2: float
) -> list[tuple[Cue, Measurement, bool]]:
    """Each cue in view, where to cut for it, and whether that is a clear peak. It claims the echoes at that place."""
    states = np.array([(*cue.state, cue.above_plane_m) for cue in cues])
    measurements, _, visible = viewpoint.observe_in_view(states[:, None])
    lead_s = abs(viewpoint.lead_s.item())
    bins, span_mps = viewpoint.resolution[0].tolist(), viewpoint.speed_span_mps.item()
    cell_m, cell_mps = _SAME_CELL_BINS * bins[RANGE], _SAME_CELL_BINS * bins[SPEED]

    def within(measurement: Measurement, reach_m: float, reach_mps: float, sigma_m: float) -> list[_Match]:
        matches = []
        for echo in echoes:
            if abs(ahead := echo.measurement[RANGE] - measurement[RANGE]) < reach_m:
                faster, aside = (
                    remainder(echo.measurement[SPEED] - measurement[SPEED], span_mps),
                    echo.measurement[LEFT] - measurement[LEFT],
                )
                if abs(faster) < reach_mps and (abs(aside) - bins[LEFT]) * measurement[RANGE] < 3 * sigma_m:
                    distance = (ahead / bins[RANGE]) ** 2 + (faster / bins[SPEED]) ** 2 + (aside / bins[LEFT]) ** 2
                    matches.append(
                        _Match(
                            echo,
                            (echo.measurement[RANGE], measurement[SPEED] + faster, *echo.measurement[LEFT:]),
                            distance,
                        )
                    )
        return matches

    gated = []
    nearest: dict[_Echo, float] = {}
    for cue, (measurement,), (seen,) in zip(cues, measurements.tolist(), visible.tolist(), strict=True):
        if seen:
            sigma_m, sigma_mps = hypot(cue.position_sigma_m, lead_s * cue.speed_sigma_mps), cue.speed_sigma_mps
            reach_mps = max(3 * sigma_mps + lead_s * acceleration_mps2, cell_mps)
            matches = within(measurement, max(3 * sigma_m, cell_m), reach_mps, sigma_m)
            for match in matches:
                nearest[match.echo] = min(match.distance, nearest.get(match.echo, inf))
            gated.append((cue, measurement, sigma_m, matches))

    places = []
    for cue, measurement, sigma_m, matches in gated:
        peaks = [match for match in matches if match.echo.clear and match.distance == nearest[match.echo]]
        vague = sigma_m > _VAGUE_BINS * bins[RANGE] or cue.speed_sigma_mps > _VAGUE_BINS * bins[SPEED]
        choices = peaks or (matches if vague else [])  # the strongest comes first
        centre = choices[0].measurement if choices else measurement
        for match in within(centre, cell_m, cell_mps, sigma_m):
            match.echo.wants_window = False
        places.append((cue, centre, bool(peaks)))
    return places
