"""When a track is confirmed, when it rests, and when it ends: a sequential test on all sensors' summed evidence."""

from math import hypot, log

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats, Integers
from cloud_radar_ros.tracking.association import BODY_M, body_radius
from cloud_radar_ros.tracking.settings import Area, TrackingSettings
from cloud_radar_ros.tracking.track import Track, beliefs_of, typical_spread

_SEEN = 4.0  # evidence in one slot that shows a target to be there now
_REFUTED = -4.0
_MOST_PER_VIEW = 8.0
_UNPROVEN_DECAY = 0.7  # per slot, so that an unconfirmed track without news ends
_SUPPORT_STEP, _SUPPORT_MEMORY, _SUPPORTS = 3.0, 0.9, 5.0
_LEAST_UPDATES = 3
_ALONE_S = 1.5  # after so long, one sensor's word will do for what cannot be a ghost
_LOST_M, _LOST_RAD = 0.3, 0.03  # standard deviations
_SAME_SPEED_MPS = 0.4
_SLOW_MPS, _FADED_S = 0.45, 0.25
_RESTING = np.diag([0.05, 0.05, 0.4, 0.4]) ** 2


class Lifecycle:
    """By Wald's bound, noise lifts a track's score to ln(1/p) with a probability of at most p."""

    def __init__(self, settings: TrackingSettings, area: Area | None, remove_static: bool) -> None:
        self._area = area
        self._sure = -log(settings.false_confirmation)  # also the ceiling, so that a long life does not delay the end
        self._rest_s = settings.stationary_s if remove_static else 0.0

    def credit(self, tracks: list[Track], sensors: Integers, ratios: Floats, shadowed: Flags, time_s: float) -> None:
        """Add one slot's log-likelihood ratios [track, frame], from the frames of `sensors`."""
        if not tracks:
            return
        gains = np.minimum(ratios, _MOST_PER_VIEW).sum(axis=1)
        seen = (gains > _SEEN) | (ratios.max(axis=1) > _MOST_PER_VIEW)
        step = np.minimum(np.maximum(ratios, -_SUPPORT_STEP), _SUPPORT_STEP)
        supports = np.array([track.support for track in tracks])
        steps = np.stack([step, np.where(shadowed, -_SUPPORT_STEP, step)], axis=1)
        supports[..., sensors] = np.maximum(_SUPPORT_MEMORY * supports[..., sensors] + steps, 0)
        for track, gain, is_seen, support in zip(tracks, gains.tolist(), seen.tolist(), supports, strict=True):
            if is_seen:
                track.seen_s, track.seen_state = time_s, track.mean
            score = track.score + gain - (0.0 if track.confirmed else _UNPROVEN_DECAY)
            track.score = min(score, self._sure) if track.updates else 0.0  # this slot paid for its birth
            track.support, track.updates, track.sought_s = support, track.updates + 1, time_s

    def review(self, tracks: list[Track], witnesses: Flags, places: Floats, time_s: float) -> list[Track]:
        """Those that live on. `witnesses` [track, sensor] could see them, from `places` [sensor, xy]."""
        for track, could_see in zip(tracks, witnesses, strict=True):
            if track.confirmed:
                self._rest(track, time_s)
            elif track.score >= self._sure and track.updates >= _LEAST_UPDATES:
                track.confirmed = _is_agreed(track, could_see, tracks, places, time_s)
        beliefs = beliefs_of(tracks)
        alive = np.array([_lives(*each, places, time_s) for each in zip(tracks, witnesses, strict=True)])
        if self._area:
            alive &= self._area.contains(beliefs.mean, margin=BODY_M)
        _drop_twins(tracks, beliefs.mean, typical_spread(beliefs), alive)
        return [track for track, lives in zip(tracks, alive, strict=True) if lives]

    def _rest(self, track: Track, time_s: float) -> None:
        """A target that fades while slow has stopped, and clutter removal hides it. One that fades at speed is gone."""
        unseen_s = time_s - track.seen_s
        faded = track.sought_s - track.seen_s > _FADED_S or track.score <= _REFUTED
        if track.stationary:
            track.score = self._sure if unseen_s < self._rest_s else _REFUTED
        elif self._rest_s and faded and np.linalg.norm(track.seen_state[2:]) < _SLOW_MPS:
            track.stationary, track.score = True, self._sure
            track.mean, track.covariance = track.seen_state * [1, 1, 0, 0], _RESTING


def _lives(track: Track, could_see: Flags, places: Floats, time_s: float) -> bool:
    """Unless refuted, out of view, vague in every direction, or vague in one and not seen for a while."""
    (xx, xy), (_, yy) = track.covariance[:2, :2].tolist()
    middle, difference = (xx + yy) / 2, hypot((xx - yy) / 2, xy)  # of the eigenvalues
    if not (track.score > _REFUTED and could_see.any() and middle - difference < _LOST_M**2):
        return False
    if not track.confirmed or time_s - track.seen_s <= _FADED_S:
        return True
    nearest_m = np.linalg.norm(track.mean[:2] - places[could_see], axis=1).min()
    return bool(middle + difference <= max(_LOST_M, _LOST_RAD * nearest_m) ** 2)


def _is_agreed(track: Track, could_see: Flags, tracks: list[Track], places: Floats, time_s: float) -> bool:
    """Sidelobes and wall echoes are as steady as targets, but two sensors rarely see them in one place."""
    supporters, direct = (np.flatnonzero(support >= _SUPPORTS) for support in track.support)
    if could_see.sum() < 2:
        return len(supporters) > 0
    if len(supporters) != 1:
        return len(direct) > 0
    if time_s - track.born_s < _ALONE_S:
        return False
    # The others' views may be blocked. A ghost would be no nearer than the target that casts it.
    distance = {other: np.linalg.norm(other.mean[:2] - places[supporters[0]]) for other in tracks}
    casters = [other for other in tracks if other.confirmed or other.born_s < track.born_s]
    return all(distance[other] > distance[track] + BODY_M for other in casters)


def _drop_twins(tracks: list[Track], states: Floats, spread: Floats, alive: Flags) -> None:
    confirmed, flat = np.array([track.confirmed for track in tracks]), states.view(complex)
    distance, speed = np.abs(flat[:, None] - flat).transpose(2, 0, 1)
    twin = (distance < 0.05 + 2 * spread[:, :1]) & (speed < _SAME_SPEED_MPS)
    limb = (distance < 0.8 * body_radius(spread)[:, None]) & ~confirmed
    rank = np.argsort(np.argsort(~confirmed, kind="stable"))  # confirmed first, then by age
    absorbs = (twin | limb) & (rank[:, None] < rank)
    for keeper in sorted(np.flatnonzero(absorbs.any(axis=1)), key=lambda row: rank[row]):
        if alive[keeper]:
            alive &= ~absorbs[keeper]
