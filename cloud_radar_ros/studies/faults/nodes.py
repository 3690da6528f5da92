"""The three nodes. Each wires its role as its twin in `nodes/` does, and lets the audit see what passes."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import count

import numpy as np

from cloud_radar_ros.allocation.plan import Plan
from cloud_radar_ros.allocation.problem import Problem
from cloud_radar_ros.allocation.registry import allocate
from cloud_radar_ros.network.center.role import FusionCenter, Output
from cloud_radar_ros.network.edge_server import EdgeServer
from cloud_radar_ros.network.load import Load
from cloud_radar_ros.network.sensor.role import Sensor
from cloud_radar_ros.radar.model import Frame, PointFrame
from cloud_radar_ros.runtime.processes.feeds import PlaybackFeed
from cloud_radar_ros.studies.faults.audit import Audit
from cloud_radar_ros.studies.faults.host import UNIX_S, Host
from cloud_radar_ros.studies.faults.schedules import CENTER, Kind
from cloud_radar_ros.studies.faults.stages import PERIOD_S, Recording
from cloud_radar_ros.studies.faults.world import Link, World
from cloud_radar_ros.wire.messages import Allocation, Batch, Capacities, Cues, Targets

_SOLVE_S = 0.03


class SensorHost(Host):
    role: Sensor

    def __init__(self, world: World, audit: Audit, index: int) -> None:
        super().__init__(world, audit, world.schedule.stage.sensors[index])
        self.fronthaul: list[Link] = []
        self._index, self._waveform = index, self.layout.radars[index].waveform
        self._board_frames = count()
        if self.stage.has_boards:
            self._run_board()

    def build(self) -> None:
        self.role, self._work_s = Sensor(self.layout, self._index), 0.0
        self._feed = PlaybackFeed(Recording(self.stage, self._index), self._waveform, 0, self.role.wants, lambda: 0.0)
        self._from_board = self.receiver(self._on_board_frame, depth=2)

    def on_alarm(self) -> None:
        played = not self.stage.has_boards
        self.wake_at(self._feed.serve(self.role.start_s if played else None, self.now_s(), self._on_frame))

    def on_load(self, load: Load) -> None:
        self._send(self.role.on_load(load, self._work_s, self.now_s()))

    def on_cues(self, server: int, cues: Cues) -> None:
        before = self.role.start_s, self.clock_offset.correction_s
        self.clock_offset.add(cues.sent_s, self.clock_s(), cues.epoch)
        self.audit.on_cues(self.name, cues)
        self._send(self.role.on_cues(server, cues))
        if (self.role.start_s, self.clock_offset.correction_s) != before:
            self.on_alarm()

    def on_allocation(self, allocation: Allocation) -> None:
        self.audit.on_told(self.name, allocation)
        self.role.on_allocation(allocation)

    def _run_board(self) -> None:
        index = next(self._board_frames)
        if self.is_up:
            self._from_board(self.stage.frame(self._index, index - 1))
        self.world.at(index * PERIOD_S + self._waveform.burst_s, self._run_board)

    def _on_board_frame(self, frame: Frame) -> None:
        time_s = self.now_s() - (self.world.now_s - frame.time_s)
        if self.role.start_s is not None and time_s >= self.role.start_s:
            self._on_frame(replace(frame, time_s=time_s))

    def _on_frame(self, frame: Frame | PointFrame) -> None:
        if self.clock_offset.is_in_doubt(self.clock_s()):
            return
        frames = self.role.counters["frames"]
        batches = self.role.on_frame(frame)
        if self.role.counters["frames"] > frames:
            self._work_s = self.spend_a_frame()
        self._send(batches)

    def _send(self, batches: Iterable[Batch]) -> None:
        for batch in batches:
            self.audit.on_sent(self.name, batch)
            self.send(self.fronthaul[batch.server], batch)


class ServerHost(Host):
    role: EdgeServer
    backhaul: Link

    def __init__(self, world: World, audit: Audit, index: int) -> None:
        super().__init__(world, audit, world.schedule.stage.servers[index])
        self.cue_links: list[Link] = []
        self._index = index

    def build(self) -> None:
        self.role = EdgeServer(self.layout, self._index)

    def on_alarm(self) -> None:
        self._forward(self.role.on_tick(now_s := self.now_s()))
        self.wake_at((self.layout.slot_of(now_s) + 1) * self.layout.slot_s)

    def on_batch(self, sensor: int, batch: Batch) -> None:
        self.audit.on_received(self.name, batch)
        self._forward(self.role.on_batch(sensor, batch, self.now_s()))

    def on_cues(self, cues: Cues) -> None:
        self.clock_offset.add(cues.sent_s, self.clock_s(), cues.epoch)
        self.audit.on_cues(self.name, cues)
        for sensor, own in self.role.on_cues(cues):
            self.send(self.cue_links[sensor], own)

    def on_allocation(self, allocation: Allocation) -> None:
        self.audit.on_told(self.name, allocation)
        for sensor, own in self.role.on_allocation(allocation):
            self.send(self.writes[sensor], own)

    def _forward(self, batches: Iterable[Batch]) -> None:
        for batch in batches:
            self.audit.on_sent(self.name, batch)
            self.send(self.backhaul, batch)


class CenterHost(Host):
    """With its solver, and with the modem that reports the capacities."""

    role: FusionCenter

    def __init__(self, world: World, audit: Audit) -> None:
        super().__init__(world, audit, CENTER)
        self.cue_links: list[Link] = []
        self._capacities: Capacities | None = None

    def build(self) -> None:
        self.role, self._rang_s = FusionCenter(self.layout), 0.0
        self._answers: list[Plan | None] = []
        self.post(None, self._on_capacities)

    def on_alarm(self) -> None:
        self._rang_s = self.now_s()
        self.post(None, self._tick)

    def on_step(self, step_s: float) -> None:
        self._rang_s += step_s
        self._publish(self.role.on_step(step_s, self.now_s()))

    def on_load(self, load: Load) -> None:
        self._publish(self.role.on_load(load, self.now_s()))

    def on_batch(self, server: int, batch: Batch) -> None:
        self.audit.on_received(self.name, batch)
        due_s = self.role.next_tick_s
        self._publish(self.role.stream_batch(server, batch, self.role.arrival_s(batch, self.now_s())))
        if self.role.next_tick_s < due_s:
            self.wake_at(self.role.next_tick_s)

    def report_capacities(self) -> None:
        """As the faults that hold now have them, from now on or from a few slots ahead."""
        fronthaul, backhaul = (hop.copy() for hop in self.layout.capacity_arrays(self.layout.capacities))
        for hop, names in ((fronthaul, self.stage.sensors), (backhaul, self.stage.servers)):
            for links, name in zip(hop, names, strict=True):
                for fault in self.world.faults(Kind.CAPACITY, name):
                    np.minimum(links, int(fault.size) // hop.shape[-1], out=links)
        first_slot = self.world.random.choice([0, self.layout.slot_of(self.clock_s()) + 3])
        self._capacities = Capacities(first_slot, tuple(fronthaul.ravel().tolist()), tuple(backhaul.ravel().tolist()))
        self.post(None, self._on_capacities)

    def _on_capacities(self) -> None:
        if self._capacities:
            self.audit.on_capacities(self._capacities)
            self._publish(self.role.on_capacities(self._capacities, self.now_s()))

    def _tick(self) -> None:
        while self._answers:
            self._publish(self.role.on_plan(self._answers.pop(), self.now_s()))
        self._publish(self.role.stream_tick(time_s := min(self._rang_s, self.now_s())))
        self.audit.on_zones(self.role.zones_between_frames(time_s))
        self.wake_at(self.role.next_tick_s)

    def _publish(self, outputs: Iterable[Output]) -> None:
        busy_s = 0.0
        for output in outputs:
            match output:
                case Targets():
                    busy_s += self.spend_a_frame()
                    true_s = output.stamp_s - self.world.clock_error_s(CENTER) - UNIX_S
                    scene_s = true_s if self.stage.has_boards else output.time_s
                    self.audit.on_targets(
                        output, self.stage.truth(scene_s), [frame.sensor for frame in self.role.frames]
                    )
                case Cues():
                    for link in self.cue_links:
                        self.send(link, replace(output, sent_s=self.now_s() + busy_s))
                case Allocation():
                    self.audit.on_issued(output)
                    for reliable in self.writes:
                        self.send(reliable, output)
                case Problem():
                    self.later(self.world.now_s + _SOLVE_S, self._solve, output)

    def _solve(self, problem: Problem) -> None:
        if late := self.world.faults(Kind.LATE_PLAN, CENTER):
            self.later(late[0].end_s, self._solve, problem)
            return
        plan = replace(allocate(problem, work_limit=0), solve_seconds=_SOLVE_S)
        if failing := self.world.faults(Kind.FAILED_PLAN, CENTER):
            self._answers.append(replace(plan, flow=plan.flow + 2**40) if failing[0].size else None)
        else:
            self._answers.append(plan)
