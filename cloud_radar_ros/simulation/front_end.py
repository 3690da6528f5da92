"""A simulated board's power, antennas and noise."""

from math import cos, log, radians

import numpy as np
from pydantic import Field, model_validator

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.settings import Settings
from cloud_radar_ros.simulation.decibels import ratio, watts

_SIDELOBES = 0.03  # of the power, above and below the beam of a short row of patches


class FrontEnd(Settings):
    """The terms of the radar equation that belong to a board."""

    transmit_power_dbm: float = Field(default=12.0, ge=-100, le=60)
    """Of each transmitter."""
    antenna_gain_dbi: float = Field(default=10.0, ge=-30, le=60)
    """Of each antenna, along boresight."""
    beamwidth_deg: float = Field(default=100.0, ge=1, lt=180)
    """The full angle within which an antenna keeps half of that gain."""
    losses_db: float = Field(default=10.0, ge=0, le=200)
    """In feed lines and the radome, out and back."""
    noise_figure_db: float = Field(default=10.0, ge=0, le=100)
    """Of each receiver."""
    noise_counts: float = Field(default=8.0, ge=1, le=10_000)
    """The receiver's gain, given as the standard deviation of the noise in I or Q, in ADC counts."""
    elevation_beamwidth_deg: float | None = Field(default=None, ge=1, lt=180)
    """The same as `beamwidth_deg`, up and down, for antennas whose beam is a flat fan; by default it is round."""

    def gain(self, directions: Floats) -> Floats:
        """[...] of one antenna, towards unit vectors [..., (ahead, left, up)]. It falls as a power of the cosine."""
        exponent = _exponent(self.beamwidth_deg)
        gain = ratio(self.antenna_gain_dbi) * np.maximum(directions[..., 0], 0.0) ** exponent
        if self.elevation_beamwidth_deg is not None:
            level = np.sqrt(np.maximum(1 - directions[..., 2] ** 2, 1e-12))
            gain *= np.maximum(level ** (_exponent(self.elevation_beamwidth_deg) - exponent), _SIDELOBES)
        return np.asarray(gain)

    @model_validator(mode="after")
    def _flat(self) -> "FrontEnd":
        if (self.elevation_beamwidth_deg or 0) > self.beamwidth_deg:
            raise ValueError(f"elevation_beamwidth_deg must not exceed beamwidth_deg, which is {self.beamwidth_deg:g}")
        return self

    def echo_w_per_m2(self, wavelength_m: float, range_m: Floats | float) -> Floats:
        """The radar equation: what one antenna receives of each m² of a point on boresight."""
        sent_w, gain = watts(self.transmit_power_dbm - self.losses_db), ratio(self.antenna_gain_dbi)
        return np.asarray(sent_w * (gain * wavelength_m) ** 2 / ((4 * np.pi) ** 3 * range_m**4))


def _exponent(beamwidth_deg: float) -> float:
    return log(0.5) / log(cos(radians(beamwidth_deg / 2)))
