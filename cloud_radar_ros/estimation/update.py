"""One linear update of targets' states, under every spread of a grid, of which the likeliest is kept."""

from itertools import product
from typing import NamedTuple

import numpy as np

from cloud_radar_ros.arrays import Floats, Integers
from cloud_radar_ros.radar import kernels
from cloud_radar_ros.radar.geometry import FLOOR, HEIGHT, SPEED, STATE_SIZE

SPREADS = np.array(list(product([0.0, 0.006, 0.02, 0.05, 0.09, 0.16], [0.0, 0.03, 0.1, 0.3])))
"""[spread, (m, m/s)] standard deviations of a view about the target's centre, along the floor and in speed."""

_TALLNESS = 2.0  # upright bodies spread so much further in height
_OF_COORDINATE = np.array([0, 1, 0, 0])  # which spread each coordinate has
_SPREAD_SQUARES = SPREADS.take(_OF_COORDINATE, axis=1) ** 2
_COLUMNS = STATE_SIZE + 1
_RIDGE = 1 + 1e-13 * np.eye(_COLUMNS)  # keeps the normal equations positive definite, whatever the rounding
_SHAPE = np.zeros(STATE_SIZE)
_SHAPE[FLOOR], _SHAPE[HEIGHT] = 1, _TALLNESS**2


class Linearised(NamedTuple):
    """Views, sorted by target. Their residuals are from the measurements that the prior's mean would have.

    Attributes:
        bounds: [target + 1] where each target's views begin and end. Each has at least one.
        jacobian: [view, coordinate, state]. The others are [view, coordinate].
    """

    bounds: Integers
    jacobian: Floats
    residual: Floats
    information: Floats


class Update(NamedTuple):
    """Each target's step from the prior's mean, covariance and log-weights [target, spread].

    Attributes:
        residual: [view, coordinate] what the step leaves.
        noise: [view, coordinate] the part of that which the spread does not explain.
    """

    step: Floats
    covariance: Floats
    spread_weights: Floats
    residual: Floats
    noise: Floats


def spread_variance(spread: Floats, jacobian: Floats) -> Floats:
    """[..., coordinate] from spreads [..., (m, m/s)] and the views' Jacobians [..., coordinate, state]."""
    return spread.take(_OF_COORDINATE, axis=-1) ** 2 * _per_spread(jacobian)


def update(precision: Floats, spread_weights: Floats, views: Linearised) -> Update:
    """From the prior's precision [target, state, state] and log-weights [target, spread]."""
    columns = np.concatenate([views.jacobian, views.residual[..., None]], axis=2)
    if not kernels.compiled:
        return _update(precision, spread_weights, columns, views)
    table = np.concatenate([columns.reshape(-1, 4 * _COLUMNS), views.information, _per_spread(views.jacobian)], axis=1)
    corrections, misses = np.empty((len(precision), _COLUMNS, STATE_SIZE)), np.empty((len(table), 2, 4))
    bounds, precision, weights = views.bounds.astype(np.int64), np.ascontiguousarray(precision), spread_weights.copy()
    kernels.compiled.update(table, bounds, precision, _SPREAD_SQUARES, weights, corrections, misses)
    return Update(corrections[:, 0], corrections[:, 1:], weights, misses[:, 0], misses[:, 1])


def _update(precision: Floats, spread_weights: Floats, columns: Floats, views: Linearised) -> Update:
    """Per view and spread, the weighted products of `columns`, [Jacobian, residual], hold the normal equations."""
    targets, information = np.arange(len(precision)), views.information[:, None]
    inflation = 1 + _SPREAD_SQUARES * _per_spread(views.jacobian)[:, None] * information  # [view, spread, coordinate]
    products = (information / inflation) @ (columns[..., :, None] * columns[..., None, :]).reshape(-1, 4, _COLUMNS**2)
    products[..., -1] += np.log(inflation).sum(axis=2) + 1
    sums = np.add.reduceat(products, views.bounds[:-1]).reshape(len(targets), -1, _COLUMNS, _COLUMNS)
    sums[..., :-1, :-1] += precision[:, None]
    # The Cholesky factor's diagonal holds the determinant, and at its end what the best step leaves.
    pivots = np.linalg.cholesky(sums * _RIDGE).diagonal(axis1=2, axis2=3)
    weights = spread_weights - pivots[..., -1] ** 2 / 2 - np.log(pivots[..., :-1].prod(axis=2))
    best, target = weights.argmax(axis=1), np.repeat(targets, np.diff(views.bounds))
    covariance = np.linalg.inv(sums[targets, best, :-1, :-1])
    step = (covariance @ sums[targets, best, :-1, -1:])[..., 0]
    residual = views.residual - (views.jacobian @ step[target, :, None])[..., 0]
    noise = residual / inflation[np.arange(len(target)), best[target]]
    return Update(step, covariance, weights - weights[targets, best, None], residual, noise)


def _per_spread(jacobian: Floats) -> Floats:
    """[..., coordinate] variance for a spread of one."""
    variance = jacobian**2 @ _SHAPE
    variance[..., SPEED] = 1
    return variance
