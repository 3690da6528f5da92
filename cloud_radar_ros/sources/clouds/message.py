"""Decodes sensor_msgs/PointCloud2, whether rclpy or rosbags has made the message."""

from typing import Any

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.sources.clouds.fields import choose_fields
from cloud_radar_ros.sources.clouds.points import NO_POINTS, as_points, usable
from cloud_radar_ros.sources.clouds.settings import CloudSettings

CLOUD_TYPE = "sensor_msgs/msg/PointCloud2"
_TYPES = dict(enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8", "i8", "u8"), start=1))  # of PointField


def stamp_of(message: Any) -> float:
    return message.header.stamp.sec + message.header.stamp.nanosec / 1e9


def field_names(message: Any) -> list[str]:
    return [field.name for field in message.fields]


def cloud_points(message: Any, settings: CloudSettings) -> Floats:
    """Its usable points. An empty cloud needs no fields."""
    rows, width, step = int(message.height), int(message.width), int(message.point_step)
    if not rows * width:
        return NO_POINTS
    row_step = max(int(message.row_step), width * step)  # some drivers leave it at zero
    data, needed = memoryview(message.data), (rows - 1) * row_step + width * step
    if len(data) < needed:
        raise InputError(f"the cloud has {len(data)} bytes of data, but its {rows * width} points need {needed}")
    fields, columns = {field.name: field for field in message.fields}, {}
    for quantity, name in choose_fields(list(fields), settings).items():
        field = fields[name]
        if field.datatype not in _TYPES:
            raise InputError(f"the cloud's field {name!r} has the datatype {field.datatype}, which is no number")
        kind = np.dtype((">" if message.is_bigendian else "<") + _TYPES[field.datatype])
        if field.offset + kind.itemsize > step:
            raise InputError(f"the cloud's field {name!r} ends beyond its point_step of {step} bytes")
        columns[quantity] = np.ndarray((rows, width), kind, data, field.offset, (row_step, step)).ravel()
    return usable(as_points(columns, settings))
