"""Gathers what each frame holds of each body, for the joint estimate: a window, or else the mean of its reports."""

from dataclasses import dataclass

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats, Integers
from cloud_radar_ros.estimation.climb import Views
from cloud_radar_ros.estimation.fading import peak_ratio, unblocked_weight
from cloud_radar_ros.estimation.likelihood import Echoes
from cloud_radar_ros.estimation.update import spread_variance
from cloud_radar_ros.radar import notch
from cloud_radar_ros.radar.geometry import HEIGHT, RANGE, SPEED, wrapped
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.activity.following import holds_still
from cloud_radar_ros.tracking.activity.sightings import Sightings
from cloud_radar_ros.tracking.association import NONE, Matches
from cloud_radar_ros.tracking.forecast import Forecast, outline_variance
from cloud_radar_ros.tracking.slot import Slot
from cloud_radar_ros.tracking.tracks import Tracks
from cloud_radar_ros.tracking.window_choice import covering_windows, likelihood_of

ViewIndex = tuple[Integers, Integers]
"""The track and the frame of each view."""

_SHARED_BINS = 2.3  # half the width of a tapered peak
_PEAK_COST = 6.0  # what noise gains by peaking anywhere in a gate
_SLIGHT = 0.1  # of a body's peak activity, which has lost 3.5 dB to the tapers: a weaker report misleads
_UNMEASURED = 1e9  # the variance of a view without a report
_ALIASES = np.array([-1.0, 0.0, 1.0])[:, None]  # [alias, 1] in spans of speed
_CORNER_VARIANCE = np.array([4.0, 1.0, 4.0, 4.0])  # times the variance of a vehicle's outline
_LIMB_VARIANCE = 8.0  # times its squared miss: a limb's speed should weigh little, wherever it lies


@dataclass(frozen=True)
class Gathered:
    """The estimate's `views`, and what else is known of them.

    Attributes:
        frame: [view] row of the slot's frames.
        report: [view] the one that counts most, or NONE.
        points: [view] in all its reports.
        scatter: [view] their mean squared miss in range.
        snr: [track, frame] that was expected.
        notch_bins: [track, frame] from the forecast to the clutter notch.
        shares_peak: [track, frame] with a neighbour, so that only one of them may have a report.
    """

    views: Views
    frame: Integers
    report: Integers
    points: Floats
    scatter: Floats
    snr: Floats
    notch_bins: Floats
    shares_peak: Flags


