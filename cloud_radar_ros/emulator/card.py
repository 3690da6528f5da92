"""A DCA1000 without its sockets: requests and LVDS bytes go in, and datagrams come out when they are due."""

from collections import deque
from math import inf
from random import Random
from typing import NamedTuple

from cloud_radar_ros.emulator.faults import Faults

SOURCE_PORT = 1024  # of all that the card sends, replies included
_PAYLOAD_BYTES = 1456
_TAIL_WAIT_S = 2.0
_WIRE_S = 12e-6  # a packet on gigabit Ethernet
_HEAD, _FOOT = b"\x5a\xa5", b"\xaa\xee"
_RESET, _CONFIGURE, _EEPROM, _START, _STOP, _STATUS, _PACKETS, _VERSION = 1, 3, 4, 5, 6, 10, 11, 14
_REQUEST_BYTES = {_CONFIGURE: 6, _EEPROM: 18, _PACKETS: 6}
_NO_LVDS_DATA, _RECORDING_COMPLETE = 0x0001, 0x0100
_FPGA_VERSION = 0x0402


class Datagram(NamedTuple):
    due_s: float
    is_data: bool  # for the host's data port, not its command port
    content: bytes


class Card:
    """Only full packets leave at once. The rest of a frame waits for the next frame, or for two seconds of silence."""

    def __init__(self, lanes: int, faults: Faults, random: Random) -> None:
        self._lanes, self._faults, self._random = lanes, faults, random
        self._queue: deque[Datagram] = deque()
        self._power_up()

    def _power_up(self) -> None:
        self._recording = self._lanes_match = False
        self._delay_s, self._timeout_s = 25e-6, 30.0
        self._sequence = self._bytes_sent = 0
        self._held = b""
        self._free_s = -inf
        self._give_up_s = inf
        self._queue.clear()

    def answer(self, request: bytes, now_s: float) -> bytes | None:
        """The reply to a request; None for a datagram that is none."""
        code, size, payload = _number(request[2:4]), _number(request[4:6]), request[6:-2]
        if len(request) != 8 + size or request[:2] != _HEAD or request[-2:] != _FOOT:
            return None
        if not _RESET <= code <= _VERSION or size != _REQUEST_BYTES.get(code, size):
            return _reply(code, 1)
        self._obey(code, payload, now_s)
        return _reply(code, _FPGA_VERSION if code == _VERSION else 0)

    def _obey(self, code: int, payload: bytes, now_s: float) -> None:
        if code == _RESET:
            self._power_up()
        elif code == _CONFIGURE:
            logging, lanes, direction, medium, _, timeout_s = payload
            self._lanes_match = (logging, lanes, direction, medium) == (1, 1 if self._lanes == 4 else 2, 1, 2)
            self._timeout_s = timeout_s
        elif code == _PACKETS:
            self._delay_s = _number(payload[2:4]) / 125e6
        elif code in (_START, _STOP):
            self._recording, self._held = code == _START, b""
            self._give_up_s = now_s + self._timeout_s if self._recording else inf
            self._queue.clear()
            if self._recording and not self._faults.keep_counters:
                self._sequence = self._bytes_sent = 0

    def feed(self, frame: bytes, start_s: float, chirps: int, chirp_period_s: float) -> None:
        """A frame's bytes, which reach the card chirp by chirp, each as its chirp ends."""
        if not (self._recording and self._lanes_match):
            return
        stream, chirp_bytes = self._held + frame, len(frame) // chirps
        ends = range(_PAYLOAD_BYTES, len(stream) + 1, _PAYLOAD_BYTES)
        packets = []
        for end in ends:
            chirps_needed = -(-(end - len(self._held)) // chirp_bytes)
            packets.append(self._packet(stream[end - _PAYLOAD_BYTES : end], start_s + chirps_needed * chirp_period_s))
        self._held = stream[len(ends) * _PAYLOAD_BYTES :]
        self._give_up_s = start_s + chirps * chirp_period_s + _TAIL_WAIT_S
        self._queue.extend(self._disturbed(packets))

    @property
    def next_due_s(self) -> float:
        return self._queue[0].due_s if self._queue else self._give_up_s

    def due(self, now_s: float) -> list[Datagram]:
        """Takes what is to be sent by now, in order."""
        if now_s >= self._give_up_s:
            if self._held:
                self._queue.append(self._packet(self._held, self._give_up_s))
            status = _RECORDING_COMPLETE if self._sequence else _NO_LVDS_DATA
            self._queue.append(Datagram(self._give_up_s, False, _reply(_STATUS, status)))
            self._recording, self._held, self._give_up_s = False, b"", inf
        taken = []
        while self._queue and self._queue[0].due_s <= now_s:
            taken.append(self._queue.popleft())
        return taken

    def _packet(self, payload: bytes, ready_s: float) -> Datagram:
        self._sequence += 1
        header = (self._sequence % 2**32).to_bytes(4, "little") + self._bytes_sent.to_bytes(6, "little")
        self._bytes_sent += len(payload)
        due_s = max(ready_s, self._free_s)
        self._free_s = due_s + _WIRE_S + self._delay_s
        return Datagram(due_s, True, header + payload)

    def _disturbed(self, packets: list[Datagram]) -> list[Datagram]:
        faults, chance = self._faults, self._random.random
        placed = []
        for place, packet in enumerate(packets):
            copies = 0 if chance() < faults.loss else 1 + (chance() < faults.duplicate)
            for _ in range(copies):
                is_late, delay = chance() < faults.reorder, 1 + 4 * chance()  # in places
                placed.append((place + delay if is_late else place, packet))
        return [packet for _, packet in sorted(placed)]


def _number(data: bytes) -> int:
    return int.from_bytes(data, "little")


def _reply(code: int, status: int) -> bytes:
    return _HEAD + code.to_bytes(2, "little") + status.to_bytes(2, "little") + _FOOT
