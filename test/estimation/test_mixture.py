"""Mixtures against their raw moments, and against a Kalman filter for each mode."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from cloud_radar_ros.estimation.mixture import Gaussians, merge, share_update

pytestmark = pytest.mark.usefixtures("each_implementation")


def some_modes(rng, targets=2, modes=3):
    roots = rng.normal(size=(targets, modes, 5, 5))
    return Gaussians(rng.normal(size=(targets, modes, 5)), roots @ roots.swapaxes(2, 3) + 0.1 * np.eye(5))


def test_merging_keeps_the_first_two_moments():
    rng = np.random.default_rng(0)
    weights, modes = rng.dirichlet(np.ones(3), (2, 4)), some_modes(rng)
    merged = merge(weights, modes)
    for target, mixture in np.ndindex(2, 4):
        first, second = np.zeros(5), np.zeros((5, 5))
        for weight, mean, covariance in zip(weights[target, mixture], *(each[target] for each in modes), strict=True):
            first += weight * mean
            second += weight * (covariance + np.outer(mean, mean))
        assert merged.mean[target, mixture] == pytest.approx(first)
        assert merged.covariance[target, mixture] == pytest.approx(second - np.outer(first, first))


def kalman(mean, covariance, slopes, measured):
    """The posterior and the log-likelihood, for noise of unit variance."""
    innovation = slopes @ covariance @ slopes.T + np.eye(len(slopes))
    gain, miss = covariance @ slopes.T @ np.linalg.inv(innovation), measured - slopes @ mean
    return mean + gain @ miss, covariance - gain @ slopes @ covariance, multivariate_normal(cov=innovation).logpdf(miss)


@pytest.mark.parametrize("measured_values", [1, 3, 8])
def test_sharing_an_update_is_a_kalman_update_of_each_mode(measured_values):
    rng = np.random.default_rng(measured_values)
    modes, seen = some_modes(rng, targets=1), (rng.normal(size=(measured_values, 5)), rng.normal(size=measured_values))
    prior = Gaussians(*(each[:, 0] for each in merge(np.array([[[0.2, 0.5, 0.3]]]), modes)))
    mean, covariance, _ = kalman(prior.mean[0], prior.covariance[0], *seen)
    updated, fit = share_update(prior, Gaussians(mean[None], covariance[None]), modes)

    plain = [kalman(modes.mean[0, mode], modes.covariance[0, mode], *seen) for mode in range(3)]
    means, covariances, fits = map(np.array, zip(*plain, strict=True))
    assert updated.mean[0] == pytest.approx(means)
    assert updated.covariance[0] == pytest.approx(covariances)
    assert fit[0] - fit[0, 0] == pytest.approx(fits - fits[0])
