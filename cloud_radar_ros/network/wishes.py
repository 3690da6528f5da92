"""Where a sensor would like to cut windows, and in which order."""

from dataclasses import dataclass
from math import log, prod

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats
from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.radar.clutter import is_moving
from cloud_radar_ros.radar.detection import Candidates
from cloud_radar_ros.radar.geometry import LEFT, RANGE, SPEED, Viewpoints
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.radar.spectrum import TAPER_GAIN
from cloud_radar_ros.wire.messages import Allocation, Cue, Cues

_CUE_LIFE_S = 1.0
_UNPLANNED_VALUE = 1  # above unclaimed candidates, and below every planned view
_SAME_CELL_BINS = 1.5
_SPLIT_BINS = 1.47  # the peaks of an echo within a bin of the notch lie closer to it than this
_MIRRORED_BINS = 2.0  # up to here, an echo leaves a weaker peak on the other side
_ABOVE_NOISE = 3.0  # over the log of a cube's cells, which is how high its noise peaks


@dataclass(frozen=True)
class Wish:
    """A window about `sight`, for a target, or for a candidate if `target` is 0."""

    sight: Floats
    on_peak: bool  # the sight is that of a candidate well above the noise
    target: int = 0
    value: int = 0
    option: int = 0  # the largest of the site's shapes that it may take
    sigma_m: float = 0.0  # how far its echoes may lie from the sight

    @property
    def rank(self) -> int:
        """2 for a planned view, 1 for a target that the plan does not know, 0 for an unclaimed candidate."""
        return min(self.value, _UNPLANNED_VALUE + 1)

    @property
    def is_planned(self) -> bool:
        return self.value > _UNPLANNED_VALUE


def promising_snr(radar: Radar) -> float:
    """Weaker candidates are nearly all noise, and their reports will do."""
    return TAPER_GAIN * (log(prod(radar.cube_shape)) + _ABOVE_NOISE)


def find_wishes(
    layout: Layout, sensor: int, plan: Allocation, cues: Cues | None, time_s: float, pose: Pose, candidates: Candidates
) -> list[Wish]:
    """Best first: the plan's views, targets that the plan does not know, then unclaimed candidates."""
    radar, wishes = layout.radars[sensor], []
    clear = promising = candidates.snr > promising_snr(radar)
    if layout.sensing.remove_static and not is_moving(pose):
        candidates, promising, clear = _mind_notch(radar, candidates, promising)
    if cues and cues.cues and abs(time_s - cues.time_s) < _CUE_LIFE_S:
        viewpoint = Viewpoints.of([radar], [pose], np.array([time_s - cues.time_s]), layout.tracking.plane_height_m)
        row = slice(sensor * len(plan.targets), (sensor + 1) * len(plan.targets))
        planned = dict(zip(plan.targets, zip(plan.selection[row], plan.value[row], strict=True), strict=True))
        places, claimed = _place(cues.cues, viewpoint, candidates, clear, layout.tracking.acceleration_mps2)
        for cue, sight, on_peak in places:
            if cue.target not in planned:
                wishes.append(Wish(sight, on_peak, cue.target, _UNPLANNED_VALUE))
            elif option := planned[cue.target][0]:
                value = max(planned[cue.target][1], _UNPLANNED_VALUE + 1)
                wishes.append(Wish(sight, on_peak, cue.target, value, option - 1, cue.position_sigma_m))
        wishes.sort(key=lambda wish: -wish.value)
        promising = promising & ~claimed
    spare = np.flatnonzero(promising)[: layout.sensing.spare_windows]
    return wishes + [Wish(candidates.sights[row], on_peak=bool(clear[row])) for row in spare]


def _mind_notch(radar: Radar, candidates: Candidates, promising: Flags) -> tuple[Candidates, Flags, Flags]:
    """The clutter notch splits a slow echo into a peak on each side of it, and one window about it holds both.

    Returns the candidates with such peaks moved into the notch; the promising ones, with each echo once; and those
    of them that are clear of the notch.
    """
    waveform = radar.waveform
    bins = np.abs(candidates.sights[:, SPEED]) / waveform.speed_bin_mps
    if not (rows := np.flatnonzero(promising & (bins < _SPLIT_BINS))).size:
        return candidates, promising, promising
    sights, once = candidates.sights.copy(), promising.copy()
    sights[rows, SPEED] = 0
    together = (np.abs(sights[rows, None, RANGE] - sights[:, RANGE]) < waveform.range_bin_m) & (bins < _MIRRORED_BINS)
    once[rows] = together.argmax(axis=1) == rows  # the strongest comes first
    return Candidates(sights, candidates.snr), once, promising & (bins >= _SPLIT_BINS)


def _place(
    cues: tuple[Cue, ...], viewpoint: Viewpoints, candidates: Candidates, clear: Flags, acceleration_mps2: float
) -> tuple[list[tuple[Cue, Floats, bool]], Flags]:
    """Each cue in view, where to cut for it, and whether that is a peak; and the candidates that they account for."""
    numbers = np.array([(*cue.state, cue.position_sigma_m, cue.speed_sigma_mps) for cue in cues])
    sights, visible = viewpoint.look(numbers[:, None, :4])
    seen = np.flatnonzero(visible)
    sights, sigma, cues = sights[seen], numbers[seen, 4:], tuple(cues[row] for row in seen.tolist())
    if not (cues and len(candidates)):
        return [(cue, sight, False) for cue, sight in zip(cues, sights[:, 0], strict=True)], np.zeros_like(clear)
    lead_s, bins = abs(viewpoint.lead_s[0]), viewpoint.resolution[0, : LEFT + 1]
    sigma[:, RANGE] = np.hypot(sigma[:, RANGE], lead_s * sigma[:, SPEED])

    found = viewpoint.unalias(candidates.sights, sights)  # [target, candidate, sight]
    miss = np.abs(found - sights)[..., : LEFT + 1]
    reach = np.maximum(3 * sigma + (0.0, lead_s * acceleration_mps2), _SAME_CELL_BINS * bins[:LEFT])
    beside = miss[..., LEFT] < bins[LEFT] + 3 * sigma[:, :1] / sights[..., RANGE]
    gated = (miss[..., :LEFT] < reach[:, None]).all(axis=2) & beside
    distance = miss**2 @ bins**-2
    peaks = gated & clear & (distance == distance.min(axis=0))
    on_peak = peaks.any(axis=1)
    # A vague cue may miss its window, so that goes to the strongest candidate near it, however weak.
    choice = np.where(on_peak[:, None], peaks, gated & (sigma > 0.5 * bins[:LEFT]).any(axis=1, keepdims=True))
    centres = np.where(choice.any(axis=1)[:, None], found[np.arange(len(cues)), choice.argmax(axis=1)], sights[:, 0])
    near = (np.abs(found - centres[:, None])[..., :LEFT] < _SAME_CELL_BINS * bins[:LEFT]).all(axis=2)
    return list(zip(cues, centres, on_peak.tolist(), strict=True)), np.asarray((near & beside).any(axis=0))
