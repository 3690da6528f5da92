"""Paths by the clock, on which a target enters, stops, goes on and leaves."""

from itertools import pairwise
from typing import Literal

import numpy as np
from pydantic import Field, field_validator, model_validator

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.settings import Settings
from cloud_radar_ros.simulation.paths import Coordinate

Waypoint = tuple[Coordinate, Coordinate, Coordinate]
_SHORTEST_LEG_S = 1e-3
_SHORTEST_ABSENCE_S = 1.0
_REVERSING = np.radians(120)  # at a sharper corner, a vehicle backs out
_SETTLING_S = 1.5  # to sit down, or to get up


class Route(Settings):
    """Straight legs between timed waypoints. The target exists from the first to the last."""

    type: Literal["route"]
    waypoints: tuple[Waypoint, ...] = Field(min_length=2, max_length=4096)
    """Each is [time in s, x, y]. The same place twice in a row is a stop."""
    period_s: float | None = Field(default=None, gt=0, le=1e7)
    """It is taken again this often; by default only once."""
    ease_s: float = Field(default=1.0, ge=0.05, le=60)
    """How long a start, a stop or a turn takes."""
    z_m: Coordinate = 0.0
    """The level on which it lies."""

    @field_validator("waypoints")
    @classmethod
    def _in_order(cls, waypoints: tuple[Waypoint, ...]) -> tuple[Waypoint, ...]:
        for (earlier_s, *_), (later_s, *_) in pairwise(waypoints):
            if later_s - earlier_s < _SHORTEST_LEG_S:
                raise ValueError(f"times must rise, but {later_s:g} follows {earlier_s:g}; write [time in s, x, y]")
        return waypoints

    @model_validator(mode="after")
    def _repeatable(self) -> "Route":
        if self.period_s is not None and not self.is_closed and self.period_s < self.duration_s + _SHORTEST_ABSENCE_S:
            raise ValueError(
                f"period_s is {self.period_s:g}; give at least {self.duration_s + _SHORTEST_ABSENCE_S:g}, "
                f"or exactly {self.duration_s:g} for a route that ends where it began"
            )
        return self

    @property
    def duration_s(self) -> float:
        return self.waypoints[-1][0] - self.waypoints[0][0]

    @property
    def is_closed(self) -> bool:
        """Each lap runs into the next, so the target never leaves."""
        meets = self.waypoints[0][1:] == self.waypoints[-1][1:]
        return meets and self.period_s is not None and abs(self.period_s - self.duration_s) < 1e-6


class Course:
    """A route in closed form. Each change of velocity is spread over `ease_s`, so a stop is exactly still.

    Args:
        heading: in radians, until it first moves; by default that of its first leg.
        reverses: whether it goes backwards rather than turn round.
    """

    def __init__(self, route: Route, heading: float | None = None, reverses: bool = False) -> None:
        self._route, self._start_s = route, route.waypoints[0][0]
        table = np.array(route.waypoints)
        if route.is_closed:  # the laps before and after ease the seam
            lap = np.array([route.duration_s, 0, 0])
            table = np.concatenate([table[:-1] - lap, table, table[1:] + lap])
        self._times_s = table[:, 0]
        self._places = np.column_stack([table[:, 1:], np.full(len(table), route.z_m)])
        self._velocities = np.diff(self._places, axis=0) / np.diff(self._times_s)[:, None]  # [leg, xyz]
        self._headings = _headings(self._velocities, heading, reverses)
        # [stop, (from, until)]. One at either end of the route is already under way, or never ends.
        edges = np.diff(~self._velocities.any(axis=1), prepend=False, append=False)
        self._stops_s = np.array([-np.inf, *self._times_s[1:-1], np.inf])[edges].reshape(-1, 2)

    def is_present(self, time_s: float) -> bool:
        on_route_s = float(self._in_lap(np.asarray(time_s)))
        return time_s >= self._start_s and bool(self._times_s[0] <= on_route_s <= self._times_s[-1])

    def state(self, time_s: Floats) -> Floats:
        """[..., position and velocity] at times [...]. Beyond its ends, it continues its first or last leg."""
        time_s, ease_s = self._in_lap(time_s), self._route.ease_s
        leg = np.searchsorted(self._times_s[1:-1], time_s)
        cornered = self._places[leg] + (time_s - self._times_s[leg])[..., None] * self._velocities[leg]
        since = np.clip((time_s[..., None] - self._times_s[1:-1]) / ease_s, -0.5, 0.5)  # [..., corner]
        changes = np.diff(self._velocities, axis=0)
        cut_s = ease_s * (0.25 - np.abs(since) / 2 - np.cos(np.pi * since) / (2 * np.pi))  # integral of the next line
        lead = _step(since) - (since > 0)
        return np.concatenate([cornered + cut_s @ changes, self._velocities[leg] + lead @ changes], axis=-1)

    def heading(self, time_s: Floats) -> Floats:
        """[...] in radians anticlockwise from +x."""
        since = (self._in_lap(time_s)[..., None] - self._times_s[1:-1]) / self._route.ease_s
        return self._headings[0] + _step(since) @ np.diff(self._headings)

    def settled(self, time_s: Floats) -> Floats:
        """[...] rises from 0 to 1 once it has stopped, and falls again before it goes on."""
        time_s, delay_s = self._in_lap(time_s)[..., None], (self._route.ease_s + _SETTLING_S) / 2
        inside_s = np.stack([time_s - self._stops_s[:, 0], self._stops_s[:, 1] - time_s])
        return _step((inside_s - delay_s) / _SETTLING_S).prod(axis=0).sum(axis=-1)

    def _in_lap(self, time_s: Floats) -> Floats:
        if (period_s := self._route.period_s) is None:
            return time_s
        seam_s = self._start_s - (period_s - self._route.duration_s) / 2  # while it is away
        return np.asarray(seam_s + (time_s - seam_s) % period_s)


def _step(since: Floats) -> Floats:
    """Rises smoothly from 0 to 1 between -1/2 and 1/2."""
    return (1 + np.sin(np.pi * np.clip(since, -0.5, 0.5))) / 2


def _headings(velocities: Floats, first: float | None, reverses: bool) -> Floats:
    """[leg] without jumps of a whole turn. A stop keeps the heading with which it was reached."""
    moves, directions = np.linalg.norm(velocities, axis=1) > 0, np.arctan2(velocities[:, 1], velocities[:, 0])
    heading = directions[moves.argmax()] if first is None else first
    headings, backwards = [], False
    for moving, direction in zip(moves, directions, strict=True):
        if moving:
            turn = wrapped_angle(direction + np.pi * backwards - heading)
            if reverses and abs(turn) > _REVERSING:
                backwards, turn = not backwards, wrapped_angle(turn + np.pi)
            heading += turn
        headings.append(heading)
    return np.array(headings)


def wrapped_angle(angles: Floats) -> Floats:
    """Between -π and π."""
    return (angles + np.pi) % (2 * np.pi) - np.pi
