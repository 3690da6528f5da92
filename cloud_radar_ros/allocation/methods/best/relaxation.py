"""P1 (eq. 15) as a linear programme: a mixture of patterns for each target, and shares of blocks for each link.

Columns are generated from the duals when there are too many to load. Both backhaul rules relax to the same rows,
because a share may be left idle.
"""

from dataclasses import dataclass

import highspy
import numpy as np
from numpy.typing import ArrayLike

from cloud_radar_ros.allocation.methods.best.blocks import Classes
from cloud_radar_ros.allocation.methods.best.budget import Budget
from cloud_radar_ros.allocation.methods.best.pricing import ListedPatterns, Prices, SearchedPatterns
from cloud_radar_ros.allocation.methods.best.programme import START_COST, new_highs, run
from cloud_radar_ros.allocation.methods.limits import Limits
from cloud_radar_ros.allocation.objective import Goal, rank, shortfalls, target_costs
from cloud_radar_ros.allocation.plan import FREE, Plan
from cloud_radar_ros.arrays import Flags, Floats, Integers

_MOST_LOADED = 2500  # columns of one kind that are simply all loaded
_DUAL, _PRIMAL = 1, 4  # values of HiGHS's simplex_strategy
_WORTHWHILE = 1e-6  # of a reduced cost
_CONVERGED = 3e-3  # the part of the objective that new columns must promise


@dataclass(frozen=True, eq=False)
class Relaxed:
    """A solution of the relaxation.

    Attributes:
        value: of the goal, as in a Rank.
        counts: [sensor] of its windows, if those are of one size, or else of its blocks.
        weights: [column] of the patterns.
        front: [link, class] blocks owned.
        back: [server, class]
        bit_price: [sensor]
    """

    value: float
    counts: Floats
    weights: Floats
    front: Floats
    back: Floats
    bit_price: Floats


