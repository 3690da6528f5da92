"""Follows a script's statements, and tells its host of each call."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from cloud_radar_ros.ti.profiles.lua.expressions import Expressions, Function, Host, Scope, StoppedError
from cloud_radar_ros.ti.profiles.lua.library import Entries
from cloud_radar_ros.ti.profiles.lua.memory import Memory, Part, Table
from cloud_radar_ros.ti.profiles.lua.syntax import Node, parse
from cloud_radar_ros.ti.profiles.lua.tokens import ScriptError
from cloud_radar_ros.ti.profiles.lua.values import Unknown, first_unknown, to_number, truth


@dataclass(frozen=True)
class _Exit:
    """How a block was left before its end: break, return or stop. With a `doubt`, it may as well have gone on."""

    kind: str
    results: Sequence[object] = ()
    doubt: Unknown | None = None


_Step = Callable[[], _Exit | None]
_MOST_RUNS = 16  # a loop that makes more recordings is not followed to its end, which may never come


def follow(text: str, memory: Memory, host: Host) -> None:
    script = parse(text)
    try:
        _Statements(memory, host).run(script, {})
    except RecursionError:
        raise ScriptError(memory.line, "this Lua script is nested too deeply") from None


class _Statements(Expressions):
    _calls = 0  # of the script's own functions, under way

    def enter(self, function: Function, arguments: list[object]) -> list[object]:
        (parameters, body), scope = function.node.parts, self.inner(function.scope)
        self._declare(parameters, arguments, scope)
        if "..." in (name.text for name in parameters.parts):
            for key, value in enumerate(arguments[len(parameters.parts) - 1 :], start=1):
                self.memory.write(scope["..."], float(key), value)
        self._calls += 1
        left = self.run(body, scope)
        self._calls -= 1
        if left and left.doubt:
            return [left.doubt]
        if left and left.kind == "stop":
            raise StoppedError
        return list(left.results) if left else []

    def run(self, node: Node, scope: Scope) -> _Exit | None:
        self.memory.line = node.line
        self.memory.spend()
        try:
            match node.kind:
                case "block":
                    scope = self.inner(scope)
                    return self._in_turn(partial(self.run, part, scope) for part in node.parts)
                case "if":
                    return self._if(node.parts, scope)
                case "while" | "count" | "in":
                    left = self._while(node, scope) if node.kind == "while" else self._for(node, scope)
                    return None if left and left.kind == "break" else left
                case "return" | "break":
                    kind = node.kind if self._calls or node.kind == "break" else "stop"
                    return _Exit(kind, self.values(node.parts, scope))
                case "call":
                    self.value(node, scope)
                case _:
                    self._assign(node, scope)
        except StoppedError:
            return _Exit("stop")
        return None

    def _assign(self, node: Node, scope: Scope) -> None:
        targets, source = node.parts
        if node.kind == "local function":
            scope[targets.text] = self.memory.table()
            self.memory.write(scope[targets.text], targets.text, self.value(source, scope))
            return
        values = self.values(source.parts, scope)
        # A call that is not run may have any number of results.
        rest = first_unknown(*values[-1:]) if source.parts and source.parts[-1].kind == "call" else None
        values += [rest] * (len(targets.parts) - len(values))
        if node.kind == "local":
            self._declare(targets, values, scope)
            return
        for (table, key), value in zip([self.place(target, scope) for target in targets.parts], values, strict=False):
            if isinstance(table, Table):
                self.memory.write(table, key, value)
            elif isinstance(table, Part) and table.whole:
                self.memory.put_in_doubt(table.whole, table)

    def _declare(self, names: Node, values: Sequence[object], scope: Scope) -> None:
        for place, name in enumerate(names.parts):
            scope[name.text] = self.memory.table()
            scope[name.text].items[name.text] = values[place] if place < len(values) else None

    def _if(self, parts: Sequence[Node], scope: Scope) -> _Exit | None:
        ways: list[_Step] = []
        doubt = None
        for condition, block in zip(parts[::2], parts[1::2], strict=True):
            value = self.value(condition, scope)
            if truth(value) is not False:
                ways.append(partial(self.run, block, scope))
            if truth(value):
                break
            if truth(value) is None:
                doubt = doubt or first_unknown(value)
        else:
            ways.append(_nothing)
        return self._any_of(ways, doubt)[0] if doubt else ways[0]()

    def _while(self, node: Node, scope: Scope) -> _Exit | None:
        (condition, body), runs = node.parts, self.host.runs
        while truth(value := self.value(condition, scope)):
            if self.host.runs > runs + _MOST_RUNS:
                return self._repeated(partial(self.run, body, scope), _recording_loop(node))
            left = self.run(body, scope)
            if left and left.doubt:
                return _joined([left, self._repeated(partial(self.run, body, scope), left.doubt)], left.doubt)
            if left:
                return left
        doubt = first_unknown(value) if truth(value) is None else None
        return self._repeated(partial(self.run, body, scope), doubt) if doubt else None

    def _for(self, node: Node, scope: Scope) -> _Exit | None:
        names, source, body = node.parts

        def turn(values: Sequence[object]) -> _Exit | None:
            inner = self.inner(scope)
            self._declare(names, values, inner)
            return self.run(body, inner)

        def turns(entries: Iterable[Sequence[object]]) -> Iterator[_Step]:
            runs = self.host.runs
            for entry in entries:
                if self.host.runs > runs + _MOST_RUNS:
                    doubt = _recording_loop(node)
                    yield partial(self._repeated, partial(turn, [doubt] * len(names.parts)), doubt)
                    return
                yield partial(turn, entry)

        given = self.values(source.parts, scope)
        numbers = [number for value in given if (number := to_number(value)) is not None]
        if node.kind == "in" and given and isinstance(given[0], Entries):
            return self._in_turn(turns(given[0].items))
        if node.kind == "count" and len(numbers) == len(given) and len(numbers) in (2, 3):
            return self._in_turn(turns([number] for number in _counted(*numbers)))
        doubt = first_unknown(*given) or Unknown(f"the loop in line {node.line}, which cannot be followed")
        entry = given[0] if given and isinstance(given[0], Part) else doubt
        return self._repeated(partial(turn, [entry] * len(names.parts)), doubt)

    def _in_turn(self, steps: Iterable[_Step]) -> _Exit | None:
        """Whatever follows an exit that may have been taken may not happen."""
        doubtful: list[tuple[_Exit, Unknown]] = []
        left = None
        for step in steps:
            if (left := step()) and not left.doubt:
                break
            if left and left.doubt:
                doubtful.append((left, left.doubt))
                self.memory.begin_trial()
        for earlier, doubt in reversed(doubtful):
            self.memory.merge([self.memory.end_trial(), {}], doubt)
            left = _joined([earlier, left], doubt)
        return left

    def _any_of(self, ways: Sequence[_Step], doubt: Unknown) -> tuple[_Exit | None, bool]:
        """The exit, and whether anything has changed."""
        exits, changes = [], []
        for way in ways:
            self.memory.begin_trial()
            exits.append(way())
            changes.append(self.memory.end_trial())
        changed = self.memory.merge(changes, doubt)
        going_on = [left for left in exits if not left or left.kind != "stop"]
        if going_on and not self.host.has_result:  # a run that gave up so early is not the one of interest
            exits = going_on
        return _joined(exits, doubt), changed

    def _repeated(self, body: _Step, doubt: Unknown) -> _Exit | None:
        """An unknown number of times: until all that it changes is unknown."""
        while True:
            left, changed = self._any_of([body, _nothing], doubt)
            if not changed:
                return left


def _nothing() -> None:
    return None


def _recording_loop(node: Node) -> Unknown:
    return Unknown(f"the turn of the loop in line {node.line}, which makes many recordings")


def _joined(exits: Sequence[_Exit | None], doubt: Unknown) -> _Exit | None:
    """The exit that reaches furthest stands for all."""
    taken = [left for left in exits if left]
    return replace(max(taken, key=lambda left: left.kind != "break"), doubt=doubt) if taken else None


def _counted(number: float, last: float, step: float = 1.0) -> Iterator[float]:
    while number <= last if step > 0 else number >= last:
        yield number
        number += step
