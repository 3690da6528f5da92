"""The range-Doppler spectrum of a frame (Eq. 4). The angle axis is transformed later, only where it is needed."""

from collections.abc import Callable

import numpy as np
import scipy

from cloud_radar_ros.arrays import Complexes, Floats, Integers
from cloud_radar_ros.radar.taper import Taper
from cloud_radar_ros.radar.transform import plan_transform

TAPER_GAIN = 1.5**2  # of noise power, when both axes are tapered and a tone keeps its height
AROUND = np.array([[-1], [0], [1]])  # a bin and its neighbours


class Workspace:
    """The memory and plans behind one radar's spectra. Fresh memory for each would cost as much as a transform.

    Attributes:
        bordered: [range, channel, Doppler] with one more bin at each end of range and Doppler, where they wrap round.
        bins: [Doppler, channel, range] a view of it without those.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        loops, channels, samples = shape
        memory = np.zeros((samples + 2) * channels * (loops + 2) + 1, np.complex64)
        self.bordered = memory[1:].reshape(samples + 2, channels, -1)  # the offset aligns `bins` for vectors
        self.bins = self.bordered[1:-1, :, 1:-1].T
        self.transform, self.taper = plan_transform(self.bins), Taper(samples, channels, loops)


class Spectrum:
    """One untapered transform that serves both detection and estimation.

    Args:
        remove_static: suits a radar at rest. One that moves gives `clean`, which filters its range profiles.
        workspace: taken over from the spectrum that had it before.

    Attributes:
        bins: [Doppler, channel, range], unitary, in the DFT's order.
        power: [Doppler, range] under Hann tapers, averaged over the channels. Noise has the same level as in `bins`.
    """

    def __init__(
        self,
        cube: Complexes,
        remove_static: bool,
        clean: Callable[[Complexes], Complexes] | None = None,
        workspace: Workspace | None = None,
    ) -> None:
        workspace = workspace or Workspace(cube.shape)
        bins, bordered = workspace.bins, workspace.bordered
        if clean:
            profiles = clean(scipy.fft.fft(cube, norm="ortho"))
            bins[...] = scipy.fft.fft(profiles, axis=0, norm="ortho", overwrite_x=True)
        else:
            workspace.transform(cube)
        if remove_static:
            # Whatever is at rest lies wholly in Doppler bin 0. Its neighbours' mean leaves movers' sidelobes low.
            bins[0] = (bins[1 % len(bins)] + bins[-1]) / 2
        bordered[..., 0], bordered[..., -1] = bordered[..., -2], bordered[..., 1]
        bordered[0], bordered[-1] = bordered[-2], bordered[1]
        self.power: Floats = workspace.taper.power(bordered).T
        if remove_static:
            bordered[..., 1] = 0
        self.bins: Complexes = bins
        self._bordered, self._taper = bordered, workspace.taper

    def snapshots(self, doppler: Integers, range_: Integers) -> Complexes:
        """[cell, channel] tapered values, scaled as `power`."""
        columns = (doppler + AROUND - 1) % len(self.bins) + 2  # bin 0 is read from the border, which is not cleared
        return self._taper.middle(self._bordered[(range_ + AROUND + 1)[:, None], :, columns])


def mended(cube: Complexes) -> Complexes:
    """Fills lost samples with their mean over the other loops.

    A hole in a strong static echo would otherwise smear it over all speeds.
    """
    kept = cube != 0
    return np.where(kept, cube, cube.sum(axis=0) / np.maximum(kept.sum(axis=0), 1).astype(np.float32))
