"""Takes what was learned out of an `Environment` and a `Survey`, and puts it back into new ones."""

from collections.abc import Sequence
from dataclasses import asdict
from math import degrees, isclose, radians

import numpy as np

from cloud_radar_ros.calibration.survey import Survey
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.sensing.activity import activity_rows
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.activity.mirrors import Mirrors
from cloud_radar_ros.tracking.activity.shadows import ROWS_PER_CELL
from cloud_radar_ros.tracking.environment import Environment
from cloud_radar_ros.tracking.learned import (
    Correction,
    Learned,
    LearnedBelt,
    LearnedMirror,
    LearnedSensor,
    LearnedWall,
    Listing,
    as_grid,
    as_text,
)
from cloud_radar_ros.tracking.machines import Belt

_SAME = 1e-6  # another computer's sines may differ in the last digit


def export(environment: Environment, survey: Survey, radars: Sequence[Radar], plane_height_m: float) -> Learned:
    """A copy, which another thread may keep."""
    mirrors, machines = environment.mirrors, environment.machines
    reflectivity, watched_s = mirrors.reflectivity.tolist(), mirrors.watched_s.tolist()
    walls = [
        LearnedWall(
            ends=ends,
            source="site" if mirror <= mirrors.given else "found",
            reflectivity=reflectivity[mirror],
            watched_s=watched_s[mirror],
        )
        for mirror, ends in enumerate(mirrors.walls.tolist(), start=1)
    ]
    return Learned(
        machines=tuple(machines.places),
        belts=tuple(LearnedBelt(ends=(belt.start, belt.end), speed_mps=belt.speed_mps) for belt in machines.belts),
        walls=tuple(walls),
        floor=LearnedMirror(reflectivity=reflectivity[0], watched_s=watched_s[0]),
        person_level=environment.person_level,
        walked_s=environment.walked_s,
        echo_height_m=plane_height_m + environment.person_height_m,
        sensors=tuple(_export_sensor(environment, survey, index, radar) for index, radar in enumerate(radars)),
    )


def restore_environment(environment: Environment, learned: Learned, radars: Sequence[Radar]) -> None:
    """Into one that has learned nothing yet."""
    environment.machines.places.extend(learned.machines)
    environment.machines.belts.extend(Belt(*belt.ends, belt.speed_mps) for belt in learned.belts)
    _restore_mirrors(environment.mirrors, learned)
    sensors = valid_sensors(learned, radars)
    if sensors:  # the level is in their units
        environment.learn_person_level(np.array([learned.person_level]), min(learned.walked_s, priors.MIRROR_TIME_S))
    for index, sensor in sensors.items():
        power, seen_s, missed_s = map(as_grid, (sensor.background, sensor.seen_s, sensor.missed_s))
        environment.visibility[index] = np.clip(sensor.visibility, priors.LEAST_VISIBILITY, priors.VISIBILITY)
        environment.background.power[index, : len(power)] = np.maximum(power, 1)
        environment.blind_spots.seen_s[index, : len(seen_s)] = seen_s
        environment.blind_spots.missed_s[index, : len(missed_s)] = missed_s


def restore_survey(survey: Survey, learned: Learned, radars: Sequence[Radar]) -> None:
    """Into one that has learned nothing yet."""
    changes = np.zeros_like(survey.changes)
    for index, sensor in valid_sensors(learned, radars).items():
        correction = sensor.correction
        changes[index] = correction.x_m, correction.y_m, radians(correction.yaw_deg), correction.range_bias_m
    survey.resume(changes)


def valid_sensors(learned: Learned, radars: Sequence[Radar]) -> dict[int, LearnedSensor]:
    """Those that are still listed as they were, by their place among the `radars`."""
    saved = {sensor.name: sensor for sensor in learned.sensors}
    return {
        index: saved[radar.name]
        for index, radar in enumerate(radars)
        if radar.name in saved and not _change(saved[radar.name], radar)
    }


def dropped_sensors(learned: Learned, radars: Sequence[Radar]) -> list[str]:
    """A warning for each of the others."""
    listed = {radar.name: radar for radar in radars}
    return [
        f"what was learned for {sensor.name} is dropped, because {change}"
        for sensor in learned.sensors
        if (change := _change(sensor, listed.get(sensor.name)))
    ]


def is_of_site(learned: Learned, radars: Sequence[Radar]) -> bool:
    """Whether any sensor has kept its name or its pose."""
    if {sensor.name for sensor in learned.sensors} & {radar.name for radar in radars}:
        return True
    return any(_same_pose(sensor.listed, now) for now in map(_listing, radars) for sensor in learned.sensors)


def _export_sensor(environment: Environment, survey: Survey, index: int, radar: Radar) -> LearnedSensor:
    listed, (x_m, y_m, yaw, bias_m) = _listing(radar), survey.changes[index].tolist()
    cells = -(-listed.rows // ROWS_PER_CELL)
    return LearnedSensor(
        name=radar.name,
        listed=listed,
        correction=Correction(x_m=x_m, y_m=y_m, yaw_deg=degrees(yaw), range_bias_m=bias_m),
        visibility=float(environment.visibility[index]),
        background=as_text(environment.background.power[index, : listed.rows]),
        seen_s=as_text(environment.blind_spots.seen_s[index, :cells]),
        missed_s=as_text(environment.blind_spots.missed_s[index, :cells]),
    )


def _restore_mirrors(mirrors: Mirrors, learned: Learned) -> None:
    """A wall that the site file no longer gives is not brought back."""

    def resume(mirror: int, saved: LearnedMirror) -> None:
        mirrors.reflectivity[mirror], mirrors.watched_s[mirror] = saved.reflectivity, saved.watched_s

    resume(0, learned.floor)
    for wall in learned.walls:
        if wall.source == "found":
            resume(mirrors.add(np.array(wall.ends)), wall)
        else:
            same = (np.abs(mirrors.walls - wall.ends) < _SAME).all(axis=(1, 2))
            for index in np.flatnonzero(same).tolist():
                resume(1 + index, wall)


def _listing(radar: Radar) -> Listing:
    rows, bins_per_row = activity_rows(radar)
    return Listing(
        position=radar.pose.position.tolist(),
        forward=radar.pose.rotation[:, 0].tolist(),
        left=radar.pose.rotation[:, 1].tolist(),
        range_bias_m=radar.range_bias_m,
        profile=asdict(radar.waveform) | {"channels": radar.array.channels, "points_only": float(radar.points_only)},
        rows=rows,
        row_m=bins_per_row * radar.waveform.range_bin_m,
    )


def _change(sensor: LearnedSensor, radar: Radar | None) -> str | None:
    if radar is None:
        return "the site has no sensor of that name"
    then, now = sensor.listed, _listing(radar)
    same_profile = all(isclose(value, now.profile.get(key, value)) for key, value in then.profile.items())
    if not (same_profile and then.rows == now.rows and isclose(then.row_m, now.row_m)):
        return "its profile has changed"
    if not _same_pose(then, now):
        return "its pose has changed"
    return "its range bias has changed" if abs(then.range_bias_m - now.range_bias_m) > _SAME else None


def _same_pose(then: Listing, now: Listing) -> bool:
    first, second = ((*each.position, *each.forward, *each.left) for each in (then, now))
    return all(abs(one - other) < _SAME for one, other in zip(first, second, strict=True))
