"""Log-likelihood ratios for a target against none, for echoes whose strength fluctuates (Swerling I)."""

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.sensing.spectrum import TAPER_GAIN

_HIDDEN = 0.1  # the chance that a view is blocked, which bounds what one empty view can prove
_DETECTED = 12.0  # tapered SNR from which a peak passes a sensor's threshold


def energy_evidence(energy: Floats, expected: Floats, cost: Floats) -> Floats:
    """For `energy` found where `expected` was foreseen, both in units of noise, after a search that `cost` so much."""
    ratio = (energy - cost) * expected / (1 + expected) - np.log1p(expected)
    return np.logaddexp(np.log(1 - _HIDDEN) + ratio, np.log(_HIDDEN))


def report_evidence(snr: Floats, expected: Floats, cost: Floats) -> Floats:
    """The same for a peak that a sensor found under its taper."""
    return energy_evidence(snr / TAPER_GAIN, expected / TAPER_GAIN, cost)


def silence_evidence(expected: Floats, weakest_reported: Floats) -> Floats:
    """For no report, from a sensor whose list may have ended at `weakest_reported`."""
    return np.log1p(-(1 - 2 * _HIDDEN) * detection_probability(expected, weakest_reported))


def detection_probability(snr: Floats, weakest_reported: Floats | float = 0.0) -> Floats:
    return np.exp(-np.maximum(_DETECTED * TAPER_GAIN, weakest_reported) / (1 + snr))


def search_cost(miss: Floats, variance: Floats, information: Floats) -> Floats:
    """What a fit `miss` [view, coordinate] away from its forecast may have gained from noise (Laplace)."""
    return (miss**2 * information / (1 + information * variance) + np.log1p(information * variance)).sum(axis=1) / 2
