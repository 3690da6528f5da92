"""How long each zone was occupied, clear and unknown, and when."""

from collections.abc import Iterable

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.tools.review.series import Span
from cloud_radar_ros.wire.messages import Zones, ZoneState

STATES = "occupied", "clear", "unknown"
_STEPS = 500  # of a timeline


class ZoneTime:
    """Unknown is all the time of which no message says otherwise.

    Attributes:
        visits: how often it became occupied. A time of not knowing does not end a visit.
    """

    def __init__(self, span: Span) -> None:
        self.visits = 0
        self._edges_s = np.linspace(*span, _STEPS + 1)
        self._seconds = {state: np.zeros(len(self._edges_s) - 1) for state in ("occupied", "clear")}
        self._last_known = "clear"

    def add(self, zone: ZoneState, since_s: float, until_s: float) -> None:
        if zone.state in self._seconds:
            self._seconds[zone.state] += np.diff(self._edges_s.clip(since_s, until_s))
            self.visits += zone.state == "occupied" and self._last_known == "clear"
            self._last_known = zone.state

    def shares(self, state: str) -> Floats:
        """[bin] of its time, in bins that divide the span evenly."""
        if state == "unknown":
            return np.maximum(1 - self.shares("occupied") - self.shares("clear"), 0)
        return self._seconds[state] / np.diff(self._edges_s)

    def seconds(self, state: str) -> float:
        return float(self.shares(state) @ np.diff(self._edges_s))


class ZoneTimes(dict[str, ZoneTime]):
    """By name. A message holds until the next, but for no longer than `patience_s`."""

    def __init__(self, names: Iterable[str], span: Span, patience_s: float) -> None:
        super().__init__({name: ZoneTime(span) for name in names})
        self._span, self._patience_s = span, patience_s
        self._last: tuple[float, Zones] | None = None

    def add(self, time_s: float, zones: Zones) -> None:
        if self._last:
            since_s, last = self._last
            time_s = max(time_s, since_s)  # a frame is dated before the heartbeat that may have overtaken it
            for zone in last.zones:
                if zone.name not in self:  # it was added while the site ran
                    self[zone.name] = ZoneTime(self._span)
                self[zone.name].add(zone, since_s, min(time_s, since_s + self._patience_s))
        self._last = time_s, zones

    def close(self) -> None:
        self.add(self._span.end_s, Zones(0.0, 0))
