"""The merger: a pure function of what the cells publish, in the order in which it comes."""

from collections import Counter, deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from math import inf, isfinite
from typing import TYPE_CHECKING

from cloud_radar_ros.network.change import Change
from cloud_radar_ros.network.clock import roughly
from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.network.merger.identities import Identities
from cloud_radar_ros.network.merger.intersection import carried
from cloud_radar_ros.network.merger.membership import start_here
from cloud_radar_ros.network.merger.timeline import Timeline
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.settings import Area
from cloud_radar_ros.wire.messages import NO_FRAME, Cues, Targets, Zones

if TYPE_CHECKING:
    from cloud_radar_ros.network.merger.zones import ZoneMerge

Output = Targets | Zones

_HEARTBEAT_S = 0.25
_PATIENCE_S = 10.0  # from the first cell that is ready, for the others
_NOTICE_S = 0.5  # from deciding to start until the start
_TRANSIT_S = 0.05  # for a cell's work on a frame, and the way here
_ABSENT_S = 1.5  # a cell sends three beacons in so long
_LAG_S = 0.75  # by which a busy cell may trail the others, and still count
_MOST_QUEUED = 64


@dataclass
class _Cell:
    """What is known of one. Frame numbers and times are the site's.

    Attributes:
        queue: its frames and their zones, each after its number, until that is merged.
        latest: its last frame that was merged, with `time_s` on the site's time, and `latency_s` as of the start.
        numbers: of the last frames that came, which show its rhythm.
        heard_s, framed_s: when anything last came, and when a frame did.
    """

    name: str
    timeline: Timeline
    queue: deque[tuple[int, Output]] = field(default_factory=lambda: deque(maxlen=_MOST_QUEUED))
    latest: Targets | None = None
    numbers: deque[int] = field(default_factory=lambda: deque(maxlen=4))
    heard_s: float = -inf
    framed_s: float = -inf
    epoch: int | None = None
    is_ready: bool = False

    @property
    def step(self) -> int:
        """Slots from one frame to the next. They are more while the cell is short of CPU."""
        return min((later - earlier for earlier, later in pairwise(self.numbers)), default=1)

    def is_due(self, number: int) -> bool:
        """Whether its rhythm puts a frame in this slot, or in an earlier one, that is still to come."""
        return not self.numbers or self.numbers[-1] + self.step <= number


