"""The DCA1000's command protocol, and the host's two sockets for a card."""

import errno
import select
import socket
import struct
import threading
import time
from contextlib import suppress
from enum import IntEnum

from cloud_radar_ros.ti.faults import BoardError

COMMAND_PORT, DATA_PORT, CARD_PORT = 4096, 4098, 1024  # the card sends from the last
RECEIVE_BUFFER_BYTES = 8 * 2**20
_HEAD, _FOOT = 0xA55A, 0xEEAA
_REPLY = struct.Struct("<4H")
_PACKET_BYTES, _SAMPLE_BITS, _WIRE_US = 1470, 8 * 1456, 12
_DELAY_TICKS_PER_US = 125
_REPLY_S, _TRIES = 0.25, 4
_NO_LVDS_DATA, _RECORD_COMPLETED = 1 << 0, 1 << 8
_STATUS_BITS = {
    0: "the card sees no LVDS data; check the 60-pin ribbon cable, and that the firmware streams raw samples",
    1: "the card sees no header; use lvdsStreamCfg -1 0 1 0",
    2: "the card's EEPROM has failed; set its addresses again with cloud-radar card",
    6: "the card refuses its mode; set switch SW2.5 to software configuration",
    7: "the card's memory is full; lower packet_delay_us or the profile's data rate",
    9: "the card's LVDS buffer is full; lower packet_delay_us or the profile's data rate",
}


class Code(IntEnum):
    RESET_FPGA = 0x01
    CONFIGURE = 0x03
    WRITE_EEPROM = 0x04
    START = 0x05
    STOP = 0x06
    ALIVE = 0x09
    STATUS = 0x0A
    PACKETS = 0x0B
    VERSION = 0x0E


def throughput_bps(delay_us: float) -> float:
    """The samples that a card can send: a packet takes 12 µs on gigabit Ethernet, and then the delay."""
    return _SAMPLE_BITS / (_WIRE_US + delay_us) * 1e6


def packet_delay_us(rate_bps: float) -> float:
    """The inverse of `throughput_bps`."""
    return _SAMPLE_BITS / rate_bps * 1e6 - _WIRE_US


def bind(address: str, port: int) -> socket.socket:
    """A UDP socket that no other program shares, since each would get only part of the packets."""
    bound = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        bound.bind((address, port))
    except OSError as error:
        bound.close()
        cures = {
            errno.EADDRINUSE: "is in use; close mmWave Studio or the other driver, or give each card its own ports",
            errno.EADDRNOTAVAIL: "is not on this host; plug in the card's cable and give that interface this address",
        }
        raise BoardError(f"{address}:{port} {cures.get(error.errno or 0, f'cannot be bound: {error}')}") from None
    return bound


def enlarge_buffer(data: socket.socket, frame_bytes: int) -> str | None:
    """Asks for a large receive buffer. Returns a warning if two frames do not fit in what the system grants."""
    wanted = max(RECEIVE_BUFFER_BYTES, 2 * frame_bytes)
    with suppress(OSError):
        data.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, wanted)
    granted = data.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF) // 2  # Linux doubles it, for its bookkeeping
    if granted >= 2 * frame_bytes:
        return None
    return (
        f"the receive buffer of {granted} bytes holds less than two frames, so packets may be lost; "
        f"run: sudo sysctl -w net.core.rmem_max={wanted}"
    )


