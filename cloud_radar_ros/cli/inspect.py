"""`cloud-radar inspect`: what a TI file, or a bag or table of points, holds."""

import argparse
import json
from pathlib import Path
from typing import Any, get_args

from cloud_radar_ros.cli.notices import warn
from cloud_radar_ros.display.spectra import plot_spectra
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.ti.dca1000.capture import CaptureSettings
from cloud_radar_ros.ti.dca1000.samples import IqOrder, Layout
from cloud_radar_ros.tools.inspection import Facts, first_cube, inspect_file

_UNITS = {"m": "m", "mps": "m/s", "s": "s", "bps": "bit/s", "us": "µs", "ghz": "GHz", "ksps": "ksps"}
_PEAK_HEADINGS = ("range bin", "Doppler bin", "range m", "speed m/s", "left °", "up °", "dB over median")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        type=Path,
        metavar="FILE",
        help="a profile, capture, pcap file, UART recording, log, or bag or table of points",
    )
    parser.add_argument("--profile", type=Path, metavar="FILE", help="a capture's .cfg, or a file of mmWave Studio")
    parser.add_argument("--board", metavar="NAME", help="such as awr1843boost; gives lanes, antennas and limits")
    parser.add_argument("--layout", choices=get_args(Layout), help="a capture's order of words (default: the board's)")
    parser.add_argument("--iq-order", choices=get_args(IqOrder), help="of a capture (default: the profile's)")
    parser.add_argument("--card-address", metavar="IP", help="which card's packets to take from a pcap file")
    parser.add_argument("--topic", metavar="NAME", help="which of a bag's point clouds to describe (default: all)")
    parser.add_argument("--plot", type=Path, metavar="FILE.png", help="draw the spectra of a capture's first frame")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def main(arguments: argparse.Namespace) -> int:
    if arguments.plot and arguments.plot.suffix.lower() != ".png":
        raise InputError(f"--plot {arguments.plot}: the name must end in .png")
    settings = CaptureSettings(
        file=arguments.file, layout=arguments.layout, iq_order=arguments.iq_order, card_address=arguments.card_address
    )
    facts = inspect_file(settings, arguments.profile, arguments.board, arguments.topic)
    if arguments.plot:
        if facts["kind"] != "capture":
            raise InputError(
                f"{arguments.file}: --plot needs raw samples and --profile; this is a {facts['kind']} file"
            )
        plot_spectra(*first_cube(settings, arguments.profile, facts["board"]), arguments.file.name, arguments.plot)
    print(json.dumps(facts, allow_nan=False) if arguments.json else _readable(facts))
    for warning in facts["warnings"]:
        warn(warning)
    return 0


def _readable(facts: Facts) -> str:
    parts = {key: facts[key] for key in ("subframes", "sweeps", "topics") if isinstance(facts.get(key), list)}
    lines = [_line(key, value) for key, value in facts.items() if key not in ("peaks", "warnings", *parts)]
    for name, entries in parts.items():
        for index, part in enumerate(entries):
            lines += ["", f"{name[:-1].capitalize()} {index}:", *(_line(key, value) for key, value in part.items())]
    if peaks := facts.get("peaks"):
        lines += ["", "Strongest peaks of the first frame:"]
        for row in (_PEAK_HEADINGS, *(peak.values() for peak in peaks)):
            cells = zip(row, _PEAK_HEADINGS, strict=True)
            lines.append("  ".join(_shown(cell).rjust(max(len(heading), 6)) for cell, heading in cells))
    return "\n".join(lines)


def _line(key: str, value: Any) -> str:
    name, _, suffix = key.rpartition("_")
    label, unit = (name, _UNITS[suffix]) if suffix in _UNITS and "_per_" not in key else (key, "")
    shown = f"{value:.3f}" if key == "first_stamp_s" else _shown(value)
    return f"{label.replace('_', ' '):<21}{shown} {unit}".rstrip()


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return " ".join(map(str, value)) or "-"
    if isinstance(value, dict):
        return ", ".join(key if key == name else f"{key} from {name}" for key, name in value.items()) or "-"
    if isinstance(value, float):
        return f"{value:.5g}"
    if isinstance(value, int):
        return f"{value:,}"
    return "-" if value is None else str(value)
