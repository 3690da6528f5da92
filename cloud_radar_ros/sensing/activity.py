"""Activity: the power of all that is not perfectly still, by range and direction.

What moves shows in a frame's Doppler bins. Somebody at rest lies in the bin that clutter removal clears, but breathes
and sways by millimetres, which turns an echo's phase by radians from one frame to the next.
"""

from collections import deque
from dataclasses import dataclass
from math import ceil

import numpy as np
import scipy

from cloud_radar_ros.arrays import Complexes, Flags, Floats
from cloud_radar_ros.radar import kernels
from cloud_radar_ros.radar.geometry import NEAREST_BINS
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.radar.response import steering
from cloud_radar_ros.sensing.spectrum import Spectrum

BEAMS = 16
DIRECTIONS = np.linspace(-1, 1, BEAMS, endpoint=False)
"""[beam] cosines to the left: two to a beamwidth of eight channels."""

_ROW_M, _MOST_ROWS = 0.2, 255  # half a torso's depth and stride
_WIDEST_WAVELENGTHS = 4.0  # a longer array is split, or echoes would fall between its beams
_LAG_S = 0.2  # a chest moves a tenth of a wavelength in this time, and a walker's trail is still within its body
_LONGEST_LAG_S = 1.0
_FALSE_ALARMS = 1e-4  # per cell
_ROW_RANGE = 0.01  # cells so far below their row's strongest add nothing
_MOST_CELLS = 512
_STEADINESS = 1e-4  # of a static echo's power, by which a board's own gain and phase noise change it


@dataclass(frozen=True)
class Activity:
    """One frame's, in rows of `bins_per_row` range bins, from bin 0 on.

    Attributes:
        power: [row, beam] over the noise, which is 1.
        resolved: [row] its beams are known. Those of the others all have the power of their strongest.
        speed_mps, spread_mps: [row] mean and standard deviation of the radial speeds in its strongest beam.
    """

    bins_per_row: int
    power: Floats
    resolved: Flags
    speed_mps: Floats
    spread_mps: Floats

    def ranges_m(self, radar: Radar) -> Floats:
        """[row] of its middle."""
        bins = np.arange(len(self.power)) * self.bins_per_row + (self.bins_per_row - 1) / 2
        return bins * radar.waveform.range_bin_m


def activity_rows(radar: Radar) -> tuple[int, int]:
    """How many rows this radar's activity has, and the range bins in each."""
    bins = int(radar.waveform.usable_band * radar.waveform.samples)
    bins_per_row = max(round(_ROW_M / radar.waveform.range_bin_m), ceil(bins / _MOST_ROWS), 1)
    return bins // bins_per_row, bins_per_row


def beam_weights(radar: Radar) -> Complexes:
    """[channel, subarray, beam]. A subarray's channels lie side by side. Powers add, so no elevation is favoured."""
    aperture = radar.array.virtual_m / radar.waveform.wavelength_m
    left, up = aperture.T
    pieces = np.floor((left - left.min()) / _WIDEST_WAVELENGTHS + 1e-3)
    _, member = np.unique(np.rint(4 * (up - up.min())) + 1j * pieces, return_inverse=True)
    members = member[:, None] == np.arange(member.max() + 1)
    beams = steering(aperture, np.column_stack([DIRECTIONS, np.zeros(BEAMS)])).conj().T
    return np.asarray((members / np.sqrt(members.sum(axis=0)))[..., None] * beams[:, None])


