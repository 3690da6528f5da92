"""The best plan so far, and what is proven about it."""

import math
from dataclasses import replace

import numpy as np

from cloud_radar_ros.allocation.check import InfeasiblePlan, check
from cloud_radar_ros.allocation.methods.best.budget import Budget
from cloud_radar_ros.allocation.methods.best.greedy import filled
from cloud_radar_ros.allocation.methods.limits import Limits
from cloud_radar_ros.allocation.methods.packing import Packing
from cloud_radar_ros.allocation.methods.routing import trimmed
from cloud_radar_ros.allocation.objective import Goal, Rank, rank
from cloud_radar_ros.allocation.plan import Plan
from cloud_radar_ros.arrays import Integers

_GAP = 5e-7  # a bound within this part of the cost proves it
_LEAST_SCALE = 1e-2  # a search is scaled to its start, and costs below this part of that drown in tolerances


class Incumbent:
    """Searches offer it plans and bounds, and ask it whether to go on."""

    def __init__(self, limits: Limits, empty: Packing, plan: Plan) -> None:
        self.limits, self._empty = limits, empty
        self.plan, self.rank = plan, rank(limits.problem, plan)
        self._bounds: dict[tuple[float, ...], float] = {}  # by the values of the goals before

    def offer(self, plan: Plan, budget: Budget) -> bool:
        """Fill the plan up, and keep it if it is feasible and better."""
        problem = self.limits.problem
        try:
            check(problem, plan := trimmed(problem, plan))
        except InfeasiblePlan:
            return False
        plan = filled(self.limits, self._empty, plan, budget)
        if better := (goals := rank(problem, plan)) < self.rank:
            self.plan, self.rank = plan, goals
        return better

    def beaten_by(self, selection: Integers) -> bool:
        """Whether these windows would make a better plan, were they carried beside the same reserves."""
        return rank(self.limits.problem, replace(self.plan, selection=selection)) < self.rank

    def in_scale_of(self, start: Rank) -> bool:
        """Whether a search that began at `start` still resolves the cost. If not, it must begin anew."""
        return self.rank.cost >= start.cost * _LEAST_SCALE

    def prove(self, goal: Goal, bound: float, start: Rank) -> None:
        """Note a bound on the goal, from a search among plans as good as `start`."""
        if goal != Goal.COST or self.in_scale_of(start):
            self._bounds[start[:goal]] = max(self._bounds.get(start[:goal], 0), min(bound, start[goal]))

    def bound(self, goal: Goal) -> float:
        """On the goal, among plans that are as good in the goals before it."""
        return max(self._bounds.get(self.rank[:goal], 0), self.limits.least(goal, self.rank))

    def could_improve(self, goal: Goal, bound: float) -> bool:
        """Whether a plan better in this goal may lie above the bound."""
        now, priority = self.rank[goal], self.limits.problem.priority
        if goal == Goal.COST:
            return bound < now * (1 - _GAP)
        step = 1.0  # the other goals move in whole steps, unless the priorities share none
        if goal == Goal.UNSERVED:
            step = float(priority.min(initial=math.inf))
            if np.any(priority % step):
                return bound < now - step * _GAP
        return bound < now - step * 0.999

    def settled(self, goal: Goal) -> bool:
        return not self.could_improve(goal, self.bound(goal))
