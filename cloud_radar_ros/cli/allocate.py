"""`cloud-radar allocate`: a problem file in, a checked plan out."""

import argparse
import json
import sys
from contextlib import redirect_stdout
from pathlib import Path

from cloud_radar_ros.allocation import InfeasiblePlan, allocate, allocator_names, plan_document, read_problem
from cloud_radar_ros.cli.arguments import seconds_up_to
from cloud_radar_ros.cli.notices import say

_LONGEST_S = 1e6


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("problem", type=Path, metavar="PROBLEM", help="a JSON file, as in docs/allocation.md")
    parser.add_argument("--method", choices=allocator_names(), default="best", help="the allocator (default: best)")
    parser.add_argument(
        "--time-limit",
        type=seconds_up_to(_LONGEST_S),
        default=20.0,
        metavar="S",
        help="stop searching after S seconds, and print the best plan so far (default: %(default)g)",
    )


def main(arguments: argparse.Namespace) -> int:
    problem = read_problem(arguments.problem)
    try:
        with redirect_stdout(sys.stderr):  # a method may print, and standard output is for the plan
            plan = allocate(problem, arguments.method, time_limit_s=arguments.time_limit)
    except InfeasiblePlan as error:
        say(f"the checker refused the plan of {arguments.method}: {error}")
        return 1
    if plan.fallback:
        say(f"{arguments.method} fell back: {plan.fallback}")
    print(json.dumps(plan_document(problem, plan), allow_nan=False))
    return 0
