"""The fusion center's own time, which runs on evenly when its host's clock is set."""

from dataclasses import replace
from math import inf
from typing import TypeVar

from cloud_radar_ros.allocation.problem import Problem
from cloud_radar_ros.network.clock import roughly
from cloud_radar_ros.windows.frames import SensorFrame
from cloud_radar_ros.wire.messages import Allocation, Batch, Capacities, Cues, Targets, Zones

Outward = TypeVar("Outward", bound=Targets | Zones | Cues | Allocation | Problem)

_DISORDER_S = 0.2  # by which a caller may date a batch before its last tick
_LEAP_S = 1.0
_SHOWN_S = 10.0


class TimeBase:
    """Outside, all times are by the clock, and everybody follows its steps. Inside, they are `shift_s` earlier.

    The shift is in whole slots, so that slots stay slots. Each step begins a new epoch.
    """

    def __init__(self, slot_s: float) -> None:
        self.shift_s = 0.0
        self._slot_s, self._slots = slot_s, 0
        self._epoch: int | None = None
        self._ticked_s = self._latest_s = -inf  # these three inside
        self._warning = "", -inf  # and when it was raised

    @property
    def warnings(self) -> list[str]:
        text, raised_s = self._warning
        return [text] if self._latest_s - raised_s < _SHOWN_S else []

    def inside_s(self, clock_s: float) -> float:
        """Of an event. The first names the epoch, so that each fusion center has its own and a replay the same."""
        if self._epoch is None:
            self._epoch = round(1000 * clock_s) % 2**32
        self._latest_s = max(self._latest_s, clock_s - self.shift_s)
        return clock_s - self.shift_s

    def step_back_s(self, clock_s: float, is_tick: bool) -> float:
        """The step that nobody has told of, if an event is clearly earlier than the last tick; or 0."""
        inside_s = clock_s - self.shift_s
        disorder_s = self._slot_s * 0.75 if is_tick else max(_DISORDER_S, 2 * self._slot_s)
        return inside_s - self._latest_s if inside_s < self._ticked_s - disorder_s else 0.0

    def step(self, step_s: float, clock_s: float) -> None:
        self._slots += round(step_s / self._slot_s)
        self.shift_s = self._slots * self._slot_s
        now_s = self.inside_s(clock_s)
        self._epoch = ((self._epoch or 0) + 1) % 2**32
        way = "ahead" if step_s > 0 else "back"
        text = f"its clock was set {way} by {roughly(step_s, 2)} s, and all stamps with it; let chrony slew, not step"
        self._warning = text, now_s

    def tick(self, now_s: float) -> float:
        """Returns how long the last one is ago, if that is far too long; or 0."""
        gap_s, self._ticked_s = now_s - self._ticked_s, now_s
        return gap_s if _LEAP_S + self._slot_s < gap_s < inf else 0.0

    def warn_of_leap(self, gap_s: float) -> None:
        self._warning = f"its clock jumped ahead by {roughly(gap_s, 2)} s, or it was held up so long", self._latest_s

    def inward_batch(self, batch: Batch) -> Batch:
        if not self._slots:
            return batch
        holds_time = batch.time_s > 0 or not batch.is_greeting
        return replace(batch, slot=batch.slot - self._slots, time_s=batch.time_s - self.shift_s * holds_time)

    def inward_capacities(self, capacities: Capacities) -> Capacities:
        """Slot 0 means at once, however the clock was set."""
        return replace(capacities, first_slot=capacities.first_slot and capacities.first_slot - self._slots)

    def outward(self, message: Outward) -> Outward:
        shift_s, epoch = self.shift_s, self._epoch or 0
        if isinstance(message, Allocation) and (epoch or shift_s):
            return replace(message, first_slot=message.first_slot + self._slots, epoch=epoch)
        if isinstance(message, Cues) and (epoch or shift_s):
            time_s, sent_s = message.time_s + shift_s, message.sent_s + shift_s
            start_s = message.start_s + shift_s * message.started
            return replace(message, time_s=time_s, sent_s=sent_s, start_s=start_s, epoch=epoch)
        if isinstance(message, Targets) and shift_s:
            zones = message.zones and self.outward(message.zones)
            return replace(message, stamp_s=message.stamp_s + shift_s, zones=zones)
        if isinstance(message, Zones) and shift_s:
            events = tuple(replace(event, stamp_s=event.stamp_s + shift_s) for event in message.events)
            return replace(message, stamp_s=message.stamp_s + shift_s, events=events)
        return message

    def outward_frames(self, frames: list[SensorFrame]) -> list[SensorFrame]:
        return [replace(frame, time_s=frame.time_s + self.shift_s) for frame in frames] if self._slots else frames
