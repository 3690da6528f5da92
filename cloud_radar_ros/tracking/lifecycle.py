"""When a track is confirmed, when it rests, and when it ends.

Two sequential tests run for all its life: one against noise, here, and one against being a ghost, in `ghosts`.
"""

from math import log

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats
from cloud_radar_ros.radar.geometry import VELOCITY
from cloud_radar_ros.tracking import motion, priors
from cloud_radar_ros.tracking.environment import Environment
from cloud_radar_ros.tracking.evidence import Evidence
from cloud_radar_ros.tracking.settings import TrackingSettings
from cloud_radar_ros.tracking.slot import Slot
from cloud_radar_ros.tracking.tracks import Status, Tracks, pairwise_distance
from cloud_radar_ros.tracking.vehicles import may_be_parts

_LEAST_UPDATES = 3  # two show a place and a speed, and the third that they fit


def is_seen(tracks: Tracks, slot: Slot, evidence: Evidence) -> Flags:
    """[track] it shows clearly in this slot. A resting body wakes only for echoes that no other body explains."""
    gain = np.maximum(evidence.score, -1 / len(slot))
    if tracks.resting.any():
        gain *= 1 - np.minimum(tracks.explained[:, slot.sensors] / priors.IMAGE_CHANCE, 1) * tracks.resting[:, None]
    # A passer-by's shadow gives a parked vehicle activity in one view. Driving off, it has some in all.
    parked = tracks.is_vehicle & (tracks.activity_ratio.clip(-priors.SEEN, priors.SEEN).sum(axis=1) < 0)
    return (gain.sum(axis=1) > priors.SEEN) & ~(parked & (tracks.speed_mps < priors.PARKING_MPS))


def _inherit(tracks: Tracks, confirmed_now: Flags) -> Tracks:
    """A newcomer [track] that has walked out of a body whose power has gone is that body.

    It takes its id, and the way that proved it no machine.
    """
    free = tracks.activity_visibility
    power = np.exp(tracks.rest_offset) * (tracks.gain * free).sum(axis=1) / (free.sum(axis=1) + 1e-9)
    vacated = tracks.active & ~confirmed_now & tracks.is_sighted & tracks.seen_slow & (power < priors.FAINTEST_PERSON)
    ids, authenticity, travelled_m = tracks.id.copy(), tracks.authenticity.copy(), tracks.travelled_m.copy()
    for heir in np.flatnonzero(confirmed_now & tracks.is_sighted & tracks.is_progressing).tolist():
        away = tracks.origin[heir] - tracks.place
        distance_m = np.where(vacated & (away @ tracks.progress[heir] > 0), np.hypot(*away.T), np.inf)
        if distance_m[left := int(distance_m.argmin())] < priors.MACHINE_M:
            ids[[heir, left]], authenticity[left], vacated[left] = ids[[left, heir]], priors.GHOST, False
            travelled_m[heir] += travelled_m[left]
    return tracks.changed(id=ids, authenticity=authenticity, travelled_m=travelled_m)


