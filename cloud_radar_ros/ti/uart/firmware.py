"""Tells from a packet which firmware sent it, and so what its blocks mean: firmwares use the same types differently."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass

from cloud_radar_ros.ti.uart import blocks as read
from cloud_radar_ros.ti.uart.blocks import NO_POINTS, Cloud
from cloud_radar_ros.ti.uart.headers import Header, Layout


@dataclass(frozen=True)
class PointBlock:
    """A type of block, how it is read, and the type of the block that gives its points' SNR."""

    kind: int
    read: Callable[[bytes], Cloud]
    side: int | None = None


@dataclass(frozen=True)
class Firmware:
    """A family of firmwares that pack their points alike."""

    name: str
    point_blocks: tuple[PointBlock, ...]

    def cloud(self, blocks: Mapping[int, bytes]) -> Cloud:
        clouds = [
            each.read(blocks[each.kind]).with_side_information(blocks.get(each.side or 0, b""))
            for each in self.point_blocks
            if blocks.get(each.kind)
        ]
        return sum(clouds[1:], clouds[0]) if clouds else NO_POINTS


EARLY_DEMO = Firmware("out-of-box demo of SDK 1 or 2", (PointBlock(1, read.fixed_point),))
DEMO = Firmware("out-of-box demo", (PointBlock(1, read.cartesian, side=7), PointBlock(362, read.minor_cartesian)))
_LOW_POWER = Firmware("xWRL demo", (PointBlock(301, read.compressed_cartesian),))
_PEOPLE_TRACKING = Firmware("3D or overhead people tracking", (PointBlock(1020, read.compressed_polar),))
_CABIN = Firmware("in-cabin sensing", (PointBlock(3001, read.compressed_polar),))
_LONG_RANGE = "traffic monitoring or long-range people detection"
_AREA_SCANNER = Firmware("area scanner", (PointBlock(1, read.polar, side=7), PointBlock(8, read.cartesian, side=9)))
_PEOPLE_COUNTING = Firmware("3D people counting", (PointBlock(6, read.compressed_polar),))

_STANDARD = (_LOW_POWER, _PEOPLE_TRACKING, _CABIN, Firmware(_LONG_RANGE, (PointBlock(1000, read.polar, side=7),)))
_TRACKER_WITH_SIDE_INFORMATION = Firmware(_LONG_RANGE, (PointBlock(6, read.polar, side=9),))
_EARLY_TRACKERS = (  # only their values tell these apart
    Firmware("sense and direct", (PointBlock(6, read.compressed_flat_polar),)),
    Firmware("2D people counting", (PointBlock(6, read.flat_polar),)),
    Firmware("overhead people counting", (PointBlock(6, read.polar_with_snr),)),
)


class UnreadablePointsError(ValueError):
    """A block that should hold points is damaged, or of a firmware that is not known here."""


def read_points(header: Header, blocks: Mapping[int, bytes]) -> tuple[Firmware | None, Cloud]:
    """A packet without a block of points does not tell its firmware."""
    candidates = [each for each in _candidates(header) if any(block.kind in blocks for block in each.point_blocks)]
    for firmware in candidates:
        with suppress(ValueError):
            return firmware, firmware.cloud(blocks)
    if candidates:
        raise UnreadablePointsError
    return None, NO_POINTS


def _candidates(header: Header) -> tuple[Firmware, ...]:
    match header.layout:
        case Layout.STANDARD:
            return *_STANDARD, DEMO if header.version[0] >= 3 else EARLY_DEMO
        case Layout.AREA_SCANNER:
            return (_AREA_SCANNER,)
        case Layout.PEOPLE_COUNTING:
            return (_PEOPLE_COUNTING,)
        case Layout.TRACKER:
            return _EARLY_TRACKERS if header.counts_itself else (_TRACKER_WITH_SIDE_INFORMATION,)
