"""Reads named columns from a table, however a spreadsheet or a script has saved it."""

import codecs
import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from math import isinf, isnan, nan, pi
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_radar_ros.arrays import Floats, Integers
from cloud_radar_ros.errors import InputError

SECONDS = {"s": 1.0, "sec": 1.0, "secs": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9}
METRES = {"m": 1.0, "metres": 1.0, "meters": 1.0, "cm": 1e-2, "centimeters": 1e-2, "mm": 1e-3, "millimeters": 1e-3}
METRES_PER_SECOND = {"m/s": 1.0, "mps": 1.0, "mm/s": 1e-3, "cm/s": 1e-2, "km/h": 1 / 3.6}
RADIANS = {"rad": 1.0, "radians": 1.0, "deg": pi / 180, "degrees": pi / 180, "°": pi / 180}

DELIMITERS = (",", ";", "\t")
_HEAD_LINES = 100  # among which the headings are sought
_ROWS_AT_ONCE = 250  # more would keep the garbage collector busy
_NO_VALUE = {"", "nan", "-nan", "na", "n/a", "#n/a", "#nv", "null", "none", "-"}
_BRACKETED = re.compile(r"(.*?)[(\[]([^)\]]*)[)\]]\s*")
_GROUPED_BY_COMMAS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_GROUPED_BY_POINTS = re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+,\d*")


@dataclass(frozen=True)
class Column:
    """A column to read. Headings match its name or an alias in any letter case, with any spaces and punctuation.

    Attributes:
        required: whether the table must have it.
        text: whether its cells are strings rather than finite numbers.
        may_be_empty: whether a cell may be empty. A number is then NaN.
        units: the factor for each unit that the table may state, as `x (mm)` or `x_mm`, or in a row under the
            headings. Another unit is refused. If there are none, a unit in brackets is passed over.
    """

    name: str
    aliases: tuple[str, ...] = ()
    required: bool = True
    text: bool = False
    may_be_empty: bool = False
    units: Mapping[str, float] = field(default_factory=dict)


class Located(NamedTuple):
    """Where a table has a column (counted from 0), under which heading, and in which unit if it states one."""

    column: Column
    position: int
    heading: str
    unit: str | None = None


@dataclass(frozen=True)
class Table:
    """The columns that were found, each an array [row] under its `Column.name`, with stated units converted."""

    path: Path
    columns: Mapping[str, NDArray[Any]]
    located: Mapping[str, Located]
    lines: Integers
    """[row] its line in the file, from 1."""

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.columns[name]

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __len__(self) -> int:
        return len(self.lines)

    def error(self, row: int, name: str, problem: str) -> InputError:
        """To raise about a cell that was read, but makes no sense."""
        return _cell_error(self.path, int(self.lines[row]), self.located[name], problem)


def read_table(path: Path, columns: Sequence[Column]) -> Table:
    """Rows above the headings, blank rows and `#` comments are passed over. The table may have no rows."""
    return Sheet(path).read(columns)


