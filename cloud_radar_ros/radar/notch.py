"""The clutter notch: what removing static echoes does to an echo near their speed. Widths are in Doppler bins.

A radar at rest clears one bin. One that moves filters a ridge, whose speed depends on the direction.
"""

import numpy as np

from cloud_radar_ros.arrays import Floats

STATIC_BINS = 0.4
"""Firmware does not interpolate, so a point this close lies in the bin of what is at rest."""
BLIND_BINS = 0.6
"""Most of an echo this close is removed."""
RIDGE_BINS = 1.0
"""A moving radar takes a peak this close for clutter, so it is blind for that much further."""
SPLIT_BINS = 1.47
"""An echo within a bin of the notch leaves a peak on each side of it, closer than this."""
DISTORTED_BINS = 2.0
"""Up to here a peak is pushed outwards, and has a weaker twin on the other side."""
RIDGE_DISTORTED_BINS = 2.8
"""Up to here a moving radar's filter bends an echo, in a way that no model of a window knows."""
RIDGE_ERROR_BINS = np.array([0.1, 0.3, 0.1, 0.1])
"""[coordinate] of a report that is bent so."""

_SPEED_ERROR = (1.45, 1.7, 2.2), (1.5, 0.2, 0.0)  # bins from the notch, and the error there, as simulated


def passed_share(bins: Floats) -> Floats:
    """Of the energy of an echo so many bins from the notch (Eq. 6)."""
    return 1 - np.sinc(np.minimum(bins, 1e3)) ** 2


def speed_error_bins(bins: Floats) -> Floats:
    """Of a peak that was found so many bins from the notch. No averaging cures it."""
    return np.interp(bins, *_SPEED_ERROR)
