"""Problems and plans as JSON. docs/allocation.md describes both."""

import codecs
import json
import math
import os
import re
from collections import Counter
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np

from cloud_radar_ros.allocation.objective import target_costs
from cloud_radar_ros.allocation.plan import FREE, Plan
from cloud_radar_ros.allocation.problem import Problem
from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.errors import InputError

VERSION = 1
_MOST_BYTES = 32 << 20
_MOST = {"sensors": 256, "targets": 256, "options": 16, "servers": 32, "blocks": 4096, "rows": 6}
_SMALLEST, _LARGEST = 1e-100, 1e100  # so that inverses, sums and ratios stay finite
_AXES = {
    "information": ("sensors", "targets", "options"),
    "window_bits": ("sensors", "targets", "options"),
    "fronthaul": ("sensors", "servers", "blocks"),
    "backhaul": ("servers", "blocks"),
    "reserve_bits": ("sensors",),
    "link_overhead_bits": (),
    "priority": ("targets",),
    "min_views": ("targets",),
    "geometry": ("sensors", "targets", "options", "rows", "rows"),
    "prior": ("targets", "rows", "rows"),
}
_REQUIRED = ("information", "window_bits", "fronthaul", "backhaul")
_KEYS = (*_AXES, "backhaul_rule", "version")


def read_problem(path: str | os.PathLike[str]) -> Problem:
    """Read a problem file, or raise an InputError that names the file and the field."""
    try:
        return _problem(_document(Path(path)))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def plan_document(problem: Problem, plan: Plan) -> dict[str, Any]:
    """A plan as `cloud-radar allocate` prints it, ready for json.dumps."""
    return {
        "version": VERSION,
        "served": int(np.isfinite(target_costs(problem, plan.selection)).sum()),
        "sum_crlb": float(plan.objective),
        "lower_bound": float(plan.lower_bound),
        "optimal": bool(plan.optimal),
        "fallback": plan.fallback or None,
        "solve_seconds": plan.solve_seconds,
        "selection": plan.selection.tolist(),
        "flow": plan.flow.tolist(),
        "fronthaul": [None if link == FREE else [*divmod(link, problem.servers)] for link in plan.fronthaul.tolist()],
        "backhaul": [None if server == FREE else server for server in plan.backhaul.tolist()],
    }


def _document(path: Path) -> object:
    try:
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the problem: {error.strerror}") from None
    if len(data) > _MOST_BYTES:
        raise InputError(f"a problem file may have at most {_MOST_BYTES >> 20} MiB")
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = data.decode("utf-16" if wide else "utf-8", errors="replace").rstrip("\0\x1a")
    try:
        # Every number is read as a float, so that one of a thousand digits is merely infinite.
        return json.loads(re.sub("[\ufeff\u200b\xa0]", " ", text), object_pairs_hook=_unique, parse_int=float)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: not JSON ({error.msg})") from None
    except RecursionError:
        raise InputError("its lists are nested too deeply for a problem") from None


def _unique(pairs: list[tuple[str, object]]) -> dict[str, object]:
    for key, count in Counter(key for key, _ in pairs).items():
        if count > 1:
            raise InputError(f"{key!r:.40}: may be given only once")
    return dict(pairs)


def _problem(document: object) -> Problem:
    if not isinstance(document, dict):
        raise InputError(f"a problem must be a JSON object with the keys {', '.join(_REQUIRED)}")
    fields = {key: value for key, value in document.items() if value is not None}
    if isinstance(version := fields.get("version", VERSION), bool) or version != VERSION:
        raise InputError(f"version: this release reads version {VERSION} only")
    for key in sorted(fields.keys() - _KEYS):  # other keys are the author's notes, unless they look like a slip
        if meant := get_close_matches(key.lower(), [known for known in _KEYS if known not in fields], 1, 0.8):
            raise InputError(f"{key!r:.40}: unknown key; did you mean {meant[0]}?")
    if missing := [key for key in _REQUIRED if key not in fields]:
        raise InputError(f"{missing[0]}: is missing; a problem needs {', '.join(_REQUIRED)}")

    arrays = {key: _array(key, fields[key]) for key in _AXES if key in fields}
    for key in ("information", "window_bits"):
        if arrays[key].ndim == 2:  # one option
            arrays[key] = arrays[key][..., None]
    if arrays["information"].ndim == 3 and arrays["information"].shape[1] == 0:
        # An empty list cannot show its inner axes, and without targets these say nothing.
        arrays = {key: array for key, array in arrays.items() if array.size or key not in ("geometry", "prior")}
    extras: dict[str, Any] = {key: array for key, array in arrays.items() if key not in _REQUIRED}
    information, bits, fronthaul, backhaul = (arrays[key] for key in _REQUIRED)
    try:
        return Problem(information, bits, fronthaul, backhaul, fields.get("backhaul_rule", "capacity"), **extras)
    except InputError as error:
        raise InputError(re.sub("^bits:", "window_bits:", str(error))) from None


def _array(key: str, value: object) -> Floats:
    """Nested lists as an array. Unlike NumPy, it takes no text or truth value for a number, and says where."""
    axes = _AXES[key]
    shape: list[int] = []
    level = [value]

    def place(index: int) -> str:
        return key + "".join(f"[{step}]" for step in (np.unravel_index(index, shape) if shape else ()))

    while level and isinstance(level[0], list) and len(shape) < len(axes):
        length, axis = len(level[0]), axes[len(shape)]
        if length > _MOST[axis]:
            raise InputError(f"{key}: has {length} {axis}; at most {_MOST[axis]} are allowed")
        inner = []
        for index, row in enumerate(level):
            if not isinstance(row, list) or len(row) != length:
                raise InputError(f"{place(index)}: must be a list of {length} {axis}, like {place(0)}")
            inner += row
        shape.append(length)
        level = inner
    signed = key in ("geometry", "prior")
    for index, number in enumerate(level):
        if not isinstance(number, float) or not math.isfinite(number) or (number < 0 and not signed):
            allowed = "a finite number" if signed else "a finite number that is not negative"
            shown = "a list" if isinstance(number, list) else f"{json.dumps(number):.40}"
            raise InputError(f"{place(index)}: must be {allowed}, not {shown}")
        if abs(number) > _LARGEST or (0 < number < _SMALLEST and not signed):
            raise InputError(f"{place(index)}: must be 0, or of a size from {_SMALLEST:g} to {_LARGEST:g}")
    return np.array(level, np.float64).reshape(shape)
