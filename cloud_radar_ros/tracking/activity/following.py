"""What a track takes from its sightings: a hold on its place, how strong it is, and whether it breathes."""

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats
from cloud_radar_ros.estimation.climb import Beliefs
from cloud_radar_ros.estimation.fading import chance
from cloud_radar_ros.radar.geometry import LEFT, SPEED, STATE_SIZE
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.activity.sightings import Sightings
from cloud_radar_ros.tracking.environment import Environment
from cloud_radar_ros.tracking.forecast import Forecast
from cloud_radar_ros.tracking.slot import Slot
from cloud_radar_ros.tracking.tracks import Tracks, fading_rate

_GAINS = 0.01, 30.0


def is_calm(sightings: Sightings) -> Flags:
    """[track, frame] it only breathes there."""
    return (sightings.stir_mps < priors.CALM_MPS) & (sightings.ratio > 0)


def _heard(sightings: Sightings) -> Floats:
    """[track, frame] the chance that the stir in its rows is its own."""
    owned = ~np.isnan(sightings.stir_mps) & (sightings.ratio > 0) & sightings.telling
    return owned * np.where(is_calm(sightings), sightings.share, (2.5 * sightings.share - 1.25).clip(0, 1))


def _briskness(sightings: Sightings) -> Floats:
    """[track, frame] what a view's stir says on walking. A little may come from a hand, or from a passer-by's image."""
    return np.where(is_calm(sightings), 1, np.fmin(sightings.stir_mps / priors.PARKING_MPS, 1))


def holds_still(tracks: Tracks, sightings: Sightings) -> Flags:
    """[track] what stirs in some of its views is then a hand or a passer-by: a body that walks stirs in all."""
    heard = _heard(sightings) * _briskness(sightings)
    calm = (heard * is_calm(sightings)).sum(axis=1)
    slow = tracks.speed_mps < priors.PARKING_MPS + tracks.calm
    return (calm + tracks.calm > 0.3 * (heard.sum(axis=1) + 1)) & tracks.is_sighted & slow


def anchored(tracks: Tracks, forecast: Forecast, sightings: Sightings) -> Beliefs:
    """The forecast, drawn to the middle of each body's power. Where that only breathes, its radial speed is zero."""
    if not sightings.telling.any():
        return tracks.beliefs
    residual, information = np.zeros((2, *sightings.ratio.shape, 3))
    residual[..., ::LEFT], information[..., ::LEFT] = sightings.miss, sightings.telling[..., None] / sightings.variance
    residual[..., SPEED] = -forecast.measurements[..., SPEED]
    information[..., SPEED] = holds_still(tracks, sightings)[:, None] * sightings.telling / priors.STANDING_SPEED_MPS**2
    slopes = forecast.jacobian[:, :, :3].reshape(len(tracks), -1, STATE_SIZE)
    weighted = slopes.swapaxes(1, 2) * information.reshape(len(tracks), 1, -1)
    covariance = np.linalg.inv(np.linalg.inv(tracks.covariance) + weighted @ slopes)
    step = covariance @ weighted @ residual.reshape(len(tracks), -1, 1)
    return Beliefs(tracks.mean + step[..., 0], covariance, tracks.spread_weights)


def follow(tracks: Tracks, sightings: Sightings, slot: Slot, environment: Environment) -> Tracks:
    """Updates each track's level, its gains, and what proves it no machine."""
    viewed, interval_s = sightings.visibility > 0, float(slot.interval_s.min())
    farther_m = np.maximum(np.hypot(*(tracks.place - tracks.origin).T) - tracks.farthest_m, 0) * (tracks.unseen_s == 0)
    tracks = tracks.changed(farthest_m=tracks.farthest_m + farther_m)
    if not viewed.any():
        return tracks
    level = np.where(np.isnan(tracks.level), _first_level(sightings), tracks.level)
    relative = sightings.found / np.exp(level + tracks.hush)[:, None]
    free = chance(sightings.ratio + np.log((sightings.visibility + 1e-9) / (1 - sightings.visibility)))
    weight = free * sightings.contrast**2 * ~tracks.resting[:, None]
    surprise = (weight * (np.minimum(relative, 4) - 1)).sum(axis=1) / np.maximum(weight.sum(axis=1), 1)
    step = np.log1p(fading_rate(interval_s, priors.LEVEL_TIME_S, tracks.updates) * np.maximum(surprise, -0.8))
    # Breathing may show far less than walking does, so the level is kept for the next walk.
    still = (tracks.speed_mps < priors.PARKING_MPS) & ~tracks.is_rigid
    clear = (sightings.clarity > priors.NEWS) * sightings.visibility
    enough = clear.sum(axis=1) > np.minimum(0.45 * sightings.visibility.sum(axis=1), 1)
    enough |= (clear * (sightings.stir_mps < priors.CALM_MPS)).any(axis=1) & tracks.has_travelled & (tracks.calm > 0.3)
    surprise = (clear * np.log(np.maximum(relative, 1e-3))).sum(axis=1) / np.maximum(clear.sum(axis=1), 1e-9)
    hush = tracks.hush + enough * -np.expm1(-interval_s / priors.HUSH_TIME_S) * (surprise + 0.4)
    hush = np.where(still, hush.clip(priors.DEEPEST_HUSH, 0), 0)
    step[still & tracks.has_travelled | (hush < -0.5)] = 0

    gain = tracks.gain.copy()
    rate = -np.expm1(-slot.interval_s / priors.GAIN_TIME_S) * viewed
    known = gain[:, slot.sensors]
    gain[:, slot.sensors] = (known + rate * (np.minimum(relative, 10 * known + 1) - known)).clip(*_GAINS)

    owned = _heard(sightings)
    weight = owned * _briskness(sightings)
    change = (weight * (is_calm(sightings) - tracks.calm[:, None])).sum(axis=1) / np.maximum(weight.sum(axis=1), 1)
    calm, heard = tracks.calm + -np.expm1(-interval_s / priors.CALM_TIME_S) * change, owned > 0.5
    stirred = (heard & ~is_calm(sightings)).any(axis=1)
    still_s = np.where(stirred, 0, tracks.still_s + interval_s * heard.any(axis=1))
    gain[tracks.resting] = 1
    in_view = np.asarray((sightings.contrast > 0).any(axis=1))
    tracks = tracks.changed(
        in_view,
        level=level + step,
        hush=hush,
        gain=gain,
        is_sighted=sightings.telling.any(axis=1),
        calm=calm,
        still_s=still_s,
        dwell_s=np.maximum(tracks.dwell_s + interval_s * tracks.is_sighted - np.minimum(farther_m / priors.CALM_MPS, interval_s), 0),
        has_breathed=tracks.has_breathed | (still_s > priors.STILL_S),
    )
    walking = (tracks.limbs > -priors.RIGID) & tracks.has_travelled & tracks.is_sighted & (weight.sum(axis=1) > 1)
    environment.learn_person_level(tracks.level[walking], interval_s)
    return tracks


def _first_level(sightings: Sightings) -> Floats:
    """[track] from the two views in which it is strongest, of those that would show the strongest."""
    found = np.sort(sightings.found * (sightings.contrast > 0), axis=1)[:, -2:]
    return np.log(np.maximum(found.mean(axis=1), 1.0))
