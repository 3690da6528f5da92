"""The wide exports of motion capture: a row for each frame, and columns for each rigid body or marker."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.tables import METRES, Column, Located, Sheet

_SAME_BODY_M = 0.5  # unnamed markers that usually lie this near, on the floor plan, are on one body
_VICON_SECTIONS = ("Objects", "Segments", "Trajectories")


class Capture(NamedTuple):
    """Times [frame], positions [frame, xyz] in metres by body, which are NaN while it is unseen, and the axis up."""

    times_s: Floats
    positions: dict[str, Floats]
    up: str


class _Layout(NamedTuple):
    """The line that the rows follow, the column of their time or number, and a name for each column of an x."""

    delimiter: str
    line: int
    width: int
    clock: int | None
    names: dict[int, str]
    unit: str
    end: int | None = None


def read_capture(sheet: Sheet) -> Capture | None:
    """None if the file is none of Motive's, Vicon's or QTM's."""
    for delimiter in sheet.delimiters:
        for reader in (_motive, _vicon, _qualisys):
            if capture := reader(sheet, delimiter):
                return capture
    return None


def _motive(sheet: Sheet, delimiter: str) -> Capture | None:
    """Rigid bodies and the root of each skeleton; or else labelled markers, by their asset."""
    head = sheet.head(delimiter)
    about = next((cells for cells in head if cells[:1] == ["Format Version"]), None)
    if about is None:
        return None
    line = next((line for line, cells in enumerate(head, 1) if cells[:1] == ["Frame"]), 0)
    rows = [cells for cells in head[head.index(about) + 1 : line] if any(cells)]
    if len(rows) < 4:
        raise InputError(f"{sheet.path}: lacks Motive's rows of types, names and axes; export with header information")
    columns = enumerate(zip(rows[0], rows[1], rows[-2], rows[-1], strict=False))
    found = [(column, kind, name) for column, (kind, name, *what) in columns if what == ["Position", "X"]]
    names = {column: name for column, kind, name in found if kind == "Rigid Body"}
    for column, kind, name in found:
        if kind == "Bone" and _subject(name) not in names.values():
            names[column] = _subject(name)
    markers = {column: name for column, kind, name in found if kind == "Marker" and not name.startswith("Unlabeled")}
    unit = about[about.index("Length Units") + 1].lower() if "Length Units" in about[:-1] else "m"
    times_s, points = _read(sheet, _Layout(delimiter, line, len(rows[-1]), 1, names or markers, unit))
    return Capture(times_s, _bodies(points, "y", are_markers=not names), "y")


def _vicon(sheet: Sheet, delimiter: str) -> Capture | None:
    """A file may have several sections, each with a title, a rate, names, axes and units, and then a blank line."""
    blank = f'[\\s"{re.escape(delimiter)}]*'
    for section in _VICON_SECTIONS:
        if (title := sheet.find(f'"?{section}{blank}')) is None:
            continue
        head = sheet.head(delimiter, after=title)
        if len(head) < 4 or head[2][:2] != ["Frame", "Sub Frame"]:
            continue
        rate, labels, axes, units = head[:4]
        names, label = {}, ""
        for column, axis in enumerate(axes):
            label = labels[column] if column < len(labels) and labels[column] else label
            if axis in ("X", "TX"):
                names[column] = re.sub(r"^Global Angle (\(.*?\) )?", "", label)
        unit = next((cell for cell in units if cell in METRES), "mm")
        end = sheet.find(f'"?[A-Z][A-Za-z ]*{blank}', after=title + 4)
        frames, points = _read(sheet, _Layout(delimiter, title + 4, len(axes), 0, names, unit, end))
        bodies = _bodies(points, "z", are_markers=section == "Trajectories")
        return Capture((frames - 1) / _rate_hz(sheet, rate), bodies, "z")
    return None


