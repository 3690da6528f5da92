"""What a site's walls enclose. An area is a rectangle, so that of an L-shaped room holds some of the outdoors."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats
from cloud_radar_ros.tracking.floor_plan import MOUNTING_M

if TYPE_CHECKING:
    from shapely import Geometry

_WIDEST_DOOR_M = 2.0


@dataclass(frozen=True)
class Building:
    outline: "Geometry"

    def contains(self, places: Floats) -> Flags:
        """[place] of the places [place, xy]."""
        import shapely

        return np.asarray(shapely.intersects_xy(self.outline, *places.T))


def building_round(walls: Floats, radars: Floats) -> Building | None:
    """None unless the walls [wall, end, xy], but for their doors, close round all radars [radar, xy]."""
    if not (len(walls) and len(radars)):
        return None
    import shapely  # only a site with walls loads it

    thickened = shapely.union_all(shapely.buffer(shapely.linestrings(walls), _WIDEST_DOOR_M / 2, cap_style="square"))
    rings = [part.exterior for part in shapely.get_parts(thickened) if part.interiors]
    outline = shapely.union_all(shapely.polygons(rings) if rings else []).buffer(
        -_WIDEST_DOOR_M / 2, join_style="mitre"
    )
    if not shapely.dwithin(outline, shapely.points(radars), MOUNTING_M).all():
        return None
    shapely.prepare(outline)
    return Building(outline)
