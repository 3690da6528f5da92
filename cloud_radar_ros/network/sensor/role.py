"""The sensor: from a cube to reports and windows, within its budget."""

from collections import Counter
from math import inf

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.network.load import Load, is_taken
from cloud_radar_ros.network.packing import Packer
from cloud_radar_ros.network.relay import CueWatch
from cloud_radar_ros.network.schedule import Schedule
from cloud_radar_ros.network.sensor.fixtures import Fixtures
from cloud_radar_ros.network.sensor.pace import Pace
from cloud_radar_ros.network.sensor.requests import WindowRequest, cued_bodies, cued_viewpoint, request_windows
from cloud_radar_ros.network.sensor.rows import LEAST_REPORTS, merit_of_rows
from cloud_radar_ros.radar.geometry import RANGE, Viewpoints
from cloud_radar_ros.radar.model import Frame, PointFrame
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.radar.waveform import UnknownChirps
from cloud_radar_ros.sensing import clipping
from cloud_radar_ros.sensing.activity import Activity
from cloud_radar_ros.sensing.clutter import is_moving
from cloud_radar_ros.sensing.front_end import FrontEnd, Scan
from cloud_radar_ros.sensing.points import ALL_STATIC, ALL_STATIC_CLOUD, find_clusters, without_furniture
from cloud_radar_ros.sensing.scenery import Scenery
from cloud_radar_ros.sensing.settings import WindowShape
from cloud_radar_ros.windows.bins import Window, cut_window
from cloud_radar_ros.windows.codec import cut_auto, shape_bytes
from cloud_radar_ros.windows.compact import ORDERS
from cloud_radar_ros.windows.quantiser import payload_bytes
from cloud_radar_ros.wire.activity import activity_bytes, encode_activity
from cloud_radar_ros.wire.encoding import CLUSTER_BYTES, encode_clusters, encode_reports, encode_window
from cloud_radar_ros.wire.messages import Allocation, Batch, Cues
from cloud_radar_ros.wire.sizes import REPORT_BYTES, WINDOW_HEADER_BYTES, batch_bytes, window_bytes

_COARSE_BITS = 4  # fewer windows are better than coarser ones
_SPREADS_HELD, _WIDEST_BINS = 3.5, 6
_GLANCE_S, _GLANCE_EVERY_S = 0.3, 4.0
_ALL_STATIC_S = 30.0  # of points that are all dropped; a room may well be empty at first
_CLIPPING_SHOWN_S = 5.0  # so that a status carries the warning, and it does not flicker


def _numbers(cues: Cues) -> list[float]:
    numbers = [cues.time_s, cues.start_s, *(x for correction in cues.corrections for x in vars(correction).values())]
    for cue in cues.cues:
        numbers += *cue.state, cue.position_sigma_m, cue.speed_sigma_mps
    return numbers


def _needed_bytes(activity: Activity) -> int:
    """To send it whole."""
    return window_bytes(activity_bytes(len(activity.power), int(activity.resolved.sum())))


