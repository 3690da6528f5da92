"""What a track takes from its sightings: a hold on its place, how strong it is, and whether it breathes."""

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats
from cloud_radar_ros.estimation.climb import Beliefs
from cloud_radar_ros.estimation.fading import chance
from cloud_radar_ros.radar.geometry import LEFT, SPEED, STATE_SIZE, UP, VELOCITY
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.activity.sightings import Sightings
from cloud_radar_ros.tracking.environment import Environment
from cloud_radar_ros.tracking.forecast import Forecast
from cloud_radar_ros.tracking.slot import Slot
from cloud_radar_ros.tracking.tracks import Tracks, fading_rate, pairwise_distance

_GAINS = 0.01, 30.0
_SURPRISES = 0.2, 4.0  # the most that one slot's power counts, either way
_LOG_BIAS = 0.4  # the mean of the log of a fading power lies so far below the log of its mean
_HUSHED = -0.5
_YOUNG = 5  # slots in which its progress is still its velocity
_BRISK_MPS = 1.5 * priors.WALKING_SPEED_MPS
_STRAIGHT, _PASSING_M = 0.8, 3.0
_ALONE = 0.94  # of the power in a view
_CARRIED = 0.5  # of its free views
_STIRRED, _STIR_COST = 0.2, 3.0  # a share of its views, and how much stillness a moment of that undoes
_OWN = 0.85  # from this vote on, one view of a step is enough


def holds_still(tracks: Tracks, sightings: Sightings) -> Flags:
    """[track] what stirs in some of its views is then a hand or a passer-by: a body that walks stirs in all."""
    calm, votes = (sightings.vote * sightings.calm).sum(axis=1) + tracks.calm, sightings.vote.sum(axis=1) + 1
    slow = tracks.speed_mps < priors.PARKING_MPS + tracks.calm
    steps = (sightings.vote * sightings.contrast * (sightings.stir_mps > priors.SLOWEST_WALK_MPS)).max(axis=1) > _OWN
    clearly = (sightings.contrast > _OWN) & (sightings.ratio > priors.SEEN) & (sightings.stir_mps < priors.STIRRING_MPS)
    stays = clearly.any(axis=1) & (tracks.calm > priors.CALM_SHARE) & (tracks.speed_mps < priors.PARKING_MPS)
    return (stays | (calm > priors.CALM_SHARE * votes)) & slow & ~steps & tracks.is_sighted


def anchored(tracks: Tracks, forecast: Forecast, sightings: Sightings) -> Beliefs:
    """The forecast, drawn to the middle of each body's power. One that holds still has no radial speeds."""
    if not sightings.telling.any():
        return tracks.beliefs
    residual, information = np.zeros((2, *sightings.ratio.shape, UP))
    residual[..., ::LEFT], information[..., ::LEFT] = sightings.miss, sightings.information
    residual[..., SPEED] = -forecast.measurements[..., SPEED]
    # One that is hidden is taken to stay. One that shows, but not as calm, is free to follow its power.
    still = np.maximum((sightings.heard * sightings.calm).sum(axis=1), 1 - sightings.contrast.max(axis=1) ** 4)
    still = holds_still(tracks, sightings) * np.minimum(still, 1)
    information[..., SPEED] = still[:, None] * sightings.telling / priors.STANDING_SPEED_MPS**2
    slopes = forecast.jacobian[:, :, :UP].reshape(len(tracks), -1, STATE_SIZE)
    weighted = slopes.swapaxes(1, 2) * information.reshape(len(tracks), 1, -1)
    covariance = np.linalg.inv(np.linalg.inv(tracks.covariance) + weighted @ slopes)
    step = covariance @ weighted @ residual.reshape(len(tracks), -1, 1)
    return Beliefs(tracks.mean + step[..., 0], covariance, tracks.spread_weights)


