"""The uniform quantiser of a window's values (Eq. 9). Values are in standard deviations of the noise."""

from math import frexp, prod
from typing import TypeVar

import numpy as np

from cloud_radar_ros.arrays import Complexes, Floats
from cloud_radar_ros.radar import kernels

LEAST_BITS, MOST_BITS = 2, 16
FINE_STEP = 0.35  # a step this small adds 2% to the noise, so more bits would be wasted
_Steps = TypeVar("_Steps", float, Floats)


def payload_bytes(size: tuple[int, ...], bits: int) -> int:
    """Eq. 9, in whole bytes."""
    return -(-2 * bits * prod(size) // 8)


def bits_fitting(size: tuple[int, ...], room_bytes: int) -> int:
    """The most for I and for Q whose `payload_bytes` fit."""
    return 8 * room_bytes // (2 * prod(size))


def quantiser_noise(step: _Steps) -> _Steps:
    """Power that rounding I and Q adds."""
    return step**2 / 6


def peak_of(values: Complexes) -> float:
    """The largest I or Q, without its sign."""
    return _peak(_parts(values))


def bits_for_peak(peak: float) -> int:
    """The fewest for I and for Q whose step is fine."""
    _, exponent = frexp(peak / FINE_STEP + 0.51)
    return min(max(exponent + 1, LEAST_BITS), MOST_BITS)


def pack(values: Complexes, bits: int) -> tuple[float, bytes]:
    """The step that just holds `values`, and their codes, most significant bit first."""
    parts = _parts(values)
    middle = 2 ** (bits - 1) - 1  # zero is a level, since most bins are near it
    step = float(np.float32(max(_peak(parts) / (middle + 0.49), 1e-12)))
    if kernels.compiled:
        data = bytearray(payload_bytes(values.shape, bits))
        kernels.compiled.pack(parts, data, bits, step)
        return step, bytes(data)
    codes = (parts / step + (middle + 0.5)).astype(">u2")
    digits = np.unpackbits(codes.view(np.uint8)).reshape(-1, MOST_BITS)[:, MOST_BITS - bits :]
    return step, np.packbits(digits).tobytes()


def unpack(step: float, data: bytes, bits: int, size: tuple[int, ...]) -> Complexes:
    """The inverse of `pack`, to within half a step."""
    if kernels.compiled:
        values = np.empty(size, np.complex128)
        kernels.compiled.unpack(data, values, bits, step)
        return values
    digits = np.unpackbits(np.frombuffer(data, np.uint8), count=2 * bits * prod(size))
    codes = digits.reshape(-1, bits) @ 2.0 ** np.arange(bits - 1, -1, -1)
    return ((codes - (2 ** (bits - 1) - 1)) * step).view(np.complex128).reshape(size)


def _peak(parts: Floats) -> float:
    return max(parts.item(parts.argmax()), -parts.item(parts.argmin()))


def _parts(values: Complexes) -> Floats:
    return np.ascontiguousarray(values, np.complex128).view(np.float64).ravel()
