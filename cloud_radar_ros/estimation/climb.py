"""The joint estimate: one place, height and velocity for each target, from the windows of all sensors at once.

Fisher scoring climbs the sum of the views' log-likelihoods and the log of the prior. Real targets are not points,
so each view may lie off the target's centre by a *spread*, which is chosen from a grid by its evidence. With no
spread and a flat prior, the result is the maximum-likelihood estimate. docs/estimator.md has the equations.
"""

from dataclasses import dataclass

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats, Integers
from cloud_radar_ros.estimation.fading import energy_ratio, unblocked_weight
from cloud_radar_ros.estimation.likelihood import Fit, WindowLikelihood
from cloud_radar_ros.estimation.update import Linearised, update
from cloud_radar_ros.estimation.window_model import Rows
from cloud_radar_ros.radar.geometry import HEIGHT, LEFT, RANGE, Viewpoints

_MOST_STEPS = 8
_LONGEST_STEP = 0.4  # in bins; the likelihood is concave only within its main lobe
BODY_SHARE = 0.02  # from this share of unexplained energy on, an echo is not a point's
_SETTLED = 0.05  # the squared error that a step may leave, in standard deviations
_CURVATURE_NOISE = 1.5  # noise changes the curvature by the root of this over an echo's energy
_CREDIBLE_ENERGY = 16.0  # with less in all its windows, a target is noise or rests on its prior, so one step will do
_SEARCH_COST = 2.0  # what a few steps may gain from noise alone
_STRAIGHT = 0.002  # of its range: over so short a way, a target's measurements change linearly


@dataclass(frozen=True)
class Beliefs:
    """Gaussians over targets' states: mean [target, state], covariance, and log-weights [target, spread]."""

    mean: Floats
    covariance: Floats
    spread_weights: Floats


@dataclass(frozen=True)
class Views:
    """Each target in each frame that says something of it.

    Attributes:
        target: [view] row of the beliefs, in rising order.
        measurements: [view, coordinate] of the matching report, or else as predicted.
        information: [view, coordinate] of that report, or next to none.
        offset_variance: [view, coordinate] of what the view shows about the target's centre, beyond any spread.
        windowed: [view] which of them `likelihood` holds, in order.
        snr: [view] that is expected over the whole cube, unless the view is blocked.
        visibility: [view] the chance that it is not. A window counts by that chance, given what it holds.
        trust: [view] the chance that its report is no noise.
        forecast_variance: [view, coordinate] from the prior alone.
    """

    target: Integers
    viewpoints: Viewpoints
    measurements: Floats
    information: Floats
    offset_variance: Floats
    windowed: Flags
    likelihood: WindowLikelihood | None
    snr: Floats
    visibility: Floats
    trust: Floats
    forecast_variance: Floats


@dataclass(frozen=True)
class Estimate:
    """The posterior, each view's measurement, residual and information [view, coordinate], and the windows' fit."""

    beliefs: Beliefs
    measurements: Floats
    residuals: Floats
    information: Floats
    fit: Fit | None


def estimate_jointly(prior: Beliefs, views: Views, placed: Flags | None = None) -> Estimate:
    """Start from the reports, then let each window replace its report. A target that has settled costs no more.

    One that is already `placed` [target] to within its own size takes a single step.
    """
    climb = _Climb(prior, views)
    climbing = climb.step(np.ones(len(views.target), bool))
    climbing = climb.all_views_of(climbing | views.windowed)
    for _ in range(_MOST_STEPS):
        if not climbing.any():
            break
        climb.refit(climbing)
        climbing = climb.all_views_of(climb.step(climbing)) & climb.credible()
        if placed is not None:
            climbing &= ~placed[views.target]
    climb.centre_bodies()
    return Estimate(climb.posterior, climb.measurements, climb.residuals, climb.information, climb.fit)


