"""The fusion center: a pure function of the events that it is given, in their order."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import inf
from typing import TYPE_CHECKING

from cloud_radar_ros.allocation.plan import Plan
from cloud_radar_ros.allocation.problem import Problem
from cloud_radar_ros.calibration.survey import Survey
from cloud_radar_ros.network.center.assembly import Assembler, ClosedSlot
from cloud_radar_ros.network.center.attendance import Attendance
from cloud_radar_ros.network.center.overload import Overload
from cloud_radar_ros.network.center.results import as_corrections, as_cues, as_targets
from cloud_radar_ros.network.center.startup import Startup
from cloud_radar_ros.network.center.time_base import TimeBase
from cloud_radar_ros.network.change import Change
from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.network.load import Load
from cloud_radar_ros.network.packing import count_windows
from cloud_radar_ros.network.planning.downlink import Downlink
from cloud_radar_ros.network.planning.planner import Planner
from cloud_radar_ros.network.schedule import Schedule
from cloud_radar_ros.tracking.learned import Learned
from cloud_radar_ros.tracking.memory import export, restore_environment, restore_survey
from cloud_radar_ros.tracking.tracker import Tracker
from cloud_radar_ros.windows.frames import SensorFrame
from cloud_radar_ros.wire.messages import NO_FRAME, Allocation, Batch, Capacities, Cues, Targets, Zones

if TYPE_CHECKING:
    from cloud_radar_ros.network.center.zone_watch import ZoneWatch

Output = Targets | Cues | Allocation | Problem

FRAMES_FROM = "frames_from_"
"""With a sensor's name, the counter of its frames that were fused."""
_INSTANT_S = 1e-4
_BUSY_S = 1.0  # a leap of the clock matters only if frames came so shortly before


