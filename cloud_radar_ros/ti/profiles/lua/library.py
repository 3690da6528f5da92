"""The functions of Lua's library that only compute. Any other gives an unknown value, and does nothing."""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

from cloud_radar_ros.ti.profiles.lua.memory import Memory, Table
from cloud_radar_ros.ti.profiles.lua.values import Unknown, first_unknown, to_number, to_text

CONSTANTS = {"math.pi": math.pi, "math.huge": math.inf}
# Always there in mmWave Studio, unlike a variable that the script forgot to set.
PRESENT = frozenset({"ar1", "RSTD", "WriteToLog", "debug", "io", "math", "os", "print", "string", "table", "unpack"})

_WORD = 2**32
_BITS: dict[str, Callable[..., float]] = {
    "and": lambda *values: reduce(operator.and_, map(int, values)) % _WORD,
    "or": lambda *values: reduce(operator.or_, map(int, values)) % _WORD,
    "xor": lambda *values: reduce(operator.xor, map(int, values)) % _WORD,
    "lshift": lambda value, by: (int(value) << min(int(by), 32)) % _WORD,
    "rshift": lambda value, by: int(value) % _WORD >> min(int(by), 32),
}
_PLAIN = ("floor", "ceil", "sqrt", "exp", "log", "log10", "pow", "fmod", "sin", "cos", "tan", "asin", "acos", "atan")
_OF_NUMBERS: dict[str, Callable[..., float]] = {
    **{f"math.{name}": getattr(math, name) for name in _PLAIN},
    **{f"bit_{name}": function for name, function in _BITS.items()},  # as in TI's bitoperations.lua
    "math.abs": abs,
    "math.min": lambda *values: min(values),
    "math.max": lambda *values: max(values),
    "math.rad": math.radians,
    "math.deg": math.degrees,
    "tonumber": lambda value: value,
}
_READ_ONLY = ("pairs", "ipairs", "unpack", "print", "WriteToLog", "tostring", "type", "table.concat", "string.format")


@dataclass(frozen=True, eq=False)
class Entries:
    """What `pairs` or `ipairs` gives a loop."""

    items: list[tuple[object, object]]


def call_library(name: str, arguments: list[object], memory: Memory) -> list[object] | None:
    """The results, or None if they are not known."""
    first = arguments[0] if arguments else None
    if name in _OF_NUMBERS:
        return [first_unknown(*arguments) or _calculate(name, arguments, memory.line)]
    if name == "assert":
        return arguments
    if name == "tostring" and (text := to_text(first)) is not None:
        return [text]
    if isinstance(first, Table) and not first.doubt:
        return _of_table(name.removeprefix("table."), first, arguments[1:], memory)
    return None


def may_change_tables(name: str) -> bool:
    return name not in _READ_ONLY


def _calculate(name: str, arguments: list[object], line: int) -> float | Unknown:
    try:
        return float(_OF_NUMBERS[name](*map(to_number, arguments)))
    except (ArithmeticError, TypeError, ValueError):
        return Unknown(f"{name} in line {line}, which has no result for these values")


def _of_table(name: str, table: Table, others: list[object], memory: Memory) -> list[object] | None:
    if name not in ("unpack", "getn", "insert", "ipairs", "pairs"):
        return None
    values = memory.sequence(table)
    match name, others:
        case "unpack", []:
            return values
        case "getn", []:
            return [length(table, memory)]
        case "insert", [value] if not (values and isinstance(values[-1], Unknown)):
            memory.write(table, len(values) + 1.0, value)
            return []
        case "ipairs" | "pairs", []:
            memory.spend(len(table.items))
            # Lua leaves the order of other keys open, and an unknown last entry may not be there at all.
            is_list = name == "ipairs" or len(values) == sum(value is not None for value in table.items.values())
            if is_list and not first_unknown(*values[-1:]):
                return [Entries([(float(key), value) for key, value in enumerate(values, start=1)])]
    return None


def length(value: object, memory: Memory) -> object:
    if isinstance(value, Table):
        values = memory.sequence(value)
        return value.doubt or first_unknown(*values[-1:]) or float(len(values))
    if isinstance(value, str):
        return float(len(value))
    return first_unknown(value) or Unknown(f"# in line {memory.line}, which cannot take this value")
