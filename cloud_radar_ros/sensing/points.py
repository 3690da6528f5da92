"""Candidates from the points of a board's own firmware.

Points are not peaks: a person is a few dozen of them, and noise is one. So each candidate is a cluster, and keeps the
number and the spread of its points.
"""

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.radar import notch
from cloud_radar_ros.radar.geometry import LEFT, NEAREST_BINS, RANGE, Viewpoints
from cloud_radar_ros.radar.model import PointFrame
from cloud_radar_ros.sensing.clutter import is_moving
from cloud_radar_ros.sensing.detection import Candidates
from cloud_radar_ros.sensing.settings import SensingSettings

ALL_STATIC = (
    "all its points are dropped, since none has a speed; if somebody moves there, give the profile more loops or "
    "clutterRemoval, or set sensing.remove_static to false"
)

_LEAST_SNR = 60.0  # firmware's thresholds are strict, but what it states of its points may be lower
_REACH = np.array([0.2, 0.6, 0.25, 0.5])  # m, m/s, m, m: half a torso, so that no cluster holds two people
_LEAST_REACH = np.array([1.6, 1.6, 0.25, 0.25])  # in bins and beamwidths: all the points of one echo
_COARSER = 1.5  # where there are more clusters than reports


def cluster_points(frame: PointFrame, viewpoint: Viewpoints, settings: SensingSettings) -> Candidates:
    """The clusters with the most power, strongest first."""
    points = frame.measurements
    kept = points[:, RANGE] >= NEAREST_BINS * viewpoint.resolution[0, RANGE]
    if settings.remove_static:
        moving = viewpoint.bins_from_static(points[:, None])[:, 0] > notch.STATIC_BINS
        if frame.moving is not None and not (frame.pose and is_moving(frame.pose)):  # to a driving radar, all moves
            moving |= frame.moving
        kept &= moving
    points, snr = points[kept], np.maximum(frame.snr[kept], _LEAST_SNR)
    clusters = _clusters(points, snr, viewpoint, _REACH)
    if len(clusters) > settings.reports:
        clusters = _clusters(points, snr, viewpoint, _COARSER * _REACH)
    return clusters[np.argsort(-clusters.snr, kind="stable")[: settings.reports]]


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
