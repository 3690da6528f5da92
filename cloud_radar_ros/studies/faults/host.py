"""What `nodes/base.py` is to a role in ROS: a clock, an alarm, queues, and one thread that takes time."""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from cloud_radar_ros.network.clock import ClockOffset, StepWatch
from cloud_radar_ros.network.load import Load, load_period_s
from cloud_radar_ros.studies.faults.audit import Audit
from cloud_radar_ros.studies.faults.schedules import Kind
from cloud_radar_ros.studies.faults.stages import PERIOD_S
from cloud_radar_ros.studies.faults.world import Link, ReliableLink, World

UNIX_S = 1_800_000_000.0
"""What a right clock reads at true time 0."""

_FRAME_S = 0.004  # of CPU, without a fault
_LONGEST_SLEEP_S = 0.5


class Host:
    """One node. A subclass makes its `role` anew in each life, and handles its events."""

    role: Any

    def __init__(self, world: World, audit: Audit, name: str) -> None:
        self.world, self.audit, self.name = world, audit, name
        self.stage, self.layout = world.schedule.stage, world.schedule.stage.layout
        self.reads: list[ReliableLink] = []
        self.writes: list[ReliableLink] = []
        self.is_up = False
        self._life = self._alarm = 0
        self._inbox: deque[tuple[object, Callable[[], None]]] = deque()

    def build(self) -> None:
        raise NotImplementedError

    def on_alarm(self) -> None:
        raise NotImplementedError

    def on_step(self, step_s: float) -> None:
        self.clock_offset.on_step(step_s)

    def on_load(self, load: Load) -> None:
        """Only some roles heed it."""

    @property
    def warnings(self) -> list[str]:
        return [*self.role.warnings, *self.clock_offset.warnings] if self.is_up else []

    def start(self) -> None:
        if self.is_up or self.world.faults(Kind.RESTART, self.name):
            return
        self.is_up, self.clock_offset, self._steps = True, ClockOffset(), StepWatch()
        self._free_s = self._measured_s = self.world.now_s
        self._busy_s = 0.0
        self.build()
        self.audit.on_start(self.name)
        self.post(None, self.on_alarm)
        for link in self.reads:
            link.meet_reader()

    def kill(self) -> None:
        if self.is_up:
            self.audit.on_end(self.name, self.role)
            self.is_up, self._life = False, self._life + 1
            self._inbox.clear()
            for link in self.writes:
                link.lose_writer()

    def clock_s(self) -> float:
        return UNIX_S + self.world.now_s + self.world.clock_error_s(self.name)

    def now_s(self) -> float:
        return self.clock_s() - self.clock_offset.correction_s

    def receiver(self, handle: Callable[[Any], None], depth: int) -> Callable[[Any], None]:
        """A subscription, whose queue loses its oldest message when it is full."""

        def receive(message: Any) -> None:
            if len(waiting := [entry for entry in self._inbox if entry[0] is receive]) >= depth:
                self._inbox.remove(waiting[0])
            self.post(receive, partial(handle, message))

        return receive

    def post(self, queue: object, call: Callable[[], None]) -> None:
        if self.is_up:
            self._inbox.append((queue, call))
            self.later(self._free_s, self._work)

    def wake_at(self, time_s: float) -> None:
        self._alarm += 1
        sleep_s = min(time_s - self.now_s(), _LONGEST_SLEEP_S)
        self.later(self.world.now_s + max(sleep_s, 0) + 1e-5, self._ring, self._alarm)

    def later(self, time_s: float, call: Callable[..., Any], *arguments: Any) -> None:
        """At this true time, unless the node is killed first."""
        self.world.at(time_s, self._in_life, self._life, partial(call, *arguments))

    def send(self, link: Link | ReliableLink, message: Any) -> None:
        """Once the work in hand is done."""
        self.later(self._free_s, link.send, message)

    def spend_a_frame(self) -> float:
        """Keeps the thread busy for as long as a frame takes now, and returns that time."""
        work_s = max((PERIOD_S * each.size for each in self.world.faults(Kind.OVERLOAD, self.name)), default=_FRAME_S)
        self._free_s, self._busy_s = max(self._free_s, self.world.now_s) + work_s, self._busy_s + work_s
        return work_s

    def _in_life(self, life: int, call: Callable[[], Any]) -> None:
        if life == self._life:
            call()

    def _ring(self, alarm: int) -> None:
        if self.world.now_s < self._free_s:  # it is noticed between events, behind what has come meanwhile
            self.later(self._free_s, self._ring, alarm)
        elif alarm == self._alarm:
            self.post(None, self.on_alarm)

    def _work(self) -> None:
        now_s = self.world.now_s
        if now_s < self._free_s:
            self.later(self._free_s, self._work)
        elif self._inbox:
            if step_s := self._steps.step_s(self.clock_s(), now_s):
                self.on_step(step_s)
            if (span_s := now_s - self._measured_s) >= load_period_s(self.layout):
                load, self._busy_s, self._measured_s = Load(self._busy_s, span_s), 0.0, now_s
                self.on_load(load)
            self._inbox.popleft()[1]()
