"""From a rounded relaxation, which often breaks C1 or C2, to a feasible plan that keeps what it can of it."""

from dataclasses import replace

import numpy as np

from cloud_radar_ros.allocation.methods.limits import Limits
from cloud_radar_ros.allocation.methods.packing import Packing
from cloud_radar_ros.allocation.methods.routing import trimmed
from cloud_radar_ros.allocation.objective import pattern_costs, rank, target_costs
from cloud_radar_ros.allocation.plan import FREE, Plan
from cloud_radar_ros.allocation.problem import Problem
from cloud_radar_ros.arrays import Floats, Integers


def repair_only(
    problem: Problem, *, time_limit_s: float | None = None, work_limit: int | None = None, previous: Plan | None = None
) -> Plan:
    """The repair as a method of its own: a greedy packing, with no relaxation to start from."""
    return repair(problem, every_window(problem))


def every_window(problem: Problem) -> Plan:
    """The most useful option of every view, and no blocks: where Algorithm 1 starts."""
    costs = np.where(Limits.of(problem).options, single_view_costs(problem), np.inf)
    selection = (costs.argmin(axis=2) + 1) * np.isfinite(costs).any(axis=2)
    fronthaul, backhaul = np.full(problem.fronthaul_band.blocks, FREE), np.full(problem.backhaul.shape[1], FREE)
    return Plan(selection, fronthaul, backhaul, np.zeros((problem.sensors, problem.servers), np.int64))


def repair(problem: Problem, rounded: Plan) -> Plan:
    """Carry the reserves, then the rounded windows that fit, the most useful first. The rounded flow is ignored.

    A window that rounding did not choose is added only for a target that would have too few views without it.
    """
    limits = Limits.of(problem)
    alone = np.where(limits.options, single_view_costs(problem), np.inf)
    chosen = np.where(problem.chosen(rounded.selection), alone, np.inf)
    draft = _Draft(problem, limits, rounded)
    wanted = rounded.selection * np.isfinite(chosen).any(axis=2)
    if wanted.any(axis=0).sum() == np.isfinite(limits.costs).sum():  # or else the lost targets must choose first
        draft.take(wanted)
    for views in (1, problem.min_views):
        draft.add_missing_views(chosen, views)
        draft.add_missing_views(alone, views)
    draft.add_by_gain(wanted)
    return finished(problem, draft.packing.plan(draft.selection))


def finished(problem: Problem, plan: Plan) -> Plan:
    """A heuristic's plan without idle blocks, with its objective and the all-sensor bound."""
    limits = Limits.of(problem)
    served = int(np.isfinite(target_costs(problem, plan.selection)).sum())
    reached = rank(problem, plan)
    bound = min(float(np.sort(limits.costs)[:served].sum()), reached.cost)
    seen = int(np.isfinite(limits.costs).sum())
    complete = served == seen and not reached.shortfall and reached.silenced == (~limits.reachable).sum()
    optimal = bool(complete and reached.cost <= bound * (1 + 1e-9))
    return replace(trimmed(problem, plan), objective=reached.cost, lower_bound=bound, optimal=optimal)


def single_view_costs(problem: Problem) -> Floats:
    """[sensor, target, option] a target's cost if that were its only window."""
    patterns = np.kron(np.eye(problem.sensors, dtype=np.int64), np.arange(1, problem.options + 1)[:, None])
    costs = np.empty(problem.bits.shape)
    for target in range(problem.targets):
        costs[:, target] = pattern_costs(problem, target, patterns).reshape(problem.sensors, problem.options)
    return costs


class _Draft:
    """A feasible plan that starts with the reserves and only grows."""

    def __init__(self, problem: Problem, limits: Limits, rounded: Plan) -> None:
        self.problem = problem
        self.packing = empty = Packing(problem)
        self.starts = [start for start in (empty.on_blocks_of(rounded), empty) if start is not None]
        self.selection: Integers = np.zeros((problem.sensors, problem.targets), np.int64)
        self.demand: Integers = np.zeros(problem.sensors, np.int64)
        self.refused = np.full(problem.sensors, np.inf)  # the least demand of each sensor that did not fit
        for sensor in np.argsort(problem.reserve_bits, kind="stable").tolist():
            if limits.reachable[sensor]:
                self._carry(sensor, int(problem.reserve_bits[sensor]))

    def take(self, selection: Integers) -> None:
        """All these windows at once, if they fit."""
        sending = selection.any(axis=1) | (self.demand > 0)
        if self._repack(self.problem.window_bits(selection) + self.problem.reserve_bits * sending):
            self.selection = selection.copy()

    def add_missing_views(self, costs: Floats, views: Integers | int) -> None:
        """Of the windows with finite costs[sensor, target, option], add the best to targets with too few views."""
        wanted = np.broadcast_to(views, self.problem.targets)
        for target in np.lexsort((costs.min(axis=(0, 2)), -self.problem.priority)).tolist():
            offers = costs[:, target]
            for window in np.argsort(offers, axis=None, kind="stable")[: np.isfinite(offers).sum()].tolist():
                sensor, option = divmod(window, self.problem.options)
                if np.count_nonzero(self.selection[:, target]) < wanted[target] and not self.selection[sensor, target]:
                    self._add(sensor, target, option + 1)

    def add_by_gain(self, wanted: Integers) -> None:
        """Add the windows of wanted[sensor, target] that fit, always the one that lowers the cost most."""
        costs = target_costs(self.problem, self.selection)
        sensors, targets = np.nonzero((wanted > 0) & (self.selection == 0) & np.isfinite(costs))
        gain = np.zeros(len(sensors))
        stale = np.ones(len(sensors), bool)
        for _ in sensors:
            patterns = self.selection.T[targets[stale]]
            before = pattern_costs(self.problem, targets[stale], patterns)
            patterns[np.arange(len(patterns)), sensors[stale]] = wanted[sensors[stale], targets[stale]]
            gain[stale] = before - pattern_costs(self.problem, targets[stale], patterns)
            best = gain.argmax()
            self._add(int(sensors[best]), int(targets[best]), int(wanted[sensors[best], targets[best]]))
            gain[best] = -np.inf
            stale = (targets == targets[best]) & (gain > -np.inf)

    def _add(self, sensor: int, target: int, option: int) -> None:
        sent = self.demand[sensor] or self.problem.reserve_bits[sensor]
        if self._carry(sensor, int(sent + self.problem.bits[sensor, target, option - 1])):
            self.selection[sensor, target] = option

    def _carry(self, sensor: int, bits: int) -> bool:
        """Raise a sensor's demand to so many bits: on free blocks, or else by packing everything afresh."""
        if bits >= self.refused[sensor]:
            return False
        demand = self.demand.copy()
        demand[sensor] = bits
        if (packing := self.packing.carrying(sensor, bits - int(self.demand[sensor]))) is not None:
            self.packing, self.demand = packing, demand
        elif not self._repack(demand):
            self.refused[sensor] = bits
            return False
        return True

    def _repack(self, demand: Integers) -> bool:
        for start in self.starts:
            if (packing := start.carrying_all(demand)) is not None:
                self.packing, self.demand = packing, demand
                return True
        return False
