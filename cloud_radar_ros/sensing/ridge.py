"""The points on and beside a moving radar's clutter ridge, where its filter removes or bends every echo.

All that is at rest ahead of a robot has nearly one speed, so a person and a rack often share a cell of the spectrum.
So each cell is resolved into a few directions, each found with the others taken out, as RELAX does.
"""

import numpy as np

from cloud_radar_ros.arrays import Complexes, Floats
from cloud_radar_ros.radar import notch
from cloud_radar_ros.radar.geometry import NEAREST_BINS, Viewpoints, wrapped
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.radar.response import steering
from cloud_radar_ros.sensing.cells import Cells
from cloud_radar_ros.sensing.detection import Candidates, Detector
from cloud_radar_ros.sensing.spectrum import TAPER_GAIN, Spectrum

_LEAST_POWER = 16.0  # of a beam over the noise, which passes it less than once in 100,000 cells
_DYNAMIC_RANGE = 0.03  # of a cell's power: what an imperfect array leaves of a stronger echo
_ECHOES, _ROUNDS = 3, 2  # a body, and a rack on each side of it
_MOST_POINTS = 200  # that peaks are sought among; a person has about fifty
_LOBE_BINS = np.array([1.6, 1.6, 0.5, 0.5])  # in bins and beamwidths: the points of one echo


class Ridge:
    """Resolves the cells of one radar's clutter ridge into points."""

    def __init__(self, radar: Radar, detector: Detector) -> None:
        self._radar, self._detector = radar, detector
        self._aperture = radar.aperture

    def points(self, whole: Spectrum, noise: Floats, viewpoint: Viewpoints) -> tuple[Floats, Floats]:
        """Measurements [point, coordinate] and SNRs, from a spectrum that still has its clutter."""
        waveform, loops = self._radar.waveform, self._radar.waveform.loops
        doppler_bins = np.fft.fftfreq(loops, 1 / loops)
        # The ridge spans at most the robot's speed on either side of zero.
        reach = np.linalg.norm(viewpoint.velocity) / waveform.speed_bin_mps + notch.RIDGE_DISTORTED_BINS
        strong = whole.power * self._radar.array.channels > (_LEAST_POWER + self._radar.array.channels) * noise
        strong &= (np.abs(doppler_bins) <= reach)[:, None]
        strong[:, :NEAREST_BINS] = strong[:, int(waveform.usable_band * waveform.samples) :] = False
        doppler, range_ = np.nonzero(strong)

        ahead = viewpoint.static_speed(np.zeros((1, 4))) / waveform.speed_bin_mps
        speed_bins = ahead + wrapped(doppler_bins[doppler] - ahead, np.array(loops))  # a fast robot's ridge aliases
        place = np.column_stack([range_ * waveform.range_bin_m, speed_bins * waveform.speed_bin_mps])
        directions, power = self._resolve(Cells.at(place, self._radar).snapshots(whole))
        power /= noise[range_]

        points = np.concatenate([np.broadcast_to(place, directions.shape), directions], axis=-1)
        clear = power > np.maximum(_LEAST_POWER, _DYNAMIC_RANGE * power.max(axis=0, initial=0))
        clear &= viewpoint.bins_from_static(points[..., None, :])[..., 0] < notch.RIDGE_DISTORTED_BINS
        return points[clear], TAPER_GAIN * power[clear]

    def _resolve(self, snapshots: Complexes) -> tuple[Floats, Floats]:
        """Of the echoes in each of the snapshots [cell, channel]: directions [echo, cell, yz], and powers."""
        echoes, directions = np.zeros((_ECHOES, *snapshots.shape), np.complex64), np.zeros((_ECHOES, len(snapshots), 2))
        for echo in list(range(_ECHOES)) * _ROUNDS:
            rest = snapshots - echoes.sum(axis=0) + echoes[echo]
            directions[echo] = self._detector.directions(rest)
            pattern = steering(self._aperture, directions[echo])
            echoes[echo] = pattern * (rest * pattern.conj()).mean(axis=1, keepdims=True)
        return directions, (np.abs(echoes) ** 2).sum(axis=2)


def peaks_of(points: Floats, snr: Floats, viewpoint: Viewpoints) -> Candidates:
    """Each of the points [point, coordinate] that has no stronger one in its lobe, moved to the top of that lobe.

    Strongest first.
    """
    strongest = np.argsort(-snr, kind="stable")[:_MOST_POINTS]
    points, snr = points[strongest], snr[strongest]
    in_lobe = (np.abs(points - points[:, None]) < _LOBE_BINS * viewpoint.resolution[0]).all(axis=2)
    tops = snr >= (in_lobe * snr).max(axis=1, initial=0)
    weights = in_lobe[tops] * np.sqrt(snr)  # by amplitude, the bins of a tapered peak have their mean at its top
    return Candidates(weights @ points / weights.sum(axis=1, keepdims=True), snr[tops])
