"""Cuts the stream of a board's data port into packets. Their contents have no checksum."""

from dataclasses import dataclass

from cloud_radar_ros.ti.uart.blocks import Cloud
from cloud_radar_ros.ti.uart.firmware import DEMO, EARLY_DEMO, Firmware, UnreadablePointsError, read_points
from cloud_radar_ros.ti.uart.headers import LONGEST_HEADER, MAGIC, Header, readings, split_blocks

__all__ = ["MAGIC", "Packet", "TlvParser"]

_STATISTICS, _STATISTICS_BYTES = 6, 24


@dataclass(frozen=True, eq=False)
class Packet:
    """A frame, or one of its subframes.

    Attributes:
        blocks: the types that it held, in order.
        firmware: None if it has no block of points to tell by.
        processing_s: from the last chirp until the firmware could send, or None if the packet does not say.
    """

    header: Header
    blocks: tuple[int, ...]
    firmware: Firmware | None
    cloud: Cloud
    processing_s: float | None

    @property
    def number(self) -> int:
        return self.header.number


class TlvParser:
    """Takes the stream in pieces of any size. After damage it goes on at the next magic word.

    Attributes:
        magic_words: at which a packet was tried.
        unreadable: packets that were whole, but whose points made no sense.
    """

    def __init__(self) -> None:
        self.discarded_bytes = self.magic_words = self.unreadable = 0
        self._buffer = bytearray()
        self._used = 0  # bytes at the front that belong to the last packet, but may also begin a magic word

    @property
    def pending_bytes(self) -> int:
        """Of a packet that has not ended yet."""
        return max(len(self._buffer) - self._used, 0)

    def feed(self, data: bytes) -> list[Packet]:
        buffer = self._buffer
        packets: list[Packet] = []
        buffer += data
        while (start := buffer.find(MAGIC)) >= 0:
            self._drop(start)
            following = buffer.find(MAGIC, len(MAGIC))
            headers = list(readings(bytes(buffer[:LONGEST_HEADER])))
            is_open = following < 0
            # If bytes were lost, the next packet begins early.
            body = bytes(buffer[: max((header.size for header in headers), default=0) if is_open else following])
            whole = [header for header in headers if header.size <= len(buffer) or not is_open]
            split = next(filter(None, (split_blocks(body, header) for header in whole)), None)
            if not split and is_open and (len(whole) < len(headers) or len(buffer) < LONGEST_HEADER):
                return packets
            self.magic_words += 1
            self._used = 0
            if split and (packet := self._read(split.header, split.blocks)):
                packets.append(packet)
                self._used = packet.header.size
                self._drop(split.end - len(MAGIC) + 1)
            else:
                self._drop(len(MAGIC))
        self._drop(max(len(buffer) - len(MAGIC) + 1, 0))
        return packets

    def _read(self, header: Header, blocks: dict[int, bytes]) -> Packet | None:
        try:
            firmware, cloud = read_points(header, blocks)
        except UnreadablePointsError:
            self.unreadable += 1
            return None
        statistics = blocks.get(_STATISTICS, b"") if firmware in (None, DEMO, EARLY_DEMO) else b""
        processing_s = int.from_bytes(statistics[:4], "little") / 1e6 if len(statistics) == _STATISTICS_BYTES else None
        return Packet(header, tuple(blocks), firmware, cloud, processing_s)

    def _drop(self, count: int) -> None:
        self.discarded_bytes += max(count - self._used, 0)
        self._used = max(self._used - count, 0)
        del self._buffer[:count]
