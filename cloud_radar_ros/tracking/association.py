"""Which report and which window speak of which target."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats, Integers
from cloud_radar_ros.estimation.climb import Beliefs
from cloud_radar_ros.estimation.update import spread_variance
from cloud_radar_ros.radar.geometry import LEFT, RANGE, SPEED, Viewpoints
from cloud_radar_ros.tracking.assignment import assign
from cloud_radar_ros.tracking.track import typical_spread
from cloud_radar_ros.windows.frames import SensorFrame, by_frame

NONE = -1
BODY_M = 0.4  # echoes this close to a person's centre are the person's
_BOUNCE_M, _BOUNCE_LEVEL = 0.9, 0.025
_LIMB_SPEED_MPS, _TIE_M = 2.5, 0.15
_REPORT_LOSS = 4.0  # variance of a tapered, interpolated peak over the bound
_NOTCH_DOUBT = (1.45, 1.7, 2.2), (1.5, 0.2, 0.0)  # bins from the notch, and the error there, which no averaging cures
_GATE = 20.0  # squared distance over the measurements
_GATE_FLOOR = 0.25  # of a bin


@dataclass(frozen=True)
class Reports:
    """All frames' candidates in one table.

    Attributes:
        frame: [report] row of the slot's frames; `viewpoints` has a row for each report.
        measurements, variance: [report, coordinate].
        cells: [report] of the cube that it was found in.
    """

    frame: Integers
    viewpoints: Viewpoints
    measurements: Floats
    variance: Floats
    snr: Floats
    cells: Integers

    @classmethod
    def of(cls, frames: Sequence[SensorFrame], viewpoints: Viewpoints, remove_static: bool) -> "Reports":
        frame = np.repeat(np.arange(len(frames)), [len(each.candidates) for each in frames])
        measurements = np.concatenate([each.candidates.measurements for each in frames])
        snr = np.maximum(np.concatenate([each.candidates.snr for each in frames]), 1.0)
        cells, viewpoints = np.array([prod(each.radar.cube_shape) for each in frames])[frame], viewpoints[frame]
        return cls(
            frame, viewpoints, measurements, report_variance(viewpoints, measurements, snr, remove_static), snr, cells
        )

    def snr_of(self, matches: Integers, missing: float) -> Floats:
        return np.concatenate([self.snr, [missing]])[matches]  # NONE counts from the end


def report_variance(viewpoints: Viewpoints, measurements: Floats, snr: Floats, remove_static: bool) -> Floats:
    """[..., row, coordinate] of a sensor's own estimate."""
    variance = _REPORT_LOSS * viewpoints.variance(snr) + viewpoints.report_floor**2
    if remove_static:  # the notch pushes a slow echo's peak outwards
        doubt = np.interp(viewpoints.bins_from_static(measurements), *_NOTCH_DOUBT)
        variance[..., SPEED] += (doubt * viewpoints.resolution[:, SPEED]) ** 2
    return variance


@dataclass(frozen=True)
class Forecast:
    """Where each frame should show each target, as [target, frame, coordinate]."""

    measurements: Floats
    variance: Floats
    visible: Flags
    body_m: Floats  # [target]

    @classmethod
    def of(cls, beliefs: Beliefs, viewpoints: Viewpoints) -> "Forecast":
        states, spread = beliefs.mean[:, None], typical_spread(beliefs)
        measurements, jacobian, visible = viewpoints.observe_in_view(states)
        spread_out = (jacobian.reshape(len(states), 4 * len(viewpoints), 4) @ beliefs.covariance).reshape(
            jacobian.shape
        )
        variance = np.einsum("tfsi,tfsi->tfs", spread_out, jacobian) + spread_variance(spread[:, None], measurements)
        return cls(measurements, variance, visible, body_radius(spread))

    def joined(self, other: "Forecast") -> "Forecast":
        return Forecast(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))


def body_radius(spread: Floats) -> Floats:
    return np.minimum(0.2 + 6 * spread[:, 0], BODY_M)