class Lifecycle:
    """By Wald's bound, noise lifts a track's existence to ln(1/p) with a probability of at most p."""

    def __init__(self, settings: TrackingSettings, environment: Environment, notched: bool) -> None:
        self._environment = environment
        self._sure = -log(settings.false_confirmation)  # also the ceiling, so that a long life does not delay the end
        self._rest_s = settings.stationary_s if notched else 0.0

    def step(self, tracks: Tracks, evidence: Evidence, seen: Flags, time_s: float) -> Tracks:
        """Confirms, rests and ends tracks, and returns those that live on. For `seen` [track], see `is_seen`."""
        tracks = self._add_evidence(tracks, evidence, seen, time_s)
        proven = (tracks.existence >= self._sure) & (tracks.authenticity >= priors.REAL)
        proven &= ~tracks.confirmed
        if proven.any():
            proven &= ~self._must_wait(tracks, time_s - tracks.born_s)
        active = np.where(tracks.confirmed, seen, proven & (tracks.updates >= _LEAST_UPDATES))
        tracks = tracks.changed(status=np.where(active, Status.ACTIVE.value, tracks.status))
        if (confirmed_now := active & proven).any():
            tracks = _inherit(tracks, confirmed_now)
        if (faded := (tracks.unseen_s > priors.FADED_S) | (tracks.existence <= priors.REFUTED)).any():
            tracks = self._rest(tracks, faded)
        ended = (faded & self._is_lost(tracks)) | (tracks.authenticity <= priors.GHOST)
        ended |= ~tracks.in_view.any(axis=1) | ~self._environment.admits(tracks.place)
        ended |= self._environment.machines.learn(tracks, ended, time_s)
        return tracks[~ended] if ended.any() else tracks

    def _must_wait(self, tracks: Tracks, age_s: Floats) -> Flags:
        """[track] it may be a machine; or a part or an image of a body whose own echoes are not yet known."""
        environment = self._environment
        at_edge = environment.wall_normals(tracks.place).any(axis=1)
        beside = (pairwise_distance(tracks.place) < priors.LARGEST_VEHICLE_M[0] / 2).sum(axis=1) > 1
        behind = (tracks.explained * tracks.support).max(axis=1) > priors.UNMODELLED_CHANCE
        suspect = may_be_parts(tracks) | at_edge | ((beside | behind) & (tracks.reality < 0.5))
        waiting = suspect & (age_s < priors.STRIDE_S)
        waiting |= (beside | behind) & (tracks.authenticity < 2 * priors.REAL)
        waiting |= environment.may_be_on_wall(tracks) & (age_s < priors.ON_WALL_S)
        return waiting & tracks.is_sighted | environment.machines.explain(tracks)

    def _add_evidence(self, tracks: Tracks, evidence: Evidence, seen: Flags, time_s: float) -> Tracks:
        """Adds the slot's evidence to each track's existence. That of its first slot was spent on its birth."""
        gain = np.where((seen | ~tracks.resting) & (tracks.updates > 0), evidence.score.sum(axis=1), 0)
        gain[tracks.is_sighted & tracks.confirmed & (gain < 0)] = 0  # no noise is so strong; the ghost test ends it
        speed_sigma = np.sqrt(tracks.covariance[:, VELOCITY, VELOCITY].trace(axis1=1, axis2=2))
        stopping_mps = np.minimum(priors.STOPPING_SPEED_MPS[0] + 1.5 * speed_sigma, priors.STOPPING_SPEED_MPS[1])
        slow_s = np.where(tracks.speed_mps < priors.PARKING_MPS, tracks.slow_s + time_s - tracks.seen_s, 0)
        slow = np.where(tracks.is_sighted, slow_s > priors.PARKING_S, tracks.speed_mps < stopping_mps)
        last_sight = {"seen_state": tracks.mean, "seen_slow": slow, "slow_s": slow_s}
        tracks = tracks.changed(seen, seen_s=np.full(len(tracks), time_s), **last_sight)
        return tracks.changed(
            np.asarray(evidence.in_view.any(axis=1)),
            updates=tracks.updates + 1,
            existence=np.minimum(tracks.existence + gain, self._sure),
            unseen_s=time_s - tracks.seen_s,
        )

    def _rest(self, tracks: Tracks, faded: Flags) -> Tracks:
        """A real body that fades while slow has stopped, and clutter removal hides it. One at speed is gone."""
        stops = faded & tracks.active & tracks.seen_slow & (tracks.authenticity > priors.SURELY_REAL / 2)
        stops &= ~(tracks.is_sighted & tracks.is_person)  # a person's breathing would still show
        if not (self._rest_s and stops.any()):
            return tracks
        status, existence = np.full(len(tracks), Status.RESTING.value), np.full(len(tracks), self._sure)
        return motion.stopped(tracks, stops).changed(stops, status=status, existence=existence)

    def _is_lost(self, tracks: Tracks) -> Flags:
        """[track] it has coasted for too long. The surer a body is, the longer it may. No vehicle leaves unseen."""
        patience_s = np.where(tracks.confirmed, priors.LOST_S * tracks.authenticity / priors.SURELY_REAL, 0)
        patience_s[tracks.is_sighted & tracks.active] = np.inf
        patience_s[tracks.resting] = self._rest_s
        strong = np.exp(np.fmax(tracks.level, 0)) > self._environment.least_person  # unlike an image
        patience_s[tracks.resting & tracks.has_driven & strong] = np.inf
        return (tracks.unseen_s > patience_s) | (tracks.existence <= priors.REFUTED)
