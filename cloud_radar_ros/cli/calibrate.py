"""`cloud-radar calibrate`: the site file again, with the poses and range biases that one moving target reveals."""

import argparse
import sys
from math import degrees

from cloud_radar_ros.calibration.align import Correction, calibrate
from cloud_radar_ros.cli.arguments import add_site, seconds_up_to
from cloud_radar_ros.cli.notices import say
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.site.editing import Values, with_sensor_values
from cloud_radar_ros.site.load import Site, load_site
from cloud_radar_ros.ti.profiles.text import read_text
from cloud_radar_ros.tools.calibration import ENDLESS_S, LONGEST_S, collect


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
    text, radars = read_text(site.path, "site file"), site.layout.radars
    sightings = collect(site, arguments.duration, say)
    fixed = [radars[index] for index in sightings]
    try:
        corrections = calibrate(fixed, list(sightings.values()), site.layout.tracking.plane_height_m)
    except InputError as error:
        raise InputError(f"{site.path}: cannot calibrate: {error}") from None

    changes: dict[int, Values] = {}
    for index in sorted(set(range(len(radars))) - set(sightings)):
        say(f"{radars[index].name} moves, so it stays as listed")
        changes[index] = {"range_bias_m": radars[index].range_bias_m}  # lest it inherit another's
    for number, (index, correction) in enumerate(zip(sightings, corrections, strict=True)):
        changes[index] = _report(site, index, correction, is_reference=number == 0)
    sys.stdout.flush()
    sys.stdout.buffer.write(with_sensor_values(text, changes).encode())  # a site file is UTF-8 in any locale
    return 0


def _report(site: Site, index: int, correction: Correction, is_reference: bool) -> Values:
    """Says what was found for one sensor, and returns its new keys."""
    entry = site.settings.sensors[index]
    shift_x, shift_y, turn, more_bias = correction.change
    sigma_x, sigma_y, sigma_yaw, sigma_bias = correction.deviation
    x, y, z = round(entry.position[0] + shift_x, 4), round(entry.position[1] + shift_y, 4), entry.position[2]
    yaw = round(entry.yaw_deg + degrees(turn), 3)
    bias = round(site.layout.radars[index].range_bias_m + more_bias, 4)
    pose = f"x {x:.4f} ± {sigma_x:.4f} m, y {y:.4f} ± {sigma_y:.4f} m, yaw {yaw:.3f} ± {degrees(sigma_yaw):.3f}°"
    print(
        f"{entry.name}: {'pose fixed' if is_reference else pose}, range bias {bias:.4f} ± {sigma_bias:.4f} m\n"
        f"  {correction.sightings} sightings fit to {1e3 * correction.range_rms_m:.1f} mm "
        f"and {degrees(correction.angle_rms):.2f}° rms",
        file=sys.stderr,
    )
    return {"range_bias_m": bias} if is_reference else {"position": (x, y, z), "yaw_deg": yaw, "range_bias_m": bias}