class _Climb:
    """The estimate so far. Each view stands for a Gaussian about its peak. Flags [view] choose all of a target's."""

    def __init__(self, prior: Beliefs, views: Views) -> None:
        self._prior, self._precision, self._views = prior, np.linalg.inv(prior.covariance), views
        self.posterior = Beliefs(prior.mean.copy(), prior.covariance.copy(), prior.spread_weights.copy())
        self.measurements, self._peaks = views.measurements.copy(), views.measurements.copy()
        self.information = views.information.copy()
        self.residuals = np.zeros_like(self.measurements)
        self.fit: Fit | None = None
        self._step_error = np.zeros(len(self.measurements))  # [view] the share of a step's square that may be wrong
        self._trust = views.trust.copy()
        self._bin = np.minimum(views.viewpoints.resolution, 1.0)

    def all_views_of(self, chosen: Flags) -> Flags:
        return np.bincount(self._views.target, chosen)[self._views.target] > 0

    def credible(self) -> Flags:
        """[view] of a target that has a report in place of a window, or enough energy in its windows."""
        target, energy = self._views.target, np.full(len(self.measurements), np.inf)
        if self.fit:
            energy[self._views.windowed] = self.fit.energy
        return np.bincount(target, energy)[target] > _CREDIBLE_ENERGY

    def refit(self, chosen: Flags) -> None:
        """Puts the peak of each chosen window where one Newton step from its measurement leads."""
        views, rows = self._views, _rows(chosen & self._views.windowed)
        if not (views.likelihood and len(self.measurements[rows])):
            return
        among_windows = _rows(chosen[views.windowed])
        fit = views.likelihood.fit(self.measurements[rows], among_windows)
        if self.fit is None:  # the first round fits all windows
            self.fit = fit
        else:
            for whole, part in zip(self.fit, fit, strict=True):
                whole[among_windows] = part
        leap = (fit.gradient / (fit.information * self._bin[rows])).clip(-_LONGEST_STEP, _LONGEST_STEP)
        self._peaks[rows] = self.measurements[rows] + leap * self._bin[rows]
        expected = views.snr[rows] * fit.gain / fit.clutter
        ratio = energy_ratio(fit.energy / fit.clutter, expected, _SEARCH_COST)
        self._trust[rows] = unblocked = unblocked_weight(views.visibility[rows], ratio, expected)
        self.information[rows] = fit.information * (unblocked / fit.misfit)[:, None]
        bending = np.pi**2 / 3 * (leap[:, : LEFT + 1] ** 2).sum(axis=1)  # of the main lobe, over the leap
        self._step_error[rows] = np.minimum(_CURVATURE_NOISE * fit.misfit / (fit.energy + 1) + bending**2, 1)

    def step(self, chosen: Flags) -> Flags:
        """One Gauss-Newton step. Returns the views that it leaves unsettled."""
        unsettled, rows, prior, posterior = np.zeros(len(chosen), bool), _rows(chosen), self._prior, self.posterior
        if not len(target := self._views.target[rows]):
            return unsettled
        bounds = np.concatenate([[True], target[1:] != target[:-1], [True]]).nonzero()[0]
        targets, states = target[bounds[:-1]], posterior.mean[target]
        expected, jacobian = self._views.viewpoints[rows].observe(states)
        peaks, information = self._peaks[rows], self.information[rows]
        residual = peaks - expected - (jacobian @ (prior.mean[target] - states)[..., None])[..., 0]
        # A view that may be noise takes only its share of the prior's variance away, however precise it is.
        of_noise = (1 / self._trust[rows, None] - 1) * self._views.forecast_variance[rows]
        kept = 1 / (1 + information * (self._views.offset_variance[rows] + of_noise))
        linearised = Linearised(bounds, jacobian, residual, information * kept)
        found = update(self._precision[targets], prior.spread_weights[targets], linearised)

        posterior.mean[targets], posterior.covariance[targets] = prior.mean[targets] + found.step, found.covariance
        posterior.spread_weights[targets], self.residuals[rows] = found.spread_weights, found.residual
        measurements = peaks - found.noise * kept
        moved = posterior.mean[target] - states
        error = ((measurements - self.measurements[rows]) ** 2 * information).max(axis=1) * self._step_error[rows]
        moved_m = np.hypot(np.hypot(moved[:, 0], moved[:, 1]), moved[:, HEIGHT])
        unsettled[rows] = (error > _SETTLED) | (moved_m > _STRAIGHT * expected[:, RANGE])
        self.measurements[rows] = measurements
        return unsettled

    def centre_bodies(self) -> None:
        """A peak follows a body's loudest part. Its centre is where its power is, on average."""
        views = self._views
        if not (self.fit and views.likelihood):
            return
        if not len(bodies := np.flatnonzero(self.fit.unexplained_share > BODY_SHARE)):
            return
        measurements, rows = self.measurements.copy(), np.flatnonzero(views.windowed)[bodies]
        share = np.minimum(self.fit.unexplained_share[bodies] / BODY_SHARE - 1, 1)
        centroid = views.likelihood.model.centroid(measurements[rows], bodies)
        self._peaks[rows, RANGE] += share * (centroid - self._peaks[rows, RANGE])
        self.step(self.all_views_of(np.bincount(rows, minlength=len(measurements)) > 0))
        self.measurements = measurements  # the fit still holds there


def _rows(chosen: Flags) -> Rows:
    """A slice where possible, since it copies nothing."""
    return slice(None) if chosen.all() else np.flatnonzero(chosen)
