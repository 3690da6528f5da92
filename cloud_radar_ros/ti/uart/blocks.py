"""The layouts in which TI's firmwares pack points. Each reader raises ValueError for a block that is not its own.

Angles are the board's own, positive to the right and up.
"""

import struct
from dataclasses import dataclass, replace

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats

_LARGEST, _SMALLEST = 1e3, 1e-30  # of a length or speed; other bytes, read as floats, seldom stay between them
_WIDEST_RADIANS = np.pi / 2 + 0.1
_POLAR_POINT = [("elevation", "i1"), ("azimuth", "i1"), ("speed", "<i2"), ("range", "<u2"), ("snr", "<u2")]
_FLAT_POLAR_POINT = [("azimuth", "i1"), ("speed", "i1"), ("range", "<u2"), ("snr", "<u2")]
_CARTESIAN_POINT = [("xyz", "<i2", 3), ("speed", "<i2"), ("snr", "u1"), ("noise", "u1")]


@dataclass(frozen=True, eq=False)
class Cloud:
    """The points of a packet.

    Attributes:
        xyz: [point, xyz] in metres, on TI's axes: x right, y forward, z up.
        motion: [point] radial speed in m/s, positive away; of the demo before SDK 3, the Doppler bin.
        snr_db: [point], NaN where the packet does not say.
        minor: [point] it was found by its change between frames, so it moves, whatever its speed.
    """

    xyz: Floats
    motion: Floats
    snr_db: Floats
    minor: Flags

    @classmethod
    def of(
        cls, xyz: Floats, motion: Floats, snr_db: Floats | float = np.nan, *, minor: Flags | bool = False
    ) -> "Cloud":
        if not (np.abs(xyz) < _LARGEST).all():
            raise ValueError("no radar sees so far")
        return cls(xyz, motion, np.full(len(xyz), snr_db, float), np.full(len(xyz), minor, bool))

    def __len__(self) -> int:
        return len(self.xyz)

    def __add__(self, other: "Cloud") -> "Cloud":
        return Cloud(*(np.concatenate(pair) for pair in zip(vars(self).values(), vars(other).values(), strict=True)))

    def with_side_information(self, block: bytes) -> "Cloud":
        """SNR and noise of each point, in tenths of a decibel."""
        return replace(self, snr_db=np.frombuffer(block, "<i2")[::2] / 10) if len(block) == 4 * len(self) else self


NO_POINTS = Cloud.of(np.zeros((0, 3)), np.zeros(0))


def cartesian(block: bytes) -> Cloud:
    """Floats: x, y, z and speed."""
    rows = _floats(block, 4)
    return Cloud.of(rows[:, :3], _measured(rows)[:, 3])


def minor_cartesian(block: bytes) -> Cloud:
    cloud = cartesian(block)
    return Cloud.of(cloud.xyz, cloud.motion, minor=True)


def fixed_point(block: bytes) -> Cloud:
    """A count and the bits of the fraction; then range bin, Doppler bin, peak, x, y and z."""
    count, fraction_bits = _leading("<2H", block)
    fields = np.frombuffer(block, "<i2", offset=4).reshape(int(count), 6)
    return Cloud.of(fields[:, 3:] / 2.0 ** min(fraction_bits, 15), fields[:, 1].astype(float))


def compressed_cartesian(block: bytes) -> Cloud:
    """Units for place, speed, SNR and noise; the numbers of major and minor points; then whole numbers of the units."""
    metres, speed, decibels, _, major, minor = _leading("<4f2H", block)
    if not all(0 <= unit < 1 for unit in (metres, speed, decibels / 10)):
        raise ValueError("not units")
    rows = np.frombuffer(block, _CARTESIAN_POINT, offset=20)
    is_minor = (np.arange(len(rows)) >= major) & (major + minor == len(rows))
    return Cloud.of(rows["xyz"] * metres, rows["speed"] * speed, rows["snr"] * decibels, minor=is_minor)


def polar(block: bytes) -> Cloud:
    """Floats: range, azimuth and elevation in radians, and speed."""
    distance, azimuth, elevation, speed = _measured(_floats(block, 4)).T
    return Cloud.of(_place(distance, azimuth, elevation), speed)


def polar_with_snr(block: bytes) -> Cloud:
    """As `polar`, and then the SNR as a ratio of powers."""
    rows = _floats(block, 5)
    distance, azimuth, elevation, speed = _measured(rows[:, :4]).T
    return Cloud.of(_place(distance, azimuth, elevation), speed, _decibels(rows[:, 4]))


def flat_polar(block: bytes) -> Cloud:
    """Floats: range, azimuth in radians, speed, and the SNR as a ratio of powers."""
    rows = _floats(block, 4)
    distance, azimuth, speed = _measured(rows[:, :3]).T
    return Cloud.of(_place(distance, azimuth, np.zeros_like(azimuth)), speed, _decibels(rows[:, 3]))


def compressed_polar(block: bytes) -> Cloud:
    """Five units, then whole numbers of them. Angles are in radians, and the SNR is a ratio of powers."""
    elevation, azimuth, speed, distance, snr = _in_units(block, _POLAR_POINT, largest_unit=1)
    return Cloud.of(_place(distance, azimuth, elevation, np.inf), speed, _decibels(snr))


def compressed_flat_polar(block: bytes) -> Cloud:
    """Four units, then whole numbers of them. The azimuth is in degrees, and the SNR is a ratio of powers."""
    azimuth, speed, distance, snr = _in_units(block, _FLAT_POLAR_POINT, largest_unit=2)
    return Cloud.of(_place(distance, np.radians(azimuth), np.zeros_like(azimuth), np.inf), speed, _decibels(snr))


def _leading(layout: str, block: bytes) -> tuple[float, ...]:
    if len(block) < struct.calcsize(layout):
        raise ValueError("the block is cut short")
    return struct.unpack_from(layout, block)


def _floats(block: bytes, columns: int) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.frombuffer(block, "<f4").reshape(-1, columns).astype(float)


def _measured(values: Floats) -> Floats:
    sizes = np.abs(values[values != 0])
    if not ((sizes > _SMALLEST) & (sizes < _LARGEST)).all():
        raise ValueError("not measurements")
    return values


def _in_units(block: bytes, fields: list[tuple[str, str]], largest_unit: float) -> list[Floats]:
    units = _leading(f"<{len(fields)}f", block)
    if not all(0 < unit < largest_unit for unit in units):
        raise ValueError("not units")
    rows = np.frombuffer(block, fields, offset=4 * len(fields))
    return [rows[name] * unit for (name, _), unit in zip(fields, units, strict=True)]


def _place(distance: Floats, azimuth: Floats, elevation: Floats, widest: float = _WIDEST_RADIANS) -> Floats:
    if (distance < 0).any() or (np.abs([azimuth, elevation]) > widest).any():
        raise ValueError("not in front of a radar")
    level = distance * np.cos(elevation)
    return np.column_stack([level * np.sin(azimuth), level * np.cos(azimuth), distance * np.sin(elevation)])


def _decibels(ratio: Floats) -> Floats:
    if not (np.isfinite(ratio) & (ratio >= 0)).all():
        raise ValueError("not a ratio of powers")
    return 10 * np.log10(np.maximum(ratio, 1))
