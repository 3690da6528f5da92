"""Finds in a map what matters to a radar: long straight faces, and the inside of solid things.

Outlines are cut into straight pieces (Douglas-Peucker), and pieces in line are joined. Points are in cell
coordinates until the end.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise, product
from math import ceil

import numpy as np
import shapely
from contourpy import contour_generator
from scipy import ndimage

from cloud_radar_ros.arrays import Flags, Floats
from cloud_radar_ros.tracking.occupancy import OccupancyGrid

_SHORTEST_WALL_M = 1.5  # longer than a pallet, which is too low to hide anybody
_SHORTEST_PIECE_M = 0.4  # the direction of a shorter one says little
_ROUGHNESS_M = 0.08  # of a flat wall in a laser's map
_PINHOLE_M = 0.12  # a laser misses single cells of a wall
_GAP_M = 0.6  # a face goes on behind a column, but not across a door
_CORNER_M = 0.3  # how far a corner may lie from where the outline bends
_DEPTH_M = 0.2  # a track beside a wall errs by less than this and half a body
_STEP = 0.25  # cells, in the search for a corner
_TILE = 1024  # cells; tracing needs some 30 bytes for each


def interior(grid: OccupancyGrid) -> OccupancyGrid:
    """The cells that have only occupied cells around them, to `_DEPTH_M`."""
    depth = ceil(_DEPTH_M / grid.resolution_m - 1e-6)
    return replace(grid, occupied=ndimage.minimum_filter(grid.occupied, 2 * depth + 1, mode="nearest"))


def wall_faces(grid: OccupancyGrid) -> Floats:
    """[wall, end, xy] in metres, longest first, to the millimetre."""
    cell_m = grid.resolution_m
    growth = round(_PINHOLE_M / 2 / cell_m)
    grown = replace(grid, occupied=ndimage.maximum_filter(grid.occupied, 2 * growth + 1))
    tolerance = max(_ROUGHNESS_M / cell_m, 1.2)  # the steps of a slanting line are a cell high
    shortest = _SHORTEST_PIECE_M / cell_m
    outlines = (each for each in _outlines(grown.occupied) if np.hypot(*np.ptp(each, axis=0)) >= shortest)
    pieces = [piece for outline in outlines for piece in _straight_pieces(outline, tolerance)]
    faces = [_on_surface(line, grown, growth) for line in _joined(pieces, shortest, 1.5 * tolerance, _GAP_M / cell_m)]
    walls = grid.to_floor(np.reshape(faces, (-1, 2, 2))).round(3)
    length_m = np.linalg.norm(walls[:, 1] - walls[:, 0], axis=1)
    order = np.argsort(-length_m, kind="stable")
    return walls[order[length_m[order] >= _SHORTEST_WALL_M]]


@dataclass(frozen=True)
class _Line:
    """A stretch of a straight line, from `first` to `last` along `direction`. What is occupied lies on its left."""

    middle: Floats
    direction: Floats
    first: float
    last: float

    @classmethod
    def through(cls, pieces: list[Floats]) -> "_Line":
        """The least-squares line of pieces [point, column row], pointing as the first does."""
        points = np.concatenate(pieces)
        middle = points.mean(axis=0)
        offsets = points - middle
        direction = np.linalg.eigh(offsets.T @ offsets)[1][:, 1]
        direction *= np.copysign(1, direction @ (pieces[0][-1] - pieces[0][0]))
        along = offsets @ direction
        line = cls(middle, direction, along.min(), along.max())
        return replace(line, middle=middle + np.median(offsets @ line.left) * line.left)  # corners pull on a mean

    @property
    def left(self) -> Floats:
        return np.array([-self.direction[1], self.direction[0]])

    @property
    def ends(self) -> Floats:
        return self.at([self.first, self.last])

    def at(self, along: Floats | list[float]) -> Floats:
        return self.middle + np.outer(along, self.direction)

    def goes_on_in(self, ends: Floats, tolerance: float, gap: float) -> Flags:
        """Which pieces [piece, end, column row] lie in line, face the same way, and come within the gap."""
        along, across = (ends - self.middle) @ self.direction, (ends - self.middle) @ self.left
        near = (along[:, 0] <= self.last + gap) & (along[:, 1] >= self.first - gap)
        return near & (along[:, 1] > along[:, 0]) & (np.abs(across) <= tolerance).all(axis=1)


def _outlines(occupied: Flags) -> Iterator[Floats]:
    """Each is [point, column row], with what is occupied on its left. The image's edge is no outline."""
    for row, column in product(*(range(0, size - 1, _TILE) for size in occupied.shape)):
        tile = occupied[row : row + _TILE + 1, column : column + _TILE + 1]
        if tile.any():
            # Just below a half, cells that touch at a corner belong together.
            for outline in contour_generator(z=tile, line_type="Separate").lines(0.499):
                yield np.asarray(outline) + np.array([column, row]) + 0.5


def _straight_pieces(outline: Floats, tolerance: float) -> Iterator[Floats]:
    numbered = shapely.linestrings(np.column_stack([outline, np.arange(len(outline))]))  # z carries each point's index
    bends = shapely.get_coordinates(shapely.simplify(numbered, tolerance, preserve_topology=False), include_z=True)
    indices = bends[:, 2].astype(int)
    for first, last in pairwise(indices):
        # Newer GEOS may drop the start of a closed outline, so that a piece runs across it.
        yield outline[first : last + 1] if first < last else np.concatenate([outline[first:], outline[: last + 1]])


def _joined(pieces: list[Floats], shortest: float, tolerance: float, gap: float) -> Iterator[_Line]:
    """Lines that each grow from the longest piece that is left. Short pieces only join."""
    ends = np.reshape([_Line.through([piece]).ends for piece in pieces], (-1, 2, 2))
    index = shapely.STRtree([shapely.LineString(each) for each in ends])
    free = np.ones(len(pieces), bool)
    lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    for seed in np.argsort(-lengths, kind="stable"):
        if not free[seed] or lengths[seed] < shortest:
            continue
        members: list[Floats] = []
        joining = np.array([seed])
        while len(joining):
            free[joining] = False
            members += [pieces[each] for each in joining]
            line = _Line.through(members)
            around = np.sort(index.query(shapely.box(*line.ends.min(axis=0) - gap, *line.ends.max(axis=0) + gap)))
            joining = around[free[around] & line.goes_on_in(ends[around], tolerance, gap)]
        yield line


def _on_surface(line: _Line, grown: OccupancyGrid, growth: int) -> Floats:
    """The ends [end, column row] of a face without the growth. They reach into adjoining walls, to leave no chink."""
    added = growth * np.abs(line.left).sum()  # cells grow as squares, which reach further on a slant
    line = replace(line, middle=line.middle + added * line.left)
    reach = _CORNER_M / grown.resolution_m + added
    steps = np.arange(-reach, reach, _STEP)

    def end_near(along: float, outwards: int) -> float:
        inside = steps[grown.covers_cells(line.at(along + outwards * steps) + line.left / 2)]
        return along + outwards * (inside[-1] + _STEP - added if len(inside) else 0)

    return line.at([end_near(line.first, -1), end_near(line.last, 1)])
