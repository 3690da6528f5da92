"""The DCA1000's data packets, and how frames are put together from them.

A packet is a sequence number, the count of bytes sent before it, and samples. Nothing marks a frame, and packets
straddle frames, so every byte is placed by its count. The reader process imports this, so it does without NumPy.
"""

import struct
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

PAYLOAD_BYTES = 1456
_HEADER = struct.Struct("<IIH")  # the count has 48 bits
HEADER_BYTES = _HEADER.size
_FULL_BYTES = HEADER_BYTES + PAYLOAD_BYTES

_NEAR_BYTES = 64 * PAYLOAD_BYTES  # further from the newest packet, one packet alone is not believed
_WITNESSES_AHEAD, _WITNESSES_BEHIND = 2, 8  # loss is common, but counters seldom start again
_OVERTAKERS = 8  # packets of later frames, after which a frame's gaps count as lost
_REORDER_S, _STALL_S = 0.01, 0.5  # how long gaps are awaited: once the frame's end has come, and before
_LARGEST_TAIL = 1 / 16  # of a frame; the Doppler window all but hides a shorter one
_ONES = bytearray(b"\1" * PAYLOAD_BYTES)  # any other type would be copied on each assignment


class Packet(NamedTuple):
    sequence: int
    offset: int  # the count of bytes before it
    payload: bytes

    @property
    def skew(self) -> int:
        """The same for all packets, until the card sends a short one."""
        return self.offset - self.sequence * PAYLOAD_BYTES


def parse_packet(datagram: bytes) -> Packet | None:
    """None for what cannot be a data packet."""
    if not HEADER_BYTES < len(datagram) <= _FULL_BYTES:
        return None
    sequence, low, high = _HEADER.unpack_from(datagram)
    return Packet(sequence, high << 32 | low, datagram[HEADER_BYTES:])


@dataclass(frozen=True)
class RawFrame:
    """The bytes of a frame, with zeros for those that did not come.

    Attributes:
        index: counted from the radar's start.
        lost_bytes: not counting a tail that the card still holds.
        first, last: (arrival in s, bytes of the frame up to that packet's end) of its first and last packet.
    """

    index: int
    data: bytearray
    lost_bytes: int
    first: tuple[float, int]
    last: tuple[float, int]


class _OpenFrame:
    def __init__(self, size: int, wanted: int, arrival: tuple[float, int]) -> None:
        self.data = bytearray(size)
        self.present = bytearray(size)  # 1 for each byte that has come
        self.wanted = wanted  # all but the tail
        self.missing = wanted
        self.overtaken = 0
        self.first = self.last = arrival


