"""Pairs of strides in which two sensors may have seen one body, and which of them are worth remembering.

Matches are `Strides` whose columns are [match, 2]. Many are wrong; the adjustment finds out which.
"""

import numpy as np

from cloud_radar_ros.arrays import Complexes, Flags, Floats, Integers
from cloud_radar_ros.calibration.strides import Strides

_GATE_M, _GATE_RAD = 1.0, 0.3  # what wrong poses may put between two views of a body
_GATE_MPS, _GATE_TURN_RAD = 0.3, 0.45  # the same for its velocity, which wrong poses only turn
_PARTNERS = 3  # of a sensor in an interval, so that the work grows with the sensors and not with their pairs
_CELL_M = 0.7  # the side of a cell of the floor
_KEPT_IN_CELL, _KEPT_FOR_SENSOR = 4, 400  # matches
_MOST_PER_CELL = 2.0  # errors depend on the place, so however many matches a cell has, they count as this many at most


def match(strides: Strides, changes: Floats, height_m: float, random: np.random.Generator) -> Strides:
    """Of one interval's strides, under the best `changes` [sensor, (x, y, yaw, bias)] known."""
    origin, offset, turn = strides.placed(changes, height_m)
    place, velocity, reach_m = origin + offset, turn * strides.velocity, np.abs(offset)
    close = np.abs(place[:, None] - place) < _GATE_M + _GATE_RAD * np.hypot(reach_m[:, None], reach_m)
    alike = moves_alike(velocity[:, None], velocity, _GATE_TURN_RAD)
    rows = np.argwhere(close & alike & (strides.sensor[:, None] < strides.sensor))
    first, second = strides.sensor[rows].T
    # Each sensor keeps the few partners with which it draws the highest random numbers.
    draw = np.zeros((len(changes), len(changes)))
    draw[first, second] = draw[second, first] = random.random(len(rows))
    least = np.sort(draw, axis=1)[:, -_PARTNERS:][:, 0]
    return strides[rows[draw[first, second] >= np.minimum(least[first], least[second])]]


def moves_alike(first: Complexes, second: Complexes, turned: float) -> Flags:
    """Whether two velocities may be one body's, if their sensors' yaws are off by up to `turned` rad."""
    return np.abs(first - second) < _GATE_MPS + turned * np.minimum(np.abs(first), np.abs(second))


def thinned(matches: Strides, sensors: int) -> Strides:
    """The newest few for each pair of sensors and cell of the floor, so that no busy place fills the memory."""
    cell = _cells(matches)
    order = np.argsort(cell, kind="stable")
    newer = np.empty(len(cell), int)
    newer[order] = np.searchsorted(cell[order], cell[order], side="right") - 1 - np.arange(len(cell))
    return matches[np.flatnonzero(newer < _KEPT_IN_CELL)[-_KEPT_FOR_SENSOR * sensors :]]


def independence(matches: Strides) -> Floats:
    """[match] how much of an independent observation each is."""
    _, cell, counts = np.unique(_cells(matches), return_inverse=True, return_counts=True)
    return _MOST_PER_CELL / (_MOST_PER_CELL + counts[cell] - 1)


def whitening(matches: Strides, offset: Complexes, slack: float = 0.0) -> tuple[Complexes, Floats, Floats]:
    """[match] the rotation onto the axes of each miss's covariance, and its standard deviations along them, in m.

    A `slack` of 1 adds what poses paced out by eye would.
    """
    squared_m = np.abs(offset) ** 2 + 1e-9
    along = matches.along_m**2 + (slack * _GATE_M / 3) ** 2
    across = matches.across_m**2 + (slack / 3) ** 2 * (_GATE_M**2 + _GATE_RAD**2 * squared_m)
    # A 2 × 2 covariance is its mean variance and a complex excess, whose angle is twice that of the major axis.
    even, uneven = along + across, (along - across) * offset**2 / squared_m
    mean, excess = (even[..., 0] + even[..., 1]) / 2, (uneven[..., 0] + uneven[..., 1]) / 2
    return np.exp(-0.5j * np.angle(excess)), np.sqrt(mean + np.abs(excess)), np.sqrt(mean - np.abs(excess))


def squared_misses(matches: Strides, origin: Complexes, offset: Complexes) -> Floats:
    """[..., match] in standard deviations, with the sensors at `origin` and the bodies at `offset` [..., match, 2]."""
    axes, major_m, minor_m = whitening(matches, offset)
    miss = axes * np.diff(origin + offset)[..., 0]
    return (miss.real / major_m) ** 2 + (miss.imag / minor_m) ** 2


def agreement(squared: Floats) -> Floats:
    """From 1 for a miss of nothing to 0 for one of four standard deviations, given their squares (Tukey's biweight)."""
    return np.maximum(1 - squared / 16, 0) ** 2


def _cells(matches: Strides) -> Integers:
    """[match] a number for its two sensors and the cell in which the first saw it."""
    cell = np.rint(matches.offset[:, 0] / _CELL_M)
    pair = (matches.sensor[:, 0] << 12) + matches.sensor[:, 1]
    return (pair << 32) + (cell.real.astype(int) << 16) + cell.imag.astype(int)