class Sensor:
    """One radar's side of the network."""

    def __init__(self, layout: Layout, index: int) -> None:
        self.start_s: float | None = None
        self.counters: Counter[str] = Counter()
        self._warnings: list[str] = []  # of the last frame
        self._layout, self._index, self._radar = layout, index, layout.radars[index]
        self._front_end = None if self._radar.points_only else FrontEnd(self._radar, layout.sensing)
        self._fixtures: Fixtures | None = None
        self._shapes = [(shape, shape_bytes(self._radar, shape)) for shape in layout.sensing.shapes]
        self._scenery = Scenery()  # of its points; a front end has its own
        self._schedule, self._pace, self._cue_watch = Schedule(layout, index), Pace(layout, index), CueWatch()
        self._cues: Cues | None = None
        self._last_slot: int | None = None
        self._last_s = self._clipped_s = -inf
        self._dropping_since_s: float | None = None  # infinite once a point has been kept

    @property
    def warnings(self) -> list[str]:
        return [*self._warnings, *self._pace.warnings, *self._cue_watch.warnings]

    def wants(self, begins_s: float) -> bool:
        """False for a frame that it would skip to save CPU, so that nobody need read or simulate it."""
        return self._is_taken(self._layout.slot_of(begins_s + self._radar.waveform.middle_s))

    def on_load(self, load: Load, work_s: float, now_s: float) -> list[Batch]:
        """`work_s` is how long a frame took in that span. While it lags, it greets to say so."""
        self._pace.note_load(load, work_s)
        slot = self._layout.slot_of(now_s)
        servers = [server for server, bits in enumerate(self._schedule.fronthaul_bits(slot, self._index)) if bits]
        return [Batch(slot, -self._pace.stride, self._index, server, parts=0) for server in servers if self._pace.lags]

    def on_cues(self, server: int, cues: Cues) -> list[Batch]:
        """Until the fusion center has started, each cue is answered with a greeting by the way that it came."""
        self._schedule.follow(cues.epoch)
        if not cues.started and abs(cues.time_s) < 1e12:
            return [Batch(self._layout.slot_of(cues.time_s), self.start_s or 0.0, self._index, server, parts=0)]
        if not np.isfinite(_numbers(cues)).all():
            self.counters["rejected_cues"] += 1
            return []
        self.start_s, self._cues = cues.start_s, cues
        self._cue_watch.note_cues()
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
        elif isinstance(radar.waveform, UnknownChirps) and radar.is_paced:
            # The fusion center does not wait for a stamp that jitters into the slot before the one of its rhythm.
            due_s = self._last_s + radar.waveform.frame_period_s
            slot = layout.slot_of(min(max(time_s, due_s), time_s + layout.jitter_s))
        if self._last_slot in (slot, slot + 1):
            self.counters["frames_skipped"] += 1
            return []
        if not self._is_taken(slot):
            self.counters["frames_shed"] += 1
            return []
        self._last_slot, self._last_s, self._warnings = slot, time_s, []
        self._pace.note_frame(slot, frame.time_s + radar.waveform.burst_s)
        self._cue_watch.note_wait(self._stride(slot) * layout.intervals_s[self._index])

        pose = tuple(frame.pose.to_vector().astype(np.float32).tolist()) if frame.pose else ()
        empty = Batch(slot, time_s, self._index, server=0, parts=1, pose=pose)
        packer = Packer(layout, empty, self._schedule.fronthaul_bits(slot, self._index))
        if isinstance(frame, PointFrame):
            self._pack_points(self._without_furniture(frame, slot, time_s), packer)
        else:
            self._pack_cube(frame, slot, time_s, packer)

        batches = packer.batches()
        self.counters["frames"] += 1
        self.counters["bits_sent"] += sum(layout.cost_bits(batch_bytes(batch)) for batch in batches)
        if not batches:
            self._warnings.append("its budget is too small for even an empty batch")
        return batches

    def _stride(self, slot: int) -> int:
        return max(self._pace.stride, self._schedule.at(slot).stride)

    def _is_taken(self, slot: int) -> bool:
        return is_taken(self._layout, self._index, slot, self._last_slot, self._stride(slot))

    def _without_furniture(self, frame: PointFrame, slot: int, time_s: float) -> PointFrame:
        """To a driving radar all points move, so its scenery says instead which on the clutter ridge to keep."""
        if not (frame.pose and is_moving(frame.pose) and self._layout.sensing.remove_static):
            return frame
        bodies = cued_bodies(self._layout, self._index, self._schedule.at(slot), self._cues, time_s, frame.pose)
        viewpoint = Viewpoints.of([self._radar], [frame.pose], np.zeros(1), 0.0)
        return without_furniture(frame, viewpoint, self._scenery, bodies)

    def _pack_points(self, frame: PointFrame, packer: Packer) -> None:
        """On a narrow link, a few clusters say more than a few more bare reports."""
        radar = self._radar
        clusters = find_clusters(self._without_fixtures(frame), radar, self._layout.sensing)
        if len(clusters):
            self._dropping_since_s = inf
        elif (
            frame.has_speed and len(frame.snr) and self._layout.sensing.remove_static and self._dropping_since_s is None
        ):
            self._dropping_since_s = frame.time_s
        if self._dropping_since_s is not None and frame.time_s - self._dropping_since_s > _ALL_STATIC_S:
            self._warnings.append(ALL_STATIC_CLOUD if isinstance(radar.waveform, UnknownChirps) else ALL_STATIC)
        described = clusters[: packer.room_bytes // (REPORT_BYTES + CLUSTER_BYTES)]
        if described.points is None or (described.points == 1).all():
            packer.add_reports(encode_reports(clusters, radar))
            return
        packer.add_reports(reports := encode_reports(described, radar))
        if len((window := encode_clusters(described, reports)).data) <= packer.room_bytes:
            packer.add_window(window)
            self.counters["windows_sent"] += 1

    def _without_fixtures(self, frame: PointFrame) -> PointFrame:
        """Where no speed tells what is at rest. An empty frame counts too, once there is anything to forget."""
        all_move = frame.moving is not None and frame.moving.any()
        if frame.pose or all_move or not self._layout.sensing.remove_static or (frame.has_speed and len(frame.snr)):
            return frame
        if not frame.has_speed:
            self._fixtures = self._fixtures or Fixtures(self._radar)
        return self._fixtures.removed_from(frame) if self._fixtures else frame

    def _pack_cube(self, frame: Frame, slot: int, time_s: float, packer: Packer) -> None:
        radar, plan = self._radar, self._schedule.at(slot)
        self._front_end = self._front_end or FrontEnd(radar, self._layout.sensing)
        granted_bytes = plan.activity_bytes[0] if plan.activity_bytes else 0
        # Without a grant, a glance now and then finds whoever only breathes.
        glancing = time_s % _GLANCE_EVERY_S < _GLANCE_S + 2 * radar.waveform.frame_period_s
        pose = frame.pose or radar.pose
        bodies = cued_bodies(self._layout, self._index, plan, self._cues, time_s, pose)
        scan = self._front_end.scan(frame, bool(granted_bytes or glancing or not plan.targets), bodies)
        if scan.chirps_blanked:
            self.counters["chirps_blanked"] += scan.chirps_blanked
        if scan.clipped:
            self.counters["frames_clipped"] += 1
            self._clipped_s = time_s
        if abs(time_s - self._clipped_s) < _CLIPPING_SHOWN_S:
            self._warnings.append(f"its samples clip, so echoes that may be ghosts are left out; {clipping.CURE}")
        if self._layout.sensing.remove_static and radar.waveform.loops == 1:
            self._warnings.append("one loop cannot show motion; set sensing.remove_static to false")
        elif scan.silent:
            self._warnings.append("its frames hold no signal, not even noise; check the source")
        activity = scan.activity
        if not (granted_bytes or plan.targets):  # who comes first, or sits there already, has no plan yet
            granted_bytes = packer.room_bytes // 2
        kept_bytes = min(granted_bytes, _needed_bytes(activity)) if activity else 0
        reports = max((packer.room_bytes + WINDOW_HEADER_BYTES - kept_bytes) // REPORT_BYTES, LEAST_REPORTS)
        packer.add_reports(encode_reports(scan.candidates, radar)[: reports if kept_bytes else None])
        requests = request_windows(self._layout, self._index, plan, self._cues, time_s, pose, scan.candidates)
        waiting = Counter(request.rank for request in requests)
        for number, request in enumerate(requests):
            waiting[request.rank] -= 1
            if cut := self._cut(scan, request, max(packer.room_bytes - kept_bytes, 0), waiting[request.rank]):
                packer.add_window(encode_window(*cut, request.target, number, request.value))
                self.counters["windows_sent"] += 1
            elif request.is_planned:
                self.counters["windows_shed"] += 1
        if activity:
            merit = self._merit(activity, packer.room_bytes, plan, time_s, pose)
            if window := encode_activity(activity, merit, packer.room_bytes, len(requests), 255 if kept_bytes else 0):
                packer.add_window(window)
                self.counters["windows_sent"] += 1

    def _merit(self, activity: Activity, room_bytes: int, plan: Allocation, time_s: float, pose: Pose) -> Floats:
        """[row]"""
        if _needed_bytes(activity) <= room_bytes + WINDOW_HEADER_BYTES:
            return np.ones(len(activity.power))
        known_m: list[float] = []
        new_m: list[float] = []
        if self._cues and self._cues.cues:
            states = np.array([(*cue.state, cue.above_plane_m) for cue in self._cues.cues])
            seen, _ = cued_viewpoint(self._layout, self._index, self._cues, time_s, pose).observe(states[:, None])
            for cue, range_m in zip(self._cues.cues, seen[:, 0, RANGE].tolist(), strict=True):
                (known_m if cue.target in plan.targets else new_m).append(range_m)
        return merit_of_rows(activity, self._radar, known_m, new_m)

    def _cut(self, scan: Scan, request: WindowRequest, room_bytes: int, waiting: int) -> tuple[Window, int] | None:
        """The window and its bits for I and for Q, if there is room."""
        radar, shape = self._radar, self._shape_for(request, room_bytes, waiting)
        if self._layout.sensing.codec == "bins":
            return (
                (cut_window(scan.spectrum, scan.noise, radar, request.measurement, shape), shape.bits)
                if shape
                else None
            )
        if not (shape or request.is_planned):
            return None
        # The plan may have counted on a compact window, where even the smallest shape has no room.
        shape, its_bytes = shape or self._shapes[-1][0], self._share_bytes(room_bytes, waiting)
        planned_bytes = self._shapes[min(request.option, len(self._shapes) - 1)][1]
        return cut_auto(scan, radar, request.measurement, request.on_peak, shape, its_bytes, planned_bytes)

    def _share_bytes(self, room_bytes: int, waiting: int) -> int:
        """The most that one window takes, so that its waiting peers get the smallest shape or an even share."""
        even = (room_bytes - waiting * window_bytes(0)) // (waiting + 1)
        coarse = payload_bytes((ORDERS, self._radar.array.channels, ORDERS), _COARSE_BITS)
        each = min(self._shapes[-1][1], max(even, coarse))
        return min(max(room_bytes - waiting * window_bytes(each), each), room_bytes)

    def _shape_for(self, request: WindowRequest, room_bytes: int, waiting: int) -> WindowShape | None:
        """The largest shape that leaves the smallest for its peers that are waiting, or else the smallest."""
        (largest, most_bytes), (smallest, least_bytes) = self._shapes[0], self._shapes[-1]
        reach = min(round(_SPREADS_HELD * request.sigma_m / self._radar.waveform.range_bin_m), _WIDEST_BINS)
        if request.option == 0 and reach > largest.range_bins:  # spare budget lets a window follow its target's spread
            wide = largest.model_copy(update={"range_bins": reach})
            if shape_bytes(self._radar, wide) + waiting * window_bytes(most_bytes) <= room_bytes:
                return wide
        for shape, size in self._shapes[request.option :]:
            if size + waiting * window_bytes(least_bytes) <= room_bytes:
                return shape
        return smallest if least_bytes <= room_bytes else None
