"""Finds points as the demo firmware does: FFTs, cell-averaging CFAR, peak grouping, and no interpolation."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from cloud_radar_ros.arrays import Complexes, Floats
from cloud_radar_ros.radar.model import Radar

_ANGLE_BINS = 64
_GUARD_CELLS, _TRAINING_CELLS = 4, 8
_MOST_POINTS = 100


@dataclass(frozen=True)
class Point:
    """On TI's axes: x to the right, y forward, z up, in m. Positive speeds recede."""

    range_bin: int
    doppler_bin: int
    xyz: tuple[float, float, float]
    speed_mps: float
    snr_db: float
    noise_db: float


class Detector:
    """Ranges and speeds are whole bins of FFTs padded to a power of two; direction cosines are steps of 1/32.

    Args:
        places_m: [channel, left and up] where it takes the antennas to be, if not where they are.
    """

    def __init__(self, radar: Radar, places_m: Floats | None = None) -> None:
        waveform, array = radar.waveform, radar.array
        places_m = array.virtual_m if places_m is None else places_m
        self._ranges, self._dopplers = (1 << (size - 1).bit_length() for size in (waveform.samples, waveform.loops))
        self._range_step_m = waveform.range_bin_m * waveform.samples / self._ranges
        self._speed_step_mps = waveform.speed_bin_mps * waveform.loops / self._dopplers
        window = np.hanning(waveform.loops + 2)[1:-1, None, None] * np.blackman(waveform.samples)
        self._window = window.astype(np.float32)
        self._lag = array.lag
        cosines = np.arange(-_ANGLE_BINS // 2, _ANGLE_BINS // 2) * 2 / _ANGLE_BINS
        axes = (cosines if np.ptp(along) > 1e-6 else [0.0] for along in places_m.T)
        grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
        self._directions = grid[np.sum(grid**2, axis=1) < 1]  # [direction, cosine to the left and up]
        turns = self._directions @ places_m.T / waveform.wavelength_m
        self._beams = np.exp(2j * np.pi * turns).astype(np.complex64)

    def detect(self, cube: Complexes, threshold_db: float, remove_clutter: bool) -> list[Point]:
        """The strongest points of a cube [loop, channel, sample]."""
        moving = cube - cube.mean(axis=0) if remove_clutter else cube
        spectrum = fft.fft2(moving * self._window, (self._dopplers, self._ranges), axes=(0, 2))
        level_db = 20 * np.log10(np.abs(spectrum) + 1e-3).mean(axis=1)  # [Doppler, range]
        noise_db = _noise_along_range(level_db)
        snr_db = level_db - noise_db
        found = (snr_db > threshold_db) & (level_db == ndimage.maximum_filter(level_db, 3, mode="wrap"))
        found &= level_db > np.median(level_db, axis=0) + threshold_db  # the pass along Doppler
        found[:, 0] = False
        cells = sorted(np.argwhere(found).tolist(), key=lambda cell: -snr_db[cell[0], cell[1]])[:_MOST_POINTS]
        return [
            self._point(spectrum[row, :, range_bin], range_bin, row, snr_db[row, range_bin], noise_db[row, range_bin])
            for row, range_bin in cells
        ]

    def _point(self, channels: Complexes, range_bin: int, row: int, snr_db: float, noise_db: float) -> Point:
        doppler_bin = (row + self._dopplers // 2) % self._dopplers - self._dopplers // 2
        aligned = channels * np.exp(-2j * np.pi * doppler_bin / self._dopplers * self._lag)
        left, up = self._directions[np.argmax(np.abs(self._beams @ aligned.astype(np.complex64)))]
        x, y, z = range_bin * self._range_step_m * np.array([-left, np.sqrt(1 - left**2 - up**2), up])
        return Point(range_bin, doppler_bin, (x, y, z), doppler_bin * self._speed_step_mps, snr_db, noise_db)


def _noise_along_range(level_db: Floats) -> Floats:
    """The smaller of the means on the two sides of each cell, so that a neighbour does not mask it."""
    means = ndimage.uniform_filter1d(level_db, _TRAINING_CELLS, axis=1, mode="wrap")
    reach = _GUARD_CELLS + _TRAINING_CELLS // 2
    return np.minimum(np.roll(means, reach, axis=1), np.roll(means, -reach - 1, axis=1))
