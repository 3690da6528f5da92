"""Routes for people and vehicles who share a floor, and keep clear of each other and of the furniture."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import dist
from typing import Any

import numpy as np

from cloud_radar_ros.arrays import Floats

Place = tuple[float, float]
Keys = dict[str, Any]
"""Part of a site file."""

_RADII_M = {"person": 0.31, "robot": 0.6, "forklift": 1.45}  # of circles that hold their footprints
_SPEEDS_MPS = {"person": (0.9, 1.4), "robot": (0.6, 1.0), "forklift": (1.2, 1.8)}
_MARGIN_M = (0.85, 0.4)  # from the walls along x and y. Doors are at the ends of x, and nobody may idle in one
_STEP_S = 0.1  # between checks of a way
_PAUSE_S, _DETOURS, _PAUSES = 0.7, 25, 200


@dataclass(eq=False)
class Member:
    """One of a crowd. Until it leaves, it stays at its last waypoint (time in s, x, y)."""

    keys: Keys
    speed_mps: float
    waypoints: list[tuple[float, float, float]]
    has_left: bool = False
    radius_m: float = field(init=False)

    def __post_init__(self) -> None:
        self.radius_m = _RADII_M[self.keys["body"]]

    @property
    def free_s(self) -> float:
        """When it has done all that it was told."""
        return self.waypoints[-1][0]

    @property
    def place(self) -> Place:
        return self.waypoints[-1][1:]

    def wait_until(self, time_s: float) -> None:
        if time_s > self.free_s + _STEP_S:
            self.waypoints.append((time_s, *self.place))


class Crowd:
    """Whoever is sent first has the right of way. Those sent later go round, or wait."""

    def __init__(self, size_m: Place, furniture: Sequence[Keys], random: np.random.Generator) -> None:
        self._size_m, self._random = size_m, random
        self._centres_m, self._sizes_m = (
            np.reshape([piece[key][:2] for piece in furniture], (-1, 2)) for key in ("center", "size_m")
        )
        self._members: list[Member] = []

    def place(self, name: str, place: Place, body: str = "person", **keys: Any) -> Member:
        """Somebody who is there from the start. Place all of them before anyone is sent anywhere."""
        member = self._member(name, body, 0.0, place, keys)
        self._members.append(member)
        return member

    def enter(
        self,
        name: str,
        time_s: float,
        door: Place,
        goal: Place,
        body: str = "person",
        speed_mps: float | None = None,
        leaves: bool = False,
        **keys: Any,
    ) -> Member:
        """Somebody who comes in at this time, or as soon after as the way is clear."""
        member = self._member(name, body, time_s, door, keys)
        member.speed_mps = speed_mps or member.speed_mps
        member.waypoints, member.has_left = self._way(member, goal, stays=not leaves), leaves
        self._members.append(member)
        return member

    def send(self, member: Member, goal: Place, not_before_s: float = 0.0, leaves: bool = False) -> None:
        member.wait_until(not_before_s)
        start, *rest = self._way(member, goal, stays=not leaves)
        member.wait_until(start[0])
        member.waypoints += rest
        member.has_left = leaves

    def roam(self, members: Sequence[Member], until_s: float) -> None:
        """Sends them from one free place to the next."""
        while (member := min(members, key=lambda each: each.free_s)).free_s < until_s:
            for _ in range(_DETOURS):
                way = _timed(member.free_s, [member.place, self._anywhere()], member.speed_mps)
                if dist(member.place, way[-1][1:]) > 2.0 and self._is_clear(member, way, stays=True):
                    member.waypoints.append(way[-1])
                    break
            else:
                member.wait_until(member.free_s + _PAUSE_S)

    def targets(self, duration_s: float) -> list[Keys]:
        """The scene's `targets`. Those who have not left stay beyond the end."""
        for member in self._members:
            if not member.has_left:
                member.wait_until(max(member.free_s, duration_s) + 10)
        return [
            member.keys | {"path": {"type": "route", "waypoints": np.round(member.waypoints, 3).tolist()}}
            for member in self._members
        ]

    def _member(self, name: str, body: str, time_s: float, place: Place, keys: Keys) -> Member:
        if body == "person":
            stature = self._random.uniform(0.88, 1.08)
            size_m = [round(stature * each_m, 2) for each_m in (0.3, 0.5, 1.75)]
            keys = {"size_m": size_m, "rcs_m2": round(self._random.uniform(0.4, 0.9), 2), **keys}
        speed_mps = self._random.uniform(*_SPEEDS_MPS[body])
        return Member({"name": name, "body": body, **keys}, speed_mps, [(time_s, *place)])

    def _anywhere(self) -> Place:
        x, y = self._random.uniform(_MARGIN_M, np.subtract(self._size_m, _MARGIN_M))
        return x, y

    def _way(self, member: Member, goal: Place, stays: bool) -> list[tuple[float, float, float]]:
        """Straight if that is clear, else by the shortest detour found, else later. Forklifts keep to their aisle."""
        for pause in range(_PAUSES):
            corners = [] if member.keys["body"] == "forklift" else [1, 2] * _DETOURS
            detours = [[member.place, *(self._anywhere() for _ in range(count)), goal] for count in corners]
            detours.sort(key=_length_m)
            for places in ([member.place, goal], *detours):
                way = _timed(member.free_s + pause * _PAUSE_S, places, member.speed_mps)
                if self._is_clear(member, way, stays):
                    return way
        raise RuntimeError(f"{member.keys['name']} finds no way from {member.place} to {goal}")

    def _is_clear(self, member: Member, way: Sequence[tuple[float, float, float]], stays: bool) -> bool:
        others = [other for other in self._members if other is not member]
        until_s = max([way[-1][0], *(other.free_s for other in others if stays)])
        times_s = np.arange(way[0][0], until_s + _STEP_S, _STEP_S)
        places = _along(way, times_s)
        outside_m = np.maximum(np.abs(places[:, None] - self._centres_m) - self._sizes_m / 2, 0)
        if np.any(np.linalg.norm(outside_m, axis=-1) < member.radius_m):
            return False
        for other in others:
            there = (times_s >= other.waypoints[0][0]) & (times_s <= (other.free_s if other.has_left else np.inf))
            apart_m = np.linalg.norm(places - _along(other.waypoints, times_s), axis=-1)
            if np.any(there & (apart_m < member.radius_m + other.radius_m)):
                return False
        return True


def _length_m(places: Sequence[Place]) -> float:
    return sum(map(dist, places, places[1:]))


def _timed(start_s: float, places: Sequence[Place], speed_mps: float) -> list[tuple[float, float, float]]:
    legs_s = np.maximum(np.linalg.norm(np.diff(places, axis=0), axis=1) / speed_mps, _STEP_S)
    return [(time_s, *place) for time_s, place in zip(start_s + np.cumsum([0, *legs_s]), places, strict=True)]


def _along(waypoints: Sequence[tuple[float, float, float]], times_s: Floats) -> Floats:
    """[time, xy]."""
    known_s, *coordinates = np.transpose(waypoints)
    return np.column_stack([np.interp(times_s, known_s, each) for each in coordinates])
