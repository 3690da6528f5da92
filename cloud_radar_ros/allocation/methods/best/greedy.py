"""Feasible plans in milliseconds: the start of the search, and the last touch to each plan that it finds."""

from collections.abc import Iterator

import numpy as np

from cloud_radar_ros.allocation.methods.best.budget import Budget
from cloud_radar_ros.allocation.methods.best.views import Views
from cloud_radar_ros.allocation.methods.limits import Limits
from cloud_radar_ros.allocation.methods.packing import Packing
from cloud_radar_ros.allocation.objective import carried, rank
from cloud_radar_ros.allocation.plan import Plan
from cloud_radar_ros.allocation.problem import Problem
from cloud_radar_ros.arrays import Floats, Integers

_BATCH = 0.4  # changes to different targets are made together if they are worth this part of the best


def greedy_plans(limits: Limits, empty: Packing, previous: Plan | None, budget: Budget) -> Iterator[Plan]:
    """At least one plan, the likeliest first. The caller stops asking when time is up."""
    problem = limits.problem
    if previous is not None and (draft := _resumed(limits, empty, previous)) is not None:
        yield draft.completed(budget)
    nothing = np.zeros((problem.sensors, problem.targets), np.int64)
    yield (plan := _Draft(limits, empty, nothing).completed(budget))
    if rank(problem, plan)[:3] > limits.best[:3]:
        yield _Draft(limits, empty, nothing).completed(budget, thrifty=True)


def filled(limits: Limits, empty: Packing, plan: Plan, budget: Budget) -> Plan:
    """The plan, and whatever else fits beside it."""
    return _Draft(limits, empty.holding(plan), plan.selection).completed(budget)


def payloads(problem: Problem, plan: Plan, selection: Integers) -> Integers:
    """[sensor] bits of the selection's windows, and of the reserves that the plan carries."""
    return problem.window_bits(selection) + problem.reserve_bits * (carried(problem, plan) | selection.any(axis=1))


def _resumed(limits: Limits, empty: Packing, plan: Plan) -> "_Draft | None":
    """An earlier plan's windows, on its blocks too if they still suffice."""
    problem = limits.problem
    if plan.selection.shape != (problem.sensors, problem.targets) or len(plan.flow) != problem.sensors:
        return None
    selection = plan.selection * (problem.chosen(plan.selection) * limits.options).any(axis=2)
    for start in (empty.on_blocks_of(plan), empty):
        if start is not None and (packing := start.carrying_all(payloads(problem, plan, selection))) is not None:
            return _Draft(limits, packing, selection)
    return None


class _Draft:
    """A feasible plan that only grows."""

    def __init__(self, limits: Limits, packing: Packing, selection: Integers) -> None:
        self.problem = problem = limits.problem
        self.limits, self.packing = limits, packing
        self.views = Views(problem, limits.options, selection)
        self.silent = packing.plan(selection).flow.sum(axis=1) == 0
        self.refused = np.full(problem.sensors, np.inf)  # the smallest request of each sensor that did not fit
        front, back = problem.fronthaul_band.totals, problem.backhaul.sum(axis=1)
        self.bit_price = (1 / np.maximum(front, 1) + 1 / np.maximum(back, 1)).min(axis=1)

    def completed(self, budget: Budget, *, thrifty: bool = False) -> Plan:
        for sensor in np.argsort(self.problem.reserve_bits * self.bit_price, kind="stable").tolist():
            if self.limits.reachable[sensor] and self.silent[sensor] and self.problem.reserve_bits[sensor]:
                self._request(sensor, 0)
        self._serve_targets(thrifty=thrifty)
        while self._add_views() and budget.seconds > 0:
            pass
        return self.packing.plan(self.views.selection)

    def _serve_targets(self, *, thrifty: bool) -> None:
        """One view for each target: the cheapest to carry if thrifty, or else the best for its price."""
        if not (unserved := self.views.selection.sum(axis=0) == 0).any():
            return
        price = self._prices()
        if not thrifty:
            price *= np.maximum(self.views.outcomes()[0] / self.problem.priority[:, None], np.finfo(float).tiny)
        price /= self.problem.priority[:, None]
        price[:, ~unserved] = np.inf
        for index in np.argsort(price, axis=None, kind="stable")[: np.isfinite(price).sum()].tolist():
            view, choice = divmod(index, price.shape[2])
            sensor, target = divmod(view, price.shape[1])
            if unserved[target]:
                unserved[target] = not self._select(sensor, target, choice)

    def _add_views(self) -> bool:
        """Try the windows, or larger options, that gain most for their price. False if there are none."""
        worth = (self.views.gains() / self._prices()).swapaxes(0, 1)
        best = worth.max(axis=(1, 2))
        for target in np.argsort(-best, kind="stable").tolist():
            if best[target] > max(_BATCH * best.max(), 0):
                sensor, choice = divmod(int(worth[target].argmax()), worth.shape[2])
                self._select(sensor, target, choice)
        return bool((best > 0).any())

    def _prices(self) -> Floats:
        """[sensor, target, choice] the part of the network that a change would take; infinite if it cannot be made."""
        bits = self.views.extra_bits()
        allowed = self.views.offered & (bits > 0) & (bits < self.refused[:, None, None])
        return np.where(allowed, bits * self.bit_price[:, None, None], np.inf)

    def _select(self, sensor: int, target: int, choice: int) -> bool:
        sizes = self.views.bits[sensor, target]
        if fits := self._request(sensor, int(sizes[choice] - sizes[self.views.selection[sensor, target]])):
            self.views.choose(sensor, target, choice)
        return fits

    def _request(self, sensor: int, bits: int) -> bool:
        """Carry more bits of windows, and the reserve if it is not carried yet."""
        if bits >= self.refused[sensor]:
            return False
        packing = self.packing.carrying(sensor, bits + int(self.problem.reserve_bits[sensor] * self.silent[sensor]))
        if packing is None:
            self.refused[sensor] = bits
            return False
        self.packing, self.silent[sensor] = packing, False
        return True
