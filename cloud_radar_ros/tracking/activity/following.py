"""Updates tracks from their sightings: their position, their power, and whether they travel or breathe."""

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats
from cloud_radar_ros.estimation.climb import Beliefs
from cloud_radar_ros.estimation.fading import chance
from cloud_radar_ros.radar.geometry import RANGE_AND_LEFT, SPEED, STATE_SIZE, UP, VELOCITY
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.activity.sightings import Sightings
from cloud_radar_ros.tracking.environment import Environment
from cloud_radar_ros.tracking.forecast import Forecast
from cloud_radar_ros.tracking.slot import Slot
from cloud_radar_ros.tracking.tracks import Tracks, fading_rate, pairwise_distance

_GAINS = 0.01, 30.0  # the least and the most of `Tracks.gain`
_SURPRISES = 0.2, 4.0  # the least and the most that one slot's power counts, over its prediction
_LOG_BIAS = 0.4  # the mean of the log of a fading power lies so far below the log of its mean
_AT_REST = -0.5  # with a `Tracks.rest_offset` below this, a body's power says nothing of its level
_YOUNG = 5  # slots in which its progress is still its velocity
_BRISK_MPS = 1.5 * priors.WALKING_SPEED_MPS  # what is faster is no walker
_STRAIGHT = 0.8  # of its velocity, that a walker's progress has at least
_PASSING_M = 3.0  # a walker so near may add its speeds to another body's rows
_ALONE = 0.94  # of the power in a view, with which a body's speeds are surely its own
_SHOWN = 0.5  # of its free views must show a body for its way to count
_MOVING_SHARE = 0.2  # of its views, from which a body does more than breathe
_MOTION_COST = 3.0  # seconds of stillness that one second of such motion undoes
_OWN = 0.85  # from this vote on, one view of a step is enough


def holds_still(tracks: Tracks, sightings: Sightings) -> Flags:
    """[track] it stands or sits. Motion in some of its views is then a hand or a passer-by; a walk shows in all."""
    calm, votes = (sightings.vote * sightings.calm).sum(axis=1) + tracks.calm, sightings.vote.sum(axis=1) + 1
    slow = tracks.speed_mps < priors.PARKING_MPS + tracks.calm
    walking, breathing = sightings.rms_speed_mps > priors.SLOWEST_WALK_MPS, sightings.rms_speed_mps < priors.MOVING_MPS
    steps = (sightings.vote * sightings.contrast * walking).max(axis=1) > _OWN
    clearly = (sightings.contrast > _OWN) & (sightings.ratio > priors.SEEN) & breathing
    stays = clearly.any(axis=1) & (tracks.calm > priors.CALM_SHARE) & (tracks.speed_mps < priors.PARKING_MPS)
    return (stays | (calm > priors.CALM_SHARE * votes)) & slow & ~steps & tracks.is_sighted


def anchored(tracks: Tracks, forecast: Forecast, sightings: Sightings) -> Beliefs:
    """The tracks' prior, after a Kalman update with the centroid of each body's power in each map.

    A body that holds still also gets a radial speed of zero from each.
    """
    if not sightings.informative.any():
        return tracks.beliefs
    residual, information = np.zeros((2, *sightings.ratio.shape, UP))
    residual[..., RANGE_AND_LEFT], information[..., RANGE_AND_LEFT] = sightings.miss, sightings.information
    residual[..., SPEED] = -forecast.measurements[..., SPEED]
    # One that is hidden is taken to stay. One that shows, but not as calm, is free to follow its power.
    still = np.maximum((sightings.owns_speeds * sightings.calm).sum(axis=1), 1 - sightings.contrast.max(axis=1) ** 4)
    still = holds_still(tracks, sightings) * np.minimum(still, 1)
    information[..., SPEED] = still[:, None] * sightings.informative / priors.STANDING_SPEED_MPS**2
    slopes = forecast.jacobian[:, :, :UP].reshape(len(tracks), -1, STATE_SIZE)
    weighted = slopes.swapaxes(1, 2) * information.reshape(len(tracks), 1, -1)
    covariance = np.linalg.inv(np.linalg.inv(tracks.covariance) + weighted @ slopes)
    step = covariance @ weighted @ residual.reshape(len(tracks), -1, 1)
    return Beliefs(tracks.mean + step[..., 0], covariance, tracks.spread_weights)


