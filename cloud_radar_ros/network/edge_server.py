"""The edge server: holds each sensor to its fronthaul share (C1) and itself to its backhaul share (C2)."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from math import ceil
from typing import TypeVar

from cloud_radar_ros.network.clock import has_stepped
from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.network.load import Laggards
from cloud_radar_ros.network.packing import count_windows, shed
from cloud_radar_ros.network.relay import CueWatch, Relay
from cloud_radar_ros.network.schedule import Schedule
from cloud_radar_ros.wire.messages import NO_SENSOR, Allocation, Batch, Cues
from cloud_radar_ros.wire.sizes import allocation_bytes, batch_bytes, cues_bytes

Part = TypeVar("Part", Cues, Allocation)

_AHEAD_SLOTS = 2  # what clocks may differ by
_HEARTBEAT_S = 0.12
_GRACE_S = 0.1  # past the fusion center's deadline, since that may be running late too
_REMEMBERED_S = 1.0  # of slots, beyond their deadline


@dataclass
class _Slot:
    received_bits: Counter[int] = field(default_factory=Counter)  # by sensor
    forwarded_bits: int = 0
    over_budget: bool = False
    held: list[Batch] = field(default_factory=list)


class EdgeServer:
    """Trusts no sender. It keeps a few slots, and in each at most one batch per sensor, already within budget.

    It forgets a slot only when newer ones need the room, so that no jump of its clock frees a budget again.
    """

    def __init__(self, layout: Layout, index: int) -> None:
        self.counters: Counter[str] = Counter()
        self._layout, self._index = layout, index
        self._schedule, self._laggards, self._cue_watch = Schedule(layout), Laggards(layout), CueWatch()
        self._relay = Relay(layout, index, self._schedule.latest)
        self._slots: dict[int, _Slot] = {}  # in the order in which they were opened
        self._most_slots = ceil((layout.deadline_of(0) + _GRACE_S + _REMEMBERED_S) / layout.slot_s) + _AHEAD_SLOTS
        self._spoke_s = self._ticked_s = 0.0
        self._greeted: dict[int, int] = {}
        self._epoch: int | None = None

    @property
    def warnings(self) -> list[str]:
        return self._cue_watch.warnings

    @property
    def windows_waiting(self) -> int:
        return sum(count_windows(slot.held) for slot in self._slots.values())

    def on_allocation(self, allocation: Allocation) -> list[tuple[int, Allocation]]:
        """Returns each sensor that it is to tell, with that sensor's part."""
        self.counters["downlink_bits"] += self._layout.cost_bits(allocation_bytes(allocation))
        if not self._schedule.add(allocation):
            self.counters["rejected_allocations"] += 1
            return []
        return self._relayed(self._relay.plan(allocation, self._ticked_s), allocation_bytes)

    def on_cues(self, cues: Cues) -> list[tuple[int, Cues]]:
        """Returns each sensor that it is to tell, with the cues that concern it."""
        self.counters["downlink_bits"] += self._layout.cost_bits(cues_bytes(cues))
        self._follow(cues.epoch)
        self._cue_watch.note_cues()
        return self._relayed(self._relay.cues(cues, self._schedule.latest), cues_bytes)

    def on_batch(self, sender: int, batch: Batch, now_s: float) -> list[Batch]:
        """`sender` is known from the link, not from the batch. Returns what goes up the backhaul now."""
        layout = self._layout
        if (batch.sensor, batch.server) != (sender, self._index):
            return self._reject(batch, "misaddressed")
        if batch.is_greeting:
            return self._greet(batch, now_s)
        bits = layout.cost_bits(batch_bytes(batch))
        self.counters["fronthaul_bits"] += bits
        if batch.slot > layout.slot_of(now_s) + _AHEAD_SLOTS:
            return self._reject(batch, "future")
        if self._is_stale(batch.slot, now_s):
            return self._reject(batch, "stale")

        self._relay.note(batch, now_s)
        slot = self._slots.setdefault(batch.slot, _Slot())
        if len(self._slots) > self._most_slots:
            self._give_up(self._slots.pop(next(iter(self._slots))))
        budget = self._schedule.fronthaul_bits(batch.slot, sender)[self._index]
        repeated = sender in slot.received_bits
        slot.received_bits[sender] += bits
        if slot.received_bits[sender] > budget and not slot.over_budget:
            slot.over_budget = True
            self.counters["over_budget_slots"] += 1
        if repeated:
            return self._reject(batch, "duplicate")
        slot.held += self._shed([batch], budget, "fronthaul_budget")
        return self._release(batch.slot, now_s)

    def on_tick(self, now_s: float) -> list[Batch]:
        """Call at each slot boundary. Returns the batches whose simulated hops have ended, or else a heartbeat."""
        self._ticked_s, batches = now_s, []
        self._laggards.forget(now_s)
        self._cue_watch.note_wait(self._layout.slot_s)
        for number in sorted(number for number, slot in self._slots.items() if slot.held):
            if self._is_stale(number, now_s):
                self._give_up(self._slots[number])
            else:
                batches += self._release(number, now_s)
        if abs(now_s - self._spoke_s) > _HEARTBEAT_S:
            self._spoke_s = now_s
            self.counters["heartbeats"] += 1
            batches.append(Batch(self._layout.slot_of(now_s), 0.0, NO_SENSOR, self._index, parts=0))
        return batches

    def _follow(self, epoch: int) -> None:
        """When the fusion center's clock is set, the slots' numbers are dealt anew."""
        self._schedule.follow(epoch)
        while self._slots and has_stepped(self._epoch, epoch):
            self._give_up(self._slots.popitem()[1])
        if self._epoch is None or not has_stepped(epoch, self._epoch):  # or else these cues were overtaken
            self._epoch = epoch

    def _is_stale(self, slot: int, now_s: float) -> bool:
        return now_s > self._layout.deadline_of(slot) + self._laggards.wait_s + _GRACE_S

    def _give_up(self, slot: _Slot) -> None:
        while slot.held:
            self._reject(slot.held.pop(), "stale")

    def _relayed(self, parts: list[tuple[int, Part]], size: Callable[[Part], int]) -> list[tuple[int, Part]]:
        self.counters["downlink_relayed_bits"] += sum(self._layout.cost_bits(size(part)) for _, part in parts)
        return parts

    def _release(self, number: int, now_s: float) -> list[Batch]:
        layout, slot = self._layout, self._slots[number]
        if not slot.held or (layout.hop_slots and layout.slot_of(now_s) <= number + 2 * layout.hop_slots):
            return []
        room = self._schedule.at(number).backhaul_bits[self._index] - slot.forwarded_bits
        batches, slot.held = self._shed(slot.held, room, "backhaul_budget"), []
        bits = sum(layout.cost_bits(batch_bytes(batch)) for batch in batches)
        slot.forwarded_bits += bits
        self._spoke_s = now_s if batches else self._spoke_s
        self.counters["backhaul_bits"] += bits
        return batches

    def _shed(self, batches: list[Batch], budget_bits: int, cause: str) -> list[Batch]:
        kept = shed(self._layout, batches, budget_bits)
        self._count(cause, windows=count_windows(batches) - count_windows(kept), batches=len(batches) - len(kept))
        return kept

    def _greet(self, batch: Batch, now_s: float) -> list[Batch]:
        if batch.windows or batch.reports or batch.pose:
            return self._reject(batch, "malformed")
        self.counters["greetings"] += 1
        self._laggards.note(batch, now_s)
        if self._greeted.get(batch.sensor) == (slot := self._layout.slot_of(now_s)):
            return []
        self._greeted[batch.sensor] = slot
        return [batch]

    def _reject(self, batch: Batch, cause: str) -> list[Batch]:
        self._count(cause, windows=count_windows([batch]), batches=1)
        return []

    def _count(self, cause: str, windows: int, batches: int) -> None:
        self.counters += Counter({f"dropped_{cause}": windows, f"rejected_{cause}": batches})
