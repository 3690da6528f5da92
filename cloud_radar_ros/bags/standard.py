"""ROS's standard messages as CDR, from plain dictionaries of their fields. A field left out has its default."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_typestore

_STATED_DEFAULTS = {"geometry_msgs/msg/Quaternion": {"w": 1.0}}  # rosbags keeps none of a definition's


class StandardCodec:
    """By Jazzy's definitions, which Kilted has kept for markers, clouds and transforms."""

    def __init__(self, names: Iterable[str]) -> None:
        self._store: Any = get_typestore(Stores.ROS2_JAZZY)
        self._defaults: dict[str, dict[str, Any]] = {}
        for name in names:
            self.encode(name, {})  # rosbags compiles a type at its first use, which would otherwise delay a frame

    def definition(self, name: str) -> str:
        return self._store.generate_msgdef(name, ros_version=2)[0]

    def type_hash(self, name: str) -> str:
        return self._store.hash_rihs01(name)

    def encode(self, name: str, fields: Mapping[str, Any]) -> bytes:
        return bytes(self._store.serialize_cdr(self._pack(name, fields), name))

    def _pack(self, name: str, fields: Mapping[str, Any]) -> Any:
        described = self._store.fielddefs[name][1]
        if name not in self._defaults:
            zeros = {field: self._zero(*kind) for field, kind in described}
            self._defaults[name] = zeros | _STATED_DEFAULTS.get(name, {})
        given = {key: self._pack_field(node, detail, fields[key]) for key, (node, detail) in described if key in fields}
        return self._store.types[name](**self._defaults[name] | given)

    def _pack_field(self, node: Nodetype, detail: Any, value: Any) -> Any:
        if node == Nodetype.BASE:
            return value
        if node == Nodetype.NAME:
            return self._pack(detail, value)
        item_node, item = detail[0]
        if item_node == Nodetype.NAME:
            return [self._pack(item, each) for each in value]
        return np.frombuffer(value, np.uint8) if isinstance(value, bytes) else np.array(value, item[0])

    def _zero(self, node: Nodetype, detail: Any) -> Any:
        if node == Nodetype.BASE:
            return "" if detail[0] == "string" else 0
        return self._pack_field(node, detail, {} if node == Nodetype.NAME else [])
