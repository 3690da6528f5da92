"""What no plan can beat, known without a search."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cloud_radar_ros.allocation.objective import (
    Goal,
    Rank,
    crlb,
    fisher_matrices,
    richest_selection,
    summed_priority,
    useful_options,
)
from cloud_radar_ros.allocation.problem import Problem
from cloud_radar_ros.arrays import Flags, Floats, Integers


@dataclass(frozen=True, eq=False)
class Limits:
    """What would be possible if every sensor had the network to itself.

    Attributes:
        reachable: [sensor] whether its reserve could be carried.
        options: [sensor, target, option] the windows that are useful, and could be carried beside the reserve.
        richest: [sensor, target] the selection of the best of those.
        costs: [target] no selection costs less; infinite if there is no window.
    """

    problem: Problem
    reachable: Flags
    options: Flags
    richest: Integers
    costs: Floats

    @classmethod
    def of(cls, problem: Problem) -> "Limits":
        paths = np.minimum(problem.fronthaul_band.totals, problem.backhaul.sum(axis=1))
        room = np.maximum(paths - problem.link_overhead_bits, 0).sum(axis=1) - problem.reserve_bits
        options = useful_options(problem) & (problem.bits <= room[:, None, None])
        richest = richest_selection(problem, options)
        return cls(problem, room >= 0, options, richest, _least_costs(problem, options, richest))

    @cached_property
    def best(self) -> Rank:
        """The rank if all could be had at once."""
        seen = np.isfinite(self.costs)
        lacking = np.maximum(self.problem.min_views - self.options.any(axis=2).sum(axis=0), 0)
        unserved = summed_priority(self.problem, ~seen)
        return Rank(int((~self.reachable).sum()), unserved, int(lacking[seen].sum()), float(self.costs[seen].sum()))

    def least(self, goal: Goal, held: Rank) -> float:
        """A bound on the goal, for plans that serve as much priority as `held`."""
        if goal <= Goal.UNSERVED or held.unserved == self.best.unserved:
            return self.best[goal]
        if goal == Goal.SHORTFALL:
            return 0
        priority = np.sort(self.problem.priority)
        spared = np.count_nonzero(np.cumsum(priority) <= held.unserved * (1 + 1e-9))
        return float(np.sort(self.costs)[: len(priority) - spared].sum())


def _least_costs(problem: Problem, options: Flags, richest: Integers) -> Floats:
    """[target] the all-sensor bound. Where another option informs more in some direction, that excess is added."""
    windows, prior = fisher_matrices(problem)
    windows = windows * options[..., None, None]
    ceiling = np.take_along_axis(windows, np.maximum(richest - 1, 0)[..., None, None, None], axis=2)[:, :, 0]
    if problem.geometry is not None and problem.options > 1:
        for option in range(problem.options):
            values, vectors = np.linalg.eigh(windows[:, :, option] - ceiling)
            ceiling = ceiling + (vectors * np.maximum(values, 0)[..., None, :]) @ vectors.swapaxes(-1, -2)
    costs = problem.priority * crlb((prior + ceiling.sum(axis=0)).transpose(1, 2, 0))
    return np.where(richest.any(axis=0), costs, np.inf)
