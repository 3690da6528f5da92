"""A rounded relaxation as a plan, with no repair: what its own blocks cannot carry is not sent."""

from dataclasses import replace

import numpy as np

from cloud_radar_ros.allocation.check import InfeasiblePlan, check
from cloud_radar_ros.allocation.methods.repair import finished, single_view_costs
from cloud_radar_ros.allocation.methods.routing import route, trimmed
from cloud_radar_ros.allocation.plan import Plan, owned_bits
from cloud_radar_ros.allocation.problem import Problem
from cloud_radar_ros.arrays import Flags, Integers


def unrepaired(problem: Problem, rounded: Plan) -> Plan:
    """The reserves and rounded windows that fit the rounded blocks. No window is added, and no block changes hands."""
    selection, sending = np.zeros_like(rounded.selection), np.zeros(problem.sensors, bool)
    plan = trimmed(problem, replace(rounded, selection=selection, flow=np.zeros_like(rounded.flow)))
    for sensor, target, option in _in_order_of_use(problem, rounded.selection):
        tried_selection, tried_sending = selection.copy(), sending.copy()
        tried_selection[sensor, target], tried_sending[sensor] = option, True
        if larger := _carrying(problem, rounded, tried_selection, tried_sending):
            plan, selection, sending = larger, tried_selection, tried_sending
    return finished(problem, plan)


def _in_order_of_use(problem: Problem, selection: Integers) -> list[tuple[int, int | slice, int]]:
    """(sensor, target, option): the reserves alone, then each target's best window, then its second best, and so on."""
    costs = np.where(problem.chosen(selection), single_view_costs(problem), np.inf).min(axis=2)
    place = costs.argsort(axis=0, kind="stable").argsort(axis=0)  # [sensor, target] among the target's windows
    sensors, targets = np.nonzero(np.isfinite(costs))
    order = np.lexsort((costs[sensors, targets], -problem.priority[targets], place[sensors, targets]))
    return [
        *((sensor, slice(0), 0) for sensor in np.flatnonzero(problem.reserve_bits).tolist()),
        *((int(i), int(p), int(selection[i, p])) for i, p in zip(sensors[order], targets[order], strict=True)),
    ]


def _carrying(problem: Problem, rounded: Plan, selection: Integers, sending: Flags) -> Plan | None:
    """These windows, and the reserves of sending[sensor], on as few of the rounded blocks as they need."""
    demand = problem.window_bits(selection) + problem.reserve_bits * sending
    links = (owned_bits(problem.fronthaul_band, rounded.fronthaul) > problem.link_overhead_bits) & sending[:, None]
    if (flow := route(problem, demand, rounded.fronthaul, rounded.backhaul, links)) is None:
        return None
    plan = trimmed(problem, replace(rounded, selection=selection, flow=flow))
    try:
        check(problem, plan)
    except InfeasiblePlan:  # the paper's C2 counts capacity, which routing does not see
        return None
    return plan
