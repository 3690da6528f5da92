"""Where targets and robots went, thinned as it grows."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from math import dist, floor

import numpy as np

Place = tuple[float, float]

MOST_POINTS = 6000
TILE_M = 0.25
_STEP_M = 0.1  # between the points of a trail, at the least
_BREAK_S = 1.5  # without a place; what went between is not known
_LONGEST = 200  # points. Trails are sampled whole, so one that lasts all day must come in pieces


@dataclass
class Trail:
    """`kind` is the last that was known of it."""

    places: list[Place]
    kind: str
    seen_s: float
    lot: float


class Trails:
    """Of a long recording, a random `share` is `kept`."""

    def __init__(self) -> None:
        self.kept: list[Trail] = []
        self.share = 1.0
        self._open: dict[Hashable, Trail] = {}
        self._points, self._lots = 0, np.random.default_rng(0)

    def add(self, time_s: float, places: dict[Hashable, tuple[Place, str]]) -> None:
        """Each one's place and kind."""
        self._open = {key: trail for key, trail in self._open.items() if abs(time_s - trail.seen_s) < _BREAK_S}
        for key, (place, kind) in places.items():
            trail = self._open.get(key)
            if not trail or len(trail.places) == _LONGEST:
                start, known = (trail.places[-1], trail.kind) if trail else (place, kind)
                trail = self._open[key] = Trail([start], known, time_s, self._lots.random())
                self.kept += [trail] * (trail.lot < self.share)
                self._points += trail.lot < self.share
            if dist(place, trail.places[-1]) >= _STEP_M:
                trail.places.append(place)
                self._points += trail.lot < self.share
            trail.seen_s, trail.kind = time_s, trail.kind if kind == "unknown" else kind
        while self._points > MOST_POINTS:
            self.share *= 0.75
            self.kept = [trail for trail in self.kept if trail.lot < self.share]
            self._points = sum(len(trail.places) for trail in self.kept)


class Dwell:
    """The seconds that people spent on each tile of the floor.

    Attributes:
        seconds: by column and row, which count from the origin.
    """

    def __init__(self) -> None:
        self.seconds: defaultdict[tuple[int, int], float] = defaultdict(float)

    def add(self, place: Place, seconds: float) -> None:
        self.seconds[floor(place[0] / TILE_M), floor(place[1] / TILE_M)] += seconds
