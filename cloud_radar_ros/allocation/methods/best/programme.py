"""A mixed-integer linear programme written with arrays, and HiGHS to solve it."""

from dataclasses import dataclass

import highspy
import numpy as np
from numpy.typing import ArrayLike

from cloud_radar_ros.arrays import Floats, Integers

START_COST = 1e3  # CRLBs near 1e-8 would vanish in the tolerances, so a search's start is scaled to cost this
_OPTIONS: dict[str, bool | int | float | str] = {
    "mip_rel_gap": 1e-7,
    "mip_abs_gap": 0.0,
    "mip_feasibility_tolerance": 1e-7,
}
# Cuts and restarts at the root pay in a proof, but would use up a short search before it improves on its start.
# Releases of HiGHS that do not know one of these options ignore it.
_SHORT_S, _SHORT_NODES = 1.0, 1000
_SHORT_OPTIONS: dict[str, bool | int | float | str] = {
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pool_soft_limit": 1,
    "mip_lp_age_limit": 1,
    "mip_pscost_minreliable": 0,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
}


def new_highs(options: dict[str, bool | int | float | str]) -> highspy.Highs:
    highs = highspy.Highs()
    for name, value in ({"output_flag": False, "threads": 1} | options).items():
        highs.setOptionValue(name, value)
    return highs


def run(highs: highspy.Highs) -> None:
    if highs.run() == highspy.HighsStatus.kError:
        # HiGHS refuses to run while it keeps a pool of another size, from an earlier user in this process.
        highs.resetGlobalScheduler(True)
        highs.run()


@dataclass(frozen=True, eq=False)
class Solution:
    """The best values[variable] found, if any, a lower bound on the objective, and the nodes searched."""

    values: Floats | None
    bound: float
    nodes: int


class Programme:
    """Variables, which are never negative, are known by their indices. Each has a start, from a feasible point."""

    def __init__(self) -> None:
        self._size = 0
        self._variables: list[Floats] = []  # each [start, most, cost, integer][variable]
        self._rows: list[tuple[Integers, Floats, float, float]] = []

    def variables(self, start: ArrayLike, most: ArrayLike, *, cost: ArrayLike = 0.0, integer: bool = True) -> Integers:
        """New variables in the shape of `start`."""
        columns = np.array(np.broadcast_arrays(start, most, cost, integer), np.float64)
        self._variables.append(columns.reshape(4, -1))
        first, self._size = self._size, self._size + columns[0].size
        return np.arange(first, self._size).reshape(columns.shape[1:])

    def require(self, *terms: tuple[ArrayLike, ArrayLike], least: float = -np.inf, most: float = np.inf) -> None:
        """Bound the sum of all (coefficients, variables), in which no variable may appear twice."""
        variables = np.concatenate([np.ravel(indices) for _, indices in terms])
        factors = np.concatenate([np.full(np.shape(indices), factor, float).ravel() for factor, indices in terms])
        self._rows.append((variables[factors != 0], factors[factors != 0], least, most))

    def minimise(self, seconds: float, nodes: float) -> Solution:
        highs = new_highs(_OPTIONS | _SHORT_OPTIONS if seconds < _SHORT_S or nodes < _SHORT_NODES else _OPTIONS)
        highs.setOptionValue("time_limit", max(seconds, 0.0))
        highs.setOptionValue("mip_max_nodes", int(min(nodes, highspy.kHighsIInf)))
        self._load(highs)
        run(highs)
        info, solution, status = highs.getInfo(), highs.getSolution(), highs.getModelStatus()
        outcomes = highspy.HighsModelStatus
        # The start is feasible, so any other status is numerical trouble, and its bound is not to be trusted.
        sound = status in (outcomes.kOptimal, outcomes.kTimeLimit, outcomes.kSolutionLimit)
        return Solution(
            values=np.array(solution.col_value) if solution.value_valid else None,
            bound=info.mip_dual_bound if sound and info.valid else -np.inf,
            nodes=max(info.mip_node_count, 0),
        )

    def _load(self, highs: highspy.Highs) -> None:
        start, most, cost, integer = np.concatenate(self._variables, axis=1)
        variables, factors, row_least, row_most = zip(*self._rows, strict=True)
        everything = np.arange(self._size, dtype=np.int32)
        highs.addVars(self._size, np.zeros(self._size), most)
        highs.changeColsCost(self._size, everything, cost)
        highs.changeColsIntegrality(self._size, everything, integer.astype(np.uint8))
        edges = np.cumsum([0, *map(len, variables)], dtype=np.int32)
        indices, values = np.concatenate(variables).astype(np.int32), np.concatenate(factors)
        highs.addRows(len(variables), np.array(row_least), np.array(row_most), len(values), edges[:-1], indices, values)
        solution = highspy.HighsSolution()
        solution.col_value = start.tolist()
        highs.setSolution(solution)