class FusionCenter:
    """Each event returns what to publish, and perhaps a `Problem`, whose plan the caller hands to `on_plan`.

    Without `start_s`, it starts once every sensor has greeted it through every edge server. If batches come
    first, it fuses them at once, and takes its start from the first sensor that knows one.

    `stream_batch` and `stream_tick` give the same outputs one at a time, so that a caller can publish targets before
    the cues and the next problem are worked out. Each must be run to its end before the next event.

    Each `Targets` holds its frame's zones. Sensors may all fall silent, so call `zones_between_frames` after each tick.

    Public methods take and give times by the caller's clock, and private ones by the `TimeBase`.
    """

    def __init__(self, layout: Layout, start_s: float | None = None) -> None:
        self.frames: list[SensorFrame] = []  # of the last fused slot, with their windows
        self.counters: Counter[str] = Counter()
        self._layout, self._schedule = layout, Schedule(layout)
        self._tracker = Tracker(
            layout.radars, layout.tracking, layout.area, layout.sensing.remove_static, layout.floor_plan
        )
        self._survey = Survey(layout.radars, layout.tracking.plane_height_m)
        self._time, self._downlink = TimeBase(layout.slot_s), Downlink(layout)
        self._overload, self._attendance = Overload(layout, self._schedule), Attendance(layout, self._schedule)
        self._planner = Planner(layout, self._schedule, self._downlink, self.counters)
        self._zones = _watch_zones(layout, self._tracker)
        self._startup = Startup(layout, start_s)
        self._assembler: Assembler | None = None
        self._ticked_slot: int | None = None
        self._fused_slot: int | None = None
        self._cued_s = -inf
        self._fused_frames = [0] * len(layout.radars)
        if start_s is not None:
            self._assembler = Assembler(layout, self._schedule, self._overload, self.counters, start_s)

    @property
    def start_s(self) -> float | None:
        return None if self._startup.start_s is None else self._startup.start_s + self._time.shift_s

    @property
    def tracker(self) -> Tracker:
        """To look at, as a report does."""
        return self._tracker

    @property
    def survey(self) -> Survey:
        """To look at, too."""
        return self._survey

    @property
    def warnings(self) -> list[str]:
        network = self._time, self._overload, self._planner, self._attendance, self._downlink
        return [
            warning
            for part in (*network, self._tracker, self._survey, self._zones)
            if part
            for warning in part.warnings
        ]

    @property
    def account(self) -> dict[str, int]:
        """What its status holds: the `counters`, each sensor's fused frames, and the links' stated rates."""
        layout, stated = self._layout, self._planner.stated_bits
        frames = {FRAMES_FROM + radar.name: n for radar, n in zip(layout.radars, self._fused_frames, strict=True)}
        rates = {f"{hop}_stated_bps": round(bits / layout.slot_s) for hop, bits in stated._asdict().items()}
        return {**self.counters, **frames, **rates}

    @property
    def allocation(self) -> Allocation:
        """The one in force at the last tick."""
        return self._time.outward(self._schedule.at(self._ticked_slot or 0))

    @property
    def next_tick_s(self) -> float:
        boundary_s = 0.0 if self._ticked_slot is None else (self._ticked_slot + 1) * self._layout.slot_s
        due_s = min(boundary_s, self._assembler.next_deadline_s) if self._assembler else boundary_s
        return due_s + self._time.shift_s + 1e-6 if self._time.shift_s else due_s  # rounding must not make it early

    @property
    def windows_waiting(self) -> int:
        return self._assembler.windows_waiting if self._assembler else 0

    def arrival_s(self, batch: Batch, now_s: float) -> float:
        """The time for a batch that a caller who is running late gets to now. No deadline passes before its tick."""
        return min(now_s, max(self.next_tick_s - _INSTANT_S, batch.time_s))

    def on_batch(self, server: int, batch: Batch, now_s: float) -> list[Output]:
        return list(self.stream_batch(server, batch, now_s))

    def on_tick(self, now_s: float) -> list[Output]:
        return list(self.stream_tick(now_s))

    def on_capacities(self, capacities: Capacities, now_s: float) -> list[Output]:
        capacities, now_s = self._time.inward_capacities(capacities), self._time.inside_s(now_s)
        return self._outward(self._planner.on_capacities(capacities, now_s))

    def on_plan(self, plan: Plan | None, now_s: float) -> list[Output]:
        """None says that the solver failed."""
        return self._outward(self._planner.on_plan(plan, self._time.inside_s(now_s)))

    def on_step(self, step_s: float, now_s: float) -> list[Output]:
        """The clock was set, and reads `now_s` since. Tracks stay. A step back is also noticed without this."""
        self._time.step(step_s, now_s)
        now_s = self._time.inside_s(now_s)
        self._downlink.send_again()
        self._excuse_all(now_s)
        return self._outward([*self._planner.announce_again(now_s), *self._cues(now_s)])

    def on_load(self, load: Load, now_s: float) -> list[Output]:
        """Call every `load_period_s`, if the time that frames take is real."""
        now_s, governor = self._time.inside_s(now_s), self._overload.governor
        self._overload.note_load(load)
        if governor.is_saturated:  # then batches wait, and are lost, in its own queues
            self._excuse_all(now_s)
        return self._outward(self._planner.set_stride(governor.stride, now_s))

    def on_change(self, change: Change, now_s: float) -> list[Output | Zones]:
        """Takes other settings. Tracks stay, and so do the occupants of zones that keep their names."""
        before, self._layout = self._layout, change.applied(self._layout)
        layout, now_s = self._layout, self._time.inside_s(now_s)
        self._tracker.retune(layout.tracking)
        self._tracker.environment.rezone(layout.floor_plan)
        self._downlink.follow(layout)
        outputs: list[Output | Zones] = []
        if layout.capacities is not before.capacities:
            outputs += self._planner.on_capacities(layout.capacities, now_s)
        if layout.floor_plan is not before.floor_plan or layout.tracking.max_targets != before.tracking.max_targets:
            earlier, self._zones = self._zones, _watch_zones(layout, self._tracker)
            if self._zones and earlier:
                self._zones.inherit(earlier)
            if self._zones or earlier:  # the last message stays on its topic, so it must say if no zone is left
                outputs.append((self._zones and self._zones.between_frames(now_s)) or Zones(now_s, NO_FRAME))
        return list(map(self._time.outward, outputs))

    def on_restore(self, learned: Learned, now_s: float) -> list[Output]:
        """Replaces what it has learned. What belongs to sensors that have changed since is left out."""
        self.on_clear(now_s)
        restore_environment(self._tracker.environment, learned, self._layout.radars)
        if self._layout.self_calibration:
            restore_survey(self._survey, learned, self._layout.radars)
        return []

    def on_clear(self, now_s: float) -> list[Output]:
        """Forgets what it has learned of the site, pose corrections included. Tracks stay."""
        self._tracker.environment.forget()
        self._survey = Survey(self._layout.radars, self._layout.tracking.plane_height_m)
        return []

    def zones_between_frames(self, now_s: float) -> Zones | None:
        """The zones, if silence has changed them or a heartbeat is due. Asking changes no other result."""
        zones = self._zones.between_frames(now_s - self._time.shift_s) if self._zones else None
        return zones and self._time.outward(zones)

    def learned(self) -> Learned:
        """A copy of what it knows of the site by now."""
        layout = self._layout
        return export(self._tracker.environment, self._survey, layout.radars, layout.tracking.plane_height_m)

    def stream_batch(self, server: int, batch: Batch, now_s: float) -> Iterator[Output]:
        if step_s := self._time.step_back_s(now_s, is_tick=False):
            yield from self.on_step(step_s, now_s)
        batch, now_s = self._time.inward_batch(batch), self._time.inside_s(now_s)
        yield from map(self._time.outward, self._take(server, batch, now_s))

    def stream_tick(self, now_s: float) -> Iterator[Output]:
        if step_s := self._time.step_back_s(now_s, is_tick=True):
            yield from self.on_step(step_s, now_s)
        yield from map(self._time.outward, self._tick(self._time.inside_s(now_s)))

    def _outward(self, outputs: Iterable[Output]) -> list[Output]:
        return list(map(self._time.outward, outputs))

    def _excuse_all(self, now_s: float) -> None:
        """What is missing about now is no fault of the sensors or their links."""
        self._planner.links.excuse(range(len(self._layout.radars)), now_s)
        self._attendance.excuse(now_s)

    def _take(self, server: int, batch: Batch, now_s: float) -> Iterator[Output]:
        self._attendance.note_server(server, now_s)
        stride = self._overload.stride(batch.sensor, batch.slot)
        if self._assembler:
            self._planner.links.note(server, batch, stride, now_s)
        if batch.is_greeting:
            yield from self._take_greeting(server, batch, now_s)
            return
        self._startup.note_batch(batch, now_s)
        self._assemble_once_started(now_s)
        if not self._assembler:
            self.counters += Counter(rejected_stale=1, dropped_stale=count_windows([batch]))
            return
        cause = self._assembler.add(server, batch, now_s)
        self._attendance.note_batch(batch, cause, stride, now_s)
        self._downlink.audience.note(batch)
        if self._zones:
            self._zones.lookouts.note_arrival(batch.sensor, now_s)
        yield from self._fuse(now_s)

    def _take_greeting(self, server: int, greeting: Batch, now_s: float) -> Iterator[Output]:
        if greeting.stride:
            self._overload.laggards.note(greeting, now_s)
            self._planner.links.excuse([greeting.sensor], now_s)
            self._attendance.excuse_sensor(greeting.sensor, now_s)
        elif self._startup.note_greeting(server, greeting, now_s):
            self._assemble_once_started(now_s)
            yield from self._planner.start_over(now_s)

    def _tick(self, now_s: float) -> Iterator[Output]:
        layout, slot, previous = self._layout, self._layout.slot_of(now_s), self._ticked_slot
        self._ticked_slot = slot
        if gap_s := self._time.tick(now_s):
            self._attendance.excuse(now_s)
            was_busy = self._fused_slot is not None and now_s - gap_s - self._fused_slot * layout.slot_s < _BUSY_S
            if was_busy and not self._overload.governor.is_saturated:
                self._time.warn_of_leap(gap_s)
        self._startup.note_time(now_s)
        self._assemble_once_started(now_s)
        yield from self._fuse(now_s)
        if slot != previous and self._assembler:
            self._overload.laggards.forget(now_s)
            self._attendance.review(now_s, self._planner.links.dead)
        yield from self._planner.on_tick(now_s, self._attendance.is_missing)
        # Cues follow each fused slot. Without frames they go on, so that sensors can join.
        if slot != previous and abs(now_s - self._cued_s) > 1.9 * layout.slot_s:
            yield from self._cues(now_s)

    def _assemble_once_started(self, now_s: float) -> None:
        if not self._assembler and (start_s := self._startup.start_s) is not None:
            self._assembler = Assembler(self._layout, self._schedule, self._overload, self.counters, start_s)
            self._attendance.expect_all(max(start_s, now_s))

    def _fuse(self, now_s: float) -> Iterator[Output]:
        closed = None
        for closed in self._assembler.close(now_s) if self._assembler else ():
            frames = self._survey.corrected(closed.frames)
            self.frames = self._time.outward_frames(frames)
            self._tracker.update(frames)
            self._planner.note_frames(frames, self._tracker)
            self._overload.note_frames(frames)
            self._count(closed)
            yield self._targets(closed, frames, now_s)
            if self._layout.self_calibration:
                self._survey.update(closed.frames, self._layout.floor_plan.ignores)
        if closed:
            yield from self._cues(now_s)
            yield from self._planner.pose(self._tracker, now_s)

    def _count(self, closed: ClosedSlot) -> None:
        """The links' capacities are as stated, and count in slots without a frame too."""
        layout, previous, self._fused_slot = self._layout, self._fused_slot, closed.slot
        slots = round(min(layout.intervals_s) / layout.slot_s) if previous is None else closed.slot - previous
        self.counters["backhaul_capacity_bits"] += slots * self._planner.stated_bits.backhaul
        self.counters["fronthaul_capacity_bits"] += slots * self._planner.stated_bits.fronthaul
        for frame in closed.frames:
            self._fused_frames[frame.sensor] += 1
        self.counters["frames_fused"] += 1
        self.counters["frames_with_all_sensors"] += len(closed.frames) == len(layout.radars)

    def _targets(self, closed: ClosedSlot, frames: list[SensorFrame], now_s: float) -> Targets:
        layout, time_s, start_s = self._layout, self._tracker.time_s, self._startup.start_s or 0.0
        last_sample_s = max(f.time_s - f.radar.waveform.middle_s + f.radar.waveform.burst_s for f in closed.frames)
        targets = Targets(
            stamp_s=time_s,
            frame=closed.slot - layout.slot_of(start_s),
            time_s=time_s - start_s,
            latency_s=now_s - last_sample_s,
            bits=closed.bits,
            targets=as_targets(self._tracker, layout),
        )
        if not self._zones:
            return targets
        self._zones.lookouts.note_frames(frames, closed.slot, self._schedule.at(closed.slot))
        return replace(targets, zones=self._zones.after_frame(targets, now_s))

    def _cues(self, now_s: float) -> Iterator[Cues]:
        self._cued_s, cues, startup = now_s, as_cues(self._tracker.tracks), self._startup
        time_s, corrections = self._tracker.time_s if cues else now_s, as_corrections(self._survey.changes)
        offered = Cues(time_s, startup.start_s or 0.0, startup.agreed, cues, corrections, sent_s=now_s)
        if self._downlink.passes_cues(offered, min(self._planner.stated_bits)):
            yield offered


def _watch_zones(layout: Layout, tracker: Tracker) -> "ZoneWatch | None":
    if not layout.floor_plan.watched_zones:
        return None
    from cloud_radar_ros.network.center.zone_watch import ZoneWatch  # only a site with zones loads Shapely

    return ZoneWatch(layout, tracker)
