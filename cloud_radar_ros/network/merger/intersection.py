"""Carries the cells' estimates to one instant, and merges those of one body."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.wire.messages import Target

_LEAST_VARIANCE = 1e-12  # keeps a covariance invertible


def carried(targets: Sequence[Target], elapsed_s: float, acceleration_mps2: float) -> list[Target]:
    """The same, so much later or earlier, at constant velocity. Those at rest stay as they are."""
    if not (elapsed_s and targets):
        return list(targets)
    states, covariances = _arrays(targets)
    transition = np.eye(6) + elapsed_s * np.eye(6, k=3)
    push = acceleration_mps2 * np.kron([[elapsed_s**2 / 2], [elapsed_s]], np.eye(3, 2))  # [state, along x and y]
    states, covariances = states @ transition.T, transition @ covariances @ transition.T + push @ push.T
    return [
        target if target.stationary else _with(target, state, covariance)
        for target, state, covariance in zip(targets, states, covariances, strict=True)
    ]


def intersect(targets: Sequence[Target], trust: Sequence[float]) -> Target:
    """Covariance intersection of several cells' estimates of one body.

    The cells share the body's own motion and the error of where its middle is, to a degree that nobody knows. A convex
    sum of their information is consistent whatever that degree: two equal estimates give one that is no surer.
    Weights go by precision on the floor and by `trust`. Where the estimates lie further apart than they claim, as
    when cells are surveyed differently, the spread between them is added.
    """
    if len(targets) == 1:
        return targets[0]
    states, covariances = _arrays(targets)
    covariances += _LEAST_VARIANCE * np.eye(6)
    weights = np.asarray(trust) / (covariances[:, 0, 0] + covariances[:, 1, 1])
    weights /= weights.sum()
    information = weights[:, None, None] * np.linalg.inv(covariances)
    covariance = np.linalg.inv(information.sum(axis=0))
    state = covariance @ np.einsum("cij,cj->i", information, states)
    state = state.clip(states.min(axis=0), states.max(axis=0))  # correlations that are wrong must not throw it out
    apart = states - state
    covariance += np.einsum("c,ci,cj->ij", weights, apart, apart)

    # A cell that has only just met the body may not know yet what it is.
    best = max(range(len(targets)), key=lambda index: (targets[index].kind != "unknown", weights[index]))
    sensors = tuple(chain.from_iterable(target.sensors for target in targets))
    return replace(_with(targets[best], state, (covariance + covariance.T) / 2), sensors=sensors)


def _arrays(targets: Sequence[Target]) -> tuple[Floats, Floats]:
    """[target, state] and [target, state, state]."""
    states = np.array([(*target.position, *target.velocity) for target in targets], float)
    return states, np.array([target.covariance for target in targets], float).reshape(-1, 6, 6)


def _with(target: Target, state: Floats, covariance: Floats) -> Target:
    x, y, z, vx, vy, vz = state.tolist()
    return replace(target, position=(x, y, z), velocity=(vx, vy, vz), covariance=tuple(covariance.ravel().tolist()))
