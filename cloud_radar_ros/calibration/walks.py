"""Poses and range biases from a whole recording of people who walk, and what their paths leave open."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from math import floor

import numpy as np
from scipy.sparse.csgraph import connected_components

from cloud_radar_ros.arrays import Flags, Floats
from cloud_radar_ros.calibration.adjustment import Adjustment, Prior, changes_of
from cloud_radar_ros.calibration.changes import BIAS
from cloud_radar_ros.calibration.survey import Ignores, Survey
from cloud_radar_ros.calibration.verdict import is_plausible, is_settled
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.windows.frames import SensorFrame

_SLOT_S = 0.05
_OPEN = np.array([0.2, 0.2, np.radians(3), 0.065])  # standard deviations at which the paths add little to a guess
_STRAIGHT_M = 0.25  # standard deviation across a path, which a walker's sway and the sensors' errors alone reach
_LEAST_LINK = 2.0  # independent matches that tie two sensors together
_ADVICE = "let somebody walk about for 20 s where it and another sensor both see them, and check each source's start_s"


@dataclass(frozen=True)
class WalkResult:
    """What to add to the listed values. The first sensor's pose, as it was at the start, defines the map.

    Attributes:
        changes, deviations: [sensor, (x, y, yaw, range bias)] in m and rad; the second is one standard deviation.
        left_open: [sensor, (x, y, yaw, range bias)] what the paths do not determine. Such a bias stays as listed.
        strides: [sensor] how many of its strides agree with another sensor's.
        straight: [sensor] whether those lie on one line.
        turned: by how many rad each sensor that was knocked has turned. The changes hold for the end.
    """

    changes: Floats
    deviations: Floats
    left_open: Flags
    strides: list[int]
    straight: list[bool]
    turned: dict[int, float]


def calibrate_from_walks(
    radars: Sequence[Radar], frames: Sequence[SensorFrame], plane_height_m: float, ignores: Ignores | None = None
) -> WalkResult:
    """`frames` are all sensors', in any order. Raises InputError, with advice, for a sensor that they do not place."""
    survey = Survey(radars, plane_height_m, anchored=True)
    for _, slot in groupby(sorted(frames, key=lambda each: each.time_s), lambda each: floor(each.time_s / _SLOT_S)):
        survey.update(list(slot), ignores)
    found = survey.conclude()
    if found is None:
        raise InputError("no two sensors saw anybody walk at the same time")
    _check(radars, found, survey.prior)

    deviations = changes_of(np.sqrt(found.covariance(survey.prior).diagonal()))
    left_open = deviations > _OPEN
    held = np.append(left_open & (np.arange(4) == BIAS), False)
    changes = changes_of(found.solve(survey.prior, np.where(held, 0, found.unknowns), ~held))
    agreeing = found.matches[found.weights > 0]
    paths = [np.unique(agreeing.offset[agreeing.sensor == sensor]) for sensor in range(len(radars))]
    straight = [bool(np.linalg.eigvalsh(np.cov(path.real, path.imag))[0] < _STRAIGHT_M**2) for path in paths]
    return WalkResult(changes, deviations, left_open, [len(path) for path in paths], straight, survey.turned)


def _check(radars: Sequence[Radar], found: Adjustment, prior: Prior) -> None:
    links = np.zeros((len(radars), len(radars)))
    np.add.at(links, tuple(found.matches.sensor.T), found.weights)
    group = connected_components(links > _LEAST_LINK, directed=False)[1]
    faults = (
        (~is_settled(found), "saw too few strides that another sensor confirms"),
        (group != group[0], f"shares no walker with {radars[0].name!r} or a sensor linked to it"),
        (~is_plausible(found, prior), "would be more than 1.5 m or 30° from its listed pose, which is not believed"),
    )
    for failed, fault in faults:
        if failed.any():
            names = ", ".join(repr(radars[sensor].name) for sensor in np.flatnonzero(failed).tolist())
            raise InputError(f"{names} {fault}; {_ADVICE}")