def follow(tracks: Tracks, sightings: Sightings, slot: Slot, environment: Environment) -> Tracks:
    """Updates how strong each track is, and what proves it no machine."""
    farther_m = _travel_m(tracks, sightings, slot.elapsed_s)
    dwelt_s = np.maximum(slot.elapsed_s - np.maximum(farther_m, 0) / priors.CALM_MPS, 0) * _dwells(tracks, sightings)
    sighted_s = np.where(sightings.telling.any(axis=1), slot.time_s, tracks.sighted_s)
    tracks = tracks.changed(
        travelled_m=tracks.travelled_m + farther_m,
        dwell_s=tracks.dwell_s + dwelt_s,
        sighted_s=sighted_s,
        is_sighted=(np.abs(slot.time_s - sighted_s) < priors.SILENT_S) & tracks.is_body,
    )
    if not (sightings.visibility.any() or tracks.sighting.any()):
        return tracks
    tracks = _breathing(_strengths(tracks, sightings, slot), sightings, slot.elapsed_s)
    walking = tracks.has_limbs & tracks.has_travelled & ((sightings.echo * sightings.contrast).sum(axis=1) > 1)
    if not (walking.any() or environment.least_person):  # the first idea may come from somebody at rest
        walking = tracks.has_breathed & tracks.is_sighted & tracks.confirmed
    environment.learn_person_level(tracks.level[walking], slot.elapsed_s)
    return tracks


def _dwells(tracks: Tracks, sightings: Sightings) -> Flags:
    """[track] it stirs in one place, as a machine does. Beside a walker, the stir of a calm body may be theirs."""
    if not (suspect := sightings.loud.any(axis=1) & ~(tracks.is_proven | tracks.resting)).any():
        return suspect
    walker = tracks.has_limbs & tracks.is_progressing & tracks.active
    passed = ((pairwise_distance(tracks.place) < _PASSING_M) & walker).any(axis=1)
    surely_own = ((sightings.contrast > _ALONE) & (sightings.heard > _ALONE) & ~sightings.calm).any(axis=1)
    stirs = _is_stirred(sightings) & (surely_own | ~passed) | (tracks.calm < priors.CALM_SHARE)
    return suspect & stirs & ~_walks_straight(tracks)


def _walks_straight(tracks: Tracks) -> Flags:
    """[track] for a stride or more."""
    speed_mps = tracks.speed_mps
    straight = (tracks.progress * tracks.mean[:, VELOCITY]).sum(axis=1) > _STRAIGHT * speed_mps**2
    return straight & (speed_mps > priors.SLOWEST_WALK_MPS) & (speed_mps < _BRISK_MPS) & (tracks.updates > _YOUNG)


def _travel_m(tracks: Tracks, sightings: Sightings, elapsed_s: float) -> Floats:
    """[track] in this slot. Only a walk counts along its path, since jitter and blades would add up too."""
    pace_mps, away_m = np.hypot(*tracks.progress.T), np.hypot(*(tracks.place - tracks.origin).T)
    # However fast, it must keep its way as long as a walker would: a blade crosses its fan in half that time.
    crept_m = np.clip(away_m - tracks.travelled_m, 0, np.minimum(2 * pace_mps, priors.WALKING_SPEED_MPS) * elapsed_s)
    # A track that is flung off a fan's blades has not travelled.
    shows = sightings.echo.sum(axis=1) >= _CARRIED * (sightings.telling * sightings.visibility).sum(axis=1)
    shows |= (tracks.reality > 0.5) & _walks_straight(tracks)  # as beside a companion
    shows &= tracks.is_progressing & (tracks.unseen_s < priors.FADED_S)
    walks = (pace_mps > priors.PARKING_MPS) & (tracks.speed_mps < priors.WALKING_SPEED_MPS) & (tracks.updates > _YOUNG)
    undone_m = np.minimum(tracks.travelled_m, 2 * elapsed_s * tracks.speed_mps) * ~(
        tracks.is_progressing | tracks.is_proven
    )
    return np.where(walks, np.minimum(pace_mps, tracks.speed_mps) * elapsed_s, crept_m) * shows - undone_m


