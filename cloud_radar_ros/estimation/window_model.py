"""What echoes leave in windows (Eq. 5), for all of a slot's windows at once.

An echo is a *plane* over Doppler and range, times a vector over the angle bins, so the two are kept apart. A target
walks through m range bins during the burst. That couples slow time t and fast time u by exp(j2π m t u), whose series
adds products of the kernels' derivatives to the plane.
"""

from collections.abc import Sequence
from functools import lru_cache
from math import remainder

import numpy as np

from cloud_radar_ros.arrays import Complexes, Flags, Floats, Integers
from cloud_radar_ros.radar.geometry import RANGE, SPEED
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.radar.response import dirichlet, steering
from cloud_radar_ros.windows.bins import Window, angle_transform, bins_about
from cloud_radar_ros.windows.compact import polynomials, span_of

Rows = Integers | slice

OWN_TERMS = 6
"""The echo; its derivatives by range, speed, left and up; and its derivative by radial acceleration."""
_LONGEST_WALK_BINS = 1.5  # beyond this, three terms of the series no longer help
_THIRD = -0.6 * np.pi**2  # a kernel's third derivative is nearly its first times this
# For each own term and each power of the walk: the derivative along Doppler and along range, and the weight.
_DOPPLER_ORDER = np.array([[0, 1, 2], [0, 1, 2], [1, 2, 1], [0, 1, 2], [0, 1, 2], [2, 1, 2]])
_RANGE_ORDER = np.array([[0, 1, 2], [1, 2, 1], [0, 1, 2], [0, 1, 2], [0, 1, 2], [0, 1, 2]])
_WEIGHT = np.array([[1, 1, 1], [1, 1, _THIRD], [1, 1, _THIRD], [1, 1, 1], [1, 1, 1], [1, _THIRD, _THIRD]]) / [1, 1, 2]


class WindowModel:
    """Windows padded to one size, and scaled so that their noise has unit power. Axes come as (range, Doppler).

    Attributes:
        data: [view, Doppler × range, angle].
        noisy_values: [view] how many of them are not padding or cleared.
        bin: [view, axis] in m and m/s.
        size: [view, axis] of the DFT.
    """

    def __init__(self, radars: Sequence[Radar], windows: Sequence[Window], notched: Flags) -> None:
        """`notched` [view] says that Doppler bin 0 is cleared."""
        views, shapes = len(windows), np.array([window.values.shape for window in windows])
        self._dopplers, angles, self._ranges = shapes.max(axis=0).tolist()
        channels = max(radar.array.channels for radar in radars)
        axes = [axis for radar, window in zip(radars, windows, strict=True) for axis in _axes(radar, window)]
        bins = max(span_of(size) if fraction is not None else size for fraction, size in set(axes)) | 1
        self._bins, values = bins_about(0, bins), max(self._dopplers, self._ranges)
        self._mixing = np.array([_mixing(*axis, bins, values) for axis in axes]).reshape(views, 2, bins, values)
        self._transform = np.array(
            [
                _transform(radar.array.channels, window.angle_first, window.values.shape[1], channels, angles)
                for radar, window in zip(radars, windows, strict=True)
            ]
        )
        data = np.zeros((views, self._dopplers, angles, self._ranges), complex)
        for padded, window in zip(data, windows, strict=True):
            d, a, r = window.values.shape
            padded[:d, :a, :r] = window.values

        constants = np.array([_constants(radar, channels) for radar in radars])
        self.bin, self.size, self._burst_s = constants[:, :2], constants[:, 2:4], constants[:, 4]
        self._aperture = constants[:, 6:].reshape(views, channels, 3)
        numbers = np.array([(window.range_bin, window.doppler_bin, window.noise**-0.5) for window in windows])
        self._centre, whitening = np.rint(numbers[:, :2]), numbers[:, 2]
        cleared = ((self._centre[:, SPEED, None] + self._bins) % self.size[:, SPEED, None] == 0) & notched[:, None]
        self._mixing[:, SPEED][cleared] = 0
        kept = self._mixing[:, SPEED, :, : self._dopplers].any(axis=1)
        self.noisy_values = kept.sum(axis=1) * shapes[:, 1] * shapes[:, 2]
        scale = (kept * whitening[:, None])[..., None, None]
        self.data = np.multiply(data.swapaxes(2, 3), scale, order="C").reshape(views, -1, angles)
        # The sensor undid the motion between transmitters for the speed of the window's centre.
        undone = 2j * np.pi * self._aperture[..., 0] * (numbers[:, SPEED] * self.bin[:, SPEED])[:, None]
        self._transform *= (np.exp(undone) * (whitening / np.sqrt(constants[:, 5]))[:, None])[..., None]
        self._slopes = np.ones((views, OWN_TERMS, channels), complex)
        self._slopes[:, 1:3] /= self.bin[..., None]
        self._slopes[:, 3:5] = -2j * np.pi * self._aperture[..., 1:].swapaxes(1, 2)
        self._slopes[:, 5] = (-0.25j / np.pi * self._burst_s / self.bin[:, SPEED])[:, None]

    def terms(self, measurements: Floats, rows: Rows) -> tuple[Complexes, Complexes]:
        """Planes [view, term, Doppler × range] and vectors [view, term, angle] of [view, echo, coordinate].

        The first echo has `OWN_TERMS`, and each further one is one term.
        """
        (views, echoes, _), bin_ = measurements.shape, self.bin[rows]
        echo, doppler_order, range_order, weight = _term_tables(echoes)
        tones = measurements[..., :2].swapaxes(1, 2) / bin_[..., None] - self._centre[rows, :, None]
        kernels = dirichlet(tones, self._bins, self.size[rows, :, None]).reshape(views, 2, 3 * echoes, -1)
        along = kernels @ self._mixing[rows]  # [view, axis, echo × order, value]
        walk = (measurements[..., SPEED] * (self._burst_s[rows] / bin_[:, RANGE])[:, None])[:, echo, None]
        series = weight * walk.clip(-_LONGEST_WALK_BINS, _LONGEST_WALK_BINS) ** np.arange(3.0)
        slow = along[:, SPEED, :, : self._dopplers].take(doppler_order, axis=1) * series[..., None]
        planes = slow.swapaxes(2, 3) @ along[:, RANGE, :, : self._ranges].take(range_order, axis=1).astype(complex)

        vectors = steering(self._aperture[rows, None], measurements[..., SPEED:]).take(echo, axis=1)
        vectors[:, :OWN_TERMS] *= self._slopes[rows]
        return planes.reshape(views, len(echo), -1), vectors @ self._transform[rows]

    def centroid(self, measurements: Floats, rows: Rows) -> Floats:
        """[view] the mean range of the power in the beam towards each measurement, in metres."""
        beam = steering(self._aperture[rows], measurements[:, SPEED:])[:, None] @ self._transform[rows]
        patch = (self.data[rows] @ beam.conj().swapaxes(1, 2)).reshape(len(beam), self._dopplers, self._ranges)
        power = (np.abs(patch @ self._mixing[rows, RANGE, :, : self._ranges].swapaxes(1, 2)) ** 2).sum(axis=1) + 1e-12
        return self.bin[rows, RANGE] * (self._centre[rows, RANGE] + power @ self._bins / power.sum(axis=1))


