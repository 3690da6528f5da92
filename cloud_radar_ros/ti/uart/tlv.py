"""The data UART of TI's demo firmware, SDK 1 to 4: packets of type-length-value blocks, without a checksum."""

import struct
from dataclasses import dataclass

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.radar.model import PointFrame
from cloud_radar_ros.radar.waveform import Waveform

MAGIC = bytes([2, 1, 4, 3, 6, 5, 8, 7])

_HEADER = struct.Struct("<8x7I")  # version, length, platform, frame, cycles, objects, blocks
_BLOCK = struct.Struct("<2I")
_POINTS, _STATISTICS, _SIDE_INFORMATION, _COMPRESSED_POINTS, _SPHERICAL_POINTS = 1, 6, 7, 301, 1020
_SPHERICAL_POINT = [("elevation", "i1"), ("azimuth", "i1"), ("speed", "<i2"), ("range", "<u2"), ("snr", "<u2")]
_LONGEST_PACKET, _MOST_BLOCKS, _MOST_PADDING = 1 << 20, 64, 63
_XWR14XX = 0x1443
_FARTHEST_M = 1e3
_LONGEST_GAP_FRAMES = 1000
_UNSTATED_SNR_DB = 15.0  # the demo's usual threshold
_CHANNELS = 8  # firmware states the SNR of one channel


@dataclass(frozen=True, eq=False)
class UartFrame:
    """One packet.

    Attributes:
        version: of the SDK: major, minor, fix, build.
        blocks: the types that it held, in order.
        xyz: [point, xyz] in metres, on TI's axes: x right, y forward, z up.
        motion: [point] radial speed in m/s from SDK 3 on; before that, the Doppler bin. Positive recedes.
        snr_db: [point], or None if the packet does not say.
        size: in bytes, from which follows how long it took to send.
        processing_s: from the last chirp until the firmware could send, or None if the packet does not say.
    """

    number: int
    version: tuple[int, ...]
    platform: int
    blocks: tuple[int, ...]
    xyz: Floats
    motion: Floats
    snr_db: Floats | None
    size: int
    processing_s: float | None


class TlvParser:
    """Takes the stream in pieces of any size. After damage it goes on at the next magic word."""

    def __init__(self) -> None:
        self.discarded_bytes = 0
        self._buffer = bytearray()
        self._used = 0  # bytes at the front that belong to the last packet, but may also begin a magic word

    @property
    def pending_bytes(self) -> int:
        """Of a packet that has not ended yet."""
        return len(self._buffer) - self._used

    def feed(self, data: bytes) -> list[UartFrame]:
        buffer = self._buffer
        frames: list[UartFrame] = []
        buffer += data
        while (start := buffer.find(MAGIC)) >= 0:
            self._drop(start)
            if len(buffer) < _HEADER.size:
                return frames
            size = _HEADER.unpack_from(buffer)[1]
            following = buffer.find(MAGIC, len(MAGIC), size)
            if size <= _LONGEST_PACKET and len(buffer) < size and following < 0:
                return frames
            try:
                frame, end = _parse(bytes(buffer[:size]), size, following)
            except (ValueError, struct.error):
                self._drop(len(MAGIC))
                continue
            frames.append(frame)
            self._used = size
            self._drop(end - len(MAGIC) + 1)  # if bytes were lost, the next packet begins early
        self._drop(max(len(buffer) - len(MAGIC) + 1, 0))
        return frames

    def _drop(self, count: int) -> None:
        self.discarded_bytes += max(count - self._used, 0)
        self._used = max(self._used - count, 0)
        del self._buffer[:count]


def frames_lost(previous: int | None, number: int) -> int:
    """Between the packets with these numbers. A step backwards, or a very long one, is damage or a restart."""
    step = 1 if previous is None else number - previous
    return step - 1 if 0 < step <= _LONGEST_GAP_FRAMES else 0


def padded_bins(size: int) -> int:
    """The firmware pads its transforms to a power of two."""
    return 1 << (size - 1).bit_length()


