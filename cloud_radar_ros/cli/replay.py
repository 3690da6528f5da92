"""`cloud-radar replay`: a bag's windows, fused again without ROS."""

import argparse
from collections.abc import Iterable, Iterator
from functools import partial
from math import inf
from pathlib import Path
from typing import Any

from cloud_radar_ros.bags.reader import Bag
from cloud_radar_ros.cli.arguments import parse_number
from cloud_radar_ros.cli.notices import say, warn
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.runtime.lines import frame_line
from cloud_radar_ros.runtime.replay import ExactCheck, NearCheck, recorded_site, replay
from cloud_radar_ros.runtime.replay_cells import cell_bags, remerge
from cloud_radar_ros.site.cells import cell_path
from cloud_radar_ros.site.load import Site, load_site
from cloud_radar_ros.wire.messages import Targets

_FOREIGN_TOLERANCE_M = 0.05
_Events = Iterable[tuple[Any, list[Any]]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bag", type=Path, metavar="BAG", help="from `run --record` or `ros2 bag record`")
    parser.add_argument("--site", type=Path, metavar="SITE", help="a site file (default: the one in the bag)")
    parser.add_argument(
        "--check", action="store_true", help="print no frames; exit with 1 unless the results are the recorded ones"
    )
    parser.add_argument(
        "--tolerance",
        type=_metres,
        metavar="M",
        help="check only that confirmed targets lie within M metres "
        f"(default: all results to the bit, or {_FOREIGN_TOLERANCE_M} for a bag from `ros2 bag record` "
        "or from a release that tracks otherwise)",
    )


def main(arguments: argparse.Namespace) -> int:
    bag = Bag(arguments.bag)
    for warning in bag.warnings:
        warn(warning)
    site = load_site(arguments.site) if arguments.site else recorded_site(bag)
    if site.cells or (bag.site_text and recorded_site(bag).cells):
        return _replay_cells(bag, site, arguments)
    return _play(bag, replay(bag, site.layout, with_changes=not arguments.site), _check(bag, arguments))


def _replay_cells(bag: Bag, site: Site, arguments: argparse.Namespace) -> int:
    """A check takes each cell and the merger on its own recorded inputs. Otherwise cells' new results are merged."""
    bags, cells = cell_bags(bag, site), {}
    for name, cell in site.cells.items():
        if name not in bags:
            warn(f"{bag.path / cell_path(name)}: there is no such bag, so that cell's results are taken as recorded")
            continue
        for warning in bags[name].warnings:
            warn(warning)
        layout = (cell if arguments.site else recorded_site(bags[name])).layout
        cells[name] = replay(bags[name], layout, with_changes=not arguments.site)
    merge = partial(remerge, bag, site, with_changes=not arguments.site)
    if not (check := _check(bag, arguments, with_zones=False)):
        return _play(bag, merge({name: _frames(events) for name, events in cells.items()}), None)
    statuses = [_play(bags[name], events, _check(bags[name], arguments), 0) for name, events in cells.items()]
    return max([*statuses, _play(bag, merge(), check)])


def _frames(events: _Events) -> Iterator[Targets]:
    return (output for _, outputs in events for output in outputs if isinstance(output, Targets))


def _check(bag: Bag, arguments: argparse.Namespace, with_zones: bool = True) -> ExactCheck | NearCheck | None:
    """A merger's zones are outputs of its events, and so are checked without being asked for."""
    if not (arguments.check or arguments.tolerance):
        return None
    if bag.sequel is not None:
        problem = "lacks its beginning, without which no result can come out as recorded"
        raise InputError(f"{bag.path}: {problem}; replay it without a check, or read its results with `export`")
    can_be_exact = bag.version and not bag.is_of_other_estimator
    tolerance_m = arguments.tolerance or (None if can_be_exact else _FOREIGN_TOLERANCE_M)
    if bag.is_of_other_estimator:
        say(
            f"{bag.path}: recorded by a release that tracks otherwise, so results cannot be the same to the bit; "
            f"checking that confirmed targets lie within {tolerance_m:g} m on the floor plan (see --tolerance)"
        )
    return NearCheck(bag, tolerance_m) if tolerance_m else ExactCheck(bag if with_zones else None)


def _play(bag: Bag, events: _Events, check: ExactCheck | NearCheck | None, least_frames: int = 1) -> int:
    frames = 0
    for event, outputs in events:
        if check and (difference := check.difference(event, outputs)):
            return _fail(bag, f"after {frames} frames, {difference}")
        for output in outputs:
            if isinstance(output, Targets):
                frames += 1
                if not check:
                    print(frame_line(output))
    if frames < least_frames:
        raise InputError(f"{bag.path}: no frame to fuse; a bag needs the backhaul topics of this site's network")
    if check:
        if difference := check.remainder():
            return _fail(bag, difference)
        print(f"{bag.path}: {frames} frames come out as recorded")
    return 0


def _fail(bag: Bag, difference: str) -> int:
    say(f"{bag.path}: not as recorded: {difference}")
    return 1


def _metres(text: str) -> float:
    return parse_number(text, lambda metres: 0 < metres < inf, "a positive number of metres")