def _strengths(tracks: Tracks, sightings: Sightings, slot: Slot) -> Tracks:
    level = tracks.level
    unknown = np.isnan(level) & sightings.contrast.any(axis=1)
    # A radar that has just stopped has yet to see the breath of somebody whom it found while driving.
    unknown &= (sightings.found > 1).any(axis=1) | ~tracks.is_person
    if unknown.any():  # from the two strongest views
        strongest = np.sort(sightings.found * (sightings.contrast > 0), axis=1)[:, -2:]
        level = np.where(unknown, np.log(np.maximum(strongest.mean(axis=1), 1.0)), level)
    relative = sightings.found / np.exp(np.fmax(level, 0) + tracks.hush)[:, None]
    free = chance(sightings.ratio + np.log((sightings.visibility + 1e-9) / (1 - sightings.visibility)))
    weight = free * sightings.contrast**2
    surprise = (weight * (np.minimum(relative, _SURPRISES[1]) - 1)).sum(axis=1) / np.maximum(weight.sum(axis=1), 1)
    rate = fading_rate(slot.elapsed_s, priors.LEVEL_TIME_S, tracks.updates)
    step = np.log1p(rate * np.maximum(surprise, _SURPRISES[0] - 1))

    # Breathing may show far less than walking does, so the level is kept for the next walk.
    slow = (tracks.speed_mps < priors.PARKING_MPS) & ~tracks.is_rigid
    hush = _hush(tracks, sightings, relative, slot.elapsed_s) * slow if slow.any() else np.zeros(len(tracks))
    step[tracks.resting | slow & (tracks.has_travelled | (hush < _HUSHED))] = 0

    gain, sighting, clearance = tracks.gain.copy(), tracks.sighting.copy(), tracks.clearance.copy()
    known, rate = gain[:, slot.sensors], -np.expm1(-slot.interval_s / priors.GAIN_TIME_S) * (sightings.visibility > 0)
    gain[:, slot.sensors] = (known + rate * (np.minimum(relative, 10 * known + 1) - known)).clip(*_GAINS)
    gain[tracks.resting] = 1
    sighting[:, slot.sensors], clearance[:, slot.sensors] = sightings.ratio, sightings.visibility
    return tracks.changed(level=level + step, hush=hush, gain=gain, sighting=sighting, clearance=clearance)


def _hush(tracks: Tracks, sightings: Sightings, relative: Floats, elapsed_s: float) -> Floats:
    """[track] from the views in which it stands clear of all else, if they are enough to rule out a shadow."""
    clear = (sightings.clarity > priors.NEWS) * sightings.visibility
    weight = clear.sum(axis=1)
    enough = weight > np.minimum(priors.VISIBILITY / 2 * sightings.visibility.sum(axis=1), 1)
    breathes = (clear * (sightings.stir_mps < priors.CALM_MPS)).any(axis=1)
    enough |= breathes & tracks.has_travelled & (tracks.calm > priors.CALM_SHARE)
    surprise = (clear * np.log(np.maximum(relative, 1e-3))).sum(axis=1) / np.maximum(weight, 1e-9) + _LOG_BIAS
    enough &= breathes | (surprise < 0)  # what is louder and not calm may be a passer-by
    return np.asarray(tracks.hush - enough * np.expm1(-elapsed_s / priors.HUSH_TIME_S) * surprise).clip(priors.HUSH, 0)


def _is_stirred(sightings: Sightings) -> Flags:
    """[track] in a good part of its views. A brisk stir in one alone is a passer-by's image."""
    stirred = (sightings.heard * ~sightings.calm / (1 + (sightings.stir_mps > priors.PARKING_MPS))).sum(axis=1)
    return np.asarray(stirred > _STIRRED * np.maximum(sightings.heard.sum(axis=1), 1))


def _breathing(tracks: Tracks, sightings: Sightings, elapsed_s: float) -> Tracks:
    vote, heard = sightings.vote, sightings.heard > 0.5
    change = (vote * (sightings.calm - tracks.calm[:, None])).sum(axis=1) / np.maximum(vote.sum(axis=1), 1)
    attended = heard.sum(axis=1) / np.maximum(
        (sightings.loud * sightings.visibility * sightings.contrast).sum(axis=1), heard.sum(axis=1) + 1e-9
    )
    still_s = np.maximum(tracks.still_s + elapsed_s * np.where(_is_stirred(sightings), -_STIR_COST, attended), 0)
    still_s = np.minimum(still_s, priors.STILL_S + elapsed_s)
    # A chest may pass for a point, but a reflector that has always stood still would have no activity.
    breathes = (
        (change > 0.5 * (1 - tracks.calm))
        & (tracks.speed_mps < priors.STIRRING_MPS)
        & (tracks.travelled_m < priors.REACH_M[1])
    )
    return tracks.changed(
        person=np.maximum(tracks.person, breathes * (1 + priors.BODY_CHANCE) / 2),
        calm=tracks.calm - np.expm1(-elapsed_s / priors.CALM_TIME_S) * change,
        still_s=still_s,
        has_breathed=tracks.has_breathed | (still_s > priors.STILL_S),
    )
