"""The field's standard measures, from distances [truth, track] in metres."""

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats, Integers

_KEEPING_BONUS = 2.0  # in gates: more than two bodies could gain by swapping their tracks


class Gospa(NamedTuple):
    """The three parts of GOSPA, whose sum is the metric."""

    localisation_m: float
    missed_m: float
    false_m: float


def match(distance_m: Floats, gate_m: Floats, paired_before: Flags) -> dict[int, int]:
    """A column for as many rows as possible, each within the row's gate.

    As in CLEAR MOT (Bernardin and Stiefelhagen, 2008), an earlier pair stays even if another track has come nearer.
    """
    within = distance_m < gate_m[:, None]
    unpaired_cost = (1 + _KEEPING_BONUS) * (len(gate_m) + 1)
    cost = np.where(within, distance_m / gate_m[:, None] - _KEEPING_BONUS * paired_before, unpaired_cost)
    return {int(row): int(column) for row, column in zip(*_cheapest(cost), strict=True) if within[row, column]}


def gospa(distance_m: Floats, cutoff_m: float) -> Gospa:
    """With p = 1 and α = 2 (Rahmathullah, García-Fernández and Svensson, 2017)."""
    errors_m = distance_m[_cheapest(np.minimum(distance_m, cutoff_m))]
    errors_m = errors_m[errors_m < cutoff_m]
    missed, false = (count - len(errors_m) for count in distance_m.shape)
    return Gospa(float(errors_m.sum()), missed * cutoff_m / 2, false * cutoff_m / 2)


class IdentityCounts:
    """Counts the frames that each true body spends near each track, so it grows with the number of tracks."""

    def __init__(self) -> None:
        self._together: Counter[tuple[str, Hashable]] = Counter()
        self._sightings = 0

    def add(self, names: Sequence[str], ids: Sequence[Hashable], near: Flags) -> None:
        self._together.update((names[row], ids[column]) for row, column in np.argwhere(near))
        self._sightings += len(names) + len(ids)

    def idf1(self) -> float | None:
        """With one track for each body, the best over the whole run (Ristani et al., 2016)."""
        rows = {name: row for row, name in enumerate({name for name, _ in self._together})}
        columns = {track: column for column, track in enumerate({track for _, track in self._together})}
        frames = np.zeros((len(rows), len(columns)))
        for (name, track), count in self._together.items():
            frames[rows[name], columns[track]] = count
        return 2 * float(frames[_cheapest(-frames)].sum()) / self._sightings if self._sightings else None


def _cheapest(cost: Floats) -> tuple[Integers, Integers]:
    from scipy.optimize import linear_sum_assignment  # not before `run` has forked its nodes, which would all hold it

    return linear_sum_assignment(cost)
