"""Between the plain messages of `wire/` and the generated ones of `msg/`, field by field of the same name."""

import array
from collections.abc import Callable
from dataclasses import fields
from functools import cache, lru_cache, partial
from operator import methodcaller
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, Vector3
from rosidl_parser import definition as idl
from std_msgs.msg import Header

from cloud_radar_ros import msg
from cloud_radar_ros.wire import messages
from cloud_radar_ros.wire.stamps import split_stamp

WORLD_FRAME = "map"
"""The default of the site's `ros.frame_id`."""

_Convert = Callable[[Any], Any]
_TYPECODES = {"float": "f", "double": "d", "uint8": "B", "int16": "h", "uint16": "H", "uint32": "I", "int64": "q"}
_SCALARS: dict[str, _Convert] = {"float": float, "double": float, "boolean": bool}
_VECTORS = {"Point": Point, "Vector3": Vector3}


def header(stamp_s: float, frame_id: str = WORLD_FRAME) -> Any:
    seconds, nanoseconds = split_stamp(stamp_s)
    return Header(stamp=Time(sec=seconds, nanosec=nanoseconds), frame_id=frame_id)


def to_ros(plain: Any, frame_id: str = WORLD_FRAME) -> Any:
    """The ROS message for one of `wire.messages`. NumPy scalars are welcome; rclpy itself would garble them."""
    name = type(plain).__name__
    message = getattr(msg, name)(**{field: encode(getattr(plain, field)) for field, encode, _ in _fields(name)})
    if hasattr(plain, "stamp_s"):
        message.header = header(plain.stamp_s, frame_id)
    if isinstance(plain, messages.Zones):
        for event in message.events:
            event.header.frame_id = frame_id
    return message


_zone_to_ros = lru_cache(maxsize=4096)(to_ros)  # most zones are as they were a frame ago


def from_ros(message: Any) -> Any:
    """The inverse of `to_ros`."""
    name = type(message).__name__
    values = {field: decode(getattr(message, field)) for field, _, decode in _fields(name)}
    if hasattr(message, "header"):
        values["stamp_s"] = message.header.stamp.sec + message.header.stamp.nanosec / 1e9
    return getattr(messages, name)(**values)


@cache
def _fields(name: str) -> list[tuple[str, _Convert, _Convert]]:
    """Each field's name, with its conversions to ROS and back."""
    generated = getattr(msg, name)
    kinds = dict(zip(generated.get_fields_and_field_types(), generated.SLOT_TYPES, strict=True))
    names = [field.name for field in fields(getattr(messages, name)) if field.name in kinds]
    return [(field, *_conversions(kinds[field])) for field in names]


def _conversions(kind: Any) -> tuple[_Convert, _Convert]:
    if isinstance(kind, idl.BasicType):
        scalar = _SCALARS.get(kind.typename, int)
        return scalar, scalar
    if isinstance(kind, idl.AbstractString):
        return str, str
    if isinstance(kind, idl.NamespacedType):
        if kind.name not in _VECTORS:
            return _zone_to_ros if kind.name == "ZoneState" else to_ros, from_ros
        vector = _VECTORS[kind.name]
        return lambda v: vector(x=float(v[0]), y=float(v[1]), z=float(v[2])), lambda v: (v.x, v.y, v.z)
    if isinstance(kind.value_type, idl.BasicType):
        code = _TYPECODES[kind.value_type.typename]
        pack = partial(np.array, dtype=code) if isinstance(kind, idl.Array) else partial(array.array, code)
        return pack, methodcaller("tobytes") if code == "B" else lambda numbers: tuple(numbers.tolist())
    encode, decode = _conversions(kind.value_type)
    return lambda items: list(map(encode, items)), lambda items: tuple(map(decode, items))
