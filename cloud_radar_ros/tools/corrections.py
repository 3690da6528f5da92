"""From what the sensors saw to a site file with corrected poses and range biases."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import compress
from math import degrees
from typing import NamedTuple

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.calibration.align import Correction, calibrate
from cloud_radar_ros.calibration.walks import WalkResult, calibrate_from_walks
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.site.editing import Values
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.tools.calibration import Seen

_PARTS = "x", "y", "yaw", "range bias"


class _Finding(NamedTuple):
    """One sensor's change and its standard deviation [(x, y, yaw, range bias)], and what they rest on."""

    change: Floats
    deviation: Floats
    remarks: list[str]
    is_reference: bool


def corrected_values(
    site: Site, seen: dict[int, Seen], say: Callable[[str], None], report: Callable[[str], None]
) -> dict[int, Values]:
    """Each sensor's new keys, by its place in the file. `report` gets what was found for each fixed sensor."""
    radars = site.layout.radars
    try:
        findings = _find([radars[index] for index in seen], list(seen.values()), site.layout)
    except InputError as error:
        raise InputError(f"{site.path}: cannot calibrate: {error}") from None

    changes: dict[int, Values] = {}
    for index in sorted(set(range(len(radars))) - set(seen)):
        say(f"{radars[index].name} moves, so it stays as listed")
        changes[index] = {"range_bias_m": radars[index].range_bias_m}  # lest it inherit another's
    for index, finding in zip(seen, findings, strict=True):
        changes[index] = _values(site, index, finding, report)
    return changes


def _find(radars: Sequence[Radar], seen: Sequence[Seen], layout: Layout) -> list[_Finding]:
    """One target on a wide path gives the finer result, unless a sensor was knocked meanwhile."""
    if len(radars) < 2:
        raise InputError("calibration needs at least two fixed sensors, because the first one defines the map")
    frames = [replace(frame, sensor=number) for number, each in enumerate(seen) for frame in each.frames]
    walks, refusal, plane_height_m = None, "", layout.tracking.plane_height_m
    try:
        walks = calibrate_from_walks(radars, frames, plane_height_m, layout.floor_plan.ignores)
    except InputError as error:
        refusal = str(error)
    if walks is None or not walks.turned:
        try:
            corrections = calibrate(radars, [each.sightings for each in seen], plane_height_m)
        except InputError as error:
            if walks is None:
                raise InputError(f"from people who walk: {refusal}. From one target: {error}") from None
        else:
            return [_of_one_target(correction, number) for number, correction in enumerate(corrections)]
    return [_of_walks(walks, number) for number in range(len(radars))]


def _of_one_target(correction: Correction, number: int) -> _Finding:
    remark = (
        f"{correction.sightings} sightings fit to {1e3 * correction.range_rms_m:.1f} mm "
        f"and {degrees(correction.angle_rms):.2f}° rms"
    )
    return _Finding(correction.change, correction.deviation, [remark], number == 0)


def _of_walks(walks: WalkResult, number: int) -> _Finding:
    remarks = [f"{walks.strides[number]} strides of people who walk agree with other sensors"]
    if number in walks.turned:
        remarks.append(f"it was knocked by about {degrees(walks.turned[number]):+.0f}°; this is its pose since")
    if parts := list(compress(_PARTS, walks.left_open[number])):
        cause = "a straight path leaves" if walks.straight[number] else "the paths leave"
        remarks.append(f"{cause} its {' and '.join(parts)} open; walk a wider loop")
    if _PARTS[-1] in parts:
        remarks.append("the range bias stays as listed, and any error in it goes into the distances between sensors")
    is_reference = number == 0 and number not in walks.turned
    return _Finding(walks.changes[number], walks.deviations[number], remarks, is_reference)


def _values(site: Site, index: int, finding: _Finding, report: Callable[[str], None]) -> Values:
    """Says what was found for one sensor, and returns its new keys."""
    entry = site.settings.sensors[index]
    shift_x, shift_y, turn, more_bias = finding.change
    sigma_x, sigma_y, sigma_yaw, sigma_bias = finding.deviation
    x, y, z = round(entry.position[0] + shift_x, 4), round(entry.position[1] + shift_y, 4), entry.position[2]
    yaw = round(entry.yaw_deg + degrees(turn), 3)
    bias = round(site.layout.radars[index].range_bias_m + more_bias, 4)
    pose = f"x {x:.4f} ± {sigma_x:.4f} m, y {y:.4f} ± {sigma_y:.4f} m, yaw {yaw:.3f} ± {degrees(sigma_yaw):.3f}°"
    values = (
        f"{entry.name}: {'pose fixed' if finding.is_reference else pose}, range bias {bias:.4f} ± {sigma_bias:.4f} m"
    )
    report("\n  ".join([values, *finding.remarks]))
    if finding.is_reference:
        return {"range_bias_m": bias}
    return {"position": (x, y, z), "yaw_deg": yaw, "range_bias_m": bias}
