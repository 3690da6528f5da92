"""Changes sensors' numbers in a site file's text, and leaves every other character as the user typed it."""

import re
from collections.abc import Mapping
from typing import Any

import yaml

from cloud_radar_ros.site.document import tab_readings

Values = Mapping[str, float | tuple[float, ...]]
_ANCHOR = re.compile(r"&[\w-]+\s+")


class _Alias(yaml.Node):
    """Where `*name` stands; its value is the node that it names."""


class _Composer(yaml.SafeLoader):
    def __init__(self, text: str) -> None:
        super().__init__(text)
        self.aliases: list[_Alias] = []

    def compose_node(self, parent: Any, index: Any) -> Any:
        event = self.peek_event()  # type: ignore[no-untyped-call]
        node = super().compose_node(parent, index)
        if not isinstance(event, yaml.AliasEvent):
            return node
        marks: tuple[Any, Any] = event.start_mark, event.end_mark
        self.aliases.append(_Alias("", node, *marks))
        return self.aliases[-1]


def with_sensor_values(text: str, changes: Mapping[int, Values]) -> str:
    """The text of a valid site file, with new values for the sensors at these places.

    A key that a sensor lacks or inherits is added to it. An alias of a changed value gets the old one spelt out.
    """
    text, root, aliases = _compose(text)
    edits: dict[tuple[int, int], str] = {}
    changed: list[yaml.Node] = []

    def put(node: yaml.Node, value: float | tuple[float, ...]) -> None:
        changed.append(node)
        if isinstance(node, yaml.SequenceNode) and isinstance(value, tuple):
            for item, number in zip(node.value, value, strict=True):
                if float(_resolved(item).value) != number:
                    put(item, number)
            return
        start, end = _span(node)
        anchor = _ANCHOR.match(text, start, end)
        space = " " if text[start - 1] == ":" else ""  # the key had no value
        edits[start, end] = space + (anchor[0] if anchor else "") + _spelt(value)

    for index, values in changes.items():
        sensor = _resolved(_sensors(root)[index])
        own = {key.value: value for key, value in sensor.value}
        for key in values.keys() & own.keys():
            put(own[key], values[key])
        if added := [f"{key}: {_spelt(value)}" for key, value in values.items() if key not in own]:
            at, insertion = _insertion(text, sensor, added)
            edits[at, at] = edits.get((at, at), "") + insertion
    for alias in aliases:
        if alias.value in changed:
            edits.setdefault(_span(alias), _as_it_was(alias))
    for (start, end), new in sorted(edits.items(), reverse=True):
        text = text[:start] + new + text[end:]
    return text


def _compose(text: str) -> tuple[str, yaml.Node, list[_Alias]]:
    """Tabs that YAML forbids become spaces, as when the file is loaded."""
    for attempt in tab_readings(text):
        composer = _Composer(attempt)
        try:
            if root := composer.get_single_node():
                return attempt, root, composer.aliases
        except yaml.YAMLError:
            continue
    raise ValueError("not a site file")


def _resolved(node: yaml.Node) -> yaml.Node:
    return node.value if isinstance(node, _Alias) else node


def _sensors(node: yaml.Node) -> list[yaml.Node]:
    node = _resolved(node)
    if isinstance(node, yaml.SequenceNode):
        return next(filter(None, map(_sensors, node.value)), [])
    own = {key.value: value for key, value in node.value}
    if "sensors" in own:
        return list(_resolved(own["sensors"]).value)
    return _sensors(own["<<"]) if "<<" in own else []


def _span(node: yaml.Node) -> tuple[int, int]:
    return node.start_mark.index, node.end_mark.index


def _spelt(value: float | tuple[float, ...]) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_spelt, value))}]"
    return repr(float(value) + 0.0)  # the sum turns -0.0 into 0.0


def _as_it_was(node: yaml.Node) -> str:
    value = _resolved(node).value
    return f"[{', '.join(map(_as_it_was, value))}]" if isinstance(value, list) else value or "null"


def _insertion(text: str, sensor: yaml.Node, entries: list[str]) -> tuple[int, str]:
    """Where new entries go, and their text: after the pose if it ends its line, or else before the first key."""
    flow, first = isinstance(sensor, yaml.MappingNode) and sensor.flow_style, sensor.value[0][0]
    separator = ", " if flow else "\n" + " " * first.start_mark.column
    for key, value in reversed(sensor.value):
        if key.value in ("name", "position", "yaw_deg") and value.end_mark.line == key.start_mark.line:
            end = value.end_mark.index
            return end if flow else (text + "\n").index("\n", end), "".join(separator + entry for entry in entries)
    return first.start_mark.index, "".join(entry + separator for entry in entries)
