"""What each sensor could add to each target's estimate: the planner's input.

The SNR is the paper's information on an amplitude (a term of Eq. 13). The information on place and velocity is ours.
"""

from dataclasses import dataclass

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats, Integers
from cloud_radar_ros.estimation.fading import detection_probability
from cloud_radar_ros.estimation.update import spread_variance
from cloud_radar_ros.radar import notch
from cloud_radar_ros.radar.geometry import FLOOR, HEIGHT, RANGE, VELOCITY, Viewpoints
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.slot import report_variance
from cloud_radar_ros.tracking.tracks import Tracks, pairwise_distance

_AHEAD_S = 0.4  # about the middle of a plan's life
_LEAST_NOTCH_GAIN = 0.15  # a target soon leaves the clutter notch
_HORIZON_S = 0.2  # an error of velocity counts as the distance that it makes in this time
_POINT_BINS = 0.15  # a point spreads over less
_BLOCKED = 0.3  # a view with less visibility is worth no window
_CLOSE_M = 1.0  # bodies so near may swap their ids
_DECISIVE = 4.0  # it is planned for as if its error were twice as large
_VAGUE_M = 0.3  # what is known of a target without any view


def has_view(tracks: Tracks) -> Flags:
    """[track, sensor] in view, and not blocked. A blocked sensor's reports show when it is free again.

    No window shows somebody who only breathes.
    """
    return tracks.in_view & (tracks.visibility > _BLOCKED) & ~(tracks.is_sighted & (tracks.calm > 0.5))[:, None]


def stakes(tracks: Tracks) -> Floats:
    """[track] its priority in the plan, which is higher if it may be a ghost, or may swap ids with a neighbour."""
    neighbours = (pairwise_distance(tracks.place) < _CLOSE_M) & tracks.confirmed
    np.fill_diagonal(neighbours, False)
    close = neighbours.any(axis=1)
    doubtful = (tracks.authenticity < priors.SURELY_REAL / 2) & (tracks.existence > 0)
    return np.where(close | doubtful, _DECISIVE, 1.0)


@dataclass(frozen=True)
class ExpectedInformation:
    """For the sensors that are alive. Arrays are [target, live sensor, ...].

    Attributes:
        sensors: [live sensor] their places in the site.
        snr: of the whole cube, after clutter removal; 0 out of view or blocked.
        slopes: [..., coordinate, state], with velocity in metres per horizon, so that a covariance's trace is an area.
        spread: [..., coordinate] variance that no SNR removes.
        report_information: [..., coordinate] that arrives even without a window.
        pointlike: its echo should be a single clear peak.
    """

    sensors: Integers
    viewpoints: Viewpoints
    snr: Floats
    slopes: Floats
    spread: Floats
    report_information: Floats
    pointlike: Flags

    @classmethod
    def of(cls, tracks: Tracks, sensors: Integers, viewpoints: Viewpoints, notched: bool) -> "ExpectedInformation":
        visible = has_view(tracks)[:, sensors]
        ahead = tracks.mean.copy()
        ahead[:, FLOOR] += _AHEAD_S * ahead[:, VELOCITY]
        measurements, jacobian = viewpoints.observe(ahead[:, None])
        snr = tracks.expected_snr(sensors, measurements[..., RANGE]) * visible
        pointlike = visible & (tracks.spread[:, :1] < _POINT_BINS * viewpoints.resolution[:, RANGE])
        if notched:
            bins = viewpoints.bins_from_static(measurements)
            snr *= np.maximum(notch.passed_share(bins), _LEAST_NOTCH_GAIN)
            pointlike &= bins > notch.SPLIT_BINS
        spread = spread_variance(tracks.spread[:, None], jacobian)
        variance = report_variance(viewpoints, measurements, snr + 1e-9, notched) + spread
        reported = (detection_probability(snr) * visible)[..., None] / variance
        slopes = jacobian[..., :HEIGHT] / np.repeat([1.0, _HORIZON_S], 2)  # heights change too slowly to plan for
        return cls(sensors, viewpoints, snr, slopes, spread, reported, pointlike)

    def without_windows(self) -> Floats:
        """[target, state, state] Fisher information from the reports alone."""
        return self._fisher(self.report_information).sum(axis=1) + np.eye(4) / _VAGUE_M**2

    def added_by_window(self, kept_snr: Floats) -> Floats:
        """[target, live sensor, state, state] beyond the report, if a window keeps so much of the SNR."""
        information = 1 / (self.viewpoints.variance(kept_snr + 1e-9) + self.spread)
        return self._fisher(np.maximum(information - self.report_information, 0.01 * information))

    def _fisher(self, information: Floats) -> Floats:
        return self.slopes.swapaxes(-1, -2) @ (information[..., None] * self.slopes)
