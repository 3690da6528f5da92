"""How far from a walker their track would be: the Fisher information of all views, with the spread of a body."""

import numpy as np

from cloud_radar_ros.arrays import Floats, Integers
from cloud_radar_ros.estimation.update import spread_variance
from cloud_radar_ros.radar.geometry import FLOOR, HEIGHT, LEFT, RANGE, UP, Viewpoints
from cloud_radar_ros.tools.coverage.sight import standing_at
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.ambiguity import mirrored
from cloud_radar_ros.tracking.slot import report_variance

# A track averages over some frames. These three say how much that leaves, and were fitted to simulated walks.
_SPREAD = np.array([0.06, 0.0])  # m and m/s, of a view about the body's middle
_SNR_GAIN = 2.0
_UNMEASURED_M = 0.3  # along a direction that no view measures

_PRIOR = np.diag(np.array([_UNMEASURED_M, _UNMEASURED_M, priors.HEIGHT_M]) ** -2)
_COORDINATES, _AXES = [RANGE, LEFT, UP], [0, 1, HEIGHT]


class Accuracy:
    """At each of some places [place, xy].

    Attributes:
        mirror_m: [place] to the image that the radars cannot tell from the body. Zero where they can.
    """

    def __init__(self, places: Floats) -> None:
        self._places = places
        self._information = np.tile(_PRIOR, (len(places), 1, 1))
        self._is_seen = np.zeros(len(places), bool)
        self.mirror_m = np.zeros(len(places))

    def add(self, viewpoint: Viewpoints, rows: Integers, snr: Floats) -> None:
        """One radar, which sees the places of these `rows`, each at its `snr`."""
        states = standing_at(self._places[rows])
        measurements, jacobian = viewpoint.observe(states)
        variance = report_variance(viewpoint, measurements, _SNR_GAIN * snr[:, None], notched=False)
        variance = (variance + spread_variance(_SPREAD, jacobian))[:, 0, _COORDINATES]
        slopes = jacobian[:, 0, _COORDINATES][..., _AXES]
        self._information[rows] += slopes.swapaxes(1, 2) @ (slopes / variance[..., None])

        images, is_confused = mirrored(viewpoint[np.zeros(len(rows), int)], states[:, 0])
        apart_m = np.linalg.norm(images[:, FLOOR] - states[:, 0, FLOOR], axis=1)
        self.mirror_m[rows] = apart_m * is_confused * ~self._is_seen[rows]  # a second radar tells them apart
        self._is_seen[rows] = True

    def error_m(self) -> Floats:
        """[place] root mean square along the floor; NaN where no radar sees. An image is taken half the time."""
        error_m, seen = np.full(len(self._places), np.nan), self._is_seen
        covariance = np.linalg.inv(self._information[seen])
        error_m[seen] = np.sqrt(covariance[:, 0, 0] + covariance[:, 1, 1] + self.mirror_m[seen] ** 2 / 2)
        return error_m
