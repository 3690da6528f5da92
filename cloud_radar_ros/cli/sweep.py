"""`cloud-radar sweep`: a Monte Carlo study on all cores, from seeds to a table and a figure."""

import argparse
from collections import Counter
from concurrent.futures import BrokenExecutor
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from cloud_radar_ros.allocation.check import InfeasiblePlan
from cloud_radar_ros.allocation.registry import find_allocator
from cloud_radar_ros.cli.arguments import whole_number
from cloud_radar_ros.cli.notices import say
from cloud_radar_ros.display.plots import draw
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.studies.chain import CHAIN
from cloud_radar_ros.studies.comparison import FAINT, GOSPA
from cloud_radar_ros.studies.paper import CAPACITY, PAPER
from cloud_radar_ros.studies.study import Case, Measures, Results, Study
from cloud_radar_ros.studies.table import read_results, writing
from cloud_radar_ros.studies.workers import measured, usable_cores
from cloud_radar_ros.studies.workplaces import WORKPLACES

STUDIES = {study.name: study for study in (PAPER, CAPACITY, CHAIN, FAINT, GOSPA, WORKPLACES)}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    purposes = "; ".join(f"{study.name}: {study.purpose}" for study in STUDIES.values())
    add("study", nargs="?", default=PAPER.name, choices=STUDIES, metavar="STUDY", help=f"{purposes} (default: paper)")
    add("--methods", nargs="+", action="extend", metavar="NAME", help="any installed allocators (default: the study's)")
    add("--points", nargs="+", action="extend", type=float, metavar="X", help="where on the study's axis to measure")
    add("--trials", type=whole_number(1, 10_000), metavar="N", help="at each point (default: the study's)")
    add("--seed", type=whole_number(0, 2**32), default=0, metavar="N", help="of the first trial; the others count on")
    add("--work-limit", type=whole_number(1, 10**9), metavar="N", help="for each solve, in place of a time limit")
    add("--jobs", type=whole_number(1, 1024), metavar="N", help="processes (default: one for each core)")
    add("--output", type=Path, default=Path("sweep"), metavar="FOLDER", help="for STUDY.csv and .png (default: sweep)")
    add("--resume", action="store_true", help="keep the rows that the table has, and add those that it lacks")


def main(arguments: argparse.Namespace) -> int:
    study = _chosen_study(arguments)
    table, figure = (arguments.output / f"{study.name}.{suffix}" for suffix in ("csv", "png"))
    try:
        arguments.output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"--output {arguments.output}: {error.strerror}; name a writable folder") from error
    earlier = read_results(study, table)
    results = earlier if arguments.resume else {}
    _check_work_limits(study, results, table)

    cases = [case for case in study.cases(arguments.seed) if case not in results]
    if not _run(study, cases, arguments.jobs or usable_cores(), results, table):
        return 1
    for method, count in Counter(case.method for case in results if results[case].get("fell_back") == 1).items():
        say(f"{method} fell back in {count} cases, which the column fell_back marks")
    print(table)
    try:
        draw(study.chart(results), figure)
    except ImportError as error:
        say(f"the figure needs matplotlib ({error}); install it, and run again with --resume")
        return 1
    print(figure)
    return 0


def _chosen_study(arguments: argparse.Namespace) -> Study:
    study = STUDIES[arguments.study]
    study = replace(
        study,
        methods=tuple(arguments.methods or study.methods),
        points=tuple(arguments.points or study.points),
        trials=arguments.trials or study.trials,
        work_limit=arguments.work_limit or study.work_limit,
    )
    least, most = study.limits
    for point in study.points:
        if not least <= point <= most:
            raise InputError(f"--points: {study.axis} must be from {least:g} to {most:g}, not {point:g}")
    for method in study.methods:
        if method not in study.rivals:
            find_allocator(method)
    return study


def _check_work_limits(study: Study, kept: Results, table: Path) -> None:
    """One curve must not mix plans that were given different efforts."""
    for case in kept:
        if case.method in study.methods and case.work_limit != study.work_limit:
            cure = f"resume with --work-limit {case.work_limit}, or choose another --output"
            raise InputError(f"{table}: holds {case.method!r} at another work limit; {cure}")


def _run(study: Study, cases: list[Case], jobs: int, results: dict[Case, Measures], table: Path) -> bool:
    """Adds each case to the results and to the table, and says whether all succeeded."""
    console = Console(stderr=True)
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    bar = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    if not console.is_terminal:
        say(f"{len(cases)} cases to run; their rows appear in {table}")
    with writing(study, table, results) as add, closing(measured(study.measure, cases, jobs)) as answers, bar:
        for case in bar.track(cases, description=study.name):
            try:
                results[case] = next(answers)
            except (InfeasiblePlan, BrokenExecutor) as error:
                where = f"{case.method}, {case.sensors} sensors, {study.axis} {case.point:g}, seed {case.seed}"
                say(f"stopped at {where}: {error}; --resume keeps the rows so far")
                return False
            add(case, results[case])
    return True
