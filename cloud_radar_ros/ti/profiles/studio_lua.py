"""Reads a Lua script for mmWave Studio as a profile. The script is never run."""

import re
from collections.abc import Iterator
from pathlib import Path

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.ti.profiles.description import Profile
from cloud_radar_ros.ti.profiles.lua.memory import Memory
from cloud_radar_ros.ti.profiles.lua.statements import follow
from cloud_radar_ros.ti.profiles.lua.tokens import ScriptError
from cloud_radar_ros.ti.profiles.lua.values import Unknown, first_unknown, to_number
from cloud_radar_ros.ti.profiles.studio_calls import settings_of_call
from cloud_radar_ros.ti.profiles.studio_settings import Setting
from cloud_radar_ros.ti.profiles.studio_setup import studio_profile

_CALLS = {"ramp": "ProfileConfig", "channels": "ChanNAdcConfig", "chirp": "ChirpConfig", "frame": "FrameConfig"}
_QUESTION = re.compile("Get|Read|Is[A-Z]|Measure|Calling_|rbn")  # the other calls answer 0 for success
_INCLUDES = ("dofile", "require", "loadfile", "loadstring", "load")
_PROGRAMS = ("os.execute", "io.popen")
_HARMLESS_INCLUDE = re.compile(
    r"(startup|ar1xfunctions|bitoperations)\.lua$|^(socket|lfs|math|os|io|string)$", re.IGNORECASE
)
_ECHO = "[RadarAPI]:"
_ECHOED_LINE = re.compile(r"^[\[\d:\] ]{0,20}\[RadarAPI]:", re.MULTILINE)
_PART_ID = Unknown("partId, which the script reads from the chip", cure="name the board, as with --board")


def read_lua(path: Path, text: str, chip: int | None = None) -> Profile:
    """`chip`, such as 1843, stands for the `partId` that TI's scripts read from the board."""
    memory = Memory()
    studio = _Studio(path, memory, chip)
    try:
        follow("\n".join(_echoed_calls(text)) if _ECHOED_LINE.search(text) else text, memory, studio)
    except ScriptError as error:
        raise InputError(f"{path}, {error}") from None
    setup = {slot: setting for slot, setting in studio.settings.items.items() if isinstance(setting, Setting)}
    circumstances = f" for partId {chip}" if chip and studio.asks_for_chip else ""
    circumstances += "".join(f" ({note})" for note in list(studio.notes.values())[:1])
    missing = {
        kind: f"this Lua script makes no call of ar1.{call}{circumstances}; give the script that configures the "
        "radar, or the *_LogFile.txt beside the capture"
        for kind, call in _CALLS.items()
    }
    warnings = [f"{path}, {note}" for note in studio.notes.values()]
    return studio_profile(path, setup, missing, chip or studio.selected_chip, warnings)


def _echoed_calls(text: str) -> Iterator[str]:
    """Of text copied from Studio's Output window: the calls that did not fail, each in its own line."""
    lines = [line.partition(_ECHO)[2].strip() for line in text.split("\n")]
    for line, following in zip(lines, [*lines[1:], ""], strict=True):
        is_call = line.startswith("ar1.") and line.endswith(")") and not following.startswith("Status: Failed")
        yield line if is_call else ""


class _Studio:
    """Stands in for mmWave Studio, and keeps what the script would tell the chip. Every call succeeds."""

    def __init__(self, path: Path, memory: Memory, chip: int | None) -> None:
        self._path, self._memory, self._chip = path, memory, chip
        self.settings = memory.table()  # there, so that ways which may not be taken are undone and merged
        self.notes: dict[str, str] = {}  # the first of each kind
        self.asks_for_chip = self._has_included = False
        self.runs = 0

    @property
    def has_result(self) -> bool:
        return self.settings.items.get("frame") is not None

    @property
    def selected_chip(self) -> int | None:
        found = re.search(r"\d{4}", name) if isinstance(name := self.settings.items.get("chip"), str) else None
        return int(found[0]) if found else None

    def variable(self, name: str, value: Unknown) -> object:
        if name.lower() == "partid":
            self.asks_for_chip = True
            return float(self._chip) if self._chip else _PART_ID
        if self._has_included and value.name and not value.truth:
            return Unknown(f"{value.source}, and other files are not read", value.name)
        return value

    def call(self, name: str, arguments: list[object], line: int) -> list[object] | None:
        if name in _INCLUDES and not (arguments and _HARMLESS_INCLUDE.search(_known_end(arguments[0]))):
            self._has_included = True
            self.notes.setdefault("include", f"line {line}: {name} is not followed, so whatever it sets is left out")
        if name in _PROGRAMS:
            self.notes.setdefault("program", f"line {line}: {name} is not run")
        if not name.startswith("ar1."):
            return None
        if _QUESTION.search(name):
            return [Unknown(f"{name} in line {line}, which only the board can answer")]
        self._tell(name, arguments, line)
        return [0.0, Unknown(f"{name} in line {line}, which only the board can answer")]

    def _tell(self, name: str, arguments: list[object], line: int) -> None:
        call = name.removeprefix("ar1.").removesuffix("_mult")
        if call == "StartFrame":
            self.runs += 1
        if call == "SelectChipVersion" and arguments:
            self._memory.write(self.settings, "chip", arguments[0])
        if name.endswith("_mult") and call in _CALLS.values():
            device = arguments[0] if arguments else None
            if first_unknown(device) or to_number(device) != 1:
                raise ScriptError(line, f"{name}: a cascade of chips cannot be processed; one chip can")
        for setting in settings_of_call(self._path, line, name, arguments):
            for slot in setting.slots():
                earlier = self.settings.items.get(slot)
                if self.runs and isinstance(earlier, Setting) and earlier.values != setting.values:
                    note = f"line {line}: {name} changes the radar after it was started; the last settings are read"
                    self.notes.setdefault("change", note)
                self._memory.write(self.settings, slot, setting)


def _known_end(text: object) -> str:
    return text if isinstance(text, str) else text.ending if isinstance(text, Unknown) else ""
