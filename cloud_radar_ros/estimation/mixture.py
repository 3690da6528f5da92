"""Beliefs that are mixtures of Gaussians, one for each mode of motion."""

from typing import NamedTuple

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.radar import kernels
from cloud_radar_ros.radar.geometry import STATE_SIZE


class Gaussians(NamedTuple):
    """`mean` [..., state] and `covariance` [..., state, state]."""

    mean: Floats
    covariance: Floats


def merge(weights: Floats, modes: Gaussians) -> Gaussians:
    """The moments [target, mixture] of `modes` [target, mode] under `weights` [target, mixture, mode]."""
    if not kernels.compiled:
        return _merge(weights, modes)
    targets, mixtures, count = weights.shape
    merged = Gaussians(np.empty((targets, mixtures, STATE_SIZE)), np.empty((targets, mixtures, STATE_SIZE, STATE_SIZE)))
    kernels.compiled.merge(*map(np.ascontiguousarray, (weights, *modes)), *merged, mixtures, count)
    return merged


def share_update(prior: Gaussians, posterior: Gaussians, modes: Gaussians) -> tuple[Gaussians, Floats]:
    """Gives `modes` [target, mode] the information that has led from `prior` to `posterior` [target].

    Returns them with their log-likelihoods [target, mode], but for a constant of each target.
    """
    if not kernels.compiled:
        return _share_update(prior, posterior, modes)
    updated, fit = Gaussians(modes.mean.copy(), modes.covariance.copy()), np.empty(modes.mean.shape[:2])
    kernels.compiled.share_update(*map(np.ascontiguousarray, (*prior, *posterior)), *updated, fit, modes.mean.shape[1])
    return updated, fit


def _merge(weights: Floats, modes: Gaussians) -> Gaussians:
    mean = weights @ modes.mean
    apart = modes.mean[:, None] - mean[:, :, None]
    between = (weights[..., None] * apart).swapaxes(2, 3) @ apart
    return Gaussians(mean, between + np.einsum("txm,tmij->txij", weights, modes.covariance))


def _share_update(prior: Gaussians, posterior: Gaussians, modes: Gaussians) -> tuple[Gaussians, Floats]:
    precision = np.linalg.inv(posterior.covariance)
    information = (precision - np.linalg.inv(prior.covariance))[:, None]
    pull = (precision @ (posterior.mean - prior.mean)[..., None])[:, None]  # the gradient at the prior's mean
    offset = (modes.mean - prior.mean[:, None])[..., None]
    own_pull = pull - information @ offset
    shrinkage = np.eye(STATE_SIZE) + modes.covariance @ information
    covariance = np.linalg.solve(shrinkage, modes.covariance)
    step = covariance @ own_pull
    fit = ((pull + own_pull) * offset + own_pull * step).sum(axis=(2, 3)) - np.linalg.slogdet(shrinkage)[1]
    return Gaussians(modes.mean + step[..., 0], (covariance + covariance.swapaxes(2, 3)) / 2), fit / 2
