"""What each track remembers of each sensor: how it looks from there, and whether something is in the way."""

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats
from cloud_radar_ros.estimation.fading import updated_chance
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.environment import Environment
from cloud_radar_ros.tracking.evidence import Evidence
from cloud_radar_ros.tracking.slot import Slot
from cloud_radar_ros.tracking.tracks import Tracks, fading_rate

_SURELY_BLOCKED = 0.4  # the chance from which a view is not the body's


def remember(tracks: Tracks, slot: Slot, evidence: Evidence, environment: Environment, alive: Flags) -> Tracks:
    """Adds the slot's views, also to what the environment knows. `alive` [sensor] are those heard lately."""
    sensors, updates = slot.sensors, tracks.updates[:, None]
    unblocked = updated_chance(tracks.visibility[:, sensors], evidence.ratio)
    counted = (1 - unblocked) * evidence.detectability < _SURELY_BLOCKED

    known, measured = tracks.strength[:, sensors], np.where(counted, evidence.strength, np.nan)
    blended = known + (measured - known) * -np.expm1(-slot.interval_s / priors.STRENGTH_TIME_S)
    rate = fading_rate(slot.interval_s, priors.GHOST_TIME_S, updates)
    points_rate = np.maximum(fading_rate(slot.interval_s, priors.POINTS_TIME_S, updates), tracks.resting[:, None])
    news = {
        "strength": np.where(np.isnan(blended), np.fmax(known, measured), blended),
        "points": _towards(tracks.points[:, sensors], evidence.points, points_rate),
        "presence": _towards(tracks.presence[:, sensors], evidence.echo, rate),
        "detectability": _towards(tracks.detectability[:, sensors], evidence.detectability, rate),
        "visibility": _visibility(tracks, slot, evidence, unblocked, environment),
        "in_view": evidence.in_view,
        "used": evidence.used & counted,
    }
    if len(slot) == len(alive):
        return tracks.changed(**news)
    others = tracks.changed(in_view=tracks.in_view & alive, used=np.zeros_like(tracks.used))
    columns = {name: getattr(others, name).copy() for name in news}
    for name, column in columns.items():
        column[:, sensors] = news[name]
    return tracks.changed(**columns)


def _visibility(tracks: Tracks, slot: Slot, evidence: Evidence, unblocked: Floats, environment: Environment) -> Floats:
    """[track, frame]. An empty view is blocked only if the body is there, as far as the other sensors say."""
    seeing = tracks.support
    by_others = np.minimum(seeing.sum(axis=1, keepdims=True) - seeing[:, slot.sensors], 1)
    if len(slot) == seeing.shape[1]:  # they would have to say so now
        by_others = np.minimum(by_others, evidence.echo.sum(axis=1, keepdims=True))
    tested = by_others * evidence.detectability
    visibility = _towards(tracks.visibility[:, slot.sensors], unblocked, np.maximum(tested, evidence.echo))
    environment.learn_visibility(slot, visibility, tested * tracks.confirmed[:, None])
    recovery = -np.expm1(-slot.interval_s / priors.SHADOW_LASTS_S)
    visibility = _towards(visibility, environment.visibility[slot.sensors], recovery)
    return np.minimum(np.maximum(visibility, priors.LEAST_VISIBILITY), priors.VISIBILITY)


def _towards(old: Floats, new: Floats, rate: Floats) -> Floats:
    return old + rate * (new - old)
