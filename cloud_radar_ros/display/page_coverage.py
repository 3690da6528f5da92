"""Where the radars see a person, as outlines for the live page."""

from collections.abc import Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import shapely
from contourpy import contour_generator
from scipy import ndimage

from cloud_radar_ros.arrays import Flags, Integers
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.tools.coverage.grid import Grid
from cloud_radar_ros.tools.coverage.sight import Sight, Sights
from cloud_radar_ros.tracking.settings import Area

if TYPE_CHECKING:
    from contourpy._contourpy import FillReturn_OuterOffset

Correction = tuple[float, float, float]
"""What is added to a radar's x, y and yaw."""

_TILES = 20_000
_MOST_TOLD_APART = 3  # radars over one place
_SMOOTHING, _TOLERANCE = 0.8, 0.45  # in tiles; they turn the steps of a slanting edge into a line
_NONE = 0.0, 0.0, 0.0


class CoverageOutlines:
    """An outline is a list of [x, y]. A place is inside if an odd number of them surround it."""

    def __init__(self, site: Site, area: Area) -> None:
        self._radars, self._sights, self._grid = site.layout.radars, Sights(site), Grid.over(area, _TILES)
        self._free = self._sights.obstacles.is_floor(self._grid.places)
        self._sight = lru_cache(2 * len(self._radars))(self._look)

    def of_all(self, without: set[int], corrections: Mapping[int, Correction]) -> dict[str, Any] | None:
        """Where at least one, two and three of the fixed radars see, and where none does. None if all are carried."""
        if not self._sights.fixed:
            return None
        count = np.zeros(len(self._free), int)
        for index in set(self._sights.fixed) - without:
            count += self._sight(index, corrections.get(index, _NONE)) == Sight.SEEN
        seen = [self._outlines(count > fewer) for fewer in range(_MOST_TOLD_APART)]
        return {"seen": seen, "blind": self._outlines(self._free & (count == 0))}

    def of_one(self, index: int, corrections: Mapping[int, Correction]) -> dict[str, Any] | None:
        if index not in self._sights.fixed:
            return None
        sight = self._sight(index, corrections.get(index, _NONE))
        parts = {"seen": sight == Sight.SEEN, "hidden": sight == Sight.HIDDEN, "blind": sight < Sight.HIDDEN}
        return {"sensor": index} | {name: self._outlines(tiles) for name, tiles in parts.items()}

    def _look(self, index: int, correction: Correction) -> Integers:
        listed, change = self._radars[index].pose, Pose.from_angles((*correction[:2], 0.0), correction[2])
        pose = Pose(listed.position + change.position, change.rotation @ listed.rotation)
        return self._sights.view(index, self._grid.places, pose).sight

    def _outlines(self, tiles: Flags) -> list[list[list[float]]]:
        grid = self._grid
        # A rim of repeated tiles lets outlines reach the edge of the area.
        smooth = ndimage.gaussian_filter(np.pad(tiles.reshape(grid.shape), 1, "edge").astype(float), _SMOOTHING)
        x, y = (np.r_[low, at, high] for at, (low, high) in zip(grid.axes, (grid.area.x, grid.area.y), strict=True))
        filled = contour_generator(x, y, smooth, fill_type="OuterOffset").filled(0.5, 2)
        polygons, offsets = cast("FillReturn_OuterOffset", filled)
        rings = [ring for points, at in zip(polygons, offsets, strict=True) for ring in np.split(points, at[1:-1])]
        lines = shapely.simplify([shapely.LineString(ring) for ring in rings], _TOLERANCE * grid.step_m.min())
        return [shapely.get_coordinates(line).round(2).tolist() for line in lines]
