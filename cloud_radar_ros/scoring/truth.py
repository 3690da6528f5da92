"""Where everybody was, as rows at any rate, and what follows for the times between the rows."""

from cmath import rect
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np

from cloud_radar_ros.arrays import Complexes, Flags, Floats
from cloud_radar_ros.scoring.scorer import UNKNOWN

BRIDGE_S = 1.0
"""A dropout up to this long is bridged by a straight line. A walker who turns strays 0.2 m or so from it."""
NEAR_S = 0.11
"""A row speaks for a frame this near in time: one period at the usual 10 Hz, and some jitter."""
_VELOCITY_SPAN_S = 0.2  # over which motion capture's millimetres of noise give a centimetre a second


class Offset(NamedTuple):
    """Takes the truth to the frames: `time_s` is added to its times, and it is turned by `yaw` and then moved."""

    time_s: float = 0.0
    shift_m: complex = 0j
    yaw: float = 0.0

    def move(self, places: Complexes) -> Complexes:
        return places * rect(1, self.yaw) + self.shift_m


class Interpolant:
    """Linear between rows, and for half a period beyond each unbroken stretch of them. Elsewhere it gives NaN."""

    def __init__(self, times_s: Floats, values: Complexes, bridge_s: float) -> None:
        period_s = period_of(times_s)
        margin_s = min(0.51 * period_s, NEAR_S)
        breaks = np.flatnonzero(np.diff(times_s) > max(1.001 * bridge_s, 1.5 * period_s)) + 1
        all_times_s: list[Floats] = [np.array([-inf])]
        all_values: list[Complexes] = [np.array([UNKNOWN])]
        for times, stretch in zip(np.split(times_s, breaks), np.split(values, breaks), strict=True):
            if len(times):
                slopes = np.diff(stretch) / np.diff(times) if len(times) > 1 else np.zeros(1)
                first, last = stretch[0] - margin_s * slopes[0], stretch[-1] + margin_s * slopes[-1]
                all_times_s.append(np.r_[times[0] - margin_s, times, times[-1] + margin_s, times[-1] + 1.01 * margin_s])
                all_values.append(np.r_[first, stretch, last, UNKNOWN])
        self._times_s, self._values = np.concatenate(all_times_s), np.concatenate(all_values)

    def __call__(self, times_s: Floats) -> Complexes:
        return np.interp(times_s, self._times_s, self._values)

    def covers(self, times_s: Floats) -> Flags:
        return ~np.isnan(self(times_s))


@dataclass(frozen=True)
class Trajectory:
    """One body's rows. Times rise. A place is NaN where it is only known that the body is there."""

    name: str
    times_s: Floats
    places: Complexes
    kind: str = "unknown"
    length_m: float = 0.0
    bridge_s: float = BRIDGE_S

    @cached_property
    def place(self) -> Interpolant:
        known = ~np.isnan(self.places)
        return Interpolant(self.times_s[known], self.places[known], self.bridge_s)

    def is_present(self, times_s: Floats) -> Flags:
        return _coverage(self.times_s, self.bridge_s).covers(times_s) | self.place.covers(times_s)

    def velocity(self, times_s: Floats) -> Complexes:
        after, before = (self.place(times_s + side * _VELOCITY_SPAN_S / 2) for side in (1, -1))
        return (after - before) / _VELOCITY_SPAN_S

    def during(self, times_s: Floats) -> slice:
        """The part of rising times that it can be present in."""
        return slice(*np.searchsorted(times_s, [self.times_s[0] - NEAR_S, self.times_s[-1] + NEAR_S]))


@dataclass(frozen=True)
class Truth:
    """The bodies, and the rising times at which the truth lists all who are there, even if that is nobody."""

    bodies: Sequence[Trajectory]
    times_s: Floats
    bridge_s: float = BRIDGE_S

    @property
    def has_places(self) -> bool:
        return not all(np.isnan(body.places).all() for body in self.bodies)

    def covers(self, times_s: Floats) -> Flags:
        return _coverage(self.times_s, self.bridge_s).covers(times_s)

    def moved(self, offset: Offset) -> "Truth":
        bodies = [
            replace(body, times_s=body.times_s + offset.time_s, places=offset.move(body.places)) for body in self.bodies
        ]
        return replace(self, bodies=bodies, times_s=self.times_s + offset.time_s)


def period_of(times_s: Floats) -> float:
    """The usual step of rising times; that of 10 Hz if there is no step."""
    return float(np.median(np.diff(times_s))) if len(times_s) > 1 else 0.1


def _coverage(times_s: Floats, bridge_s: float) -> Interpolant:
    return Interpolant(times_s, np.zeros(len(times_s), complex), bridge_s)
