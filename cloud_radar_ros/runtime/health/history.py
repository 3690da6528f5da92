"""What one node has said of itself lately, as totals and as rates."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from cloud_radar_ros.runtime.processes.restarts import Lives
from cloud_radar_ros.site.cells import in_cell

Node = tuple[str, str]
"""A role and a name."""

SILENT_S = 2.0
"""Four statuses in a row have not come."""
_DRIFT = 1.001  # far more than two crystals differ by
_SPARE_S = 2.0  # of statuses beyond the span, since other nodes' spans end at other times


@dataclass(frozen=True)
class NodeStatus:
    """A `Status` message."""

    role: str
    name: str
    stamp_s: float
    finished: bool
    counters: Mapping[str, int]
    warnings: Sequence[str]

    @classmethod
    def of(cls, message: Any, stamp_s: float) -> "NodeStatus":
        """From the ROS message, or from its twin in a bag."""
        counters = dict(zip(message.counters, message.counts, strict=False))
        return cls(message.role, message.name, stamp_s, message.finished, counters, tuple(message.warnings))

    def in_cell(self, cell: str | None) -> "NodeStatus":
        """Under the name that the whole site has for a node of that cell. A sensor's is the same everywhere."""
        return self if self.role == "sensor" else replace(self, name=in_cell(cell, self.name))


class _Sample(NamedTuple):
    time_s: float
    counters: Mapping[str, int]


class History:
    """Times are the observer's. A status is dated by its stamp's distance from the last, unless it came sooner.

    So neither a status that was held up nor a wrong clock on the node's host bends a rate.

    Attributes:
        status: the latest, with the counts from before the node's restarts added.
        heard_s: when that came.
        back_s: when it was first heard after a silence or a restart.
    """

    def __init__(self, status: NodeStatus, now_s: float, span_s: float) -> None:
        self._lives, self._span_s = Lives(), span_s
        self.status, self.heard_s = replace(status, counters=self._lives.add(status.counters)), now_s
        self.back_s, self._has_been_away = now_s, False
        self._samples = deque([_Sample(now_s, self.status.counters)])

    @property
    def restarts(self) -> int:
        return self._lives.restarts

    @property
    def said_s(self) -> float:
        """When the latest status was sent."""
        return self._samples[-1].time_s

    @property
    def span(self) -> tuple[float, float]:
        """The times between which rates are taken."""
        return max(self._samples[0].time_s, self.said_s - self._span_s), self.said_s

    def add(self, status: NodeStatus, now_s: float) -> None:
        later_s = status.stamp_s - self.status.stamp_s
        is_steady = later_s >= 0 and now_s - self.said_s - later_s < self._span_s  # or its clock was set back
        time_s = min(now_s, self.said_s + _DRIFT * later_s) if is_steady else now_s
        restarts, was_silent = self.restarts, self.is_silent(now_s)
        self.status, self.heard_s = replace(status, counters=self._lives.add(status.counters)), now_s
        if was_silent or self.restarts > restarts:
            self.back_s, self._has_been_away = now_s, True
        self._samples.append(_Sample(max(time_s, self.said_s), self.status.counters))
        while self._samples[1].time_s < self.said_s - self._span_s - _SPARE_S:
            self._samples.popleft()

    def is_silent(self, now_s: float) -> bool:
        return now_s - self.heard_s > SILENT_S

    def is_settled(self, now_s: float) -> bool:
        """It has reported without a break for a while, and still does."""
        return now_s - self.heard_s < SILENT_S / 2 and now_s - self.back_s > SILENT_S

    def has_just_returned(self, now_s: float) -> bool:
        """Within the span, so that what others count still holds some of its absence."""
        return self._has_been_away and now_s - self.back_s < self._span_s

    def rise(self, counter: str, span: tuple[float, float] | None = None) -> float:
        """By how much a counter grew, taking it to grow evenly between statuses."""
        times_s, counts = zip(*((each.time_s, each.counters.get(counter, 0)) for each in self._samples), strict=True)
        before, after = np.interp(span or self.span, times_s, counts)
        return max(float(after - before), 0.0)

    def per_second(self, counter: str) -> float:
        first_s, last_s = self.span
        return self.rise(counter) / (last_s - first_s) if last_s > first_s else 0.0
