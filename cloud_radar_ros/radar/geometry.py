"""How targets look from sensors.

A *state* is (x, y, vx, vy, height) in `map`, with the height counted from the site's plane. One that leaves out its
height is on that plane. A *measurement* is what one radar measures of a state, in four *coordinates*: apparent range
in m, radial speed in m/s, and the direction cosines to the left and up.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import prod

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats, Integers
from cloud_radar_ros.radar import kernels
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.radar.pose import Pose

Measurement = Floats | Sequence[float]

RANGE, SPEED, LEFT, UP = range(4)
RANGE_AND_LEFT = slice(RANGE, LEFT + 1, 2)  # the two coordinates of an activity map
FLOOR, VELOCITY, HEIGHT, STATE_SIZE = slice(0, 2), slice(2, 4), 4, 5
POSITION = [0, 1, HEIGHT]  # a state's x, y and z
NEAREST_BINS = 2  # closer than this, the transmitter's leakage hides everything
_NO_EXTENT = 100.0  # a beamwidth beyond this, in cosines, is that of antennas in one row
_ALONG_SPEED = np.eye(4)[SPEED]
_OWN_FLOOR = 0.02, 0.02, 0.02, 0.02  # in bins: what neighbours' leakage and coarse fields leave
_FIRMWARE_FLOOR = 0.3, 0.3, 0.06, 0.06  # firmware does not interpolate


def wrapped(difference: Floats, period: Floats) -> Floats:
    """The alias of a `difference` that is nearest to zero, on an axis that repeats with this `period`."""
    return difference - period * np.rint(difference / period)


class _Columns:
    """An attribute of `Viewpoints` that is a view of some columns of its table."""

    def __init__(self, first: int, *shape: int) -> None:
        self._columns, self._shape = slice(first, first + prod(shape)), shape

    def __set_name__(self, _: type, name: str) -> None:
        self._name = name

    def __get__(self, viewpoints: "Viewpoints", _: type) -> Floats:
        view = viewpoints.table[:, self._columns].reshape(len(viewpoints.table), *self._shape)
        vars(viewpoints)[self._name] = view  # cached, as by `cached_property`
        return view


@dataclass(frozen=True)
class Viewpoints:
    """Radars at the instants of their frames, one per row, so that many views are computed at once."""

    table: Floats  # [row, column], as `Viewpoint` in kernels/views.h

    position = _Columns(0, 3)  # with z above the site's plane
    rotation = _Columns(3, 3, 3)
    velocity = _Columns(12, 3)
    lead_s = _Columns(15)  # from the instant of the states to that of the frame
    range_bias_m = _Columns(16)
    coupling_s = _Columns(17)
    least_range_m = _Columns(18)
    max_range_m = _Columns(19)
    least_cosine = _Columns(20)  # of the angle from boresight
    speed_span_mps = _Columns(21)  # speeds this far apart share a Doppler bin
    resolution = _Columns(22, 4)  # [row, coordinate] one bin or beamwidth; huge where the array has no extent
    report_floor = _Columns(26, 4)  # [row, coordinate] the error of a report, however strong its echo

    @classmethod
    def of(cls, radars: Sequence[Radar], poses: Sequence[Pose], lead_s: Floats, plane_height_m: float) -> "Viewpoints":
        rows = [_row(radar, pose, plane_height_m) for radar, pose in zip(radars, poses, strict=True)]
        viewpoints = cls(np.array(rows))
        viewpoints.lead_s[:] = lead_s
        return viewpoints

    @classmethod
    def single(cls, radar: Radar, pose: Pose, plane_height_m: float = 0.0) -> "Viewpoints":
        """One row, for states at the instant of its frame."""
        return cls.of([radar], [pose], np.zeros(1), plane_height_m)

    @property
    def has_azimuth(self) -> Flags:
        """[row] whether its antennas extend sideways."""
        return self.resolution[:, LEFT] < _NO_EXTENT

    @property
    def has_elevation(self) -> Flags:
        """[row] whether its antennas extend upwards."""
        return self.resolution[:, UP] < _NO_EXTENT

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, rows: Integers | Flags | slice) -> "Viewpoints":
        return Viewpoints(self.table[rows])

    def observe(self, states: Floats) -> tuple[Floats, Floats]:
        """[..., row, coordinate] of states [..., row or 1, state], and the Jacobians [..., row, coordinate, state]."""
        return self.observe_in_view(states)[:2]

    def can_see(self, states: Floats) -> Flags:
        """[..., row]: within range and field of view."""
        return self.observe_in_view(states)[2]

    def observe_in_view(self, states: Floats) -> tuple[Floats, Floats, Flags]:
        """`observe` and `can_see` in one pass."""
        if states.shape[-1] == HEIGHT:
            on_plane = np.concatenate([states, np.zeros_like(states[..., :1])], axis=-1)
            measurements, jacobian, visible = self.observe_in_view(on_plane)
            return measurements, jacobian[..., :HEIGHT], visible
        rows = len(self.table)
        if not kernels.compiled or states.ndim < 2 or states.shape[-2] not in (1, rows):
            return self._observe(states)
        shape = *states.shape[:-2], rows
        seen = np.empty((*shape, 4)), np.empty((*shape, 4, STATE_SIZE)), np.empty(shape, bool)
        each = rows if states.shape[-2] == 1 else 1
        kernels.compiled.observe(np.ascontiguousarray(self.table), np.ascontiguousarray(states, float), *seen, each)
        return seen

    def distance_m(self, measurements: Floats) -> Floats:
        """[row] the true range of each measurement."""
        return measurements[:, RANGE] - self.range_bias_m - self.coupling_s * measurements[:, SPEED]

    def point_at(self, measurements: Floats) -> Floats:
        """[row, xyz] at each range and in each direction, with z above the site's plane."""
        cosines = measurements[:, LEFT:]
        ahead = np.sqrt(np.maximum(1 - (cosines**2).sum(axis=1), 0))
        direction = self.rotation @ np.column_stack([ahead, cosines])[..., None]
        return self.position + self.distance_m(measurements)[:, None] * direction[..., 0]

    def locate(self, measurements: Floats, height_m: Floats | float = 0.0) -> Floats:
        """[row, xy] where the cone of each range and `left` is at `height_m`, on the side that the radar faces.

        NaN where the cone does not reach that height.
        """
        distance, height, left = self.distance_m(measurements), self.position[:, 2] - height_m, self.rotation[..., 1]
        reach = np.maximum(np.linalg.norm(left[:, :2], axis=1), 1e-6)
        sideways = left[:, :2] / reach[:, None]
        forward = sideways[:, ::-1] * [1.0, -1.0]
        forward *= np.where((forward * self.rotation[:, :2, 0]).sum(axis=1) < 0, -1.0, 1.0)[:, None]
        across = (measurements[:, LEFT] * distance + left[:, 2] * height) / reach
        squared = distance**2 - height**2 - across**2
        along = np.sqrt(np.where((squared >= 0) & (distance > 0), squared, np.nan))
        return self.position[:, :2] + across[:, None] * sideways + along[:, None] * forward

    def unalias(self, measurements: Floats, near: Floats) -> Floats:
        """[..., row, coordinate] with the speed, of all that share their Doppler bin, that is closest to `near`."""
        turns = np.rint((near[..., SPEED] - measurements[..., SPEED]) / self.speed_span_mps)
        return measurements + (turns * self.speed_span_mps)[..., None] * _ALONG_SPEED

    def static_speed(self, measurements: Floats) -> Floats:
        """[..., row] the radial speed of something at rest in the direction of each measurement."""
        cosines = measurements[..., LEFT:]
        ahead = np.sqrt(np.maximum(1 - (cosines**2).sum(axis=-1), 0))
        own = (self.velocity[..., None] * self.rotation).sum(axis=-2)
        return -(own[:, 0] * ahead + (own[:, 1:] * cosines).sum(axis=-1))

    def bins_from_static(self, measurements: Floats) -> Floats:
        """[..., row] how many Doppler bins lie between each measurement and the clutter in its direction."""
        speed, span = measurements[..., SPEED], self.speed_span_mps
        if self.velocity.any():
            speed = speed - self.static_speed(measurements)
        return np.abs(wrapped(speed, span)) / self.resolution[:, SPEED]

    def variance(self, snr: Floats) -> Floats:
        """[..., row, coordinate] Cramér-Rao bounds of a whole cube: those of a tone's frequency in white noise."""
        return 1.5 / np.pi**2 * self.resolution**2 / snr[..., None]

    def _observe(self, states: Floats) -> tuple[Floats, Floats, Flags]:
        place = states[..., FLOOR] + self.lead_s[:, None] * states[..., VELOCITY]
        offset, relative = (np.zeros((*place.shape[:-1], 3)) - own for own in (self.position, self.velocity))
        offset[..., :2] += place
        offset[..., 2] += states[..., HEIGHT]
        relative[..., :2] += states[..., VELOCITY]
        distance = np.maximum(np.linalg.norm(offset, axis=-1), 1e-3)
        direction = offset / distance[..., None]
        speed, cosines = (direction * relative).sum(axis=-1), (direction[..., None] * self.rotation).sum(axis=-2)
        in_range = (self.least_range_m <= distance) & (distance <= self.max_range_m)

        measurements = np.empty((*distance.shape, 4))
        measurements[..., RANGE] = distance + self.range_bias_m + self.coupling_s * speed
        measurements[..., SPEED] = speed
        measurements[..., LEFT:] = cosines[..., 1:]

        by_place, distance = np.empty((*measurements.shape, 3)), distance[..., None]  # [..., coordinate, xyz]
        by_place[..., SPEED, :] = (relative - speed[..., None] * direction) / distance
        by_place[..., RANGE, :] = direction + self.coupling_s[:, None] * by_place[..., SPEED, :]
        axes = self.rotation[..., 1:].swapaxes(-1, -2)
        by_place[..., LEFT:, :] = (axes - cosines[..., 1:, None] * direction[..., None, :]) / distance[..., None]
        by_velocity = self.lead_s[:, None, None] * by_place[..., :2]
        by_velocity[..., SPEED, :] += direction[..., :2]
        by_velocity[..., RANGE, :] += self.coupling_s[:, None] * direction[..., :2]
        jacobian = np.concatenate([by_place[..., :2], by_velocity, by_place[..., 2:]], axis=-1)
        return measurements, jacobian, in_range & (cosines[..., 0] >= self.least_cosine)


@lru_cache(maxsize=1024)
def _row(radar: Radar, pose: Pose, plane_height_m: float) -> Floats:
    """Of the table of `Viewpoints`, with no lead."""
    position = pose.position - np.array([0.0, 0.0, plane_height_m])
    return np.concatenate([position, pose.rotation.ravel(), pose.velocity, [0.0], _constants(radar)])


@lru_cache(maxsize=1024)
def _constants(radar: Radar) -> Floats:
    waveform = radar.waveform
    beamwidths = waveform.wavelength_m / np.maximum(np.sqrt(12) * radar.array.virtual_m.std(axis=0), 1e-7)
    resolution = np.array([waveform.range_bin_m, waveform.speed_bin_mps, *beamwidths])
    limits = NEAREST_BINS * waveform.range_bin_m, waveform.max_range_m, np.cos(radar.field_of_view / 2)
    floor = resolution * (_FIRMWARE_FLOOR if radar.points_only else _OWN_FLOOR)
    return np.array([radar.range_bias_m, waveform.coupling_s, *limits, 2 * waveform.max_speed_mps, *resolution, *floor])