def to_points(frame: UartFrame, waveform: Waveform, time_s: float) -> PointFrame:
    """In the sensor's own terms. `time_s` is when the frame's first chirp began."""
    speed = frame.motion
    if frame.version[0] < 3:
        bins = padded_bins(waveform.loops)
        speed = ((frame.motion + bins // 2) % bins - bins // 2) * 2 * waveform.max_speed_mps / bins
    distance = np.linalg.norm(frame.xyz, axis=1)
    cosines = frame.xyz[:, [0, 2]] * [-1.0, 1.0] / np.maximum(distance, 1e-6)[:, None]  # [point, left and up]
    snr_db = np.full(len(speed), _UNSTATED_SNR_DB) if frame.snr_db is None else np.clip(frame.snr_db, 0, 100)
    return PointFrame(time_s, np.column_stack([distance, speed, cosines]), _CHANNELS * 10 ** (snr_db / 10))


def _parse(packet: bytes, size: int, following: int) -> tuple[UartFrame, int]:
    """The frame, and where its last block ends. `following` is where another magic word lies in it, or -1."""
    word, _, platform, number, _, _, count = _HEADER.unpack_from(packet)
    version = tuple(word.to_bytes(4, "big"))
    if len(packet) < size or size > _LONGEST_PACKET or count > _MOST_BLOCKS or not 1 <= version[0] <= 9:
        raise ValueError("not a header")
    end = _HEADER.size + (0 if platform & 0xFFFF == _XWR14XX and version[0] < 3 else 4)  # the subframe's number
    blocks: dict[int, bytes] = {}
    for _ in range(count):
        kind, length = _BLOCK.unpack_from(packet, end)
        end += _BLOCK.size + length
        blocks[kind] = packet[end - length : end]
    if not 0 <= size - end <= _MOST_PADDING or 0 <= following < end:
        raise ValueError("the blocks do not fill the packet")

    xyz, motion = _points(blocks.get(_POINTS, b""), version[0])
    side, statistics = blocks.get(_SIDE_INFORMATION, b""), blocks.get(_STATISTICS, b"")
    has_snr = version[0] >= 3 and len(side) == 4 * len(xyz)
    snr_db = np.frombuffer(side, "<i2")[::2] / 10 if has_snr else None
    if _COMPRESSED_POINTS in blocks:
        xyz, motion, snr_db = _compressed_points(blocks[_COMPRESSED_POINTS])
    elif _SPHERICAL_POINTS in blocks:
        xyz, motion, snr_db = _spherical_points(blocks[_SPHERICAL_POINTS])
    processing_s = int.from_bytes(statistics[:4], "little") / 1e6 if len(statistics) == 24 else None
    return UartFrame(number, version, platform, tuple(blocks), xyz, motion, snr_db, size, processing_s), end


def _points(block: bytes, sdk: int) -> tuple[Floats, Floats]:
    """The layout goes by the SDK's version, not by the chip."""
    if sdk >= 3 or not block:
        with np.errstate(invalid="ignore"):
            rows = np.frombuffer(block, "<f4").reshape(-1, 4).astype(float)
        if not (np.abs(rows) < _FARTHEST_M).all():
            raise ValueError("no radar sees so far")
        return rows[:, :3], rows[:, 3]
    count, fraction_bits = struct.unpack_from("<2H", block)
    fields = np.frombuffer(block, "<i2", offset=4).reshape(count, 6)
    return fields[:, 3:] / 2.0 ** min(fraction_bits, 15), fields[:, 1].astype(float)


def _compressed_points(block: bytes) -> tuple[Floats, Floats, Floats]:
    """Of the xWRL6432: units for position, speed and SNR, then whole numbers of them."""
    metres, speed, decibels = struct.unpack_from("<3f", block)
    if not all(0 <= unit < 1 for unit in (metres, speed, decibels / 10)):
        raise ValueError("not units")
    rows = np.frombuffer(block, [("xyz", "<i2", 3), ("speed", "<i2"), ("snr", "u1"), ("noise", "u1")], offset=20)
    return rows["xyz"] * metres, rows["speed"] * speed, rows["snr"] * decibels


def _spherical_points(block: bytes) -> tuple[Floats, Floats, Floats]:
    """Of the 3D people tracking firmware: five units, then whole numbers of them for each point.

    Angles are the board's own, in radians, positive up and to the right. The SNR is a ratio of powers, not in dB.
    """
    units = struct.unpack_from("<5f", block)
    if not all(0 < unit < 1 for unit in units):
        raise ValueError("not units")
    rows = np.frombuffer(block, _SPHERICAL_POINT, offset=20)
    elevation, azimuth, speed, distance, snr = (
        rows[name] * unit for (name, _), unit in zip(_SPHERICAL_POINT, units, strict=True)
    )
    if (distance >= _FARTHEST_M).any():
        raise ValueError("no radar sees so far")
    level = distance * np.cos(elevation)
    xyz = np.column_stack([level * np.sin(azimuth), level * np.cos(azimuth), distance * np.sin(elevation)])
    return xyz, speed, 10 * np.log10(np.maximum(snr, 1))
