"""The headers that TI's firmwares put after the magic word, and the type-length-value blocks that follow them.

No header says which of them it is. A packet has the layout in which its blocks add up to its length.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

MAGIC = bytes([2, 1, 4, 3, 6, 5, 8, 7])
LONGEST_PACKET = 1 << 20
LONGEST_HEADER = 52

_BLOCK = struct.Struct("<2I")
_MOST_BLOCKS, _MOST_SUBFRAMES = 64, 4
_MOST_PADDING = 63
_XWR14XX = 0x1443


class Layout(Enum):
    STANDARD = auto()
    """40 bytes: the SDKs' demos and most of the Radar Toolbox. The xWR14xx's lacks the subframe's number."""
    AREA_SCANNER = auto()
    """44 bytes: it also counts static points."""
    PEOPLE_COUNTING = auto()
    """48 bytes, with timings and a checksum: 3D people counting of the Industrial Toolbox 4."""
    TRACKER = auto()
    """52 bytes, with the platform before the length: that toolbox's other labs with a tracker."""


@dataclass(frozen=True)
class Header:
    """What a packet says of itself, if it has this layout.

    Attributes:
        length: of the header, in bytes.
        size: of the packet, in bytes.
        version: of the SDK: major, minor, fix, build.
        objects: how many points the firmware found, or 0 if it does not say.
        counts_itself: a block's length includes its own type and length.
    """

    layout: Layout
    length: int
    size: int
    version: tuple[int, ...]
    platform: int
    number: int
    subframe: int
    objects: int
    block_count: int
    counts_itself: bool = False

    @property
    def is_padded(self) -> bool:
        return self.layout in (Layout.STANDARD, Layout.AREA_SCANNER)


class Split(NamedTuple):
    """A packet's blocks by type, under one reading of its header, and the byte at which the last of them ends."""

    header: Header
    blocks: dict[int, bytes]
    end: int


def readings(start: bytes) -> Iterator[Header]:
    """What the first bytes of a packet may mean, with the layouts first that leave least to chance."""
    word = struct.unpack_from("<11I", start.ljust(LONGEST_HEADER, b"\0"), len(MAGIC))
    version = tuple(word[0].to_bytes(4, "big"))
    short = word[2] & 0xFFFF == _XWR14XX and version[0] < 3

    def subframe(index: int) -> int:
        return word[index] if word[index] < _MOST_SUBFRAMES else 0  # an xWRL writes -1

    # Each is a `Header`'s size, version, platform, number, subframe, objects and block count.
    demo = word[1], version, word[2], word[3], 0 if short else subframe(7), word[5], word[6]
    counting = word[1], version, word[2], word[3], subframe(4), 0, word[9] & 0xFFFF
    tracker = word[3], version, word[1], word[4], subframe(5), 0, word[10] & 0xFFFF
    for header in (
        Header(Layout.TRACKER, 52, *tracker, counts_itself=True),
        Header(Layout.TRACKER, 52, *tracker),
        Header(Layout.PEOPLE_COUNTING, 48, *counting, counts_itself=True),
        Header(Layout.STANDARD, 36 if short else 40, *demo),
        Header(Layout.AREA_SCANNER, 44, *demo),
    ):
        fits = header.length <= min(header.size, len(start)) and header.size <= LONGEST_PACKET
        names_a_chip = header.layout is not Layout.TRACKER or header.platform >> 16 == 0xA
        if fits and names_a_chip and header.block_count <= _MOST_BLOCKS and 1 <= version[0] <= 9:
            yield header


def split_blocks(packet: bytes, header: Header) -> Split | None:
    """None if the blocks do not fill the packet. Padding may be absent."""
    blocks: dict[int, bytes] = {}
    end = header.length
    for _ in range(header.block_count):
        if end + _BLOCK.size > len(packet):
            return None
        kind, length = _BLOCK.unpack_from(packet, end)
        start = end + _BLOCK.size
        end = end + length if header.counts_itself else start + length
        if not kind or not start <= end <= len(packet):
            return None
        blocks[kind] = packet[start:end]
    most_padding = _MOST_PADDING if header.is_padded else 0
    return Split(header, blocks, end) if 0 <= header.size - end <= most_padding else None
