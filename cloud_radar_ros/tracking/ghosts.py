"""Explain before you add: the chance that an echo would be there without a body of its own.

A known body explains the echoes within its reach, as its parts. It may also explain weaker ones at its own range or
beyond, which have come by way of the floor, a wall or a sidelobe. Such an image seldom lies in one place for two
radars, while a body does; that is what tells them apart.
"""

from typing import NamedTuple

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats, Integers
from cloud_radar_ros.estimation.fading import chance
from cloud_radar_ros.radar.geometry import HEIGHT, LEFT, RANGE, SPEED, VELOCITY
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.environment import Environment
from cloud_radar_ros.tracking.forecast import Forecast, Pairs, pair_up
from cloud_radar_ros.tracking.slot import Slot
from cloud_radar_ros.tracking.tracks import Tracks, pairwise_distance, points_of, strength_of

_EDGE = 0.08  # of a reach, over which being within it fades
_UNPROVEN_SOURCE = 0.4  # the chance that a tentative track is a body, and so can have images
_SQUARE_ON = 0.85  # cosine
_TRACE = 0.02  # with echoes in fewer of its frames, a sensor has none


class Echoes(NamedTuple):
    """Their `measurements` [..., coordinate], and their `level` [...]: the log of how large their bodies look."""

    measurements: Floats
    level: Floats

    @classmethod
    def of_reports(cls, slot: Slot, rows: Integers) -> "Echoes":
        reports, ranges_m = slot.reports, slot.reports.measurements[rows, RANGE]
        counted, measured = np.log(points_of(reports.points[rows], ranges_m)), strength_of(reports.snr[rows], ranges_m)
        return cls(reports.measurements[rows], np.where(slot.is_cloud[reports.frame[rows]], counted, measured))


class GhostTest:
    """Runs on every track for all its life, so that a twin or a ghost that got through ends."""

    def __init__(self, environment: Environment) -> None:
        self._environment = environment
        self._tested_s = np.full(len(environment.visibility), -np.inf)  # [sensor]

    def step(self, tracks: Tracks, slot: Slot, forecast: Forecast) -> Tracks:
        """Updates what explains each track, and its authenticity."""
        heard = (tracks.presence > _TRACE).any(axis=1) & (tracks.existence > 0)
        in_doubt = heard & (tracks.resting | (tracks.authenticity < priors.SURELY_REAL))
        if not in_doubt.any() and abs(slot.time_s - self._tested_s[slot.sensors].min()) < priors.GHOST_TIME_S:
            return tracks  # there is no new evidence yet
        elapsed_s = min(abs(slot.time_s - self._tested_s.max()), priors.GHOST_TIME_S)
        self._tested_s[slot.sensors] = slot.time_s
        explained, rank = tracks.explained.copy(), _seniority(tracks)
        explained[:, slot.sensors] = priors.UNEXPLAINED_CHANCE + _explained(
            tracks, slot, forecast, rank, self._environment
        )
        tracks = tracks.changed(explained=explained)
        per_s = _ratio_against_ghost(tracks, self._environment.visibility) / priors.GHOST_TIME_S * ~tracks.resting
        per_s[_overlaps(tracks, rank) | _is_underground(tracks, self._environment)] = (
            priors.GHOST - priors.SURELY_REAL
        ) / priors.OVERLAP_S
        gain = per_s * np.minimum(elapsed_s, np.abs(slot.time_s - tracks.born_s))
        return tracks.changed(authenticity=np.minimum(tracks.authenticity + gain, priors.SURELY_REAL))


def _level(tracks: Tracks, slot: Slot, forecast: Forecast) -> Floats:
    """[track, frame] see `Echoes`. Firmware's SNR saturates, so its points are counted."""
    ranges_m = forecast.measurements[..., RANGE]
    strength = strength_of(tracks.expected_snr(slot.sensors, ranges_m), ranges_m)
    return np.where(slot.is_cloud, np.log(tracks.points[:, slot.sensors] + 1e-3), strength)


def as_parts(pairs: Pairs, reach_m: Floats, echoes: int) -> Floats:
    """[echo] the chance that it lies within a body's `reach_m` [pair]; a reach of zero explains nothing."""
    within = chance((1 - pairs.apart_m / np.maximum(reach_m, 1e-9)) / _EDGE) * (reach_m > 0)
    explained = np.zeros(echoes)
    np.maximum.at(explained, pairs.echo, within)
    return explained


def as_images(suspects: Echoes, sources: Echoes, pace_mps: Floats | float, span_mps: Floats) -> Floats:
    """[suspect, source] how well it would do as an image: no nearer, weaker, and as fast as its detour allows.

    Arrays of `sources` are [suspect or 1, source, ...], `pace_mps` is theirs, and `span_mps` [suspect] the aliases'.
    """
    miss = suspects.measurements[:, None, :LEFT] - sources.measurements[..., :LEFT]
    detour_m, loss = miss[..., RANGE], sources.level - suspects.level[:, None]
    faster_mps = np.abs(miss[..., SPEED] - span_mps[:, None] * np.rint(miss[..., SPEED] / span_mps[:, None]))
    behind = chance((detour_m + priors.IMAGE_AHEAD_M) / (_EDGE * priors.IMAGE_AHEAD_M))
    weaker = chance((loss - priors.IMAGE_LOSS) / priors.IMAGE_LOSS_DOUBT)
    reversal_mps = (
        2 * np.maximum(pace_mps, priors.WALKING_SPEED_MPS) * (detour_m / priors.REVERSING_DETOUR_M).clip(0, 1)
    )
    of_limb = loss > -2 * np.log(priors.LIMB_POWER)
    return (
        behind
        * weaker
        * (faster_mps < reversal_mps + np.where(of_limb, priors.LIMB_SPEED_MPS, 2 * priors.PART_SPREAD_MPS))
    )


