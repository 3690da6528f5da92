"""Splits a `.cfg` file into the commands of TI's command-line interface."""

import re
import unicodedata
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

from cloud_radar_ros.errors import InputError

_DECIMAL = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_PROMPT = re.compile(r"\s*\w+:/>")
_PORT_COMMANDS = ("configDataPort", "baudRate")  # flushCfg does not undo them


@dataclass(frozen=True)
class Command:
    """One line of a profile. Its accessors blame that line for a value that is not allowed."""

    path: Path
    line: int
    name: str
    values: tuple[str, ...]

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: {self.name}: {problem}")

    def expect(self, *counts: int) -> "Command":
        if len(self.values) not in counts:
            raise self.error(f"has {len(self.values)} values; it takes {' or '.join(map(str, counts))}")
        return self

    def number(self, index: int, what: str, lowest: float, highest: float) -> float:
        text = self.values[index]
        if not (_DECIMAL.fullmatch(text) and lowest <= float(text) <= highest):
            raise self.error(f"{what} is {text[:40]!r}; it must be a number from {lowest:g} to {highest:g}")
        return float(text)

    def integer(self, index: int, what: str, lowest: int, highest: int) -> int:
        value = self.number(index, what, lowest, highest)
        if not value.is_integer():
            raise self.error(f"{what} is {self.values[index]!r}; it must be a whole number")
        return int(value)


class Script:
    """The commands that are in force when the sensor starts. Those that nobody asks for are not checked.

    Attributes:
        to_send: (line number, text) of every command up to the last sensorStart.
    """

    def __init__(self, path: Path, text: str) -> None:
        self.path = path
        lines = ((line, _words(typed)) for line, typed in enumerate(text.split("\n"), start=1))
        found = [Command(path, line, words[0], tuple(words[1:])) for line, words in lines if words]
        end = _after_last(found, "sensorStart") or len(found)
        late = [command for command in found[end:] if "Cfg" in command.name and command.values]
        self.warnings = tuple(str(command.error("comes after sensorStart, so it is left out")) for command in late[:1])
        found = found[:end]
        self.to_send = tuple((command.line, " ".join((command.name, *command.values))) for command in found)
        flushed = _after_last(found, "flushCfg")
        self.commands = [command for command in found[:flushed] if command.name in _PORT_COMMANDS] + found[flushed:]

    def every(self, name: str) -> list[Command]:
        return [command for command in self.commands if command.name.lower() == name.lower()]

    def last(self, name: str) -> Command | None:
        """As on the board, a command that is repeated replaces the earlier one."""
        found = self.every(name)
        return found[-1] if found else None

    def matching(self, name: re.Pattern[str]) -> list[Command]:
        return [command for command in self.commands if name.fullmatch(command.name)]

    def for_subframe(self, name: str, subframe: int) -> Command | None:
        """The last line whose first value names no other subframe. A plain frame is subframe 0."""
        others = {(str(index),) for index in range(4) if index != subframe}
        found = [command for command in self.every(name) if command.values[:1] not in others]
        return found[-1] if found else None

    def require(self, name: str) -> Command:
        if command := self.last(name):
            return command
        by_name = {command.name: command for command in self.commands}
        if close := get_close_matches(name, by_name, n=1, cutoff=0.85):
            raise by_name[close[0]].error(f"unknown command; did you mean {name}?")
        raise InputError(
            f"{self.path}: no {name} line; a profile needs channelCfg, profileCfg, chirpCfg and frameCfg "
            "(for an xWRL: channelCfg, chirpComnCfg, chirpTimingCfg and frameCfg) before sensorStart"
        )


def _words(line: str) -> list[str]:
    """Without comments, stray bytes, and the prompts and answers of a profile copied from a terminal."""
    code = unicodedata.normalize("NFKC", line).replace("\u2212", "-").replace("\u2013", "-")
    code = re.split("[%#]|//", code.rpartition(":/>")[2] if _PROMPT.match(code) else code)[0]
    # A stray byte becomes a space, so that one inside a number cannot pass for another number.
    words = re.sub("[^!-~]", " ", code).split()
    return [] if words in (["Done"], ["Skipped"]) else words


def _after_last(commands: list[Command], name: str) -> int:
    return max((place for place, command in enumerate(commands, start=1) if command.name == name), default=0)
