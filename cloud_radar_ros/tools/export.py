"""Frames as tables for spreadsheets: of confirmed targets, and of zones."""

from collections.abc import Iterator, Sequence

import numpy as np

from cloud_radar_ros.tools.frames import Frame

TARGET_HEADINGS = [
    "time_s", "id", "x", "y", "z", "vx", "vy", "vz", "kind", "length", "width", "height", "heading", "stationary",
    "sensors", "frame", "stamp_s",
]  # fmt: skip
ZONE_HEADINGS = ["time_s", "zone", "state", "people", "vehicles", "frame", "stamp_s"]

_Value = str | float | None


def target_rows(frame: Frame) -> Iterator[list[str]]:
    for target in frame.confirmed:
        vectors = [each for vector in (target.position, target.velocity) for each in _three(vector)]
        body = [target.kind, *_three(target.extent), target.heading, target.stationary]
        yield _row(frame, target.id, *vectors, *body, " ".join(target.sensors))


def zone_rows(frame: Frame) -> Iterator[list[str]]:
    for name, zone in frame.zones.items():
        yield _row(frame, name, zone.state, zone.people, zone.vehicles)


def _three(vector: Sequence[float] | None) -> list[float | None]:
    return [*(vector or ()), None, None, None][:3]


def _row(frame: Frame, *values: _Value) -> list[str]:
    return [_cell(value) for value in (frame.time, *values, frame.frame, frame.stamp)]


def _cell(value: _Value) -> str:
    if value is None:
        return ""
    if isinstance(value, str):  # a spreadsheet would run one that starts like a formula
        return "'" + value if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return str(int(value)) if isinstance(value, int) else np.format_float_positional(value, trim="0")
