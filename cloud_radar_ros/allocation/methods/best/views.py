"""A selection, and what each change of a single view would make of it."""

import numpy as np

from cloud_radar_ros.allocation.objective import crlb, fisher_matrices
from cloud_radar_ros.allocation.problem import Problem
from cloud_radar_ros.arrays import Flags, Floats, Integers

_PRECEDENCE = 1e6  # how far a goal outweighs the next, when changes are put in order


class Views:
    """Tables have the axes [sensor, target, choice], where choice 0 is no window and the others are the options.

    Attributes:
        selection: [sensor, target]
        offered: the choices that may be made.
        bits: the size of each.
        fisher: [k, k, sensor, target, choice] its information.
    """

    def __init__(self, problem: Problem, options: Flags, selection: Integers) -> None:
        self._problem = problem
        self.selection = selection.copy()
        self.offered = np.insert(options, 0, True, axis=2)
        self.bits = np.insert(problem.bits, 0, 0, axis=2)
        windows, prior = fisher_matrices(problem)
        self.fisher = np.insert((windows * options[..., None, None]).transpose(3, 4, 0, 1, 2), 0, 0, axis=4)
        self.prior = prior.transpose(1, 2, 0)
        self._costs = np.zeros(self.bits.shape)
        self._counts = np.zeros(self.bits.shape, np.int64)
        self._stale = np.ones(problem.targets, bool)
        self._grid = np.arange(problem.sensors)[:, None], np.arange(problem.targets)

    def choose(self, sensor: int | Integers, target: int | Integers, choice: int | Integers) -> None:
        self.selection[sensor, target] = choice
        self._stale[target] = True

    def now(self, table: Floats | Integers) -> Floats:
        """[sensor, target, 1] the entries of a table that are selected."""
        return np.asarray(table[(*self._grid, self.selection)][..., None], float)

    def outcomes(self) -> tuple[Floats, Integers]:
        """Tables of the target's cost (0 if it is not served) and its number of views, after that one change."""
        if len(targets := np.flatnonzero(self._stale)):
            selection = self.selection[:, targets]
            sent = self.fisher[:, :, self._grid[0], targets, selection]
            # Summed without each sensor in turn: subtracting a strong view would leave only rounding errors.
            others = (1 - np.eye(len(selection))) @ sent + self.prior[:, :, None, targets]
            views = (selection > 0).sum(axis=0) - (selection > 0)
            counts = views[..., None] + (self.offered[:, targets] & (self.bits[:, targets] > 0))
            costs = crlb(others[..., None] + self.fisher[:, :, :, targets]) * self._problem.priority[targets, None]
            self._costs[:, targets], self._counts[:, targets] = np.where(counts > 0, costs, 0), counts
            self._stale[:] = False
        return self._costs, self._counts

    def gains(self) -> Floats:
        """A table of what each change gains, with the goals folded into one number."""
        problem = self._problem
        costs, counts = self.outcomes()
        weight = _PRECEDENCE * problem.priority / problem.priority.min(initial=np.inf)
        cover = np.minimum(counts, problem.min_views[:, None]) + (counts > 0) * weight[:, None]
        return (cover - self.now(cover)) * _PRECEDENCE + (self.now(costs) - costs) / (costs.max(initial=0) or 1)

    def extra_bits(self) -> Floats:
        """A table of what each change adds to the sensor's windows."""
        return self.bits - self.now(self.bits)
