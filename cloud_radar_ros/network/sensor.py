"""The sensor: from a cube to reports and windows, within its budget."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.network.encoding import encode_reports, encode_window
from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.network.packing import Packer
from cloud_radar_ros.network.schedule import Schedule
from cloud_radar_ros.radar.detection import Candidates
from cloud_radar_ros.radar.front_end import FrontEnd
from cloud_radar_ros.radar.geometry import LEFT, Viewpoints
from cloud_radar_ros.radar.model import Frame, PointFrame
from cloud_radar_ros.radar.points import condense
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.radar.settings import WindowShape
from cloud_radar_ros.radar.windows import cut_window, payload_bytes, window_size
from cloud_radar_ros.wire.messages import Allocation, Batch, Cue, Cues
from cloud_radar_ros.wire.sizes import batch_bytes, window_bytes

_CUE_LIFE_S = 1.0
_UNPLANNED_VALUE = 1  # above unclaimed candidates, and below every planned view
_SAME_CELL_BINS = 1.5
_PROMISING_SNR = 25.0  # weaker candidates are nearly all noise, and their reports will do
_SPREADS_HELD, _WIDEST_BINS = 3.5, 6


@dataclass(frozen=True)
class _Wish:
    sight: Floats
    target: int
    value: int
    option: int = 0  # the largest of the site's shapes that it may take
    sigma_m: float = 0.0  # how far its echoes may lie from the sight

    @property
    def rank(self) -> int:
        """2 for a planned view, 1 for a target that the plan does not know, 0 for an unclaimed candidate."""
        return min(self.value, _UNPLANNED_VALUE + 1)


def _numbers(cue: Cue) -> tuple[float, ...]:
    return *cue.state, cue.position_sigma_m, cue.speed_sigma_mps


class Sensor:
    """One radar's side of the network."""

    def __init__(self, layout: Layout, index: int) -> None:
        self.start_s: float | None = None
        self.counters: Counter[str] = Counter()
        self.warnings: list[str] = []
        self._layout, self._index, self._radar = layout, index, layout.radars[index]
        self._front_end = FrontEnd(self._radar, layout.sensing)
        self._shapes = [(s, payload_bytes(window_size(self._radar, s), s.bits)) for s in layout.sensing.shapes]
        self._schedule = Schedule(layout)
        self._cues: Cues | None = None
        self._last_slot: int | None = None

    def on_cues(self, server: int, cues: Cues) -> list[Batch]:
        """Until the fusion center has started, each cue is answered with a greeting by the way that it came."""
        if not cues.started and abs(cues.time_s) < 1e12:
            return [Batch(self._layout.slot_of(cues.time_s), self.start_s or 0.0, self._index, server, parts=0)]
        if not np.isfinite([cues.time_s, cues.start_s, *(x for cue in cues.cues for x in _numbers(cue))]).all():
            self.counters["rejected_cues"] += 1
            return []
        self.start_s, self._cues = cues.start_s, cues
        return []

    def on_allocation(self, allocation: Allocation) -> None:
        if not self._schedule.add(allocation):
            self.counters["rejected_allocations"] += 1

    def on_frame(self, frame: Frame | PointFrame) -> list[Batch]:
        """At most one batch for each edge server. Of several frames in a slot, the first is sent."""
        layout, radar = self._layout, self._radar
        time_s = frame.time_s + radar.waveform.middle_s
        slot = layout.slot_of(time_s)
        if slot == self._last_slot and radar.waveform.frame_period_s > 0.99 * layout.slot_s:
            slot = layout.slot_of(time_s + layout.jitter_s)  # a frame that jitters about a boundary is not lost
        if self._last_slot in (slot, slot + 1):
            self.counters["frames_skipped"] += 1
            return []
        self._last_slot, self.warnings = slot, []

        pose = tuple(frame.pose.to_vector().astype(np.float32).tolist()) if frame.pose else ()
        empty = Batch(slot, time_s, self._index, server=0, parts=1, pose=pose)
        packer = Packer(layout, empty, self._schedule.fronthaul_bits(slot, self._index))
        if isinstance(frame, PointFrame):
            viewpoint = Viewpoints.of([radar], [frame.pose or radar.pose], np.zeros(1), 0.0)
            packer.add_reports(encode_reports(condense(frame, viewpoint, layout.sensing), radar))
        else:
            self._pack_cube(frame, slot, time_s, packer)

        batches = packer.batches()
        self.counters["frames"] += 1
        self.counters["bits_sent"] += sum(layout.cost_bits(batch_bytes(batch)) for batch in batches)
        if not batches:
            self.warnings.append("its budget is too small for even an empty batch")
        return batches

    def _pack_cube(self, frame: Frame, slot: int, time_s: float, packer: Packer) -> None:
        radar, scan = self._radar, self._front_end.scan(frame)
        if scan.chirps_blanked:
            self.counters["chirps_blanked"] += scan.chirps_blanked
        if self._layout.sensing.remove_static and radar.waveform.loops == 1:
            self.warnings.append("one loop cannot show motion; set sensing.remove_static to false")
        elif scan.silent:
            self.warnings.append("its frames hold no signal, not even noise; check the source")
        packer.add_reports(encode_reports(scan.candidates, radar))
        wishes = self._wishes(slot, time_s, frame.pose or radar.pose, scan.candidates)
        for number, wish in enumerate(wishes):
            waiting = sum(later.rank == wish.rank for later in wishes[number + 1 :])
            if shape := self._shape_for(wish, packer.room_bytes, waiting):
                window = cut_window(scan.spectrum, scan.noise, radar, wish.sight, shape)
                packer.add_window(encode_window(window, shape.bits, wish.target, number, wish.value))
                self.counters["windows_sent"] += 1
            elif wish.value > _UNPLANNED_VALUE:
                self.counters["windows_shed"] += 1

    def _shape_for(self, wish: _Wish, room_bytes: int, waiting: int) -> WindowShape | None:
        """The largest shape that leaves the smallest for its peers that are waiting, or else the smallest."""
        (largest, most_bytes), (smallest, least_bytes) = self._shapes[0], self._shapes[-1]
        reach = min(round(_SPREADS_HELD * wish.sigma_m / self._radar.waveform.range_bin_m), _WIDEST_BINS)
        if wish.option == 0 and reach > largest.range_bins:  # spare budget lets a window follow its target's spread
            wide = largest.model_copy(update={"range_bins": reach})
            if (
                payload_bytes(window_size(self._radar, wide), wide.bits) + waiting * window_bytes(most_bytes)
                <= room_bytes
            ):
                return wide
        for shape, size in self._shapes[wish.option :]:
            if size + waiting * window_bytes(least_bytes) <= room_bytes:
                return shape
        return smallest if least_bytes <= room_bytes else None

    def _wishes(self, slot: int, time_s: float, pose: Pose, candidates: Candidates) -> list[_Wish]:
        """Best first: the plan's views, targets that the plan does not know, then unclaimed candidates."""
        plan = self._schedule.at(slot)
        row = slice(self._index * len(plan.targets), (self._index + 1) * len(plan.targets))
        planned = dict(zip(plan.targets, zip(plan.selection[row], plan.value[row], strict=True), strict=True))
        cues, sights, claimed = self._cued(time_s, pose, candidates)
        wishes = []
        for cue, sight in zip(cues, sights, strict=True):
            if (target := cue.target) not in planned:
                wishes.append(_Wish(sight, target, _UNPLANNED_VALUE))
            elif option := planned[target][0]:
                value = max(planned[target][1], _UNPLANNED_VALUE + 1)
                wishes.append(_Wish(sight, target, value, option - 1, cue.position_sigma_m))
        wishes.sort(key=lambda wish: -wish.value)
        promising = candidates.snr > _PROMISING_SNR
        promising[claimed] = False
        spare = candidates.sights[promising][: self._layout.sensing.spare_windows]
        return wishes + [_Wish(sight, 0, 0) for sight in spare]

    def _cued(self, time_s: float, pose: Pose, candidates: Candidates) -> tuple[list[Cue], Floats, list[int]]:
        """The targets in view, where to cut for each [target, sight], and the candidates that they account for."""
        if not (self._cues and self._cues.cues and abs(time_s - self._cues.time_s) < _CUE_LIFE_S):
            return [], np.empty((0, 4)), []
        cues, lead_s = self._cues.cues, np.array([time_s - self._cues.time_s])
        viewpoint = Viewpoints.of([self._radar], [pose], lead_s, self._layout.tracking.plane_height_m)
        states = np.array([cue.state for cue in cues])[:, None]
        seen = np.flatnonzero(viewpoint.can_see(states))
        sights = viewpoint.observe(states[seen])[0]
        sigma = np.array([(cue.position_sigma_m, cue.speed_sigma_mps) for cue in cues])[seen]
        sigma[:, 0] = np.hypot(sigma[:, 0], lead_s * sigma[:, 1])

        found = viewpoint.unalias(candidates.sights, sights)  # [target, candidate, sight]
        miss, bins = np.abs(found - sights), viewpoint.resolution[0]
        reach = np.maximum(3 * sigma, _SAME_CELL_BINS * bins[:LEFT])[:, None]
        beside = miss[..., LEFT] < bins[LEFT] + 3 * sigma[:, :1] / sights[..., 0]
        gated = (miss[..., :LEFT] < reach).all(axis=2) & beside
        # A vague cue may miss its window, so that goes to the strongest candidate near it.
        vague = (sigma > 0.5 * bins[:LEFT]).any(axis=1) & gated.any(axis=1)
        centres = sights[:, 0]
        if vague.any():
            centres[vague] = found[vague, gated[vague].argmax(axis=1)]
        near = (np.abs(found - centres[:, None])[..., :LEFT] < _SAME_CELL_BINS * bins[:LEFT]).all(axis=2)
        return [cues[row] for row in seen], centres, np.flatnonzero((near & beside).any(axis=0)).tolist()
