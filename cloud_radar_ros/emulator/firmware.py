"""The command line of TI's firmware, with its strictness: bytes go in, and the echo and answer come out."""

import re
from collections.abc import Iterable

from cloud_radar_ros.emulator.limits import refusal
from cloud_radar_ros.emulator.releases import Configuration, Release, Values

PROMPT = b"\rmmwDemo:/>"
DATA_BAUD = 921_600
_FASTEST_DATA_BAUD = 3_125_000
_LINE_BYTES = 255
_STRAY_BYTES = b"AT\xf0\x7e\x00\x78"  # as a service that probes for modems leaves them
_FIXED_AFTER_START = ("channelCfg", "adcCfg", "lowPower")
_NEED_THE_MODE = ("profileCfg", "chirpCfg", "frameCfg")
_OUTLAST_A_FLUSH = ("configDataPort",)


class Firmware:
    """A board from its boot on. Its frames come from one profile, so it starts with no other waveform.

    Attributes:
        configuration: the values of each line since `flushCfg`, by command.
        cli_baud: the rate of its command port now.
        running: whether it is chirping.
        halted: it has hit an assertion, and is silent until it is reset.
    """

    def __init__(self, release: Release, profile_lines: Iterable[str], garbage: bool = False) -> None:
        self._release, self._commands = release, release.commands
        self._expected: Configuration = {}
        for name, *words in map(str.split, profile_lines):
            self._expected.setdefault(name, []).append(_values(words))
        self._line = bytearray(_STRAY_BYTES if garbage else b"")
        self._first_start: list[list[Values] | None] | None = None
        self._pending: list[str] = []  # the lines since the last start
        self.configuration: Configuration = {}
        self.cli_baud = release.cli_baud
        self.running = self.halted = False

    @property
    def banner(self) -> bytes:
        rule = "*" * 42
        return f"{rule}\n{self._release.platform} MMW Demo {self._version}\n{rule}\n".encode() + PROMPT

    @property
    def data_baud(self) -> int:
        return int((self.last("configDataPort") or (DATA_BAUD,))[0])

    def start_by_itself(self) -> None:
        """As a build does that has the profile compiled in."""
        for name, lines in self._expected.items():
            if len(lines[-1]) in self._commands.get(name, ()):
                self.configuration[name] = [values for values in lines if len(values) == len(lines[-1])]
        self.running = True

    @property
    def _version(self) -> str:
        return f"{self._release.major:02}.{self._release.minor:02}.00.00"

    def receive(self, data: bytes) -> bytes:
        output = bytearray()
        for byte in data:
            if self.halted:
                break
            output.append(byte)
            if byte not in b"\r\n":
                self._line.append(byte)
            if byte == ord("\n") or len(self._line) >= _LINE_BYTES:
                line, self._line = self._line.decode("latin-1"), bytearray()
                output += self._execute(line).encode("latin-1")
                output += b"" if self.halted else PROMPT
        return bytes(output)

    def last(self, name: str) -> Values:
        """The values of a command's latest line; none if it was not sent."""
        return self.configuration.get(name, [()])[-1]

    def _execute(self, line: str) -> str:
        if line.startswith("%"):
            return "Skipped\n"
        if not line.strip(" "):
            return ""
        name, *words = filter(None, line.split(" "))  # a tab is no separator
        if name == "version":
            return f"{'Platform':24}: {self._release.platform}\n{'mmWave SDK Version':24}: {self._version}\nDone\n"
        if self._release.is_low_power and len(words) != {"sensorStart": 4, "sensorStop": 1}.get(name, len(words)):
            return _error("Invalid usage of the CLI command")
        if name == "sensorStart":
            return self._start(resume=_values(words) == (0,))
        if name == "sensorStop":
            was_running, self.running = self.running, False
            return "Done\n" if was_running else self._needless("stopped")
        return self._configure(name, words)

    def _needless(self, state: str) -> str:
        if self._release.studio_cli:
            return "Error -54\n"
        return "Done\n" if self._release.is_low_power else f"Ignored: Sensor is already {state}\nDone\n"

    def _configure(self, name: str, words: list[str]) -> str:
        release, values = self._release, _values(words)
        if name not in self._commands and (name != "flushCfg" or release.is_low_power):
            return "Error -50\n" if release.studio_cli else f"'{name}' is not recognized as a CLI command\n"
        if self.running and not release.is_low_power:
            return "Ignored: This command is not allowed after sensor has started\nDone\n"
        if name == "flushCfg":
            self.configuration = {kept: lines for kept, lines in self.configuration.items() if kept in _OUTLAST_A_FLUSH}
            return "Done\n"
        if len(words) not in self._commands[name]:
            return _error("Invalid usage of the CLI command")
        if name in _NEED_THE_MODE and not (release.is_low_power or self.last("dfeDataOutputMode")):
            return _error("Configuration is valid only if the DFE Output Mode is Frame or Advanced Frame")
        if name == "configDataPort" and not 0 < values[0] <= _FASTEST_DATA_BAUD:
            return "Ignored: Invalid baud rate\nDone\n"
        if name == "baudRate":
            self.cli_baud = int(values[0])
        self.configuration.setdefault(name, []).append(values)
        self._pending.append(" ".join([name, *words]))
        return "Done\n"

    def _start(self, resume: bool) -> str:
        release = self._release
        if self.running:
            return self._needless("started")
        if release.is_sdk_3_demo and resume and self._first_start:
            if self._pending:
                return _error("Partial configuration is not allowed before sensorStart 0")
        elif release.is_sdk_3_demo and set(release.missing(self._pending)) - set(release.waveform_commands):
            return _error("Full configuration must be provided before sensor can be started")
        if any(name not in self.configuration for name in release.waveform_commands):
            return _error("Full configuration must be provided before sensor can be started")
        fixed = [self.configuration.get(name, [])[-1:] or None for name in _FIXED_AFTER_START]
        if not release.is_low_power and self._first_start not in (None, fixed):
            self.halted = True
            return "Exception: the front end's configuration has changed since the first start\n"
        if limit := refusal(release, self.configuration):
            return _error(limit)
        for name in release.waveform_commands:
            if self.last(name) != self._expected.get(name, [()])[-1]:
                return _error(f"{name} differs from the profile that the emulator was started with")
        self._first_start, self._pending, self.running = fixed, [], True
        return "Done\n" if release.is_low_power else "Debug: Init Calibration Status = 0x1ffe\nDone\n"


def _error(problem: str) -> str:
    return f"Error: {problem}\nError -1\n"


def _values(words: Iterable[str]) -> Values:
    """As C's `atof` reads them: what is no number is 0."""
    numbers = (re.match(r"[-+]?\d*\.?\d+", word, re.ASCII) for word in words)
    return tuple(float(number[0]) if number else 0.0 for number in numbers)
