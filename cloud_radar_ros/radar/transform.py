"""The unitary DFT of a cube over samples and loops (Eq. 4), by FFTW where pyFFTW is installed and otherwise by SciPy."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from cloud_radar_ros.arrays import Complexes

try:
    import pyfftw
except ImportError:
    pyfftw = None

Clean = Callable[[Complexes], None]  # filters range profiles [loop, channel, range] in place


class ScipyTransform:
    """Writes each cube's transform to `bins` [Doppler, channel, range]."""

    def __init__(self, bins: Complexes) -> None:
        self._bins, self._scale = bins, (bins.shape[0] * bins.shape[2]) ** -0.5

    def __call__(self, cube: Complexes, clean: Clean | None) -> None:
        np.multiply(cube, self._scale, out=self._bins)
        self._in_place(axis=2)
        if clean:
            clean(self._bins)
        self._in_place(axis=0)

    def _in_place(self, axis: int) -> None:
        result = fft.fft(self._bins, axis=axis, overwrite_x=True)
        if not np.may_share_memory(result, self._bins):  # SciPy does overwrite its input, but does not promise to
            self._bins[...] = result


class FftwTransform:
    """The same, with wider vector instructions.

    Plans are estimated, because measured ones differ from run to run, and so would the results' last bits. Estimated
    plans are fast only from one array to another.
    """

    def __init__(self, bins: Complexes) -> None:
        loops, channels, samples = bins.shape
        padded = np.zeros((loops, channels, samples + 2), np.complex64)  # rows 2ⁿ apart would share their cache lines
        self._profiles, self._parts = padded[..., :samples], padded.view(np.float32)
        self._scale = (loops * samples) ** -0.5
        self._range = pyfftw.FFTW(np.empty(bins.shape, np.complex64), self._profiles, (2,), flags=["FFTW_ESTIMATE"])
        self._doppler = pyfftw.FFTW(self._profiles, bins, (0,), flags=["FFTW_ESTIMATE"])

    def __call__(self, cube: Complexes, clean: Clean | None) -> None:
        planned = self._range.input_array
        if (cube.dtype, cube.strides) != (planned.dtype, planned.strides) or not pyfftw.is_byte_aligned(cube, 16):
            cube = np.array(cube, np.complex64, order="C")
        self._range.update_arrays(cube, self._profiles)
        self._range.execute()
        self._parts *= self._scale
        if clean:
            clean(self._profiles)
        self._doppler.execute()


def plan_transform(bins: Complexes) -> FftwTransform | ScipyTransform:
    return FftwTransform(bins) if pyfftw else ScipyTransform(bins)
