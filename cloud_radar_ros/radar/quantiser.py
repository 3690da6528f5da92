"""The uniform quantiser of a window's values (Eq. 9). Values are in standard deviations of the noise."""

from math import ceil, log2, prod
from typing import TypeVar

import numpy as np

from cloud_radar_ros.arrays import Complexes, Floats

LEAST_BITS, MOST_BITS = 2, 16
FINE_STEP = 0.35  # a step this small adds 2% to the noise, so more bits would be wasted
_Steps = TypeVar("_Steps", float, Floats)
_WORTH = 2.0 ** np.arange(MOST_BITS - 1, -1, -1)


def payload_bytes(size: tuple[int, ...], bits: int) -> int:
    """Eq. 9, in whole bytes."""
    return -(-2 * bits * prod(size) // 8)


def quantiser_noise(step: _Steps) -> _Steps:
    """Power that rounding I and Q adds."""
    return step**2 / 6


def bits_needed(values: Complexes) -> int:
    """The fewest for I and for Q whose step is fine."""
    return min(max(ceil(log2(_peak(_parts(values)) / FINE_STEP + 0.51)) + 1, LEAST_BITS), MOST_BITS)


def pack(values: Complexes, bits: int) -> tuple[float, bytes]:
    """The step that just holds `values`, and their codes, most significant bit first."""
    parts = _parts(values)
    middle = 2 ** (bits - 1) - 1  # zero is a level, since most bins are near it
    step = float(np.float32(max(_peak(parts) / (middle + 0.49), 1e-12)))
    codes = (parts / step + (middle + 0.5)).astype(">u2")
    digits = np.unpackbits(codes.view(np.uint8)).reshape(-1, MOST_BITS)[:, MOST_BITS - bits :]
    return step, np.packbits(digits).tobytes()


def unpack(step: float, data: bytes, bits: int, size: tuple[int, ...]) -> Complexes:
    """The inverse of `pack`, to within half a step."""
    digits = np.unpackbits(np.frombuffer(data, np.uint8), count=2 * bits * prod(size))
    parts = digits.astype(float).reshape(-1, bits).dot(_WORTH[MOST_BITS - bits :])
    parts -= 2.0 ** (bits - 1) - 1
    parts *= step
    return parts.view(np.complex128).reshape(size)


def _peak(parts: Floats) -> float:
    return max(parts.item(parts.argmax()), -parts.item(parts.argmin()))


def _parts(values: Complexes) -> Floats:
    return np.ascontiguousarray(values, np.complex128).view(np.float64).ravel()
