"""Compact windows: an isolated echo in three coefficients for each of Doppler and range.

Near a tone at the window's centre, any other is that tone times a series in time: 1, t, t², … So these three hold
nearly all that a cube says of an echo, where five DFT bins hold 87%. In the spectrum they are the Dirichlet kernel
(Eq. 6) and its first two derivatives, cut off at `REACH` bins and made orthonormal in that order.
"""

from cmath import exp
from functools import lru_cache
from math import floor, pi, sqrt
from typing import NamedTuple

import numpy as np

from cloud_radar_ros.arrays import Complexes, Floats
from cloud_radar_ros.radar.geometry import Measurement
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.radar.response import centring, dirichlet
from cloud_radar_ros.sensing.settings import WindowShape
from cloud_radar_ros.sensing.spectrum import Spectrum
from cloud_radar_ros.windows.bins import (
    Window,
    angle_basis,
    bins_about,
    bins_within,
    first_angle,
    in_bins,
    noise_limit,
    patch_about,
    window_size,
)

ORDERS = 3
REACH = 12  # bins on each side; the kernel's tails beyond hold 2.5% of the information
LEAST_SIZE = 8  # of a DFT
_CENTRES_PER_BIN = 8  # so few that their polynomials are computed once
_SHOWN_BINS = 5
_LOSS_ALLOWED = 0.01  # share of an echo's energy, beyond what noise explains


def can_compact(radar: Radar, shape: WindowShape) -> bool:
    """A window that reaches further than the polynomials is meant to hold more than one echo."""
    smallest_axis = min(radar.waveform.loops, radar.waveform.samples)
    return smallest_axis >= LEAST_SIZE and max(shape.range_bins, shape.doppler_bins) <= REACH


def span_of(size: int) -> int:
    """How many bins the polynomials weigh, in a DFT of `size` points."""
    return bins_within(REACH, size)


def polynomials(centre: float, size: int) -> Floats:
    """[order, bin] orthonormal rows over the bins about `centre`, in a DFT of `size` points."""
    return _polynomials(centre - round(centre), size)


def cut_compact(
    spectrum: Spectrum, noise: Floats, radar: Radar, peak: Measurement, shape: WindowShape
) -> Window | None:
    """The compact window about the measurement `peak`, if it holds all that a window of `shape` would, but noise."""
    if not can_compact(radar, shape):
        return None
    (dopplers, angles, ranges), (loops, channels, samples) = window_size(radar, shape), radar.cube_shape
    doppler_bin, range_bin = ((floor(at * _CENTRES_PER_BIN) + 0.5) / _CENTRES_PER_BIN for at in in_bins(radar, peak))
    middle = round(doppler_bin), round(range_bin)
    slow, fast = _axis(doppler_bin - middle[0], loops, dopplers), _axis(range_bin - middle[1], samples, ranges)
    patch = patch_about(spectrum, *middle, slow.bins, fast.bins).T  # as it lies in memory
    values, level = _project(fast.analysis, patch, slow.analysis), float(noise[middle[1] % samples])
    lost = patch[fast.kept, :, slow.kept] - _project(fast.synthesis, values, slow.synthesis)
    noise_lost = channels * (dopplers * ranges - slow.noise_kept * fast.noise_kept)
    if _energy(lost) > level * noise_limit(max(noise_lost, 0)) + _LOSS_ALLOWED * _energy(values):
        return None

    first = first_angle(radar, peak, angles)
    phase = exp(1j * pi * (middle[0] * (1 - 1 / loops) + middle[1] * (1 - 1 / samples)))  # the rest of the centring
    values = (angle_basis(radar, doppler_bin, first, angles) * (phase / sqrt(level))) @ values.T
    return Window(values, doppler_bin, range_bin, first, compact=True)


def as_bins(window: Window, radar: Radar) -> Window:
    """Any window as DFT bins. A compact one gives the five by five about its centre."""
    if not window.compact:
        return window
    loops, _, samples = radar.cube_shape
    slow, fast = (
        rows[:, _central(_SHOWN_BINS, rows)]
        for rows in (polynomials(window.doppler_bin, loops), polynomials(window.range_bin, samples))
    )
    return window._replace(values=_project(slow.T, window.values, fast.T), compact=False)


@lru_cache(maxsize=256)
def _polynomials(fraction: float, size: int) -> Floats:
    kernels = dirichlet(np.array(fraction), bins_about(0, span_of(size)), size)
    return np.linalg.solve(np.linalg.cholesky(kernels @ kernels.T), kernels)


class _Axis(NamedTuple):
    """The polynomials for bins as the spectrum has them, but for a phase that all share."""

    bins: int
    analysis: Complexes  # [order, bin]
    kept: slice  # the bins of the plain window
    synthesis: Complexes  # [kept bin, order]
    noise_kept: float  # of those bins' noise, counted in bins


@lru_cache(maxsize=256)
def _axis(fraction: float, size: int, plain_bins: int) -> _Axis:
    rows = _polynomials(fraction, size)
    analysis = (rows * centring(bins_about(0, rows.shape[1]), size)).astype(np.complex64)
    kept = _central(plain_bins, rows)
    return _Axis(rows.shape[1], analysis, kept, analysis[:, kept].conj().T.copy(), _energy(analysis[:, kept]))


def _central(count: int, rows: Floats) -> slice:
    first = rows.shape[1] // 2 - count // 2
    return slice(first, first + count)


def _project(first: Floats | Complexes, patch: Complexes, last: Floats | Complexes) -> Complexes:
    """Applies one matrix along the first axis of `patch`, and one along its last."""
    mixed = first.dot(patch.reshape(len(patch), -1)).reshape(-1, patch.shape[2]).dot(last.T)
    return mixed.reshape(len(first), -1, len(last))


def _energy(values: Complexes) -> float:
    return float(np.vdot(values, values).real)
