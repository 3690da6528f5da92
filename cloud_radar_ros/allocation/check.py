"""The one judge of plans. It counts whole bits, so no solver's tolerance reaches a link."""

import numpy as np

from cloud_radar_ros.allocation.plan import FREE, Plan, owned_bits
from cloud_radar_ros.allocation.problem import MOST_BITS, Problem
from cloud_radar_ros.arrays import Flags, Integers


class InfeasiblePlan(Exception):  # noqa: N818
    """A plan breaks a constraint, which the message names."""


def check(problem: Problem, plan: Plan) -> None:
    """Raise InfeasiblePlan unless the plan meets C1 to C4 (eq. 10, 11 and 15)."""
    links = problem.sensors * problem.servers
    _check_integers("selection", plan.selection, (problem.sensors, problem.targets), 0, problem.options)
    _check_integers("fronthaul", plan.fronthaul, (problem.fronthaul_band.blocks,), FREE, links - 1)
    _check_integers("backhaul", plan.backhaul, problem.backhaul.shape[1:], FREE, problem.servers - 1)
    _check_integers("flow", plan.flow, (problem.sensors, problem.servers), 0, MOST_BITS * (problem.targets + 2))

    used = plan.flow > 0
    sending = used.any(axis=1) | plan.selection.any(axis=1)
    payload = problem.window_bits(plan.selection) + problem.reserve_bits * sending
    overhead = problem.link_overhead_bits * used
    _forbid(plan.flow < overhead, "sensor {} has less flow to server {} than a link's overhead")
    _forbid((plan.flow - overhead).sum(axis=1) != payload, "sensor {}'s flow is not its reserve, windows and overhead")

    capacity = owned_bits(problem.fronthaul_band, plan.fronthaul)
    _forbid(plan.flow > capacity, "C1: sensor {} sends server {} more than its blocks carry")
    intake = (capacity if problem.backhaul_rule == "capacity" else plan.flow).sum(axis=0)
    _forbid(intake > owned_bits(problem.backhaul, plan.backhaul), "C2: server {} takes in more than it can forward")


def _check_integers(name: str, values: Integers, shape: tuple[int, ...], least: int, most: int) -> None:
    if values.shape != shape:
        raise InfeasiblePlan(f"C3: {name} has the shape {values.shape}, not {shape}")
    if values.dtype.kind not in "iu" or np.any((values < least) | (values > most)):
        raise InfeasiblePlan(f"C4: {name} must hold integers from {least} to {most}")


def _forbid(broken: Flags, message: str) -> None:
    if broken.any():
        raise InfeasiblePlan(message.format(*np.argwhere(broken)[0]))
