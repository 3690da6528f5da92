"""Spectral windows (Eq. 7), and how they are cut from a spectrum."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cloud_radar_ros.arrays import Complexes, Floats, Integers
from cloud_radar_ros.radar.geometry import LEFT, RANGE, SPEED, Measurement
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.radar.response import centring, steering
from cloud_radar_ros.sensing.settings import WindowShape
from cloud_radar_ros.sensing.spectrum import Spectrum


class Window(NamedTuple):
    """A patch of the 3-D spectrum, with phases referred to the middle of the frame.

    Attributes:
        values: [Doppler, angle, range], in standard deviations of the receiver's noise.
        doppler_bin, range_bin: the centre. Doppler is not wrapped, so it also says how fast the target is taken to be.
        angle_first: the first angle bin kept.
        noise: power of all noise in `values`, the quantiser's included.
        target: the track that it was cut for, or 0.
        compact: along Doppler and range, `values` are coefficients of polynomials (see `compact`), not bins.
    """

    values: Complexes
    doppler_bin: float
    range_bin: float
    angle_first: int = 0
    noise: float = 1.0
    target: int = 0
    compact: bool = False


def window_size(radar: Radar, shape: WindowShape) -> tuple[int, int, int]:
    """Bins in Doppler, angle and range (Eq. 8), each kept once."""
    loops, channels, samples = radar.cube_shape
    angles = channels if shape.angle_bins is None else min(2 * shape.angle_bins + 1, channels)
    return bins_within(shape.doppler_bins, loops), angles, bins_within(shape.range_bins, samples)


def bins_within(reach: int, size: int) -> int:
    """How many bins lie within `reach` of a centre, if each side keeps as many of a DFT's `size`."""
    return 2 * min(reach, (size - 1) // 2) + 1


def noise_limit(values: Floats | float) -> Floats | float:
    """The energy that noise rarely exceeds in so many values, even if its level is 15% above the estimate."""
    return 1.15 * values + 3 * values**0.5


def in_bins(radar: Radar, measurement: Measurement) -> tuple[float, float]:
    """Where a measurement lies along Doppler and range."""
    waveform = radar.waveform
    return float(measurement[SPEED]) / waveform.speed_bin_mps, float(measurement[RANGE]) / waveform.range_bin_m


def bins_about(centre: float, size: int) -> Integers:
    first = round(centre) - size // 2
    return np.arange(first, first + size)


def cut_window(spectrum: Spectrum, noise: Floats, radar: Radar, measurement: Measurement, shape: WindowShape) -> Window:
    """The window about `measurement`, given the noise floor [range]."""
    (dopplers, angles, ranges), (loops, _, samples) = window_size(radar, shape), radar.cube_shape
    doppler_bin, range_bin = map(round, in_bins(radar, measurement))
    phases = centring(bins_about(doppler_bin, dopplers), loops), centring(bins_about(range_bin, ranges), samples)
    patch = patch_about(spectrum, doppler_bin, range_bin, dopplers, ranges) * (phases[0][:, None, None] * phases[1])
    first = first_angle(radar, measurement, angles)
    values = angle_basis(radar, doppler_bin, first, angles) @ patch / noise[range_bin % samples] ** 0.5
    return Window(values, doppler_bin, range_bin, first)


def patch_about(spectrum: Spectrum, doppler_bin: int, range_bin: int, dopplers: int, ranges: int) -> Complexes:
    """[Doppler, channel, range] as the spectrum has them. Bins wrap round."""
    return _about(_about(spectrum.bins.T, range_bin, ranges).T, doppler_bin, dopplers)


def first_angle(radar: Radar, measurement: Measurement, angles: int) -> int:
    """Where so many angle bins about `measurement` begin."""
    if angles == radar.array.channels:
        return 0
    echo = steering(radar.aperture, np.array(measurement[LEFT:]))
    return (int(np.abs(np.fft.fft(echo)).argmax()) - angles // 2) % radar.array.channels


def angle_basis(radar: Radar, doppler_bin: float, angle_first: int, angles: int) -> Complexes:
    """[angle, channel] orthonormal rows: undo the motion between transmitters, then take the angle DFT."""
    motion = np.exp(-2j * np.pi * doppler_bin / radar.waveform.loops * radar.array.lag)
    return angle_transform(radar.array.channels, angle_first, angles) * motion


@lru_cache(maxsize=256)
def angle_transform(channels: int, first: int, angles: int) -> Complexes:
    """[angle, channel] rows of the unitary DFT."""
    return np.exp(-2j * np.pi / channels * np.outer(first + np.arange(angles), np.arange(channels))) / channels**0.5


def _about(values: Complexes, centre: int, count: int) -> Complexes:
    """Along the first axis. Slices keep the order in memory, and are much faster than indices."""
    first = (centre - count // 2) % len(values)
    beyond = first + count - len(values)
    return np.concatenate([values[first:], values[:beyond]]) if beyond > 0 else values[first : first + count]
