"""The board's ends of its cables: pseudo-terminals, and sockets on loopback."""

import fcntl
import os
import re
import select
import socket
import struct
import sys
import termios
import time
import tty
from contextlib import ExitStack, suppress
from ipaddress import IPv4Address
from pathlib import Path

from cloud_radar_ros.emulator.card import SOURCE_PORT
from cloud_radar_ros.errors import InputError

_PSEUDO_TERMINAL = re.compile(r"/dev/(pts/|ttys)\d+")
_PTY_NUMBER_REUSED_S = 0.05
_TCGETS2, _TERMIOS2 = 0x802C542A, struct.Struct("40xI")  # Linux; it ends with the rate as a plain number


class SerialPort:
    """A pseudo-terminal under the name of a port. At a wrong baud rate, bytes are garbled in both directions."""

    def __init__(self, link: Path, baud: int) -> None:
        self.link, self.baud = link, baud
        self._master: int | None = None
        self._target = ""
        self._read_s = time.monotonic()
        if Path("/dev") in (link.parent.resolve() / link.name).parents:
            raise InputError(f"{link} is a real device's name; to emulate it, give a path such as /tmp/radar-cli")
        if _is_stale(link):
            link.unlink()
        elif os.path.lexists(link):
            raise InputError(f"{link} exists; stop the emulator that uses it, or give the port another path")

    def plug(self) -> None:
        self._master, slave = os.openpty()
        tty.setraw(slave)
        self._target = os.ttyname(slave)
        os.close(slave)  # or the port would look busy
        os.set_blocking(self._master, False)
        try:
            self.link.parent.mkdir(parents=True, exist_ok=True)
            self.link.symlink_to(self._target)
        except OSError as error:
            raise InputError(f"{self.link}: cannot make the port ({error.strerror}); give it another path") from error

    def unplug(self) -> None:
        if self._master is not None:
            with suppress(OSError):
                if str(self.link.readlink()) == self._target:
                    self.link.unlink()
            os.close(self._master)
            self._master = None

    @property
    def descriptor(self) -> int | None:
        """None while no program has the port open."""
        if self._master is None:
            return None
        poll = select.poll()
        poll.register(self._master, select.POLLHUP)
        return None if poll.poll(0) else self._master

    def read(self, character_s: float = 0.0) -> bytes:
        """Firmware that is busy for `character_s` with each character misses those that come meanwhile.

        Bytes carry no times, so only those are lost that cannot have come slowly enough since the last call.
        """
        since_s, self._read_s = self._read_s, time.monotonic()
        if self._master is not None:
            with suppress(OSError):
                data = self._on_the_wire(self._master, os.read(self._master, 4096))
                too_fast = (len(data) - 1) * character_s > time.monotonic() - since_s
                return data[::2] if too_fast else data
        return b""

    def write(self, data: bytes) -> None:
        """A UART does not wait for its reader: what finds no room is lost."""
        if data and (master := self.descriptor) is not None:
            with suppress(OSError):
                os.write(master, self._on_the_wire(master, data))

    def _on_the_wire(self, master: int, data: bytes) -> bytes:
        return data if _is_set_to(master, self.baud) else bytes(byte | 0xE0 for byte in data)


def _is_set_to(terminal: int, baud: int) -> bool:
    """Whether the host has chosen this rate. Only Linux tells rates that termios has no name for."""
    if sys.platform == "linux":
        with suppress(OSError):
            return _TERMIOS2.unpack(fcntl.ioctl(terminal, _TCGETS2, bytes(_TERMIOS2.size))) == (baud,)
    speed = termios.tcgetattr(terminal)[5]
    return bool(speed == getattr(termios, f"B{baud}", speed))


def _is_stale(link: Path) -> bool:
    """Whether a killed emulator left it: its terminal is gone, or has been given to another program since."""
    if not (link.is_symlink() and _PSEUDO_TERMINAL.fullmatch(str(link.readlink()))):
        return False
    return not link.exists() or link.stat().st_ctime > link.lstat().st_mtime + _PTY_NUMBER_REUSED_S


class Ethernet:
    """The card's sockets. It sends to the host that it was set up for, whoever asked."""

    def __init__(self, card: str, host: str, command_port: int, data_port: int) -> None:
        for address in (card, host):
            if not IPv4Address(address).is_loopback:
                raise InputError(f"{address} is not on loopback; an emulated card and its host need 127.x.y.z")
        self._host, self._command_port, self._data_port = host, command_port, data_port
        with ExitStack() as stack:
            self._inlet, self._outlet = (stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(2))
            for each, port in ((self._inlet, command_port), (self._outlet, SOURCE_PORT)):
                try:
                    each.bind((card, port))
                except OSError as error:
                    cure = "stop the other emulator, or give each card an address of its own"
                    raise InputError(f"cannot listen on {card}:{port} ({error.strerror}); {cure}") from error
            self._inlet.setblocking(False)
            self.close = stack.pop_all().close

    @property
    def descriptor(self) -> int:
        return self._inlet.fileno()

    def read(self) -> bytes:
        try:
            return self._inlet.recv(2048)
        except BlockingIOError:
            return b""

    def send(self, content: bytes, is_data: bool = False) -> None:
        with suppress(OSError):  # nothing is ever sent again
            self._outlet.sendto(content, (self._host, self._data_port if is_data else self._command_port))
