"""A grid of cells on the floor, each marked or not."""

from dataclasses import dataclass
from math import cos, sin

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats


@dataclass(frozen=True, eq=False)
class OccupancyGrid:
    """Laid out like nav_msgs/OccupancyGrid. In cell coordinates, cell [row, column] spans `column` to `column + 1`.

    Attributes:
        occupied: [row, column]; columns run along the grid's x, and rows along its y.
        resolution_m: the side of a cell.
        origin: x and y in metres of the outer corner of cell [0, 0], and the grid's yaw about it in radians.
    """

    occupied: Flags
    resolution_m: float
    origin: tuple[float, float, float]

    def __post_init__(self) -> None:
        self.occupied.setflags(write=False)

    def to_floor(self, cells: Floats) -> Floats:
        """Cell coordinates [..., column row] as places [..., xy] in metres."""
        return self.resolution_m * cells @ self._axes + self.origin[:2]

    def covers(self, places: Floats) -> Flags:
        """Whether places [..., xy] in metres lie in occupied cells."""
        return self.covers_cells((places - self.origin[:2]) @ self._axes.T / self.resolution_m)

    def covers_cells(self, cells: Floats) -> Flags:
        """The same for cell coordinates [..., column row]. Nothing beyond the grid is occupied."""
        inside = np.asarray(((cells >= 0) & (cells < self.occupied.shape[::-1])).all(axis=-1))
        index = np.where(inside[..., None], cells, 0).astype(np.intp)
        return inside & self.occupied[index[..., 1], index[..., 0]]

    @property
    def _axes(self) -> Floats:
        """[axis of the grid, xy]"""
        yaw = self.origin[2]
        return np.array([[cos(yaw), sin(yaw)], [-sin(yaw), cos(yaw)]])
