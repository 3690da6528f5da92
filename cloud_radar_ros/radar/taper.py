"""Hann tapers applied after the DFT, where each is a filter of three taps: a second difference."""

import numpy as np

from cloud_radar_ros.arrays import Complexes, Floats

_LEAST_TAPERED = 4  # a shorter axis is left as it is
_HANN, _UNTAPERED = np.array([[-1, 2, -1] / np.sqrt(6), [0, 1, 0]], np.float32)  # both keep the level of noise
_BLOCK_BYTES = 1 << 18  # of a spectrum are tapered at a time, so that they stay in the processor's cache


class Taper:
    """Over Doppler and range, for spectra of one shape [Doppler, channel, range]."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._loops, channels, self._samples = shape
        self._taps = np.outer(*(_HANN if size >= _LEAST_TAPERED else _UNTAPERED for size in shape[::2]))
        self._scale = (self._taps[1, 1] / 4) ** 2 / channels
        row = 2 * channels * (self._samples + 2)
        self._block_rows = min(max(_BLOCK_BYTES // (4 * row), 1), self._loops)
        self._slopes, self._bends = np.zeros((2, (self._block_rows + 1) * row), np.float32)
        self._squares = np.zeros((self._loops, row // channels), np.float32)

    def middle(self, cells: Complexes) -> Complexes:
        """[...] the tapered value in the middle of the untapered ones [3 Doppler, 3 range, ...]."""
        return (self._taps.ravel() @ cells.reshape(9, -1)).reshape(cells.shape[2:])

    def power(self, bordered: Complexes) -> Floats:
        """[Doppler, range] averaged over the channels, of a spectrum with one more bin at each end of those axes."""
        rows = bordered.view(np.float32)
        _, channels, width = rows.shape
        for first in range(0, self._loops, self._block_rows):
            block = rows[first : first + self._block_rows + 2].ravel()  # flat, to keep NumPy's inner loops long
            tapered = self._bend(block, channels * width, self._loops)
            self._bend(tapered, 2, self._samples)  # in place; the last two bins of each row mean nothing
            parts = tapered.reshape(-1, channels, width)
            np.einsum("dcr,dcr->dr", parts, parts, out=self._squares[first : first + len(parts)])
        power = self._squares[:, :-4:2] + self._squares[:, 1:-4:2]
        power *= self._scale
        return power

    def _bend(self, values: Floats, step: int, size: int) -> Floats:
        """The second difference of values that are `step` apart, or on a short axis twice the middle one."""
        slopes, bends = self._slopes[: len(values) - step], self._bends[: len(values) - 2 * step]
        if size < _LEAST_TAPERED:
            return np.multiply(values[step:-step], 2, out=bends)
        np.subtract(values[step:], values[:-step], out=slopes)
        return np.subtract(slopes[step:], slopes[:-step], out=bends)
