"""What every study has in common: a grid of cases, a measurement for each, and a chart of the results."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from cloud_radar_ros.display.plots import Chart, Curve


class Case(NamedTuple):
    """One trial of one method at one point of a study's axis. It decides the result completely."""

    method: str
    sensors: int
    point: float
    seed: int
    work_limit: int


Measures = Mapping[str, float]
Results = Mapping[Case, Measures]


@dataclass(frozen=True)
class Study:
    """An experiment, with the grid that it runs on unless told otherwise.

    Attributes:
        axis: the CSV column of `Case.point`.
        limits: the least and the greatest point allowed.
        columns: the names of what `measure` returns.
        measure: runs in other processes, so it must be a function of a module.
        rivals: the methods that `measure` knows besides allocators.
    """

    name: str
    purpose: str
    axis: str
    limits: tuple[float, float]
    points: tuple[float, ...]
    methods: tuple[str, ...]
    sensors: tuple[int, ...]
    trials: int
    work_limit: int
    columns: tuple[str, ...]
    measure: Callable[[Case], Measures]
    chart: Callable[[Results], Chart]
    rivals: tuple[str, ...] = ()

    def cases(self, first_seed: int = 0) -> list[Case]:
        """Trial by trial, so that an interrupted sweep has covered the whole grid evenly."""
        grid = product(range(first_seed, first_seed + self.trials), self.methods, self.sensors, self.points)
        cases = (Case(method, sensors, point, seed, self.work_limit) for seed, method, sensors, point in grid)
        return list(dict.fromkeys(cases))


def curves(results: Results, statistic: Callable[[Sequence[Measures]], float]) -> list[Curve]:
    """For each method and number of sensors, a statistic of the trials at each point."""
    trials: dict[tuple[str, int], dict[float, list[Measures]]] = defaultdict(lambda: defaultdict(list))
    for case, measures in results.items():
        trials[case.method, case.sensors][case.point].append(measures)
    return [
        Curve(method, f"{sensors} sensors", {point: statistic(points[point]) for point in sorted(points)})
        for (method, sensors), points in sorted(trials.items())
    ]


def column(trials: Iterable[Measures], name: str) -> list[float]:
    return [trial[name] for trial in trials]


def trial_count(results: Results) -> str:
    """How many trials stand behind each point, in words."""
    seeds: dict[tuple[str, int, float], int] = defaultdict(int)
    for case in results:
        seeds[case.method, case.sensors, case.point] += 1
    least, most = min(seeds.values()), max(seeds.values())
    return f"{least} to {most} trials" if least < most else f"{most} trial{'s' * (most > 1)}"
