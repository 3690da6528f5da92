"""Allocators by name: ours, and those that installed packages offer. A name is never a path to import."""

import time
from dataclasses import replace
from importlib.metadata import EntryPoint, entry_points
from typing import Protocol

import numpy as np

from cloud_radar_ros.allocation.check import InfeasiblePlan, check
from cloud_radar_ros.allocation.objective import rank
from cloud_radar_ros.allocation.plan import Plan
from cloud_radar_ros.allocation.problem import Problem
from cloud_radar_ros.errors import InputError

GROUP = "cloud_radar_ros.allocators"
_ARRAYS = "selection", "fronthaul", "backhaul", "flow"
_BUILT_IN = {
    "best": "best.solve:solve",
    "sca": "sca:sca",
    "equal": "equal:equal",
    "equal-paper": "equal:equal_paper",
    "sca-only": "sca:sca_only",
    "repair-only": "repair:repair_only",
}


class Allocator(Protocol):
    """A function from a problem to a plan. It may ignore the limits and the previous plan."""

    def __call__(
        self,
        problem: Problem,
        *,
        time_limit_s: float | None = None,
        work_limit: int | None = None,
        previous: Plan | None = None,
    ) -> Plan: ...


def allocator_names() -> list[str]:
    """The methods that can be chosen, ours first. None of them is imported."""
    return [*_BUILT_IN, *sorted(entry_points(group=GROUP).names - _BUILT_IN.keys())]


def find_allocator(name: str) -> Allocator:
    """Import a method. A package cannot replace one of ours."""
    if name in _BUILT_IN:
        entry = EntryPoint(name, f"{__package__}.methods.{_BUILT_IN[name]}", GROUP)
    elif name in (installed := entry_points(group=GROUP)).names:
        entry = installed[name]
    else:
        raise InputError(f"method {name!r} is not installed; allowed: {', '.join(allocator_names())}")
    try:
        return entry.load()
    except (ImportError, AttributeError) as error:
        raise InputError(f"method {name!r} cannot be loaded: {error}") from error


def allocate(
    problem: Problem,
    method: str = "best",
    *,
    time_limit_s: float | None = None,
    work_limit: int | None = None,
    previous: Plan | None = None,
) -> Plan:
    """A method's plan, checked, with its objective and its time measured here rather than taken on trust.

    Args:
        time_limit_s: when to stop searching. Importing the method does not count.
        work_limit: how many branch-and-bound nodes to search. With this limit alone, equal calls give equal plans.
        previous: a hint to start from. It may be stale; one for other numbers of sensors or targets is dropped.

    Raises:
        InputError: the method is not installed.
        InfeasiblePlan: its plan breaks a constraint.
    """
    for name, limit in (("time_limit_s", time_limit_s), ("work_limit", work_limit)):
        if limit is not None and not limit >= 0:
            raise InputError(f"{name}: must not be negative or NaN")
    if previous and previous.selection.shape != (problem.sensors, problem.targets):
        previous = None
    allocator = find_allocator(method)
    began = time.perf_counter()
    plan: object = allocator(problem, time_limit_s=time_limit_s, work_limit=work_limit, previous=previous)
    if not isinstance(plan, Plan):
        raise InfeasiblePlan(f"method {method!r} returned a {type(plan).__name__}, not a Plan")
    plan = replace(plan, **{name: np.asarray(getattr(plan, name)) for name in _ARRAYS})  # type: ignore[arg-type]
    check(problem, plan)
    return replace(plan, objective=rank(problem, plan).cost, solve_seconds=time.perf_counter() - began)
