"""What must hold whatever goes wrong. It keeps books of its own, and shares no rule with the roles."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from hashlib import sha256
from math import dist, inf
from typing import Any

import numpy as np

from cloud_radar_ros.allocation.plan import owned_bits
from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.studies.faults.schedules import CENTER
from cloud_radar_ros.studies.faults.stages import PERIOD_S
from cloud_radar_ros.studies.faults.world import World
from cloud_radar_ros.wire.messages import Allocation, Batch, Capacities, Cues, Targets, Zones
from cloud_radar_ros.wire.sizes import batch_bytes

_HELD_M = 0.3
_SAME_SLOT_S = 1.0  # after so long, a clock that was set back may use a slot's number again
_MOST_ENTRIES = 40  # in any container of a role; a run has more slots than this, so one entry for each would show


@dataclass
class _Books:
    """Of one life of one node."""

    received: int = 0  # windows
    sent: int = 0
    epoch: int | None = None  # of the last cues
    epochs: set[int] = field(default_factory=set)  # each numbers the slots anew
    told: list[Allocation] = field(default_factory=list)
    spent: dict[int, tuple[float, Counter[int]]] = field(default_factory=dict)  # by slot: since when; bits by link
    admitted: dict[tuple[int, int], int] = field(default_factory=dict)  # by slot and sensor: the share on arrival


class Audit:
    """The nodes tell it what they get and what they send.

    Attributes:
        broken: each rule that was, with the first case.
        frames: when each was published, and whether it was right: from all sensors, with every target and no other.
        ids: of the targets that were ever confirmed.
        fused_s: by sensor, when each of its frames was fused.
        zones: when each state of the zone was published.
        digest: of all results, by which two runs can be compared.
    """

    def __init__(self, world: World) -> None:
        self.broken: dict[str, str] = {}
        self.frames: list[tuple[float, bool]] = []
        self.zones: list[tuple[float, str]] = []
        self.ids: set[int] = set()
        self.digest = sha256()
        self._world, self._stage, self._layout = world, world.schedule.stage, world.schedule.stage.layout
        self.fused_s: list[list[float]] = [[] for _ in self._stage.sensors]
        self._fused_slots = [-inf] * len(self._stage.sensors)  # the last of each sensor
        self._books: dict[str, _Books] = defaultdict(_Books)
        self._issued: dict[tuple[int, int], Allocation] = {}  # by epoch and number
        self._capacities, self._last_number = self._layout.capacities, 0

    def fail(self, rule: str, case: str) -> None:
        self.broken.setdefault(rule, f"at {self._world.now_s:.2f} s, {case}")

    def on_start(self, node: str) -> None:
        self._books[node] = _Books()
        if node == CENTER:
            self._capacities, self._last_number = self._layout.capacities, 0

    def on_cues(self, node: str, cues: Cues) -> None:
        books = self._books[node]
        if cues.epoch not in books.epochs:
            books.spent.clear()
        books.epoch = cues.epoch
        books.epochs.add(cues.epoch)

    def on_told(self, node: str, plan: Allocation) -> None:
        self._books[node].told.append(self._issued[plan.epoch, plan.number])

    def on_capacities(self, capacities: Capacities) -> None:
        self._capacities = capacities

    def on_issued(self, plan: Allocation) -> None:
        """A new plan fits the blocks that it hands out, at the capacities last reported."""
        self._issued[plan.epoch, plan.number] = plan
        if plan.number <= self._last_number:
            return
        self._last_number = plan.number
        fronthaul, backhaul = self._layout.capacity_arrays(self._capacities)
        links, servers = np.reshape(plan.fronthaul_bits, fronthaul.shape[:2]), np.array(plan.backhaul_bits)
        fits = (links <= owned_bits(fronthaul, np.array(plan.fronthaul_owner))).all()
        fits &= (servers <= owned_bits(backhaul, np.array(plan.backhaul_owner))).all()
        if not (fits and (links.sum(axis=0) <= servers).all()):
            self.fail("budget", f"plan {plan.number} hands out more than the links carry")

    def on_received(self, node: str, batch: Batch) -> None:
        books = self._books[node]
        books.received += _windows(batch)
        if node != CENTER:  # a server may hold it until a later plan has come
            books.admitted[batch.slot, batch.sensor] = _budgets(books, self._layout, batch)[0]

    def on_sent(self, node: str, batch: Batch) -> None:
        """No node sends more for a slot than the newest plan that it has been told allows."""
        books, layout, now_s = self._books[node], self._layout, self._world.now_s
        books.sent += _windows(batch)
        if batch.is_greeting:
            return
        is_server = node in self._stage.servers
        if now_s - books.spent.get(batch.slot, (-inf,))[0] > (_SAME_SLOT_S if is_server else layout.slot_s / 2):
            books.spent[batch.slot] = now_s, Counter()
        spent, link = books.spent[batch.slot][1], batch.sensor if is_server else batch.server
        spent[link] += 8 * (batch_bytes(batch) + layout.overhead_bytes)
        share, backhaul = _budgets(books, layout, batch)
        if spent[link] > max(share, books.admitted.get((batch.slot, batch.sensor), 0)):
            self.fail("budget", f"{node} exceeds the share of sensor {batch.sensor}")
        if is_server and spent.total() > backhaul:
            self.fail("budget", f"{node} exceeds its backhaul")

    def on_targets(self, targets: Targets, truth: Floats, sensors: list[int]) -> None:
        """`truth` is [target, xy]. Boards are not in step, so the frames of one period may lie in two slots."""
        for sensor in sensors:
            self.fused_s[sensor].append(self._world.now_s)
            self._fused_slots[sensor] = targets.frame
        ages_s = [abs(targets.frame - slot) * self._layout.slot_s for slot in self._fused_slots]
        self.digest.update(repr(targets).encode())
        self.on_zones(targets.zones)
        places = {target.id: target.position[:2] for target in targets.targets if target.confirmed}
        self.ids.update(places)
        held = all(any(dist(place, true) < _HELD_M for place in places.values()) for true in truth.tolist())
        is_right = held and len(places) == len(truth) and max(ages_s) < 0.99 * PERIOD_S
        self.frames.append((self._world.now_s, is_right))

    def on_zones(self, zones: Zones | None) -> None:
        for zone in zones.zones if zones else ():
            self.zones.append((self._world.now_s, zone.state))
            if zone.state == "clear":
                self.fail("zones", "the zone is called clear, with the target in it")

    def on_end(self, node: str, role: Any) -> None:
        """Each window that it got is fused, passed on, dropped for a cause or waiting, and it has kept little."""
        books, counters = self._books[node], role.counters
        if node in self._stage.sensors:
            taken, explained = counters["windows_sent"], books.sent
        else:
            dropped = sum(count for name, count in counters.items() if name.startswith("dropped_"))
            taken, explained = books.received, books.sent + counters["windows_fused"] + dropped + role.windows_waiting
        if taken != explained:
            self.fail("windows", f"{node} accounts for {explained} of {taken} windows")
        for name, length in _containers(role, set()):
            if length > _MOST_ENTRIES:
                self.fail("memory", f"{node} keeps {length} entries in {name}")


def _windows(batch: Batch) -> int:
    return sum(window.offset == 0 for window in batch.windows)


def _budgets(books: _Books, layout: Layout, batch: Batch) -> tuple[int, int]:
    """Bits for its slot, on its fronthaul and on its backhaul."""
    epoch = books.told[-1].epoch if books.epoch is None and books.told else books.epoch
    begun = [plan for plan in books.told if plan.epoch == epoch and plan.first_slot <= batch.slot]
    if plan := max(begun, key=lambda plan: plan.number, default=None):
        return plan.fronthaul_bits[batch.sensor * len(layout.servers) + batch.server], plan.backhaul_bits[batch.server]
    equal = layout.first_shares
    return int(equal.fronthaul_bits[batch.sensor, batch.server]), int(equal.backhaul_bits[batch.server])


def _containers(part: object, seen: set[int]) -> Iterator[tuple[str, int]]:
    """The name and length of each list, set and dictionary in a role and its parts. Counters have fixed names."""
    seen.add(id(part))
    for name, value in vars(part).items():
        if isinstance(value, list | set | dict | deque) and not name.endswith("counters"):
            yield f"{type(part).__name__}.{name}", len(value)
        elif type(value).__module__.startswith("cloud_radar_ros.network") and id(value) not in seen:
            yield from _containers(value, seen) if hasattr(value, "__dict__") else ()
