"""The fusion center: a pure function of the events that it is given, in their order."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from math import inf
from typing import TYPE_CHECKING

from cloud_radar_ros.allocation.plan import Plan
from cloud_radar_ros.allocation.problem import Problem
from cloud_radar_ros.calibration.survey import Survey
from cloud_radar_ros.network.center.assembly import Assembler, ClosedSlot
from cloud_radar_ros.network.center.results import as_corrections, as_cues, as_targets
from cloud_radar_ros.network.center.startup import Startup
from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.network.planning.planner import Planner
from cloud_radar_ros.network.schedule import Schedule
from cloud_radar_ros.tracking.learned import Learned
from cloud_radar_ros.tracking.memory import export, restore_environment, restore_survey
from cloud_radar_ros.tracking.tracker import Tracker
from cloud_radar_ros.windows.frames import SensorFrame
from cloud_radar_ros.wire.messages import Allocation, Batch, Capacities, Cues, Targets, Zones

if TYPE_CHECKING:
    from cloud_radar_ros.network.center.zone_watch import ZoneWatch

Output = Targets | Cues | Allocation | Problem


class FusionCenter:
    """Each event returns what to publish, and perhaps a `Problem`, whose plan the caller hands to `on_plan`.

    Without `start_s`, it starts once every sensor has greeted it through every edge server. If batches come
    first, it fuses them at once, and takes its start from the first sensor that knows one.

    `stream_batch` and `stream_tick` give the same outputs one at a time, so that a caller can publish targets before
    the cues and the next problem are worked out. Each must be run to its end before the next event.

    Each `Targets` holds its frame's zones. Sensors may all fall silent, so call `zones_between_frames` after each tick.
    """

    def __init__(self, layout: Layout, start_s: float | None = None) -> None:
        self.frames: list[SensorFrame] = []  # of the last fused slot, with their windows
        self.counters: Counter[str] = Counter()
        self._layout, self._schedule = layout, Schedule(layout)
        self._tracker = Tracker(
            layout.radars, layout.tracking, layout.area, layout.sensing.remove_static, layout.floor_plan
        )
        self._survey = Survey(layout.radars, layout.tracking.plane_height_m)
        self._planner = Planner(layout, self._schedule, self.counters)
        self._zones = _watch_zones(layout, self._tracker)
        self._startup = Startup(layout, start_s)
        self._assembler: Assembler | None = None
        self._ticked_slot: int | None = None
        self._cued_s = -inf
        self._assemble_once_started()

    @property
    def start_s(self) -> float | None:
        return self._startup.start_s

    @property
    def warnings(self) -> list[str]:
        parts = self._planner, self._tracker, self._survey, self._zones
        return [warning for part in parts if part for warning in part.warnings]

    @property
    def allocation(self) -> Allocation:
        """The one in force at the last tick."""
        return self._schedule.at(self._ticked_slot or 0)

    @property
    def next_tick_s(self) -> float:
        boundary_s = 0.0 if self._ticked_slot is None else (self._ticked_slot + 1) * self._layout.slot_s
        return min(boundary_s, self._assembler.next_deadline_s) if self._assembler else boundary_s

    def on_batch(self, server: int, batch: Batch, now_s: float) -> list[Output]:
        return list(self.stream_batch(server, batch, now_s))

    def on_tick(self, now_s: float) -> list[Output]:
        return list(self.stream_tick(now_s))

    def on_capacities(self, capacities: Capacities, now_s: float) -> list[Output]:
        return [*self._planner.on_capacities(capacities, now_s)]

    def on_plan(self, plan: Plan | None, now_s: float) -> list[Output]:
        """None says that the solver failed."""
        return [*self._planner.on_plan(plan, now_s)]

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
        return self._zones.between_frames(now_s) if self._zones else None

    def learned(self) -> Learned:
        """A copy of what it knows of the site by now."""
        layout = self._layout
        return export(self._tracker.environment, self._survey, layout.radars, layout.tracking.plane_height_m)

    def stream_batch(self, server: int, batch: Batch, now_s: float) -> Iterator[Output]:
        if self._assembler:
            self._planner.note_batch(server, batch, now_s)
        if batch.is_greeting:
            if self._startup.note_greeting(server, batch, now_s):
                self._assemble_once_started()
                yield from self._planner.start_over(now_s)
            return
        self._startup.note_batch(batch, now_s)
        self._assemble_once_started()
        if not self._assembler:
            self.counters["rejected_stale"] += 1
            return
        self._assembler.add(server, batch, now_s)
        if self._zones:
            self._zones.lookouts.note_arrival(batch.sensor, now_s)
        yield from self._fuse(now_s)

    def stream_tick(self, now_s: float) -> Iterator[Output]:
        slot, previous = self._layout.slot_of(now_s), self._ticked_slot
        self._ticked_slot = slot
        self._startup.note_time(now_s)
        self._assemble_once_started()
        yield from self._fuse(now_s)
        yield from self._planner.follow_links(now_s)
        # Cues follow each fused slot. Without frames they go on, so that sensors can join.
        if slot != previous and abs(now_s - self._cued_s) > 1.9 * self._layout.slot_s:
            yield self._cues(now_s)

    def _assemble_once_started(self) -> None:
        if not self._assembler and self.start_s is not None:
            self._assembler = Assembler(self._layout, self._schedule, self.counters, self.start_s)

    def _fuse(self, now_s: float) -> Iterator[Output]:
        closed = None
        for closed in self._assembler.close(now_s) if self._assembler else ():
            self.frames = self._survey.corrected(closed.frames)
            self._tracker.update(self.frames)
            self._planner.note_frames(self.frames, self._tracker)
            self.counters["frames_fused"] += 1
            self.counters["frames_with_all_sensors"] += len(closed.frames) == len(self._layout.radars)
            yield self._targets(closed, now_s)
            if self._layout.self_calibration:
                self._survey.update(closed.frames)
        if closed:
            yield self._cues(now_s)
            yield from self._planner.pose(self._tracker, now_s)

    def _targets(self, closed: ClosedSlot, now_s: float) -> Targets:
        layout, time_s, start_s = self._layout, self._tracker.time_s, self.start_s or 0.0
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
        self._zones.lookouts.note_frames(self.frames, closed.slot, self._schedule.at(closed.slot))
        return replace(targets, zones=self._zones.after_frame(targets, now_s))

    def _cues(self, now_s: float) -> Cues:
        self._cued_s, cues = now_s, as_cues(self._tracker.tracks)
        time_s = self._tracker.time_s if cues else now_s
        corrections = as_corrections(self._survey.changes)
        return Cues(time_s, self.start_s or 0.0, self._startup.agreed, cues, corrections, sent_s=now_s)


def _watch_zones(layout: Layout, tracker: Tracker) -> "ZoneWatch | None":
    if not layout.floor_plan.watched_zones:
        return None
    from cloud_radar_ros.network.center.zone_watch import ZoneWatch  # only a site with zones loads Shapely

    return ZoneWatch(layout, tracker)