class Merger:
    """Each event returns what to publish: the site's `Targets`, which hold their zones, and `Zones` between frames.

    A slot is merged as soon as every living cell that is due has delivered it, or at its deadline. A cell that is
    later than that still counts, with its last frame carried forward.

    Args:
        layout: of the whole site.
        cells: each one's area, by name. Events give a cell by its place in this.
        start_s: of the site. Without it, that of a cell that runs already, or else a moment after all are ready.
    """

    def __init__(self, layout: Layout, cells: Mapping[str, Area], start_s: float | None = None) -> None:
        self.start_s = start_s
        self.counters: Counter[str] = Counter()
        self._layout, self._areas = layout, cells
        self._cells = [_Cell(name, Timeline(layout.slot_s)) for name in cells]
        self._identities = Identities(list(cells.values()), layout.tracking.acceleration_mps2, self.counters)
        self._zones = self._merge_zones()
        self._wait_s = layout.deadline_of(0) + _TRANSIT_S  # from the beginning of a slot
        self._stale_s = priors.SILENT_S + max(layout.intervals_s)
        self._merged, self._time_s = -1, -inf  # the last slot that was, and its time
        self._first_ready_s = inf
        self._now_s = self._said_s = -inf
        self._bits = 0  # of the frames that were taken since

    @property
    def warnings(self) -> list[str]:
        warnings = self._zones.warnings if self._zones else []
        absent_s = max(_ABSENT_S, self._stale_s + self._wait_s)
        for cell in self._cells:
            if self.start_s is not None and self._now_s > max(cell.heard_s, self.start_s) + absent_s:
                warnings.append(f"the cell {cell.name} is silent; check its fusion center, and the link to it")
            elif ahead_s := cell.timeline.clock_ahead_s:
                size = roughly(ahead_s)
                how = "early, by a clock that is ahead" if ahead_s > 0 else "late, by a slow link or a clock behind"
                warnings.append(f"frames of the cell {cell.name} come about {size} s {how}; run chrony on both hosts")
        return warnings

    @property
    def next_deadline_s(self) -> float:
        """When it stops waiting for a cell's frame."""
        return inf if (number := self._open_slot()) is None else self._deadline_s(number)

    @property
    def next_tick_s(self) -> float:
        return min(self._said_s + _HEARTBEAT_S, self.next_deadline_s)

    def beacon(self, now_s: float) -> Cues:
        """Tells the cells of the site's start."""
        return Cues(now_s, self.start_s or 0.0, self.start_s is not None, sent_s=now_s)

    def on_beacon(self, cell: int, beacon: Cues, now_s: float) -> list[Output]:
        """A cell's sensors are ready, or have `started`. Its `epoch` changes when its fusion center restarts."""
        known = self._cells[cell]
        if known.epoch not in (None, beacon.epoch):
            self._forget(cell)
        self._hear(cell, now_s)
        known.epoch, known.is_ready = beacon.epoch, True
        self._first_ready_s = min(self._first_ready_s, now_s)
        if self.start_s is None:
            self.start_s = start_here(beacon, now_s)
        return self.on_tick(now_s)

    def on_targets(self, cell: int, frame: Targets, now_s: float) -> list[Output]:
        if self.start_s is None or not _is_sound(frame):
            self.counters["rejected_stale" if self.start_s is None else "rejected_malformed"] += 1
            return []
        known = self._cells[cell]
        if known.timeline.add(frame, self.start_s, now_s - self.start_s) and known.numbers:
            self._forget(cell)
        self._hear(cell, now_s)
        number = self._number(known, frame.frame)
        if known.numbers and number <= known.numbers[-1]:
            self.counters["rejected_stale"] += 1
            return []
        known.numbers.append(number)
        known.framed_s = now_s
        if frame.zones:
            known.queue.append((number, frame.zones))
        time_s = frame.time_s + known.timeline.offset_s
        known.queue.append((number, replace(frame, time_s=time_s, latency_s=frame.latency_s - (now_s - self.start_s))))
        self.counters["cell_frames_late"] += number <= self._merged
        return self.on_tick(now_s)

    def on_zones(self, cell: int, zones: Zones, now_s: float) -> list[Output]:
        """For zones that travel apart from their frame, or that follow none."""
        known = self._cells[cell]
        self._hear(cell, now_s)
        last = known.numbers[-1] if known.numbers else -1
        number = last if zones.frame == NO_FRAME or not known.numbers else self._number(known, zones.frame)
        known.queue.append((min(number, self._layout.slot_of(now_s - (self.start_s or now_s))), zones))
        return self.on_tick(now_s)

    def on_tick(self, now_s: float) -> list[Output]:
        self._now_s = now_s
        self._start_once_ready(now_s)
        outputs: list[Output] = [*self._merge_what_is_complete(now_s)]
        if not outputs and now_s >= self._said_s + _HEARTBEAT_S:
            self._said_s = now_s
            for index in range(len(self._cells)):
                self._take(index, self._merged)
            if self._zones:
                is_recent = now_s < self._deadline_s(self._merged) + self._stale_s
                carried_on = self._identities.carried_on if is_recent else ()
                outputs.append(Zones(now_s, NO_FRAME, self._zones.states(self._speaking(now_s), carried_on)))
        return outputs

    def on_step(self, step_s: float, now_s: float) -> list[Output]:
        """The merger's clock has jumped by so much. Stamps follow it, while frames and `time_s` run on evenly."""
        if self.start_s is not None:  # by whole slots, as in a fusion center whose clock has jumped with this one
            self.start_s += round(step_s / self._layout.slot_s) * self._layout.slot_s
        self._first_ready_s += step_s
        self._said_s += step_s
        for cell in self._cells:
            cell.heard_s += step_s
            cell.framed_s += step_s
        return self.on_tick(now_s)

    def on_change(self, change: Change, now_s: float) -> list[Output]:
        """Takes other zones and tracking settings. Ids stay."""
        self._layout, earlier = change.applied(self._layout), self._zones
        self._identities.acceleration_mps2 = self._layout.tracking.acceleration_mps2
        self._zones = self._merge_zones()
        if self._zones and earlier:
            self._zones.inherit(earlier)
        # The last message stays on its topic, so it must say if no zone is left.
        none_left = [Zones(now_s, NO_FRAME)] if earlier and not self._zones else []
        return [*none_left, *self.on_tick(now_s)]

    def _merge_zones(self) -> "ZoneMerge | None":
        if not self._layout.floor_plan.watched_zones:
            return None
        from cloud_radar_ros.network.merger.zones import ZoneMerge  # only a site with zones loads Shapely

        return ZoneMerge(self._layout.floor_plan.watched_zones, self._areas, self._identities)

    def _start_once_ready(self, now_s: float) -> None:
        all_ready = all(cell.is_ready for cell in self._cells)
        if self.start_s is None and (all_ready or now_s > self._first_ready_s + _PATIENCE_S):
            self.start_s = (self._layout.slot_of(now_s + _NOTICE_S) + 1) * self._layout.slot_s

    def _hear(self, cell: int, now_s: float) -> None:
        """What a cell said of its zones before a silence no longer holds."""
        if self._zones and cell not in self._speaking(now_s):
            self._zones.forget(cell)
        self._cells[cell].heard_s = now_s

    def _forget(self, cell: int) -> None:
        known = self._cells[cell]
        if self._zones:
            self._zones.forget(cell)
        known.queue.clear()
        known.numbers.clear()
        known.latest = None
        self._identities.forget(cell)
        self.counters["cell_restarts"] += 1

    def _number(self, cell: _Cell, frame: int) -> int:
        return frame + round(cell.timeline.offset_s / self._layout.slot_s)

    def _deadline_s(self, number: int) -> float:
        return (self.start_s or 0.0) + number * self._layout.slot_s + self._wait_s

    def _open_slot(self) -> int | None:
        """The first that a cell has delivered and that is yet to be merged."""
        frames = (number for cell in self._cells for number, each in cell.queue if isinstance(each, Targets))
        return min((number for number in frames if number > self._merged), default=None)

    def _speaking(self, now_s: float) -> frozenset[int]:
        return frozenset(index for index, cell in enumerate(self._cells) if now_s < cell.heard_s + self._stale_s)

    def _counts(self, cell: _Cell, age_s: float, now_s: float) -> bool:
        """Whether its frames still come, and the latest, which is so old, can be carried forward."""
        stale_s = self._stale_s + (cell.step - 1) * self._layout.slot_s
        return age_s < stale_s or (now_s < cell.framed_s + stale_s and age_s < stale_s + _LAG_S)

    def _merge_what_is_complete(self, now_s: float) -> Iterator[Targets]:
        while (number := self._open_slot()) is not None:
            oldest = number - self._stale_s / self._layout.slot_s  # nobody waits for a cell whose last frame is older
            awaited = (cell for cell in self._cells if (cell.numbers[-1] if cell.numbers else 0) >= oldest)
            if now_s < self._deadline_s(number) and any(cell.is_due(number) for cell in awaited):
                return
            yield self._merge(number, now_s)

    def _take(self, index: int, number: int) -> None:
        """What a cell has delivered up to this slot."""
        cell = self._cells[index]
        taken = [message for at, message in cell.queue if at <= number]
        cell.queue = deque(((at, message) for at, message in cell.queue if at > number), _MOST_QUEUED)
        for message in taken:
            if isinstance(message, Zones):
                if self._zones:
                    self._zones.note(index, message)
            else:
                cell.latest = message
                self._bits += message.bits

    def _merge(self, number: int, now_s: float) -> Targets:
        assert self.start_s is not None
        acceleration_mps2 = self._layout.tracking.acceleration_mps2
        fresh = [cell for cell in self._cells if any(at == number and isinstance(m, Targets) for at, m in cell.queue)]
        for index in range(len(self._cells)):
            self._take(index, number)
        frames = [cell.latest for cell in fresh if cell.latest]
        time_s = max(*(frame.time_s for frame in frames), self._time_s + 1e-6)
        by_cell = {
            index: {each.id: each for each in carried(frame.targets, time_s - frame.time_s, acceleration_mps2)}
            for index, cell in enumerate(self._cells)
            if (frame := cell.latest) and self._counts(cell, time_s - frame.time_s, now_s)
        }
        self._merged, self._time_s, self._said_s = number, time_s, now_s
        self.counters.update(frames_fused=1, frames_with_all_cells=int(len(by_cell) == len(self._cells)))
        targets = self._identities.update(by_cell, time_s, self._layout.floor_plan)
        latency_s, bits, self._bits = now_s - self.start_s + max(frame.latency_s for frame in frames), self._bits, 0
        merged = Targets(self.start_s + time_s, number, time_s, latency_s, bits, targets)
        return replace(merged, zones=self._zones.after_frame(merged, self._speaking(now_s))) if self._zones else merged


def _is_sound(frame: Targets) -> bool:
    numbers = sum(sum(each.position) + sum(each.velocity) + sum(each.covariance) for each in frame.targets)
    return isfinite(numbers + frame.latency_s) and abs(frame.stamp_s) + abs(frame.time_s) < 1e12
