"""What a spectrum holds at the range and speed of each of some measurements."""

from typing import NamedTuple

import numpy as np

from cloud_radar_ros.arrays import Complexes, Floats, Integers
from cloud_radar_ros.radar.geometry import RANGE, SPEED
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.sensing.spectrum import Spectrum


class Cells(NamedTuple):
    """Arrays are [cell]. `doppler` is in bins too, but neither rounded nor wrapped."""

    doppler_bin: Integers
    range_bin: Integers
    doppler: Floats
    turn_per_bin: Floats  # [channel] radians, since transmitters take turns while the echo moves

    @classmethod
    def at(cls, measurements: Floats, radar: Radar) -> "Cells":
        """For measurements [cell, coordinate], of which only range and speed are read."""
        waveform = radar.waveform
        doppler = measurements[:, SPEED] / waveform.speed_bin_mps
        range_bin = np.rint(measurements[:, RANGE] / waveform.range_bin_m).astype(int).clip(0, waveform.samples - 1)
        turn_per_bin = 2 * np.pi / waveform.loops * radar.array.lag
        return cls(np.rint(doppler).astype(int) % waveform.loops, range_bin, doppler, turn_per_bin)

    def power(self, spectrum: Spectrum) -> Floats:
        return spectrum.power[self.doppler_bin, self.range_bin]

    def snapshots(self, spectrum: Spectrum) -> Complexes:
        """[cell, channel] as if all channels had been sampled at once."""
        undone = np.exp(-1j * np.outer(self.doppler, self.turn_per_bin)).astype(np.complex64)
        return spectrum.snapshots(self.doppler_bin, self.range_bin) * undone
