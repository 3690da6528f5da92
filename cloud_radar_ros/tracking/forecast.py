"""The echoes that each body predicts in each frame, and the one measure of how well an echo fits them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats, Integers
from cloud_radar_ros.estimation.update import spread_variance
from cloud_radar_ros.radar.geometry import FLOOR, HEIGHT, LEFT, RANGE, SPEED, STATE_SIZE, wrapped
from cloud_radar_ros.radar.plane import in_body_axes
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.slot import Slot
from cloud_radar_ros.tracking.tracks import Tracks

_BLUR = 1.5  # standard deviations of noise that are not held against an echo
_FINEST_BINS = 0.25  # a peak that another one pulls at is no better than this
_LENIENCE = 1.3  # times its reach, within which an echo passes a body's gate
_GATE = 20.0  # squared standard deviations; a true echo passes 1,999 times in 2,000


@dataclass(frozen=True)
class Forecast:
    """Arrays are [track, frame, coordinate], unless they say otherwise.

    Attributes:
        variance: from the state's covariance alone.
        centre_variance: with that of the body's strongest echo about its centre.
        parts_variance: with that of all its parts.
        jacobian: [track, frame, coordinate, state].
        in_view: [track, frame].
        person, reach_m: [track] see `Tracks.person` and the priors.
    """

    measurements: Floats
    variance: Floats
    centre_variance: Floats
    parts_variance: Floats
    jacobian: Floats
    in_view: Flags
    person: Floats
    reach_m: Floats

    @classmethod
    def of(cls, tracks: Tracks, slot: Slot) -> "Forecast":
        measurements, jacobian, in_view = slot.viewpoints.observe_in_view(tracks.mean[:, None])
        rows = jacobian.reshape(len(tracks), 4 * len(slot), STATE_SIZE)
        variance = np.einsum("tci,tci->tc", rows @ tracks.covariance, rows).reshape(measurements.shape)
        standing = np.exp(-((tracks.pace_mps / priors.SLOWEST_WALK_MPS) ** 4)) * ~tracks.resting
        reach_m = tracks.by_kind(priors.REACH_M) + standing * tracks.person * (priors.ARMS_REACH_M - priors.REACH_M[1])
        spreads = np.array([tracks.spread, tracks.spread])  # [(centre, parts), track, (m, m/s)]
        # Views that scatter more widely than a torso are of two people, and the track must choose one.
        spreads[0, :, 0] += tracks.person * (priors.TORSO_M - tracks.spread[:, 0])
        spreads[1, :, 0], spreads[1, :, 1] = reach_m / 2, priors.LIMB_SPEED_MPS / 3
        if tracks.is_vehicle.any():
            variance = variance + outline_variance(tracks, jacobian) * tracks.is_vehicle[:, None, None]
        centre, parts = variance + spread_variance(spreads[:, :, None], jacobian)
        return cls(measurements, variance, centre, parts, jacobian, in_view, tracks.person, reach_m)

    def joined(self, other: "Forecast") -> "Forecast":
        return Forecast(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))


def outline_variance(tracks: Tracks, jacobian: Floats) -> Floats:
    """[track, frame, coordinate] of echoes from all over each footprint, by the Jacobian of a `Forecast`."""
    slopes = in_body_axes(jacobian[..., FLOOR], tracks.heading[:, None, None])
    along, across = tracks.footprint.T[..., None, None]
    return np.asarray(slopes[..., 0] ** 2 * along + slopes[..., 1] ** 2 * across)


class Pairs(NamedTuple):
    """Each echo with each body that it may belong to. Arrays are [pair].

    Attributes:
        ratio: log of the body's density of echoes there, over that of one echo anywhere in the frame.
        centre_share: the chance that it is the body's strongest echo, not one of its limbs.
        centrality: 1 at the body's centre and 0 far from it, whatever the speed.
        apart_m: the least distance along the floor that the miss can mean; infinite if no limb is so fast.
    """

    track: Integers
    echo: Integers
    ratio: Floats
    centre_share: Floats
    centrality: Floats
    apart_m: Floats


def pair_up(forecast: Forecast, slot: Slot, frame: Integers, measurements: Floats, variance: Floats) -> Pairs:
    """The gate for echoes [echo, coordinate] in the slot's `frame` [echo]: near a centre, or within a body's reach."""
    own = variance + (_FINEST_BINS * np.minimum(slot.viewpoints.resolution[frame], 1)) ** 2
    # Range alone rules out most pairs, and those cost nothing more.
    widest = np.maximum(forecast.centre_variance, forecast.parts_variance / 2)[:, frame, RANGE] + own[:, RANGE]
    ahead_m = forecast.measurements[:, frame, RANGE] - measurements[:, RANGE]
    track, echo = np.nonzero((ahead_m**2 < _GATE * widest) & forecast.in_view[:, frame])
    view, span, own = (track, frame[echo]), slot.span[frame[echo]], own[echo]
    miss = measurements[echo] - forecast.measurements[view]
    miss[:, SPEED] = wrapped(miss[:, SPEED], span[:, SPEED])

    total = np.array([forecast.centre_variance[view], forecast.parts_variance[view]]) + own
    squares = (miss**2 / total).sum(axis=2)
    centre, parts = -(squares + np.log(np.minimum(2 * np.pi * total / span**2, 1)).sum(axis=2)) / 2
    person = forecast.person[track]
    share = priors.PART_SHARE[0] + (priors.PART_SHARE[1] - priors.PART_SHARE[0]) * person
    centre += np.log1p(-share)
    ratio = np.logaddexp(centre, parts + np.log(share))

    # Noise, and the height of a body that is seen from above, account for some of the miss.
    slack = _BLUR * np.sqrt(variance[echo] + forecast.variance[view])
    slack += priors.HALF_HEIGHT_M * person[:, None] * np.abs(forecast.jacobian[..., HEIGHT][view])
    beyond = np.maximum(np.abs(miss) - slack, 0)
    apart_m = np.hypot(beyond[:, RANGE], np.hypot(*beyond[:, LEFT:].T) * measurements[echo, RANGE])
    apart_m[beyond[:, SPEED] > priors.LIMB_SPEED_MPS] = np.inf
    in_place = squares - miss[:, SPEED] ** 2 / total[..., SPEED]
    centrality = np.exp(-np.where(slot.is_cloud[view[1]], in_place[1], in_place[0] / 2) / 2)
    gated = (squares[0] < _GATE) | (apart_m < _LENIENCE * forecast.reach_m[track])
    return Pairs(*(column[gated] for column in (track, echo, ratio, np.exp(centre - ratio), centrality, apart_m)))