def _axes(radar: Radar, window: Window) -> tuple[tuple[float | None, int], tuple[float | None, int]]:
    """For range and Doppler: the centre's place in its bin and the DFT's size if compact, or else None and the bins."""
    if not window.compact:
        return (None, window.values.shape[2]), (None, window.values.shape[0])
    loops, _, samples = radar.cube_shape
    return (remainder(window.range_bin, 1), samples), (remainder(window.doppler_bin, 1), loops)


@lru_cache(maxsize=256)
def _mixing(fraction: float | None, size: int, bins: int, values: int) -> Floats:
    """[bin, value] what each of a window's values along one axis takes from each bin about its centre, padded."""
    mixing = np.eye(size) if fraction is None else polynomials(fraction, size).T
    before = bins // 2 - len(mixing) // 2
    return np.pad(mixing, [(before, bins - before - len(mixing)), (0, values - mixing.shape[1])])


@lru_cache(maxsize=256)
def _transform(channels: int, first: int, angles: int, most_channels: int, most_angles: int) -> Complexes:
    """[channel, angle] the angle DFT, padded."""
    return np.pad(
        angle_transform(channels, first, angles).T, [(0, most_channels - channels), (0, most_angles - angles)]
    )


@lru_cache(maxsize=1024)
def _constants(radar: Radar, channels: int) -> Floats:
    """Bins, sizes, the burst, its channels, and for each of `channels` the turns per unit of speed, left and up."""
    waveform, array, aperture = radar.waveform, radar.array, np.zeros((channels, 3))
    aperture[: array.channels, 0] = -array.lag / (2 * waveform.max_speed_mps)
    aperture[: array.channels, 1:] = array.virtual_m / waveform.wavelength_m
    bins, sizes = (waveform.range_bin_m, waveform.speed_bin_mps), (waveform.samples, waveform.loops)
    return np.array([*bins, *sizes, waveform.burst_s, array.channels, *aperture.ravel()])


@lru_cache
def _term_tables(echoes: int) -> tuple[Integers, Integers, Integers, Complexes]:
    """Each term's echo [term]; and its rows of the two axes' kernels, and its weights [term, power]."""
    echo = np.array([0] * OWN_TERMS + list(range(1, echoes)))
    like = [*range(OWN_TERMS), *[0] * (echoes - 1)]
    first = 3 * echo[:, None]
    return (
        echo,
        first + _DOPPLER_ORDER[like],
        first + _RANGE_ORDER[like],
        _WEIGHT[like] * (-0.5j / np.pi) ** np.arange(3),
    )
