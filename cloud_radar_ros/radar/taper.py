"""Hann tapers applied after the DFT, where each is a filter of three taps: a second difference."""

import numpy as np

from cloud_radar_ros.arrays import Complexes, Floats

_LEAST_TAPERED = 4  # a shorter axis is left as it is
_HANN, _UNTAPERED = np.array([[-1, 2, -1] / np.sqrt(6), [0, 1, 0]], np.float32)  # both keep the level of noise
_BLOCK_BYTES = 192 * 1024  # of a spectrum are tapered at a time, so that they stay in the processor's cache
_CACHE_LINE_BYTES = 64


class Taper:
    """Over range and Doppler, for spectra of one size."""

    def __init__(self, samples: int, channels: int, loops: int) -> None:
        self._samples, self._loops = samples, loops
        self._taps = np.outer(*(_HANN if size >= _LEAST_TAPERED else _UNTAPERED for size in (samples, loops)))
        self._weights = np.full(channels, (self._taps[1, 1] / 4) ** 2 / channels, np.float32)
        row = 2 * channels * (loops + 2)
        self._block_rows = min(max(_BLOCK_BYTES // (4 * row), 1), samples)
        self._slopes, self._bends = (_aligned((self._block_rows + 1) * row) for _ in range(2))
        self._squares = np.zeros((samples, row // channels), np.float32)

    def middle(self, cells: Complexes) -> Complexes:
        """[...] the tapered value in the middle of the untapered ones [3 range, 3 Doppler, ...]."""
        return (self._taps.ravel() @ cells.reshape(9, -1)).reshape(cells.shape[2:])

    def power(self, bordered: Complexes) -> Floats:
        """[range, Doppler] averaged over the channels.

        Args:
            bordered: [range, channel, Doppler] with one more bin at each end of range and Doppler.
        """
        rows = bordered.view(np.float32)
        _, channels, width = rows.shape
        for first in range(0, self._samples, self._block_rows):
            block = rows[first : first + self._block_rows + 2].ravel()  # flat, to keep NumPy's inner loops long
            parts = self._bend(block, channels * width, self._samples).reshape(-1, channels, width)
            tapered = self._bend(parts.ravel(), 2, self._loops)  # in place; each row ends in two bins without meaning
            np.square(tapered, out=tapered)
            np.matmul(self._weights, parts, out=self._squares[first : first + len(parts)])
        return self._squares[:, :-4:2] + self._squares[:, 1:-4:2]

    def _bend(self, values: Floats, step: int, size: int) -> Floats:
        """The second difference of values that are `step` apart, or on a short axis twice the middle one."""
        slopes, bends = self._slopes[: len(values) - step], self._bends[: len(values) - 2 * step]
        if size < _LEAST_TAPERED:
            return np.multiply(values[step:-step], 2, out=bends)
        np.subtract(values[step:], values[:-step], out=slopes)
        return np.subtract(slopes[step:], slopes[:-step], out=bends)


def _aligned(count: int) -> Floats:
    """Zeros that begin on a cache line, so that no vector is stored across two."""
    memory = np.zeros(4 * count + _CACHE_LINE_BYTES, np.uint8)
    return memory[-memory.ctypes.data % _CACHE_LINE_BYTES :][: 4 * count].view(np.float32)
