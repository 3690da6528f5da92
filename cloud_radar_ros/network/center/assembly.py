"""Collects batches into slots, and decides when a slot is complete."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import ceil, inf

import numpy as np

from cloud_radar_ros.network.center.overload import Overload
from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.network.load import is_taken
from cloud_radar_ros.network.packing import count_windows
from cloud_radar_ros.network.schedule import Schedule
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.windows.frames import SensorFrame
from cloud_radar_ros.wire.activity import CODEC_ACTIVITY, decode_activity
from cloud_radar_ros.wire.encoding import CODEC_CLUSTERS, decode_clusters, decode_reports, decode_window, join_fragments
from cloud_radar_ros.wire.messages import Batch, SpectralWindow
from cloud_radar_ros.wire.sizes import batch_bytes

_SILENT_S = 0.5  # after so long, nobody waits for a sensor
_AHEAD_SLOTS = 2


@dataclass
class _Open:
    batches: dict[int, dict[int, Batch]] = field(default_factory=dict)  # by sensor, then server
    bits: Counter[int] = field(default_factory=Counter)  # by server


@dataclass(frozen=True)
class ClosedSlot:
    slot: int
    frames: list[SensorFrame]
    bits: int


class Assembler:
    """Slots close in order: as soon as every sensor that is due has been heard in full, or at their deadline."""

    def __init__(
        self, layout: Layout, schedule: Schedule, overload: Overload, counters: Counter[str], start_s: float
    ) -> None:
        self._layout, self._schedule, self._counters, self._start_s = layout, schedule, counters, start_s
        self._overload = overload
        self._open: dict[int, _Open] = {}
        self._closed = layout.slot_of(start_s) - 1
        self._heard_s: list[float | None] = [None] * len(layout.radars)
        self._awaited = 0  # the sensor that a slot last lacked

    @property
    def next_deadline_s(self) -> float:
        return self._deadline_s(min(self._open)) if self._open else inf

    @property
    def windows_waiting(self) -> int:
        return sum(count_windows([*parts.values()]) for slot in self._open.values() for parts in slot.batches.values())

    def add(self, server: int, batch: Batch, now_s: float) -> str | None:
        """Returns why it was dropped, if it was."""
        bits = self._layout.cost_bits(batch_bytes(batch))
        self._counters["backhaul_bits"] += bits
        cause = self._fault(server, batch, now_s)
        if cause in (None, "late"):  # a late sensor is alive, and worth waiting for again
            self._heard_s[batch.sensor] = max(batch.time_s, self._heard_s[batch.sensor] or -inf)
        if cause:
            self._counters += Counter({f"dropped_{cause}": count_windows([batch]), f"rejected_{cause}": 1})
            return cause
        slot = self._open.setdefault(batch.slot, _Open())
        slot.batches.setdefault(batch.sensor, {})[server] = batch
        slot.bits[server] += bits
        return None

    def close(self, now_s: float) -> Iterator[ClosedSlot]:
        while self._open:
            number = min(self._open)
            if now_s < self._deadline_s(number) and not self._is_complete(number):
                return
            slot, self._closed = self._open.pop(number), number
            budgets = self._schedule.at(number).backhaul_bits
            self._counters["over_budget_slots"] += any(bits > budgets[server] for server, bits in slot.bits.items())
            frames = [self._frame([parts[s] for s in sorted(parts)]) for _, parts in sorted(slot.batches.items())]
            yield ClosedSlot(number, frames, slot.bits.total())

    def _deadline_s(self, slot: int) -> float:
        return self._layout.deadline_of(slot) + self._overload.laggards.wait_s

    def _fault(self, server: int, batch: Batch, now_s: float) -> str | None:
        layout = self._layout
        if batch.server != server or batch.sensor >= len(layout.radars):
            return "misaddressed"
        times = batch.time_s, batch.time_s + layout.jitter_s
        if not (abs(batch.time_s) < 1e12 and batch.slot in map(layout.slot_of, times) and batch.has_sound_pose):
            return "malformed"
        if batch.slot > layout.slot_of(now_s) + _AHEAD_SLOTS:
            return "future"
        if batch.slot <= self._closed:
            return "late"
        if batch.slot in self._open and server in self._open[batch.slot].batches.get(batch.sensor, {}):
            return "duplicate"
        # A sensor may not know of the stride yet, and a recorded one never will.
        if (heard_s := self._heard_s[batch.sensor]) is not None and batch.time_s > heard_s:
            stride = self._overload.own_stride(batch.slot)
            return None if is_taken(layout, batch.sensor, batch.slot, layout.slot_of(heard_s), stride) else "overload"
        return None

    def _is_complete(self, number: int) -> bool:
        """It is asked after every batch, so it goes on from the sensor at which it stopped."""
        sensors = len(self._layout.radars)
        for _ in range(sensors):
            if parts := self._open[number].batches.get(self._awaited):
                if len(parts) < max(batch.parts for batch in parts.values()):
                    return False
            elif self._is_due(self._awaited, number):
                return False
            self._awaited = (self._awaited + 1) % sensors
        return True

    def _is_due(self, sensor: int, number: int) -> bool:
        """Whether its rhythm puts a frame in this slot, or in an earlier one that is still to come."""
        layout, heard_s = self._layout, self._heard_s[sensor]
        if not any(self._schedule.fronthaul_bits(number, sensor)):
            return False
        if heard_s is None:
            return number * layout.slot_s < self._start_s + _SILENT_S
        period_s = layout.radars[sensor].waveform.frame_period_s
        heard_slot, stride = layout.slot_of(heard_s), self._overload.stride(sensor, number)
        if heard_slot > number or number * layout.slot_s > heard_s + stride * layout.intervals_s[sensor] + _SILENT_S:
            return False
        if not is_taken(layout, sensor, number, heard_slot, stride):
            return False
        periods = max(ceil(((self._closed + 1) * layout.slot_s - heard_s) / period_s - 1e-3), 1)
        return layout.slot_of(heard_s + periods * period_s) <= number

    def _frame(self, batches: list[Batch]) -> SensorFrame:
        first = batches[0]
        radar = self._layout.radars[first.sensor]
        fragments: dict[int, list[SpectralWindow]] = defaultdict(list)
        for batch in batches:
            for fragment in batch.windows:
                fragments[fragment.number].append(fragment)
        reports = [report for batch in batches for report in batch.reports]
        windows, clusters, activity = [], None, None
        for _, pieces in sorted(fragments.items()):
            if not (whole := join_fragments(pieces)):
                self._counters["dropped_incomplete"] += any(piece.offset == 0 for piece in pieces)
            elif whole.codec == CODEC_CLUSTERS:
                described = decode_clusters(whole, reports, radar)
                clusters = described or clusters
                self._counters["windows_fused" if described else "dropped_incomplete"] += 1
            elif whole.codec == CODEC_ACTIVITY:
                activity = decode_activity(whole, radar)
                self._counters["windows_fused" if activity else "dropped_incomplete"] += 1
            elif window := decode_window(whole, radar):
                windows.append(window)
            else:
                self._counters["dropped_malformed"] += 1
        self._counters["windows_fused"] += len(windows)
        pose = Pose.from_vector(np.array(first.pose)) if first.pose else radar.pose
        candidates = clusters or decode_reports(reports, radar)
        return SensorFrame(first.sensor, radar, first.time_s, pose, candidates, tuple(windows), activity)
