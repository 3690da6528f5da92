"""How targets on the plane look from sensors.

A *state* is (x, y, vx, vy) in `map`. A *sight* is what one radar measures of it: apparent range in m, radial speed
in m/s, and the direction cosines to the left and up.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from cloud_radar_ros.arrays import Complexes, Flags, Floats, Integers
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.radar.pose import Pose

Sight = Floats | Sequence[float]

RANGE, SPEED, LEFT, UP = range(4)
NEAREST_BINS = 2  # closer than this, the transmitter's leakage hides everything
_ALONG_SPEED = np.eye(4)[SPEED]
_OWN_FLOOR = 0.02, 0.02, 0.02, 0.02  # in bins: what neighbours' leakage and coarse fields leave
_FIRMWARE_FLOOR = 0.3, 0.3, 0.06, 0.06  # firmware does not interpolate


class _Flat(NamedTuple):
    """Viewpoints [row] with vectors on the plane as x + iy, which halves the number of array operations."""

    place: Complexes
    velocity: Complexes
    height: Floats
    axes: Complexes  # [row, axis] forward, left and up
    drop: Floats  # [row, axis] the height along each of them


class _Lines(NamedTuple):
    """Lines of sight [..., row]."""

    flat: Complexes  # the horizontal part of the unit vector towards the target
    relative: Complexes  # the target's velocity, less the sensor's
    distance: Floats
    cosines: Floats  # [..., row, axis] forward, left and up


@dataclass(frozen=True)
class Viewpoints:
    """Radars at the instants of their frames, one per row, so that many views are computed at once."""

    position: Floats  # [row, xyz], with z above the targets' plane
    rotation: Floats  # [row, 3, 3]
    velocity: Floats  # [row, xyz]
    lead_s: Floats  # [row] from the instant of the states to that of the frame
    range_bias_m: Floats
    coupling_s: Floats
    max_range_m: Floats
    least_cosine: Floats  # of the angle from boresight
    speed_span_mps: Floats  # speeds this far apart share a Doppler bin
    resolution: Floats  # [row, sight] one bin or beamwidth; huge where the array has no extent
    report_floor: Floats  # [row, sight] the error of a report, however strong its echo

    @classmethod
    def of(cls, radars: Sequence[Radar], poses: Sequence[Pose], lead_s: Floats, plane_height_m: float) -> "Viewpoints":
        constants = np.array([_constants(radar) for radar in radars])
        bias, coupling, reach, cosine, span = constants[:, :5].T
        resolution, floor = constants[:, 5:9], constants[:, 5:9] * constants[:, 9:]
        position = np.array([pose.position for pose in poses]) - [0.0, 0.0, plane_height_m]
        rotation = np.array([pose.rotation for pose in poses])
        velocity = np.array([pose.velocity for pose in poses], float)
        return cls(position, rotation, velocity, lead_s, bias, coupling, reach, cosine, span, resolution, floor)

    def __len__(self) -> int:
        return len(self.lead_s)

    def __getitem__(self, rows: Integers | Flags | slice) -> "Viewpoints":
        if isinstance(rows, slice) and rows == slice(None):
            return self
        return Viewpoints(*[getattr(self, name)[rows] for name in self.__match_args__])

    def look(self, states: Floats) -> tuple[Floats, Flags]:
        """Sights [..., row, sight] of states [..., row or 1, state], and whether they are in range and in view."""
        sights, lines = self._sights(states)
        return sights, self._in_view(lines)

    def observe(self, states: Floats) -> tuple[Floats, Floats]:
        """The same sights, and their Jacobians [..., row, sight, state]."""
        sights, lines = self._sights(states)
        return sights, self._jacobian(sights, lines)

    def observe_in_view(self, states: Floats) -> tuple[Floats, Floats, Flags]:
        """`observe` and `can_see` in one pass."""
        sights, lines = self._sights(states)
        return sights, self._jacobian(sights, lines), self._in_view(lines)

    def can_see(self, states: Floats) -> Flags:
        """[..., row]: within range and field of view."""
        return self._in_view(self._lines(states))

    def locate(self, sights: Floats) -> Floats:
        """[row, xy] where the cone of each sight's range and `left` meets the plane; NaN where it does not."""
        distance = sights[:, RANGE] - self.range_bias_m - self.coupling_s * sights[:, SPEED]
        height, left = self.position[:, 2], self.rotation[..., 1]
        reach = np.maximum(np.linalg.norm(left[:, :2], axis=1), 1e-6)
        sideways = left[:, :2] / reach[:, None]
        forward = sideways[:, ::-1] * [1.0, -1.0]
        forward *= np.where((forward * self.rotation[:, :2, 0]).sum(axis=1) < 0, -1.0, 1.0)[:, None]
        across = (sights[:, LEFT] * distance + left[:, 2] * height) / reach
        squared = distance**2 - height**2 - across**2
        along = np.sqrt(np.where((squared >= 0) & (distance > 0), squared, np.nan))
        return self.position[:, :2] + across[:, None] * sideways + along[:, None] * forward

    def unalias(self, sights: Floats, near: Floats) -> Floats:
        """Sights [..., row, sight] with the speed, of all that share their Doppler bin, that is closest to `near`."""
        turns = np.rint((near[..., SPEED] - sights[..., SPEED]) / self.speed_span_mps)
        return sights + (turns * self.speed_span_mps)[..., None] * _ALONG_SPEED

    def static_speed(self, sights: Floats) -> Floats:
        """[..., row] the radial speed of something at rest in the direction of each sight."""
        cosines = sights[..., LEFT:]
        ahead = np.sqrt(np.maximum(1 - (cosines**2).sum(axis=-1), 0))
        own = (self.velocity[..., None] * self.rotation).sum(axis=-2)
        return -(own[:, 0] * ahead + (own[:, 1:] * cosines).sum(axis=-1))

    def bins_from_static(self, sights: Floats) -> Floats:
        """[..., row] how many Doppler bins lie between each sight and the clutter in its direction."""
        speed, span = sights[..., SPEED], self.speed_span_mps
        if self.velocity.any():
            speed = speed - self.static_speed(sights)
        return np.abs(speed - span * np.rint(speed / span)) / self.resolution[:, SPEED]

    def variance(self, snr: Floats) -> Floats:
        """[..., row, sight] Cramér-Rao bounds of a whole cube (Eq. 13)."""
        return 1.5 / np.pi**2 * self.resolution**2 / snr[..., None]

    @cached_property
    def _flat(self) -> _Flat:
        place, velocity = (_as_flat(vectors[:, :2])[:, 0] for vectors in (self.position, self.velocity))
        height, axes = self.position[:, 2], self.rotation[:, 0] + 1j * self.rotation[:, 1]
        return _Flat(place, velocity, height, axes, height[:, None] * self.rotation[:, 2])

    def _lines(self, states: Floats) -> _Lines:
        flat_states, (own_place, own_velocity, height, axes, drop) = _as_flat(states), self._flat
        place, velocity = flat_states[..., 0], flat_states[..., 1]
        offset = place + (self.lead_s * velocity - own_place)
        distance = np.maximum(np.sqrt(offset.real**2 + offset.imag**2 + height**2), 1e-3)
        cosines = ((offset.conj()[..., None] * axes).real - drop) / distance[..., None]
        return _Lines(offset / distance, velocity - own_velocity, distance, cosines)

    def _sights(self, states: Floats) -> tuple[Floats, _Lines]:
        flat, relative, distance, cosines = lines = self._lines(states)
        sights = np.empty((*distance.shape, 4))
        rising = self._flat.height * self.velocity[:, 2]
        sights[..., SPEED] = speed = (flat.conj() * relative).real + rising / distance
        sights[..., RANGE] = distance + self.range_bias_m + self.coupling_s * speed
        sights[..., LEFT:] = cosines[..., 1:]
        return sights, lines

    def _jacobian(self, sights: Floats, lines: _Lines) -> Floats:
        flat, relative, nearness = lines.flat, lines.relative, 1 / lines.distance
        slopes = np.zeros((*sights.shape, 2), complex)  # by position and by velocity, each as x + iy
        slopes[..., SPEED, 0] = turning = (relative - sights[..., SPEED] * flat) * nearness
        slopes[..., SPEED, 1] = flat
        slopes[..., RANGE, 0] = flat + self.coupling_s * turning
        slopes[..., RANGE, 1] = self.coupling_s * flat
        slopes[..., LEFT:, 0] = (self._flat.axes[:, 1:] - sights[..., LEFT:] * flat[..., None]) * nearness[..., None]
        slopes[..., 1] += self.lead_s[:, None] * slopes[..., 0]
        return slopes.view(float)

    def _in_view(self, lines: _Lines) -> Flags:
        in_range = (lines.distance <= self.max_range_m) & (lines.distance >= NEAREST_BINS * self.resolution[:, RANGE])
        return in_range & (lines.cosines[..., 0] >= self.least_cosine)


def _as_flat(pairs: Floats) -> Complexes:
    """Each x and y along the last axis as x + iy."""
    return np.ascontiguousarray(pairs, float).view(complex)


@lru_cache(maxsize=1024)
def _constants(radar: Radar) -> tuple[float, ...]:
    waveform = radar.waveform
    beamwidths = waveform.wavelength_m / np.maximum(np.sqrt(12) * radar.array.virtual_m.std(axis=0), 1e-7)
    return (
        radar.range_bias_m,
        waveform.coupling_s,
        waveform.max_range_m,
        np.cos(radar.field_of_view / 2),
        2 * waveform.max_speed_mps,
        waveform.range_bin_m,
        waveform.speed_bin_mps,
        *beamwidths,
        *(_FIRMWARE_FLOOR if radar.points_only else _OWN_FLOOR),
    )