class FrameAssembler:
    """Turns packets into frames, in order, through loss, reordering and duplicates.

    The card sends only full packets, so a frame's tail waits for the next frame's first bytes. Unless
    `wait_for_tail`, a frame is finished without it.

    Attributes:
        origin: the byte count at which frame 0 begins.
        counters: packets_received, packets_lost, packets_ignored, frames_received, frames_damaged, frames_lost.
    """

    def __init__(self, frame_bytes: int, *, wait_for_tail: bool = False, origin: int = 0) -> None:
        self.origin = origin
        self.counters: Counter[str] = Counter()
        self._size = frame_bytes
        self._largest_tail = 0 if wait_for_tail else frame_bytes * _LARGEST_TAIL
        self._open: dict[int, _OpenFrame] = {}
        self._next = 0
        self._newest = origin
        self._skew = -PAYLOAD_BYTES
        self._suspects: list[tuple[Packet, float]] = []
        self._finished: list[RawFrame] = []

    def feed(self, datagram: bytes, arrival_s: float = 0.0) -> list[RawFrame]:
        """The frames that this datagram finishes."""
        if self._extend(datagram, arrival_s):
            return []
        packet = parse_packet(datagram)
        if packet is None:
            self.counters["packets_ignored"] += 1
        elif packet.skew == self._skew and (
            abs(packet.offset - self._newest) <= _NEAR_BYTES
            or (packet.offset < self._newest and (packet.offset - self.origin) // self._size in self._open)
        ):
            if self._suspects:
                self._dismiss_suspects()
            self._place(packet, arrival_s)
        else:
            self._suspect(packet, arrival_s)
        return self._collect()

    def expire(self, now_s: float) -> list[RawFrame]:
        """Gives up on gaps that have been awaited long enough. Call it when no datagram is waiting."""
        for index, frame in sorted(self._open.items()):
            if now_s - frame.last[0] < (_REORDER_S if frame.present[frame.wanted - 1] else _STALL_S):
                break
            self._finish_through(index)
        return self._collect()

    def _extend(self, datagram: bytes, arrival_s: float) -> bool:
        """A short cut for nearly every packet: the one after the newest, well inside the only open frame."""
        offset = self._newest + PAYLOAD_BYTES
        index, start = divmod(offset - self.origin, self._size)
        frame, end = self._open.get(index), start + PAYLOAD_BYTES
        if frame is None or end >= frame.wanted or len(datagram) != _FULL_BYTES or len(self._open) > 1:
            return False
        sequence, low, high = _HEADER.unpack_from(datagram)
        if high << 32 | low != offset or offset - sequence * PAYLOAD_BYTES != self._skew:
            return False
        if self._suspects or frame.present[start] or frame.present[end - 1] or frame.missing <= PAYLOAD_BYTES:
            return False
        frame.data[start:end] = datagram[HEADER_BYTES:]
        frame.present[start:end] = _ONES
        frame.missing -= PAYLOAD_BYTES
        frame.last = arrival_s, end
        self._newest = offset
        self.counters["packets_received"] += 1
        return True

    def _collect(self) -> list[RawFrame]:
        finished, self._finished = self._finished, []
        return finished

    def _dismiss_suspects(self) -> None:
        self.counters["packets_ignored"] += len(self._suspects)
        self._suspects = []

    def _suspect(self, packet: Packet, arrival_s: float) -> None:
        """Follows a jump in the counters only when several packets in a row agree on it."""
        if self._suspects:
            before = self._suspects[-1][0]
            if packet.skew != before.skew or abs(packet.offset - before.offset) > _NEAR_BYTES:
                self._dismiss_suspects()
        if any(packet.offset == known.offset for known, _ in self._suspects):
            self.counters["packets_ignored"] += 1
            return
        self._suspects.append((packet, arrival_s))
        behind = packet.offset < self._newest - _NEAR_BYTES
        if len(self._suspects) < (_WITNESSES_BEHIND if behind else _WITNESSES_AHEAD):
            return
        witnesses, self._suspects = self._suspects, []
        earliest = min(witness.offset for witness, _ in witnesses)
        if behind:
            self._finish_through(max(self._open, default=-1))
            self.origin = self.origin if earliest >= self.origin else 0
            self._next = (earliest - self.origin) // self._size
        self._skew, self._newest = packet.skew, earliest
        for witness in witnesses:
            self._place(*witness)

    def _place(self, packet: Packet, arrival_s: float) -> None:
        self.counters["packets_received"] += 1
        self._newest = max(self._newest, packet.offset)
        index, start = divmod(packet.offset - self.origin, self._size)
        payload, packet_start = packet.payload, start
        while payload:
            part, payload = payload[: self._size - start], payload[self._size - start :]
            if index >= self._next:
                self._write(index, start, part, packet_start, arrival_s)
            index, start, packet_start = index + 1, 0, packet_start - self._size

    def _write(self, index: int, start: int, part: bytes, packet_start: int, arrival_s: float) -> None:
        end = start + len(part)
        frame = self._open.get(index)
        if frame is None:
            tail = (self._size - packet_start) % PAYLOAD_BYTES
            wanted = self._size - (tail if tail <= self._largest_tail else 0)
            frame = self._open[index] = _OpenFrame(self._size, wanted, (arrival_s, end))
        if frame.present.find(1, start, end) >= 0:
            return  # a duplicate
        frame.data[start:end] = part
        frame.present[start:end] = _ONES[: len(part)]
        frame.missing -= max(min(end, frame.wanted) - start, 0)
        frame.last = arrival_s, end
        if not frame.missing:
            self._finish_through(index)
        elif len(self._open) > 1:
            for earlier in sorted(other for other in self._open if other < index):
                self._open[earlier].overtaken += 1
                if self._open[earlier].overtaken >= _OVERTAKERS:
                    self._finish_through(earlier)

    def _finish_through(self, last: int) -> None:
        for index in sorted(index for index in self._open if index <= last):
            frame, skipped = self._open.pop(index), index - self._next
            self._next = index + 1
            self.counters["frames_lost"] += skipped
            self.counters["packets_lost"] += -(-(skipped * self._size + frame.missing) // PAYLOAD_BYTES)
            if 2 * frame.missing > self._size:
                self.counters["frames_lost"] += 1
                continue
            self.counters["frames_received"] += 1
            self.counters["frames_damaged"] += frame.missing > 0
            self._finished.append(RawFrame(index, frame.data, frame.missing, frame.first, frame.last))
