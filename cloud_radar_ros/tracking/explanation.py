"""Explain before you add: the chance that an echo would be there without a body of its own.

A known body explains the echoes within its reach, as its parts. It may also explain weaker ones at its own range or
beyond, which have come by way of the floor, a wall or a sidelobe. Such an image seldom lies in one place for two
radars, while a body does; that is what tells them apart.
"""

from typing import NamedTuple

import numpy as np

from cloud_radar_ros.arrays import Floats, Integers
from cloud_radar_ros.estimation.fading import chance
from cloud_radar_ros.radar.geometry import LEFT, RANGE, SPEED, VELOCITY, wrapped
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.environment import Environment
from cloud_radar_ros.tracking.forecast import Forecast, Pairs
from cloud_radar_ros.tracking.slot import Slot
from cloud_radar_ros.tracking.tracks import Tracks, pairwise_distance, points_of, strength_of

_EDGE = 0.08  # of a reach, over which being within it fades
_UNPROVEN_SOURCE = 0.4  # the chance that a tentative track is a body, and so can have images
_SQUARE_ON = 0.85  # least cosine between a wall's normal and the line from a body to its image


class EchoLevels(NamedTuple):
    """Echoes' `measurements` [..., coordinate], and their `level` [...]: the log of how large their bodies look."""

    measurements: Floats
    level: Floats

    @classmethod
    def of_reports(cls, slot: Slot, rows: Integers) -> "EchoLevels":
        reports, ranges_m = slot.reports, slot.reports.measurements[rows, RANGE]
        counted, measured = np.log(points_of(reports.points[rows], ranges_m)), strength_of(reports.snr[rows], ranges_m)
        return cls(reports.measurements[rows], np.where(slot.is_cloud[reports.frame[rows]], counted, measured))


def level_of(tracks: Tracks, slot: Slot, forecast: Forecast) -> Floats:
    """[track, frame] see `EchoLevels`. Firmware's SNR saturates, so its points are counted."""
    ranges_m = forecast.measurements[..., RANGE]
    strength = strength_of(tracks.expected_snr(slot.sensors, ranges_m), ranges_m)
    return np.where(slot.is_cloud, np.log(tracks.points[:, slot.sensors] + 1e-3), strength)


def as_parts(pairs: Pairs, reach_m: Floats, echoes: int) -> Floats:
    """[echo] the chance that it lies within a body's `reach_m` [pair]; a reach of zero explains nothing."""
    within = chance((1 - pairs.apart_m / np.maximum(reach_m, 1e-9)) / _EDGE) * (reach_m > 0)
    explained = np.zeros(echoes)
    np.maximum.at(explained, pairs.echo, within)
    return explained


def as_images(suspects: EchoLevels, sources: EchoLevels, pace_mps: Floats | float, span_mps: Floats) -> Floats:
    """[suspect, source] how well it would do as an image: no nearer, weaker, and as fast as its detour allows.

    Arrays of `sources` are [suspect or 1, source, ...], `pace_mps` is theirs, and `span_mps` [suspect] the aliases'.
    """
    miss = suspects.measurements[:, None, :LEFT] - sources.measurements[..., :LEFT]
    detour_m, loss = miss[..., RANGE], sources.level - suspects.level[:, None]
    behind = chance((detour_m + priors.IMAGE_AHEAD_M) / (_EDGE * priors.IMAGE_AHEAD_M))
    weaker = chance((loss - priors.IMAGE_LOSS) / priors.IMAGE_LOSS_SIGMA)

    faster_mps = np.abs(wrapped(miss[..., SPEED], span_mps[:, None]))
    reversal = (detour_m / priors.REVERSING_DETOUR_M).clip(0, 1)
    of_limb = loss > -2 * np.log(priors.LIMB_POWER)
    allowed_mps = 2 * np.maximum(pace_mps, priors.WALKING_SPEED_MPS) * reversal
    allowed_mps += np.where(of_limb, priors.LIMB_SPEED_MPS, 2 * priors.PART_SPREAD_MPS)
    return behind * weaker * (faster_mps < allowed_mps)


def as_images_of_tracks(
    suspects: EchoLevels, frame: Integers, tracks: Tracks, slot: Slot, forecast: Forecast
) -> Floats:
    """[suspect, track] the same, for suspects in `frame` [suspect]. A body that has no echoes has no images."""
    sources = EchoLevels(forecast.measurements[:, frame].swapaxes(0, 1), level_of(tracks, slot, forecast)[:, frame].T)
    pace_mps = tracks.speed_mps + np.linalg.norm(slot.viewpoints.velocity, axis=1)[frame, None]
    echoing = np.maximum(tracks.support.max(axis=1) * np.where(tracks.confirmed, 1, _UNPROVEN_SOURCE), tracks.active)
    return as_images(suspects, sources, pace_mps, slot.span[frame, SPEED]) * echoing


def as_mirror_images(tracks: Tracks, environment: Environment) -> tuple[Floats, Floats]:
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
    # Many bodies slide past each other by chance, so elsewhere that counts only for a track that one radar sees.
    anywhere = np.where(tracks.seen_by_several[:, None], twice, np.maximum(once, twice))
    distinct = (tracks.speed_mps > priors.MIRROR_SPEED_MPS) & (distance_m > 2 * priors.REACH_M[1])
    on_wall = facing_wall & (tracks.active | (tracks.reality > 0.5))
    return np.where(distinct, anywhere, 0), np.where(on_wall, np.maximum(once, twice), 0)


def ratio_of_agreement(support: Floats, explained: Floats) -> Floats:
    """[...] log-likelihood ratio of a body against a ghost, from the sensors [..., sensor] that have echoes.

    The first echo is what started the track, and a ghost would have it too. So it is discounted by `IMAGE_CHANCE`.
    """
    first = support.max(axis=-1, initial=0) * np.log(priors.IMAGE_CHANCE)
    return (support * np.log(priors.VISIBILITY / explained)).sum(axis=-1) + first
