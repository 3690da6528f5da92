"""The range-Doppler spectrum of a frame (Eq. 4). The angle axis is transformed later, only where it is needed."""

from collections.abc import Callable

import numpy as np
import scipy

from cloud_radar_ros.arrays import Complexes, Floats, Integers
from cloud_radar_ros.radar import kernels

TAPER_GAIN = 1.5**2  # of noise power, when both axes are tapered and a tone keeps its height
AROUND = np.array([[-1], [0], [1]])  # a bin and its neighbours


def spectrum_memory(shape: tuple[int, ...]) -> Complexes:
    """Room for the bordered spectrum of a cube. Fresh memory for each frame would cost as much as its transform."""
    loops, channels, samples = shape
    return np.zeros((samples + 2, channels, loops + 2), np.complex64)


class Spectrum:
    """One untapered transform that serves both detection and estimation.

    Args:
        remove_static: suits a radar at rest. One that moves gives `clean`, which filters its range profiles.
        memory: taken over from the spectrum that had it before.

    Attributes:
        bins: [Doppler, channel, range], unitary, in the DFT's order.
        bordered: the same, as `kernels` keeps it.
        at_rest: [range, channel] Doppler bin 0, before static echoes are removed.
        power: [Doppler, range] under Hann tapers, averaged over the channels. Noise has the same level as in `bins`.
    """

    def __init__(
        self,
        cube: Complexes,
        remove_static: bool,
        clean: Callable[[Complexes], Complexes] | None = None,
        memory: Complexes | None = None,
    ) -> None:
        bordered = self.bordered = spectrum_memory(cube.shape) if memory is None else memory
        bins = self.bins = bordered[1:-1, :, 1:-1].T
        if clean:
            profiles = clean(scipy.fft.fft(cube, norm="ortho"))
            bins[...] = scipy.fft.fft(profiles, axis=0, norm="ortho", overwrite_x=True)
        else:
            kernels.transform(cube, bordered)
        self.at_rest: Complexes = bins[0].T.copy()
        if remove_static:
            # Whatever is at rest lies wholly in Doppler bin 0. Its neighbours' mean leaves movers' sidelobes low.
            bins[0] = (bins[1 % len(bins)] + bins[-1]) / 2
        bordered[..., 0], bordered[..., -1] = bordered[..., -2], bordered[..., 1]
        bordered[0], bordered[-1] = bordered[-2], bordered[1]
        self.power: Floats = kernels.tapered_power(bordered).T
        if remove_static:
            bordered[..., 1] = 0

    def snapshots(self, doppler: Integers, range_: Integers) -> Complexes:
        """[cell, channel] tapered values, scaled as `power`."""
        loops, _, samples = self.bins.shape
        columns = (doppler + AROUND - 1) % loops + 2  # bin 0 is read from the border, which is not cleared
        cells = self.bordered[(range_ + AROUND + 1)[:, None], :, columns]  # [3 range, 3 Doppler, cell, channel]
        taps = kernels.taps(samples)[:, None] * kernels.taps(loops)
        return (taps.ravel() @ cells.reshape(9, -1)).reshape(cells.shape[2:])


def mended(cube: Complexes) -> Complexes:
    """Fills lost samples with their mean over the other loops.

    A hole in a strong static echo would otherwise smear it over all speeds.
    """
    kept = cube != 0
    return np.where(kept, cube, cube.sum(axis=0) / np.maximum(kept.sum(axis=0), 1).astype(np.float32))
