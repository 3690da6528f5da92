"""Tells from a frame whether I and Q were read in the wrong order, which sends range bin k to N − k."""

import numpy as np
from numpy import fft

from cloud_radar_ros.arrays import Complexes

_FIRST_BIN = 2  # an offset spreads to both sides of bin 0 alike
_MARGIN = 4.0


def looks_mirrored(cube: Complexes) -> bool:
    """Compares the nearest tenth of the range axis with the furthest.

    The nearest holds the board's own leakage, and the receiver's filter empties the furthest. Comparing halves would
    not do, because the strongest echo of a room is often its far wall.
    """
    samples = cube.shape[2]
    near = np.arange(_FIRST_BIN, samples // 10 + 1)
    taper = np.hanning(samples + 1)[:-1].astype(np.float32)
    power = (abs(fft.fft(cube[:16] * taper)) ** 2).sum(axis=(0, 1))
    floor = max(float(np.median(power)), 1e-9 * float(power.max())) * len(near)
    return bool(power[-near].sum() > _MARGIN * max(power[near].sum(), floor))
