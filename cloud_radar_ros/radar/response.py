"""What a point target leaves in the spectrum (Eqs. 5 and 6).

Phases refer to the middle of the frame, which makes the Dirichlet kernel real. All responses have unit energy over
a whole axis, so the squared amplitude of an echo is its SNR summed over the cube.
"""

import numpy as np

from cloud_radar_ros.arrays import Complexes, Floats, Integers
from cloud_radar_ros.radar import kernels

_OFF_BIN = 1e-4  # exactly on a bin, the kernel is 0/0


def dirichlet(tone: Floats, bins: Integers, size: Floats | int) -> Floats:
    """Eq. 6 and its first two derivatives [..., order, bin], for tones [...] in a DFT of `size` [...] points.

    Tones are in bins, and so are the derivatives. The `bins` are consecutive.
    """
    if not kernels.compiled:
        return _dirichlet(tone, bins, size)
    kernel, sizes = np.empty((*tone.shape, 3, len(bins))), np.full(tone.shape, size, float)
    kernels.compiled.dirichlet(np.ascontiguousarray(tone, float), sizes, kernel, bins[0], len(bins))
    return kernel


def _dirichlet(tone: Floats, bins: Integers, size: Floats | int) -> Floats:
    tone = (tone + 2 * _OFF_BIN * (np.abs(tone - np.rint(tone)) < _OFF_BIN))[..., None]
    step = np.pi / np.asarray(size)[..., None]
    angle = step * (tone - bins)
    sine = np.sin(angle)
    envelope, steepness = step * (1 - 2 * (bins & 1)) / sine, step * np.cos(angle) / sine
    kernel = np.empty((*angle.shape[:-1], 3, len(bins)))
    kernel[..., 0, :] = value = envelope * (np.sin(np.pi * tone) / np.pi)
    kernel[..., 1, :] = slope = envelope * np.cos(np.pi * tone) - steepness * value
    kernel[..., 2, :] = (step**2 - np.pi**2) * value - 2 * steepness * slope
    return kernel


def centring(bins: Integers, size: int) -> Complexes:
    """Moves the phase reference of DFT `bins` from the first sample to the middle."""
    return np.exp(1j * np.pi * (size - 1) / size * bins)


def steering(aperture: Floats, direction: Floats) -> Complexes:
    """[..., channel] phases of an echo.

    Args:
        aperture: [..., channel, yz] virtual antennas, in wavelengths.
        direction: [..., yz] direction cosines.
    """
    return np.exp(-2j * np.pi * (aperture @ direction[..., None])[..., 0])
