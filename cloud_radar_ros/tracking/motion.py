"""How bodies move: interacting multiple models (Blom and Bar-Shalom, 1988) of standing, going straight and turning."""

from functools import lru_cache
from math import exp

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats
from cloud_radar_ros.estimation.climb import Beliefs
from cloud_radar_ros.estimation.mixture import Gaussians, merge, share_update
from cloud_radar_ros.radar.geometry import HEIGHT, STATE_SIZE
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.tracks import STANDING, STRAIGHT, TURNING, Tracks

_SAME_MODE = np.eye(3)
_SHIFT = np.multiply.outer(np.square(priors.SHIFT_M), np.diag([1.0, 1, 0, 0, 0]))  # [mode, state, state] in a second
_LEAST_CHANCE = 1e-9  # no mode is ever ruled out


def predict(tracks: Tracks, time_s: float, elapsed_s: float, acceleration_mps2: float) -> Tracks:
    """Mixes the modes, and carries each forward to `time_s`. A resting body stays as it is."""
    flow = tracks.mode_chance[:, None] * _switching(tracks, time_s, abs(elapsed_s))  # [track, to, from]
    chance = flow.sum(axis=2)
    mean, covariance = merge(flow / chance[..., None], tracks.modes)
    transition, noise = mode_models(round(elapsed_s, 9), acceleration_mps2)
    mean = (transition @ mean[..., None])[..., 0]
    covariance = transition @ covariance @ transition.swapaxes(1, 2) + noise
    shift = np.multiply.outer(tracks.proven_person, _SHIFT)
    # Views that disagree free the height, though never beyond its prior.
    drift_m = priors.HEIGHT_DRIFT_M + 2 * np.minimum(tracks.spread[:, :1], priors.TORSO_M)
    shift[..., HEIGHT, HEIGHT] = drift_m**2 * np.maximum(1 - covariance[..., HEIGHT, HEIGHT] / priors.HEIGHT_M**2, 0)
    covariance += abs(elapsed_s) * shift
    return _with_modes(tracks, ~tracks.resting, chance, mean, covariance)


def correct(tracks: Tracks, posterior: Beliefs, rows: Flags, assumed_height_m: Floats) -> Tracks:
    """Gives each mode the information that the joint estimate has added to the prior of all modes together.

    `assumed_height_m` [track] is NaN where views show the height.
    """
    prior = Gaussians(tracks.mean, tracks.covariance)
    modes, fit = share_update(prior, Gaussians(posterior.mean, posterior.covariance), tracks.modes)
    chance = tracks.mode_chance * np.exp(fit - fit.max(axis=1, keepdims=True)) + _LEAST_CHANCE
    if not np.isnan(assumed_height_m).all():
        modes = _considering_height(tracks.modes, modes, assumed_height_m[:, None])
    return _with_modes(tracks, rows, chance / chance.sum(axis=1, keepdims=True), *modes)


def _considering_height(before: Gaussians, after: Gaussians, assumed_m: Floats) -> Gaussians:
    """Where no view shows the height, linearising would invent it. So it is only considered (Schmidt, 1966).

    One that was never known goes to `assumed_m`, in steps short enough to be straight.
    """
    hidden, height_m = ~np.isnan(assumed_m), before.mean[..., HEIGHT]
    along = after.covariance[..., HEIGHT] / after.covariance[..., HEIGHT, HEIGHT, None] * hidden[..., None]
    unknown = hidden & (before.covariance[..., HEIGHT, HEIGHT] > priors.HEIGHT_M**2 / 2)
    height_m = np.where(unknown, height_m + (assumed_m - height_m) / 4, height_m)
    learned = (before.covariance - after.covariance)[..., HEIGHT, HEIGHT, None, None]
    mean = after.mean + along * (height_m - after.mean[..., HEIGHT])[..., None]
    return Gaussians(mean, after.covariance + learned * along[..., :, None] * along[..., None, :])


def stopped(tracks: Tracks, rows: Flags) -> Tracks:
    """These `rows` standing where they were last seen."""
    mean, covariance = tracks.seen_state * [1, 1, 0, 0, 1], np.zeros_like(tracks.covariance)
    covariance += np.diag([priors.RESTING_M] * 2 + [priors.RESTING_MPS] * 2 + [0]) ** 2
    covariance[:, HEIGHT, HEIGHT] = tracks.covariance[:, HEIGHT, HEIGHT]
    chance = np.zeros_like(tracks.mode_chance) + _LEAST_CHANCE
    chance[:, [STANDING, TURNING]] = 0.5
    return _with_modes(tracks, rows, chance, mean[:, None].repeat(3, axis=1), covariance[:, None].repeat(3, axis=1))


def _with_modes(tracks: Tracks, rows: Flags, chance: Floats, mean: Floats, covariance: Floats) -> Tracks:
    whole_mean, whole_covariance = merge(chance[:, None], Gaussians(mean, covariance))
    modes = {"mode_chance": chance, "mode_mean": mean, "mode_covariance": covariance}
    return tracks.changed(rows, mean=whole_mean[:, 0], covariance=whole_covariance[:, 0], **modes)


def _switching(tracks: Tracks, time_s: float, elapsed_s: float) -> Floats:
    """[track, to, from] the chance of each change of mode. Only a slow body can stop."""
    rates = np.zeros((len(tracks), 3, 3))
    slowness = np.exp(-2 * (tracks.speed_mps / tracks.by_kind(priors.STOPPING_SPEED_MPS)) ** 2)
    rates[:, STANDING, STRAIGHT] = rates[:, STANDING, TURNING] = priors.STOPS_PER_S * slowness
    rates[:, TURNING, STANDING] = priors.STARTS_PER_S
    rates[:, TURNING, STRAIGHT] = tracks.by_kind(priors.TURNS_PER_S)
    rates[:, STRAIGHT, TURNING] = 1 / priors.TURN_LASTS_S
    weights = _SAME_MODE + rates * elapsed_s
    if (young := time_s - tracks.born_s <= priors.SETTLING_S).any():
        weights[:, TURNING, STRAIGHT] += 10 * tracks.proven_person**2 * young
    return weights / weights.sum(axis=1, keepdims=True)


@lru_cache(maxsize=64)
def mode_models(elapsed_s: float, acceleration_mps2: float) -> tuple[Floats, Floats]:
    """Transition and process noise [mode, state, state]. Moving modes have a nearly constant velocity."""
    span_s, density = abs(elapsed_s), priors.ACCELERATION_LASTS_S * acceleration_mps2**2
    cross = elapsed_s * span_s / 2
    moving, push = np.array([[1, elapsed_s], [0, 1]]), np.array([[span_s**3 / 3, cross], [cross, span_s]])
    kept = exp(-span_s / priors.STANDING_TIME_S)
    standing = np.array([[1, np.sign(elapsed_s) * priors.STANDING_TIME_S * (1 - kept)], [0, kept]])
    sway = priors.STANDING_SPEED_MPS**2 * np.diag([priors.STANDING_TIME_S * span_s, 1 - kept**2])
    axes = np.array([[standing, moving, moving], [sway, density * push, priors.TURNING_NOISE * density * push]])
    models = np.zeros((2, 3, STATE_SIZE, STATE_SIZE))
    models[..., 0:4:2, 0:4:2] = models[..., 1:4:2, 1:4:2] = axes
    models[0, :, HEIGHT, HEIGHT] = 1
    return models[0], models[1]
