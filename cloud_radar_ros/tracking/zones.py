"""Who is in which zone, and where somebody may be who is not counted. `Presence.update` is the whole rule."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import dist, hypot, inf
from typing import NamedTuple

import numpy as np
import shapely

from cloud_radar_ros.arrays import Flags, Floats, Integers
from cloud_radar_ros.radar.geometry import FLOOR, VELOCITY
from cloud_radar_ros.radar.plane import as_complex, as_xy
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.floor_plan import FloorPlan, Zone
from cloud_radar_ros.tracking.settings import Area
from cloud_radar_ros.tracking.tracks import Tracks

LEAVING_M, LEAVING_S = 0.1, 0.3
"""A body has left once its footprint has kept so far from a zone for so long: twice a track's jitter, half a step."""
LEAVING_ECHOES = 3
"""One that vanished inside must also show outside, as often as confirms a track. A wide gate catches false echoes."""
DOUBT_S = 0.3
"""A doubt outlasts its cause by so long, which bridges the gaps between a faint body's echoes."""
DOUBT_SIGMAS = 2.0
"""A body may be in a zone that lies within so many standard deviations of its middle."""
LOST_S, VANISHED_S, HIDDEN_S = 2.0, 60.0, 300.0
"""How long a body that was lost in a zone is waited for. One that moves or breathes has a new track within `LOST_S`.

The others hold where no radar senses breathing, for a body that walked in and whose echoes ended at speed, or at rest.
They are finite because the body may have left under another id, or by a door that the site file does not show."""
SAME_BODY_M = 1.0
"""A track that begins so near to where a body was lost is that body: a first step, and the error of both."""
STEP_S, UNSEEN_WALK_S = 0.5, 3.0
"""A body whose echoes end at speed has stopped within a step, or walks on for a while in the clutter notch."""

UNCONFIRMED = "something unconfirmed is in it"
UNCERTAIN = "somebody nearby may be in it"
BEYOND_AREA = "something reaches into it from outside the area"
LOST = "somebody was lost in it"
CHANGED = "it has just been changed"

_LEAST_M = 0.02  # the footprint of a point
_ELLIPSE = as_xy(np.exp(2j * np.pi * (np.arange(12) + 0.5) / 12)) / 2  # [corner, (along, across)] 1 long and 1 wide
_BOX = (np.sqrt(2) * 1.001 * _ELLIPSE).clip(-0.5, 0.5)  # the same number of corners, to share an array


@dataclass
class Occupant:
    """A confirmed body in a zone, as it last was.

    Attributes:
        inside_s: when it was last in the zone, or within `LEAVING_M` of it.
        witnesses: [sensor] those that have it in view.
        wait_s: if its track ends, it may well stay unseen for so long. Zero if it will have gone out.
        unseen_speed_mps: at which its echoes have ended in the zone, if they have. `place` is then where.
        echoes_outside: in so many slots since.
    """

    kind: str
    inside_s: float
    place: tuple[float, float]
    witnesses: Flags
    wait_s: float
    unseen_speed_mps: float = 0.0
    echoes_outside: int = 0


class Passage(NamedTuple):
    zone: int
    event: str
    target: int
    kind: str


class _Loss(NamedTuple):
    zone: int
    occupant: Occupant
    time_s: float
    known: frozenset[int]  # the bodies that there were then, none of which is the lost one


def footprints(tracks: Tracks) -> np.ndarray:
    """[track] polygons: a vehicle's box, a person's ellipse, and else a disc as wide as the echoes scatter."""
    sized = (tracks.is_person | tracks.is_vehicle)[:, None]
    sides_m = np.where(sized, np.sqrt(12 * tracks.footprint), np.sqrt(12) * tracks.spread[:, :1])
    outline = np.where(tracks.is_vehicle[:, None, None], _BOX, _ELLIPSE) * np.maximum(sides_m, _LEAST_M)[:, None]
    corners = as_xy(as_complex(outline) * np.exp(1j * tracks.heading)[:, None])
    return np.asarray(shapely.polygons(tracks.place[:, None] + corners))


