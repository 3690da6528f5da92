"""The one scorer, behind `score`, a simulated run's summary and the studies: add each frame, then read the figures."""

from cmath import isnan
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import astuple, dataclass
from enum import Enum, auto
from math import nan, sqrt
from typing import NamedTuple

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats
from cloud_radar_ros.scoring.measures import Gospa, IdentityCounts, gospa, match

UNKNOWN = complex(nan, nan)


class Demand(Enum):
    """What is asked of the tracker about a true body. A track on any of them is not false."""

    DUE = auto()
    NEW = auto()
    """It need not be held yet. The standard measures, which know no grace, count it all the same."""
    OPTIONAL = auto()
    """No figure counts it, or its track."""


class Track(NamedTuple):
    """A confirmed target in one frame."""

    id: Hashable
    place: complex
    velocity: complex = UNKNOWN
    kind: str = "unknown"


class TrueBody(NamedTuple):
    """A true body in one frame. If its place is unknown, any track will do for it.

    Attributes:
        reach_m: widens its gate to this, as half its length does for a vehicle.
    """

    name: str
    place: complex
    velocity: complex = UNKNOWN
    kind: str = "unknown"
    reach_m: float = 0.0
    demand: Demand = Demand.DUE


@dataclass
class Tally:
    """Totals over the frames, for one true body or for all. A figure that nothing was measured for is None."""

    present: int = 0
    matched: int = 0
    due: int = 0
    due_and_matched: int = 0
    id_switches: int = 0
    with_place: int = 0
    error_sum_m: complex = 0j
    position_squares: float = 0.0
    with_velocity: int = 0
    velocity_squares: float = 0.0
    with_kind: int = 0
    same_kind: int = 0

    def add(self, body: TrueBody, track: Track | None) -> None:
        self.present += 1
        self.due += body.demand is Demand.DUE
        if track is None:
            return
        self.matched += 1
        self.due_and_matched += body.demand is Demand.DUE
        if not isnan(error_m := track.place - body.place):
            self.with_place += 1
            self.error_sum_m += error_m
            self.position_squares += abs(error_m) ** 2
        if not isnan(error_mps := track.velocity - body.velocity):
            self.with_velocity += 1
            self.velocity_squares += abs(error_mps) ** 2
        if body.kind != "unknown":
            self.with_kind += 1
            self.same_kind += track.kind == body.kind

    @property
    def held(self) -> float | None:
        return _quotient(self.due_and_matched, self.due)

    @property
    def position_rmse_m(self) -> float | None:
        return sqrt(self.position_squares / self.with_place) if self.with_place else None

    @property
    def position_bias_m(self) -> complex | None:
        return self.error_sum_m / self.with_place if self.with_place else None

    @property
    def velocity_rmse_mps(self) -> float | None:
        return sqrt(self.velocity_squares / self.with_velocity) if self.with_velocity else None

    @property
    def kind_right(self) -> float | None:
        return _quotient(self.same_kind, self.with_kind)


class Scorer:
    """Keeps totals for each true body only, so a run may last for ever, unless it is given `identities` to fill."""

    def __init__(self, gate_m: float, identities: IdentityCounts | None = None) -> None:
        self.gate_m, self._identities = gate_m, identities
        self.frames = 0
        self.bodies: defaultdict[str, Tally] = defaultdict(Tally)
        self._last_ids: dict[str, Hashable] = {}
        self._false = self._right = 0
        self._gospa_sums_m = np.zeros(len(Gospa._fields))

    def add(self, truth: Sequence[TrueBody], tracks: Sequence[Track], excused: Flags | None = None) -> dict[int, int]:
        """Returns the index of its track by that of each matched body. Excused tracks are not false if left over."""
        distance_m = distances_m([body.place for body in truth], [track.place for track in tracks])
        gate_m = np.array([max(self.gate_m, body.reach_m) for body in truth])
        before = [[self._last_ids.get(body.name) == track.id for track in tracks] for body in truth]
        unplaced = np.isnan(distance_m)  # such a body takes the track that the others need least
        nearly_gate_m = np.nextafter(gate_m, 0)[:, None]
        pairs = match(np.where(unplaced, nearly_gate_m, distance_m), gate_m, np.reshape(before, distance_m.shape))

        rows = [row for row, body in enumerate(truth) if body.demand is not Demand.OPTIONAL]
        for row in rows:
            self._tally(truth[row], tracks[pairs[row]] if row in pairs else None)
        left_over = set(range(len(tracks))) - set(pairs.values())
        false = [column for column in left_over if excused is None or not excused[column]]
        self.frames += 1
        self._false += len(false)
        self._right += not false and all(row in pairs for row in rows if truth[row].demand is Demand.DUE)

        columns = [pairs[row] for row in rows if row in pairs] + false
        counted_m = np.where(unplaced, 0.0, distance_m)[rows][:, columns]
        self._gospa_sums_m += gospa(counted_m, self.gate_m)
        if self._identities is not None:
            names, ids = [truth[row].name for row in rows], [tracks[column].id for column in columns]
            self._identities.add(names, ids, counted_m < gate_m[rows, None])
        return pairs

    def forget(self, name: str) -> None:
        """If this body comes back, its new track is no switch."""
        self._last_ids.pop(name, None)

    @property
    def total(self) -> Tally:
        return Tally(*map(sum, zip(*map(astuple, self.bodies.values()), strict=True)))

    @property
    def false_per_frame(self) -> float | None:
        return _quotient(self._false, self.frames)

    @property
    def frames_right(self) -> float | None:
        """The share of frames that hold all who are due, and nothing false."""
        return _quotient(self._right, self.frames)

    @property
    def gospa(self) -> Gospa | None:
        """The mean over the frames, with the gate as its cut-off."""
        return Gospa(*(self._gospa_sums_m / self.frames).tolist()) if self.frames else None

    @property
    def mota(self) -> float | None:
        total = self.total
        return _quotient(total.matched - self._false - total.id_switches, total.present)

    def _tally(self, body: TrueBody, track: Track | None) -> None:
        tally = self.bodies[body.name]
        tally.add(body, track)
        if track is not None:
            tally.id_switches += self._last_ids.get(body.name, track.id) != track.id
            self._last_ids[body.name] = track.id


def distances_m(true_places: Sequence[complex], places: Sequence[complex]) -> Floats:
    """[truth, track]"""
    return np.abs(np.array(true_places, complex)[:, None] - np.array(places, complex))


def _quotient(numerator: float, denominator: float) -> float | None:
    return numerator / denominator if denominator else None
