"""The card's stream of bytes, whichever way it was saved: bare, in numbered packets, or as network traffic."""

import struct
from array import array
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.ti.dca1000.card import CARD_PORT, DATA_PORT
from cloud_radar_ros.ti.dca1000.packets import HEADER_BYTES
from cloud_radar_ros.ti.dca1000.parts import Parts
from cloud_radar_ros.ti.dca1000.pcap import datagrams, is_pcap

Packet = tuple[int, int, int]  # its place in the stream, its place in the file, and its length

_STUDIO_HEADER = struct.Struct("<IIIH")  # sequence, length, and a count of 48 bits
_MOST_PAYLOAD_BYTES = 1462
_MOST_REORDERING_BYTES = 256 * _MOST_PAYLOAD_BYTES
_STARTED = b"\x5a\xa5\x05\x00\x00\x00\xaa\xee"  # the card's reply to the command START
_CHUNK_BYTES = 1 << 20


class Recording:
    """Packets are placed by their byte counts, so loss, reordering and duplicates shift nothing.

    Attributes:
        container: "plain", "numbered packets" or "pcap".
        start, end: the part of the stream that was recorded, in bytes since the card began.
        lost_bytes: those between them that no packet holds.
    """

    def __init__(self, path: Path, *, join_parts: bool | None = None, card_address: str | None = None) -> None:
        self.path, self.parts = path, Parts(path, join_parts)
        self.warnings = list(self.parts.warnings)
        self.container, self.start, self.end = "plain", 0, self.parts.size
        self.packets = self.lost_bytes = 0
        head = self.parts.read(0, 2 * _MOST_PAYLOAD_BYTES)
        if is_pcap(head):
            self.container = "pcap"
            self._index(self._card_packets(card_address))
        elif _is_numbered(head):
            self.container = "numbered packets"
            self._index(self._studio_packets())

    def read(self, start: int, count: int) -> tuple[bytes, bool]:
        """The bytes, and whether zeros stand in for some. There are fewer only if the file has shrunk."""
        if self.container == "plain":
            return self.parts.read(start, count), False
        data, filled = bytearray(count), start
        missing, chunk, chunk_start = False, b"", 0
        for place, position, length in self._packets_within(start, start + count):
            low, high = max(place, filled), min(place + length, start + count)
            if low >= high:
                continue
            if not chunk_start <= position <= chunk_start + len(chunk) - length:
                chunk, chunk_start = self.parts.read(position, _CHUNK_BYTES // 8), position
                if len(chunk) < length:
                    return b"", True
            shift = position - chunk_start - place
            data[low - start : high - start] = chunk[low + shift : high + shift]
            missing, filled = missing or low > filled, high
        return bytes(data), missing or filled < start + count

    def _packets_within(self, start: int, end: int) -> list[Packet]:
        """Those that hold any of these bytes, by place. Of duplicates, the first in the file comes first."""
        found: list[Packet] = []
        runs = self._runs[np.searchsorted(self._ends, start, "right") : np.searchsorted(self._runs[:, 0], end)]
        for place, position, length, count, stride in runs.tolist():
            numbers = range(max((start - place) // length, 0), min(-((place - end) // length), count))
            found += ((place + number * length, position + number * stride, length) for number in numbers)
        return sorted(found)

    def _index(self, packets: Iterable[Packet]) -> None:
        flat = array("q", chain.from_iterable(_runs(self._until_restart(packets))))
        runs = np.array(flat, np.int64).reshape(-1, 5)
        self._runs = runs[np.argsort(runs[:, 0], kind="stable")]
        places, _, lengths, counts, _ = self._runs.T
        self._ends, self.end = np.maximum.accumulate(places + lengths * counts), 0
        if len(runs):
            self.start, self.end = int(places[0]), int(self._ends[-1])
            gaps = places - np.append(self.start, self._ends[:-1])  # negative where packets come again
            self.packets = int((counts + gaps.clip(max=0) // lengths).clip(0).sum())
            self.lost_bytes = int(gaps.clip(0).sum())
        if self.lost_bytes:
            self.warnings.append(f"{self.path}: {self.lost_bytes} bytes were lost; zeros stand in for them")

    def _until_restart(self, packets: Iterable[Packet]) -> Iterator[Packet]:
        furthest = 0
        for packet in packets:
            if packet[0] < furthest - _MOST_REORDERING_BYTES:
                self._warn_of_restart()
                return
            furthest = max(furthest, packet[0])
            yield packet

    def _card_packets(self, card_address: str | None) -> Iterator[Packet]:
        card = None
        for datagram in datagrams(self.path):
            if card_address not in (None, datagram.source):
                continue
            if datagram.head == _STARTED and datagram.source == card:
                self._warn_of_restart()
                return
            length = datagram.length - HEADER_BYTES
            if length <= 0 or (datagram.port != DATA_PORT and datagram.source_port != CARD_PORT):
                continue
            sequence, low, high = struct.unpack_from("<IIH", datagram.head)
            if not _plausible(sequence, length, high << 32 | low):
                continue
            if card not in (None, datagram.source):
                raise InputError(
                    f"{self.path}: holds data from two cards; set card_address to {card} or {datagram.source}"
                )
            card = datagram.source
            yield high << 32 | low, datagram.position + HEADER_BYTES, length

    def _studio_packets(self) -> Iterator[Packet]:
        position, chunk, chunk_start = 0, b"", 0
        while position + _STUDIO_HEADER.size < self.parts.size:
            if position + _STUDIO_HEADER.size > chunk_start + len(chunk):
                chunk, chunk_start = self.parts.read(position, _CHUNK_BYTES), position
            sequence, length, low, high = _STUDIO_HEADER.unpack_from(chunk, position - chunk_start)
            if not _plausible(sequence, length, high << 32 | low):
                self.warnings.append(f"{self.path}: no packet begins at byte {position}, so the rest is not used")
                return
            position += _STUDIO_HEADER.size
            yield high << 32 | low, position, min(length, self.parts.size - position)
            position += length

    def _warn_of_restart(self) -> None:
        self.warnings.append(f"{self.path}: the card was started again; only its first recording is used")


def _runs(packets: Iterable[Packet]) -> Iterator[tuple[int, int, int, int, int]]:
    """Equal packets that follow each other evenly in the file: the first, their count, and their stride there.

    So the index grows with the breaks in a recording, and not with its length.
    """
    first, count, stride = (0, 0, 0), 0, 0
    for packet in packets:
        step = packet[1] - first[1] if count == 1 else stride
        if packet == (first[0] + count * first[2], first[1] + count * step, first[2]):
            count, stride = count + 1, step
            continue
        if count:
            yield *first, count, stride
        first, count, stride = packet, 1, 0
    if count:
        yield *first, count, stride


def _plausible(sequence: int, length: int, place: int) -> bool:
    """The packets before this one must be able to hold the bytes that it counts, and be mostly full."""
    most = (sequence - 1) * _MOST_PAYLOAD_BYTES
    return 0 < length <= _MOST_PAYLOAD_BYTES and most // 64 <= place <= most


def _is_numbered(head: bytes) -> bool:
    """Whether it begins with two packet headers, which samples do not form by chance."""
    position = 0
    for _ in range(2):
        if len(head) < position + _STUDIO_HEADER.size:
            return False
        sequence, length, low, high = _STUDIO_HEADER.unpack_from(head, position)
        if not _plausible(sequence, length, high << 32 | low):
            return False
        position += _STUDIO_HEADER.size + length
    return True
