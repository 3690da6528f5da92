"""From sightings to a site file with corrected poses and range biases."""

from collections.abc import Callable
from math import degrees

from cloud_radar_ros.calibration.align import Correction, Sightings, calibrate
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.site.editing import Values
from cloud_radar_ros.site.load import Site


def corrected_values(
    site: Site, sightings: dict[int, Sightings], say: Callable[[str], None], report: Callable[[str], None]
) -> dict[int, Values]:
    """Each sensor's new keys, by its place in the file. `report` gets what was found for each fixed sensor."""
    radars = site.layout.radars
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
        changes[index] = _values(site, index, correction, number == 0, report)
    return changes


def _values(
    site: Site, index: int, correction: Correction, is_reference: bool, report: Callable[[str], None]
) -> Values:
    """Says what was found for one sensor, and returns its new keys."""
    entry = site.settings.sensors[index]
    shift_x, shift_y, turn, more_bias = correction.change
    sigma_x, sigma_y, sigma_yaw, sigma_bias = correction.deviation
    x, y, z = round(entry.position[0] + shift_x, 4), round(entry.position[1] + shift_y, 4), entry.position[2]
    yaw = round(entry.yaw_deg + degrees(turn), 3)
    bias = round(site.layout.radars[index].range_bias_m + more_bias, 4)
    pose = f"x {x:.4f} ± {sigma_x:.4f} m, y {y:.4f} ± {sigma_y:.4f} m, yaw {yaw:.3f} ± {degrees(sigma_yaw):.3f}°"
    report(
        f"{entry.name}: {'pose fixed' if is_reference else pose}, range bias {bias:.4f} ± {sigma_bias:.4f} m\n"
        f"  {correction.sightings} sightings fit to {1e3 * correction.range_rms_m:.1f} mm "
        f"and {degrees(correction.angle_rms):.2f}° rms"
    )
    return {"range_bias_m": bias} if is_reference else {"position": (x, y, z), "yaw_deg": yaw, "range_bias_m": bias}