def match_reports(forecast: Forecast, confirmed: Flags, reports: Reports) -> tuple[Integers, Flags]:
    """Each target's report in each frame [target, frame], or NONE; and which reports some target accounts for."""
    distance, apart = _separations(forecast, reports)
    parts = apart < forecast.body_m[:, None]
    # No track feeds on what lies nearer to a confirmed one's body.
    owner_m = np.where(parts, apart, np.inf)[confirmed].min(axis=0, initial=np.inf)
    gated = forecast.visible[:, reports.frame] & (distance < _GATE) & (apart <= owner_m + _TIE_M * confirmed[:, None])
    target, report = np.nonzero(gated)
    # Confirmed targets choose first; among near reports, a strong one is the body and a weak one a limb.
    worth = _GATE - distance[target, report] + 2 * np.log(reports.snr[report]) + 100 * confirmed[target]
    matches = np.full(forecast.visible.shape, NONE)
    views = np.ravel_multi_index((target, reports.frame[report]), matches.shape)
    chosen = assign(zip(views.tolist(), report.tolist(), worth.tolist(), strict=True))
    matches.put(list(chosen), list(chosen.values()))

    loudest = reports.snr_of(matches, 0.0)[:, reports.frame]
    claimed = np.asarray((parts | is_bounce(apart, reports.snr, loudest)).any(axis=0))
    claimed[matches[matches != NONE]] = True
    return matches, claimed


def _separations(forecast: Forecast, reports: Reports) -> tuple[Floats, Floats]:
    """[target, report] squared distances in standard deviations, and `metres_apart`.

    Range alone rules out most pairs. Those are infinitely far apart, and cost nothing more.
    """
    own = reports.variance + (_GATE_FLOOR * np.minimum(reports.viewpoints.resolution, 1)) ** 2
    aside = forecast.measurements[:, reports.frame, RANGE] - reports.measurements[:, RANGE]
    reach = np.maximum(_GATE * (forecast.variance[:, reports.frame, RANGE] + own[:, RANGE]), _BOUNCE_M**2)
    target, report = pairs = np.nonzero(aside**2 < reach)
    cell = target, reports.frame[report]
    expected = forecast.measurements[cell]
    miss = np.abs(reports.viewpoints[report].unalias(reports.measurements[report], expected) - expected)
    distance, apart = np.full((2, *aside.shape), np.inf)
    distance[pairs] = (miss**2 / (forecast.variance[cell] + own[report])).sum(axis=1)
    apart[pairs] = metres_apart(miss, reports, report)
    return distance, apart


def is_bounce(apart_m: Floats, snr: Floats, target_snr: Floats) -> Flags:
    """Close by a strong echo lie faint copies of it, by way of the floor or of the body itself."""
    return (apart_m < _BOUNCE_M) & (snr < _BOUNCE_LEVEL * target_snr)


def metres_apart(miss: Floats, reports: Reports, rows: Integers) -> Floats:
    """[row] the least distance that a `miss` [row, coordinate] can mean; infinite if no limb is so fast."""
    blur = 2 * np.sqrt(reports.variance[rows, LEFT]) + 0.1 * reports.viewpoints.resolution[rows, LEFT]
    across = np.maximum(miss[:, LEFT] - blur, 0) * reports.measurements[rows, RANGE]
    return np.where(miss[:, SPEED] < _LIMB_SPEED_MPS, np.hypot(miss[:, RANGE], across), np.inf)


def covering_windows(frames: Sequence[SensorFrame], frame: Integers, ids: Integers, measurements: Floats) -> Integers:
    """[view] the window of its `frame` that holds each measurement best, counted through all frames, or NONE.

    One cut for another target than `ids` [view] will do, if the measurement is well inside.
    """
    windows = [
        (row, window.target, window.range_bin, window.doppler_bin, *window.values.shape)
        for row, each in enumerate(frames)
        for window in each.windows
    ]
    if not windows:
        return np.full(len(frame), NONE)
    numbers, waveforms = np.array(windows), [each.radar.waveform for each in frames]
    table, real = by_frame(numbers[:, 0].astype(int), len(frames))
    _, target, range_bin, doppler_bin, dopplers, _, ranges = numbers.T[:, table[frame]]  # each [view, window]
    scales = np.array([(each.range_bin_m, each.speed_bin_mps, each.loops) for each in waveforms])
    range_bin_m, speed_bin_mps, loops = scales.T[:, frame, None]
    ahead, aside = (
        measurements[:, RANGE, None] / range_bin_m - range_bin,
        measurements[:, SPEED, None] / speed_bin_mps - doppler_bin,
    )
    room = np.minimum(ranges // 2 - np.abs(ahead), dopplers // 2 - np.abs(aside - loops * np.rint(aside / loops)))
    room = (room + np.where(target == ids[:, None], 0.25, -0.45)) * real[frame]
    return np.where(room.max(axis=1) > 0, table[frame, room.argmax(axis=1)], NONE)