def gather_views(tracks: Tracks, matches: Matches, slot: Slot, sightings: Sightings) -> Gathered:
    """Each track in each frame that has a report or a window of it, as a measurement with its variance."""
    forecast, reports, principal = matches.forecast, slot.reports, matches.principal
    newborn = (tracks.updates == 0)[:, None]
    found_snr = np.append(reports.snr, 0.0)[principal]  # NONE counts from the end
    expected_snr = tracks.expected_snr(slot.sensors, forecast.measurements[..., RANGE])
    expected_snr = np.where(newborn & (principal != NONE), found_snr, expected_snr)
    snr, notch_bins = np.maximum(expected_snr, found_snr), slot.bins_from_notch(forecast.measurements)

    # A newborn's speed is unknown, so only the frames that reported it can place it.
    track, frame = np.nonzero(
        ((forecast.in_view & ~newborn) | (principal != NONE)) & ~_misleads(tracks, sightings, found_snr)
    )
    cells = track, frame
    report, visibility = principal[cells], tracks.visibility[track, slot.sensors[frame]]
    on_limb = 1 - np.append(matches.centre_share, 1)[report]
    shares_peak = np.zeros(principal.shape, bool)
    shares_peak[cells], pull = _neighbours(tracks, forecast, slot, cells, snr)
    report[shares_peak[cells] & (on_limb > 0.5)] = NONE  # the body itself is in its neighbour's peak
    reported = report != NONE

    rows, predicted = report[reported], forecast.measurements[cells]
    mean_miss, points, scatter = _moments(matches, slot, cells)
    peaks, variance = predicted.copy(), np.full(predicted.shape, _UNMEASURED)
    peaks[reported] = slot.viewpoints[frame[reported]].unalias(reports.measurements[rows], predicted[reported])
    # A mean over peaks would include limbs, so the principal peak alone gives the speed.
    mean_miss[:, SPEED] = np.where(slot.is_cloud[frame], mean_miss[:, SPEED], (peaks - predicted)[:, SPEED])
    ratio = peak_ratio(found_snr[cells], expected_snr[cells], _PEAK_COST)
    weight = np.where(slot.is_cloud[frame], 1.0, unblocked_weight(visibility, ratio, expected_snr[cells]))
    variance[reported] = reports.variance[rows] / (weight[reported] * matches.share[rows])[:, None] + pull[reported]

    offset = _offset_variance(tracks, forecast, slot, cells, on_limb * reported, reported, points, peaks - predicted)
    speed_variance = np.minimum(forecast.centre_variance[cells][:, SPEED], priors.WALKING_SPEED_MPS**2)
    speed_variance += variance[:, SPEED] + offset[:, SPEED]
    offset[:, SPEED] += _alias_variance(mean_miss[:, SPEED], speed_variance, slot.span[frame, SPEED]) * reported

    chosen = covering_windows(slot.frames, frame, tracks.id[track], peaks)
    windowed = chosen != NONE
    if slot.is_driving.any():
        # By its peak too, or a forecast that a limb has led astray would never find the torso again.
        from_ridge = np.minimum(notch_bins[cells], slot.viewpoints[frame].bins_from_static(peaks))
        near_ego_clutter = slot.is_driving[frame] & slot.notched & (from_ridge <= notch.RIDGE_DISTORTED_BINS)
        bins = np.minimum(slot.viewpoints.resolution[frame[near_ego_clutter]], 1.0)
        variance[near_ego_clutter] += (notch.RIDGE_ERROR_BINS * bins) ** 2
        windowed &= ~near_ego_clutter
    kept = np.flatnonzero(windowed | reported)
    views = Views(
        target=track[kept],
        viewpoints=slot.viewpoints[frame[kept]],
        measurements=np.where(windowed[:, None], peaks, predicted + mean_miss)[kept],
        information=1 / variance[kept],
        offset_variance=offset[kept],
        windowed=windowed[kept],
        likelihood=likelihood_of(slot, chosen, windowed, Echoes(frame, peaks, snr[cells])),
        snr=expected_snr[cells][kept],
        visibility=visibility[kept],
        trust=weight[kept],
        forecast_variance=forecast.variance[cells][kept],
    )
    return Gathered(
        views, frame[kept], report[kept], points[kept], scatter[kept], expected_snr, notch_bins, shares_peak
    )


def _misleads(tracks: Tracks, sightings: Sightings, found_snr: Floats) -> Flags:
    """[track, frame] a peak or a window there shows a machine, or a passer-by while the body holds still.

    So does a peak with next to none of the body's power, whose rest must then lie in the clutter notch.
    """
    if not sightings.visibility.any():
        return sightings.cluttered
    slight = (found_snr > 0) & (found_snr < _SLIGHT * sightings.peak)
    return holds_still(tracks, sightings)[:, None] & (sightings.contrast > 0) | sightings.cluttered | slight


def _moments(matches: Matches, slot: Slot, cells: ViewIndex) -> tuple[Floats, Floats, Floats]:
    """Of each view's reports: their mean miss [view, coordinate], their points, and their squared miss in range."""
    reports, rows = slot.reports, np.flatnonzero(matches.owner != NONE)
    own, span = (matches.owner[rows], reports.frame[rows]), slot.span[reports.frame[rows], SPEED]
    miss = reports.measurements[rows] - matches.forecast.measurements[own]
    miss[:, SPEED] = wrapped(miss[:, SPEED], span)
    squared, weight = miss[:, RANGE] ** 2 + reports.spread[rows, RANGE] ** 2, matches.weight[rows]
    terms = np.column_stack(
        [weight[:, None] * miss, weight * squared, weight, reports.points[rows] * matches.share[rows]]
    )
    sums = np.zeros((*matches.principal.shape, terms.shape[1]))
    np.add.at(sums, own, terms)
    sums = sums[cells]
    *_, weight, points = sums.T
    means = sums[:, :-2] / np.maximum(weight, 1e-30)[:, None]
    return means[:, :-1], points, means[:, -1]


