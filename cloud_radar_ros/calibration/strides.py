"""Condenses half a second of each sensor's reports into the bodies that it saw travelling. No other sensor has a say.

Places and velocities are complex numbers here; see `radar.plane`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from cloud_radar_ros.arrays import Complexes, Flags, Floats, Integers
from cloud_radar_ros.calibration.changes import BIAS, YAW, X, Y
from cloud_radar_ros.radar.geometry import LEFT, RANGE, Viewpoints
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.radar.plane import as_complex
from cloud_radar_ros.windows.frames import SensorFrame, by_frame

_LEAST_SNR = 40.0  # noise alone seldom reaches 16 dB
_MOST_REPORTS, _MOST_BODIES = 80, 8  # of one sensor in one interval, the strongest
_BODY_M = 0.35  # a torso's reports lie within this of its middle
_TORSO_M = 0.1  # in range; legs, and the echo by way of the floor, lie further behind it
_WALKING_MPS = 1.3  # an adult's usual pace
_NEIGHBOURHOOD_M, _LEAST_PURITY = 1.2, 0.7  # a vehicle or a group has much of its power near its middle, but not at it
_LEAST_SPAN = 0.17  # standard deviation of the reports' times, in intervals: three frames of five
_GHOST_SHARE = 0.1  # of a nearer body's cross-section; a bounce off a wall loses more, unless that is metal
_SAME_BODY_M = 0.45  # between a body's place and where its velocities lead from the interval before
_LEAST_SPEED_MPS = 0.35  # machines and people at work stay below it
_ECHO_HEIGHT_M, _HEIGHT_SPREAD_M = 1.1, 0.2  # of the middle of a person's echoes
_RANGE_ERROR_M, _SIDE_ERROR_M, _ANGLE_ERROR = 0.06, 0.06, 0.07  # the last in beamwidths; as measured on walkers
_STEEP = 0.7  # sine of the depression from which range says more of height than of place


@dataclass(frozen=True)
class Strides:
    """Bodies on the move, each as one sensor saw it in one interval, by the listed poses. All columns have one shape.

    Attributes:
        origin: the sensor's place, in m.
        offset: from there to the body, in m.
        velocity: since the interval before, in m/s.
        by_range, by_height: how the offset grows with the range, and with the body's height.
        along_m, across_m: standard deviations of the offset, along it and across.
    """

    sensor: Integers
    time_s: Floats
    origin: Complexes
    offset: Complexes
    velocity: Complexes
    by_range: Complexes
    by_height: Complexes
    along_m: Floats
    across_m: Floats

    @classmethod
    def none(cls, *shape: int) -> "Strides":
        return cls(*(np.zeros((0, *shape), int) for _ in fields(cls)))

    @classmethod
    def joined(cls, parts: Sequence["Strides"]) -> "Strides":
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def __len__(self) -> int:
        return len(self.sensor)

    def __getitem__(self, rows: Integers | Flags | slice) -> "Strides":
        return Strides(*(column[rows] for column in vars(self).values()))

    def placed(self, changes: Floats, height_m: float) -> tuple[Complexes, Complexes, Complexes]:
        """Origins, offsets and turns after `changes` [sensor, (x, y, yaw, bias)], of bodies so much higher."""
        turn = np.exp(1j * changes[:, YAW])[self.sensor]
        offset = self.offset - changes[self.sensor, BIAS] * self.by_range + height_m * self.by_height
        return self.origin + (changes[:, X] + 1j * changes[:, Y])[self.sensor], turn * offset, turn


class StrideFinder:
    """Remembers only the bodies of the interval before."""

    def __init__(self, radars: Sequence[Radar], plane_height_m: float, interval_s: float) -> None:
        poses = [radar.pose for radar in radars]
        # A plane at zero below all radars is the floor, and people stand on it.
        height_m = plane_height_m or float(np.clip(min(pose.position[2] for pose in poses), 0, _ECHO_HEIGHT_M))
        self._views = views = Viewpoints.of(radars, poses, np.zeros(len(radars)), height_m)
        self._origins = as_complex(views.position[:, :2])
        self._overhead = np.abs(views.rotation[:, 2, 0]) > _STEEP
        # Antennas in one row that look down cannot tell their two sides apart.
        self._usable = views.has_azimuth & (views.has_elevation | ~self._overhead)
        self._interval_s, self._before = interval_s, Strides.none()

    def find(self, frames: Sequence[SensorFrame], time_s: float) -> Strides:
        """From the frames of the interval whose middle is `time_s`."""
        before, self._before = self._before, self._bodies(frames, time_s)
        return self._travelling(self._before, before)

    def _bodies(self, frames: Sequence[SensorFrame], time_s: float) -> Strides:
        counts = [len(frame.candidates) for frame in frames]
        sensor = np.repeat([frame.sensor for frame in frames], counts)
        lead_s = np.repeat([frame.time_s - time_s for frame in frames], counts)
        snr = np.concatenate([frame.candidates.snr for frame in frames])
        offset = self._offsets(sensor, np.concatenate([frame.candidates.measurements for frame in frames]))
        rows = np.flatnonzero((snr > _LEAST_SNR) & np.isfinite(offset) & self._usable[sensor])
        if not len(rows):
            return Strides.none()
        rows = rows[np.argsort(-snr[rows], kind="stable")]
        table, real = (each[:, :_MOST_REPORTS] for each in by_frame(sensor[rows], len(self._views)))
        table = rows[table]  # [sensor, report], the strongest first
        middle, velocity, power, clean = _cluster(offset[table], lead_s[table], snr[table] * real, self._interval_s)
        kept = clean & ~_is_ghost(np.hypot(np.abs(middle), self._views.position[:, 2:]), power)
        return self._described(np.nonzero(kept)[0], time_s, middle[kept], velocity[kept])

    def _offsets(self, sensor: Integers, measurements: Floats) -> Complexes:
        """[report] from its sensor, on the floor plan; NaN where no body can be."""
        views = self._views[sensor]
        places = views.locate(measurements)
        places[np.abs(views.position[:, 2]) > _STEEP * measurements[:, RANGE]] = np.nan
        if (overhead := self._overhead[sensor]).any():
            places[overhead] = views[overhead].point_at(measurements[overhead])[:, :2]
        return as_complex(places) - self._origins[sensor]

    def _described(self, sensor: Integers, time_s: float, offset: Complexes, velocity: Complexes) -> Strides:
        """Adds the slopes and the errors of these bodies [body]."""
        views, overhead = self._views[sensor], self._overhead[sensor]
        floor_m, above_m = np.maximum(np.abs(offset), 1e-3), views.position[:, 2]
        range_m, outwards = np.hypot(floor_m, above_m), offset / floor_m
        left = as_complex(views.rotation[:, :2, 1])
        ahead = -1j * left
        cosine = (outwards * ahead.conj()).real
        cosine = np.where(overhead, 1.0, np.copysign(np.maximum(np.abs(cosine), 0.3), cosine))
        # Range and angle leave a circle about the antennas' row, on which a higher body lies further ahead.
        by_height = np.where(overhead, 0, ahead * above_m / (floor_m * cosine))
        by_range = (offset + by_height * above_m) / range_m
        across_m = np.hypot(_SIDE_ERROR_M, _ANGLE_ERROR * views.resolution[:, LEFT] * range_m / cosine)
        along_m = np.hypot(_RANGE_ERROR_M, _HEIGHT_SPREAD_M * above_m / floor_m)
        across_m[overhead] = along_m[overhead] = _BODY_M / 2  # from above, head, arms and feet all show
        times_s = np.full(len(sensor), time_s)
        return Strides(sensor, times_s, self._origins[sensor], offset, velocity, by_range, by_height, along_m, across_m)

    def _travelling(self, bodies: Strides, before: Strides) -> Strides:
        """Those that came from where a body was before, with the velocity that this shows."""
        if not (len(bodies) and len(before)) or bodies.time_s[0] - before.time_s[0] > 1.5 * self._interval_s:
            return Strides.none()
        step = bodies.offset[:, None] - before.offset
        miss_m = np.abs(step - self._interval_s * (bodies.velocity[:, None] + before.velocity) / 2)
        miss_m[bodies.sensor[:, None] != before.sensor] = np.inf
        velocity = step[np.arange(len(bodies)), miss_m.argmin(axis=1)] / self._interval_s
        kept = (miss_m.min(axis=1) < _SAME_BODY_M) & (np.abs(velocity) > _LEAST_SPEED_MPS)
        found = bodies[kept]
        found.velocity[:] = velocity[kept]
        return found


def _cluster(
    offset: Complexes, lead_s: Floats, snr: Floats, interval_s: float
) -> tuple[Complexes, Complexes, Floats, Flags]:
    """Fits a straight walk about each report [sensor, report] that no stronger one is near.

    Returns [sensor, body] its middle, its velocity, its power, and whether it is one compact body that was often seen.
    """
    apart_m = np.abs(offset[:, :, None] - offset[:, None])
    near = apart_m < _BODY_M + _WALKING_MPS * np.abs(lead_s[:, :, None] - lead_s[:, None])
    leads = (near.argmax(axis=2) == np.arange(snr.shape[1])) & (snr > 0)
    sensors, seeds = np.arange(len(snr))[:, None], np.argsort(~leads, axis=1, kind="stable")[:, :_MOST_BODIES]
    offset, lead_s, snr = offset[:, None], lead_s[:, None], snr[:, None]
    weight = snr * near[sensors, seeds]
    for _ in range(3):
        weight /= weight.sum(axis=2, keepdims=True) + 1e-12
        mean_s = (weight * lead_s).sum(axis=2, keepdims=True)
        variance = (weight * (lead_s - mean_s) ** 2).sum(axis=2, keepdims=True)
        velocity = (weight * (lead_s - mean_s) * offset).sum(axis=2, keepdims=True) / (variance + 1e-4)
        middle = (weight * offset).sum(axis=2, keepdims=True) - velocity * mean_s
        miss = offset - middle - velocity * lead_s
        miss_m, further_m = np.abs(miss), (miss * middle.conj()).real / (np.abs(middle) + 1e-9)
        member = miss_m < 1.3 * _BODY_M
        weight = snr * member * np.exp(-0.5 * (further_m / _TORSO_M) ** 2)
    power = (snr * member).sum(axis=2) * leads[sensors, seeds]
    compact = power > _LEAST_PURITY * (snr * (miss_m < _NEIGHBOURHOOD_M)).sum(axis=2)
    return middle[..., 0], velocity[..., 0], power, compact & (variance[..., 0] > (_LEAST_SPAN * interval_s) ** 2)


def _is_ghost(range_m: Floats, power: Floats) -> Flags:
    """[sensor, body]: a path by a wall is longer than the direct one, and much weaker than its length explains."""
    section = power * range_m**4
    outshone = (range_m[:, None] < range_m[..., None]) & (_GHOST_SHARE * section[:, None] > section[..., None])
    return np.asarray(outshone.any(axis=2))
