"""What kind of body a track is, how large, and which way it faces. A reflector is the body of no size."""

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats
from cloud_radar_ros.estimation.climb import BODY_SHARE, Estimate
from cloud_radar_ros.estimation.fading import updated_chance
from cloud_radar_ros.estimation.update import SPREADS
from cloud_radar_ros.radar import notch
from cloud_radar_ros.radar.geometry import FLOOR, HEIGHT, LEFT, RANGE, VELOCITY
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.association import NONE
from cloud_radar_ros.tracking.forecast import Forecast
from cloud_radar_ros.tracking.slot import Slot
from cloud_radar_ros.tracking.tracks import PROVEN_PERSON, USUAL_FOOTPRINT, Tracks, fading_rate, typical_spread
from cloud_radar_ros.tracking.views import Gathered

_SPREAD_FLOOR, _KIND_FLOOR = -10.0, 0.0025  # no spread and no kind is ever ruled out
_MOST_BY_SPREAD, _MOST_BY_ECHOES = 1.5, 2.0  # log-likelihood ratios on the kind, in one slot
_VEHICLE_HEIGHTS_M = 0.3, 2.4  # of a transport robot, and of a forklift's mast
_SEVERAL = 1.5  # reports in one view
_CLEAR_ENERGY = 300.0  # with less, a body's other echoes may hide in the noise
_FOOTPRINT_LIMITS = np.outer([0.4, 2.5], USUAL_FOOTPRINT)  # [(least, most), (along, across)] in m²
# [spread, (reflector, person)] chances. Wrong poses spread a reflector's views too, but only in place.
_SPREAD_BY_KIND = np.column_stack(
    [np.where(np.less(SPREADS, [0.01, 0.05]), 1.0, [0.1, 0.02]).prod(axis=1), np.where(SPREADS[:, 0] < 0.02, 0.002, 1)]
)
_SPREAD_BY_KIND /= _SPREAD_BY_KIND.sum(axis=0)


def update_bodies(
    tracks: Tracks, forecast: Forecast, slot: Slot, gathered: Gathered, estimate: Estimate, rows: Flags
) -> Tracks:
    """Of the tracks `rows`, from the views that went into `estimate`."""
    interval_s, velocity = float(slot.interval_s.min()), tracks.mean[:, VELOCITY]
    weights = np.exp(-interval_s / priors.SPREAD_TIME_S) * np.maximum(estimate.beliefs.spread_weights, _SPREAD_FLOOR)
    independence = min(interval_s / priors.KIND_TIME_S, 1)  # frames in quick succession repeat each other
    ratio = _person_ratio(tracks, slot, gathered, estimate) * independence
    stands = tracks.pace_mps < priors.SLOWEST_WALK_MPS
    # Somebody who stands may move no more than a hand, and firmware makes one point of that.
    may_hide = stands & (tracks.is_person | (slot.has_clouds and slot.notched))
    if slot.notched and slot.is_driving.any():
        on_ridge, has_parts = _on_ridge(forecast, slot, gathered)
        ratio[on_ridge & has_parts] = independence
        may_hide |= on_ridge
    ratio[may_hide & (ratio < 0)] = 0
    person = np.minimum(np.maximum(updated_chance(tracks.person, ratio), _KIND_FLOOR), 1 - _KIND_FLOOR)
    moving = tracks.speed_mps > 2 * priors.STANDING_SPEED_MPS
    rate = fading_rate(interval_s, priors.STRIDE_S, tracks.updates[:, None])
    heading = np.where(moving, np.arctan2(velocity[:, 1], velocity[:, 0]), tracks.heading)
    viewed = np.bincount(gathered.views.target, minlength=len(tracks)) > 0
    progress = tracks.progress + rate * (velocity - tracks.progress)
    tracks = tracks.changed(rows & (viewed | tracks.is_sighted), heading=heading, progress=progress)
    return tracks.changed(
        rows & viewed,
        spread_weights=weights,
        spread=typical_spread(weights),
        person=person,
        is_person=(person > np.where(tracks.is_person, 0.5, PROVEN_PERSON)) & ~tracks.is_rigid,
        footprint=_footprint(tracks, forecast, slot, gathered) if tracks.is_person.any() else tracks.footprint,
    )


