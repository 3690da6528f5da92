"""Where a simulated sensor really is, and how it differs from what the site says of it."""

from functools import lru_cache
from typing import Annotated

import numpy as np
from pydantic import Field

from cloud_radar_ros.arrays import Complexes, Floats
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.settings import Settings
from cloud_radar_ros.simulation.paths import Ellipse, Line, Loop, Vector
from cloud_radar_ros.simulation.routes import Course, Route

_STEP_S = 1e-4  # for the rate of turn


class Knock(Settings):
    """Somebody turns a sensor, and tells nobody."""

    time_s: float = Field(ge=0, le=1e7)
    """When it happens."""
    yaw_deg: float = Field(ge=-180, le=180)
    """How far, anticlockwise."""


class SensorTruth(Settings):
    """What the scene knows of one sensor. Of all this, the network learns only the pose along `path`."""

    path: Annotated[Line | Ellipse | Loop | Route, Field(discriminator="type")] | None = None
    """Of a robot that carries it. The sensor's own position and angles are those at time 0."""
    turns: bool = True
    """Whether the robot faces where it goes. One that reverses along its track does not."""
    clock_offset_s: float = Field(default=0.0, ge=-1e3, le=1e3)
    """By how much its frames' times are ahead of the scene's."""
    range_error_m: float = Field(default=0.0, ge=-10, le=10)
    """Added to every range, beyond the sensor's `range_bias_m`."""
    position_error_m: Vector = (0.0, 0.0, 0.0)
    """Its true position less the stated one."""
    yaw_error_deg: float = Field(default=0.0, ge=-180, le=180)
    """Its true yaw less the stated one."""
    gain_error_db: float = Field(default=0.0, ge=0, le=20)
    """Standard deviation of its channels' fixed gains."""
    phase_error_deg: float = Field(default=0.0, ge=0, le=360)
    """Standard deviation of its channels' fixed phases."""
    phase_drift_deg: float = Field(default=0.0, ge=0, le=360)
    """Standard deviation, after one second, of a random walk in the phase of all its channels."""
    knock: Knock | None = None
    """A turn in the middle of the run, as {time_s: ..., yaw_deg: ...}."""

    def actual(self, stated: Pose, knocked: bool = False) -> Pose:
        turn = _about_z(np.radians(self.yaw_error_deg + (self.knock.yaw_deg if self.knock and knocked else 0.0)))
        return Pose(stated.position + self.position_error_m, turn @ stated.rotation)

    def channel_gains(self, channels: int, random: np.random.Generator) -> Complexes:
        gain, phase = random.standard_normal((2, channels))
        gains = 10 ** (self.gain_error_db * gain / 20) * np.exp(1j * np.radians(self.phase_error_deg) * phase)
        return np.asarray(gains, np.complex64)

    def carried(self, positions: Floats, time_s: Floats) -> Floats:
        """[..., point, position and velocity] at times [...] of points fixed to the sensor, given [point, xyz] at 0."""
        if self.path is None:
            return np.concatenate([positions, np.zeros_like(positions)], axis=-1)[(None,) * time_s.ndim]
        arms = (positions - _way(self.path).state(np.zeros(()))[:3]) @ _about_z(self._turn(time_s)).swapaxes(-1, -2)
        step = self._turn(time_s + _STEP_S) - self._turn(time_s - _STEP_S)
        rate = np.sin(step) / (2 * _STEP_S)  # the sine is blind to whole turns
        swing = rate[..., None, None] * arms[..., [1, 0, 2]] * [-1, 1, 0]
        return _way(self.path).state(time_s)[..., None, :] + np.concatenate([arms, swing], axis=-1)

    def pose(self, start: Pose, time_s: float) -> Pose:
        """The pose that `start` has become."""
        if self.path is None:
            return start
        (state,) = self.carried(start.position[None], np.asarray(time_s))
        return Pose(state[:3], _about_z(self._turn(np.asarray(time_s))) @ start.rotation, state[3:])

    def _turn(self, time_s: Floats) -> Floats:
        """[...] in radians, since time 0."""
        if self.path is None or not self.turns:
            return np.zeros(time_s.shape)
        if isinstance(way := _way(self.path), Course):  # which has a heading while it stands
            return np.asarray(way.heading(time_s) - way.heading(np.zeros(())))
        now, first = way.state(time_s), way.state(np.zeros(()))
        return np.asarray(np.arctan2(now[..., 4], now[..., 3]) - np.arctan2(first[4], first[3]))


@lru_cache(maxsize=64)
def _way(path: Line | Ellipse | Loop | Route) -> Line | Ellipse | Loop | Course:
    return Course(path, reverses=True) if isinstance(path, Route) else path


def _about_z(angles: Floats) -> Floats:
    """[..., 3, 3]."""
    rotations = np.zeros((*np.shape(angles), 3, 3))
    rotations[..., 0, 0] = rotations[..., 1, 1] = np.cos(angles)
    rotations[..., 1, 0], rotations[..., 0, 1], rotations[..., 2, 2] = np.sin(angles), -np.sin(angles), 1
    return rotations