class Presence:
    """Follows the tracks through the zones.

    Attributes:
        occupants: by the zone's index and the body's id.
    """

    def __init__(self, zones: Sequence[Zone], plan: FloorPlan, area: Area | None) -> None:
        self.occupants: dict[tuple[int, int], Occupant] = {}
        self._zones, self._plan, self._area = zones, plan, area
        self._polygons = np.array([shapely.Polygon(zone.polygon) for zone in zones])
        self._index = shapely.STRtree(self._polygons)
        self._doubts: dict[int, tuple[float, str]] = {}  # by zone: until when, and why
        self._losses: list[_Loss] = []
        self._found: set[int] = set()  # the bodies that were hidden, and so have walked in under another id

    @property
    def doubts(self) -> dict[int, str]:
        """By zone, why somebody may be in it beside its occupants."""
        return {zone: why for zone, (_, why) in self._doubts.items()} | {loss.zone: LOST for loss in self._losses}

    def inherit(self, earlier: "Presence") -> None:
        """Takes over what is known of the zones that keep their names. The others are in doubt until the next slot."""
        places = {zone.name: index for index, zone in enumerate(self._zones)}
        now = {index: places[zone.name] for index, zone in enumerate(earlier._zones) if zone.name in places}
        self.occupants = {(now[zone], body): each for (zone, body), each in earlier.occupants.items() if zone in now}
        self._losses = [loss._replace(zone=now[loss.zone]) for loss in earlier._losses if loss.zone in now]
        self._found, known = earlier._found, set(earlier._zones)
        self._doubts = {index: (-inf, CHANGED) for index, zone in enumerate(self._zones) if zone not in known}
        self._doubts |= {now[zone]: doubt for zone, doubt in earlier._doubts.items() if zone in now}

    def update(self, tracks: Tracks, time_s: float, covariance: Floats, radars: Floats) -> list[Passage]:
        """After each slot, with each place's `covariance` [track, xy, xy], and where the `radars` [sensor, xy] are."""
        self._doubts = {zone: doubt for zone, doubt in self._doubts.items() if doubt[0] > time_s}
        self._look_for_lost(tracks, time_s)
        passages = []
        for row, zone, gap_m, may_be_inside in self._near(tracks, covariance):
            key = zone, int(tracks.id[row])
            if not tracks.confirmed[row]:
                doubt = UNCONFIRMED if gap_m == 0 else None
            elif key in self.occupants and gap_m <= LEAVING_M:
                self.occupants[key], doubt = self._occupant(tracks, row, zone, time_s, radars), None
            elif gap_m > 0:
                doubt = UNCERTAIN if may_be_inside else None
            elif self._is_outside(tracks.place[row]):  # no target is reported there
                doubt = BEYOND_AREA
            else:
                self.occupants[key], doubt = self._occupant(tracks, row, zone, time_s, radars), None
                passages.append(Passage(zone, "enter", key[1], self.occupants[key].kind))
            if doubt:
                self._doubts[zone] = time_s + DOUBT_S, doubt
        return [*self._departures(tracks, time_s), *passages]

    def _look_for_lost(self, tracks: Tracks, time_s: float) -> None:
        self._found.intersection_update(tracks.id.tolist())
        losses, self._losses = self._losses, []
        for loss in losses:
            newcomers = _newcomers(loss, tracks)
            if newcomers and loss.occupant.wait_s > LOST_S:
                self._found |= newcomers
            if not newcomers and time_s < loss.time_s + loss.occupant.wait_s:
                self._losses.append(loss)

    def _near(self, tracks: Tracks, covariance: Floats) -> Iterator[tuple[int, int, float, bool]]:
        """Each track's row with each zone nearby, the gap to its footprint, and whether its middle may be inside."""
        likely = tracks.confirmed | (tracks.existence > priors.SEEN) & (tracks.authenticity > 0)
        if not len(rows := np.flatnonzero(likely & ~self._plan.ignores(tracks.place))):
            return
        doubt_m = DOUBT_SIGMAS * np.sqrt(np.linalg.eigvalsh(covariance[rows])[:, -1])
        shapes = footprints(tracks)[rows]
        body, zone = self._index.query(shapes, "dwithin", np.maximum(doubt_m, LEAVING_M))
        gap_m = shapely.distance(shapes[body], self._polygons[zone])
        may_be_inside = shapely.distance(shapely.points(tracks.place[rows[body]]), self._polygons[zone]) < doubt_m[body]
        yield from sorted(zip(rows[body].tolist(), zone.tolist(), gap_m.tolist(), may_be_inside.tolist(), strict=True))

    def _occupant(self, tracks: Tracks, row: int, zone: int, time_s: float, radars: Floats) -> Occupant:
        kind = "vehicle" if tracks.is_vehicle[row] else "person" if tracks.is_person[row] else "unknown"
        witnesses, place, seen = tracks.in_view[row], tracks.place[row], tracks.seen_state[row]
        if time_s - tracks.seen_s[row] > priors.FADED_S:  # a radar behind a wall cannot say that it is still there
            witnesses = witnesses & ~self._plan.blocks(radars, place)
        walked_in = tracks.has_travelled[row] or int(tracks.id[row]) in self._found
        may_hide = walked_in and not (tracks.is_sighted[row] and kind == "person")
        if may_hide and tracks.resting[row]:
            return Occupant(kind, time_s, tuple(place.tolist()), witnesses, HIDDEN_S)
        if may_hide and tracks.seen_s[row] < time_s and self._has_vanished(tracks, row, zone, radars):
            return Occupant(kind, time_s, tuple(seen[FLOOR].tolist()), witnesses, VANISHED_S, hypot(*seen[VELOCITY]))
        return Occupant(kind, time_s, tuple(place.tolist()), witnesses, 0.0 if self._is_outside(place) else LOST_S)

    def _has_vanished(self, tracks: Tracks, row: int, zone: int, radars: Floats) -> bool:
        """A real body's last echo came from the zone, and its next step would not have taken it out of sight."""
        seen = tracks.seen_state[row]
        ahead = seen[FLOOR] + STEP_S * seen[VELOCITY]
        return bool(
            tracks.authenticity[row] > priors.SURELY_REAL / 2
            and self._polygons[zone].intersects(shapely.multipoints([seen[FLOOR], ahead]))
            and not (self._is_outside(ahead) or self._plan.ignores(ahead))
            and (tracks.in_view[row] & ~self._plan.blocks(radars, ahead)).any()
        )

    def _departures(self, tracks: Tracks, time_s: float) -> Iterator[Passage]:
        absent = [(key, occupant) for key, occupant in self.occupants.items() if occupant.inside_s != time_s]
        if not absent:
            return
        seen_s = dict(zip(tracks.id[tracks.confirmed].tolist(), tracks.seen_s[tracks.confirmed].tolist(), strict=True))
        for (zone, target), occupant in absent:
            if target in seen_s:
                if seen_s[target] == time_s:
                    occupant.echoes_outside += 1
                only_coasted_out = occupant.unseen_speed_mps and occupant.echoes_outside < LEAVING_ECHOES
                if only_coasted_out or time_s - occupant.inside_s < LEAVING_S:
                    continue
            del self.occupants[zone, target]
            left = target in seen_s or not occupant.wait_s
            yield Passage(zone, "leave" if left else "lost", target, occupant.kind)
            if not (left or _is_twin(occupant, tracks)):
                self._losses.append(_Loss(zone, occupant, time_s, frozenset(seen_s)))

    def _is_outside(self, place: Floats) -> bool:
        return self._area is not None and not self._area.contains(place)


def _is_twin(occupant: Occupant, tracks: Tracks) -> bool:
    """Its track has ended because another follows the same body."""
    return any(dist(occupant.place, place) < priors.SHOULDERS_M for place in tracks.place[tracks.confirmed].tolist())


def _newcomers(loss: _Loss, tracks: Tracks) -> set[int]:
    """The ids that the lost body may have now."""
    is_prompt = tracks.born_s < loss.time_s + UNSEEN_WALK_S
    reach_m = SAME_BODY_M + np.where(is_prompt, UNSEEN_WALK_S * loss.occupant.unseen_speed_mps, 0)
    near: Integers = tracks.id[tracks.confirmed & (np.hypot(*(tracks.origin - loss.occupant.place).T) < reach_m)]
    return set(near.tolist()) - loss.known
