"""`cloud-radar score`: frames against ground truth."""

import argparse
import json
from collections.abc import Iterator
from math import inf, radians
from pathlib import Path
from typing import Any

from cloud_radar_ros.cli.arguments import add_frames, parse_number
from cloud_radar_ros.cli.notices import warn
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.scoring.run import Rules
from cloud_radar_ros.scoring.truth import BRIDGE_S, Offset
from cloud_radar_ros.scoring.truth_file import Reading, read_truth
from cloud_radar_ros.tools.scoring import Request, as_options, score

_FIGURES = {
    "held": "Held",
    "false_per_frame": "False per frame",
    "frames_right": "Frames right",
    "id_switches": "Id switches",
    "position_rmse_m": "Position RMSE, m",
    "velocity_rmse_mps": "Velocity RMSE, m/s",
    "kind_right": "Kind right",
    "gospa_m": "GOSPA, m",
    "idf1": "IDF1",
    "mota": "MOTA",
}
_MOST_BODIES_SHOWN = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_frames(parser)
    parser.add_argument("--json", action="store_true", help="print the figures as one JSON object")

    add = parser.add_argument_group("the truth").add_argument
    add("--truth", type=Path, required=True, metavar="CSV", help="time_s, id, x, y; or from Motive, Vicon or QTM")
    add("--unit", choices=("m", "cm", "mm"), help="of places whose headings state none (default: m)")
    add("--up", choices=("y", "z"), help="the vertical axis (default: y for Motive, or else z)")
    add("--body", action="append", default=[], metavar="ID", help="score only this body; may be repeated")
    add("--bridge", type=_seconds, default=BRIDGE_S, metavar="S", help="longest dropout to bridge (default: 1)")
    add("--nobody-else", action="store_true", help="score times without rows too, as times when nobody is there")

    add = parser.add_argument_group("from the truth to the frames").add_argument
    add("--align", action="store_true", help="find the offset in time and pose, or whichever is not stated")
    add("--time-offset", type=_number, metavar="S", help="add this to the truth's times")
    add("--pose", type=_number, nargs=3, metavar=("X", "Y", "YAW"), help="of the truth's frame, in metres and degrees")
    add("--clock", choices=("time", "stamp"), help="of the frames (default: the one that overlaps the truth)")

    add = parser.add_argument_group("what counts").add_argument
    add("--gate", type=_metres, default=Rules.gate_m, metavar="M", help="how near a match is (default: %(default)s)")
    add("--grace", type=_seconds, default=Rules.grace_s, metavar="S", help="until a newcomer is due (default: 1)")
    add("--between", type=_number, nargs=2, metavar=("FROM", "TO"), help="score only these times of the frames")


def main(arguments: argparse.Namespace) -> int:
    if arguments.align and arguments.pose and arguments.time_offset is not None:
        raise InputError("--align has nothing to find if --time-offset and --pose are both given; leave one out")
    pose = Offset(0.0, complex(*arguments.pose[:2]), radians(arguments.pose[2])) if arguments.pose else None
    rules = Rules(arguments.gate, arguments.grace, arguments.between or Rules.between_s, arguments.nobody_else)
    request = Request(rules, arguments.clock, arguments.align, arguments.time_offset, pose)
    truth = read_truth(arguments.truth, Reading(arguments.unit, arguments.up, arguments.body, arguments.bridge), warn)
    report = score(arguments.frames, truth, request, warn)
    print(json.dumps(report, allow_nan=False) if arguments.json else "\n".join(_text(report)))
    return 0


def _text(report: dict[str, Any]) -> Iterator[str]:
    yield "Scored {frames} frames by their `{clock}`, with a gate of {gate_m:g} m.".format_map(report)
    yield "Missing frames: {frames_missing}. Frames without truth: {frames_without_truth}.".format_map(report)
    if (offset := report["offset"])["found"]:
        yield f"Found {'an ambiguous' if offset['ambiguous'] else 'the'} offset: {as_options(offset)}"
    yield ""
    shown = report if report["due"] else report | {"held": None}
    yield from (f"{label:20}{_figure(shown[key]):>8}" for key, label in _FIGURES.items())
    if 1 < len(report["bodies"]) <= _MOST_BODIES_SHOWN:
        yield f"\n{'Body':20}{'Held':>8}{'Switches':>10}{'RMSE, m':>10}"
        for name, figures in report["bodies"].items():
            held, switches, rmse = map(_figure, figures.values())
            yield f"{name if name.isprintable() else ascii(name):20}{held:>8}{switches:>10}{rmse:>10}"


def _figure(value: float | None) -> str:
    return "-" if value is None else str(value) if isinstance(value, int) else f"{value:.3f}"


def _number(text: str) -> float:
    return parse_number(text, lambda value: abs(value) < 1e12, "a number of a sensible size")


def _seconds(text: str) -> float:
    return parse_number(text, lambda seconds: 0 <= seconds < inf, "a number of seconds from 0 up")


def _metres(text: str) -> float:
    return parse_number(text, lambda metres: 0 < metres < 1e6, "a positive number of metres")
