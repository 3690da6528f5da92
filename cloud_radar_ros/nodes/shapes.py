"""The parts of ROS's standard messages, as plain dictionaries of their fields. A field left out has its default.

So a shape is described once: `nodes/standard.py` makes it a message to publish, and `bags/standard.py` bytes to store.
"""

from collections.abc import Sequence
from math import cos, sin
from typing import Any

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.radar.geometry import LEFT, RANGE, SPEED
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.windows.frames import SensorFrame
from cloud_radar_ros.wire.stamps import split_stamp

Fields = dict[str, Any]

POINT_CLOUD = "sensor_msgs/msg/PointCloud2"
TRANSFORMS = "tf2_msgs/msg/TFMessage"

_CANDIDATE_FIELDS = ("x", "y", "z", "intensity", "velocity")
_FLOAT32 = 7  # of PointField


def header(stamp_s: float, frame_id: str) -> Fields:
    seconds, nanoseconds = split_stamp(stamp_s)
    return {"stamp": {"sec": seconds, "nanosec": nanoseconds}, "frame_id": frame_id}


def xyz(values: Sequence[float] | Floats) -> Fields:
    return {"x": float(values[0]), "y": float(values[1]), "z": float(values[2])}


def placed(position: Sequence[float] | Floats, yaw: float = 0.0) -> Fields:
    return {"position": xyz(position), "orientation": {"z": sin(yaw / 2), "w": cos(yaw / 2)}}


def point_cloud(stamped: Fields, rows: Floats, names: Sequence[str] = "xyz") -> Fields:
    """Of `rows` [point, field]. An empty cloud keeps its fields, without which Nav2 would refuse it."""
    return {
        "header": stamped,
        "height": 1,
        "width": len(rows),
        "fields": [{"name": name, "offset": 4 * i, "datatype": _FLOAT32, "count": 1} for i, name in enumerate(names)],
        "point_step": 4 * len(names),
        "row_step": 4 * rows.size,
        "data": rows.astype("<f4").tobytes(),
        "is_dense": True,
    }


def candidate_cloud(stamped: Fields, frames: Sequence[SensorFrame]) -> Fields:
    """What the sensors reported in one slot."""
    rows = np.vstack([np.empty((0, len(_CANDIDATE_FIELDS))), *map(_candidates, frames)])
    return point_cloud(stamped, rows, _CANDIDATE_FIELDS)


def transform(stamped: Fields, child: str, pose: Pose) -> Fields:
    moved = {"translation": xyz(pose.position), "rotation": _quaternion(pose.rotation)}
    return {"header": stamped, "child_frame_id": child, "transform": moved}


def _candidates(frame: SensorFrame) -> Floats:
    """[candidate, field]: the place in the site, the SNR in dB, and the radial speed."""
    measurements, radar = frame.candidates.measurements, frame.radar
    range_m = measurements[:, RANGE] - radar.range_bias_m - radar.waveform.coupling_s * measurements[:, SPEED]
    across = measurements[:, LEFT:] / np.maximum(np.linalg.norm(measurements[:, LEFT:], axis=1, keepdims=True), 1)
    forward = np.sqrt(np.maximum(1 - (across**2).sum(axis=1), 0))
    places = frame.pose.position + range_m[:, None] * np.column_stack([forward, across]) @ frame.pose.rotation.T
    return np.column_stack([places, 10 * np.log10(np.maximum(frame.candidates.snr, 1)), measurements[:, SPEED]])


def _quaternion(rotation: Floats) -> Fields:
    """By Shepperd's method. SciPy's Rotation would load its linear algebra into every fusion center."""
    trace, skew = np.trace(rotation), (rotation - rotation.T)[[2, 0, 1], [1, 2, 0]]
    products = np.empty((4, 4))  # four times the quaternion's outer product with itself
    products[:3, :3] = rotation + rotation.T + (1 - trace) * np.eye(3)
    products[3] = products[:, 3] = (*skew, 1 + trace)
    row = products[products.diagonal().argmax()]
    return dict(zip("xyzw", (row / np.linalg.norm(row)).tolist(), strict=True))
