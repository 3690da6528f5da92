"""From the plain fields of `shapes.py` to the generated classes of ROS's standard messages."""

import array
from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np
from rosidl_parser import definition as idl

from cloud_radar_ros.nodes.shapes import Fields

_DTYPES = {"float": np.float32, "double": np.float64}


def message_class(name: str) -> Any | None:
    """For a name such as `tf2_msgs/msg/TFMessage`. None if its package is not installed."""
    package, _, kind = name.split("/")
    return getattr(import_module(f"{package}.msg"), kind) if find_spec(package) else None


def to_message(kind: Any, fields: Fields) -> Any:
    conversions = _conversions(kind)
    return kind(**{name: conversions[name](value) for name, value in fields.items()})


@cache
def _conversions(kind: Any) -> dict[str, Callable[[Any], Any]]:
    return dict(zip(kind.get_fields_and_field_types(), map(_conversion, kind.SLOT_TYPES), strict=True))


def _conversion(slot: Any) -> Callable[[Any], Any]:
    if isinstance(slot, idl.NamespacedType):
        return partial(to_message, message_class("/".join(slot.namespaced_name())))
    if not isinstance(slot, idl.AbstractNestedType):
        return lambda value: value
    if not isinstance(slot.value_type, idl.BasicType):
        convert = _conversion(slot.value_type)
        return lambda items: list(map(convert, items))
    if slot.value_type.typename in _DTYPES:
        return partial(np.array, dtype=_DTYPES[slot.value_type.typename])
    return partial(np.frombuffer, dtype=np.uint8) if isinstance(slot, idl.Array) else partial(array.array, "B")
