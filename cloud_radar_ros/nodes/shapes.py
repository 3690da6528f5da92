"""Points, markers and transforms as ROS's standard messages. Each function imports its own package, on first use."""

import array
from collections.abc import Sequence
from math import atan2, cos, sin
from typing import Any

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point, Quaternion, TransformStamped, Vector3
from std_msgs.msg import ColorRGBA

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.nodes.convert import header
from cloud_radar_ros.radar.geometry import LEFT, RANGE, SPEED
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.site.names import ros_name
from cloud_radar_ros.windows.frames import SensorFrame
from cloud_radar_ros.wire.messages import Target, Targets

_FIELDS = ("x", "y", "z", "intensity", "velocity")
_ORANGE, _BLUE, _WHITE = (0.9, 0.62, 0.0), (0.34, 0.71, 0.91), (1.0, 1.0, 1.0)
_SIGMAS_95 = 2.448  # the ellipse that holds 95% of a two-dimensional Gaussian
_THINNEST_M = 0.01  # RViz warns of a marker with a side of zero
_LIFETIME_S = 2  # so that markers do not outlive their publisher


def point_cloud(frames: Sequence[SensorFrame], stamp_s: float) -> Any:
    """The candidates that the sensors reported in one slot."""
    from sensor_msgs.msg import PointCloud2, PointField

    rows = np.vstack([np.empty((0, len(_FIELDS))), *map(_points, frames)]).astype("<f4")
    fields = [PointField(name=n, offset=4 * i, datatype=PointField.FLOAT32, count=1) for i, n in enumerate(_FIELDS)]
    return PointCloud2(
        header=header(stamp_s),
        height=1,
        width=len(rows),
        fields=fields,
        point_step=4 * len(_FIELDS),
        row_step=rows.nbytes,
        data=array.array("B", rows.tobytes()),
        is_dense=True,
    )


def marker_array(targets: Targets, poses: dict[str, Pose]) -> Any:
    """The sensors, by name, and the confirmed targets. Each array replaces the one before."""
    from visualization_msgs.msg import Marker, MarkerArray

    stamped = header(targets.stamp_s)
    markers = [Marker(header=stamped, action=Marker.DELETEALL)]

    def add(group: str, number: int, kind: int, colour: Sequence[float], size: Sequence[float], **fields: Any) -> Any:
        marker = Marker(header=stamped, ns=group, id=number % 2**31, type=kind, **fields)
        marker.color = ColorRGBA(
            r=colour[0], g=colour[1], b=colour[2], a=0.4 if kind in (Marker.CYLINDER, Marker.CUBE) else 1.0
        )
        marker.scale, marker.lifetime = _xyz(Vector3, size), Duration(sec=_LIFETIME_S)
        markers.append(marker)
        return marker

    def label(group: str, number: int, text: str, position: Floats) -> None:
        marker = add(group, number, Marker.TEXT_VIEW_FACING, _WHITE, (0, 0, 0.25), text=text)
        marker.pose.position = _xyz(Point, np.add(position, (0, 0, 0.35)))

    def arrow(group: str, number: int, colour: Sequence[float], start: Floats, step: Floats) -> None:
        add(group, number, Marker.ARROW, colour, (0.04, 0.1, 0), points=[_xyz(Point, start), _xyz(Point, start + step)])

    for number, (name, pose) in enumerate(poses.items()):
        arrow("sensors", number, _BLUE, pose.position, 0.5 * pose.rotation[:, 0])
        label("sensor_names", number, name, pose.position)
    for target in (target for target in targets.targets if target.confirmed):
        position = np.array(target.position)
        add("targets", target.id, Marker.SPHERE, _ORANGE, (0.15,) * 3).pose.position = _xyz(Point, position)
        name = str(target.id) if target.kind == "unknown" else f"{target.kind} {target.id}"
        label("target_ids", target.id, name, position + np.array([0, 0, target.extent[2] / 2]))
        if any(target.extent):
            shape = Marker.CYLINDER if target.kind == "person" else Marker.CUBE
            body = add("bodies", target.id, shape, _WHITE, np.maximum(target.extent, _THINNEST_M).tolist()).pose
            body.position, body.orientation = _xyz(Point, position), _turned(target.heading)
        size, yaw = _ellipse(target)
        disc = add("uncertainty", target.id, Marker.CYLINDER, _ORANGE, size).pose
        disc.position, disc.orientation = _xyz(Point, position), _turned(yaw)
        if any(target.velocity):
            arrow("velocities", target.id, _ORANGE, position, np.array(target.velocity))
        seen_by = [name for name in target.sensors if name in poses]
        if ends := [_xyz(Point, end) for name in seen_by for end in (poses[name].position, position)]:
            add("views", target.id, Marker.LINE_LIST, _BLUE, (0.01, 0, 0), points=ends)
    return MarkerArray(markers=markers)


def static_transforms(poses: dict[str, Pose], stamp_s: float) -> Any:
    from tf2_msgs.msg import TFMessage

    transforms = []
    for name, pose in poses.items():
        stamped = TransformStamped(header=header(stamp_s), child_frame_id=f"radar_{ros_name(name)}")
        x, y, z, w = pose.to_vector()[3:7].tolist()
        stamped.transform.translation = _xyz(Vector3, pose.position)
        stamped.transform.rotation = Quaternion(x=x, y=y, z=z, w=w)
        transforms.append(stamped)
    return TFMessage(transforms=transforms)


def _points(frame: SensorFrame) -> Floats:
    """[candidate, field]: the place in `map`, the SNR in dB, and the radial speed."""
    measurements, radar = frame.candidates.measurements, frame.radar
    range_m = measurements[:, RANGE] - radar.range_bias_m - radar.waveform.coupling_s * measurements[:, SPEED]
    across = measurements[:, LEFT:] / np.maximum(np.linalg.norm(measurements[:, LEFT:], axis=1, keepdims=True), 1)
    forward = np.sqrt(np.maximum(1 - (across**2).sum(axis=1), 0))
    places = frame.pose.position + range_m[:, None] * np.column_stack([forward, across]) @ frame.pose.rotation.T
    return np.column_stack([places, 10 * np.log10(np.maximum(frame.candidates.snr, 1)), measurements[:, SPEED]])


def _ellipse(target: Target) -> tuple[tuple[float, float, float], float]:
    """The diameters of a flat disc, and the yaw of the first."""
    variances, axes = np.linalg.eigh(np.reshape(target.covariance, (6, 6))[:2, :2])
    first, second = 2 * _SIGMAS_95 * np.sqrt(np.maximum(variances, 1e-12))
    return (first, second, 0.01), atan2(axes[1, 0], axes[0, 0])


def _turned(yaw: float) -> Any:
    return Quaternion(z=sin(yaw / 2), w=cos(yaw / 2))


def _xyz(kind: Any, values: Sequence[float] | Floats) -> Any:
    return kind(x=float(values[0]), y=float(values[1]), z=float(values[2]))
