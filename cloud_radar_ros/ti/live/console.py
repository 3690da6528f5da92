"""A board's serial ports, and the dialogue with its firmware's command line."""

import errno
import os
import re
import termios
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import serial

from cloud_radar_ros.ti.faults import BoardError
from cloud_radar_ros.ti.profiles.profile import Profile
from cloud_radar_ros.ti.uart.tlv import MAGIC

CLI_BAUD = 115_200
_POLL_S, _GREETING_S, _REPLY_S, _START_S, _STOP_S = 0.05, 0.4, 2.0, 6.0, 0.5
_TRIES = 3
_KEPT_CHARACTERS = 8192
_PROMPT = re.compile(r":/>|(^|[\r\n])[\w:/ -]*> ?$")
_REFUSAL = re.compile(r"^\s*Error|not recognized|^\s*Ignored|Exception", re.MULTILINE)
_SENT_APART = ("sensorStop", "flushCfg", "sensorStart")


class NoPromptError(BoardError):
    """The port is open, but no command line answers on it."""


def open_port(path: str, baud: int) -> serial.Serial:
    """For this program alone. Tells a missing port from a forbidden one and a busy one."""
    try:
        return serial.Serial(os.path.expanduser(path), baud, timeout=_POLL_S, write_timeout=0.3, exclusive=True)  # noqa: PTH111
    except (OSError, ValueError, termios.error) as error:
        number = getattr(error, "errno", None)
        if number == errno.ENOENT:
            present = ", ".join(map(str, sorted(Path("/dev/serial/by-id").glob("*")))) or "none"
            cure = f"does not exist; plug the board in, and use its name in /dev/serial/by-id (now there: {present})"
        elif number in (errno.EACCES, errno.EPERM):
            cure = "is forbidden to this user; run: sudo usermod -aG dialout $USER, and log in again"
        elif number in (errno.EBUSY, errno.EAGAIN):
            cure = "is busy; close the visualizer, terminal or driver that has it, or stop ModemManager"
        else:
            cure = f"does not open as a serial port at {baud} baud ({error}); check the name and the rate"
        raise BoardError(f"{path} {cure}") from None


def read_some(port: serial.Serial) -> bytes:
    """What has come, after a short wait if nothing has."""
    try:
        return port.read(port.in_waiting or 1)
    except OSError:
        raise _gone(port) from None


def _gone(port: serial.Serial) -> BoardError:
    return BoardError(f"{port.port} has gone; check the board's USB cable and power")


@dataclass(frozen=True)
class Firmware:
    """What `version` tells, such as xWR18xx and 3.6. Either is empty if it does not."""

    platform: str = ""
    sdk: str = ""

    def __str__(self) -> str:
        return f"{self.platform or 'unknown'} firmware" + (f" of SDK {self.sdk}" if self.sdk else "")

    def mismatches(self, profile: Profile, board_name: str) -> list[str]:
        """Why the profile or the site's board does not go with it."""
        found = []
        # Chips go by their first two digits, and the 6443 runs the firmware of the 6843.
        chip, stated = (re.search(r"\d\d", name.replace("64", "68")) for name in (self.platform, board_name))
        if chip and stated and chip[0] != stated[0]:
            found.append(f"the board runs {self}, but the site says {board_name}; correct its board or cli_port")
        for line, text in profile.commands if chip else ():
            name, *values = text.split()
            early = self.sdk.startswith(("1.", "2."))
            expected = 4 if "14" in self.platform else 5
            if name == "adcbufCfg" and self.sdk and len(values) != expected:
                problem = f"takes {expected} values in adcbufCfg, not {len(values)}"
            elif name == "lvdsStreamCfg" and "14" in self.platform:
                problem = "cannot stream raw samples, unless it is not TI's demo"
            elif name in ("cfarFovCfg", "aoaFovCfg", "calibData") and early:
                problem = f"does not know {name}, which came with SDK 3"
            else:
                continue
            found.append(f"{profile.path}:{line}: {self} {problem}; use a profile for this firmware, or flash another")
        return found


