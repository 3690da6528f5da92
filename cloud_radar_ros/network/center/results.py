"""Tracks as they leave the fusion center: targets for users, and cues for sensors."""

from itertools import compress

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.radar.geometry import HEIGHT
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.bodies import extent_m
from cloud_radar_ros.tracking.tracker import Tracker
from cloud_radar_ros.tracking.tracks import Tracks
from cloud_radar_ros.wire.messages import Cue, PoseCorrection, Target

_UNCONFIRMED_CUES = 8
_POINT_M = 0.015  # the spread that doubt alone gives a point
_IN_SPACE = np.eye(6)[:, [0, 1, 3, 4, 2]]  # [x y z vx vy vz, state]
_Z, _VZ = 2, 5


def as_targets(tracker: Tracker, layout: Layout) -> tuple[Target, ...]:
    """Those inside the area, and outside the zones to ignore. The others are still tracked, and keep their ids."""
    tracks, plane_m = tracker.tracks, layout.tracking.plane_height_m
    states = tracks.mean @ _IN_SPACE.T
    states[:, _Z] += plane_m
    sizes_m, person = np.maximum(tracks.spread[:, 0] - _POINT_M, 0), tracks.is_person
    kinds = np.where(tracks.is_vehicle, "vehicle", np.where(person, "person", "unknown"))
    extents_m = np.zeros((len(tracks), 3))
    if (sized := person | tracks.is_vehicle).any():
        extents_m[sized] = extent_m(tracks, tracker.environment.floor_m)[sized]

    covariances = _IN_SPACE @ tracks.covariance @ _IN_SPACE.T
    covariances = (covariances + covariances.swapaxes(1, 2)) / 2
    covariances[:, :3, :3] += tracker.doubts.added_covariance(tracks)
    covariances[:, [0, 1], [0, 1]] += (priors.CENTRE_DOUBT * sizes_m[:, None]) ** 2
    covariances[:, _Z, _Z] += (priors.CENTRE_DOUBT * priors.HALF_HEIGHT_M * tracks.person) ** 2
    covariances[:, _VZ, _VZ] = (priors.HEIGHT_DRIFT_M + priors.RISING_MPS / 3 * tracks.person) ** 2  # assumed

    reported = ~layout.floor_plan.ignores(tracks.place)
    if layout.area:
        reported &= layout.area.contains(tracks.place)
    at_rest = tracks.resting | tracks.is_sighted & (tracks.calm > 0.5) & (tracks.speed_mps < priors.PARKING_MPS)
    names = [radar.name for radar in layout.radars]
    columns = tracks.id, tracks.confirmed, at_rest, states, covariances.reshape(-1, 36), tracks.used
    rows = zip(*(each.tolist() for each in (*columns, sizes_m, kinds, extents_m, tracks.heading)), strict=True)
    return tuple(
        Target(
            id=number,
            confirmed=confirmed,
            position=tuple(state[:3]),
            velocity=tuple(state[3:]),
            covariance=tuple(covariance),
            sensors=tuple(compress(names, used)),
            stationary=resting,
            size_m=size_m,
            kind=kind,
            extent=tuple(extent),
            heading=heading,
        )
        for number, confirmed, resting, state, covariance, used, size_m, kind, extent, heading in (
            compress(rows, reported)
        )
    )


def as_cues(tracks: Tracks) -> tuple[Cue, ...]:
    """The states as last estimated, in the precision that travels. Sensors carry them forward."""
    tentative = np.flatnonzero(~tracks.confirmed)
    likeliest = tentative[np.argsort(-tracks.existence[tentative], kind="stable")[:_UNCONFIRMED_CUES]]
    rows = np.concatenate([np.flatnonzero(tracks.confirmed), likeliest])
    variance = tracks.covariance.diagonal(axis1=1, axis2=2)[:, :HEIGHT].reshape(-1, 2, 2).sum(axis=2)
    table = np.hstack([tracks.mean, np.sqrt(variance + tracks.spread**2)])[rows].astype(np.float32).tolist()
    return tuple(
        Cue(number, tuple(row[:HEIGHT]), row[-2], row[-1], row[HEIGHT])
        for number, row in zip(tracks.id[rows].tolist(), table, strict=True)
    )


def as_corrections(changes: Floats) -> tuple[PoseCorrection, ...]:
    """Of the sensors that have any `changes` [sensor, (x, y, yaw, range bias)]."""
    return tuple(PoseCorrection(sensor, *change) for sensor, change in enumerate(changes.tolist()) if any(change))