def extent_m(tracks: Tracks, floor_m: float | None) -> Floats:
    """[track, (length, width, height)] of people and vehicles. A height follows from that of the echoes."""
    usual_m = priors.PERSON_M[2]
    height_m = np.full(len(tracks), usual_m)
    if floor_m is not None:
        measured_m = (tracks.mean[:, HEIGHT] - floor_m) * usual_m / priors.PERSON_ECHO_HEIGHT_M
        known = np.maximum(1 - tracks.covariance[:, HEIGHT, HEIGHT] / (priors.HEIGHT_M / 2) ** 2, 0)
        height_m = (usual_m + known * (measured_m - usual_m)).clip(0.3 * usual_m, 1.2 * usual_m)
        height_m = np.where(
            tracks.is_vehicle, (2 * (tracks.mean[:, HEIGHT] - floor_m)).clip(*_VEHICLE_HEIGHTS_M), height_m
        )
    return np.column_stack([np.sqrt(12 * tracks.footprint), height_m])


def _person_ratio(tracks: Tracks, slot: Slot, gathered: Gathered, estimate: Estimate) -> Floats:
    """[track] log-likelihood ratio against a reflector: by how views scatter, and by several echoes in one view."""
    views, report = gathered.views, gathered.report
    fits = estimate.beliefs.spread_weights - tracks.spread_weights
    reflector, person = (np.exp(fits - fits.max(axis=1, keepdims=True)) @ _SPREAD_BY_KIND).T
    by_spread, by_view = np.log(person / reflector).clip(-_MOST_BY_SPREAD, _MOST_BY_SPREAD), np.zeros(len(report))
    if slot.has_clouds:
        cloud = slot.is_cloud[gathered.frame] & (report != NONE)
        bins = slot.viewpoints.resolution[gathered.frame[cloud]]
        spread_out = (gathered.scatter[cloud] > bins[:, RANGE] ** 2) | (
            slot.reports.spread[report[cloud], LEFT] > bins[:, LEFT] / 8
        )
        spread_out |= gathered.points[cloud] > slot.reports.points[report[cloud]] + 0.5  # several clusters
        by_chance = np.minimum(bins[:, RANGE] / np.sqrt(USUAL_FOOTPRINT[0]), 1)  # that a person's lie within a bin
        by_view[cloud] = np.where(spread_out, 1.0, np.log(by_chance))
    if fit := estimate.fit:
        clarity = fit.energy / _CLEAR_ENERGY
        by_view[views.windowed] = np.where(fit.unexplained_share > BODY_SHARE, 1.0, -np.log1p(clarity) / 4)
        by_view[gathered.shares_peak[views.target, gathered.frame]] /= 4
        by_spread /= 1 + np.bincount(views.target[views.windowed], clarity, len(tracks))  # windows tell better
    return by_spread + np.bincount(views.target, by_view, len(tracks)).clip(-_MOST_BY_ECHOES, _MOST_BY_ECHOES)


def _on_ridge(forecast: Forecast, slot: Slot, gathered: Gathered) -> tuple[Flags, Flags]:
    """[track] whether a moving radar's clutter ridge leaves it without windows; and whether a view has several reports.

    Reports alone may hide a person's limbs.
    """
    frames = slot.is_driving & forecast.in_view & (gathered.notch_bins < notch.RIDGE_DISTORTED_BINS)
    on_ridge, views = np.asarray(frames.any(axis=1)), gathered.views
    on_ridge[views.target[views.windowed]] = False
    return on_ridge, np.bincount(views.target, gathered.points > _SEVERAL, len(on_ridge)) > 0


def _footprint(tracks: Tracks, forecast: Forecast, slot: Slot, gathered: Gathered) -> Floats:
    """[track, (along, across)] a random matrix in the body's axes, from ranges alone, since angles are too blurred."""
    reported = gathered.report != NONE
    track, frame = gathered.views.target[reported], gathered.frame[reported]
    line = forecast.jacobian[track, frame, RANGE, FLOOR]
    along = (line[:, 0] * np.cos(tracks.heading[track]) + line[:, 1] * np.sin(tracks.heading[track])) ** 2
    level = (line**2).sum(axis=1)
    shares = np.column_stack([along, level - along])
    predicted = (shares * tracks.footprint[track]).sum(axis=1) + np.abs(1 - level) * priors.HALF_HEIGHT_M**2 / 3
    surprise = np.minimum(gathered.scatter[reported] / predicted, 4) - 1
    step = np.zeros(tracks.footprint.shape)
    np.add.at(step, track, shares * (surprise * -np.expm1(-slot.interval_s[frame] / priors.FOOTPRINT_TIME_S))[:, None])
    footprint = (tracks.footprint * np.exp(step)).clip(*_FOOTPRINT_LIMITS)
    return np.where(tracks.is_rigid[:, None], tracks.footprint, footprint)
