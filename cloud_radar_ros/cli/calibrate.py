"""`cloud-radar calibrate`: the site file again, with the poses and range biases that walkers or a reflector reveal."""

import argparse
import sys
from functools import partial

from cloud_radar_ros.cli.arguments import add_site, seconds_up_to
from cloud_radar_ros.cli.notices import say
from cloud_radar_ros.site.editing import with_sensor_values
from cloud_radar_ros.site.load import load_site
from cloud_radar_ros.ti.profiles.text import read_text
from cloud_radar_ros.tools.calibration import ENDLESS_S, LONGEST_S, collect
from cloud_radar_ros.tools.corrections import corrected_values


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_site(parser)
    parser.add_argument(
        "--duration",
        type=seconds_up_to(LONGEST_S),
        metavar="S",
        help=f"use the first S seconds (default: whole captures, or {ENDLESS_S:g} s of boards or a simulation)",
    )


def main(arguments: argparse.Namespace) -> int:
    site = load_site(arguments.site)
    text = read_text(site.path, "site file")
    changes = corrected_values(site, collect(site, arguments.duration, say), say, partial(print, file=sys.stderr))
    sys.stdout.flush()
    sys.stdout.buffer.write(with_sensor_values(text, changes).encode())  # a site file is UTF-8 in any locale
    return 0
