"""What makes one plan better than another. No other module knows how information becomes a cost.

A target's *pattern* is its column of a selection: [sensor] 0 for no window, or the option counted from 1.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from cloud_radar_ros.allocation.plan import Plan
from cloud_radar_ros.allocation.problem import Problem
from cloud_radar_ros.arrays import Flags, Floats, Integers


class Goal(IntEnum):
    """Indices into a Rank."""

    SILENCED = 0
    UNSERVED = 1
    SHORTFALL = 2
    COST = 3


class Rank(NamedTuple):
    """The goals in their order. The smaller rank is the better plan.

    Reserves come first: reports alone hold a track, and a silenced sensor could never show that it is worth a window.
    """

    silenced: int
    unserved: float  # summed priority
    shortfall: int  # views that the served targets lack
    cost: float


def pattern_costs(problem: Problem, targets: Integers | int, patterns: Integers) -> Floats:
    """Weighted CRLB of targets[n] under patterns[n, sensor]; infinite where the target is not served.

    Without geometry, this is the inverse of eq. 13.
    """
    targets = np.broadcast_to(targets, len(patterns))
    windows = np.arange(problem.sensors), targets[:, None], patterns - 1
    sent = (patterns > 0) & (problem.information[windows] > 0)
    views, prior = fisher_matrices(problem)
    served = sent.any(axis=1)
    fisher = prior[targets] + np.einsum("ns,nsij->nij", sent, views[windows])
    costs = np.full(len(patterns), np.inf)
    costs[served] = problem.priority[targets[served]] * crlb(fisher[served].transpose(1, 2, 0))
    return costs


def fisher_matrices(problem: Problem) -> tuple[Floats, Floats]:
    """[sensor, target, option, k, k] of the windows and [target, k, k] of the priors. The paper's case is k = 1."""
    if problem.geometry is None or problem.prior is None:
        return problem.information[..., None, None], np.zeros((problem.targets, 1, 1))
    return problem.geometry, problem.prior


def crlb(fisher: Floats) -> Floats:
    """[...] the trace of the inverse of fisher[k, k, ...], which means nothing unless that is positive definite.

    With F = L D Lᵀ it is the sum of |row i of L⁻¹|² / D_i. For many small matrices this is far faster than LAPACK.
    """
    size = len(fisher)
    rest = {(i, j): fisher[i, j] for i in range(size) for j in range(i + 1)}
    inverse: dict[tuple[int, int], Floats] = {}  # L⁻¹ below its diagonal of ones
    trace = np.zeros(fisher.shape[2:])
    with np.errstate(all="ignore"):
        for step in range(size):
            trace += (1 + sum(inverse[step, j] ** 2 for j in range(step))) / rest[step, step]
            for i in range(step + 1, size):
                factor = rest[i, step] / rest[step, step]
                inverse[i, step] = -factor
                for j in range(step):
                    inverse[i, j] = inverse[i, j] - factor * inverse[step, j]
                for j in range(step + 1, i + 1):
                    rest[i, j] = rest[i, j] - factor * rest[j, step]
    return trace


def shortfalls(problem: Problem, targets: Integers | int, patterns: Integers) -> Integers:
    """[n] the views that targets[n] lack under patterns[n, sensor]."""
    return np.asarray(np.maximum(problem.min_views[targets] - (patterns > 0).sum(axis=1), 0))


def target_costs(problem: Problem, selection: Integers) -> Floats:
    """[target] the terms of eq. 14."""
    return pattern_costs(problem, np.arange(problem.targets), selection.T)


def carried(problem: Problem, plan: Plan) -> Flags:
    """[sensor] whether the plan carries its reserve."""
    return plan.flow.any(axis=1) | (problem.reserve_bits == 0)


def rank(problem: Problem, plan: Plan) -> Rank:
    costs = target_costs(problem, plan.selection)
    served = np.isfinite(costs)
    views = (problem.chosen(plan.selection) * problem.information > 0).sum(axis=(0, 2))
    return Rank(
        int((~carried(problem, plan)).sum()),
        summed_priority(problem, ~served),
        int(np.maximum(problem.min_views - views, 0)[served].sum()),
        float(costs[served].sum()),
    )


def summed_priority(problem: Problem, targets: Flags) -> float:
    """Rounded, so that 0.1 + 0.2 ties with 0.3."""
    return float(f"{problem.priority[targets].sum():.12g}")


def useful_options(problem: Problem) -> Flags:
    """[sensor, target, option] those that inform, unless another informs as much in as few bits."""
    if problem.geometry is not None:
        return problem.information > 0  # matrices are only partly ordered
    order = np.lexsort((-problem.information, problem.bits))
    information = np.take_along_axis(problem.information, order, axis=2)
    record = np.maximum.accumulate(information, axis=2)
    useful = np.zeros(order.shape, bool)
    np.put_along_axis(useful, order, np.diff(record, axis=2, prepend=0.0) > 0, axis=2)
    return useful


def smallest_selection(problem: Problem, options: Flags) -> Integers:
    """[sensor, target] the one of options[sensor, target, option] with the fewest bits, for every view."""
    return (np.where(options, problem.bits, np.inf).argmin(axis=2) + 1) * options.any(axis=2)


def richest_selection(problem: Problem, options: Flags) -> Integers:
    """[sensor, target] the strongest of options[sensor, target, option] for every view."""
    strength = np.einsum("...ii", fisher_matrices(problem)[0])
    return (np.where(options, strength, -1).argmax(axis=2) + 1) * options.any(axis=2)