class Sheet:
    """A file of cells. A layout with several rows of headings looks at `head`, and then calls `read_below`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lines = _read_text(path).replace("\r\n", "\n").replace("\r", "\n").split("\n")
        stated = re.match(r'"?sep=(.)', self._lines[0], re.IGNORECASE)
        self.delimiters: tuple[str, ...] = (stated[1],) if stated else DELIMITERS
        if stated:
            self._lines[0] = ""

    def find(self, pattern: str, after: int = 0) -> int | None:
        """The number of the next line that matches as a whole."""
        matches = map(re.compile(pattern).fullmatch, self._lines[after:])
        return next((line for line, match in enumerate(matches, after + 1) if match), None)

    def head(self, delimiter: str, after: int = 0) -> list[list[str]]:
        """The cells of each of the first lines. Each is split alone, so that a title's stray quote does no harm."""
        lines = (line[: csv.field_size_limit()] for line in self._lines[after : after + _HEAD_LINES])
        return [[cell.strip() for cell in next(_reader([line], delimiter), [])] for line in lines]

    def read(self, columns: Sequence[Column]) -> Table:
        """Below the first row that names every required column."""
        heads = {delimiter: self.head(delimiter) for delimiter in self.delimiters}
        rows = [(line, delimiter, cells) for delimiter, head in heads.items() for line, cells in enumerate(head, 1)]
        nearest: tuple[tuple[int, int], int, list[str]] = ((0, 0), 1, [])
        for line, delimiter, cells in sorted(rows, key=lambda row: row[0]):
            matches = [_matches(column, cells) for column in columns]
            if any(matches) and all(each or not column.required for column, each in zip(columns, matches, strict=True)):
                located = [self._only(each, line) for each in matches if each]
                below = heads[delimiter][line] if line < len(heads[delimiter]) else []
                if with_units := _with_units(located, below):
                    return self.read_below(line + 1, delimiter, with_units, len(cells))
                return self.read_below(line, delimiter, located, len(cells))
            likeness = sum(map(bool, matches)), sum(bool(re.match(r"[^\W\d]", cell)) for cell in cells)
            if likeness > nearest[0]:
                nearest = likeness, line, cells
        raise self._missing(columns, *nearest[1:])

    def read_below(
        self, line: int, delimiter: str, located: Sequence[Located], width: int, end: int | None = None
    ) -> Table:
        """The rows between `line` and `end`, none of which may have more than `width` filled cells."""
        factors = [self._factor(each) for each in located]
        parts: list[list[NDArray[Any]]] = [[np.array([], str if each.column.text else float)] for each in located]
        all_lines = [np.array([], int)]
        first_rows = [cells for _, cells in islice(self._rows(line, end, delimiter, located[0], width), _ROWS_AT_ONCE)]
        grouping = _commas_group([row[each.position] for row in first_rows for each in located if not each.column.text])
        rows = self._rows(line, end, delimiter, located[0], width)
        while chunk := list(islice(rows, _ROWS_AT_ONCE)):
            lines, cells = zip(*chunk, strict=True)
            all_lines.append(np.array(lines))
            for each, factor, part in zip(located, factors, parts, strict=True):
                column = [row[each.position] for row in cells]
                if each.column.text:
                    part.append(self._texts(column, each, lines))
                else:
                    part.append(self._numbers(column, each, lines, grouping) * factor)
        names = [each.column.name for each in located]
        columns = dict(zip(names, map(np.concatenate, parts), strict=True))
        return Table(self.path, columns, dict(zip(names, located, strict=True)), np.concatenate(all_lines))

    def _rows(
        self, after: int, end: int | None, delimiter: str, first: Located, width: int
    ) -> Iterator[tuple[int, list[str]]]:
        reader = _reader(self._lines[after : end and end - 1], delimiter)
        try:
            for cells in reader:
                if not "".join(cells).strip() or cells[0].startswith(("# ", "##")):
                    continue
                if len(cells) < width:
                    cells.extend([""] * (width - len(cells)))
                elif len(cells) > width and "".join(cells[width:]).strip():
                    raise InputError(
                        f"{self.path}, line {after + reader.line_num}: has more cells than the {width} headings; "
                        "with decimal commas, separate the cells by semicolons"
                    )
                if first.column.text or cells[first.position] != first.heading:  # joined files repeat their headings
                    yield after + reader.line_num, cells
        except csv.Error as error:
            raise InputError(f"{self.path}, line {after + reader.line_num}: {error}; is a quote left open?") from error

    def _texts(self, cells: list[str], located: Located, lines: Sequence[int]) -> NDArray[np.str_]:
        texts = [cell.strip() for cell in cells]
        if not located.column.may_be_empty and "" in texts:
            raise _cell_error(self.path, lines[texts.index("")], located, "is empty")
        return np.array(texts)

    def _numbers(self, cells: list[str], located: Located, lines: Sequence[int], grouping: bool) -> Floats:
        if grouping and "," in "".join(cells):
            cells = [cell.replace(",", "") if _GROUPED_BY_COMMAS.fullmatch(cell.strip()) else cell for cell in cells]
        try:
            numbers = np.array("\n".join(cells).replace(",", ".").split("\n"), float)
            if np.isfinite(numbers).all():
                return numbers
        except ValueError:
            pass  # cell by cell, then
        numbers = np.empty(len(cells))
        for row, cell in enumerate(cells):
            number = _number(cell)
            if number is None or isinf(number) or (isnan(number) and not located.column.may_be_empty):
                problem = f"{cell.strip()[:40]!r} is not a number" if cell.strip() else "is empty, but needs a number"
                raise _cell_error(self.path, lines[row], located, problem)
            numbers[row] = number
        return numbers

    def _factor(self, located: Located) -> float:
        units = located.column.units
        if located.unit is None or not units:
            return 1.0
        if located.unit not in units:
            raise InputError(
                f"{self.path}, column {located.heading!r}: unknown unit {located.unit!r}; use {', '.join(units)}"
            )
        return units[located.unit]

    def _only(self, matches: list[Located], line: int) -> Located:
        if len(matches) > 1:
            headings = " and ".join(repr(each.heading) for each in matches)
            raise InputError(f"{self.path}, line {line}: {headings} each give {matches[0].column.name}; keep one")
        return matches[0]

    def _missing(self, columns: Sequence[Column], line: int, cells: list[str]) -> InputError:
        missing = ", ".join(column.name for column in columns if column.required and not _matches(column, cells))
        if not cells:
            return InputError(f"{self.path}: has no row of headings; it needs the columns {missing}")
        there = ", ".join([cell[:40] for cell in cells if cell][:40])
        return InputError(f"{self.path}, line {line}: has no column {missing}; its columns are {there}")


