"""The sequential test of each track against being a ghost: a twin, a part or an image of another body."""

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats, Integers
from cloud_radar_ros.estimation.fading import chance
from cloud_radar_ros.radar.geometry import HEIGHT, LEFT, RANGE, VELOCITY
from cloud_radar_ros.tracking import explanation, priors
from cloud_radar_ros.tracking.activity.ratios import ratio_against_ghost
from cloud_radar_ros.tracking.environment import Environment
from cloud_radar_ros.tracking.forecast import Forecast, pair_up
from cloud_radar_ros.tracking.slot import Slot
from cloud_radar_ros.tracking.tracks import Tracks, pairwise_distance
from cloud_radar_ros.tracking.vehicles import within_vehicles

_TRACE = 0.02  # a sensor with echoes of a track in a smaller share of its frames counts as having none


class GhostTest:
    """Runs on every track for all its life, so that a twin or a ghost that got through ends."""

    def __init__(self, environment: Environment) -> None:
        self._environment = environment
        self._tested_s = np.full(len(environment.visibility), -np.inf)  # [sensor]

    def step(self, tracks: Tracks, slot: Slot, forecast: Forecast, masked: Flags) -> Tracks:
        """Updates what explains each track, and its authenticity. For `masked` [track, frame], see `Sightings`."""
        tracks = self._by_peaks(tracks, slot, forecast, masked & ~tracks.is_sighted[:, None])
        return self._by_activity(tracks, slot) if tracks.is_sighted.any() else tracks

    def _by_activity(self, tracks: Tracks, slot: Slot) -> Tracks:
        """The test of the tracks that activity maps show."""
        # A body that breathes in one place, and has walked there or breathed for long, is no image.
        settled = (
            tracks.active
            & (tracks.is_proven | (slot.time_s - tracks.born_s > priors.HELD_BREATH_S))
            & (tracks.calm > 0.5)
        )
        explained = np.where(settled[:, None], priors.UNMODELLED_CHANCE, tracks.explained)
        suspect = ~(settled | (tracks.has_travelled | tracks.has_limbs) & tracks.seen_by_several)
        by_view = tracks.activity_ratio * tracks.in_view
        ratio = ratio_against_ghost(by_view, tracks.activity_visibility, explained, suspect)
        if (without := tracks.in_view & (tracks.activity_visibility == 0)).any():  # sensors that send points, or drive
            ratio += (without * tracks.support * np.log(priors.VISIBILITY / explained)).sum(axis=1)
        on_wall = self._environment.wall_normals(tracks.place).any(axis=1) & (explained.max(axis=1) > 0.5)
        unseen = ~settled & (tracks.activity_ratio.max(axis=1) < priors.UNSEEN)
        ratio[unseen] -= priors.UNSEEN
        # In a zone to ignore things do vanish on their way, as parcels do at a belt's end.
        ratio[unseen & ~tracks.seen_slow & self._environment.ignores(tracks.place)] = -np.inf
        staying = np.select([settled, suspect & ~tracks.confirmed], [priors.STAYING, -priors.STAYING], 0.0)
        ratio += staying - np.where(on_wall, priors.ON_WALL, 0.0)

        most, patience_s = priors.SURELY_REAL - priors.GHOST, priors.HELD_BREATH_S * (1 - tracks.rest_offset / 2)
        lost_s = np.where(tracks.seen_slow & tracks.confirmed, patience_s, priors.OVERLAP_S)
        gain = (ratio / priors.GHOST_TIME_S).clip(-most / lost_s, most / priors.OVERLAP_S) * slot.elapsed_s
        parking = tracks.has_driven & tracks.seen_slow  # of which no activity is expected
        tested = tracks.is_sighted & ~(tracks.resting | parking) & ~_overlaps(tracks, _seniority(tracks))
        return tracks.changed(authenticity=np.minimum(tracks.authenticity + gain * tested, priors.SURELY_REAL))

    def _by_peaks(self, tracks: Tracks, slot: Slot, forecast: Forecast, masked: Flags) -> Tracks:
        """The test of all others, by their reports. It also finds what may explain any track's echoes."""
        has_echoes = (tracks.presence > _TRACE).any(axis=1) & (tracks.existence > 0)
        in_doubt = has_echoes & (tracks.resting | (tracks.authenticity < priors.SURELY_REAL))
        if not in_doubt.any() and abs(slot.time_s - self._tested_s[slot.sensors].min()) < priors.GHOST_TIME_S:
            return tracks  # there is no new evidence yet
        elapsed_s = min(abs(slot.time_s - self._tested_s.max()), priors.GHOST_TIME_S)
        self._tested_s[slot.sensors] = slot.time_s

        explained, rank = tracks.explained.copy(), _seniority(tracks)
        by_others = _explained(tracks, slot, forecast, rank, self._environment)
        if slot.is_driving.any():  # it has no activity, by which to learn how much each wall mirrors
            walled = self._environment.walls_hide(slot.viewpoints.position, tracks.place)
            masked = masked | slot.is_driving & (walled | slot.is_cloud & _follows_in_shadow(tracks, forecast))
        explained[:, slot.sensors] = priors.UNEXPLAINED_CHANCE + np.maximum(by_others, masked)
        tracks = tracks.changed(explained=explained)

        per_s = _ratio_against_ghost(tracks, self._environment.visibility) / priors.GHOST_TIME_S
        per_s[tracks.resting | tracks.is_sighted] = 0
        impossible = _overlaps(tracks, rank) | _is_underground(tracks, self._environment)
        per_s[impossible] = (priors.GHOST - priors.SURELY_REAL) / priors.OVERLAP_S
        gain = per_s * np.minimum(elapsed_s, np.abs(slot.time_s - tracks.born_s))
        return tracks.changed(authenticity=np.minimum(tracks.authenticity + gain, priors.SURELY_REAL))