class ActivityMeter:
    """For a radar that stands still."""

    def __init__(self, radar: Radar) -> None:
        loops, channels, _ = radar.cube_shape
        self._rows, self._bins_per_row = activity_rows(radar)
        self._bins = self._rows * self._bins_per_row
        self._threshold = float(scipy.special.gammainccinv(channels, _FALSE_ALARMS)) / channels
        self._beams = beam_weights(radar).reshape(channels, -1).astype(np.complex64)
        doppler_bins = np.fft.fftfreq(loops, 1 / loops)
        angles, self._mps_per_rad = 2 * np.pi / loops * doppler_bins, radar.waveform.max_speed_mps / np.pi
        self._turns = np.array([np.ones(loops), np.cos(angles), np.sin(angles)])
        self._motion = np.exp(-2j * np.pi / loops * np.outer(doppler_bins, radar.array.lag)).astype(np.complex64)
        self._past: deque[tuple[float, Complexes]] = deque(maxlen=64)

    def measure(self, spectrum: Spectrum, noise: Floats, time_s: float) -> Activity:
        """Of a spectrum whose static echoes were removed. `noise` [range] is that of one bin."""
        scale = (noise[: self._bins] ** -0.5).astype(np.float32)
        bins, doppler = self._moving_cells(spectrum.power[:, : self._bins].T * scale[:, None] ** 2)
        moving = spectrum.snapshots(doppler, bins) * self._motion[doppler] * scale[bins, None]
        changed, change = self._changes(spectrum.at_rest, scale, time_s)

        row = np.concatenate([bins, changed]) // self._bins_per_row
        speed_bins = np.concatenate([doppler, np.zeros_like(changed)])
        beams = np.concatenate([moving, change]) @ self._beams
        cells = (beams.real**2 + beams.imag**2).reshape(len(row), self._beams.shape[1] // BEAMS, BEAMS).sum(axis=1)
        power = (row == np.arange(self._rows)[:, None]).astype(np.float32) @ cells

        weight = cells[np.arange(len(row)), power.argmax(axis=1)[row]]
        total, cosine, sine = (np.bincount(row, weight * each, self._rows) for each in self._turns[:, speed_bins])
        # Speeds alias, so their mean and spread are those of a wrapped normal distribution.
        resultant = ((np.hypot(cosine, sine) + 1e-9) / (total + 1e-9)).clip(1e-3, 1)
        mean, spread = np.arctan2(sine, cosine) * self._mps_per_rad, np.sqrt(-2 * np.log(resultant)) * self._mps_per_rad
        return Activity(self._bins_per_row, np.maximum(power, 1.0), total > 0, mean, spread)

    def _moving_cells(self, power: Floats) -> tuple[Floats, Floats]:
        """The range and Doppler bins of those that stand out of `power` [range, Doppler], which is over the noise."""
        power[:NEAREST_BINS] = 0
        by_row = power.reshape(self._rows, -1)
        strongest = by_row.max(axis=1)
        cells = np.flatnonzero(by_row > np.maximum(_ROW_RANGE * strongest, self._threshold)[:, None])
        if len(cells) > _MOST_CELLS:
            share = by_row.ravel()[cells] / strongest[cells // by_row.shape[1]]
            cells = cells[np.argpartition(-share, _MOST_CELLS)[:_MOST_CELLS]]
        return np.divmod(cells, power.shape[1])

    def _changes(self, at_rest: Complexes, scale: Floats, time_s: float) -> tuple[Floats, Complexes]:
        """The range bins whose static echo is not what it was a moment ago, and their change [bin, channel]."""
        before, middle, after = kernels.taps(len(at_rest)).astype(np.float32)
        now = (middle * at_rest + before * np.roll(at_rest, 1, 0) + after * np.roll(at_rest, -1, 0))[: self._bins]
        past = self._a_moment_ago(now, time_s) * scale[:, None]
        now = now * scale[:, None]
        change = (now - board_drift(now, past) * past) * np.float32(0.5**0.5)
        changed = _power(change) > self._threshold + _STEADINESS * _power(now)
        changed[:NEAREST_BINS] = False
        return np.flatnonzero(changed), change[changed]

    def _a_moment_ago(self, now: Complexes, time_s: float) -> Complexes:
        if self._past and not 0 < time_s - self._past[-1][0] < _LONGEST_LAG_S:
            self._past.clear()
        self._past.append((time_s, now))
        while len(self._past) > 2 and time_s - self._past[1][0] > 0.9 * _LAG_S:
            self._past.popleft()
        return self._past[0][1]


def board_drift(now: Complexes, past: Complexes) -> np.complex64:
    """The gain and phase that all static echoes [range, channel] have gained, in units of the noise.

    Reweighted least squares: a bin counts by how well it fits, so that no strong mover is taken for the room.
    """
    product, power = np.einsum("rc,rc->r", now, past.conj()) / now.shape[1], _power(past)
    own = _power(now)
    misfit = np.sqrt(own * power) + 1
    for _ in range(4):
        gain = (product / misfit).sum() / max((power / misfit).sum(), 1e-9)
        misfit = np.maximum(own + abs(gain) ** 2 * power - 2 * (product * gain.conjugate()).real, 0)
        misfit += 2 + _STEADINESS * own
    # Noise in the past frame shrinks such a fit, but not the ratio of the powers.
    return np.complex64(np.exp(1j * np.angle(gain)) * np.sqrt((own / misfit).sum() / max((power / misfit).sum(), 1e-9)))


def _power(values: Complexes) -> Floats:
    """[range] the mean over the channels."""
    return np.asarray((values.real**2 + values.imag**2).mean(axis=1), float)
