"""Lua's values and operators, with one more value: that which only running the script would show."""

import math
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass, replace

LONGEST_TEXT = 1024

_NUMBER = re.compile(r"[-+]?(0x[0-9a-f]{1,16}|(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?)", re.ASCII | re.IGNORECASE)
_ARITHMETIC: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "//": operator.floordiv,
    "%": operator.mod,
    "^": math.pow,
}
_ORDER = {"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge}


@dataclass(frozen=True)
class Unknown:
    """Whatever is computed from it is unknown too.

    Attributes:
        source: completes "it depends on …".
        name: such as `math.floor`, for what the script uses but does not define.
        truth: how it counts in a condition, if that much is known.
        ending: of a text such as a file's name, if that much is known.
    """

    source: str
    name: str = ""
    truth: bool | None = None
    ending: str = ""
    cure: str = "write the number into the script"

    def derived(self) -> "Unknown":
        return Unknown(self.source, cure=self.cure)


def truth(value: object) -> bool | None:
    return value.truth if isinstance(value, Unknown) else value is not None and value is not False


def first_unknown(*values: object) -> Unknown | None:
    return next((value.derived() for value in values if isinstance(value, Unknown)), None)


def to_number(value: object) -> float | None:
    """Every number is a float, as in Lua 5.1, so none can grow without bound."""
    if isinstance(value, str) and len(value) <= LONGEST_TEXT and _NUMBER.fullmatch(text := value.strip()):
        return float(int(text, 16)) if "x" in text.lower() else float(text)
    return value if isinstance(value, float) else None


def to_text(value: object) -> str | None:
    return f"{value:.14g}" if isinstance(value, float) else value if isinstance(value, str) else None


def bounded_text(text: str, line: int) -> str | Unknown:
    return text if len(text) <= LONGEST_TEXT else Unknown(f"a very long text in line {line}")


def is_same(left: object, right: object) -> bool:
    return type(left) is type(right) and left == right  # in Python, but not in Lua, true equals 1


def apply(sign: str, left: object, right: object, line: int) -> object:
    """Any operator with two sides but `and` and `or`."""
    if sign in ("==", "~="):
        equal = _equal(left, right)
        return equal if isinstance(equal, Unknown) else equal == (sign == "==")
    if unknown := first_unknown(left, right):
        return replace(unknown, ending=right) if sign == ".." and isinstance(right, str) else unknown
    if sign == "..":
        if (start := to_text(left)) is not None and (end := to_text(right)) is not None:
            return bounded_text(start + end, line)
    elif sign in _ORDER:
        if isinstance(left, float | str) and type(left) is type(right):
            return _ORDER[sign](left, right)
    elif (first := to_number(left)) is not None and (second := to_number(right)) is not None:
        try:
            return _ARITHMETIC[sign](first, second)
        except (ArithmeticError, ValueError):
            return Unknown(f"{sign} in line {line}, which has no finite result")
    return Unknown(f"{sign} in line {line}, which cannot take these values")


def _equal(left: object, right: object) -> bool | Unknown:
    for one, other in ((left, right), (right, left)):
        if other is None and isinstance(one, Unknown) and one.truth is not None:
            return not one.truth
    return first_unknown(left, right) or is_same(left, right)
