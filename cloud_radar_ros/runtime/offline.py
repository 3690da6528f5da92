"""The whole network in one process, on a clock that jumps from event to event.

Messages arrive the moment they are sent, and the solver is limited by work rather than by time. So a run is a
function of the site and the files that it names, none of which it changes.
"""

import heapq
import logging
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import count, groupby, islice, takewhile
from math import ceil, inf
from typing import Any, NamedTuple

from cloud_radar_ros.allocation.plan import Plan
from cloud_radar_ros.allocation.problem import Problem
from cloud_radar_ros.allocation.registry import allocate
from cloud_radar_ros.network.center.role import FusionCenter
from cloud_radar_ros.network.edge_server import EdgeServer
from cloud_radar_ros.network.sensor.role import Sensor
from cloud_radar_ros.radar.model import frame_start_s
from cloud_radar_ros.runtime.summary import Summary
from cloud_radar_ros.simulation.radio import LEAD_SLOTS
from cloud_radar_ros.site.learned_file import read_for_site
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.wire.messages import Allocation, Batch, Cues, Targets

_CENTER = "fusion center"
_GAP_EDGE_S = 6.0  # of a gap between frames, so much is played at each end: long enough for any warning


class _Due(NamedTuple):
    """A frame that is yet to be read, and when its last chirp ends."""

    end_s: float
    sensor: int
    frame: int
    slot: int


