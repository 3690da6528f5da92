"""What a site file may say of another driver's points, and the radar that stands for them in the network."""

from math import radians, sqrt
from typing import Literal

import numpy as np
from pydantic import Field

from cloud_radar_ros.radar.antennas import AntennaArray
from cloud_radar_ros.radar.waveform import UnknownChirps, Waveform
from cloud_radar_ros.settings import Settings

# About what TI's single chips give with their usual profiles, but for the speed, which is taken never to alias.
_RANGE_RESOLUTION_M, _MAX_RANGE_M = 0.05, 20.0
_SPEED_RESOLUTION_MPS, _MAX_SPEED_MPS = 0.15, 10.0
_BEAMWIDTHS_DEG = 15.0, 60.0


class FieldNames(Settings):
    """The field or column that gives each quantity, where it has none of the usual names."""

    time_s: str | None = Field(None, min_length=1)
    """Only in a table."""
    x: str | None = Field(None, min_length=1)
    """Along the boresight."""
    y: str | None = Field(None, min_length=1)
    """To the left."""
    z: str | None = Field(None, min_length=1)
    """Up."""
    velocity: str | None = Field(None, min_length=1)
    """Radial, and positive away from the radar."""
    snr_db: str | None = Field(None, min_length=1)
    """Signal to noise ratio."""


class FieldScales(Settings):
    """What each quantity is multiplied by, to give seconds, metres, m/s and decibels."""

    time_s: float = Field(1.0, gt=0)
    x: float = 1.0
    y: float = 1.0
    z: float = 1.0
    velocity: float = 1.0
    snr_db: float = 1.0


class CloudSettings(Settings):
    """A resolution that is not stated is that of the sensor's profile and board, or without them the default."""

    fields: FieldNames = FieldNames()
    """Such as {velocity: Vr, snr_db: Power}."""
    scales: FieldScales = FieldScales()
    """Such as {velocity: -1} where approaching is positive."""
    ignore: tuple[Literal["z", "velocity", "snr_db"], ...] = ()
    """Quantities to do without, though the points have them."""
    static_removed: bool | None = None
    """The radar reports nothing at rest, so a speed of zero is a slow mover's. By default as a profile says."""
    range_resolution_m: float | None = Field(None, ge=0.005, le=10)
    """By default 0.05."""
    speed_resolution_mps: float | None = Field(None, ge=0.005, le=10)
    """By default 0.15."""
    azimuth_resolution_deg: float | None = Field(None, ge=0.1, le=180)
    """The beamwidth at boresight; by default 15."""
    elevation_resolution_deg: float | None = Field(None, ge=0.1, le=180)
    """The beamwidth at boresight; by default 60."""
    max_range_m: float | None = Field(None, ge=0.5, le=1000)
    """How far it sees a person; by default 20. Further points are not used."""
    max_speed_mps: float | None = Field(None, ge=0.1, le=200)
    """Faster radial speeds alias; by default 10."""
    frame_period_s: float | None = Field(None, ge=0.001, le=60)
    """By default a frame may come in any slot."""

    def waveform(self, profiled: Waveform | None, slot_s: float) -> UnknownChirps:
        usual = profiled or UnknownChirps.of(
            _RANGE_RESOLUTION_M, _MAX_RANGE_M, _SPEED_RESOLUTION_MPS, _MAX_SPEED_MPS, slot_s
        )
        return UnknownChirps.of(
            self.range_resolution_m or usual.range_bin_m,
            self.max_range_m or usual.max_range_m,
            self.speed_resolution_mps or usual.speed_bin_mps,
            self.max_speed_mps or usual.max_speed_mps,
            self.frame_period_s or usual.frame_period_s,
        )

    def array(self, waveform: Waveform, known_aperture: tuple[float, float] | None) -> AntennaArray:
        """Four antennas that resolve as well as the radar. An aperture is the extent (left, up) in wavelengths."""
        usual = known_aperture or [1 / radians(beamwidth) for beamwidth in _BEAMWIDTHS_DEG]
        stated = self.azimuth_resolution_deg, self.elevation_resolution_deg
        aperture = [1 / radians(own) if own else other for own, other in zip(stated, usual, strict=True)]
        corner_m = np.array([0.0, *aperture]) * waveform.wavelength_m / sqrt(12)
        return AntennaArray(np.zeros((1, 3)), corner_m * [[0, 1, 1], [0, 1, -1], [0, -1, 1], [0, -1, -1]])
