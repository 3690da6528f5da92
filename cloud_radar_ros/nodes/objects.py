"""Confirmed targets in the messages that other radars and 3D detectors publish."""

from collections.abc import Sequence
from math import cos, sin
from uuid import UUID, uuid5

import numpy as np

from cloud_radar_ros.nodes.shapes import Fields, placed, xyz
from cloud_radar_ros.wire.messages import Target

RADAR_TRACKS = "radar_msgs/msg/RadarTracks"
DETECTIONS = "vision_msgs/msg/Detection3DArray"

_STATIC, _DYNAMIC = 1, 2  # RadarTrack's classes
_UPPER = np.triu_indices(3)
_UNKNOWN_VARIANCE = 1e6  # of what is not estimated; zero would call it exact
_UNKNOWN = (_UNKNOWN_VARIANCE * np.eye(3))[_UPPER]


def radar_tracks(stamped: Fields, targets: Sequence[Target], run: UUID) -> Fields:
    """`run` keeps the tracks of two sites, or of two starts, from sharing a UUID."""
    return {"header": stamped, "tracks": [_track(target, run) for target in targets if target.confirmed]}


def detections(stamped: Fields, targets: Sequence[Target]) -> Fields:
    return {"header": stamped, "detections": [_detection(stamped, target) for target in targets if target.confirmed]}


def _track(target: Target, run: UUID) -> Fields:
    covariance = np.reshape(target.covariance, (6, 6))
    # A RadarTrack has no orientation, so its size is that of the box along the frame's axes that holds the body.
    length, width, height = target.extent
    along, across = abs(cos(target.heading)), abs(sin(target.heading))
    return {
        "uuid": {"uuid": uuid5(run, str(target.id)).bytes},
        "position": xyz(target.position),
        "velocity": xyz(target.velocity),
        "size": xyz((along * length + across * width, across * length + along * width, height)),
        "classification": _STATIC if target.stationary else _DYNAMIC,
        "position_covariance": covariance[:3, :3][_UPPER],
        "velocity_covariance": covariance[3:, 3:][_UPPER],
        "acceleration_covariance": _UNKNOWN,
        "size_covariance": _UNKNOWN,
    }


def _detection(stamped: Fields, target: Target) -> Fields:
    pose, covariance = placed(target.position, target.heading), _UNKNOWN_VARIANCE * np.eye(6)
    covariance[:3, :3] = np.reshape(target.covariance, (6, 6))[:3, :3]
    result = {
        "hypothesis": {"class_id": target.kind, "score": 1.0},
        "pose": {"pose": pose, "covariance": covariance.ravel()},
    }
    box = {"center": pose, "size": xyz(target.extent)}
    return {"header": stamped, "results": [result], "bbox": box, "id": str(target.id)}
