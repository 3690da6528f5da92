"""What a moving radar has seen at rest, by which it tells a body on the clutter ridge from furniture.

Somebody who crosses ahead of a robot, or stops there, has the speed of furniture. But furniture was there before.
"""

from collections import deque
from dataclasses import dataclass
from math import cos, radians
from typing import NamedTuple

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats
from cloud_radar_ros.radar import notch
from cloud_radar_ros.radar.geometry import LEFT, POSITION, RANGE, STATE_SIZE, Viewpoints
from cloud_radar_ros.sensing.crossers import MOST_NEW_ECHOES, Crossers

REACH_M = 0.4, 0.8
"""The least and the most, from a body's expected centre, within which its echoes are sought on the ridge."""

_LOOK_S = 0.5  # a *look* gathers the static echoes of this long
_RECENT_LOOKS, _OLD_LOOKS = 2, 4  # a walker needs a second to leave a place, so only the old ones count
_MOST_POINTS = 1500  # in a look: one frame of a cube's, or all of a firmware's
_SAME_PLACE_M = 0.1  # beyond a range bin: what odometry drifts by over all the looks
_SAME_BEAM = 0.35  # of a beamwidth, by which a neighbour pulls at an echo's direction
_NEW = 3.0  # times the strongest echo that was seen there, since furniture glints
_AHEAD = cos(radians(30))  # further from the robot's way, whoever crosses it is off the ridge


@dataclass(frozen=True)
class Bodies:
    """Where known bodies are expected: `measurements` [body, coordinate], and how far off their echoes may be."""

    measurements: Floats
    reach_m: Floats
    is_doubtful: Flags | bool = False  # its track is not confirmed

    def __getitem__(self, rows: Flags) -> "Bodies":
        return Bodies(self.measurements[rows], self.reach_m[rows])

    def hold(self, points: Floats, viewpoint: Viewpoints) -> Flags:
        """[point] some body reaches it."""
        return np.asarray(self.reach(points, viewpoint).any(axis=1))

    def hide(self, points: Floats, viewpoint: Viewpoints) -> Flags:
        """[point] it lies within some body's reach, or behind that."""
        beyond = points[:, RANGE, None] > self.measurements[:, RANGE] - self.reach_m
        return np.asarray((beyond & (self._aside_m(points, viewpoint) < self.reach_m)).any(axis=1))

    def reach(self, points: Floats, viewpoint: Viewpoints) -> Flags:
        """[point, body] it lies within that body's reach, whatever its speed."""
        ahead_m = np.abs(points[:, RANGE, None] - self.measurements[:, RANGE])
        return np.maximum(ahead_m, self._aside_m(points, viewpoint)) < self.reach_m

    def _aside_m(self, points: Floats, viewpoint: Viewpoints) -> Floats:
        """[point, body] the least distance across the line of sight that their directions can mean."""
        aside = np.abs(points[:, LEFT, None] - self.measurements[:, LEFT]) - _SAME_BEAM * viewpoint.resolution[0, LEFT]
        return aside * self.measurements[:, RANGE]


NOBODY = Bodies(np.zeros((0, 4)), np.zeros(0))


class Sorted(NamedTuple):
    """[point] what was there before, and what was not. A place that has just come into view is neither."""

    furniture: Flags
    new: Flags


class _Look(NamedTuple):
    """The `echoes` [echo, (x, y, z, SNR times range⁴)] at rest, from a `viewpoint` and the frames after it."""

    time_s: float
    viewpoint: Viewpoints
    echoes: Floats


