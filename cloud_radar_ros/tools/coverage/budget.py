"""The radar equation for a person who walks: how strong their echo is, and how strong it must be."""

from dataclasses import dataclass
from math import prod

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats
from cloud_radar_ros.radar import notch
from cloud_radar_ros.radar.waveform import Waveform
from cloud_radar_ros.sensing.detection import promising_snr
from cloud_radar_ros.sensing.spectrum import TAPER_GAIN
from cloud_radar_ros.simulation.bodies import SOLIDS
from cloud_radar_ros.simulation.decibels import ratio, thermal_noise_w
from cloud_radar_ros.simulation.front_end import FrontEnd
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.ti.uart.detector_limits import DetectorLimits, detector_limits
from cloud_radar_ros.tracking import priors

PART_HEIGHTS_M = np.array([1.63, 1.42, 1.15, 0.63, 0.16])
"""[part] above the floor: head, shoulders, trunk, thighs and shins."""
_PART_RCS_M2 = SOLIDS["person"].rcs_m2 * np.array([0.07, 0.12, 0.65, 0.11, 0.05])
_MEAN_OF_LOGS = float(np.exp(-np.euler_gamma))  # where firmware, which averages decibels, finds noise of power 1
_RADIAL_MPS = priors.WALKING_SPEED_MPS * np.cos(np.radians(np.arange(5, 90, 10)))  # on all headings

# Typical of TI's boards. A column of patches has a flat fan, and a single patch a wide, round beam.
_FAN = FrontEnd(antenna_gain_dbi=7, noise_figure_db=14, elevation_beamwidth_deg=40)
_ROUND = FrontEnd(antenna_gain_dbi=5, noise_figure_db=14)
_ROUND_BOARDS = ("awr1843aop", "iwr6843aop", "iwr6843ods", "iwrl6432", "awrl1432boost", "iwrl6844")


@dataclass(frozen=True)
class Budget:
    """One radar's. An SNR is that of all parts of a body together, over a whole cube.

    Attributes:
        snr_per_m2: of a point on boresight at 1 m.
        least_snr: the detector's threshold. A walker's echo is spread over several cells, but its parts glint and a
            track bridges misses. In simulated walks these cancel: at the threshold, half the frames hold the walker.
        front_end: gives the antennas' pattern; None for a radar of which only the reach is known.
        limits: what its firmware reports, if it gives points.
    """

    snr_per_m2: float
    least_snr: float
    front_end: FrontEnd | None = None
    limits: DetectorLimits | None = None

    @classmethod
    def of(cls, site: Site, index: int) -> "Budget":
        radar, profile = site.layout.radars[index], site.profiles[index]
        if not (profile and site.boards[index]):  # its `max_range_m` says how far it sees a person
            least_snr = _least_snr_of_points(radar.array.channels, DetectorLimits())
            return cls(
                least_snr * (radar.waveform.max_range_m + priors.HALF_HEIGHT_M) ** 4 / _PART_RCS_M2.sum(), least_snr
            )
        waveform, front_end = profile.waveform, _front_end(site, index)
        channels = len(profile.transmitters) * len(profile.receivers)
        noise_w = thermal_noise_w(waveform.sample_rate_hz, front_end.noise_figure_db)
        snr = prod((waveform.loops, channels, waveform.samples)) * front_end.echo_w_per_m2(waveform.wavelength_m, 1.0)
        snr_per_m2 = float(snr) / noise_w * (_past_notch(waveform) if site.layout.sensing.remove_static else 1)
        if not radar.points_only:
            return cls(snr_per_m2, promising_snr(radar), front_end)
        limits = detector_limits(profile)
        return cls(snr_per_m2, _least_snr_of_points(channels, limits), front_end, limits)

    def part_snr(self, offsets_m: Floats) -> Floats:
        """[place, part] without shadows, of parts at offsets [place, part, (ahead, left, up)] from the radar."""
        range_m = np.maximum(np.linalg.norm(offsets_m, axis=-1), 1e-3)
        directions, snr = offsets_m / range_m[..., None], self.snr_per_m2 * _PART_RCS_M2 / range_m**4
        if self.front_end:
            snr *= (self.front_end.gain(directions) / ratio(self.front_end.antenna_gain_dbi)) ** 2
        return snr * _is_reported(directions, range_m, self.limits) if self.limits else snr


def _front_end(site: Site, index: int) -> FrontEnd:
    scene, board = site.settings.scene, site.boards[index]
    if scene and (site.settings.sensors[index].source.is_simulated or "front_end" in scene.model_fields_set):
        return scene.front_end
    return _ROUND if board and board.name in _ROUND_BOARDS else _FAN


def _past_notch(waveform: Waveform) -> float:
    """The share of a walker's echo that clutter removal leaves, which is small where the Doppler bins are wide."""
    return float(notch.passed_share(_RADIAL_MPS / waveform.speed_bin_mps).mean())


def _least_snr_of_points(channels: int, limits: DetectorLimits) -> float:
    """Firmware detects before it forms beams, so its threshold counts in each channel."""
    return _MEAN_OF_LOGS * ratio(limits.threshold_db) * channels * TAPER_GAIN


def _is_reported(directions: Floats, range_m: Floats, limits: DetectorLimits) -> Flags:
    azimuth_deg = np.degrees(np.arctan2(-directions[..., 1], directions[..., 0]))
    elevation_deg = np.degrees(np.arcsin(directions[..., 2].clip(-1, 1)))
    spans = (range_m, limits.range_m), (azimuth_deg, limits.azimuth_deg), (elevation_deg, limits.elevation_deg)
    return np.all([(low <= value) & (value <= high) for value, (low, high) in spans], axis=0)
