"""The packet that the demo firmware writes to its data UART after each frame."""

import struct
from collections.abc import Sequence

from cloud_radar_ros.emulator.detector import Point
from cloud_radar_ros.emulator.releases import Release

_MAGIC = struct.pack("<4H", 0x0102, 0x0304, 0x0506, 0x0708)
_POINTS, _SIDE_INFO, _COMPRESSED_POINTS = 1, 7, 301
_DECIBEL_UNIT = 0.5
_ALIGNMENT = 32
_CPU_HZ = 200e6


def uart_packet(
    release: Release, number: int, uptime_s: float, points: Sequence[Point], shown: int, channels: int
) -> bytes:
    """Without points to show it has no items. Its padding is not zero, as on a board.

    Args:
        shown: guiMonitor's switch: 0 no points; 1 with side information; 2 without, or on an xWRL compressed.
    """
    items = _items(release, points, shown, channels) if points and shown else {}
    body = b"".join(struct.pack("<2I", kind, len(payload)) + payload for kind, payload in items.items())
    subframe = struct.pack("<i", -1 if release.is_low_power else 0) if release.has_subframes else b""
    length = -(-(36 + len(subframe) + len(body)) // _ALIGNMENT) * _ALIGNMENT
    version, platform = release.major << 24 | release.minor << 16, int(f"A{release.chip}", 16)
    cycles = int(uptime_s * _CPU_HZ) % 2**32
    header = struct.pack("<7I", version, length, platform, number, cycles, len(points), len(items))
    return (_MAGIC + header + subframe + body).ljust(length, b"\x0f")


def _items(release: Release, points: Sequence[Point], shown: int, channels: int) -> dict[int, bytes]:
    if release.major < 3:
        return {_POINTS: _fixed_point(points)}
    if release.is_low_power and shown == 2:
        return {_COMPRESSED_POINTS: _compressed(points)}
    items = {_POINTS: b"".join(struct.pack("<4f", *point.xyz, point.speed_mps) for point in points)}
    if shown == 1:
        # SDK 3 averages the channels' logarithms by a shift, and so divides by the next power of two.
        scale = channels / (1 << (channels - 1).bit_length()) if release.major == 3 else 1
        tenths = [round(10 * scale * level) for point in points for level in (point.snr_db, point.noise_db)]
        items[_SIDE_INFO] = struct.pack(f"<{len(tenths)}h", *tenths)
    return items


def _compressed(points: Sequence[Point]) -> bytes:
    """Whole numbers of the units that come first. All are points of major motion."""
    metres = max(1.0, *(abs(coordinate) for point in points for coordinate in point.xyz)) / 32767
    speed = max(1.0, *(abs(point.speed_mps) for point in points)) / 32767
    rows = (
        struct.pack(
            "<4h2B",
            *(round(coordinate / metres) for coordinate in point.xyz),
            round(point.speed_mps / speed),
            *(min(max(round(level / _DECIBEL_UNIT), 0), 255) for level in (point.snr_db, point.noise_db)),
        )
        for point in points
    )
    return struct.pack("<4f2H", metres, speed, _DECIBEL_UNIT, _DECIBEL_UNIT, len(points), 0) + b"".join(rows)


def _fixed_point(points: Sequence[Point]) -> bytes:
    """Before SDK 3, coordinates are 16-bit numbers with a shared binary point."""
    farthest_m = max(abs(coordinate) for point in points for coordinate in point.xyz)
    shift = min(9, 15 - int(farthest_m + 1).bit_length())
    rows = (
        struct.pack(
            "<HhH3h",
            point.range_bin,
            point.doppler_bin,
            min(0xFFFF, round(10 ** ((point.snr_db + point.noise_db) / 20) / 16)),
            *(round(coordinate * 2**shift) for coordinate in point.xyz),
        )
        for point in points
    )
    return struct.pack("<2H", len(points), shift) + b"".join(rows)
