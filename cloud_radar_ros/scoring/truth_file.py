"""Reads ground truth: a long table of `time_s`, `id`, `x` and `y`, or a wide export of motion capture."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.scoring.mocap import Capture, read_capture
from cloud_radar_ros.scoring.truth import BRIDGE_S, Trajectory, Truth
from cloud_radar_ros.tables import METRES, SECONDS, Column, Sheet, Table

_WIDEST_SITE_M = 500.0  # a table without a unit that spans more is in millimetres
_HIGHEST_ROOM_M = 3.0
_SAME_PLACE_M = 0.5  # rows whose times were rounded to the same lie nearer than this
_KINDS = ("person", "vehicle")
_FLOOR_AXES = {"z": np.array([1, 1j]), "y": np.array([1, -1j])}  # both frames are right-handed


@dataclass(frozen=True)
class Reading:
    """What the user knows of the file. What is None or empty is taken from it.

    Attributes:
        unit: of lengths in a long table whose headings state none.
        up: the vertical axis, `y` or `z`.
        bodies: the only ids to score.
    """

    unit: str | None = None
    up: str | None = None
    bodies: Sequence[str] = ()
    bridge_s: float = BRIDGE_S


class _Rows(NamedTuple):
    """Of one body: times [row], and positions [row, xyz] in metres."""

    times_s: Floats
    positions: Floats
    kind: str = "unknown"
    length_m: float = 0.0


def read_truth(path: Path, reading: Reading, warn: Callable[[str], None]) -> Truth:
    sheet = Sheet(path)
    if capture := read_capture(sheet):
        up, times_s, rows = reading.up or capture.up, capture.times_s, _captured_rows(capture)
    else:
        up = reading.up or "z"
        table = sheet.read(_columns(up))
        times_s, rows = table["time_s"], _listed_rows(table, reading.unit, up, warn)
    if not len(times_s):
        raise InputError(f"{path}: has headings, but no rows")
    if unknown := [name for name in reading.bodies if name not in rows]:
        raise InputError(f"{path}: has no body {unknown[0]!r}; its bodies are {', '.join(rows) or 'none'}")
    rows = {name: each for name, each in rows.items() if name in reading.bodies or not reading.bodies}

    other = "y" if up == "z" else "z"
    spans_m = dict(zip("xyz", _spans([each.positions for each in rows.values()]), strict=True))
    if not reading.up and spans_m[up] > max(_HIGHEST_ROOM_M, spans_m[other]):
        warn(f"{path}: {up} is taken as the height, but spans {spans_m[up]:.1f} m; if {other} is up, add --up {other}")
    bodies = [_trajectory(path, name, each, up, reading.bridge_s) for name, each in rows.items()]
    return Truth(bodies, np.unique(times_s), reading.bridge_s)


def _columns(up: str) -> list[Column]:
    def axis(name: str) -> Column:
        aliases = tuple(pattern.format(name) for pattern in ("pos {}", "position {}", "{} pos", "{} position", "t{}"))
        return Column(name, aliases, required=name != up, may_be_empty=True, units=METRES)

    names = ("name", "body", "rigid body", "subject", "person", "object", "target", "track", "track id", "person id")
    return [
        Column("time_s", ("time", "t", "timestamp", "stamp", "seconds"), units=SECONDS),
        Column("id", names, text=True, may_be_empty=True),
        *map(axis, "xyz"),
        Column("kind", required=False, text=True, may_be_empty=True),
        Column("length", required=False, may_be_empty=True, units=METRES),
    ]


def _captured_rows(capture: Capture) -> dict[str, _Rows]:
    """Cameras cannot tell a hidden body from one that has left, so either has no rows."""
    seen = {name: ~np.isnan(positions[:, 0]) for name, positions in capture.positions.items()}
    return {name: _Rows(capture.times_s[at], capture.positions[name][at]) for name, at in seen.items() if at.any()}


def _listed_rows(table: Table, unit: str | None, up: str, warn: Callable[[str], None]) -> dict[str, _Rows]:
    absent = np.full(len(table), np.nan)
    lengths = ("x", "y", "z", "length")
    values = np.column_stack([table.columns.get(name, absent) for name in lengths])
    is_bare = np.array([name in table and table.located[name].unit is None for name in lengths])
    if unit is None and (span := _spans([values[:, :3] * is_bare[:3]]).max()) > _WIDEST_SITE_M:
        warn(f"{table.path}: its places span {span:.0f}, so they are taken as millimetres; --unit says otherwise")
        unit = "mm"
    values[:, is_bare] *= METRES[unit or "m"]
    if len(nameless := np.flatnonzero((table["id"] == "") & ~np.isnan(values[:, 0]))):
        raise table.error(nameless[0], "id", "is empty, but the row has a place; name who is there")

    across = "y" if up == "z" else "z"
    if len(halves := np.flatnonzero(np.isnan(table["x"]) != np.isnan(table[across]))):
        empty = "x" if np.isnan(table["x"][halves[0]]) else across
        raise table.error(halves[0], empty, f"is empty; give both x and {across}, or neither")

    order = np.argsort(table["id"], kind="stable")
    names, firsts = np.unique(table["id"][order], return_index=True)
    bodies = {}
    for name, rows in zip(names.tolist(), np.split(order, firsts)[1:], strict=True):
        kind = str(table["kind"][rows[-1]]).lower() if "kind" in table else ""
        length_m = float(np.median(np.nan_to_num(values[rows, 3])))
        bodies[name] = _Rows(table["time_s"][rows], values[rows, :3], kind if kind in _KINDS else "unknown", length_m)
    bodies.pop("", None)  # rows that say that nobody is there
    return bodies


def _spans(positions: Sequence[Floats]) -> Floats:
    """[xyz] the range of the known values."""
    return np.ma.masked_invalid(np.vstack([np.full(3, np.nan), *positions])).ptp(axis=0).filled(0)


def _trajectory(path: Path, name: str, rows: _Rows, up: str, bridge_s: float) -> Trajectory:
    places = np.delete(rows.positions, "xyz".index(up), axis=1) @ _FLOOR_AXES[up]
    times_s, firsts, same = np.unique(rows.times_s, return_index=True, return_inverse=True)
    if len(clashes := np.flatnonzero(np.abs(places - places[firsts][same]) > _SAME_PLACE_M)):
        raise InputError(
            f"{path}: {name!r} is in two places at {rows.times_s[clashes[0]]:.3f} s; "
            "give each body an id of its own, and save the times with all their digits"
        )
    return Trajectory(name, times_s, places[firsts], rows.kind, rows.length_m, bridge_s)