class Relaxation:
    """Minimises one goal, among plans that are as good as `start` in those before it.

    Attributes:
        bound: on the goal, from the solutions without limits on the counts.
        complete: whether all columns are loaded, so that every solution's value is a bound under its limits.
    """

    def __init__(
        self, limits: Limits, classes: tuple[Classes, Classes], listed: ListedPatterns | None, start: Plan, goal: Goal
    ) -> None:
        self._problem = problem = limits.problem
        self._front, self._back = classes
        self._goal, self._held = goal, rank(problem, start)
        self._pricing = listed or SearchedPatterns(limits, start.selection)
        sizes = problem.bits[limits.options]
        self._unit = float(sizes.max(initial=1))
        self.counts_windows = bool(np.all(sizes == self._unit))
        self._scale = START_COST / (self._held.cost if goal == Goal.COST else max(self._held[goal], 1e-300))
        self._offset = float(problem.priority.sum()) if goal == Goal.UNSERVED else 0.0
        self.bound = 0.0
        self._highs = new_highs(
            {"presolve": "off", "simplex_scale_strategy": 0, "simplex_dual_edge_weight_strategy": 1}
        )
        self._add_rows()

        self._targets, self._patterns = np.zeros(0, np.int64), np.zeros((0, problem.sensors), np.int64)
        self._pattern_columns = np.zeros(0, np.int64)
        self._share_columns = np.full(self._front.capacity.shape, -1)
        self._add_fixed_columns(limits)
        self._all_shares = self._share_columns.size <= _MOST_LOADED
        self._add_shares(self._front.capacity > 0 if self._all_shares else self._likely_shares(start))
        self._all_patterns = listed is not None and listed.costs.size <= _MOST_LOADED
        if listed is not None and self._all_patterns:
            most = self._held.cost * (1 + 1e-9) if goal == Goal.COST else np.finfo(float).max
            targets, kinds = np.nonzero(listed.costs <= most)
            self._add_patterns(targets, listed.patterns[kinds], listed.costs[targets, kinds])
        else:
            served = np.flatnonzero(start.selection.any(axis=0))
            self._add_patterns(served, start.selection.T[served], target_costs(problem, start.selection)[served])
        self.complete = self._all_shares and self._all_patterns

    def solve(self, counts: Floats, rounds: int, budget: Budget) -> Relaxed | None:
        """The best solution with counts[least or most, sensor], after so many rounds of new columns at most."""
        for row, least, most in zip(self._count.tolist(), *counts.tolist(), strict=True):
            self._highs.changeRowBounds(row, least, most)
        unlimited = not np.isfinite(counts).any()
        # The primal simplex suits a cold start and new columns; the dual suits new limits.
        self._highs.setOptionValue("simplex_strategy", _PRIMAL if unlimited else _DUAL)
        while True:
            if not self._run():
                return None
            solution, value = self._highs.getSolution(), self._highs.getObjectiveValue()
            values, duals = np.array(solution.col_value), np.array(solution.row_dual)
            if not (rounds or self.complete):
                break
            rounds -= 1
            promised, possible = (0.0, 0.0) if self.complete else self._generate(duals)
            if unlimited:
                self.bound = max(self.bound, (value - possible) / self._scale + self._offset)
            if promised <= _CONVERGED * abs(value) or budget.seconds <= 0:
                break
        # Columns added since the last solve are 0, and so is the column -1 of the shares that were never loaded.
        values = np.concatenate([values, np.zeros(self._highs.getNumCol() - len(values) + 1)])
        return Relaxed(
            value / self._scale + self._offset,
            np.array(solution.row_value)[self._count],
            values[self._pattern_columns],
            values[self._share_columns],
            values[self._back_columns],
            -duals[self._demand],
        )

    def selection(self, relaxed: Relaxed, steps: int) -> Integers:
        """[sensor, target] one pattern per target. Up to `steps` times, one is fixed and the others adapt to it."""
        weights, fixed = relaxed.weights, []
        self._highs.setOptionValue("simplex_strategy", _DUAL)
        for _ in range(steps):
            if not (mixed := np.where(weights < 1 - 1e-6, weights, 0)).max(initial=0) > 1e-6:
                break
            fixed.append(int(self._pattern_columns[mixed.argmax()]))
            self._highs.changeColBounds(fixed[-1], 1, np.inf)
            if not self._run():
                break
            weights = np.array(self._highs.getSolution().col_value)[self._pattern_columns]
        for column in fixed:
            self._highs.changeColBounds(column, 0, np.inf)
        selection = np.zeros((self._problem.sensors, self._problem.targets), np.int64)
        for column in np.argsort(weights, kind="stable")[np.count_nonzero(weights <= 1e-6) :].tolist():
            selection[:, self._targets[column]] = self._patterns[column]
        return selection

    def _run(self) -> bool:
        run(self._highs)
        status, outcomes = self._highs.getModelStatus(), highspy.HighsModelStatus
        if status not in (outcomes.kOptimal, outcomes.kInfeasible):
            self.complete = False  # numerical trouble proves nothing
        return bool(status == outcomes.kOptimal)

    def _add_rows(self) -> None:
        problem, held = self._problem, self._held
        served = (problem.priority.sum() - held.unserved) / problem.priority.max() - 1e-9
        most: list[ArrayLike] = [
            np.ones(problem.targets),  # one pattern for each target
            np.zeros(problem.sensors),  # C1: a sensor's demand, less what its shares carry
            np.full(problem.sensors, np.inf),  # the counts, which `solve` limits
            np.zeros(problem.servers),  # C2: a server's intake, less what it forwards
            self._front.sizes,  # C3, for each class of blocks
            self._back.sizes,
            [held.silenced - problem.sensors],  # the earlier goals, from here on
            [-served if self._goal > Goal.UNSERVED else np.inf],
            [held.shortfall if self._goal > Goal.SHORTFALL else np.inf],
        ]
        upper = np.concatenate(most).astype(float)
        rows = np.split(np.arange(len(upper)), np.cumsum([np.size(part) for part in most[:-1]]))
        self._target, self._demand, self._count, self._server, self._front_class, self._back_class = rows[:6]
        self._carried, self._served, self._shortfall = rows[6:]
        nothing = np.zeros(0, np.int32)
        self._highs.addRows(len(upper), np.full(len(upper), -np.inf), upper, 0, nothing, nothing, np.zeros(0))

    def _add_columns(self, costs: Floats, *terms: tuple[Integers, Floats | float], most: float = np.inf) -> Integers:
        """Each term is (rows, coefficients), which broadcast to [column, entry]."""
        count, first = len(costs), self._highs.getNumCol()
        parts = [np.broadcast_arrays(rows, factors, np.zeros((count, 1)))[:2] for rows, factors in terms]
        rows, factors = (np.concatenate(part, axis=1) for part in zip(*parts, strict=True))
        used = factors != 0
        starts = (np.cumsum(used.sum(axis=1)) - used.sum(axis=1)).astype(np.int32)
        entries = int(used.sum()), starts, rows[used].astype(np.int32), factors[used].astype(float)
        self._highs.addCols(count, costs.astype(np.float64), np.zeros(count), np.full(count, most), *entries)
        return np.arange(first, first + count)

    def _add_fixed_columns(self, limits: Limits) -> None:
        """Reserves, each with one link's overhead; the backhaul; and idle blocks, if blocks are counted."""
        problem, back = self._problem, self._back
        sensors = np.flatnonzero(limits.reachable)[:, None]
        reserve = (problem.reserve_bits + problem.link_overhead_bits * (problem.reserve_bits > 0)) / self._unit
        self._add_columns(
            np.zeros(len(sensors)), (self._demand[sensors], reserve[sensors]), (self._carried, -1), most=1
        )
        servers, kinds = np.indices(back.capacity.shape).reshape(2, -1, 1)
        forwards = self._server[servers], -back.capacity[servers, kinds] / self._unit
        columns = self._add_columns(np.zeros(len(servers)), forwards, (self._back_class[kinds], 1))
        self._back_columns = columns.reshape(back.capacity.shape)
        if not self.counts_windows:
            sensors, kinds = np.indices((problem.sensors, len(self._front_class))).reshape(2, -1, 1)
            if len(sensors) > _MOST_LOADED:  # then no proof is drawn from the counts
                return
            self._add_columns(np.zeros(len(sensors)), (self._count[sensors], 1), (self._front_class[kinds], 1))

    def _likely_shares(self, start: Plan) -> Flags:
        """[link, class] those of the start, and each class's best link."""
        likely = self._front.capacity == self._front.capacity.max(axis=0)
        owned = start.fronthaul != FREE
        likely[start.fronthaul[owned], self._front.of_block[owned]] = True
        return np.asarray(likely & (self._front.capacity > 0))

    def _add_shares(self, shares: Flags) -> None:
        links, kinds = np.argwhere(shares).T[..., None]
        sensors, servers = np.divmod(links, self._problem.servers)
        bits = self._front.capacity[links, kinds] / self._unit
        self._share_columns[shares] = self._add_columns(
            np.zeros(len(links)),
            (self._demand[sensors], -bits),
            (self._count[sensors], float(not self.counts_windows)),
            (self._server[servers], bits),
            (self._front_class[kinds], 1),
        )

    def _add_patterns(self, targets: Integers, patterns: Integers, costs: Floats) -> None:
        problem = self._problem
        bits = problem.bits[np.arange(problem.sensors), targets[:, None], patterns - 1] * (patterns > 0) / self._unit
        shortfall = shortfalls(problem, targets, patterns).astype(float)
        priority = problem.priority[targets]
        columns = self._add_columns(
            {Goal.UNSERVED: -priority, Goal.SHORTFALL: shortfall, Goal.COST: costs}[self._goal] * self._scale,
            (self._target[targets, None], 1),
            (self._demand, bits),
            (self._count, bits * self.counts_windows),
            (self._served, -priority[:, None] / problem.priority.max()),
            (self._shortfall, shortfall[:, None]),
        )
        self._targets, self._patterns = np.append(self._targets, targets), np.vstack([self._patterns, patterns])
        self._pattern_columns = np.append(self._pattern_columns, columns)

    def _generate(self, duals: Floats) -> tuple[float, float]:
        """Add columns. Returns how far they might lower the objective, and how far any columns could (Lagrange)."""
        problem, fees = self._problem, -duals
        promised = possible = 0.0
        if not self._all_shares:
            per_bit = (fees[self._server] - fees[self._demand, None]).reshape(-1, 1) / self._unit
            reduced = self._front.capacity * per_bit + fees[self._front_class]
            if not self.counts_windows:
                reduced += fees[self._count].repeat(problem.servers)[:, None]
            promised = possible = -float(reduced.min(axis=0, initial=0) @ self._front.sizes)
            by_sensor = reduced.reshape(problem.sensors, -1)
            bar = np.partition(by_sensor, few := min(3, by_sensor.shape[1] - 1), axis=1)[:, few]
            best = (reduced == reduced.min(axis=0)) | (by_sensor <= bar[:, None]).reshape(reduced.shape)
            self._add_shares(best & (reduced < -_WORTHWHILE) & (self._share_columns < 0))
        if not self._all_patterns:
            per_priority = fees[self._served] / problem.priority.max() + self._scale * (self._goal == Goal.UNSERVED)
            prices = Prices(
                bit=(fees[self._demand] + fees[self._count] * self.counts_windows) / self._unit,
                served=fees[self._target] - per_priority * problem.priority,
                shortfall=max(fees[self._shortfall].item(), 0) + self._scale * (self._goal == Goal.SHORTFALL),
                cost=self._scale * (self._goal == Goal.COST),
            )
            priced = self._pricing.priced(prices)
            new = np.flatnonzero(priced.reduced < -_WORTHWHILE)
            self._add_patterns(new, priced.patterns[new], priced.costs[new])
            promised -= float(priced.reduced[new].sum())
            possible -= float(np.minimum(priced.floor, 0).sum())
        return promised, possible
