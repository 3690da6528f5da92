"""The dialogue with a firmware's command line."""

import re
import termios
import threading
import time
from collections.abc import Sequence
from contextlib import suppress

from cloud_radar_ros.ti.faults import BoardError
from cloud_radar_ros.ti.live.firmware import Firmware
from cloud_radar_ros.ti.live.ports import CLI_BAUD, gone, new_rate, open_port, read_some, set_rate
from cloud_radar_ros.ti.profiles.profile import Profile
from cloud_radar_ros.ti.uart.tlv import MAGIC

_GREETING_S, _REPLY_S, _START_S, _STOP_S = 0.4, 2.0, 6.0, 0.5
_CHARACTER_S = 0.001  # at high rates an xWRL misses what comes while it echoes; TI's visualizer waits as long
_TRIES = 3
_KEPT_CHARACTERS = 8192
_PROMPT = re.compile(r":/>|(^|[\r\n])[\w:/ -]*> ?$")
_REFUSAL = re.compile(r"^\s*Error|not recognized|^\s*Ignored|Exception", re.MULTILINE)
_STOPPED = re.compile(r"Done|Ignored|Error -54\b")  # the last is how studio_cli says that it was stopped already
_OTHER_PROFILE = "commands differ between chips and SDK releases; use a profile for this firmware"
_SENT_APART = ("sensorStop", "flushCfg", "sensorStart")


class NoPromptError(BoardError):
    """The port is open, but no command line answers on it."""


class PointsInsteadError(NoPromptError):
    """Packets come on it instead."""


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

    def greet(self, rates: Sequence[int] = (CLI_BAUD,), stopping: Profile | None = None) -> None:
        """Finds the prompt at one of the rates. A bare newline ends whatever stray bytes the board has heard.

        Args:
            stopping: for a board with one port, which may still be running, and then need not answer until stopped.
        """
        answer, has_points = "", False
        for rate in list(rates) * _TRIES:
            set_rate(self.port, rate)
            if self._exchange("", _GREETING_S) is not None:
                return
            answer = answer or self._heard
            if MAGIC.decode("latin-1") in self._heard:
                has_points = True
                if not stopping:
                    break
                self.stop(stopping)
        if has_points:
            raise PointsInsteadError(f"{self._path} sends points, so it is the data port; swap the two ports")
        heard = f"answers {answer[-60:]!a} but no prompt" if answer else "gives no prompt"
        raise NoPromptError(
            f"{self._path} {heard}; reset the board, check that its SOP switches are in functional mode, "
            "and that this is its command port, not its data port"
        )

    def firmware(self) -> Firmware:
        return Firmware.from_reply(self._exchange("version", _REPLY_S) or "")

    def halt(self, profile: Profile) -> None:
        """The first command, which may meet more stray bytes, and so is tried again."""
        for _ in range(_TRIES - 1):
            reply = self._exchange(_stop_command(profile), _REPLY_S)
            if reply is None:
                raise self._silence("sensorStop")
            if _STOPPED.search(reply):
                break
        else:
            self._require(_stop_command(profile), self._path)
        if profile.dialect == "xWRL":  # it answers at once, but stops only when its frame is over
            self._cancel.wait(min(profile.waveform.frame_period_s, _REPLY_S))

    def configure(self, profile: Profile) -> None:
        """All of the profile but its start."""
        if profile.dialect != "xWRL":
            self._require("flushCfg", self._path)
        for line, text in profile.commands:
            if rate := new_rate(text):
                self._change_rate(text, rate, f"{profile.path}:{line}")
            elif text.split()[0] not in _SENT_APART:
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

    def _change_rate(self, command: str, rate: int, where: str) -> None:
        """The board answers at the new rate, so only a refusal can be read."""
        if rate == self.port.baudrate:
            return
        _check(command, self._exchange(command, _GREETING_S) or "", where, _OTHER_PROFILE)
        try:
            self.greet([rate])
        except NoPromptError:
            cure = "reset the board, and use a rate that its USB bridge has, such as 1250000"
            raise BoardError(f"{where}: {self._path} gives no prompt after {command!a}; {cure}") from None

    def _require(self, command: str, where: str, timeout_s: float = _REPLY_S, cure: str = _OTHER_PROFILE) -> None:
        reply = self._exchange(command, timeout_s)
        if reply is None:
            raise self._silence(command)
        _check(command, reply, where, cure)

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
        self._type(command.encode("ascii", "replace") + b"\n")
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

    def _type(self, line: bytes) -> None:
        try:
            self.port.reset_input_buffer()
            if self.port.baudrate <= CLI_BAUD:
                self.port.write(line)
                return
            for character in line:
                time.sleep(_CHARACTER_S)
                self.port.write(bytes([character]))
        except (OSError, termios.error):
            raise gone(self.port) from None


def _check(command: str, reply: str, where: str, cure: str) -> None:
    if _REFUSAL.search(reply):
        said = " ".join(reply.replace(command, "", 1).split())
        raise BoardError(f"{where}: the board answers {command!a} with {said[:300]!a}; {cure}")


def _stop_command(profile: Profile) -> str:
    return "sensorStop 0" if profile.dialect == "xWRL" else "sensorStop"