class Scenery:
    """The last few looks. Where a body is, and in its shadow, they keep what was there before it came."""

    def __init__(self) -> None:
        self._recent: deque[_Look] = deque()
        self._old: deque[_Look] = deque(maxlen=_OLD_LOOKS)
        self._crossers = Crossers()

    def sort(self, points: Floats, snr: Floats, viewpoint: Viewpoints, bodies: Bodies, time_s: float) -> Sorted:
        """Takes a frame's points [point, coordinate]."""
        places, strength = _places(viewpoint, points), snr * points[:, RANGE] ** 4
        watched = np.zeros(len(points), bool)
        for look in self._old:
            watched |= look.viewpoint.can_see(_at_rest(places))[:, 0]
        new = watched.copy()
        if watched.any():
            new[watched] = strength[watched] > _NEW * self._lasting(points[watched], viewpoint)

        if self._old:  # what was there before a body can be kept only if it was seen
            bodies = bodies[self._old[0].viewpoint.can_see(_at_rest(_places(viewpoint, bodies.measurements)))[:, 0]]
        kept = viewpoint.bins_from_static(points[:, None])[:, 0] < notch.RIDGE_DISTORTED_BINS
        kept &= ~bodies.hold(points, viewpoint)
        self._remember(_Look(time_s, viewpoint, np.column_stack([places, strength])[kept]), bodies)
        return Sorted(watched & ~new, new)

    def people_among(self, echoes: Floats, viewpoint: Viewpoints, bodies: Bodies, time_s: float) -> Flags:
        """Takes a frame's new echoes [echo, coordinate], strongest first. Returns known bodies' and crossers'."""
        people, places = bodies.hold(echoes, viewpoint), _places(viewpoint, echoes)[:, :2]
        towards, heading = places - viewpoint.position[:, :2], viewpoint.velocity[0, :2]
        heading = heading / (np.hypot(*heading) + 1e-9)
        ahead = np.flatnonzero(towards @ heading > _AHEAD * np.hypot(*towards.T))[:MOST_NEW_ECHOES]
        people[ahead] |= self._crossers.among(places[ahead], heading, time_s)
        return people

    def _lasting(self, points: Floats, viewpoint: Viewpoints) -> Floats:
        """[point] the strength at its place in more than one old look. A passer-by's image is in one only."""
        bins = viewpoint.resolution[0, [RANGE, LEFT]]
        same_place = np.array([bins[0] / 2 + _SAME_PLACE_M, _SAME_BEAM * min(bins[1], 2)])
        steps = same_place / 1.5  # it spans a cell of the grid, and those round it
        wanted = np.rint(points[:, [RANGE, LEFT]] / steps).astype(int)
        corner = wanted.min(axis=0) - 1
        grid = np.zeros((len(self._old), *(wanted.max(axis=0) + 2 - corner)))
        for plane, look in zip(grid, self._old, strict=True):
            cells = np.rint(_seen_from(viewpoint, look.echoes)[:, [RANGE, LEFT]] / steps).astype(int) - corner
            inside = ((cells >= 0) & (cells < plane.shape)).all(axis=1)
            np.maximum.at(plane, tuple(cells[inside].T), look.echoes[inside, 3])
        (ranges, lefts), around = (wanted - corner).T, np.arange(-1, 2)[:, None]
        return np.sort(grid[:, (ranges + around)[:, None], lefts + around].max(axis=(1, 2)), axis=0)[-2]

    def _remember(self, look: _Look, bodies: Bodies) -> None:
        if not self._old:
            self._old += [look] * _OLD_LOOKS  # the first look is all there is
        if self._recent and abs(look.time_s - self._recent[-1].time_s) < _LOOK_S:
            if len(echoes := self._recent[-1].echoes) + len(look.echoes) < _MOST_POINTS:
                self._recent[-1] = self._recent[-1]._replace(echoes=np.concatenate([echoes, look.echoes]))
            return
        self._recent.append(look)
        if len(self._recent) > _RECENT_LOOKS:
            aged, oldest = self._recent.popleft(), self._old[0].echoes
            of_body = bodies.hold(_seen_from(look.viewpoint, aged.echoes), look.viewpoint)
            hidden = bodies.hide(_seen_from(look.viewpoint, oldest), look.viewpoint)
            carried = oldest[hidden][-_MOST_POINTS:]  # or a shadow that stays would gather echoes for ever
            self._old.append(aged._replace(echoes=np.concatenate([aged.echoes[~of_body], carried])))


def _places(viewpoint: Viewpoints, points: Floats) -> Floats:
    """[point, xyz]"""
    return viewpoint[np.zeros(len(points), int)].point_at(points)


def _at_rest(places: Floats) -> Floats:
    """[place, 1, state] of places [place, xyz]."""
    states = np.zeros((len(places), 1, STATE_SIZE))
    states[:, 0, POSITION] = places
    return states


def _seen_from(viewpoint: Viewpoints, echoes: Floats) -> Floats:
    """[echo, coordinate] now. What the robot has passed has a negative range."""
    seen = viewpoint.observe(_at_rest(echoes[:, :3]))[0][:, 0]
    seen[(echoes[:, :3] - viewpoint.position) @ viewpoint.rotation[0, :, 0] < 0, RANGE] *= -1
    return seen
