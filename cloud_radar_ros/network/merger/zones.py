"""The state of the site's zones, from what each cell says of its parts of them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np
import shapely

from cloud_radar_ros.network.center.zone_watch import PARTLY_WATCHED, UNWATCHED
from cloud_radar_ros.network.merger.identities import Identities
from cloud_radar_ros.network.merger.zone_parts import is_covered, parts_in
from cloud_radar_ros.tracking.floor_plan import Zone
from cloud_radar_ros.tracking.settings import Area
from cloud_radar_ros.tracking.zones import LOST, UNCONFIRMED
from cloud_radar_ros.wire.messages import Target, Targets, ZoneEvent, Zones, ZoneState

DISPUTED = "a body is in it, but its cell calls it clear"

_DISPUTED_FRAMES = 10  # fewer may lie between two cells' views of its edge
_SETS_OF_CELLS = 8  # whose cover is remembered, for each zone


class ZoneMerge:
    """A zone is occupied if a living cell has a body in it; clear if cells that say so cover it, and none doubts.

    Events come from the site's own occupants, so a body that crosses a border within a zone enters it once.
    """

    def __init__(self, zones: Sequence[Zone], cells: Mapping[str, Area], identities: Identities) -> None:
        self._zones, self._identities = zones, identities
        self._cells, self._areas = list(cells), list(cells.values())
        self._index = shapely.STRtree([shapely.Polygon(zone.polygon) for zone in zones])
        self._parts = [  # by zone, then cell: the names that the cell has for it
            {cell: names for cell, area in enumerate(self._areas) if (names := [p.name for p in parts_in(zone, area)])}
            for zone in zones
        ]
        self._is_covered = lru_cache(_SETS_OF_CELLS * len(zones))(self._cover)
        self._never_clear = [
            f"zone {zone.name} is never clear, since a part of it lies in no cell's area"
            for index, zone in enumerate(zones)
            if not self._is_covered(index, tuple(self._parts[index]))
        ]
        self._said: dict[int, dict[str, ZoneState]] = defaultdict(dict)  # by cell, then part
        self._occupants: dict[tuple[str, int], str] = {}  # by zone and the site's id: the kind
        self._site_ids: dict[tuple[int, str, int], int] = {}  # of the cells' occupants, whose tracks may end first
        self._cell_events: list[tuple[int, ZoneEvent]] = []
        self._found: dict[tuple[int, str], bool] = {}  # by cell and part: all whom it lost there are held elsewhere
        self._targets: dict[int, Target] = {}
        self._holding: set[int] = set()  # the zones in which the site has a confirmed target
        self._disputes: dict[int, int] = {}  # by zone: for so many frames

    @property
    def warnings(self) -> list[str]:
        cure = "give every host the same site file, and reload there"
        lasting = (self._zones[index].name for index, frames in self._disputes.items() if frames >= _DISPUTED_FRAMES)
        return [*self._never_clear, *(f"a cell calls zone {name} clear with a body in it; {cure}" for name in lasting)]

    def forget(self, cell: int) -> None:
        self._said.pop(cell, None)

    def note(self, cell: int, zones: Zones) -> None:
        self._said[cell] = {zone.name: zone for zone in zones.zones}
        self._cell_events += [(cell, event) for event in zones.events]

    def inherit(self, earlier: "ZoneMerge") -> None:
        """Takes over from one with other zones, so that nobody enters again a zone that has stayed."""
        self._said, self._site_ids, self._targets = earlier._said, earlier._site_ids, earlier._targets
        names = {zone.name for zone in self._zones}
        self._occupants = {key: kind for key, kind in earlier._occupants.items() if key[0] in names}

    def after_frame(self, frame: Targets, living: frozenset[int]) -> Zones:
        """Once the `identities` have had the frame."""
        self._targets = {target.id: target for target in frame.targets}
        cut_off = {number for (cell, *_), number in self._site_ids.items() if cell not in living}
        left = self._follow_cell_events(living) | (self._targets.keys() - cut_off)
        places = np.reshape([target.position[:2] for target in frame.targets if target.confirmed], (-1, 2))
        self._holding = set(self._index.query(shapely.points(places), "intersects")[1].tolist())
        states = self.states(living, self._identities.carried_on)
        disputed = (index for index in self._holding if states[index].reason == DISPUTED)
        self._disputes = {index: self._disputes.get(index, 0) + 1 for index in disputed}
        before = self._occupants
        self._occupants = {(zone.name, each): self._kind(zone.name, each) for zone in states for each in zone.targets}
        passages = [
            (key, "leave" if key[1] in left else "lost", kind)
            for key, kind in before.items()
            if key not in self._occupants
        ]
        passages += [(key, "enter", kind) for key, kind in self._occupants.items() if key not in before]
        when = frame.stamp_s, frame.frame, frame.time_s
        events = tuple(ZoneEvent(*when, zone, event, target, kind) for (zone, target), event, kind in passages)
        return Zones(frame.stamp_s, frame.frame, states, events)

    def states(self, living: frozenset[int], carried_on: Sequence[Target]) -> tuple[ZoneState, ...]:
        """With the targets of the last frame."""
        between: dict[int, set[int]] = defaultdict(set)  # by zone: the bodies in it that no cell has just now
        for target in carried_on:
            for zone in self._index.query(shapely.Point(target.position[:2]), "intersects").tolist():
                between[zone].add(target.id)
        return tuple(self._state(index, living, between[index]) for index in range(len(self._zones)))

    def _state(self, index: int, living: frozenset[int], inside: set[int]) -> ZoneState:
        name, doubt, clear, silent = self._zones[index].name, "", [], []
        is_seen = False
        for cell, parts in self._parts[index].items():
            if cell not in living:
                silent.append(self._cells[cell])
                continue
            reasons = []
            for part in (self._said[cell].get(each) or ZoneState(each, reason=UNWATCHED) for each in parts):
                bodies = [self._occupant(cell, part.name, track) for track in part.targets]
                inside |= {body for body in bodies if body}
                if part.state == "occupied":
                    reasons.append(UNCONFIRMED)  # unless the site has confirmed one of them
                elif part.state != "clear" and not (part.reason == LOST and self._found.get((cell, part.name))):
                    reasons.append(part.reason)
            doubt = doubt or next((each for each in reasons if each not in (UNWATCHED, PARTLY_WATCHED)), "")
            clear += [] if reasons else [cell]
            is_seen |= reasons != [UNWATCHED] * len(parts)
        if inside:
            people, vehicles = map([self._kind(name, each) for each in inside].count, ("person", "vehicle"))
            return ZoneState(name, "occupied", people, vehicles, tuple(sorted(inside)))
        if not doubt and self._is_covered(index, tuple(clear)):
            return ZoneState(name, reason=DISPUTED) if index in self._holding else ZoneState(name, "clear")
        lacking = f"the cell {silent[0]} is silent" if silent else PARTLY_WATCHED if is_seen else UNWATCHED
        return ZoneState(name, reason=doubt or lacking)

    def _occupant(self, cell: int, part: str, track: int) -> int | None:
        """The site's id for a cell's occupant, unless the site has yet to confirm it."""
        number = self._identities.site_id(cell, track)
        if number is None:
            return self._site_ids.get((cell, part, track))
        if number not in self._targets or not self._targets[number].confirmed:
            return None
        self._site_ids[cell, part, track] = number
        return number

    def _follow_cell_events(self, living: frozenset[int]) -> set[int]:
        """Returns the bodies that a cell saw leave. A cell's wait for one that it lost ends if another has it."""
        self._found = {key: found for key, found in self._found.items() if self._is_waiting(*key)}
        left, events, self._cell_events = set(), self._cell_events, []
        for cell, event in events:
            number = self._site_ids.get((cell, event.zone, event.target))
            if event.event == "leave" and number:
                left.add(number)
            elif event.event == "lost":
                is_held = number in self._targets and self._targets[number] not in self._identities.carried_on
                self._found[cell, event.zone] = self._found.get((cell, event.zone), True) and is_held
        self._site_ids = {
            (cell, part, track): number
            for (cell, part, track), number in self._site_ids.items()
            if cell in living and part in self._said[cell] and track in self._said[cell][part].targets
        }
        return left

    def _is_waiting(self, cell: int, part: str) -> bool:
        state = self._said[cell].get(part)
        return state is not None and (state.state == "occupied" or state.reason == LOST)

    def _kind(self, zone: str, target: int) -> str:
        return self._targets[target].kind if target in self._targets else self._occupants.get((zone, target), "unknown")

    def _cover(self, zone: int, cells: tuple[int, ...]) -> bool:
        return is_covered(self._zones[zone], [self._areas[cell] for cell in cells])
