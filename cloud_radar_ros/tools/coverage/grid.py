"""The places at which a person is tried."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil, sqrt

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.tracking.floor_plan import Zone
from cloud_radar_ros.tracking.settings import Area

_FINEST_M = 0.05  # a tenth of a person's width
_LONGEST_SIDE = 4  # times that of a square grid, so that a thin strip has no more tiles


@dataclass(frozen=True)
class Grid:
    """Equal tiles that fill an area, counted row by row. Rows run along y and columns along x, from the lowest."""

    area: Area
    shape: tuple[int, int]

    @classmethod
    def over(cls, area: Area, tiles: int) -> "Grid":
        """With at most about so many."""
        depth_m, width_m = area.y[1] - area.y[0], area.x[1] - area.x[0]
        step_m = max(_FINEST_M, sqrt(width_m * depth_m / tiles), max(width_m, depth_m) / (_LONGEST_SIDE * sqrt(tiles)))
        rows, columns = (max(ceil(side_m / step_m - 1e-6), 1) for side_m in (depth_m, width_m))
        return cls(area, (rows, columns))

    @cached_property
    def step_m(self) -> Floats:
        """[xy]"""
        return np.ptp([self.area.x, self.area.y], axis=1) / self.shape[::-1]

    @property
    def tile_m2(self) -> float:
        return float(self.step_m.prod())

    @cached_property
    def axes(self) -> tuple[Floats, Floats]:
        """The x [column] and y [row] of the tiles' middles."""
        rows, columns = self.shape
        x = self.area.x[0] + (np.arange(columns) + 0.5) * self.step_m[0]
        return x, self.area.y[0] + (np.arange(rows) + 0.5) * self.step_m[1]

    @cached_property
    def places(self) -> Floats:
        """[tile, xy] of their middles."""
        return np.stack(np.meshgrid(*self.axes), axis=-1).reshape(-1, 2)


def places_in(zone: Zone, tiles: int) -> Floats:
    """[place, xy] at most about so many, and at least one."""
    import shapely  # only a site with zones loads it

    polygon = shapely.Polygon(zone.polygon)
    west, south, east, north = polygon.bounds
    places = Grid.over(Area(x=(west, east), y=(south, north)), tiles).places
    places = places[shapely.contains_xy(polygon, *places.T)]
    return places if len(places) else shapely.get_coordinates(polygon.representative_point())
