"""Candidates from the points of a board's own firmware.

Points are not peaks: a person is a few dozen of them, and noise is one. So each candidate is a cluster, and keeps the
number and the spread of its points.
"""

from dataclasses import replace

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats
from cloud_radar_ros.radar import notch
from cloud_radar_ros.radar.geometry import LEFT, NEAREST_BINS, RANGE, SPEED, UP, Viewpoints, wrapped
from cloud_radar_ros.radar.model import PointFrame, Radar
from cloud_radar_ros.radar.waveform import UnknownChirps
from cloud_radar_ros.sensing.clutter import is_moving
from cloud_radar_ros.sensing.detection import Candidates
from cloud_radar_ros.sensing.scenery import Bodies, Scenery
from cloud_radar_ros.sensing.settings import SensingSettings

ALL_STATIC = (
    "all its points are dropped, since none has a speed; if somebody moves there, give the profile more loops or "
    "clutterRemoval, or set sensing.remove_static to false"
)
ALL_STATIC_CLOUD = (
    "all its points are dropped, since their speeds are zero; if somebody moves there, give the source "
    "ignore: [velocity] or static_removed: true, or set sensing.remove_static to false"
)

_LEAST_SNR = 60.0  # firmware's thresholds are strict, but what it states of its points may be lower
_REACH = np.array([0.2, 0.6, 0.25, 0.5])  # m, m/s, m, m: half a torso, so that no cluster holds two people
_LEAST_REACH = np.array([1.6, 1.6, 0.25, 0.25])  # in bins and beamwidths: all the points of one echo
_COARSER = 1.5  # where there are more clusters than reports
_ANGLE_ERROR = 3.0  # times that of a report, within which a point's direction is right
# A report marks a coordinate that was not measured by the lowest value of its field, where no echo lies.
_NO_SPEED, _NO_UP = -2.0, -1.0  # times the fastest speed, and a cosine
_CHANNELS = 8  # of a usual board. Firmware states the SNR of one channel
_UNSTATED_SNR_DB = 15.0  # the usual threshold of TI's demos
MOST_SNR_DB = 100.0  # no receiver spans more


def cube_snr(stated_db: Floats) -> Floats:
    """[point] the SNR over a whole cube, from the one that a firmware or a driver states, which may be NaN."""
    return _CHANNELS * 10 ** (np.nan_to_num(stated_db, nan=_UNSTATED_SNR_DB).clip(0, MOST_SNR_DB) / 10)


def cluster_points(frame: PointFrame, viewpoint: Viewpoints, settings: SensingSettings) -> Candidates:
    """The clusters with the most power, strongest first."""
    points = frame.measurements
    kept = points[:, RANGE] >= NEAREST_BINS * viewpoint.resolution[0, RANGE]
    if settings.remove_static and frame.has_speed:
        kept &= _moves(frame, viewpoint)
    points, snr = points[kept], np.maximum(frame.snr[kept], _LEAST_SNR)
    clusters = _clusters(points, snr, viewpoint, _REACH)
    if len(clusters) > settings.reports:
        clusters = _clusters(points, snr, viewpoint, _COARSER * _REACH)
    return clusters[np.argsort(-clusters.snr, kind="stable")[: settings.reports]]


def find_clusters(frame: PointFrame, radar: Radar, settings: SensingSettings) -> Candidates:
    """`cluster_points`, ready to be sent. Where another driver's points lack a coordinate, each cluster marks that."""
    viewpoint = Viewpoints.single(radar, frame.pose or radar.pose)
    if not isinstance(waveform := radar.waveform, UnknownChirps):
        return cluster_points(frame, viewpoint, settings)
    near = frame.measurements[:, RANGE] <= waveform.max_range_m
    moving = None if frame.moving is None else frame.moving[near]
    frame = replace(frame, measurements=frame.measurements[near], snr=frame.snr[near], moving=moving)
    clusters = cluster_points(frame, viewpoint, settings)
    measurements = clusters.measurements
    speeds = wrapped(measurements[:, SPEED], viewpoint.speed_span_mps)
    measurements[:, SPEED] = speeds if frame.has_speed else _NO_SPEED * waveform.max_speed_mps
    measurements[:, UP] = np.maximum(measurements[:, UP], 0.99 * _NO_UP) if frame.has_elevation else _NO_UP
    return clusters


