"""A script's tables and variables. Where it is unknown which way the script goes, all ways are tried and merged."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

from cloud_radar_ros.ti.profiles.lua.tokens import ScriptError
from cloud_radar_ros.ti.profiles.lua.values import Unknown, is_same

_MOST_STEPS = 200_000  # TI's scripts for one chip take under 2,000
_ANY_KEY = object()


class Mergeable(ABC):
    """A value that can stay known in part."""

    @abstractmethod
    def merged(self, other: object, doubt: Unknown) -> "Mergeable":
        """What holds if it may as well be the other."""


@dataclass(eq=False)
class Table:
    born: int
    items: dict[object, object] = field(default_factory=dict)

    @property
    def doubt(self) -> object:
        """Set once any of its entries may have changed."""
        return self.items.get(_ANY_KEY)


@dataclass(frozen=True)
class Part(Unknown):
    """An unknown entry of the `whole`, or of a table within it. Writing to it may change any of those."""

    whole: Table | None = None


def whole_of(value: object) -> Table | None:
    """The table that may change if this value does."""
    return value if isinstance(value, Table) else value.whole if isinstance(value, Part) else None


Changes = dict[tuple[Table, object], object]


class Memory:
    """Also counts the work, so that no script takes long."""

    def __init__(self) -> None:
        self.line, self._steps = 1, 0
        self._trials: list[tuple[int, Changes]] = []  # when each began, and what it has overwritten

    def spend(self, steps: int = 1) -> None:
        self._steps += steps
        if self._steps > _MOST_STEPS:
            raise ScriptError(
                self.line,
                f"this Lua script does not end within {_MOST_STEPS:,} steps; keep only what configures the radar",
            )

    def table(self) -> Table:
        self.spend()
        return Table(self._steps)

    def write(self, table: Table, key: object, value: object) -> None:
        self.spend()
        if isinstance(key, Unknown):
            value, key = key.derived(), _ANY_KEY
        if self._trials and table.born <= self._trials[-1][0]:
            self._trials[-1][1].setdefault((table, key), table.items.get(key))
        table.items[key] = value

    def put_in_doubt(self, table: Table, doubt: Unknown) -> None:
        """Any entry of it, or of a table within it, may have changed."""
        waiting, done = [table], {table}
        while waiting:
            outer = waiting.pop()
            inner = [value for value in outer.items.values() if isinstance(value, Table) and value not in done]
            self.spend(len(outer.items))
            self.write(outer, doubt, None)
            waiting += inner
            done.update(inner)

    def sequence(self, table: Table) -> list[object]:
        """Its entries from 1 to the first gap."""
        values: list[object] = []
        while (value := table.items.get(len(values) + 1.0)) is not None:
            values.append(value)
        self.spend(len(values))
        return values

    def begin_trial(self) -> None:
        self._trials.append((self._steps, {}))

    def end_trial(self) -> Changes:
        """Undoes what was written since it began, and returns that."""
        _, before = self._trials.pop()
        changes = {(table, key): table.items[key] for table, key in before}
        for (table, key), value in before.items():
            table.items[key] = value
        return changes

    def merge(self, ways: list[Changes], doubt: Unknown) -> bool:
        """Keeps what all ways agree on, and makes the rest unknown. Returns whether anything has changed."""
        changed = False
        for table, key in {place: None for way in ways for place in way}:
            self.spend(len(ways))
            before = table.items.get(key)
            value, *others = (way.get((table, key), before) for way in ways)
            for other in others:
                value = _either(value, other, doubt)
            if not is_same(value, before) and not (_is_blank(value) and _is_blank(before)):
                self.write(table, key, value)
                changed = True
        return changed


def _is_blank(value: object) -> bool:
    return isinstance(value, Unknown) and value == value.derived()


def _either(one: object, other: object, doubt: Unknown) -> object:
    if is_same(one, other):
        return one
    if isinstance(one, Mergeable):
        return one.merged(other, doubt)
    return other.merged(one, doubt) if isinstance(other, Mergeable) else doubt
