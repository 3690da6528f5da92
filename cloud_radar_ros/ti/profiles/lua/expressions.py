"""The values of Lua's expressions."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

from cloud_radar_ros.ti.profiles.lua.library import CONSTANTS, PRESENT, call_library, length, may_change_tables
from cloud_radar_ros.ti.profiles.lua.memory import Memory, Part, Table, whole_of
from cloud_radar_ros.ti.profiles.lua.syntax import Node
from cloud_radar_ros.ti.profiles.lua.tokens import ScriptError
from cloud_radar_ros.ti.profiles.lua.values import Unknown, apply, bounded_text, first_unknown, to_number, truth

Scope = dict[str, Table]  # each local variable is the one entry of a table, so that functions can share it

_LONGEST_NAME = 60


class Host(Protocol):
    """The program that the script is written for."""

    runs: int  # how often the script has started the radar

    @property
    def has_result(self) -> bool:
        """Whether the script has done enough to be worth a run."""

    def call(self, name: str, arguments: list[object], line: int) -> list[object] | None:
        """The results of one of its functions; None for any other."""

    def variable(self, name: str, value: Unknown) -> object:
        """What it knows of a variable whose value the script does not show."""


@dataclass(frozen=True, eq=False)
class Function:
    node: Node
    scope: Scope


class StoppedError(Exception):
    """The script has ended itself."""


class Expressions(ABC):
    def __init__(self, memory: Memory, host: Host) -> None:
        self.memory, self.host, self._globals = memory, host, memory.table()
        self._globals.items["_G"] = self._globals

    @abstractmethod
    def enter(self, function: Function, arguments: list[object]) -> list[object]:
        """The results of one of the script's own functions."""

    def value(self, node: Node, scope: Scope) -> object:
        self.memory.line = node.line
        self.memory.spend()
        match node.kind:
            case "name":
                return self._variable(node, scope)
            case "index":
                return self._entry(self.value(node.parts[0], scope), self.value(node.parts[1], scope), node.line)
            case "call" | "...":
                return next(iter(self.values([node], scope)), None)
            case "brackets":
                return self.value(node.parts[0], scope)
            case "unary":
                return self._unary(node, self.value(node.parts[0], scope))
            case "binary":
                return self._binary(node, scope)
            case "table":
                return self._table(node, scope)
            case "function":
                return Function(node, self.inner(scope))
        return _literal(node)

    def values(self, nodes: Sequence[Node], scope: Scope) -> list[object]:
        """Only the last expression of a list can give several."""
        found = [self.value(node, scope) for node in nodes[:-1]]
        for last in nodes[-1:]:
            if last.kind == "call":
                found += self._call(last, scope)
            elif last.kind == "...":
                found += self.memory.sequence(scope["..."]) if "..." in scope else []
            else:
                found.append(self.value(last, scope))
        self.memory.spend(len(found) // 8)
        return found

    def inner(self, scope: Scope) -> Scope:
        self.memory.spend(len(scope) // 32)
        return dict(scope)

    def place(self, target: Node, scope: Scope) -> tuple[object, object]:
        """The table and the key that an assignment writes to."""
        if target.kind == "name":
            return scope.get(target.text, self._globals), target.text
        return self.value(target.parts[0], scope), self.value(target.parts[1], scope)

    def _variable(self, node: Node, scope: Scope) -> object:
        name = node.text
        value = scope.get(name, self._globals).items.get(name)
        if name not in scope and value is not None and not isinstance(value, Function):
            value = self._globals.doubt or value
        if value is None and name not in scope:
            name = name[:_LONGEST_NAME]
            value = Unknown(f"{name} in line {node.line}, which the script has not set", name, name in PRESENT)
        return self.host.variable(name, value) if isinstance(value, Unknown) else value

    def _entry(self, table: object, key: object, line: int) -> object:
        if isinstance(table, Table):
            doubt = first_unknown(key, table.doubt)
            return Part(doubt.source, cure=doubt.cure, whole=table) if doubt else table.items.get(key)
        if isinstance(table, Part):
            return table
        if isinstance(table, Unknown) and table.name and isinstance(key, str):
            name = f"{table.name}.{key}"[:_LONGEST_NAME]
            return CONSTANTS.get(name) or Unknown(f"{name} in line {line}, which the script has not set", name)
        return first_unknown(table) or Unknown(f"an entry in line {line} of something that is not a table")

    def _unary(self, node: Node, operand: object) -> object:
        if node.text == "not":
            return first_unknown(operand) if truth(operand) is None else not truth(operand)
        return length(operand, self.memory) if node.text == "#" else apply("-", 0.0, operand, node.line)

    def _binary(self, node: Node, scope: Scope) -> object:
        left = self.value(node.parts[0], scope)
        if node.text not in ("and", "or"):
            return apply(node.text, left, self.value(node.parts[1], scope), node.line)
        if not (isinstance(left, Unknown) and left.truth is None):
            return left if truth(left) == (node.text == "or") else self.value(node.parts[1], scope)
        self.memory.begin_trial()
        try:
            right = truth(self.value(node.parts[1], scope))
        except StoppedError:  # as in `found or error()`
            right = None
        self.memory.merge([self.memory.end_trial(), {}], left.derived())
        return replace(left.derived(), truth=right if right == (node.text == "or") else None)

    def _table(self, node: Node, scope: Scope) -> Table:
        table = self.memory.table()
        for field in node.parts:
            if field.kind == "field":
                self.memory.write(table, self.value(field.parts[0], scope), self.value(field.parts[1], scope))
        listed = self.values([field for field in node.parts if field.kind != "field"], scope)
        for key, value in enumerate(listed, start=1):
            self.memory.write(table, float(key), value)
        return table

    def _call(self, node: Node, scope: Scope) -> list[object]:
        function, arguments = self.value(node.parts[0], scope), self.values(node.parts[1:], scope)
        if node.text:  # a method
            function, arguments = self._entry(function, node.text, node.line), [function, *arguments]
        return self._invoke(function, arguments, node.line)

    def _invoke(self, function: object, arguments: list[object], line: int) -> list[object]:
        if isinstance(function, Function):
            return self.enter(function, arguments)
        name = function.name if isinstance(function, Unknown) else ""
        if name in ("os.exit", "error"):
            raise StoppedError
        if name == "pcall" and arguments:
            try:
                return [True, *self._invoke(arguments[0], arguments[1:], line)]
            except StoppedError:
                return [False]
        self.memory.line = line
        if (results := self.host.call(name, arguments, line)) is not None:
            return results
        if (results := call_library(name, arguments, self.memory)) is not None:
            return results
        unknown = Unknown(f"{name} in line {line}, which is not run")
        if not name:
            unknown = first_unknown(function) or Unknown(f"a call in line {line} of something that is not a function")
        if name in ("pairs", "ipairs") and arguments and (whole := whole_of(arguments[0])):
            return [Part(f"the loop over {name} in line {line}, which cannot be followed", whole=whole)]
        for argument in arguments if may_change_tables(name) else ():
            if whole := whole_of(argument):
                self.memory.put_in_doubt(whole, unknown)
        return [unknown]


def _literal(node: Node) -> object:
    if node.kind == "string":
        return bounded_text(node.text, node.line)
    if node.kind != "number":
        return {"true": True, "false": False, "nil": None}[node.kind]
    if (number := to_number(node.text)) is None:
        raise ScriptError(node.line, f"this is not valid Lua: {node.text[:40]!r} is not a number")
    return number
