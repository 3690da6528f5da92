"""The exact search for one goal, by the integer programme."""

import numpy as np

from cloud_radar_ros.allocation.methods.best.budget import Budget
from cloud_radar_ros.allocation.methods.best.incumbent import Incumbent
from cloud_radar_ros.allocation.methods.best.milp import Milp
from cloud_radar_ros.allocation.methods.best.patterns import combinations, single_views
from cloud_radar_ros.allocation.methods.best.programme import START_COST
from cloud_radar_ros.allocation.methods.routing import trimmed
from cloud_radar_ros.allocation.objective import Goal, pattern_costs, shortfalls


def search_exactly(best: Incumbent, goal: Goal, budget: Budget) -> None:
    """Improve the incumbent, and its bound too if no pattern that matters had to be left out."""
    limits, problem, start = best.limits, best.limits.problem, best.rank
    plan = trimmed(problem, best.plan)
    if goal <= Goal.UNSERVED:
        listed, complete = single_views(problem, limits, plan.selection), True
    else:
        listed, complete = combinations(problem, limits, plan.selection)
    scale = START_COST / start[goal]
    patterns, costs = [], []
    for target, candidates in enumerate(listed):
        cost = pattern_costs(problem, target, candidates)
        kept = cost <= start.cost * (1 + 1e-6) if goal == Goal.COST else np.isfinite(cost)
        served = np.full(len(cost), -problem.priority[target])
        # By goal. The first two count what is gained, so their bounds get an offset below.
        terms = (np.zeros(len(cost)), served, shortfalls(problem, target, candidates), cost)
        patterns.append(candidates[kept])
        costs.append(terms[goal][kept] * scale)
    milp = Milp(problem, limits, plan, patterns, costs, -scale * (goal == Goal.SILENCED))
    milp.hold(start, goal)
    solution = milp.programme.minimise(budget.seconds * (1 if goal == Goal.COST else 0.5), budget.nodes)
    budget.nodes = max(budget.nodes - solution.nodes, 1)  # the next goal still gets its root node
    if solution.values is not None and (found := milp.plan(solution.values)) is not None:
        best.offer(found, budget)
    if complete:
        offset = (problem.sensors, float(problem.priority.sum()), 0, 0)[goal]
        best.prove(goal, solution.bound / scale + offset, start)
