"""A target in time: whether it is there, where it is, and where its parts are."""

from dataclasses import dataclass
from math import radians

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.simulation import people, vehicles
from cloud_radar_ros.simulation.bodies import SOLIDS, Mover
from cloud_radar_ros.simulation.paths import Ellipse, Line, Loop
from cloud_radar_ros.simulation.reflectors import Reflectors, draw_facets
from cloud_radar_ros.simulation.routes import Course, Route, wrapped_angle
from cloud_radar_ros.simulation.shadows import Column

_REST_MPS = 0.05
_FASTEST_TURN_RAD_PER_S = 10.0  # a path that doubles back flips its heading in no time
_ONE_SIDEDNESS = 0.6  # a part on the surface is 12 dB weaker from the far side of its body


@dataclass(frozen=True)
class TrueTarget:
    """One target at one time, in the terms of a fused `Target`.

    Attributes:
        kind: `person`, `vehicle`, or `unknown` for a point.
        position, velocity: of the middle of its body, in m and m/s.
        heading: where it faces, in radians anticlockwise from +x.
        extent: length, width and height in m; zeros for a point or a walker.
    """

    name: str
    kind: str
    position: tuple[float, float, float]
    velocity: tuple[float, float, float]
    heading: float = 0.0
    extent: tuple[float, float, float] = (0.0, 0.0, 0.0)

    @property
    def at_rest(self) -> bool:
        return bool(np.hypot(*self.velocity[:2]) < _REST_MPS)


class _Endless:
    """A path without end, as a `Course`."""

    def __init__(self, path: Line | Ellipse | Loop, heading: float | None) -> None:
        self.state, self._heading = path.state, heading or 0.0
        self._still = not path.state(np.array([0.0, 0.317]))[:, 3:].any()  # none stops twice so soon

    def is_present(self, time_s: float) -> bool:
        return True

    def heading(self, time_s: Floats) -> Floats:
        states = self.state(time_s)
        return np.where(states[..., 3:5].any(axis=-1), np.arctan2(states[..., 4], states[..., 3]), self._heading)

    def settled(self, time_s: Floats) -> Floats:
        return np.full(time_s.shape, float(self._still))


class Actor:
    """The scene's target number `index`. `random` decides its habits and its glints."""

    def __init__(self, target: Mover, index: int, name: str, random: np.random.Generator) -> None:
        self.target, self.index, self.name = target, index, name
        path, heading = target.path, None if target.heading_deg is None else radians(target.heading_deg)
        reverses = target.kind == "vehicle"
        self.course = Course(path, heading, reverses) if isinstance(path, Route) else _Endless(path, heading)
        self._shape = shape = _shape(target, random)
        if shape:
            self._facets_m, self._facet_turns = draw_facets(len(shape.shares), random)
            outwards = shape.layout * [2, 2, 0] / shape.extent_m(0.0)
            self._outwards = _ONE_SIDEDNESS * outwards / np.maximum(np.linalg.norm(outwards, axis=1), 1)[:, None]

    def state(self, time_s: Floats) -> Floats:
        """[..., position and velocity] of its middle, which for a solid body is half its height above the path."""
        states = self.course.state(time_s)
        if self._shape:
            upright_m, resting_m = self._shape.extent_m(0.0)[2], self._shape.extent_m(1.0)[2]
            states[..., 2] += (upright_m + (resting_m - upright_m) * self.course.settled(time_s)) / 2
        return states

    def truth(self, time_s: float) -> TrueTarget:
        now_s = np.asarray(time_s, float)
        x, y, z, vx, vy, vz = self.state(now_s).tolist()
        extent_m = self._shape.extent_m(float(self.course.settled(now_s))) if self._shape else (0.0, 0.0, 0.0)
        heading = float(wrapped_angle(self.course.heading(now_s)))
        return TrueTarget(self.name, self.target.kind, (x, y, z), (vx, vy, vz), heading, extent_m)

    def solid(self, time_s: Floats) -> tuple[Reflectors, Column]:
        """What echoes and what shadows, given the times of the start, the middle and the end of a burst."""
        assert self._shape, "points and walkers have `Mover.parts`"
        states, headings, settled = self.course.state(time_s), self.course.heading(time_s), self.course.settled(time_s)
        most = _FASTEST_TURN_RAD_PER_S * np.abs(time_s - time_s[1])
        axes = _axes(headings[1] + np.clip(wrapped_angle(headings - headings[1]), -most, most))
        parts = self._shape.parts(time_s, np.hypot(states[:, 3], states[:, 4]), settled) @ axes + states[:, None, :3]
        reflectors = Reflectors(
            parts.swapaxes(0, 1),
            self.target.rcs_m2 * self._shape.shares,
            self._facets_m @ axes[1],
            self._facet_turns,
            self._outwards @ axes[1],
            np.full(len(self._outwards), self.index),
        )
        extent_m, loss_db = self._shape.extent_m(settled[1]), SOLIDS[self.target.body].loss_db
        return reflectors, Column(self.index, states[1, :3], headings[1], extent_m, loss_db)


def _shape(target: Mover, random: np.random.Generator) -> people.Person | vehicles.Vehicle | None:
    if not target.is_solid:
        return None
    size_m = target.size_m or SOLIDS[target.body].size_m
    if target.body != "person":
        return vehicles.Vehicle(vehicles.FORKLIFT if target.body == "forklift" else vehicles.ROBOT, size_m)
    rest = target.rest or "stands"
    breath_m = people.BREATH_M if target.breath_m is None else target.breath_m
    sway_m = people.SWAY_M[rest] if target.sway_m is None else target.sway_m
    return people.Person(size_m, rest, breath_m, sway_m, random)


def _axes(headings: Floats) -> Floats:
    """[instant, (ahead, left, up), xyz]."""
    axes = np.zeros((len(headings), 3, 3))
    axes[:, 0, 0] = axes[:, 1, 1] = np.cos(headings)
    axes[:, 0, 1], axes[:, 1, 0], axes[:, 2, 2] = np.sin(headings), -np.sin(headings), 1
    return axes
