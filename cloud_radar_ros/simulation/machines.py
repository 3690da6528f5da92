"""Things that always move in one place. They echo like targets, but are none."""

from math import ceil, dist
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, model_validator

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.settings import Settings
from cloud_radar_ros.simulation.paths import Vector
from cloud_radar_ros.simulation.reflectors import NOBODY, Reflectors, draw_facets

_ALONG_BLADE = np.array([0.35, 0.7, 1.0])  # shares of the radius
_SHAKE_M, _SHAKE_HZ = 5e-5, 16.3  # of a press's frame, from a six-pole motor on 50 Hz
_MOST_PARCELS = 500


class Fan(Settings):
    """A ceiling fan, whose blades turn in a level plane."""

    type: Literal["fan"]
    position: Vector
    """Of its hub, in metres."""
    radius_m: float = Field(default=0.65, gt=0, le=10)
    """To the tips of the blades."""
    rpm: float = Field(default=80.0, ge=-3000, le=3000)
    """Turns a minute, anticlockwise as seen from above."""
    blades: int = Field(default=4, ge=1, le=16)
    """How many it has."""
    rcs_m2: float = Field(default=0.25, gt=0, le=1e6)
    """Of all blades together."""

    def parts(self, time_s: Floats) -> tuple[Floats, Floats]:
        """Positions [part, instant, xyz] and cross-sections [part]."""
        angles = 2 * np.pi * np.add.outer(np.arange(self.blades) / self.blades, self.rpm / 60 * time_s)
        spokes = np.stack([np.cos(angles), np.sin(angles), np.zeros_like(angles)], axis=-1)
        offsets = np.multiply.outer(self.radius_m * _ALONG_BLADE, spokes).reshape(-1, len(time_s), 3)
        return self.position + offsets, np.full(len(offsets), self.rcs_m2 / len(offsets))


class Press(Settings):
    """A ram that a crank drives up and down, under a frame that shakes."""

    type: Literal["press"]
    position: Vector
    """Of the ram at the middle of its stroke, in metres."""
    stroke_m: float = Field(default=0.25, ge=0, le=10)
    """From its lowest place to its highest."""
    period_s: float = Field(default=2.0, ge=0.05, le=1e6)
    """Of one stroke, down and up."""
    rcs_m2: float = Field(default=1.0, gt=0, le=1e6)
    """Of the ram. The frame has as much again."""

    def parts(self, time_s: Floats) -> tuple[Floats, Floats]:
        """Positions [part, instant, xyz] and cross-sections [part]."""
        ram = np.outer(self.stroke_m / 2 * np.cos(2 * np.pi * time_s / self.period_s), [0, 0, 1])
        frame = np.outer(_SHAKE_M * np.sin(2 * np.pi * _SHAKE_HZ * time_s), [1, 1, 1])
        frame[:, 2] += self.stroke_m / 2 + 0.4
        return self.position + np.stack([ram, frame]), np.full(2, self.rcs_m2)


class Belt(Settings):
    """A conveyor, on which evenly spaced parcels appear at one end and vanish at the other."""

    type: Literal["belt"]
    ends: tuple[Vector, Vector]
    """[[x, y, z], [x, y, z]] in metres: where parcels come from, and where they go."""
    speed_mps: float = Field(default=0.5, ge=0, le=20)
    """Of the parcels."""
    spacing_m: float = Field(default=1.3, ge=0.01, le=1e4)
    """From one parcel to the next."""
    rcs_m2: float = Field(default=0.15, gt=0, le=1e6)
    """Of each parcel."""

    @model_validator(mode="after")
    def _of_usable_length(self) -> "Belt":
        if (length_m := dist(*self.ends)) < 0.1:
            raise ValueError("the two ends must be at least 0.1 m apart")
        if length_m > _MOST_PARCELS * self.spacing_m:
            least_m = length_m / _MOST_PARCELS
            raise ValueError(f"it takes at most {_MOST_PARCELS} parcels; give a spacing_m of {least_m:.3g} or more")
        return self

    def parts(self, time_s: Floats) -> tuple[Floats, Floats]:
        """Positions [part, instant, xyz] and cross-sections [part], which are 0 for parcels on their way back."""
        length_m, middle_s = dist(*self.ends), time_s[len(time_s) // 2]
        parcels = ceil(length_m / self.spacing_m)
        along_m = (self.spacing_m * np.arange(parcels) + self.speed_mps * middle_s) % (parcels * self.spacing_m)
        shares = np.add.outer(along_m, self.speed_mps * (time_s - middle_s)) / length_m
        positions = self.ends[0] + shares[..., None] * np.subtract(self.ends[1], self.ends[0])
        return positions, np.where(along_m < length_m, self.rcs_m2, 0.0)

    def distance_m(self, places: Floats) -> Floats:
        """[...] on the floor plan, from places [..., xy]."""
        start, span = np.array(self.ends[0][:2]), np.subtract(self.ends[1], self.ends[0])[:2]
        along = np.clip((places - start) @ span / max(span @ span, 1e-12), 0, 1)
        return np.asarray(np.linalg.norm(places - start - along[..., None] * span, axis=-1))


Machine = Annotated[Fan | Press | Belt, Field(discriminator="type")]


class RunningMachine:
    """A machine with the facets that `random` gives its parts."""

    def __init__(self, machine: Fan | Press | Belt, random: np.random.Generator) -> None:
        self._machine = machine
        self._facets = draw_facets(len(machine.parts(np.zeros(1))[1]), random)

    def reflectors(self, time_s: Floats) -> Reflectors:
        """At the start, the middle and the end of a burst."""
        positions, rcs_m2 = self._machine.parts(time_s)
        return Reflectors(positions, rcs_m2, *self._facets, np.zeros((len(rcs_m2), 3)), np.full(len(rcs_m2), NOBODY))
