"""A study's results as CSV: one row for each case, with numbers that read back exactly."""

import codecs
import csv
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.studies.study import Case, Measures, Results, Study

_ADDED_COLUMNS = ("fell_back",)  # tables of earlier releases lack them


def header(study: Study) -> list[str]:
    return ["method", "sensors", study.axis, "seed", "work_limit", *study.columns]


def read_results(study: Study, path: Path) -> dict[Case, Measures]:
    """What an earlier sweep wrote; nothing if there was none. Any other file is refused, so none is overwritten."""
    if not path.exists():
        return {}
    names, results = header(study), dict[Case, Measures]()
    rows = csv.reader(_text(path).splitlines())
    filled = ([cell.strip() for cell in row] for row in rows if "".join(row).strip())
    try:
        found = next(filled, names)
        if found in (names, [name for name in names if name not in _ADDED_COLUMNS]):
            for method, sensors, point, seed, work_limit, *values in filled:
                case = Case(method, int(sensors), float(point), int(seed), int(work_limit))
                measures = dict(zip(found[len(case) :], map(float, values), strict=True))
                results[case] = dict.fromkeys(study.columns, math.nan) | measures
            return results
        problem = f"must be {','.join(names)}; move the file, or choose another --output"
    except (ValueError, csv.Error):
        problem = f"must hold a method and {len(names) - 1} numbers; correct or delete the line"
    raise InputError(f"{path}, line {rows.line_num}: {problem}")


def _text(path: Path) -> str:
    """The file, also after a spreadsheet has saved it."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read the table ({error.strerror}); choose another --output") from error
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return data.decode("utf-16" if wide else "utf-8-sig", errors="replace")


@contextmanager
def writing(study: Study, path: Path, kept: Results) -> Iterator[Callable[[Case, Measures], None]]:
    """Starts the table anew with the rows kept, and gives a function that adds a row and saves it at once."""
    draft = path.with_name(f".{path.name}.part")
    with draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")

        def write(case: Case, measures: Measures) -> None:
            writer.writerow([*case, *(repr(float(measures[name])).removesuffix(".0") for name in study.columns)])
            file.flush()

        def add(case: Case, measures: Measures) -> None:
            write(case, measures)
            if draft.exists():  # only now, so that a failure cannot lose the earlier table
                draft.replace(path)

        writer.writerow(header(study))
        for case, measures in kept.items():
            write(case, measures)
        try:
            yield add
        finally:
            draft.unlink(missing_ok=True)
