"""What the user has said about the floor: walls, solid things and zones."""

from dataclasses import dataclass, field
from functools import cached_property
from math import radians, sin
from typing import TYPE_CHECKING

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats, Integers
from cloud_radar_ros.tracking.occupancy import OccupancyGrid

if TYPE_CHECKING:
    from shapely import Geometry

MOUNTING_M = 0.3
"""A radar so near to a wall hangs on it. A position that was paced out may well lie this far behind the wall."""
_FACES_THROUGH = sin(radians(15))  # one that looks along its wall may be aimed a little towards it


@dataclass(frozen=True)
class Zone:
    """A named part of the floor.

    Attributes:
        polygon: its corners, each (x, y) in metres.
        ignore: no target is reported inside.
    """

    name: str
    polygon: tuple[tuple[float, float], ...]
    ignore: bool = False


@dataclass(frozen=True, eq=False)
class FloorPlan:
    """Places are [..., xy] in metres, in the frame `map`. Walls have no height: they reach the ceiling.

    Attributes:
        walls: [wall, end, xy]; those of the site file, then the long straight faces in its map, longest first.
            A mapped wall that is open on both sides has two faces.
        interior: the cells of the map that lie well inside what is occupied.
        racks: [rack, (lowest, highest), xyz] those that hide a person, with z from the floor.
    """

    walls: Floats = field(default_factory=lambda: np.zeros((0, 2, 2)))
    zones: tuple[Zone, ...] = ()
    interior: OccupancyGrid | None = None
    racks: Floats = field(default_factory=lambda: np.zeros((0, 2, 3)))

    def __post_init__(self) -> None:
        walls = np.array(self.walls, float).reshape(-1, 2, 2)
        walls.setflags(write=False)
        object.__setattr__(self, "walls", walls)

    @property
    def watched_zones(self) -> tuple[Zone, ...]:
        """Those that have a state."""
        return tuple(zone for zone in self.zones if not zone.ignore)

    def ignores(self, places: Floats) -> Flags:
        """Whether each place lies in a zone to ignore, or on its edge."""
        if self._ignored is None:
            return np.zeros(places.shape[:-1], bool)
        import shapely

        return np.asarray(shapely.intersects_xy(self._ignored, places[..., 0], places[..., 1]))

    def solid(self, places: Floats) -> Flags:
        """Whether each place lies so deep in occupied cells of the map that no body can be there."""
        return np.zeros(places.shape[:-1], bool) if self.interior is None else self.interior.covers(places)

    def blocks(self, starts: Floats, ends: Floats, facing: Floats | None = None) -> Flags:
        """Whether each line of sight passes through a wall. `starts` and `ends` broadcast.

        Radars go in `starts`: a wall within `MOUNTING_M` of a line's start does not block that line. Given one
        radar's boresight as `facing` [xy], such a wall still blocks it, unless the radar is aimed through it.
        """
        blocked = np.zeros(np.broadcast_shapes(starts.shape, ends.shape)[:-1], bool)
        if not len(self.walls):
            return blocked
        starts, ends = (each.reshape(-1, 2) for each in np.broadcast_arrays(starts, ends))
        line, wall = _straddling(starts, ends, self.walls)
        corner = self.walls[wall, 0]
        span, to_start, to_end = self.walls[wall, 1] - corner, starts[line] - corner, ends[line] - corner
        start_side, end_side = np.sign(_cross(span, to_start)), np.sign(_cross(span, to_end))
        crosses = (start_side != end_side) & (end_side != 0)
        along = np.clip((to_start * span).sum(axis=1) / (span * span).sum(axis=1), 0, 1)
        carries = np.hypot(*(to_start - along[:, None] * span).T) <= MOUNTING_M
        if facing is not None:
            towards_end = end_side * _cross(span, facing[None]) / np.hypot(*span.T)
            carries &= towards_end > np.where(start_side, _FACES_THROUGH, -1e-9)
        blocked.flat[line[crosses & ~carries]] = True
        return blocked

    def in_racks(self, places: Floats) -> Flags:
        """Whether each place lies within a rack's footprint."""
        lowest, highest = self.racks[:, 0, :2], self.racks[:, 1, :2]
        return np.asarray(
            ((places[..., None, :] > lowest) & (places[..., None, :] < highest)).all(axis=-1).any(axis=-1)
        )

    def racks_hide(self, radar: Floats, points: Floats) -> Flags:
        """[point] a rack stands between a radar [xyz] and these points [point, xyz]. One that carries it does not."""
        hidden, lines = np.zeros(len(points), bool), points - radar
        lines[lines == 0] = 1e-12
        for corners in self.racks:
            if ((radar < corners[0]) | (radar > corners[1])).any():
                shares = (corners[:, None] - radar) / lines  # of each line, at which it meets each face's plane
                enters, leaves = shares.min(axis=0).max(axis=1), shares.max(axis=0).min(axis=1)
                hidden |= np.maximum(enters, 0) < np.minimum(leaves, 1)
        return hidden

    @cached_property
    def _ignored(self) -> "Geometry | None":
        polygons = [zone.polygon for zone in self.zones if zone.ignore]
        if not polygons:
            return None
        import shapely  # every node imports this module, and only the fusion center has a floor plan

        union = shapely.union_all([shapely.Polygon(polygon) for polygon in polygons])
        shapely.prepare(union)
        return union


def _straddling(starts: Floats, ends: Floats, walls: Floats) -> tuple[Integers, Integers]:
    """The indices of line and wall wherever a wall reaches across an endless line. Few do, so this test comes first."""
    sight = ends - starts
    lines = np.stack([-sight[:, 1], sight[:, 0], _cross(starts, sight)], axis=1)  # [line, a b c] of ax + by + c = 0
    first, second = (lines @ np.vstack([walls[:, end].T, np.ones(len(walls))]) for end in range(2))
    first *= second
    return np.divmod(np.flatnonzero(first <= 0), len(walls))


def _cross(first: Floats, second: Floats) -> Floats:
    return first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]
