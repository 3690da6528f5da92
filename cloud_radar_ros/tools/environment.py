"""What a fusion center has learned, in the figures that a user looks at."""

from math import log10
from typing import Any

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.sensing.activity import DIRECTIONS
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.activity.shadows import ROWS_PER_CELL
from cloud_radar_ros.tracking.learned import Learned, LearnedMirror, LearnedSensor, as_grid


def overview(learned: Learned) -> dict[str, Any]:
    """Everything but the grids, rounded, for JSON. None stands for what has not been measured."""
    return {
        "machines": [{"position": _rounded(place)} for place in learned.machines],
        "belts": [{"ends": _rounded(belt.ends), "speed_mps": _rounded(belt.speed_mps)} for belt in learned.belts],
        "walls": [
            {"ends": _rounded(wall.ends), "source": wall.source, "reflectivity": reflectivity(wall)}
            for wall in learned.walls
        ],
        "floor_reflectivity": reflectivity(learned.floor),
        "person_level": _rounded(learned.person_level) if learned.walked_s else None,
        "sensors": [_sensor_overview(sensor) for sensor in learned.sensors],
    }


def reflectivity(mirror: LearnedMirror) -> float | None:
    """None while it is mostly the first guess."""
    return round(mirror.reflectivity, 3) if mirror.watched_s > priors.FADED_S else None


def corrected_pose(sensor: LearnedSensor) -> tuple[Floats, Floats]:
    """[xy] its place, and the direction that it faces on the floor plan."""
    correction, (left_x, left_y, _) = sensor.correction, sensor.listed.left
    yaw = np.arctan2(-left_x, left_y) + np.radians(correction.yaw_deg)
    place = np.add(sensor.listed.position[:2], (correction.x_m, correction.y_m))
    return place, Pose.from_angles((0, 0, 0), yaw).rotation[:2, 0]


def blind_places(sensor: LearnedSensor, height_m: float) -> Floats:
    """[cell, xy] the middle of each cell in which it is blind, at a height, as if it had no roll."""
    cell, beam = np.nonzero(_cells(sensor)[1])
    range_m = (cell + 0.5) * ROWS_PER_CELL * sensor.listed.row_m
    left_m = range_m * DIRECTIONS[beam]
    ahead_m = np.sqrt(np.maximum(range_m**2 - left_m**2 - (sensor.listed.position[2] - height_m) ** 2, 0))
    place, ahead = corrected_pose(sensor)
    return np.asarray(place + np.outer(ahead_m, ahead) + np.outer(left_m, [-ahead[1], ahead[0]]))


def _cells(sensor: LearnedSensor) -> tuple[Flags, Flags]:
    """[cell, beam] where bodies have been, and where it has mostly missed them."""
    seen_s, missed_s = as_grid(sensor.seen_s), as_grid(sensor.missed_s)
    tested = seen_s + missed_s > priors.FADED_S
    return tested, tested & (missed_s > seen_s)


def _sensor_overview(sensor: LearnedSensor) -> dict[str, Any]:
    tested, blind = _cells(sensor)
    correction = sensor.correction.model_dump()
    return {
        "name": sensor.name,
        "blind_share": _rounded(blind.sum() / tested.sum()) if tested.any() else None,
        "tested_cells": int(tested.sum()),
        "visibility": _rounded(sensor.visibility),
        "loudest_background_db": round(10 * log10(as_grid(sensor.background).max(initial=1)), 1),
        "correction": {key: _rounded(value) for key, value in correction.items()} if any(correction.values()) else None,
    }


def _rounded(values: Any) -> Any:
    return (np.round(values, 3) + 0.0).tolist()  # the sum turns -0 into 0
