"""Smooth paths without end. Each gives position and velocity in closed form, for any array of times."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.settings import Settings

Coordinate = Annotated[float, Field(ge=-1e7, le=1e7)]
Vector = tuple[Coordinate, Coordinate, Coordinate]
Radius = Annotated[float, Field(ge=0, le=1e7)]


class Line(Settings):
    """A straight line at constant speed."""

    type: Literal["line"]
    position: Vector
    """At time 0, in metres."""
    velocity: Vector
    """In metres per second."""

    def state(self, time_s: Floats) -> Floats:
        """[..., position and velocity] at times [...]."""
        position = np.asarray(self.position) + time_s[..., None] * np.asarray(self.velocity)
        return np.concatenate([position, np.broadcast_to(self.velocity, position.shape)], axis=-1)


class Ellipse(Settings):
    """A level ellipse, or a circle if its radii are equal."""

    type: Literal["ellipse"]
    center: Vector
    """In metres."""
    radii_m: tuple[Radius, Radius]
    """Along x and along y."""
    period_s: float = Field(ge=1e-3)
    """The time for one lap."""
    start_deg: float = 0.0
    """Where on the lap it is at time 0, anticlockwise from +x."""
    clockwise: bool = False
    """As seen from above."""

    def state(self, time_s: Floats) -> Floats:
        """[..., position and velocity] at times [...]."""
        rate = (-2 if self.clockwise else 2) * np.pi / self.period_s
        turn = np.exp(1j * (np.radians(self.start_deg) + rate * time_s))[..., None]
        axes = np.array([self.radii_m[0], -1j * self.radii_m[1], 0])
        return np.concatenate([np.asarray(self.center) + (turn * axes).real, (1j * rate * turn * axes).real], axis=-1)


class Loop(Settings):
    """The smoothest closed curve through waypoints (their Fourier series), with equal time between them."""

    type: Literal["loop"]
    waypoints: tuple[Vector, ...] = Field(min_length=2, max_length=256)
    """In metres. It starts at the first, and returns there after the last. Two make it go to and fro."""
    period_s: float = Field(ge=1e-3)
    """The time for one lap."""

    def state(self, time_s: Floats) -> Floats:
        """[..., position and velocity] at times [...]."""
        count = len(self.waypoints)
        harmonics = np.fft.fft(self.waypoints, axis=0) / count
        rates = 2j * np.pi * np.fft.fftfreq(count, self.period_s / count)
        turns = np.exp(time_s[..., None] * rates)
        return np.concatenate([(turns @ harmonics).real, ((turns * rates) @ harmonics).real], axis=-1)
