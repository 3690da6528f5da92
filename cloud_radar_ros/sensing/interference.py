"""Finds and blanks the bursts that another radar leaves where its chirps cross ours."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cloud_radar_ros.arrays import Complexes, Floats
from cloud_radar_ros.radar.kernels import moving_power

_THRESHOLD = 30.0  # times the median power, which noise passes once in 10⁹ samples
_THINNING = 7  # one sample in so many tells the median
_GUARD = 2  # samples on each side, for a burst's skirts
_LEAST_LOOPS = 8  # fewer do not tell what is usual
_MOST_SHARE = 0.25  # blanking more would do more harm than good


def without_bursts(cube: Complexes, receivers: int) -> tuple[Complexes, int]:
    """The cube with each burst replaced by what is at rest, and the number of chirps that had one.

    A burst reaches all receivers at once, so the search reads only the first. A clean cube is returned as it is.
    """
    if len(cube) < _LEAST_LOOPS or not _stands_out(moving_power(cube, receivers)):
        return cube, 0
    # A strong burst drags the mean of its sample in every loop along, but not the median.
    watched = cube[:, ::receivers]
    power = np.abs(watched - (np.median(watched.real, axis=0) + 1j * np.median(watched.imag, axis=0))) ** 2
    usual = np.median(power.ravel()[::_THINNING])
    bursts = power > (_THRESHOLD * usual if usual else np.inf)
    padded = np.pad(bursts, [(0, 0), (0, 0), (_GUARD, _GUARD)])
    bursts = np.asarray(sliding_window_view(padded, 2 * _GUARD + 1, axis=2).any(axis=3))
    if not 0 < bursts.mean() < _MOST_SHARE:
        return cube, 0
    kept = np.repeat(~bursts, receivers, axis=1)
    static = (cube * kept).sum(axis=0) / np.maximum(kept.sum(axis=0), 1).astype(np.float32)
    return np.where(kept, cube, static), int(bursts.any(axis=2).sum())


def _stands_out(power: Floats) -> bool:
    """Whether the largest passes the threshold. Counting what lies far below it is cheaper than finding the median."""
    some = power.ravel()[::_THINNING]
    return bool(2 * np.count_nonzero(some < power.max() / _THRESHOLD) > len(some))
