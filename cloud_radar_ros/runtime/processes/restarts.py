"""Adds up a node's counters over its restarts, each of which begins them again from zero."""

from collections import Counter
from collections.abc import Mapping

_POSITIONS = ("frames_due", "frames_missed")  # a restarted source counts these from the network's start


class Lives:
    """Of one node, on any host. Its counter `configured_us` tells one life from the next."""

    def __init__(self) -> None:
        self.restarts = 0
        self._life: int | None = None
        self._previous_life: int | None = None
        self._earlier: Counter[str] = Counter()
        self._totals: dict[str, int] = {}

    def add(self, counters: Mapping[str, int]) -> dict[str, int]:
        """The totals, given the counters of the node's latest status."""
        latest = dict(counters)
        life = latest.pop("configured_us", 0)
        if life == self._previous_life:  # overtaken by its successor's
            return self._totals
        if self._life not in (None, life):
            self.restarts += 1
            self._previous_life = self._life
            self._earlier = Counter({name: count for name, count in self._totals.items() if is_count(name)})
        first = {name: count for name, count in self._totals.items() if name == "first_frame_us"}
        self._life = life
        self._totals = (
            dict(self._earlier) | {name: count + self._earlier[name] for name, count in latest.items()} | first
        )
        return self._totals


def is_count(name: str) -> bool:
    """Whether a counter only grows, and from zero."""
    return name not in _POSITIONS and not name.endswith(("_us", "_stated_bps"))
