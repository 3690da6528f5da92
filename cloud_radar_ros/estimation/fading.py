"""Log-likelihood ratios for an echo against none, where echoes fade from frame to frame (Swerling I)."""

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.sensing.spectrum import TAPER_GAIN

_DETECTED = 12.0  # tapered SNR from which a peak passes a sensor's threshold


def energy_ratio(energy: Floats, expected: Floats, cost: Floats | float) -> Floats:
    """For `energy` found where `expected` was predicted, both in units of noise, less the `cost` of a search."""
    return (energy - cost) * expected / (1 + expected) - np.log1p(expected)


def peak_ratio(snr: Floats, expected: Floats, cost: Floats | float) -> Floats:
    """The same for a peak that a sensor found under its taper."""
    return energy_ratio(snr / TAPER_GAIN, expected / TAPER_GAIN, cost)


def detection_probability(snr: Floats, weakest_reported: Floats | float = 0.0) -> Floats:
    """Of an echo of this mean `snr`, by a sensor whose list may have ended at `weakest_reported`."""
    return np.exp(-np.maximum(_DETECTED * TAPER_GAIN, weakest_reported) / (1 + snr))


def search_cost(miss: Floats, variance: Floats, information: Floats) -> Floats:
    """What a fit `miss` [view, coordinate] away from its forecast may have gained from noise (Laplace)."""
    return (miss**2 * information / (1 + information * variance) + np.log1p(information * variance)).sum(axis=1) / 2


def unblocked_weight(visibility: Floats, ratio: Floats, expected: Floats) -> Floats:
    """What a view counts: the chance that it is not blocked. For a faint target nothing could tell, so it counts."""
    return 1 - (1 - updated_chance(visibility, ratio)) * detection_probability(expected) * (1 - 1e-6)


def chance(log_odds: Floats) -> Floats:
    """The logistic function, in a form that cannot overflow."""
    return (1 + np.tanh(log_odds / 2)) / 2


def updated_chance(prior: Floats, ratio: Floats) -> Floats:
    """Bayes' rule, for a log-likelihood `ratio`."""
    return chance(np.log(prior / (1 - prior)) + ratio)