def as_images_of_tracks(suspects: Echoes, frame: Integers, tracks: Tracks, slot: Slot, forecast: Forecast) -> Floats:
    """[suspect, track] the same, for suspects in `frame` [suspect]. A body that has no echoes has no images."""
    sources = Echoes(forecast.measurements[:, frame].swapaxes(0, 1), _level(tracks, slot, forecast)[:, frame].T)
    pace_mps = tracks.speed_mps + np.linalg.norm(slot.viewpoints.velocity, axis=1)[frame, None]
    echoing = np.maximum(tracks.support.max(axis=1) * np.where(tracks.confirmed, 1, _UNPROVEN_SOURCE), tracks.active)
    return as_images(suspects, sources, pace_mps, slot.span[frame, SPEED]) * echoing


def _mirroring(tracks: Tracks, environment: Environment) -> tuple[Floats, Floats]:
    """[image, body] how well one track moves as the other's image in any wall, and in one on an edge of the area.

    An echo that bounces on both ways lies behind the wall, with the body's velocity mirrored. One that bounces once
    seems to lie on the wall, and slides along it. All radars agree on either, so their agreement proves nothing.
    Sheet metal echoes as strongly as the body does, so on a likely wall the level proves nothing either.
    """
    velocity, distance_m = tracks.mean[:, VELOCITY], pairwise_distance(tracks.place)
    normal = (tracks.place[:, None] - tracks.place) / np.maximum(distance_m, 1e-9)[..., None]
    towards = (velocity * normal).sum(axis=2, keepdims=True) * normal
    miss = ((velocity[:, None] - velocity + np.multiply.outer([1, 2], towards)) ** 2).sum(axis=3)
    once, twice = np.exp(-miss / priors.MIRROR_SPEED_MPS**2 / 2)
    facing_wall = np.einsum("ibx,ix->ib", normal, environment.wall_normals(tracks.place)) > _SQUARE_ON
    # Many bodies slide past each other by chance, so elsewhere that counts only against a lone radar's word.
    anywhere = np.maximum(twice, once * (tracks.support.sum(axis=1, keepdims=True) < 1.5))
    anywhere *= (tracks.speed_mps > priors.MIRROR_SPEED_MPS) & (distance_m > 2 * priors.REACH_M[1])
    return anywhere, np.maximum(once, twice) * facing_wall * tracks.active


def _seniority(tracks: Tracks) -> Integers:
    """[track] of two on one body, the one with the lower number is that body: awake, confirmed, well seen, first."""
    order = np.lexsort(
        (-tracks.existence * ~tracks.confirmed, -np.rint(tracks.support.sum(axis=1)), ~tracks.confirmed, tracks.resting)
    )
    return np.argsort(order)


def ratio_of_agreement(support: Floats, explained: Floats) -> Floats:
    """[...] log-likelihood ratio of a body against a ghost, from the sensors [..., sensor] that have echoes.

    The first echo is what raised the question, so it counts for as much less as any image would count.
    """
    first = support.max(axis=-1, initial=0) * np.log(priors.IMAGE_CHANCE)
    return (support * np.log(priors.VISIBILITY / explained)).sum(axis=-1) + first


def _ratio_against_ghost(tracks: Tracks, visibility: Floats) -> Floats:
    """[track] the same, with the sensors that have no echoes despite their `visibility` [sensor]."""
    seeing = tracks.support * tracks.in_view
    all_missed = (1 - visibility * tracks.detectability * (tracks.in_view - seeing)).prod(axis=1)
    silence = np.log(priors.ALL_BLOCKED_CHANCE + (1 - priors.ALL_BLOCKED_CHANCE) * all_missed)
    return ratio_of_agreement(seeing, tracks.explained) + seeing.max(axis=1) * silence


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
    parts = as_parts(pairs, reach_m * (rank[pairs.track] < rank[suspect]), len(track))

    suspects = Echoes(measurements, _level(tracks, slot, forecast)[cells])
    images = as_images_of_tracks(suspects, frame, tracks, slot, forecast)
    mirror, on_wall = _mirroring(tracks, environment)
    images = np.maximum(images * np.maximum(priors.IMAGE_CHANCE, mirror[track] * images), on_wall[track])
    images[np.arange(len(track)), track] = 0
    explained[cells] = np.maximum(parts, images.max(axis=1))
    return explained


def _is_underground(tracks: Tracks, environment: Environment) -> Flags:
    """[track] as a body's image in the floor is."""
    return tracks.mean[:, HEIGHT] + np.sqrt(tracks.covariance[:, HEIGHT, HEIGHT]) < environment.lowest_m


def _overlaps(tracks: Tracks, rank: Integers) -> Flags:
    """[track] it lies within a senior body, and moves with it."""
    inside = pairwise_distance(tracks.place) < priors.OVERLAP * tracks.by_kind(priors.REACH_M)
    inside &= pairwise_distance(tracks.mean[:, VELOCITY]) < priors.STOPPING_SPEED_MPS[0]
    return np.asarray((inside & (rank < rank[:, None])).any(axis=1))
