"""The allocator `best` against known optima, lower bounds and the paper's algorithm (docs/figures.md).

FOLDER holds problems/, optima.json, large/ with lower-bounds.json, and the independent check_plan.py.
"""

import argparse
import json
import math
import resource
import runpy
import statistics
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from cloud_radar_ros.allocation import Plan, Problem, allocate, plan_document, read_problem
from cloud_radar_ros.allocation.objective import rank


def scored(folder: Path, path: Path, seconds: float) -> tuple[int, float, Plan]:
    """Targets served and summed CRLB, as the independent checker finds them."""
    problem = read_problem(path)
    plan = allocate(problem, time_limit_s=seconds)
    score = runpy.run_path(str(folder / "check_plan.py"))["score"]
    served, cost = score(json.loads(path.read_text()), plan_document(problem, plan))
    return served, cost, plan


def against_optima(folder: Path, seconds: float) -> None:
    gaps, plans = [], []
    for name, optimum in json.loads((folder / "optima.json").read_text()).items():
        served, cost, plan = scored(folder, folder / "problems" / f"{name}.json", seconds)
        plans.append(plan)
        if served == optimum["served"]:
            gaps.append(cost / optimum["sum_crlb"] - 1)
            if plan.lower_bound > optimum["sum_crlb"] * (1 + 1e-6):
                sys.exit(f"{name}: the lower bound is above the optimum")
    times = [plan.solve_seconds for plan in plans]
    print(
        f"{seconds} s, {len(plans)} problems: {len(gaps)} serve as many, {sum(gap <= 0.01 for gap in gaps)} within 1%, "
        f"{sum(gap <= 1e-6 for gap in gaps)} within 1e-6, {sum(plan.optimal for plan in plans)} proven; "
        f"median {statistics.median(times):.3f} s, longest {max(times):.3f} s"
    )


def large(folder: Path) -> None:
    for name, bound in json.loads((folder / "large" / "lower-bounds.json").read_text()).items():
        served, cost, plan = scored(folder, folder / "large" / f"{name}.json", 1.0)
        print(
            f"{name}: {served} served, {cost / bound - 1:.1%} above the given bound, "
            f"own bound {plan.lower_bound / bound:.1%} of it, {plan.solve_seconds:.2f} s, "
            f"peak {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB"
        )


def ever_longer(problem: Problem) -> Iterator[Plan]:
    return (allocate(problem, work_limit=nodes) for nodes in (0, 2, 4, 8, 16, 32, 64, 1000, 100_000))


def race(folder: Path) -> None:
    """How much sooner `best` has a plan as good as the one that `sca` ends with."""
    problems = [read_problem(path) for path in sorted((folder / "problems").glob("*.json"))]
    allocate(problems[0], "sca")  # imports are not part of the race
    ratios = []
    for problem in problems:
        rival = allocate(problem, "sca")
        goals = rank(problem, rival)
        goals = goals._replace(cost=goals.cost * (1 + 1e-6))
        matching = (plan.solve_seconds for plan in ever_longer(problem) if rank(problem, plan) <= goals)
        ratios.append(rival.solve_seconds / next(matching, math.inf))
    print(f"as good as sca: {statistics.median(ratios):.0f} times sooner in the median, {min(ratios):.1f} at least")


PARTS = {
    "frame": partial(against_optima, seconds=0.05),
    "large": large,
    "proof": partial(against_optima, seconds=20.0),
    "race": race,
}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; all by default")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no part is called {min(unknown)!r}; allowed: {', '.join(PARTS)}")
    for part in arguments.parts or PARTS:
        PARTS[part](arguments.folder)