def _qualisys(sheet: Sheet, delimiter: str) -> Capture | None:
    """Markers or rigid bodies. The row of headings, and the columns of frame and time, are options of the export."""
    head = sheet.head(delimiter)
    about = {cells[0]: [cell for cell in cells[1:] if cell] for cells in head if cells}
    if "NO_OF_FRAMES" not in about or "FREQUENCY" not in about:
        return None
    line = next((line for line, cells in enumerate(head) if cells and _is_qualisys_row(cells[0])), len(head) - 1)
    above = next(cells for cells in reversed(head[:line]) if any(cells))
    names = {column: cell[:-2] for column, cell in enumerate(above) if cell.endswith(" X")}
    clock, width = above.index("Time") if "Time" in above else None, len(above)
    if not names:
        markers = about.get("MARKER_NAMES", [])
        width = max((column + 1 for column, cell in enumerate(head[line]) if cell), default=0)
        if (first := width - 3 * len(markers)) not in (0, 2) or not markers:
            raise InputError(f"{sheet.path}: its columns have no names; export from QTM with the column header")
        names, clock = {first + 3 * index: name for index, name in enumerate(markers)}, 1 if first else None
    times_s, points = _read(sheet, _Layout(delimiter, line, width, clock, names, "mm"))
    if clock is None:
        times_s = times_s / _rate_hz(sheet, about["FREQUENCY"])
    return Capture(times_s, _bodies(points, "z", are_markers="MARKER_NAMES" in about), "z")


def _is_qualisys_row(first_cell: str) -> bool:
    return bool(re.fullmatch(r"-?[\d.,]+|NULL|NaN", first_cell))


def _rate_hz(sheet: Sheet, cells: Sequence[str]) -> float:
    text = cells[0].replace(",", ".") if cells else ""
    if not re.fullmatch(r"\d+(\.\d*)?", text) or not float(text):
        raise InputError(f"{sheet.path}: its frame rate is {text!r}, not a positive number")
    return float(text)


def _read(sheet: Sheet, layout: _Layout) -> tuple[Floats, list[tuple[str, Floats]]]:
    """The clock's column, or else the rows' numbers from 0; and each name with its positions [frame, xyz]."""
    if not layout.names or max(layout.names) + 3 > layout.width:
        raise InputError(f"{sheet.path}: holds no positions of rigid bodies or labelled markers; export those")
    located = [] if layout.clock is None else [Located(Column("clock"), layout.clock, "time or frame")]
    for column, name in layout.names.items():
        located += [
            Located(Column(f"{column}{axis}", may_be_empty=True, units=METRES), at, f"{name} {axis}", layout.unit)
            for at, axis in enumerate("XYZ", column)
        ]
    table = sheet.read_below(layout.line, layout.delimiter, located, layout.width, layout.end)
    points = []
    for column, name in layout.names.items():
        positions = np.column_stack([table[f"{column}{axis}"] for axis in "XYZ"])
        positions[~positions.any(axis=1) | np.isnan(positions).any(axis=1)] = np.nan  # zeros also stand for unseen
        points.append((name, positions))
    return table["clock"] if "clock" in table else np.arange(len(table), dtype=float), points


def _subject(name: str) -> str:
    return name.partition(":")[0]


def _bodies(points: Sequence[tuple[str, Floats]], up: str, are_markers: bool) -> dict[str, Floats]:
    """The mean of the visible parts of each subject. Markers that name no subject are grouped by where they are."""
    parts = defaultdict(list)
    loose = [(name, positions) for name, positions in points if are_markers and ":" not in name]
    for name, positions in points:
        if ":" in name or not are_markers:
            parts[_subject(name)].append(positions)
    groups = _neighbours([np.delete(positions, "xyz".index(up), axis=1) for _, positions in loose])
    for group, (_, positions) in zip(groups, loose, strict=True):
        parts[loose[groups.index(group)][0]].append(positions)
    return {name: np.ma.masked_invalid(each).mean(axis=0).filled(np.nan) for name, each in parts.items()}


def _neighbours(markers: Sequence[Floats]) -> list[int]:
    """A group's number for each marker, from its places [frame, xy]."""
    near = np.eye(len(markers), dtype=bool)
    for first, second in combinations(range(len(markers)), 2):
        stride = 1 + len(markers[first]) // 1000
        apart_m = np.linalg.norm(markers[first][::stride] - markers[second][::stride], axis=1)
        near[first, second] = np.sum(apart_m < _SAME_BODY_M) > np.sum(apart_m >= _SAME_BODY_M)
    return connected_components(near, directed=False)[1].tolist() if markers else []
