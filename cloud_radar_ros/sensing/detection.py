"""Low-threshold CFAR detection, and the refined measurement of each candidate."""

from dataclasses import dataclass
from functools import cache
from math import log, prod

import numpy as np
import scipy

from cloud_radar_ros.arrays import Complexes, Flags, Floats, Integers
from cloud_radar_ros.radar import kernels
from cloud_radar_ros.radar.geometry import NEAREST_BINS
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.radar.response import steering
from cloud_radar_ros.sensing.settings import SensingSettings
from cloud_radar_ros.sensing.spectrum import AROUND, TAPER_GAIN, Spectrum

_NOISE_QUANTILE = 0.4  # low enough that a walker's limbs do not lift it
_NOISE_ROWS = 128  # Doppler bins are thinned to no fewer; the taper makes neighbours alike anyway
_NOISE_REACH = 6  # range bins on each side that share a noise estimate
_RIDGE = 1.4  # one range bin's noise counts once it exceeds its neighbours' by this factor
_PEAKS_PER_REPORT = 4  # that are steered, since the beam may rank them otherwise
_ALIAS_PURITY, _ALIAS_RATIO, _ALIAS_MARGIN = 0.88, 1.25, 8.0  # two echoes in one cell must not pass for a fast one
_ABOVE_NOISE = 3.0  # over the log of a cube's cells, which is how high its noise peaks
_DYNAMIC_RANGE = 1e-9  # keeps a noiseless cube finite


@dataclass(frozen=True)
class Candidates:
    """Strongest first: peaks of a spectrum, or clusters of a firmware's points.

    Attributes:
        measurements: [candidate, coordinate].
        snr: [candidate] summed over the whole cube, and over a cluster's points.
        points: [candidate] how many each cluster holds; None for peaks.
        spread: [candidate, coordinate] the standard deviation of those points.
    """

    measurements: Floats
    snr: Floats
    points: Integers | None = None
    spread: Floats | None = None

    def __len__(self) -> int:
        return len(self.snr)

    def __getitem__(self, rows: Integers | Flags | slice) -> "Candidates":
        if self.points is None or self.spread is None:
            return Candidates(self.measurements[rows], self.snr[rows])
        return Candidates(self.measurements[rows], self.snr[rows], self.points[rows], self.spread[rows])


def promising_snr(radar: Radar) -> float:
    """Weaker candidates are nearly all noise, and their reports will do."""
    return TAPER_GAIN * (log(prod(radar.cube_shape)) + _ABOVE_NOISE)


