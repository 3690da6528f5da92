"""Activity: the power of all that is not perfectly still, by range and direction.

What moves shows in a frame's Doppler bins, and what only breathes in `slow_motion`.
"""

from dataclasses import dataclass
from math import ceil

import numpy as np
import scipy

from cloud_radar_ros.arrays import Complexes, Flags, Floats, Integers
from cloud_radar_ros.radar.geometry import NEAREST_BINS
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.radar.response import steering
from cloud_radar_ros.sensing.settings import SensingSettings
from cloud_radar_ros.sensing.slow_motion import SlowMotion
from cloud_radar_ros.sensing.spectrum import Spectrum

BEAMS = 16
DIRECTIONS = np.linspace(-1, 1, BEAMS, endpoint=False)
"""[beam] cosines to the left: two to a beamwidth of eight channels."""

_ROW_M, _MOST_ROWS = 0.2, 255  # half a torso's depth and stride
_WIDEST_WAVELENGTHS = 4.0  # a longer array is split, or echoes would fall between its beams
_FALSE_ALARMS = 1e-4  # per cell
_ROW_RANGE = 0.01  # cells so far below their row's strongest add nothing
_MOST_CELLS = 512  # of range and Doppler, that are beamformed in a frame
_LEAST_LOOPS = 8  # with fewer, speeds cannot tell breathing from walking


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


def sends_activity(radar: Radar, settings: SensingSettings) -> bool:
    """Whether this radar sends activity maps while it stands still."""
    return (
        settings.activity and settings.remove_static and not radar.points_only and radar.waveform.loops >= _LEAST_LOOPS
    )


def activity_rows(radar: Radar) -> tuple[int, int]:
    """How many rows this radar's activity has, and the range bins in each."""
    bins = int(radar.waveform.usable_band * radar.waveform.samples)
    bins_per_row = max(round(_ROW_M / radar.waveform.range_bin_m), ceil(bins / _MOST_ROWS), 1)
    return bins // bins_per_row, bins_per_row


def beam_weights(radar: Radar) -> Complexes:
    """[channel, subarray, beam]. A subarray's channels lie side by side. Powers add, so no elevation is favoured."""
    aperture = radar.aperture
    left, up = aperture.T
    pieces = np.floor((left - left.min()) / _WIDEST_WAVELENGTHS + 1e-3)
    # Channels at one height and in one piece are a subarray. The complex number is only a key for that pair.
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
        self._slow_motion = SlowMotion(self._bins, self._threshold)

    def measure(self, spectrum: Spectrum, noise: Floats, time_s: float) -> Activity:
        """Of a spectrum whose static echoes were removed. `noise` [range] is that of one bin."""
        scale = (noise[: self._bins] ** -0.5).astype(np.float32)
        bins, doppler = self._moving_cells(spectrum.power[:, : self._bins], scale**2)
        moving = spectrum.snapshots(doppler, bins) * self._motion[doppler] * scale[bins, None]
        changed, change = self._slow_motion.changes(spectrum.at_rest, scale, bins, time_s)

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

    def _moving_cells(self, power: Floats, over_noise: Floats) -> tuple[Integers, Integers]:
        """The range and Doppler bins that stand out of `power` [Doppler, range], times `over_noise` [range]."""
        tops = power.max(axis=0) * over_noise
        tops[:NEAREST_BINS] = 0
        strongest = tops.reshape(self._rows, -1).max(axis=1).repeat(self._bins_per_row)
        least = np.maximum(_ROW_RANGE * strongest, self._threshold)
        occupied = np.flatnonzero(tops > least)
        above = power[:, occupied] > (least / over_noise)[occupied]
        doppler, column = np.divmod(np.flatnonzero(above), len(occupied) or 1)  # as `nonzero`, but faster
        bins = occupied[column]
        if len(bins) > _MOST_CELLS:
            of_strongest = power[doppler, bins] * (over_noise / strongest.clip(1))[bins]
            kept = np.argpartition(-of_strongest, _MOST_CELLS)[:_MOST_CELLS]
            return bins[kept], doppler[kept]
        return bins, doppler