def _read_text(path: Path) -> str:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read the table ({error.strerror})") from error
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path}: is a workbook or an archive; save the table as CSV")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", errors="replace")
    elif data[:4].count(0) == 2:  # UTF-16 without its mark
        text = data.decode("utf-16-le" if data[0] else "utf-16-be", errors="replace")
    else:
        try:
            text = data.decode("utf-8")
        except UnicodeDecodeError:
            text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{path}: is not text; save the table as CSV")
    return text


def _reader(lines: Sequence[str], delimiter: str) -> Any:  # the type of csv's readers has no public name
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _key(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.lower())


def _matches(column: Column, headings: Sequence[str]) -> list[Located]:
    """The headings that fit the first of the column's names that any fits."""
    for name in map(_key, (column.name, *column.aliases)):
        suffixes = {name + joint + _key(unit): unit for unit in column.units if _key(unit) for joint in ("", "in")}
        found = []
        for position, heading in enumerate(headings):
            bracketed = _BRACKETED.fullmatch(heading.lower())
            if bracketed and _key(bracketed[1]) == name:
                found.append(Located(column, position, heading, bracketed[2].strip() or None))
            elif (key := _key(heading)) == name or key in suffixes:
                found.append(Located(column, position, heading, suffixes.get(key)))
        if found:
            return found
    return []


def _with_units(located: Sequence[Located], below: Sequence[str]) -> list[Located] | None:
    """If the row below the headings gives units, and no numbers."""
    cells = [below[each.position].strip("()[]").lower() if each.position < len(below) else "" for each in located]
    pairs = list(zip(located, cells, strict=True))
    if any(cell in each.column.units for each, cell in pairs) and not re.search(r"\d", "".join(cells)):
        return [each._replace(unit=cell if cell.strip("-") else each.unit) for each, cell in pairs]
    return None


def _commas_group(cells: Sequence[str]) -> bool:
    """Whether 1,234 is a thousand and more: it is among decimal points, unless another comma is plainly decimal."""
    with_commas = (cell.strip() for cell in cells if "," in cell)
    return any("." in cell for cell in cells) and all(map(_GROUPED_BY_COMMAS.fullmatch, with_commas))


def _number(cell: str) -> float | None:
    """NaN for a cell without a value, and None for nonsense."""
    try:
        return float(cell)
    except ValueError:
        cell = cell.strip().replace("−", "-").replace("\xa0", "").replace("\u202f", "")
    if cell.lower() in _NO_VALUE:
        return nan
    if _GROUPED_BY_POINTS.fullmatch(cell):
        cell = cell.replace(".", "")
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return None


def _cell_error(path: Path, line: int, located: Located, problem: str) -> InputError:
    return InputError(f"{path}, line {line}, column {located.heading!r}: {problem}")
