"""A board's serial ports, and the rates at which its firmware uses them."""

import errno
import os
import re
import termios
from pathlib import Path

import serial

from cloud_radar_ros.ti.boards import Board
from cloud_radar_ros.ti.faults import BoardError
from cloud_radar_ros.ti.live.settings import BoardSettings, UartSourceSettings
from cloud_radar_ros.ti.profiles.profile import Profile

CLI_BAUD, DATA_BAUD = 115_200, 921_600
STUDIO_CLI_BAUD = 921_600
LOW_POWER_BAUD = 1_250_000  # what TI's profiles for the xWRL boards ask for, and the xWRL6844's data port has
_POLL_S = 0.05


def new_rate(command: str) -> int | None:
    """The rate to which this command switches the command port, if it does."""
    found = re.match(r"baudRate \+?(\d+)", command)
    return int(found[1]) if found else None


def command_rates(settings: BoardSettings, profile: Profile) -> list[int]:
    """The rate after a reset, and then those at which an earlier run, or TI's visualizer, may have left the port."""
    rates = [settings.cli_baud or (STUDIO_CLI_BAUD if profile.studio_cli else CLI_BAUD)]
    rates += [rate for _, text in reversed(profile.commands) if (rate := new_rate(text))]
    if isinstance(settings, UartSourceSettings) and settings.has_one_port and settings.baud:
        rates.append(settings.baud)
    if profile.dialect == "xWRL":
        rates += [LOW_POWER_BAUD, DATA_BAUD]
    return list(dict.fromkeys(rates))


def points_rate(settings: UartSourceSettings, profile: Profile, board: Board) -> int:
    if settings.has_one_port:
        return profile.data_baud or settings.baud or settings.cli_baud or CLI_BAUD
    if board.name == "iwrl6844":
        usual = LOW_POWER_BAUD
    else:
        usual = CLI_BAUD if board.dialect == "xWRL" and not settings.cli_port else DATA_BAUD
    return settings.baud or profile.data_baud or usual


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
        raise gone(port) from None


def gone(port: serial.Serial) -> BoardError:
    return BoardError(f"{port.port} has gone; check the board's USB cable and power")


def set_rate(port: serial.Serial, baud: int) -> None:
    try:
        port.baudrate = baud
    except (OSError, ValueError, OverflowError, termios.error) as error:
        raise BoardError(f"{port.port} does not run at {baud} baud ({error}); check the rate and the cable") from None
