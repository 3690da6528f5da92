"""What the user has said about the floor: walls, solid things and zones."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats, Integers
from cloud_radar_ros.tracking.occupancy import OccupancyGrid

if TYPE_CHECKING:
    from shapely import Geometry

MOUNTING_M = 0.3
"""A radar so near to a wall hangs on it. A position that was paced out may well lie this far behind the wall."""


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
    """

    walls: Floats = field(default_factory=lambda: np.zeros((0, 2, 2)))
    zones: tuple[Zone, ...] = ()
    interior: OccupancyGrid | None = None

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

    def blocks(self, starts: Floats, ends: Floats) -> Flags:
        """Whether each line of sight passes through a wall. The two arguments broadcast.

        Radars go in `starts`: a wall within `MOUNTING_M` of a line's start does not block that line.
        """
        blocked = np.zeros(np.broadcast_shapes(starts.shape, ends.shape)[:-1], bool)
        if not len(self.walls):
            return blocked
        starts, ends = (each.reshape(-1, 2) for each in np.broadcast_arrays(starts, ends))
        line, wall = _straddling(starts, ends, self.walls)
        corner = self.walls[wall, 0]
        span, to_start, to_end = self.walls[wall, 1] - corner, starts[line] - corner, ends[line] - corner
        crosses = _cross(span, to_start) * _cross(span, to_end) < 0
        along = np.clip((to_start * span).sum(axis=1) / (span * span).sum(axis=1), 0, 1)
        carries = np.hypot(*(to_start - along[:, None] * span).T) <= MOUNTING_M
        blocked.flat[line[crosses & ~carries]] = True
        return blocked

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
