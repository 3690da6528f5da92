"""Finds the changes of all poses and range biases under which the most matches agree.

Unknowns are one vector: each sensor's (x, y, yaw, bias) in m and rad, and last how much higher than assumed the
bodies' echoes are, which would otherwise pass for a range bias.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats, Integers
from cloud_radar_ros.calibration.changes import BIAS, YAW, X, Y
from cloud_radar_ros.calibration.matches import agreement, independence, whitening
from cloud_radar_ros.calibration.strides import Strides

BY_EYE = np.array([0.3, 0.3, np.radians(6), 0.1])
"""[(x, y, yaw, bias)] standard deviations of a pose that was paced out, and of TI's boards' range biases."""
_HEIGHT_M = 0.3  # standard deviation of the last unknown
_CUSP = 0.03  # in standard deviations: the width over which the prior's tip is rounded
_REWEIGHTINGS = 6
_SLACKS = 1.0, 0.7, 0.45, 0.3, 0.15, 0.0, 0.0  # of each step; see `whitening`
_SIGNS = np.array([1, -1])  # a miss is the first sensor's place less the second's


def changes_of(unknowns: Floats) -> Floats:
    """[sensor, (x, y, yaw, bias)], as a view."""
    return unknowns[:-1].reshape(-1, 4)


@dataclass(frozen=True)
class Prior:
    """What is believed without any match. Both are [sensor, (x, y, yaw, bias)].

    Matches cannot tell where the site as a whole lies. Places and yaws have Laplace's distribution, so it comes to
    lie where the changes add up to the least: sensors that are listed rightly stay, whatever another one needs.
    """

    mean: Floats
    deviation: Floats

    def precision(self, unknowns: Floats | None = None) -> Floats:
        """[unknown] of the Gaussian that pulls as hard at these `unknowns`, or else of the one that is as wide."""
        distance = np.ones_like(self.mean)
        if unknowns is not None:
            away = (changes_of(unknowns) - self.mean) / self.deviation
            distance[:, X] = distance[:, Y] = np.sqrt(away[:, X] ** 2 + away[:, Y] ** 2 + _CUSP**2)
            distance[:, YAW] = np.hypot(away[:, YAW], _CUSP)
        return np.append(1 / (self.deviation**2 * distance), 1 / _HEIGHT_M**2)


@dataclass(frozen=True)
class Adjustment:
    """The matches' misses, as a linear function of the unknowns near `unknowns`.

    Attributes:
        misses: [match, 2] in standard deviations.
        slopes: [match, 2, 9] of those, by the first sensor's unknowns, the second's, and the height.
        full_weights, weights: [match] its `independence`, and that times its `agreement`.
        information, gradient: [unknown, unknown] and [unknown], the normal equations.
    """

    matches: Strides
    unknowns: Floats
    misses: Floats
    slopes: Floats
    full_weights: Floats
    weights: Floats
    information: Floats
    gradient: Floats

    @classmethod
    def at(cls, unknowns: Floats, matches: Strides, full_weights: Floats, slack: float) -> "Adjustment":
        """`matches` are in the order of their pairs of sensors."""
        origin, offset, turn = matches.placed(changes_of(unknowns), unknowns[-1])
        axes, major_m, minor_m = whitening(matches, offset, slack)
        table = np.empty((len(matches), 10), complex)  # the nine slopes of each miss, and then the miss
        table[:, X:8:4], table[:, Y:8:4], table[:, YAW:8:4] = _SIGNS, 1j * _SIGNS, 1j * offset * _SIGNS
        table[:, BIAS:8:4] = -turn * matches.by_range * _SIGNS
        table[:, 8], table[:, 9] = (turn * matches.by_height) @ _SIGNS, (origin + offset) @ _SIGNS
        table[:, YAW:8:4] -= 0.5j * table[:, 9:]  # the axes turn too, or turning the whole site would seem to matter
        table *= axes[:, None]
        whitened = np.stack([table.real / major_m[:, None], table.imag / minor_m[:, None]], axis=1)
        misses = whitened[..., 9]
        weights = full_weights * agreement(misses[:, 0] ** 2 + misses[:, 1] ** 2)

        rows = (whitened * np.sqrt(weights)[:, None, None]).reshape(-1, 10)
        starts = np.flatnonzero(np.diff(matches.sensor, axis=0, prepend=-1).any(axis=1))
        blocks = np.array([rows[a:b].T @ rows[a:b] for a, b in pairwise([*(2 * starts).tolist(), len(rows)])])
        size = len(unknowns) + 1
        columns = np.column_stack([_columns(matches[starts], size - 2), np.full(len(starts), size - 1)])
        cells = columns[:, :, None] * size + columns[:, None]
        normal = np.bincount(cells.ravel(), blocks.ravel(), size**2).astype(float).reshape(size, size)
        return cls(
            matches, unknowns, misses, whitened[..., :9], full_weights, weights, normal[:-1, :-1], normal[:-1, -1]
        )

    def support(self, weights: Floats | None = None) -> Floats:
        """[sensor] how many independent matches agree, or the sum of other `weights` [match]."""
        each = np.repeat(self.weights if weights is None else weights, 2)
        return np.bincount(self.matches.sensor.ravel(), each, len(self.unknowns) // 4).astype(float)

    def solve(self, prior: Prior, start: Floats | None = None, free: Flags | None = None) -> Floats:
        """The best unknowns, by iteratively reweighted least squares. Those that are not `free` stay as at `start`."""
        unknowns = (self.unknowns if start is None else start).copy()
        rows = np.arange(len(unknowns)) if free is None else np.flatnonzero(free)
        information, mean = self.information[np.ix_(rows, rows)], np.append(prior.mean, 0)
        for _ in range(_REWEIGHTINGS):
            precision = prior.precision(unknowns)
            pull = precision * (unknowns - mean) + self.gradient + self.information @ (unknowns - self.unknowns)
            unknowns[rows] -= np.linalg.solve(information + np.diag(precision[rows]), pull[rows])
        return unknowns

    def misfit(self, unknowns: Floats) -> Floats:
        """[sensor] the mean square of what other `unknowns` would add to its misses, in standard deviations.

        A body's height and thickness are free to take up what they can, since they say nothing of the sensors.
        """
        step = unknowns - self.unknowns
        nuisance = np.zeros((2, len(step)))
        nuisance[0, BIAS::4], nuisance[1, -1] = BY_EYE[BIAS], _HEIGHT_M
        weighted = nuisance @ self.information
        step -= np.linalg.solve(weighted @ nuisance.T + np.eye(2), weighted @ step) @ nuisance
        added = np.einsum("mak,mk->ma", self.slopes, step[_columns(self.matches, len(step) - 1)])
        return self.support(self.weights * (added**2).sum(axis=1)) / (self.support() + 1e-9)

    def covariance(self, prior: Prior) -> Floats:
        return np.linalg.inv(self.information + np.diag(prior.precision()))


def adjust(matches: Strides, prior: Prior, start: Floats) -> Iterator[Adjustment | None]:
    """Gauss-Newton under a gate that closes step by step (graduated non-convexity).

    It yields None after each step, so that a caller can spread the work, and the result last.
    """
    matches = matches[np.lexsort(matches.sensor.T)]
    full_weights, unknowns = independence(matches), start
    for slack in _SLACKS:
        found = Adjustment.at(unknowns, matches, full_weights, slack)
        unknowns = found.solve(prior)
        yield None
    # A wide gate lets wrong matches pull, so it may lead away from a start that was right.
    kept = Adjustment.at(start, matches, full_weights, 0.0)
    if kept.weights.sum() > found.weights.sum():
        unknowns = kept.solve(prior)
    yield None
    yield Adjustment.at(unknowns, matches, full_weights, 0.0)


def _columns(matches: Strides, height: int) -> Integers:
    """[match, 9] the unknowns on which each depends."""
    own = (4 * matches.sensor[:, :, None] + np.arange(4)).reshape(-1, 8)
    return np.column_stack([own, np.full(len(matches), height)])