def noise_floor(spectrum: Spectrum) -> Floats:
    """[range] noise power in one bin, by an order statistic over Doppler.

    It follows the receiver's filter, and the ridges that phase noise draws through strong echoes.
    """
    loops, channels, samples = spectrum.bins.shape
    columns = spectrum.power[:: max(loops // _NOISE_ROWS, 1)].T.copy()
    rank = int(_NOISE_QUANTILE * columns.shape[1])
    columns.partition(rank)
    expected = float(scipy.special.gammaincinv(channels, (rank + 0.5) / columns.shape[1])) / channels
    own = columns[:, rank] / expected
    shared = np.sort(own[_noise_neighbours(samples)])[:, _NOISE_REACH]
    floor = np.maximum(shared, own / _RIDGE) if loops >= 16 else shared
    return np.maximum(floor, _DYNAMIC_RANGE * float(spectrum.power.max()) + 1e-20, dtype=float)


@cache
def _noise_neighbours(samples: int) -> Integers:
    """[range, neighbour] the bins about each, reflected at the ends."""
    reflected = np.pad(np.arange(samples), _NOISE_REACH, "reflect")
    return reflected[np.arange(samples)[:, None] + np.arange(2 * _NOISE_REACH + 1)]


class Detector:
    """Finds the peaks of one radar's spectra."""

    def __init__(self, radar: Radar, settings: SensingSettings) -> None:
        self._radar, self._most = radar, settings.reports
        loops, channels, samples = radar.cube_shape
        self._threshold = float(scipy.special.gammainccinv(channels, settings.false_alarm_rate)) / channels
        self._searched = slice(NEAREST_BINS, int(radar.waveform.usable_band * samples))
        self._doppler_envelope, self._range_envelope = _hann_envelope(loops), _hann_envelope(samples)
        aperture = radar.aperture
        self._left, self._up = (_cosine_grid(np.ptp(axis)) for axis in aperture.T)
        directions = np.stack(np.meshgrid(self._left, self._up, indexing="ij"), axis=-1).reshape(-1, 2)
        self._beams = (steering(aperture, directions).conj().T / np.sqrt(channels)).astype(np.complex64)
        self._motion = (-2 * np.pi / loops * radar.array.lag).astype(np.float32)  # [channel] radians per Doppler bin
        self._units = np.array([radar.waveform.range_bin_m, radar.waveform.speed_bin_mps, 1, 1, TAPER_GAIN])
        beams = np.stack([self._beams.real, self._beams.imag], axis=1)
        self._tables = np.concatenate([self._doppler_envelope, self._range_envelope]), self._motion, beams.copy()

    def detect(self, spectrum: Spectrum, noise: Floats) -> Candidates:
        loops, _, samples = self._radar.cube_shape
        compiled = kernels.compiled and min(loops, samples) >= kernels.LEAST_TAPERED
        found = (self._compiled_search if compiled else self._search)(spectrum, noise) * self._units
        found = found[(-found[:, -1]).argsort(kind="stable")[: self._most]]
        return Candidates(found[:, :-1], found[:, -1])

    def directions(self, snapshots: Complexes) -> Floats:
        """[cell, (left, up)] of the strongest echo in each of the snapshots [cell, channel]."""
        return np.column_stack(self._direction(np.abs(snapshots @ self._beams) ** 2))

    def _compiled_search(self, spectrum: Spectrum, noise: Floats) -> Floats:
        assert kernels.compiled
        arrays = spectrum.power.T, np.ascontiguousarray(noise, float), spectrum.bordered, *self._tables
        sizes = self._radar.cube_shape, (self._searched.start, self._searched.stop), (len(self._left), len(self._up))
        limits = self._threshold, _ALIAS_PURITY, _ALIAS_RATIO, _ALIAS_MARGIN
        found = np.empty((_PEAKS_PER_REPORT * self._most, 5))
        return found[: kernels.compiled.search(*arrays, found, *sizes, limits)]

    def _search(self, spectrum: Spectrum, noise: Floats) -> Floats:
        """[peak, (range bin, Doppler bin, left, up, power of its beam over the noise)]"""
        waveform = self._radar.waveform
        doppler, range_, around = self._peaks(spectrum.power, noise)
        noise = noise[range_]
        doppler_shift, range_shift = _hann_shift(np.array([around[:, 1], around[1]]).swapaxes(0, 1), noise)
        doppler_bin: Floats = (doppler + doppler_shift + waveform.loops / 2) % waveform.loops - waveform.loops / 2

        snapshots = spectrum.snapshots(doppler, range_) * (noise**-0.5).astype(np.float32)[:, None]
        doppler_bin, beams = self._unwrap(snapshots, doppler_bin)
        return np.column_stack([range_ + range_shift, doppler_bin, *self._direction(beams), beams.max(axis=1)])

    def _peaks(self, power: Floats, noise: Floats) -> tuple[Integers, Integers, Floats]:
        """The strongest local maxima above the threshold, sidelobes excepted.

        Returns:
            Their Doppler and range bins, and the power around each [3 Doppler, 3 range, peak].
        """
        loops, samples = power.shape
        threshold = np.full(samples, np.inf, np.float32)
        threshold[self._searched] = self._threshold * noise[self._searched]
        range_, doppler = np.divmod(np.flatnonzero(threshold[:, None] < power.T), loops)  # in the order of memory
        around = power[((doppler + AROUND) % loops)[:, None], (range_ + AROUND) % samples]
        peaks = np.flatnonzero(around[1, 1] >= around.max(axis=(0, 1)))
        peaks = peaks[np.argsort(-around[1, 1, peaks] / noise[range_[peaks]])[: _PEAKS_PER_REPORT * self._most]]
        doppler, range_, height = doppler[peaks], range_[peaks], np.sqrt(around[1, 1, peaks])

        leakage = self._doppler_envelope[doppler[:, None] - doppler] * self._range_envelope[range_[:, None] - range_]
        leakage *= (height > height[:, None]) * height
        clear = height > leakage.max(axis=1, initial=0) + np.sqrt((self._threshold - 1) * noise[range_])
        return doppler[clear], range_[clear], around[..., peaks[clear]]

    def _unwrap(self, snapshots: Complexes, doppler_bin: Floats) -> tuple[Floats, Floats]:
        """The Doppler bin of each snapshot, aliased or not, and the power of its beams [cell, beam].

        An aliased speed leaves a step of phase between transmitters, which spoils the beam until it is undone.
        """
        both = np.array([doppler_bin, doppler_bin - np.copysign(self._radar.waveform.loops, doppler_bin)])
        phase = both.astype(np.float32)[..., None] * self._motion
        beams = np.abs((snapshots * (np.cos(phase) + 1j * np.sin(phase))) @ self._beams) ** 2
        slow, fast = beams.max(axis=2)
        explained = fast > _ALIAS_PURITY * ((np.abs(snapshots) ** 2).sum(axis=1) - snapshots.shape[1])
        aliased = explained & (fast > _ALIAS_RATIO * slow + _ALIAS_MARGIN)
        chosen = aliased.astype(int), np.arange(len(aliased))
        return both[chosen], beams[chosen]

    def _direction(self, beams: Floats) -> tuple[Floats, Floats]:
        """The direction cosines, to the left and up, at which each cell's beams [cell, beam] peak."""
        cells = np.arange(len(beams))
        left, up = np.divmod(beams.argmax(axis=1), len(self._up))
        beams = beams.reshape(len(beams), len(self._left), len(self._up))
        return _vertex(self._left, beams[cells, :, up], left), _vertex(self._up, beams[cells, left], up)


def _cosine_grid(extent_wavelengths: float) -> Floats:
    """About eight beams to a beamwidth."""
    return np.linspace(-1, 1, 2 * round(8 * extent_wavelengths) + 9) if extent_wavelengths > 0.05 else np.zeros(1)


def _vertex(grid: Floats, values: Floats, best: Integers) -> Floats:
    """Where the parabola through each row's best point and its neighbours peaks."""
    if len(grid) < 3:
        return grid[best]
    best = np.clip(best, 1, len(grid) - 2)
    before, at, after = values[np.arange(len(best)), best + AROUND]
    shift = (after - before) / np.maximum(2 * (2 * at - before - after), 1e-9)
    return grid[best] + np.clip(shift, -1, 1) * (grid[1] - grid[0])


def _hann_shift(power: Floats, noise: Floats) -> Floats:
    """A tone's distance from the middle of three bins [3, ...]. Exact for a Hann taper."""
    before, at, after = np.sqrt(np.maximum(power - noise, 1e-3 * noise))
    return np.clip(2 * (after - before) / (before + 2 * at + after), -0.6, 0.6)


def _hann_envelope(size: int) -> Floats:
    """[bin] an upper bound on a peak's amplitude so many bins away, with a margin for imperfect hardware."""
    distance = np.maximum(np.abs(np.fft.fftfreq(size, 1 / size)) - 0.5, 1.2)
    return np.minimum(2 / (np.pi * distance * (distance**2 - 1)) + 0.01, 1)