def _offset_variance(
    tracks: Tracks,
    forecast: Forecast,
    slot: Slot,
    cells: ViewIndex,
    on_limb: Floats,
    reported: Flags,
    points: Floats,
    miss: Floats,
) -> Floats:
    """[view, coordinate] of what a view shows of a person or a vehicle, about the centre.

    The mean of some `points` is off by their scatter. A peak that is `on_limb` says little of the body's speed,
    unless most views agree with it, as they do in a turn.
    """
    track, frame = cells
    jacobian, offset = forecast.jacobian[cells], np.zeros(miss.shape)
    if slot.has_clouds or tracks.person.max() > 0.01:
        limbs = np.maximum(forecast.parts_variance[cells] - forecast.centre_variance[cells], 0)[:, SPEED]
        limb_share = np.bincount(track, on_limb) / np.maximum(np.bincount(track, reported), 1)
        limbs = np.minimum(limbs, _LIMB_VARIANCE * miss[:, SPEED] ** 2)
        offset[:, SPEED] = on_limb * (1 - limb_share[track]) ** 2 * limbs
        if slot.has_clouds:
            radius_m = np.sqrt(tracks.footprint.mean(axis=1))
            spread = np.column_stack([radius_m, np.full(len(tracks), priors.PART_SPREAD_MPS)])
            of_mean = 1 / np.maximum(points, 0.3) + 1 / priors.INDEPENDENT_POINTS
            of_points = spread_variance(spread[track], jacobian) * of_mean[:, None]
            offset = np.where(slot.is_cloud[frame, None], of_points, offset)
        offset *= tracks.person[track, None]
        offset[:, SPEED] += tracks.proven_person[track] * (priors.RISING_MPS * jacobian[:, RANGE, HEIGHT] ** 2) ** 2
    if (rigid := tracks.is_rigid & tracks.is_body).any():  # a peak stays with one corner for long
        offset += _CORNER_VARIANCE * rigid[track, None] * outline_variance(tracks, forecast.jacobian)[cells]
    return offset


def _alias_variance(miss_mps: Floats, variance: Floats, span_mps: Floats) -> Floats:
    """[view] a speed counts only as far as the forecast tells it from its aliases. Until then, places decide."""
    squares = (miss_mps + _ALIASES * span_mps) ** 2 / variance
    weights = np.exp((squares.min(axis=0) - squares) / 2)
    return span_mps**2 * (weights[0] + weights[2]) / weights.sum(axis=0)


def _neighbours(tracks: Tracks, forecast: Forecast, slot: Slot, cells: ViewIndex, snr: Floats) -> tuple[Flags, Floats]:
    """[view] whether an active neighbour shares its peak, and [view, coordinate] the variance of that one's pull."""
    track, frame = cells
    distance, resolution = forecast.measurements[..., RANGE], np.minimum(slot.viewpoints.resolution[frame], 1.0)
    near = np.abs(distance[:, frame] - distance[cells]) < _SHARED_BINS * resolution[:, RANGE]
    near[track, np.arange(len(track))] = False
    other, view = np.nonzero(near & tracks.active[:, None] & forecast.in_view[:, frame])
    variance = np.zeros(resolution.shape)
    if not len(view):
        return np.zeros(len(track), bool), variance
    own, theirs = (track[view], frame[view]), (other, frame[view])
    apart = np.abs(forecast.measurements[theirs] - forecast.measurements[own])
    shared = (apart[:, SPEED] < _SHARED_BINS * resolution[view, SPEED]) & ~slot.is_cloud[frame[view]]
    pull = shared * np.minimum(snr[theirs] / snr[own], 1)
    np.add.at(variance, view, pull[:, None] * np.minimum(apart, 0.5 * resolution[view]) ** 2)
    return np.bincount(view, pull, len(track)) > 0.1, variance
