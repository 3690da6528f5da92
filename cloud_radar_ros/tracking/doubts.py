"""Errors that no filter averages away: wrong poses, and an array that cannot tell two sides apart.

Each widens the covariances that are published, and has a warning.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.calibration.residuals import Agreement
from cloud_radar_ros.estimation.climb import Estimate
from cloud_radar_ros.estimation.fading import chance
from cloud_radar_ros.radar import notch
from cloud_radar_ros.radar.geometry import FLOOR, HEIGHT, LEFT, RANGE, Viewpoints
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.ambiguity import is_level, is_two_sided, mirrored
from cloud_radar_ros.tracking.environment import Environment
from cloud_radar_ros.tracking.evidence import Evidence
from cloud_radar_ros.tracking.slot import Slot
from cloud_radar_ros.tracking.tracks import Tracks, pairwise_distance
from cloud_radar_ros.tracking.views import Gathered

_ALONG_AND_ACROSS = [RANGE, LEFT]
_CLEAR = 10.0  # evidence from one view that leaves no doubt
_APART_M = 1.0  # closer neighbours pull at each other's views, which says nothing about the sensors
_INDEPENDENT_S = 0.09  # frames closer than this mostly repeat each other's misses
_DISAGREEMENT_M = 0.04
_CONFUSED_SHARE = 0.1  # of the frames; any radar is sometimes the last to see a body that leaves
_ADVICE_S = 60.0  # wrong poses show only in some parts of a room


class Doubts:
    """`pose_variance` is what the sensors' disagreement adds to each coordinate of a position, in m²."""

    def __init__(self, radars: Sequence[Radar], plane_height_m: float, environment: Environment) -> None:
        self._names, self._environment = [radar.name for radar in radars], environment
        self._agreement, self._radars = Agreement(len(radars)), list(radars)
        poses = [radar.pose for radar in radars]
        self._viewpoints = Viewpoints.of(radars, poses, np.zeros(len(radars)), plane_height_m)
        self._watched_s = np.full(len(radars), -np.inf)
        self._level = is_level(self._viewpoints)
        self._two_sided = np.flatnonzero(is_two_sided(self._viewpoints)).tolist()
        self.pose_variance, self._disagreeing, self._disagreed_s = 0.0, False, -np.inf
        self._occupied = 0  # frames with a confirmed body; and by sensor, with one whose side it could not tell:
        self._confused: Counter[int] = Counter()

    @property
    def warnings(self) -> list[str]:
        advice = (
            "the sensors disagree on where targets are, so covariances are widened; `self_calibration` mends only "
            "large errors, as people walk about, so if this stays, run `cloud-radar calibrate` with a reflector"
        )
        if self._level:
            advice += ", unless targets are far above or below the radars: then mount those at different heights"
        two_sided = [
            f"{self._names[sensor]} looks down with antennas in one row, so it cannot tell the two sides of that row "
            "apart; tilt it less, add a second radar, use a board with elevation, or limit `area` to one side"
            for sensor, frames in sorted(self._confused.items())
            if frames > _CONFUSED_SHARE * self._occupied
        ]
        return [advice, *two_sided] if self._disagreeing else two_sided

    def watch(self, tracks: Tracks, slot: Slot, gathered: Gathered, estimate: Estimate, evidence: Evidence) -> None:
        """Compares the views of lone bodies that several fixed sensors see clearly."""
        self._forget_if_corrected(slot)
        if (interval_s := np.abs(slot.time_s - self._watched_s[slot.sensors])).max() < _INDEPENDENT_S:
            return
        self._watched_s[slot.sensors] = slot.time_s
        track, frame = cells = gathered.views.target, gathered.frame
        settled = tracks.active & tracks.seen_by_several & ~tracks.is_rigid  # each radar sees another corner
        settled &= (pairwise_distance(tracks.place) < _APART_M).sum(axis=1) == 1
        clear = evidence.ratio > np.where(slot.is_cloud, priors.SEEN, _CLEAR)
        clear &= ~slot.is_driving & ~gathered.shares_peak & (gathered.notch_bins > notch.DISTORTED_BINS)
        views = np.flatnonzero(settled[track] & clear[cells])
        metres = estimate.measurements[views, RANGE, None] ** (0, 1)  # of a miss in range, and in direction
        miss_m = estimate.residuals[views][:, _ALONG_AND_ACROSS] * metres
        variance = metres**2 / estimate.information[views][:, _ALONG_AND_ACROSS]
        size_m = tracks.person[track[views]] * priors.PERSON_M[1] / 2
        self._agreement.add(
            slot.sensors[frame[views]], miss_m, variance, size_m, np.minimum(interval_s, priors.FADED_S)[frame[views]]
        )
        self.pose_variance = self._agreement.variance()
        if self.pose_variance > _DISAGREEMENT_M**2:
            self._disagreed_s = slot.time_s
        self._disagreeing = abs(slot.time_s - self._disagreed_s) < _ADVICE_S

    def _forget_if_corrected(self, slot: Slot) -> None:
        """Misses under poses that have since been corrected say nothing of the new ones."""
        for frame in slot.frames:
            if frame.radar is not self._radars[frame.sensor]:
                self._radars[frame.sensor], self._agreement = frame.radar, Agreement(len(self._radars))
                self._disagreed_s = -np.inf

    def added_covariance(self, tracks: Tracks) -> Floats:
        """[track, xyz, xyz] in m²."""
        added = np.zeros((len(tracks), 3, 3))
        added[:, 0, 0] = added[:, 1, 1] = self.pose_variance
        if self._level:
            height_m = tracks.mean[:, HEIGHT]
            image_m = 2 * self._viewpoints.position[0, 2] - height_m
            likelihood = chance((height_m**2 - image_m**2) / (2 * priors.HEIGHT_M**2))
            added[:, 2, 2] += likelihood * (image_m - height_m) ** 2
        self._occupied += bool(tracks.confirmed.any())
        for sensor in self._two_sided:
            added += self._for_two_sides(tracks, sensor)
        return added

    def _for_two_sides(self, tracks: Tracks, sensor: int) -> Floats:
        """[track, xyz, xyz] that covers the other side, for the tracks that only this sensor sees."""
        viewpoints, seeing = self._viewpoints[np.full(len(tracks), sensor)], tracks.support
        images, possible = mirrored(viewpoints, tracks.mean)
        alone = (seeing.sum(axis=1) - seeing[:, sensor] < 0.5) & ~np.isnan(tracks.strength[:, sensor])
        confused = possible & alone & self._environment.admits(images[:, FLOOR])
        self._confused[sensor] += bool((confused & tracks.confirmed).any())
        apart_m = np.pad(images[:, FLOOR] - tracks.place, [(0, 0), (0, 1)])
        # Beneath the radar, a little height passes for much distance along the floor.
        ahead = np.cross(self._viewpoints.rotation[sensor, :, 1], [0, 0, 1])
        beneath = abs(self._viewpoints.position[sensor, 2]) * priors.HEIGHT_M * np.outer(ahead, ahead)
        beneath[2, 2] = priors.HEIGHT_M**2
        return (apart_m[:, :, None] * apart_m[:, None] / 2 + beneath) * confused[:, None, None]
