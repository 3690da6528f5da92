"""What the network does when a host is short of CPU: it takes one frame in every few, at an even pace."""

from math import ceil
from typing import NamedTuple

from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.wire.messages import Batch

_PERIOD_S = 0.25
_SATURATED = 0.97  # a node that is merely busy still keeps up
_SATURATED_SAMPLES = 3  # a stall, or the rush of a start, is over by then
_AIM, _SPARE = 0.9, 0.75  # the load to expect of a stride that is raised, and of one that is lowered
_CALM_S = 0.7, 30.0  # before a stride is lowered; it doubles each time that proves wrong
_TRIAL_S = 5.0
_LONGEST_INTERVAL_S = 0.4  # after half a second without a frame, a sensor counts as silent
_NOTICE_LASTS_S = 1.5


class Load(NamedTuple):
    """Of a span of time, a node's thread spent so much working, or waiting for a core."""

    busy_s: float
    span_s: float


def load_period_s(layout: Layout) -> float:
    """How often a node is to measure its `Load`."""
    return max(_PERIOD_S, 2 * min(layout.intervals_s))


def is_taken(layout: Layout, sensor: int, slot: int, last_slot: int | None, stride: int) -> bool:
    """Whether a frame is the first of its group of slots. Groups count from slot 0, so sensors skip together."""
    if stride <= 1 or last_slot is None:
        return True
    group = round(stride * layout.intervals_s[sensor] / layout.slot_s)
    return slot // group != last_slot // group


class Governor:
    """Chooses one node's stride.

    Attributes:
        stride: one frame in so many is taken.
        is_saturated: in the last span, the node never rested.
    """

    def __init__(self, interval_s: float) -> None:
        self.stride, self.is_saturated = 1, False
        self._most = max(int(_LONGEST_INTERVAL_S / interval_s + 1e-6), 2)
        self._patience_s = _CALM_S[0]
        self._held_s, self._was_lowered = 0.0, False  # of the stride in force
        self._samples, self._load, self._covered_s = 0, Load(0.0, 0.0), 0.0  # since the last decision

    def note(self, load: Load, covered_s: float) -> None:
        """`covered_s` is the frame periods of the frames that it took in that span."""
        self._held_s += load.span_s
        was_saturated, self.is_saturated = self.is_saturated, load.busy_s > _SATURATED * load.span_s
        if self.is_saturated != was_saturated:  # so the span in which a stall fell counts for nothing
            self._begin()
            return
        self._samples += 1
        self._load = Load(self._load.busy_s + load.busy_s, self._load.span_s + load.span_s)
        self._covered_s += covered_s
        if self.is_saturated and self._samples >= _SATURATED_SAMPLES - 1:
            if self._covered_s:
                self._raise_to(min(ceil(self._load.busy_s / self._covered_s / _AIM), self._most))
            self._begin()
        elif not self.is_saturated and self._load.span_s >= self._patience_s:
            # In the end it tries what may just do, or one bad second would halve a busy site's rate for good.
            spare = _SPARE if self._held_s < _TRIAL_S + self._patience_s else _SATURATED
            if (enough := max(ceil(self.stride * self._load.busy_s / self._load.span_s / spare), 1)) < self.stride:
                self.stride, self._held_s, self._was_lowered = enough, 0.0, True
            self._begin()

    def _raise_to(self, stride: int) -> None:
        if stride > self.stride:
            too_soon = self._was_lowered and self._held_s < _TRIAL_S
            self._held_s, self._was_lowered = 0.0, False
            self.stride, self._patience_s = stride, min(2 * self._patience_s, _CALM_S[1]) if too_soon else _CALM_S[0]

    def _begin(self) -> None:
        self._samples, self._load, self._covered_s = 0, Load(0.0, 0.0), 0.0


class Laggards:
    """The sensors that have lately said that they are short of CPU. Their batches are waited for longer.

    Attributes:
        strides: by sensor.
        wait_s: beyond the usual deadline.
    """

    def __init__(self, layout: Layout) -> None:
        self.strides: dict[int, int] = {}
        self.wait_s = 0.0
        self._layout, self._lasts_s = layout, _NOTICE_LASTS_S + 2 * load_period_s(layout)
        self._said_s: dict[int, float] = {}

    def note(self, greeting: Batch, now_s: float) -> None:
        if greeting.stride and greeting.sensor < len(self._layout.radars):
            self.strides[greeting.sensor], self._said_s[greeting.sensor] = greeting.stride, now_s
            self.forget(now_s)

    def forget(self, now_s: float) -> None:
        """Those that have not said so again."""
        self._said_s = {
            sensor: said_s for sensor, said_s in self._said_s.items() if abs(now_s - said_s) < self._lasts_s
        }
        self.strides = {sensor: self.strides[sensor] for sensor in self._said_s}
        waits_s = ((stride + 1) * self._layout.intervals_s[sensor] for sensor, stride in self.strides.items())
        self.wait_s = min(max(waits_s, default=0.0), _LONGEST_INTERVAL_S)
