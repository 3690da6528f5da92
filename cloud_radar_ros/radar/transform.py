"""The unitary DFT of a cube over samples and loops (Eq. 4): by FFTW where pyFFTW is installed, otherwise by SciPy.

One channel goes through both passes at a time, so that its range profiles stay in the processor's cache.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
import scipy

from cloud_radar_ros.arrays import Complexes

_PADDING = 8  # after each row of profiles, since rows a power of two apart evict each other from the cache
_CACHED_SAMPLES = 1 << 16
_VECTOR_BYTES = 16


def plan_transform(bins: Complexes) -> Callable[[Complexes], None]:
    """A function that writes a cube's transform to `bins` [Doppler, channel, range], best with Doppler contiguous."""
    loops, _, samples = bins.shape
    if loops % 2 == samples % 2 == 0:  # or else the channels would not all be aligned as the planned one
        with suppress(ImportError):
            return FftwTransform(bins)
    return ScipyTransform(bins)


class ScipyTransform:
    """Small channels go together, to share the overhead of a call."""

    def __init__(self, bins: Complexes) -> None:
        loops, channels, samples = bins.shape
        together = max(_CACHED_SAMPLES // (loops * samples), 1)
        self._groups = [np.s_[:, first : first + together] for first in range(0, channels, together)]
        self._bins, self._scale = bins, (loops * samples) ** -0.5
        self._fft = scipy.fft.fft  # loads it now, and not during the first frame

    def __call__(self, cube: Complexes) -> None:
        for group in self._groups:
            np.multiply(self._fft(self._fft(cube[group]).T), self._scale, out=self._bins[group].T)


class FftwTransform:
    """Its plans are estimated. Measured ones differ from run to run, and so would the last bits of every result."""

    def __init__(self, bins: Complexes) -> None:
        import pyfftw

        loops, _, samples = bins.shape
        padded = pyfftw.zeros_aligned((loops, samples + _PADDING), np.complex64)
        self._profiles, self._parts = padded[:, :samples], padded.view(np.float32)
        self._bins, self._scale = bins, (loops * samples) ** -0.5
        self._blank = np.empty(bins.shape, np.complex64)  # never touched, so it takes no memory
        self._range = pyfftw.FFTW(self._blank[:, 0], self._profiles, axes=[1], flags=["FFTW_ESTIMATE"])
        self._doppler = pyfftw.FFTW(self._profiles, bins[:, 0], axes=[0], flags=["FFTW_ESTIMATE"])

    def __call__(self, cube: Complexes) -> None:
        as_planned = (cube.dtype, cube.strides) == (self._blank.dtype, self._blank.strides)
        if not as_planned or cube.ctypes.data % _VECTOR_BYTES:
            cube = np.array(cube, np.complex64, order="C")
        for channel in range(cube.shape[1]):
            self._range.update_arrays(cube[:, channel], self._profiles)
            self._range.execute()
            self._parts *= self._scale
            self._doppler.update_arrays(self._profiles, self._bins[:, channel])
            self._doppler.execute()
        self._range.update_arrays(self._blank[:, 0], self._profiles)  # frees the cube's memory for the next one