def _seniority(tracks: Tracks) -> Integers:
    """[track] ranks. Of two tracks on one body the lower stays: awake, confirmed, better seen, older."""
    unproven, sensors_seeing = ~tracks.confirmed, np.rint(tracks.support.sum(axis=1))
    return np.argsort(np.lexsort((-tracks.existence * unproven, -sensors_seeing, unproven, tracks.resting)))


def _ratio_against_ghost(tracks: Tracks, visibility: Floats) -> Floats:
    """[track] the ratio of agreement, with the sensors that have no echoes despite their `visibility` [sensor]."""
    seeing = tracks.support * tracks.in_view
    all_missed = (1 - visibility * tracks.detectability * (tracks.in_view - seeing)).prod(axis=1)
    silence = np.log(priors.ALL_BLOCKED_CHANCE + (1 - priors.ALL_BLOCKED_CHANCE) * all_missed)
    return explanation.ratio_of_agreement(seeing, tracks.explained) + seeing.max(axis=1) * silence


def _explained(tracks: Tracks, slot: Slot, forecast: Forecast, rank: Integers, environment: Environment) -> Floats:
    """[track, frame] the chance that its echoes there are parts of a senior body, or images of any other."""
    explained = np.zeros(forecast.in_view.shape)
    if len(tracks) == 1:
        return explained
    track, frame = cells = np.nonzero(tracks.presence[:, slot.sensors] > _TRACE)
    measurements = forecast.measurements[cells]
    pairs = pair_up(forecast, slot, frame, measurements, forecast.variance[cells] / 4)
    suspect = track[pairs.echo]
    # What has walked up to a body is not its arm.
    walker_m = tracks.by_kind(priors.REACH_M)[pairs.track]
    reach_m = np.where(tracks.confirmed[suspect], walker_m, forecast.reach_m[pairs.track])
    parts = explanation.as_parts(pairs, reach_m * (rank[pairs.track] < rank[suspect]), len(track))

    suspects = explanation.EchoLevels(measurements, explanation.level_of(tracks, slot, forecast)[cells])
    images = explanation.as_images_of_tracks(suspects, frame, tracks, slot, forecast)
    mirror, on_wall = explanation.as_mirror_images(tracks, environment)
    images = np.maximum(images * np.maximum(priors.IMAGE_CHANCE, mirror[track] * images), on_wall[track])
    if tracks.is_sighted.any():  # peaks misjudge the level of somebody at rest
        weaker = chance((tracks.level - tracks.level[track, None] - priors.IMAGE_LOSS) / priors.IMAGE_LOSS_SIGMA)
        compared = tracks.is_sighted & tracks.is_sighted[track, None] & (on_wall[track] < 0.5)
        images *= np.where(compared, np.fmin(2 * weaker, 1), 1)  # a newcomer may have no level yet
        images *= ~((tracks.calm[track, None] > priors.CALM_SHARE / 2) & (tracks.speed_mps > priors.SLOWEST_WALK_MPS))
    images[np.arange(len(track)), track] = 0
    explained[cells] = np.maximum(parts * ~tracks.is_sighted[track], images.max(axis=1))  # activity models parts
    return explained


def _follows_in_shadow(tracks: Tracks, forecast: Forecast) -> Flags:
    """[track, frame] it keeps pace right behind a body, which would hide it. So does that body's detour by a wall."""
    behind = forecast.measurements[:, None] - forecast.measurements  # [track, body, frame, coordinate]
    aside_m = np.abs(behind[..., LEFT]) * forecast.measurements[..., RANGE]
    hidden = (behind[..., RANGE] > priors.RESOLVED_M) & (aside_m < priors.SHOULDERS_M)
    alike = (pairwise_distance(tracks.progress) < 2 * priors.MIRROR_SPEED_MPS) & tracks.active
    return np.asarray((hidden & alike[..., None]).any(axis=1))


def _is_underground(tracks: Tracks, environment: Environment) -> Flags:
    """[track] as a body's image in the floor is."""
    return tracks.mean[:, HEIGHT] + np.sqrt(tracks.covariance[:, HEIGHT, HEIGHT]) < environment.lowest_m


def _overlaps(tracks: Tracks, rank: Integers) -> Flags:
    """[track] it lies within a senior body and moves with it, or within a vehicle."""
    inside = pairwise_distance(tracks.place) < np.where(
        tracks.is_sighted, priors.SHOULDERS_M, priors.OVERLAP * tracks.by_kind(priors.REACH_M)
    )
    inside &= pairwise_distance(tracks.mean[:, VELOCITY]) < priors.STOPPING_SPEED_MPS[0]
    inside &= rank < rank[:, None]
    if tracks.is_vehicle.any():
        inside |= within_vehicles(tracks, tracks.place).T & ~(tracks.is_vehicle | tracks.has_limbs)[:, None]
    return np.asarray(inside.any(axis=1))
