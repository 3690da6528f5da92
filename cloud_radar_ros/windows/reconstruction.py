"""A sensor's sparse spectrum and cube, rebuilt from its windows as the paper describes, for one's own algorithms."""

import numpy as np

from cloud_radar_ros.arrays import Complexes
from cloud_radar_ros.radar.response import centring
from cloud_radar_ros.windows.bins import angle_basis, bins_about
from cloud_radar_ros.windows.compact import as_bins
from cloud_radar_ros.windows.frames import SensorFrame


def sparse_spectrum(frame: SensorFrame) -> Complexes:
    """[Doppler, channel, range] in the DFT's order and in standard deviations of the noise; zero outside the windows.

    Where windows overlap, the first counts, since it is the most valued.
    """
    loops, _, samples = frame.radar.cube_shape
    spectrum = np.zeros(frame.radar.cube_shape, complex)
    for window in (as_bins(each, frame.radar) for each in reversed(frame.windows)):
        dopplers, angles, ranges = window.values.shape
        doppler, range_ = bins_about(window.doppler_bin, dopplers), bins_about(window.range_bin, ranges)
        patch = angle_basis(frame.radar, window.doppler_bin, window.angle_first, angles).conj().T @ window.values
        patch /= centring(doppler, loops)[:, None, None] * centring(range_, samples)
        spectrum[(doppler % loops)[:, None], :, range_ % samples] = patch.transpose(0, 2, 1)
    return spectrum


def sparse_cube(frame: SensorFrame) -> Complexes:
    """[loop, channel, sample]: the echoes that the windows hold, with hardly any of the noise."""
    return np.fft.ifftn(sparse_spectrum(frame), axes=(0, 2), norm="ortho")
