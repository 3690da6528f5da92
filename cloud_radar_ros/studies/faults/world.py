"""True time, and links that behave as DDS does over a network with faults."""

import heapq
from collections import deque
from collections.abc import Callable
from functools import partial
from itertools import count
from random import Random
from typing import Any

from cloud_radar_ros.studies.faults.schedules import EVERY_HOST, Fault, FaultSchedule, Kind

_WIRE_S = 0.001
_HEARTBEAT_S = 3.0  # Fast DDS's default, after which a reliable message that was lost is asked for again
_KEPT = 4  # plans, for a reader that has missed them


class World:
    """A queue of events. Those of the same time happen in the order in which they were planned."""

    def __init__(self, schedule: FaultSchedule) -> None:
        self.now_s, self.schedule, self.random = 0.0, schedule, Random(schedule.seed)
        self._events: list[tuple[float, int, Callable[[], None]]] = []
        self._order = count()

    def at(self, time_s: float, call: Callable[..., None], *arguments: Any) -> None:
        event: Callable[[], None] = partial(call, *arguments)
        heapq.heappush(self._events, (max(time_s, self.now_s), next(self._order), event))

    def run_until(self, end_s: float) -> None:
        while self._events and self._events[0][0] <= end_s:
            self.now_s, _, call = heapq.heappop(self._events)
            call()
        self.now_s = end_s

    def faults(self, kind: Kind, node: str) -> list[Fault]:
        """Those that hold now."""
        return [
            fault
            for fault in self.schedule.faults
            if fault.kind is kind and fault.node == node and fault.begin_s <= self.now_s < fault.end_s
        ]

    def clock_error_s(self, node: str) -> float:
        return sum(
            fault.size
            for fault in self.schedule.faults
            if fault.kind is Kind.STEP and fault.node in (node, EVERY_HOST) and fault.begin_s <= self.now_s
        )


class Link:
    """Best effort, in one direction. `node` is the end that is further from the fusion center."""

    def __init__(self, world: World, node: str, up: bool, receive: Callable[[Any], None]) -> None:
        self._world, self._node, self._up, self._receive = world, node, up, receive

    def send(self, message: Any) -> bool:
        """Whether it will arrive."""
        world = self._world
        if self._sizes(Kind.PARTITION) or self._strikes(Kind.LOSS):
            return False
        for _ in range(1 + self._strikes(Kind.DUPLICATION)):
            delay_s = max(self._sizes(Kind.DELAY), default=0.02 * bool(self._sizes(Kind.DUPLICATION)))
            world.at(world.now_s + _WIRE_S + world.random.uniform(0, delay_s), self._receive, message)
        return True

    def _strikes(self, kind: Kind) -> bool:
        return any(self._world.random.random() < share for share in self._sizes(kind))

    def _sizes(self, kind: Kind) -> list[float]:
        return [each.size for each in self._world.faults(kind, self._node) if (each.up if self._up else each.down)]


class ReliableLink:
    """What is lost is sent again with the next message or heartbeat. A reader that is new gets the last few."""

    def __init__(self, world: World, link: Link) -> None:
        self._world, self._link = world, link
        self._kept: deque[Any] = deque(maxlen=_KEPT)
        self._owed: deque[Any] = deque(maxlen=_KEPT)
        world.at(world.random.uniform(0, _HEARTBEAT_S), self._beat)

    def send(self, message: Any) -> None:
        self._kept.append(message)
        self._owed.append(message)
        self._repair()

    def meet_reader(self) -> None:
        self._owed = self._kept.copy()
        self._repair()

    def lose_writer(self) -> None:
        self._kept.clear()
        self._owed.clear()

    def _beat(self) -> None:
        self._repair()
        self._world.at(self._world.now_s + _HEARTBEAT_S, self._beat)

    def _repair(self) -> None:
        while self._owed and self._link.send(self._owed[0]):
            self._owed.popleft()
