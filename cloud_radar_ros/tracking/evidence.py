"""What one slot says of each body in each frame: whether it is there, and how strong."""

from dataclasses import dataclass

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats
from cloud_radar_ros.estimation import fading
from cloud_radar_ros.estimation.climb import Estimate
from cloud_radar_ros.radar import notch
from cloud_radar_ros.radar.geometry import RANGE
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.activity.sightings import Sightings
from cloud_radar_ros.tracking.association import NONE, Matches
from cloud_radar_ros.tracking.slot import Slot
from cloud_radar_ros.tracking.tracks import Tracks, points_of, strength_of
from cloud_radar_ros.tracking.views import Gathered

_PEAK_COST = 2.0  # a report is the best of its neighbouring cells and beams
_REFUTING = -2.0  # a log-likelihood ratio of activity, below which peaks do not count
_MEASURABLE_GAIN = 0.1  # a window that keeps less of an echo's SNR does not tell its strength
_ECHO = 1.0, 4.0  # ratios between which a view comes to hold an echo
_MOST_DETECTED = 0.9  # a report may be lost to a stronger echo beside it


@dataclass(frozen=True)
class Evidence:
    """Arrays are [track, frame].

    Attributes:
        ratio: log-likelihood ratio of the body against noise, if the view is not blocked.
        score: the same, allowing that it may be blocked: what it adds to `Tracks.existence`.
        echo: the chance that the view holds an echo of the body.
        strength, points, detectability, in_view, used: see `Tracks`. The strength is NaN where it was not measured.
    """

    ratio: Floats
    score: Floats
    echo: Floats
    strength: Floats
    points: Floats
    detectability: Floats
    in_view: Flags
    used: Flags


def weigh_evidence(
    tracks: Tracks, matches: Matches, slot: Slot, gathered: Gathered, estimate: Estimate, sightings: Sightings
) -> Evidence:
    forecast, cells = matches.forecast, (gathered.views.target, gathered.frame)
    detectability, ratio = _of_silence(matches, slot, gathered)
    own, snr = _of_views(tracks, matches, slot, gathered, estimate)
    ratio[sightings.informative] = -np.inf  # silence says nothing that activity does not
    ratio[cells] = np.where(slot.is_cloud[gathered.frame], np.logaddexp(own, ratio[cells]), own)
    # Peaks resolve neighbours that activity cannot, so they count unless it says that the body is not there.
    by_peaks = ~sightings.informative | (sightings.ratio > _REFUTING)
    ratio = np.where(sightings.informative, np.maximum(sightings.ratio, np.where(by_peaks, ratio, -np.inf)), ratio)
    detectability = np.where(sightings.informative, _MOST_DETECTED * sightings.contrast**2, detectability)
    visibility = np.where(sightings.informative, sightings.visibility, tracks.visibility[:, slot.sensors])
    score = np.minimum(np.logaddexp(np.log(visibility) + ratio, np.log1p(-visibility)), priors.MOST_PER_VIEW)

    ranges_m, (echo, points) = forecast.measurements[..., RANGE][cells], np.zeros((2, *ratio.shape))
    echo[cells], points[cells] = np.interp(own, _ECHO, (0, 1)), points_of(gathered.points, ranges_m)
    echo = np.maximum(sightings.informative * sightings.echo, by_peaks * echo)
    used, strength = sightings.informative & (ratio > 0), np.full(ratio.shape, np.nan)
    used[cells], strength[cells] = True, strength_of(snr, ranges_m)
    return Evidence(ratio, score, echo, strength, points, detectability, forecast.in_view | used, used)


def _of_silence(matches: Matches, slot: Slot, gathered: Gathered) -> tuple[Floats, Floats]:
    """[track, frame] the chance of a report, and the ratio if there is none. The clutter notch hides any body."""
    blind_bins = notch.BLIND_BINS + np.where(slot.is_driving, notch.RIDGE_BINS, 0.0)
    outside_notch = matches.forecast.in_view & (gathered.notch_bins > blind_bins)
    weakest = np.array([min(each.candidates.snr.tolist(), default=0.0) for each in slot.frames])
    detectability = np.where(slot.is_cloud, 1.0, fading.detection_probability(gathered.snr, weakest))
    detectability *= _MOST_DETECTED * outside_notch / np.where(gathered.shares_peak, 2, 1)
    in_a_gap = -slot.interval_s / priors.POINT_GAP_S * outside_notch
    return detectability, np.where(slot.is_cloud, in_a_gap, np.log1p(-detectability))


def _of_views(
    tracks: Tracks, matches: Matches, slot: Slot, gathered: Gathered, estimate: Estimate
) -> tuple[Floats, Floats]:
    """[view] the ratio from its window, its peak or its points; and the SNR of the body, or NaN."""
    forecast, views = matches.forecast, gathered.views
    cells = views.target, gathered.frame
    miss = (estimate.measurements - forecast.measurements[cells]) * (tracks.updates > 0)[views.target, None]
    cost = fading.search_cost(miss, forecast.centre_variance[cells], estimate.information)
    snr = np.append(slot.reports.snr, np.nan)[gathered.report]  # NONE counts from the end
    ratio = fading.peak_ratio(np.fmax(snr, 0), views.snr, cost + _PEAK_COST)
    if slot.has_clouds:
        cloud = slot.is_cloud[gathered.frame] & (gathered.report != NONE)
        ratio[cloud] = matches.ratio[gathered.report[cloud]]
    if fit := estimate.fit:
        windowed = views.windowed
        predicted = views.snr[windowed] * fit.gain
        ratio[windowed] = fading.energy_ratio(fit.energy / fit.clutter, predicted / fit.clutter, cost[windowed])
        whole = np.fmax(fit.energy / fit.gain, snr[windowed] * tracks.person[views.target[windowed]])  # not one part's
        snr[windowed] = np.where(fit.gain > _MEASURABLE_GAIN, whole, snr[windowed])
    return ratio, snr