def follow(tracks: Tracks, sightings: Sightings, slot: Slot, environment: Environment) -> Tracks:
    """Updates how strong each track is, and what proves it no machine."""
    farther_m = _travel_m(tracks, sightings, slot.elapsed_s)
    dwelt_s = np.maximum(slot.elapsed_s - np.maximum(farther_m, 0) / priors.CALM_MPS, 0) * _dwells(tracks, sightings)
    sighted_s = np.where(sightings.informative.any(axis=1), slot.time_s, tracks.sighted_s)
    tracks = tracks.changed(
        travelled_m=tracks.travelled_m + farther_m,
        dwell_s=tracks.dwell_s + dwelt_s,
        sighted_s=sighted_s,
        is_sighted=(np.abs(slot.time_s - sighted_s) < priors.SILENT_S) & tracks.is_body,
    )
    if not (sightings.visibility.any() or tracks.activity_ratio.any()):
        return tracks
    tracks = _update_breathing(_update_power(tracks, sightings, slot), sightings, slot.elapsed_s)
    walking = tracks.has_limbs & tracks.has_travelled & ((sightings.echo * sightings.contrast).sum(axis=1) > 1)
    if not (walking.any() or environment.least_person):  # until somebody has walked, a person at rest will do
        walking = tracks.has_breathed & tracks.is_sighted & tracks.confirmed
    environment.learn_person_level(tracks.level[walking], slot.elapsed_s)
    return tracks


def _dwells(tracks: Tracks, sightings: Sightings) -> Flags:
    """[track] it moves in one place, as a machine does. Beside a walker, a calm body's speeds may be the walker's."""
    if not (suspect := sightings.above_noise.any(axis=1) & ~(tracks.is_proven | tracks.resting)).any():
        return suspect
    walker = tracks.has_limbs & tracks.is_progressing & tracks.active
    passed = ((pairwise_distance(tracks.place) < _PASSING_M) & walker).any(axis=1)
    surely_own = ((sightings.contrast > _ALONE) & (sightings.owns_speeds > _ALONE) & ~sightings.calm).any(axis=1)
    moves = _is_moving(sightings) & (surely_own | ~passed) | (tracks.calm < priors.CALM_SHARE)
    return suspect & moves & ~_walks_straight(tracks)


def _walks_straight(tracks: Tracks) -> Flags:
    """[track] it has kept one direction at a walker's speed, for a stride or more."""
    speed_mps = tracks.speed_mps
    straight = (tracks.progress * tracks.mean[:, VELOCITY]).sum(axis=1) > _STRAIGHT * speed_mps**2
    return straight & (speed_mps > priors.SLOWEST_WALK_MPS) & (speed_mps < _BRISK_MPS) & (tracks.updates > _YOUNG)


def _travel_m(tracks: Tracks, sightings: Sightings, elapsed_s: float) -> Floats:
    """[track] in this slot. Only a walk counts along its path, since jitter and blades would add up too."""
    pace_mps, away_m = tracks.pace_mps, np.hypot(*(tracks.place - tracks.origin).T)
    # However fast, it must keep its way as long as a walker would: a blade crosses its fan in half that time.
    crept_m = np.clip(away_m - tracks.travelled_m, 0, np.minimum(2 * pace_mps, priors.WALKING_SPEED_MPS) * elapsed_s)
    # A track that is flung off a fan's blades has not travelled.
    shows = sightings.echo.sum(axis=1) >= _SHOWN * (sightings.informative * sightings.visibility).sum(axis=1)
    shows |= (tracks.reality > 0.5) & _walks_straight(tracks)  # as beside a companion
    shows &= tracks.is_progressing & (tracks.unseen_s < priors.FADED_S)
    walks = (pace_mps > priors.PARKING_MPS) & (tracks.speed_mps < priors.WALKING_SPEED_MPS) & (tracks.updates > _YOUNG)
    wanders = ~(tracks.is_progressing | tracks.is_proven)
    undone_m = np.where(wanders, np.minimum(tracks.travelled_m, 2 * elapsed_s * tracks.speed_mps), 0.0)
    return np.where(walks, np.minimum(pace_mps, tracks.speed_mps) * elapsed_s, crept_m) * shows - undone_m


