"""Machines that the tracker has followed: what stays in one place and neither travels nor breathes, and belts."""

from collections import deque
from itertools import compress
from typing import NamedTuple

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats
from cloud_radar_ros.radar.geometry import FLOOR, VELOCITY
from cloud_radar_ros.radar.plane import as_complex
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.tracks import Tracks

_MOST = 256  # of each sort; the oldest are forgotten
_RECENT_RIDES = 32  # a ride is the straight way of one small thing, kept as the belt that would explain it


class Belt(NamedTuple):
    """It carries things from `start` to `end`, each (x, y) in metres."""

    start: tuple[float, float]
    end: tuple[float, float]
    speed_mps: float


class Machines:
    """A track that one of them explains stays unconfirmed, until it proves to be something else.

    Attributes:
        places: (x, y) of those that stay in one place.
    """

    def __init__(self) -> None:
        self.places: deque[tuple[float, float]] = deque(maxlen=_MOST)
        self.belts: deque[Belt] = deque(maxlen=_MOST)
        self._running_s: dict[tuple[float, float], float] = {}  # by place: when a track was last there
        self._rides: deque[tuple[float, Belt]] = deque(maxlen=_RECENT_RIDES)  # each with the time of its end

    def explain(self, tracks: Tracks) -> Flags:
        """[track] it may be a known machine, or goods on a known belt."""
        explained = np.zeros(len(tracks), bool)
        if self.places:
            # Its place may be that of one blade, and the others reach further. None of those is calm.
            wider = self._near(tracks.origin, 0.75 * priors.MACHINE_M).any(axis=1) & (tracks.calm < priors.CALM_SHARE)
            # Blades that pass for the parts of a vehicle must go the whole way, too.
            explained = (self.surround(tracks.origin) | wider) & ~(tracks.has_travelled | tracks.has_breathed)
        if self.belts:
            carried = _on(list(self.belts), tracks.place, tracks.mean[:, VELOCITY]).any(axis=1)
            explained |= carried & _may_be_goods(tracks)
        return explained

    def surround(self, places: Floats) -> Flags:
        """[place] whether a machine is so near that peaks from these places [place, xy] may be its own."""
        return np.asarray(self._near(places).any(axis=1)) if self.places else np.zeros(len(places), bool)

    def learn(self, tracks: Tracks, ended: Flags, time_s: float) -> Flags:
        """From the tracks of a slot, of which some have `ended`. Returns those [track] that end as machines.

        A new machine's track lasts one more slot, in which the background takes over its power.
        """
        self._forget_idle(tracks, time_s)
        machine = tracks.is_machine
        known = machine & self.surround(tracks.place)
        for place in tracks.place[machine]:
            if not self._near(place[None]).any():
                self.places.append((float(place[0]), float(place[1])))
        if self.places and (seated := tracks.has_breathed & ~tracks.has_travelled).any():
            mistaken = np.asarray(self._near(tracks.place[seated]).any(axis=0))
            self.places = deque(compress(self.places, ~mistaken), _MOST)
        for row in np.flatnonzero(ended & tracks.has_travelled & _may_be_goods(tracks)).tolist():
            self._note_ride(tracks.origin[row], tracks.seen_state[row], tracks.seen_s[row] - tracks.born_s[row], time_s)
        return known & tracks.confirmed

    def _forget_idle(self, tracks: Tracks, time_s: float) -> None:
        """One that has long started no track is gone, was none, or is in the background by now."""
        if not self.places:
            return
        running = np.asarray(self._near(tracks.place[~tracks.is_proven]).any(axis=0))
        known = zip(self.places, running.tolist(), strict=True)
        self._running_s = {place: time_s if runs else self._running_s.get(place, time_s) for place, runs in known}
        recent = (place for place, last_s in self._running_s.items() if abs(time_s - last_s) < priors.MACHINE_IDLE_S)
        self.places = deque(recent, _MOST)

    def _note_ride(self, start: Floats, last_state: Floats, duration_s: float, time_s: float) -> None:
        """Small things that come one after the other, straight and at one speed, are on a belt."""
        end = last_state[FLOOR]
        velocity = (end - start) / max(duration_s, priors.FADED_S)
        if np.hypot(*(velocity - last_state[VELOCITY])) > priors.BELT_SPEED_MPS:
            return
        ride = Belt((float(start[0]), float(start[1])), (float(end[0]), float(end[1])), float(np.hypot(*velocity)))
        self._rides.append((time_s, ride))
        recent = [each for ended_s, each in self._rides if abs(time_s - ended_s) < priors.BELT_TIME_S]
        alike = _on(recent, end[None], velocity[None])[0]
        known = self.belts and _on(list(self.belts), np.array([start, end]), velocity[None]).all(axis=0).any()
        if np.count_nonzero(alike) >= priors.BELT_RIDES and not known:
            self.belts.append(ride)

    def _near(self, places: Floats, radius_m: float = priors.MACHINE_M / 2) -> Flags:
        """[place, machine] whether it lies within `radius_m`."""
        return np.linalg.norm(places[:, None] - np.reshape(self.places, (-1, 2)), axis=2) < radius_m


def _may_be_goods(tracks: Tracks) -> Flags:
    return ~(tracks.has_limbs | tracks.is_vehicle)


def _on(belts: list[Belt], places: Floats, velocities: Floats) -> Flags:
    """[thing, belt] it lies on the belt, and goes with it."""
    start, end = (as_complex(np.array(ends)) for ends in ([each.start for each in belts], [each.end for each in belts]))
    speed_mps, length_m = np.array([each.speed_mps for each in belts]), np.abs(end - start)
    # In each belt's own axes: the real part runs along it, from its start.
    place = (as_complex(places)[:, None] - start) * length_m / (end - start)
    velocity = as_complex(velocities)[:, None] * length_m / (end - start)
    distance_m = np.abs(place - place.real.clip(0, length_m))
    return np.asarray((distance_m < priors.REACH_M[1]) & (np.abs(velocity - speed_mps) < priors.BELT_SPEED_MPS))