class Console:
    """The command port. Every wait is bounded, and ends early when `cancel` is set."""

    def __init__(self, path: str, line_delay_s: float = 0.0, cancel: threading.Event | None = None) -> None:
        self.port = open_port(path, CLI_BAUD)
        self._path, self._line_delay_s = path, line_delay_s
        self._cancel = cancel or threading.Event()
        self._heard = ""

    def close(self) -> None:
        with suppress(OSError):
            self.port.close()

    def greet(self, profile: Profile | None = None) -> None:
        """A bare newline ends whatever stray bytes the board has in its line buffer.

        If the profile changes the port's rate, an earlier run may have left the board at that.
        """
        commands = [text.split() for _, text in profile.commands] if profile else []
        rates = [int(words[1]) for words in commands if words[0] == "baudRate" and words[1:] and words[1].isdecimal()]
        for rate in [CLI_BAUD, *rates[-1:]] * _TRIES:
            self.port.baudrate = rate
            if self._exchange("", _GREETING_S) is not None:
                return
            if MAGIC.decode("latin-1") in self._heard:
                raise NoPromptError(f"{self._path} sends points, so it is the data port; swap the two ports")
        heard = f"answers {self._heard[-60:]!a} but no prompt" if self._heard else "gives no prompt"
        raise NoPromptError(
            f"{self._path} {heard}; reset the board, check that its SOP switches are in functional mode, "
            "and that this is its command port, not its data port"
        )

    def firmware(self) -> Firmware:
        reply = self._exchange("version", _REPLY_S) or ""
        platform = re.search(r"Platform\s*:\s*(\w+)", reply)
        sdk = re.search(r"SDK Version\s*:\s*(\d+)\.(\d+)", reply)
        return Firmware(platform[1] if platform else "", f"{int(sdk[1])}.{int(sdk[2])}" if sdk else "")

    def halt(self, profile: Profile) -> None:
        """The first command, which may meet more stray bytes, and so is tried again."""
        for _ in range(_TRIES - 1):
            reply = self._exchange(_stop_command(profile), _REPLY_S)
            if reply is None:
                raise self._silence("sensorStop")
            if "Done" in reply or "Ignored" in reply:
                return
        self._require(_stop_command(profile), self._path)

    def configure(self, profile: Profile) -> None:
        """All of the profile but its start."""
        if profile.dialect != "xWRL":
            self._require("flushCfg", self._path)
        for line, text in profile.commands:
            name, *values = text.split()
            if name == "baudRate":  # takes effect at once, so its reply is unreadable
                self._exchange(text, _POLL_S)
                self.port.baudrate = int(values[0])
                self.greet()
            elif name not in _SENT_APART:
                self._require(text, f"{profile.path}:{line}")
            self._cancel.wait(self._line_delay_s)

    def start(self, profile: Profile) -> None:
        """`sensorStart 0` would fail after a fresh configuration, whatever the file says."""
        command = "sensorStart 0 0 0 0" if profile.dialect == "xWRL" else "sensorStart"
        cure = (
            "the firmware checks the waveform and looks for missing commands only now; "
            "compare the profile with one for this firmware, try line_delay_s: 0.2, and reset the board"
        )
        self._require(command, str(profile.path), _START_S, cure)

    def stop(self, profile: Profile) -> None:
        """One short try, even when cancelled, for a board that may be gone."""
        with suppress(OSError):
            self._exchange(_stop_command(profile), _STOP_S, cancellable=False)

    def _require(
        self,
        command: str,
        where: str,
        timeout_s: float = _REPLY_S,
        cure: str = "commands differ between chips and SDK releases; use a profile for this firmware",
    ) -> None:
        reply = self._exchange(command, timeout_s)
        if reply is None:
            raise self._silence(command)
        if _REFUSAL.search(reply):
            said = " ".join(reply.replace(command, "", 1).split())
            raise BoardError(f"{where}: the board answers {command!a} with {said[:300]!a}; {cure}")

    def _silence(self, command: str) -> NoPromptError:
        return NoPromptError(
            f"{self._path} gives no prompt after {command!a} (heard: {self._heard[-200:]!a}); reset the board, "
            "as its firmware needs after an assert, and after a change of channelCfg, adcCfg or lowPower"
        )

    def _exchange(self, command: str, timeout_s: float, cancellable: bool = True) -> str | None:
        """All that comes before the prompt, or None if no prompt comes."""
        if cancellable and self._cancel.is_set():
            raise BoardError(f"{self._path} is being closed")
        self._heard = ""
        try:
            self.port.reset_input_buffer()
            self.port.write(command.encode("ascii", "replace") + b"\n")
        except (OSError, termios.error):
            raise _gone(self.port) from None
        # A prompt that comes before the echo or a verdict belongs to an earlier line.
        answer = re.compile(f"{re.escape(command[:6])}|Done|Error|not recognized")
        deadline = time.monotonic() + timeout_s
        while not (cancellable and self._cancel.is_set()):
            overdue = time.monotonic() > deadline
            self._heard = (self._heard + read_some(self.port).decode("latin-1"))[-_KEPT_CHARACTERS:]
            if (begun := answer.search(self._heard)) and (prompt := _PROMPT.search(self._heard, begun.end())):
                return re.sub(r"[\r\n]\w*$", "", self._heard[: prompt.start()])
            if overdue:
                break
        return None


def check_not_swapped(cli_port: str, data_port: str, cancel: threading.Event | None = None) -> None:
    """For when the command port is silent: raises if the command line answers on the other one."""
    try:
        other = Console(data_port, cancel=cancel)
    except BoardError:
        return
    try:
        other.greet()
    except BoardError:
        return
    finally:
        other.close()
    raise BoardError(f"the command line answers on {data_port}, not on {cli_port}; swap cli_port and data_port")


def _stop_command(profile: Profile) -> str:
    return "sensorStop 0" if profile.dialect == "xWRL" else "sensorStop"