def _update_power(tracks: Tracks, sightings: Sightings, slot: Slot) -> Tracks:
    """Updates each body's level, what that loses at rest, and its gain in each view."""
    level = tracks.level
    unknown = np.isnan(level) & sightings.contrast.any(axis=1)
    # A radar that has just stopped has yet to see the breath of somebody whom it found while driving.
    unknown &= (sightings.found > 1).any(axis=1) | ~tracks.is_person
    if unknown.any():  # from the two strongest views
        strongest = np.sort(sightings.found * (sightings.contrast > 0), axis=1)[:, -2:]
        level = np.where(unknown, np.log(np.maximum(strongest.mean(axis=1), 1.0)), level)
    relative = sightings.found / tracks.changed(level=level).usual_power[:, None]
    free = chance(sightings.ratio + np.log((sightings.visibility + 1e-9) / (1 - sightings.visibility)))
    weight = free * sightings.contrast**2
    surprise = (weight * (np.minimum(relative, _SURPRISES[1]) - 1)).sum(axis=1) / np.maximum(weight.sum(axis=1), 1)
    rate = fading_rate(slot.elapsed_s, priors.LEVEL_TIME_S, tracks.updates)
    step = np.log1p(rate * np.maximum(surprise, _SURPRISES[0] - 1))

    # Breathing may show far less than walking does, so the level is kept for the next walk.
    slow = (tracks.speed_mps < priors.PARKING_MPS) & ~tracks.is_rigid
    rest_offset: Floats = np.zeros(len(tracks))
    if slow.any():
        rest_offset = _rest_offset(tracks, sightings, relative, slot.elapsed_s) * slow
    step[tracks.resting | slow & (tracks.has_travelled | (rest_offset < _AT_REST))] = 0

    gain, ratio, visibility = tracks.gain.copy(), tracks.activity_ratio.copy(), tracks.activity_visibility.copy()
    known, rate = gain[:, slot.sensors], -np.expm1(-slot.interval_s / priors.GAIN_TIME_S) * (sightings.visibility > 0)
    gain[:, slot.sensors] = (known + rate * (np.minimum(relative, 10 * known + 1) - known)).clip(*_GAINS)
    gain[tracks.resting] = 1
    ratio[:, slot.sensors], visibility[:, slot.sensors] = sightings.ratio, sightings.visibility
    return tracks.changed(
        level=level + step, rest_offset=rest_offset, gain=gain, activity_ratio=ratio, activity_visibility=visibility
    )


def _rest_offset(tracks: Tracks, sightings: Sightings, relative: Floats, elapsed_s: float) -> Floats:
    """[track] see `Tracks`. From the views in which it stands clear of all else, if they can rule out a shadow."""
    clear = (sightings.over_others > priors.EXCESS) * sightings.visibility
    weight = clear.sum(axis=1)
    enough = weight > np.minimum(priors.VISIBILITY / 2 * sightings.visibility.sum(axis=1), 1)
    breathes = (clear * (sightings.rms_speed_mps < priors.CALM_MPS)).any(axis=1)
    enough |= breathes & tracks.has_travelled & (tracks.calm > priors.CALM_SHARE)
    surprise = (clear * np.log(np.maximum(relative, 1e-3))).sum(axis=1) / np.maximum(weight, 1e-9) + _LOG_BIAS
    enough &= breathes | (surprise < 0)  # what is stronger and not calm may be a passer-by
    rate = -np.expm1(-elapsed_s / priors.REST_OFFSET_TIME_S)
    return np.asarray(tracks.rest_offset + enough * rate * surprise).clip(priors.LEAST_REST_OFFSET, 0)


def _is_moving(sightings: Sightings) -> Flags:
    """[track] it does more than breathe, in a good part of its views."""
    weight = np.where(sightings.rms_speed_mps > priors.PARKING_MPS, 0.5, 1.0)  # a fast one may be a passer-by's image
    moving = (sightings.owns_speeds * ~sightings.calm * weight).sum(axis=1)
    return np.asarray(moving > _MOVING_SHARE * np.maximum(sightings.owns_speeds.sum(axis=1), 1))


def _update_breathing(tracks: Tracks, sightings: Sightings, elapsed_s: float) -> Tracks:
    """Updates in how many views, and for how long, each body has only breathed. That proves it a person."""
    vote, own_views = sightings.vote, (sightings.owns_speeds > 0.5).sum(axis=1)
    change = (vote * (sightings.calm - tracks.calm[:, None])).sum(axis=1) / np.maximum(vote.sum(axis=1), 1)
    due_views = (sightings.above_noise * sightings.visibility * sightings.contrast).sum(axis=1)
    attended = own_views / np.maximum(due_views, own_views + 1e-9)  # the share of those that show its own speeds
    still_s = np.maximum(tracks.still_s + elapsed_s * np.where(_is_moving(sightings), -_MOTION_COST, attended), 0)
    still_s = np.minimum(still_s, priors.STILL_S + elapsed_s)
    # A chest may pass for a point, but a reflector that has always stood still would have no activity.
    breathes = (
        (change > 0.5 * (1 - tracks.calm))
        & (tracks.speed_mps < priors.MOVING_MPS)
        & (tracks.travelled_m < priors.REACH_M[1])
    )
    return tracks.changed(
        person=np.where(breathes, np.maximum(tracks.person, (1 + priors.BODY_CHANCE) / 2), tracks.person),
        calm=tracks.calm - np.expm1(-elapsed_s / priors.CALM_TIME_S) * change,
        still_s=still_s,
        has_breathed=tracks.has_breathed | (still_s > priors.STILL_S),
    )
