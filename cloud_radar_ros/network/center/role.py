"""The fusion center: a pure function of the events that it is given, in their order."""

from collections import Counter
from math import inf

from cloud_radar_ros.allocation.plan import Plan
from cloud_radar_ros.allocation.problem import Problem
from cloud_radar_ros.network.center.assembly import Assembler, ClosedSlot
from cloud_radar_ros.network.center.results import as_cues, as_targets
from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.network.planning.planner import Planner
from cloud_radar_ros.network.schedule import Schedule
from cloud_radar_ros.tracking.tracker import Tracker
from cloud_radar_ros.windows.frames import SensorFrame
from cloud_radar_ros.wire.messages import Allocation, Batch, Capacities, Cues, Targets

Output = Targets | Cues | Allocation | Problem

_PATIENCE_S = 10.0  # from the first greeting, for the others
_NOTICE_S = 0.5  # from deciding to start until the start
_DISAGREEMENT_M = 0.04


class FusionCenter:
    """Each event returns what to publish, and perhaps a `Problem`, whose plan the caller hands to `on_plan`.

    Without `start_s`, it starts once every sensor has greeted it through every edge server. If batches come
    first, it fuses them at once, and takes its start from the first sensor that knows one.
    """

    def __init__(self, layout: Layout, start_s: float | None = None) -> None:
        self.start_s = start_s
        self.frames: list[SensorFrame] = []  # of the last fused slot, with their windows
        self.counters: Counter[str] = Counter()
        self._layout, self._schedule = layout, Schedule(layout)
        self._tracker = Tracker(len(layout.radars), layout.tracking, layout.area, layout.sensing.remove_static)
        self._planner = Planner(layout, self._schedule, self.counters)
        self._assembler = None if start_s is None else Assembler(layout, self._schedule, self.counters, start_s)
        self._agreed = start_s is not None  # on the start, with the sensors
        self._greetings: set[tuple[int, int]] = set()
        self._first_greeting_s = inf
        self._ticked_slot: int | None = None
        self._cued_s = -inf
        self._disagreeing = False

    @property
    def warnings(self) -> list[str]:
        advice = "the sensors disagree by centimetres, so covariances are widened; run `cloud-radar calibrate`"
        return [*self._planner.warnings, *self._planner.links.warnings, *[advice] * self._disagreeing]

    @property
    def allocation(self) -> Allocation:
        """The one in force at the last tick."""
        return self._schedule.at(self._ticked_slot or 0)

    @property
    def next_tick_s(self) -> float:
        boundary_s = 0.0 if self._ticked_slot is None else (self._ticked_slot + 1) * self._layout.slot_s
        return min(boundary_s, self._assembler.next_deadline_s) if self._assembler else boundary_s

    def on_batch(self, server: int, batch: Batch, now_s: float) -> list[Output]:
        layout = self._layout
        if self._assembler:
            self._planner.links.note(server, batch, now_s)
        if batch.is_greeting:
            return self._on_greeting(server, batch, now_s)
        if not self._assembler and abs(batch.time_s - now_s) < _PATIENCE_S:
            self._begin(layout.slot_of(batch.time_s) * layout.slot_s)  # from a bag, or it has been restarted
        if not self._assembler:
            self.counters["rejected_stale"] += 1
            return []
        self._assembler.add(server, batch, now_s)
        return self._fuse(now_s)

    def on_tick(self, now_s: float) -> list[Output]:
        layout = self._layout
        slot, previous = layout.slot_of(now_s), self._ticked_slot
        self._ticked_slot = slot
        all_greeted = len(self._greetings) == len(layout.radars) * len(layout.servers)
        if not self._agreed and (all_greeted or now_s > self._first_greeting_s + _PATIENCE_S):
            self._agreed = True
            if self.start_s is None:
                self._begin((layout.slot_of(now_s + _NOTICE_S) + 1) * layout.slot_s)
        outputs = [*self._fuse(now_s), *self._planner.follow_links(now_s)]
        # Cues follow each fused slot. Without frames they go on, so that sensors can join.
        if slot != previous and abs(now_s - self._cued_s) > 1.9 * layout.slot_s:
            outputs.append(self._cues(now_s))
        return outputs

    def on_capacities(self, capacities: Capacities, now_s: float) -> list[Output]:
        return [*self._planner.on_capacities(capacities, now_s)]

    def on_plan(self, plan: Plan | None, now_s: float) -> list[Output]:
        """None says that the solver failed."""
        return [*self._planner.on_plan(plan, now_s)]

    def _on_greeting(self, server: int, greeting: Batch, now_s: float) -> list[Output]:
        if self._agreed or greeting.sensor >= len(self._layout.radars):  # a server's heartbeat names no sensor
            return []
        if 0 < greeting.time_s < now_s + 2 * _NOTICE_S:  # the network is running already, and carries on
            self._agreed = True
            self._begin(greeting.time_s)
            return [*self._planner.start_over(now_s)]
        self._greetings.add((greeting.sensor, server))
        self._first_greeting_s = min(self._first_greeting_s, now_s)
        return []

    def _begin(self, start_s: float) -> None:
        self.start_s = start_s
        self._assembler = self._assembler or Assembler(self._layout, self._schedule, self.counters, start_s)

    def _fuse(self, now_s: float) -> list[Output]:
        outputs: list[Output] = []
        for closed in self._assembler.close(now_s) if self._assembler else ():
            self.frames = closed.frames
            self._tracker.update(closed.frames)
            self._planner.moving.update(frame.sensor for frame in closed.frames if frame.pose is not frame.radar.pose)
            self.counters["frames_fused"] += 1
            self.counters["frames_with_all_sensors"] += len(closed.frames) == len(self._layout.radars)
            outputs.append(self._announce(self._targets(closed, now_s), now_s))
        return [*outputs, self._cues(now_s), *self._planner.pose(self._tracker, now_s)] if outputs else []

    def _announce(self, targets: Targets, now_s: float) -> Targets:
        """A live node publishes them here, before the cues and the next problem are worked out."""
        return targets

    def _targets(self, closed: ClosedSlot, now_s: float) -> Targets:
        layout, time_s, start_s = self._layout, self._tracker.time_s, self.start_s or 0.0
        last_sample_s = max(f.time_s - f.radar.waveform.middle_s + f.radar.waveform.burst_s for f in closed.frames)
        bias_variance = self._tracker.agreement.variance()
        self._disagreeing = bias_variance > (_DISAGREEMENT_M / (3 if self._disagreeing else 1)) ** 2
        return Targets(
            stamp_s=time_s,
            frame=closed.slot - layout.slot_of(start_s),
            time_s=time_s - start_s,
            latency_s=now_s - last_sample_s,
            bits=closed.bits,
            targets=as_targets(self._tracker.tracks, layout, bias_variance),
        )

    def _cues(self, now_s: float) -> Cues:
        self._cued_s, cues = now_s, as_cues(self._tracker.tracks)
        return Cues(self._tracker.time_s if cues else now_s, self.start_s or 0.0, self._agreed, cues, sent_s=now_s)