def measured_coordinates(clusters: Candidates, radar: Radar) -> tuple[bool, bool]:
    """Whether those of `find_clusters` have a speed, and whether an elevation."""
    if not (len(clusters) and isinstance(radar.waveform, UnknownChirps)):
        return True, True
    _, speed, _, up = clusters.measurements[0].tolist()
    return speed > 0.995 * _NO_SPEED * radar.waveform.max_speed_mps, up > 0.995 * _NO_UP


def without_furniture(frame: PointFrame, viewpoint: Viewpoints, scenery: Scenery, bodies: Bodies) -> PointFrame:
    """For a radar that drives. People on the clutter ridge are marked as `moving`."""
    order = np.argsort(-frame.snr, kind="stable")
    points, snr = frame.measurements[order], frame.snr[order]
    if not frame.has_speed:  # then any of them may be at rest
        points[:, SPEED] = viewpoint.static_speed(points[:, None])[:, 0]
    furniture, new = scenery.sort(points, snr, viewpoint, bodies, frame.time_s)
    people = np.zeros(len(snr), bool)
    people[new] = scenery.people_among(points[new], viewpoint, bodies, frame.time_s)
    kept = ~furniture | (viewpoint.bins_from_static(points[:, None])[:, 0] > notch.RIDGE_DISTORTED_BINS)
    # A firmware's clutter removal leaves a point of no speed on each rack that passes.
    kept &= people | (points[:, SPEED] != 0) if frame.has_speed else new
    return replace(frame, measurements=points[kept], snr=snr[kept], moving=people[kept])


def _moves(frame: PointFrame, viewpoint: Viewpoints) -> Flags:
    """[point] it is not at rest. For a moving radar, the speed of rest is only as sure as the point's direction."""
    points = frame.measurements[:, None]
    bins = viewpoint.bins_from_static(points)[:, 0]
    known = False if frame.moving is None else frame.moving
    if not (frame.pose and is_moving(frame.pose)):
        return (bins > notch.STATIC_BINS) | known
    errors = np.diag(np.minimum(_ANGLE_ERROR * viewpoint.report_floor[0], 0.3))[LEFT:]  # [angle, coordinate]
    turned = viewpoint.static_speed(points + np.array([errors, -errors])[:, :, None, None])
    slack_mps = np.hypot(*np.abs(turned - viewpoint.static_speed(points)).max(axis=0)[..., 0])
    return (bins > notch.RIDGE_BINS + slack_mps / viewpoint.resolution[0, SPEED]) | known


def _clusters(points: Floats, snr: Floats, viewpoint: Viewpoints, reach: Floats) -> Candidates:
    """The strongest point that is left takes all within `reach` [coordinate]."""
    reach = np.tile(reach, (len(points), 1))
    reach[:, LEFT:] /= points[:, RANGE, None]
    reach = np.maximum(reach, _LEAST_REACH * viewpoint.resolution)
    leader = np.full(len(points), -1)
    for seed in np.argsort(-snr, kind="stable").tolist():
        if leader[seed] < 0:
            near = np.abs(viewpoint.unalias(points, points[seed]) - points[seed]) < reach[seed]
            leader[near.all(axis=1) & (leader < 0)] = seed
    points = viewpoint.unalias(points, points[leader])
    members = np.unique(leader)[:, None] == leader  # [cluster, point]
    weights = members * np.sqrt(snr)  # by amplitude, the bins of a tapered peak have their mean at its top
    weights /= weights.sum(axis=1, keepdims=True)
    centres = weights @ points
    spread = np.sqrt(np.maximum(weights @ points**2 - centres**2, 0))
    return Candidates(centres, members @ snr, members.sum(axis=1), spread)
