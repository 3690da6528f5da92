"""The allocator `best`: a greedy plan at once, then a fast search, then HiGHS until it is proven or time is up."""

import math
import time
from dataclasses import replace

import numpy as np

from cloud_radar_ros.allocation.check import check
from cloud_radar_ros.allocation.methods.best.budget import Budget
from cloud_radar_ros.allocation.methods.best.greedy import greedy_plans, payloads
from cloud_radar_ros.allocation.methods.best.incumbent import Incumbent
from cloud_radar_ros.allocation.methods.best.pricing import ListedPatterns
from cloud_radar_ros.allocation.methods.best.proof import search_exactly
from cloud_radar_ros.allocation.methods.best.tree import Tree
from cloud_radar_ros.allocation.methods.limits import Limits
from cloud_radar_ros.allocation.methods.packing import Packing
from cloud_radar_ros.allocation.methods.routing import trimmed
from cloud_radar_ros.allocation.objective import Goal, rank
from cloud_radar_ros.allocation.plan import Plan
from cloud_radar_ros.allocation.problem import Problem

# With less than this, the integer programme would spend it all at its root.
_EXACT_SECONDS, _EXACT_NODES = 0.25, 100
_UNLISTED_SECONDS = 3.0  # with patterns left out it proves nothing, and overruns a short limit
_EXACT_MOST_SHARES = 10_000  # links × classes of blocks
_SEARCHING = 0.9  # of a time limit above 0.1 s; the rest is for finishing and checking the plan
_TREE_NODES = 10**6  # a finite allowance, so that the nodes used can be told from those left


def solve(
    problem: Problem, *, time_limit_s: float | None = None, work_limit: int | None = None, previous: Plan | None = None
) -> Plan:
    """The best plan for P1 (eq. 15) that the limits allow, with a lower bound on its cost.

    The goals, in order: most reserves carried, most priority served, fewest views short of `min_views`, least cost.
    The plan is always feasible and checked, however small the limits. Under about 0.3 s or 100 nodes, only the fast
    search runs, and it may end early without a proof.

    Args:
        time_limit_s: when to stop searching. Reserves and one view per target are placed even if that takes longer.
        work_limit: how many branch-and-bound nodes to search. With this limit alone, equal calls give equal plans.
        previous: a plan to start from, for the same sensors and targets. It is ignored if it no longer fits.
    """
    began = time.perf_counter()
    seconds = math.inf if time_limit_s is None else max(_SEARCHING * time_limit_s, min(time_limit_s, 0.1))
    budget = Budget(seconds, math.inf if work_limit is None else work_limit)
    limits, empty = Limits.of(problem), Packing(problem)
    best = Incumbent(limits, empty, _start(limits, empty, previous, budget))
    if not (budget.spent or all(map(best.settled, Goal))):
        _search(best, budget)
    plan = trimmed(problem, _unsplit(problem, empty, best.plan))
    check(problem, plan)
    return replace(
        plan,
        objective=best.rank.cost,
        lower_bound=min(best.bound(Goal.COST), best.rank.cost),
        optimal=all(map(best.settled, Goal)),
        solve_seconds=time.perf_counter() - began,
    )


def _start(limits: Limits, empty: Packing, previous: Plan | None, budget: Budget) -> Plan:
    problem = limits.problem
    demand = problem.window_bits(limits.richest) + problem.reserve_bits * limits.reachable
    if (packing := empty.carrying_all(demand)) is not None:
        return packing.plan(limits.richest)
    plans = []
    for plan in greedy_plans(limits, empty, previous, budget):
        plans.append(plan)
        if budget.seconds <= 0:
            break
    return min(plans, key=lambda plan: rank(problem, plan))


def _search(best: Incumbent, budget: Budget) -> None:
    exact = budget.seconds >= _EXACT_SECONDS and budget.nodes >= _EXACT_NODES
    tree = Tree(best)
    _search_fast(best, tree, budget)
    if exact and tree.classes[0].capacity.size <= _EXACT_MOST_SHARES:
        _prove(best, budget)


def _search_fast(best: Incumbent, tree: Tree, budget: Budget) -> None:
    """Each goal before the cost may take half of what is left."""
    for goal in (Goal.UNSERVED, Goal.SHORTFALL, Goal.COST):
        while not (budget.spent or best.settled(goal)):
            start, share = best.rank, 1.0 if goal == Goal.COST else 0.5
            allowed = min(budget.nodes * share, _TREE_NODES)
            part = Budget(budget.seconds * share, allowed)
            tree.search(goal, part)
            budget.nodes -= allowed - part.nodes
            if goal != Goal.COST or best.in_scale_of(start):
                break


def _prove(best: Incumbent, budget: Budget) -> None:
    for goal in Goal:
        if goal == Goal.COST and budget.seconds < _UNLISTED_SECONDS and not ListedPatterns.fits(best.limits):
            break
        while budget.seconds > _EXACT_SECONDS / 5 and not (budget.spent or best.settled(goal)):
            start = best.rank
            search_exactly(best, goal, budget)
            if goal != Goal.COST or (best.rank[:goal] == start[:goal] and best.in_scale_of(start)):
                break


def _unsplit(problem: Problem, empty: Packing, plan: Plan) -> Plan:
    """The same windows on fewer links, if that is easy: the goals do not see a split, but windows travel whole."""
    split = np.count_nonzero(plan.flow, axis=1).max() > 1
    if split and (packing := empty.carrying_all(payloads(problem, plan, plan.selection))) is not None:
        return min(plan, packing.plan(plan.selection), key=lambda plan: np.count_nonzero(plan.flow))
    return plan
