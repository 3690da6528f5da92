"""Finds samples at the ADC's limits, and withholds the candidates that they may have made.

Where I or Q stands at a limit, it no longer follows weaker echoes. So each echo is multiplied by a mask of ones and
zeros, which gives it images at other ranges. A strong echo at rest makes the same mask in every loop, and the images
then have their source's speed, or its opposite. Whatever of the mask changes between loops makes images at any speed.
"""

import numpy as np

from cloud_radar_ros.arrays import Complexes, Flags, Floats
from cloud_radar_ros.radar.geometry import RANGE, SPEED
from cloud_radar_ros.radar.model import Clipping
from cloud_radar_ros.radar.waveform import Waveform
from cloud_radar_ros.sensing.spectrum import AROUND, TAPER_GAIN, Spectrum

CURE = "lower rxGain, the last value of profileCfg, or turn the radar away from near metal"
_SCALLOPING = 1.2  # of the amplitude: what a source between two bins loses, and its image may not
_MARGIN = 1.5  # for that, and for images that coincide
_THIRD_HARMONIC = 1 / 3  # of a square wave: the strongest product of any limiter
_NONE = Clipping()


def measure_clipping(samples: Complexes | Floats, bits: int = 16) -> Clipping:
    """Of samples [loop, channel, sample] as the ADC gave them. What clips does so in every loop, so one tells."""
    limit, probe = 2 ** (bits - 1) - 1, _parts(samples[len(samples) // 2])
    if probe.item(probe.argmax()) < limit and probe.item(probe.argmin()) > -limit:
        return _NONE
    clipped = np.abs(_parts(samples)) >= limit
    loops_clipped = clipped.sum(axis=0)
    unsteady = np.minimum(loops_clipped, len(samples) - loops_clipped)
    return Clipping(float(loops_clipped.sum() / clipped.size), float(unsteady.sum() / clipped.size))


def could_be_images(
    measurements: Floats, spectrum: Spectrum, cube: Complexes, waveform: Waveform, clipping: Clipping
) -> Flags:
    """[candidate] no stronger than an image that this clipping can make of the frame's echoes."""
    power, (loops, channels, samples) = spectrum.power, cube.shape
    doppler = np.rint(measurements[:, SPEED] / waveform.speed_bin_mps).astype(int) % loops
    range_ = np.rint(measurements[:, RANGE] / waveform.range_bin_m).astype(int) % samples
    own = power[((doppler + AROUND) % loops)[:, None], (range_ + AROUND) % samples].max(axis=(0, 1))
    same_speed = power.max(axis=1)[np.concatenate([doppler + AROUND, -doppler + AROUND]) % loops].max(axis=0)
    # The cube is the measure here, since a moving radar's clutter filter has taken the source out of the spectrum.
    moving = cube - cube.mean(axis=0)
    all_moving = np.vdot(moving, moving).real / (channels * TAPER_GAIN)  # as the power of one peak
    return own < np.maximum(_steady_image(clipping) ** 2 * same_speed, _unsteady_image(clipping) ** 2 * all_moving)


def _steady_image(clipping: Clipping) -> float:
    """The greatest amplitude of an image over its source's. Above 1, not even the strongest echo can be trusted.

    A mask with a share p of ones has the mean p, and no other Fourier coefficient above sin(πp) / π. That shrinks to
    nothing as the mask's mean over the loops becomes flat, as it is when a mover clips.
    """
    steadiness = 1 - clipping.unsteady_share / max(min(clipping.share, 1 - clipping.share), 1e-6)
    bound = float(np.sinc(1 - clipping.share)) * max(steadiness, 0.0) ** 0.5
    return min(_MARGIN * bound, max(_SCALLOPING * bound, 1.0))


def _unsteady_image(clipping: Clipping) -> float:
    """The same at any other speed."""
    return _MARGIN * min(clipping.unsteady_share / max(1 - clipping.share, 1e-6), _THIRD_HARMONIC)


def _parts(samples: Complexes | Floats) -> Floats:
    """I and Q side by side."""
    return np.ascontiguousarray(samples).view(samples.real.dtype)
