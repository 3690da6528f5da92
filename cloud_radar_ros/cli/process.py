"""`cloud-radar process`: the network without ROS, from a site file to frame lines."""

import argparse
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cloud_radar_ros.cli.arguments import add_site
from cloud_radar_ros.cli.notices import warn
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.runtime.lines import frame_line
from cloud_radar_ros.runtime.offline import OfflineRun
from cloud_radar_ros.runtime.offline_cells import OfflineCells
from cloud_radar_ros.runtime.summary import Summary, check_summary_path, write_summary
from cloud_radar_ros.site.cells import cell_file
from cloud_radar_ros.site.learned_file import check_destination, write_learned
from cloud_radar_ros.site.load import Site, load_site

ENDLESS_FRAMES = 400


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_site(parser)
    parser.add_argument(
        "--frames",
        type=_frame_count,
        metavar="N",
        help=f"stop after N frames (default: where the captures end, or {ENDLESS_FRAMES} if all sensors are simulated)",
    )
    parser.add_argument("--summary", type=Path, metavar="FILE", help="write the run's figures there, as JSON")
    parser.add_argument(
        "--save-environment",
        type=Path,
        metavar="FILE",
        help="write what was learned there, at the end: a new file, or an earlier one of this site to replace",
    )


def main(arguments: argparse.Namespace) -> int:
    site = load_site(arguments.site)
    site.check_sources()
    if arguments.summary:
        check_summary_path(arguments.summary)
    destinations = _destinations(site, arguments.save_environment)
    for path, part in destinations:
        check_destination(path, part)
    for warning in site.warnings:
        warn(warning)
    run = OfflineRun(site, warn)
    frames = arguments.frames
    if frames is None and run.last_slot is None:
        frames = ENDLESS_FRAMES
        print(f"cloud-radar: the scene has no end; stopping after {frames} frames (see --frames)", file=sys.stderr)

    summary = Summary(site.layout, site.scene)
    try:
        with _progress_bar() as show:
            for targets in run.targets(frames):
                print(frame_line(targets), flush=True)
                summary.add(targets)
                done = summary.frames_fused / frames if frames else 0.0
                show(done if run.last_slot is None else max(done, (targets.frame + 1) / (run.last_slot + 1)))
    finally:  # an interrupted run still accounts for what it did
        if arguments.summary:
            _save_summary(run.report(summary), arguments.summary)
    runs = list(run.cells.values()) if isinstance(run, OfflineCells) else [run]
    for (path, part), its_run in zip(destinations, runs, strict=False):
        write_learned(path, its_run.center.learned(), part)
    return 0


def _destinations(site: Site, path: Path | None) -> list[tuple[Path, Site]]:
    """A file for each fusion center, with the site or the cell that it serves."""
    if path is None:
        return []
    return [(Path(cell_file(str(path), name)), cell) for name, cell in site.cells.items()] or [(path, site)]


def _save_summary(report: Mapping[str, Any], path: Path) -> None:
    """Figures that cannot be written are shown."""
    try:
        write_summary(report, path)
    except InputError:
        from cloud_radar_ros.display.terminal import summary_lines

        print(*summary_lines(report), sep="\n", file=sys.stderr)
        raise


def _frame_count(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= sys.maxsize:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 to {sys.maxsize:.0e}")
    return int(text)


@contextmanager
def _progress_bar() -> Iterator[Callable[[float], None]]:
    """Gives a function that takes the share done. It draws only on a terminal."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress

    # Frame lines pass above the bar if they go to the terminal too, and must not be touched if they do not.
    console = Console(stderr=True, soft_wrap=True, markup=False, emoji=False, highlight=False)
    with Progress(console=console, transient=True, redirect_stdout=sys.stdout.isatty()) as progress:
        task = progress.add_task("Fusing", total=1.0)
        yield lambda done: progress.update(task, completed=done)
