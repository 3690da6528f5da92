"""From another driver's numbers to frames in the sensor's own terms.

*Points* are [point, (x, y, z, velocity, snr_db)] in the sensor's frame by REP 103, with NaN for what is not given.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.radar.model import PointFrame
from cloud_radar_ros.sensing.points import MOST_SNR_DB, cube_snr
from cloud_radar_ros.sources.clouds.fields import QUANTITIES, USUAL_NAMES
from cloud_radar_ros.sources.clouds.settings import CloudSettings

X, Y, Z, VELOCITY, SNR_DB = range(5)
NO_POINTS = np.empty((0, len(QUANTITIES)))

_ABSURD = 1e6  # m and m/s
_TELLING_POINTS = 50  # before a share of them is worth a warning
_BEHIND_SHARE, _BEYOND_SHARE = 0.2, 0.05
_UPRIGHT = 0.5  # cosine of the tilt beyond which a sensor's z says too little of heights


class BodyPlane(NamedTuple):
    """Where bodies echo: the room's `up` [xyz] in the sensor's frame, and how far that way from the sensor."""

    up: Floats
    above_m: float

    def z_at(self, xy: Floats) -> Floats:
        """[point] in the sensor's frame, of [point, xy]."""
        if abs(self.up[Z]) < _UPRIGHT:
            return np.zeros(len(xy))
        return (self.above_m - xy @ self.up[:Z]) / self.up[Z]


def as_points(columns: Mapping[str, Floats], settings: CloudSettings) -> Floats:
    """Scaled, from the columns [point] that there are, by quantity."""
    points = np.full((len(columns["x"]), len(QUANTITIES)), np.nan)
    with np.errstate(invalid="ignore", over="ignore"):
        for index, quantity in enumerate(QUANTITIES):
            if quantity in columns:
                points[:, index] = columns[quantity].astype(float) * getattr(settings.scales, quantity)
    points[np.isinf(points)] = np.nan
    return points


def usable(points: Floats) -> Floats:
    """Of one frame: those with a place, and with a height and a speed unless none of them has one."""
    points = points[(np.abs(points[:, :Z]) < _ABSURD).all(axis=1)]
    given = np.abs(points[:, Z:SNR_DB]) < _ABSURD
    return points[(given | np.isnan(points[:, Z:SNR_DB]).all(axis=0)).all(axis=1)]


class Converter:
    """For one sensor. What a radar measures, it learns from all the points that it has been shown.

    Points without a z are taken to lie on `plane`, so that their range leads the tracker back to their x and y.

    Attributes:
        points: how many it has been shown.
    """

    def __init__(
        self, settings: CloudSettings, max_range_m: float, static_removed: bool, plane: BodyPlane | None = None
    ) -> None:
        self._plane = None if "z" in settings.ignore else plane
        self._settings, self._max_range_m, self._static_removed = settings, max_range_m, static_removed
        self.points = self._behind = self._beyond = 0
        self._has_height = self._has_speed = self._has_motion = False
        self._highest_db = 0.0

    @property
    def is_static(self) -> bool:
        """Its points state their speed, and none is known to move."""
        return self._has_speed and not (self._has_motion or self._static_removed)

    @property
    def warnings(self) -> list[str]:
        """Their words do not change as points come in, so a live node says each once."""
        found = []
        if self.points and not (self._has_speed or "velocity" in self._settings.ignore):
            found.append(
                f"its points have no speed, such as {' or '.join(USUAL_NAMES['velocity'][:2])}, so what is at rest "
                "is hard to remove; name the field with fields: {velocity: NAME}, or state ignore: [velocity]"
            )
        if self._highest_db > MOST_SNR_DB:
            found.append(
                f"its SNR exceeds {MOST_SNR_DB:g}, so it is not in decibels, and is not used; give a factor as in "
                "scales: {snr_db: 0.1}, or state ignore: [snr_db]"
            )
        if self._behind > _BEHIND_SHARE * max(self.points, _TELLING_POINTS):
            found.append(
                "many points lie behind the radar, and are not used; x must point ahead, so for TI's own axes give "
                "fields: {x: y, y: x} and scales: {y: -1}"
            )
        if self._beyond > _BEYOND_SHARE * max(self.points, _TELLING_POINTS):
            found.append(
                f"many points lie beyond {self._max_range_m:.3g} m, and are not used; raise max_range_m, "
                "or give scales if they are not in metres"
            )
        return found

    def survey(self, points: Floats) -> None:
        self.points += len(points)
        self._behind += int(np.count_nonzero(points[:, X] < 0))
        self._beyond += int(np.count_nonzero(np.hypot(points[:, X], points[:, Y]) > self._max_range_m))
        self._has_height |= bool((np.abs(points[:, Z]) > 0).any())  # a radar without elevation gives zeros
        self._has_speed |= bool(np.isfinite(points[:, VELOCITY]).any())
        self._has_motion |= bool((np.abs(points[:, VELOCITY]) > 0).any())
        self._highest_db = float(np.fmax.reduce(points[:, SNR_DB], initial=self._highest_db))

    def frame(self, points: Floats, time_s: float) -> PointFrame:
        """Of `usable` points. A direction's cosines cannot say that it lies behind, so such points go."""
        points = points[points[:, X] >= 0]
        has_height, has_speed = (bool(np.isfinite(points[:, column]).all()) for column in (Z, VELOCITY))
        place, speed = np.nan_to_num(points[:, :VELOCITY]), np.nan_to_num(points[:, VELOCITY])
        if self._plane and not has_height:
            place[:, Z] = self._plane.z_at(place[:, :Z])
        distance = np.linalg.norm(place, axis=1)
        measurements = np.column_stack([distance, speed, place[:, Y:] / np.maximum(distance, 1e-6)[:, None]])
        snr_db = points[:, SNR_DB] if self._highest_db <= MOST_SNR_DB else np.full(len(points), np.nan)
        return PointFrame(
            time_s,
            measurements,
            cube_snr(snr_db),
            moving=np.full(len(points), self._static_removed),
            has_speed=has_speed,
            has_elevation=has_height and self._has_height and "z" not in self._settings.ignore,
        )
