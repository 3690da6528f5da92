"""Values over the time of a run, in so few bins that a recording may be of any length."""

from math import ceil
from typing import NamedTuple

import numpy as np

from cloud_radar_ros.arrays import Floats

MOST_BINS = 200


class Span(NamedTuple):
    """What a recording covers, in seconds since the site's start."""

    begin_s: float
    end_s: float

    @property
    def duration_s(self) -> float:
        return self.end_s - self.begin_s

    def edges_s(self, step_s: float) -> Floats:
        """[bin + 1] of bins that hold whole steps, so that each has as many frames. The last takes what is left."""
        width_s = step_s * ceil(self.duration_s / MOST_BINS / step_s)
        return np.append(self.begin_s + width_s * np.arange(max(self.duration_s // width_s, 1)), self.end_s)


class Series:
    """Sums in the bins between `edges_s`. What lies beyond those counts for the nearest."""

    def __init__(self, edges_s: Floats) -> None:
        self._edges_s = edges_s
        self._sums, self._counts = np.zeros((2, len(edges_s) - 1))

    def add(self, time_s: float, value: float) -> None:
        index = np.searchsorted(self._edges_s[1:-1], time_s)
        self._sums[index] += value
        self._counts[index] += 1

    @property
    def times_s(self) -> Floats:
        """[bin]"""
        return (self._edges_s[1:] + self._edges_s[:-1]) / 2

    @property
    def means(self) -> Floats:
        """[bin] NaN where it is empty."""
        return np.divide(self._sums, self._counts, out=np.full(len(self._sums), np.nan), where=self._counts > 0)

    @property
    def per_second(self) -> Floats:
        """[bin]"""
        return self._sums / np.diff(self._edges_s)