class OfflineRun:
    """One run of a site: its sensors, edge servers and fusion center, and the order of their events.

    Args:
        warn: gets each node's warning as it is raised, however soon it ends.

    Attributes:
        frames_expected: slots so far in which any sensor had a frame.
        last_slot: of the longest source that has an end; None if none has.
    """

    def __new__(cls, site: Site, *_: Any, **__: Any) -> "OfflineRun":
        if cls is OfflineRun and site.cells:
            from cloud_radar_ros.runtime.offline_cells import OfflineCells  # which is made of runs like this one

            return super().__new__(OfflineCells)
        return super().__new__(cls)

    def __init__(self, site: Site, warn: Callable[[str], None] = lambda _: None) -> None:
        layout = self._layout = site.layout
        self._radio = site.radio
        self._longest_wait_s = max(radar.waveform.burst_s for radar in layout.radars) + layout.deadline_s
        self._sources = [site.open_playback(index) for index in range(len(layout.radars))]
        self._stamp_zero_s = site.stamp_zero_s()
        self.sensors = [Sensor(layout, index) for index in range(len(layout.radars))]
        self.servers = [EdgeServer(layout, index) for index in range(len(layout.servers))]
        self.center = FusionCenter(layout, start_s=0.0)
        if learned := read_for_site(site, warn):
            self.center.on_restore(learned, 0.0)
        self.frames_expected = 0
        lengths = [(index, source.frame_count) for index, source in enumerate(self._sources)]
        ends = [self._due(index, length - 1).slot for index, length in lengths if length is not None]
        self.last_slot = max(ends, default=None)
        self._now_s = self._first_s = self._last_s = 0.0
        self._waiting: list[_Due] = []  # a heap
        self._problem: tuple[float, Problem] | None = None  # with the time at which its plan comes back
        self._plan: Plan | None = None
        self._announced_slots = 0
        self._warn = warn
        self._standing: dict[object, list[str]] = {}  # each node's warnings

    @property
    def duration_s(self) -> float:
        """The frame periods that the run has covered so far."""
        return self._last_s - self._first_s

    @property
    def warnings(self) -> list[str]:
        """What is wrong now, each after the name of the node that says so."""
        names = [radar.name for radar in self._layout.radars] + [*self._layout.servers, _CENTER]
        nodes: list[Sensor | EdgeServer | FusionCenter] = [*self.sensors, *self.servers, self.center]
        return [f"{name}: {warning}" for name, node in zip(names, nodes, strict=True) for warning in node.warnings]

    def targets(self, frames: int | None = None) -> Iterator[Targets]:
        """Runs the network, which can be done once, and yields each slot's result.

        Sensors stop after `frames` slots that hold a frame, or after `last_slot`, whichever is first; with
        neither, never. What is then on its way is still fused.
        """
        layout, slot = self._layout, 0
        for busy_slot, due in islice(self._frames_by_slot(), frames):
            idle_slot = slot + ceil((self._longest_wait_s + _GAP_EDGE_S) / layout.slot_s) + 4 * layout.hop_slots
            while slot < busy_slot:
                yield from self._run_slot(slot)
                slot += 1
                if slot == idle_slot:  # nothing happens in the middle of a long gap
                    slot = max(slot, busy_slot - ceil(_GAP_EDGE_S / layout.slot_s) - 2 * LEAD_SLOTS)
            self._expect(busy_slot, list(due))
        for rest in range(2 + 2 * layout.hop_slots + ceil(self._longest_wait_s / layout.slot_s)):
            yield from self._run_slot(slot + rest)

    def report(self, summary: Summary) -> dict[str, Any]:
        """The summary of the results that were added to it, with the nodes' counts so far."""
        return summary.report(
            frames_expected=self.frames_expected,
            duration_s=self.duration_s,
            sensors=[sensor.counters for sensor in self.sensors],
            servers=[server.counters for server in self.servers],
            center=self.center.counters,
        )

    def _due(self, sensor: int, frame: int) -> _Due:
        waveform = self._layout.radars[sensor].waveform
        start_s = frame_start_s(self._sources[sensor], waveform, frame)
        return _Due(start_s + waveform.burst_s, sensor, frame, self._layout.slot_of(start_s + waveform.middle_s))

    def _frames_of(self, sensor: int) -> Iterator[_Due]:
        frames = (self._due(sensor, frame) for frame in islice(count(), self._sources[sensor].frame_count))
        return takewhile(lambda due: self.last_slot is None or due.slot <= self.last_slot, frames)

    def _frames_by_slot(self) -> Iterable[tuple[int, Iterable[_Due]]]:
        merged = heapq.merge(*map(self._frames_of, range(len(self._sources))), key=lambda due: due.slot)
        return groupby(merged, key=lambda due: due.slot)

    def _expect(self, slot: int, frames: list[_Due]) -> None:
        for due in frames:
            heapq.heappush(self._waiting, due)
        slot_s = self._layout.slot_s
        if not self.frames_expected:
            self._first_s = slot * slot_s
        period_s = min(self._layout.radars[due.sensor].waveform.frame_period_s for due in frames)
        self._last_s = slot * slot_s + max(slot_s, period_s)
        self.frames_expected += 1

    def _run_slot(self, slot: int) -> Iterator[Targets]:
        """The tick that opens a slot, then whatever falls due before the next."""
        self._now_s = ticked_s = slot * self._layout.slot_s
        for index, server in enumerate(self.servers):
            yield from self._backhaul(index, server.on_tick(self._now_s))
        yield from self._announce_capacities(slot)
        yield from self._downlink(self.center.on_tick(self._now_s))
        while True:
            frame_s = self._waiting[0].end_s if self._waiting else inf
            plan_s = self._problem[0] if self._problem else inf
            tick_s = self.center.next_tick_s if self.center.next_tick_s > ticked_s else inf
            next_s = min(frame_s, plan_s, tick_s)
            if self._layout.slot_of(min(next_s, (slot + 1) * self._layout.slot_s)) > slot:
                return
            self._now_s = max(self._now_s, next_s)
            if self._problem and next_s == plan_s:
                yield from self._solve(self._problem[1])
            elif next_s == frame_s:
                due = heapq.heappop(self._waiting)
                # The frame gets no name, so that its memory is free for the next. Fresh pages cost as much as an FFT.
                batches = self.sensors[due.sensor].on_frame(self._sources[due.sensor].frame(due.frame))
                yield from self._fronthaul(due.sensor, batches)
            else:
                ticked_s = self._now_s
                yield from self._downlink(self.center.on_tick(self._now_s))

    def _announce_capacities(self, slot: int) -> Iterator[Targets]:
        while self._radio and self._announced_slots <= slot + LEAD_SLOTS:
            capacities = self._radio.capacities(max(self._announced_slots, slot))
            self._announced_slots = capacities.first_slot + self._radio.coherence_slots
            yield from self._downlink(self.center.on_capacities(capacities, self._now_s))

    def _solve(self, problem: Problem) -> Iterator[Targets]:
        self._problem = None
        planning = self._layout.planning
        try:
            self._plan = allocate(problem, planning.method, work_limit=planning.work_limit, previous=self._plan)
        except Exception:  # an allocator may be anyone's; as in a live run, the plan in force stays
            logging.getLogger(__name__).exception("the allocator %s failed", planning.method)
            self._plan = None
        yield from self._downlink(self.center.on_plan(self._plan, self._now_s))

    def _fronthaul(self, sensor: int, batches: Iterable[Batch]) -> Iterator[Targets]:
        self._note_warnings(self._layout.radars[sensor].name, self.sensors[sensor])
        for batch in batches:
            yield from self._backhaul(batch.server, self.servers[batch.server].on_batch(sensor, batch, self._now_s))

    def _backhaul(self, server: int, batches: Iterable[Batch]) -> Iterator[Targets]:
        self._note_warnings(self._layout.servers[server], self.servers[server])
        for batch in batches:
            yield from self._downlink(self.center.on_batch(server, batch, self._now_s))

    def _downlink(self, outputs: Iterable[Targets | Cues | Allocation | Problem]) -> Iterator[Targets]:
        """Takes each of the fusion center's outputs where it belongs."""
        self._note_warnings(_CENTER, self.center)
        for output in outputs:
            if isinstance(output, Targets):
                yield replace(output, stamp_s=output.stamp_s + self._stamp_zero_s)
            elif isinstance(output, Problem):
                self._problem = self._now_s + self._layout.slot_s, output
            elif isinstance(output, Allocation):
                for server in self.servers:
                    for sensor, part in server.on_allocation(output):
                        self.sensors[sensor].on_allocation(part)
            else:
                yield from self._relay_cues(output)

    def _relay_cues(self, cues: Cues) -> Iterator[Targets]:
        for via, server in enumerate(self.servers):
            for sensor, part in server.on_cues(cues):
                yield from self._fronthaul(sensor, self.sensors[sensor].on_cues(via, part))

    def _note_warnings(self, name: str, node: Sensor | EdgeServer | FusionCenter) -> None:
        before, self._standing[node] = self._standing.get(node, []), list(node.warnings)
        for warning in self._standing[node]:
            if warning not in before:
                self._warn(f"{name}: {warning}")