class Card:
    """Commands to one card. It answers from port 1024, so the socket must not be connected.

    Attributes:
        troubles: what the card has reported unasked, each with its cure.
        has_ended: it has given up the recording, as it does two seconds after the last sample, or if none ever comes.
    """

    def __init__(
        self, address: str, host_address: str, port: int = COMMAND_PORT, cancel: threading.Event | None = None
    ) -> None:
        self.troubles: list[str] = []
        self.has_ended = False
        self._address, self._host_address, self._port = address, host_address, port
        self._cancel = cancel or threading.Event()
        self._socket = bind(host_address, port)

    def close(self) -> None:
        self._socket.close()

    def probe(self) -> None:
        """Cards need not answer ping, but they answer this."""
        self._command(Code.ALIVE)

    def version(self) -> str:
        status = self._request(Code.VERSION)
        return f"{status & 0x7F}.{status >> 7 & 0x7F}" + (" (playback)" if status >> 14 & 1 else "")

    def arm(self, lanes: int, bits: int, delay_us: float) -> None:
        """Starts recording. The radar must be stopped, or the byte count will not tell where frames begin."""
        self.probe()
        self._request(Code.STOP)  # a driver that was killed has left it recording
        self._command(Code.RESET_FPGA)
        raw, capture, ethernet, timeout_s = 1, 1, 2, 30
        lane_mode, word_format = 1 if lanes == 4 else 2, {12: 1, 14: 2, 16: 3}[bits]
        self._command(Code.CONFIGURE, bytes([raw, lane_mode, capture, ethernet, word_format, timeout_s]))
        self._command(Code.ALIVE, tries=3 * _TRIES)  # it is deaf for a moment
        self._command(Code.PACKETS, struct.pack("<3H", _PACKET_BYTES, round(_DELAY_TICKS_PER_US * delay_us), 0))
        self.troubles.clear()
        self._command(Code.START)
        self.has_ended = False

    def stop(self) -> None:
        """One try, for a card that may be gone."""
        with suppress(OSError):
            self._request(Code.STOP, tries=1)

    def write_addresses(self, address: str, host_address: str, mac: bytes, command_port: int, data_port: int) -> None:
        """Into the EEPROM, where they last."""
        fields = socket.inet_aton(host_address), socket.inet_aton(address), mac
        ports = struct.pack("<2H", command_port, data_port)
        self._command(Code.WRITE_EEPROM, b"".join(field[::-1] for field in fields) + ports)

    def listen(self) -> None:
        """Adds to `troubles` what has been reported since the last command."""
        self._await(None, 0.0)

    def _command(self, code: Code, payload: bytes = b"", tries: int = _TRIES) -> None:
        if status := self._request(code, payload, tries):
            raise BoardError(
                f"the card at {self._address} refuses {code.name} with status {status}; "
                "set switch SW2.5 to software configuration, and power-cycle the card"
            )

    def _request(self, code: Code, payload: bytes = b"", tries: int = _TRIES) -> int:
        request = struct.pack("<3H", _HEAD, code, len(payload)) + payload + struct.pack("<H", _FOOT)
        self.listen()  # a late reply must not pass for this one's
        for _ in range(tries):
            with suppress(OSError):  # no route is one more way of getting no answer
                self._socket.sendto(request, (self._address, self._port))
            if (status := self._await(code, _REPLY_S)) is not None:
                return status
            if self._cancel.is_set():
                break
        raise BoardError(
            f"the card at {self._address}:{self._port} does not answer; check its power and cable, that it is set to "
            f"send to {self._host_address}, that the link runs at 1 Gbit/s (it is silent at 100 Mbit/s), that switch "
            "SW2.5 is on software configuration, and that no firewall drops UDP"
        )

    def _await(self, wanted: Code | None, timeout_s: float) -> int | None:
        deadline = time.monotonic() + timeout_s
        for _ in range(1000):  # so that a flood of datagrams cannot hold it for ever
            if not select.select([self._socket], [], [], max(deadline - time.monotonic(), 0))[0]:
                break
            reply, sender = self._socket.recvfrom(64)
            if sender[0] != self._address or len(reply) != _REPLY.size:
                continue
            head, code, status, foot = _REPLY.unpack(reply)
            if (head, code, foot) == (_HEAD, wanted, _FOOT):
                return status
            if (head, code, foot) == (_HEAD, Code.STATUS, _FOOT):
                reported = [trouble for bit, trouble in _STATUS_BITS.items() if status >> bit & 1]
                self.troubles += [trouble for trouble in reported if trouble not in self.troubles]
                self.has_ended |= bool(status & (_NO_LVDS_DATA | _RECORD_COMPLETED))
        return None
