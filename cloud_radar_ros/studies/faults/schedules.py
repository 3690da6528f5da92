"""What goes wrong, where and when. A seed decides it all."""

from dataclasses import dataclass, replace
from enum import Enum
from random import Random

from cloud_radar_ros.studies.faults.stages import STAGES, Stage

CENTER, EVERY_HOST = "fusion center", "every host"
TRACKING_S = 1.8
"""Without faults, every stage has its targets by then."""
LASTING_S = 2.5
"""Long enough for any warning, and for a status to carry it."""

_ALONE, _LONG = 0.3, 0.02  # shares of the schedules


class Kind(Enum):
    """Each value says what a fault's `size` is."""

    LOSS = "the share of messages that are lost"
    DUPLICATION = "the share of messages that arrive twice"
    DELAY = "the longest delay in seconds; each message draws its own, so they overtake each other"
    PARTITION = "none: nothing passes"
    RESTART = "none: the node is killed, and starts afresh at the end"
    STEP = "seconds that the host's clock jumps by, for good"
    CAPACITY = "bits per slot that the modem reports for all blocks of the node's links together"
    LATE_PLAN = "none: the solver answers only at the end"
    FAILED_PLAN = "0: the solver fails; 1: its plan is infeasible"
    OVERLOAD = "frame periods of CPU that a frame takes"


@dataclass(frozen=True)
class Fault:
    """Times are true seconds since the first node started.

    Attributes:
        node: a name, `CENTER`, or for a step `EVERY_HOST`. A fault of links hits those from that node towards the
            fusion center, in the directions `up` and `down`.
    """

    kind: Kind
    node: str
    begin_s: float
    end_s: float
    size: float = 0.0
    up: bool = True
    down: bool = True

    def __str__(self) -> str:
        way = "" if self.up and self.down else " up" if self.up else " down"
        return f"{self.begin_s:.2f} to {self.end_s:.2f} s: {self.kind.name.lower()}{way}, {self.node}, {self.size:.3g}"


@dataclass(frozen=True)
class FaultSchedule:
    """The `seed` also decides which messages a fault hits."""

    stage: Stage
    faults: tuple[Fault, ...]
    seed: int = 0

    @property
    def end_s(self) -> float:
        return max((fault.end_s for fault in self.faults), default=0.0)


def draw_schedule(seed: int) -> FaultSchedule:
    """One fault alone in a running network, whose warning can be told; or several that overlap, also at the start."""
    random = Random(seed)
    stage, choice = random.choice(STAGES), random.random()
    if choice < _ALONE:
        return FaultSchedule(stage, (_draw(random, stage, TRACKING_S + 0.1 * random.random(), LASTING_S + 0.1),), seed)
    count, span_s = (20, 12.0) if choice < _ALONE + _LONG else (random.randint(2, 6), 2.5)
    faults = [_draw(random, stage, random.uniform(0, span_s), random.uniform(0.25, 1.5)) for _ in range(count)]
    # A link that has no capacity mostly carries nothing either.
    outages = [each for each in faults if each.kind is Kind.CAPACITY and not each.size and random.random() < 0.5]
    faults += [replace(outage, kind=Kind.PARTITION) for outage in outages]
    return FaultSchedule(stage, tuple(sorted(faults, key=lambda fault: fault.begin_s)), seed)


def _draw(random: Random, stage: Stage, begin_s: float, lasts_s: float) -> Fault:
    kind: Kind = random.choice([*Kind, Kind.STEP, Kind.RESTART, Kind.CAPACITY])
    senders = [*stage.sensors, *stage.servers]
    fault = Fault(kind, random.choice(senders), begin_s, begin_s + lasts_s)
    match kind:
        case Kind.LOSS | Kind.DUPLICATION | Kind.DELAY | Kind.PARTITION:
            up, down = random.choice([(True, True), (True, True), (True, False), (False, True)])
            return replace(fault, size=random.uniform(0.05, 0.9) * (kind is not Kind.PARTITION), up=up, down=down)
        case Kind.RESTART:
            return replace(fault, node=random.choice([*senders, CENTER, CENTER]))
        case Kind.STEP:
            size_s = random.choice([-1, 1]) * random.choice([0.02, 0.2, 1, 12, 3600]) * random.uniform(0.7, 1.4)
            return replace(fault, node=random.choice([*senders, CENTER, EVERY_HOST]), end_s=begin_s, size=size_s)
        case Kind.CAPACITY:
            return replace(fault, size=random.choice([0, 0, 0, 1000, 4000, 8000]))
        case Kind.LATE_PLAN | Kind.FAILED_PLAN:
            return replace(fault, node=CENTER, size=random.randint(0, 1))
        case Kind.OVERLOAD:
            return replace(fault, node=random.choice([*stage.sensors, CENTER]), size=random.uniform(1.2, 2.8))
