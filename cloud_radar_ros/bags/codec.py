"""Between plain messages and CDR, the bytes that ROS sends and stores."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from cloud_radar_ros.bags import messages as stored
from cloud_radar_ros.bags.definitions import DEFINITIONS, PACKAGE, TEXT
from cloud_radar_ros.wire import messages as wire
from cloud_radar_ros.wire.stamps import split_stamp

_VECTORS = ("geometry_msgs/msg/Point", "geometry_msgs/msg/Vector3")


def type_name(kind: type) -> str:
    return TEXT if kind is str else PACKAGE + kind.__name__


class Codec:
    """Fields match by name. Given a bag's own definitions, it still reads a message that has since gained a field.

    `frame_id` goes into the headers of results, as the site's `ros.frame_id` does in a node.
    """

    def __init__(self, definitions: Mapping[str, str] | None = None, frame_id: str = "map") -> None:
        self._frame_id = frame_id
        types: dict[str, Any] = {}
        for name, text in [*DEFINITIONS.items(), *(definitions or {}).items()]:
            types |= get_types_from_msg(text, name)
        self._store: Any = get_typestore(Stores.EMPTY)
        self._store.register(types)

    def definition(self, name: str) -> str:
        """With those of the types that it uses, as rosbag2 stores it."""
        return self._store.generate_msgdef(name, ros_version=2)[0]

    def type_hash(self, name: str) -> str:
        return self._store.hash_rihs01(name)

    def encode(self, plain: Any) -> bytes:
        name = type_name(type(plain))
        return bytes(self._store.serialize_cdr(self._pack(name, plain), name))

    def decode(self, name: str, data: bytes) -> Any:
        return _unpack(self._store.deserialize_cdr(data, name))

    def _pack(self, name: str, plain: Any) -> Any:
        types = self._store.types
        if name == TEXT:
            return types[name](plain)
        if name in _VECTORS:
            return types[name](*plain)
        values = {}
        for field, (node, detail) in self._store.fielddefs[name][1]:
            if field == "header":
                stamp = types["builtin_interfaces/msg/Time"](*split_stamp(plain.stamp_s))
                values[field] = types[detail](stamp, "" if isinstance(plain, stored.Status) else self._frame_id)
            else:
                values[field] = self._pack_field(node, detail, getattr(plain, field))
        return types[name](**values)

    def _pack_field(self, node: Nodetype, detail: Any, value: Any) -> Any:
        if node == Nodetype.BASE:
            return value.item() if isinstance(value, np.generic) else value
        if node == Nodetype.NAME:
            return self._pack(detail, value)
        item_node, item = detail[0]
        if item_node == Nodetype.NAME or item[0] == "string":
            return [self._pack_field(item_node, item, each) for each in value]
        return np.frombuffer(value, np.uint8) if isinstance(value, bytes) else np.array(value, item[0])


def _unpack(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.tobytes() if value.dtype == np.uint8 else tuple(value.tolist())
    if isinstance(value, list):
        return tuple(map(_unpack, value))
    if not (name := getattr(value, "__msgtype__", None)):
        return value
    if name == TEXT:
        return value.data
    if name in _VECTORS:
        return value.x, value.y, value.z
    short = name.removeprefix(PACKAGE)
    kind = getattr(wire, short, None) or getattr(stored, short)
    values = {field.name: _unpack(getattr(value, field.name)) for field in fields(kind) if hasattr(value, field.name)}
    if hasattr(value, "header"):
        values["stamp_s"] = value.header.stamp.sec + value.header.stamp.nanosec / 1e9
    return kind(**values)
