"""Builds the floor plan from a site's walls, map and zones.

The libraries are imported where they are used, so that a site without these keys never loads them.
"""

from collections.abc import Callable, Iterable

import numpy as np

from cloud_radar_ros.site.document import Document
from cloud_radar_ros.site.schema import Place, SiteFile
from cloud_radar_ros.tracking.floor_plan import FloorPlan, Zone
from cloud_radar_ros.tracking.occupancy import OccupancyGrid

_SMALLEST_ZONE_M2 = 1e-6
_HIDING_DB = 10.0  # there and back, that is as dark as a person's shadow


def build_floor_plan(
    document: Document, settings: SiteFile, grid: OccupancyGrid | None, warn: Callable[[Iterable[str]], None]
) -> FloorPlan:
    for index, zone in enumerate(settings.zones):
        if fault := _fault_of(zone.polygon):
            raise document.error(("zones", index, "polygon"), fault)
    zones = tuple(Zone(zone.name, zone.polygon, zone.ignore) for zone in settings.zones)
    walls = np.reshape([wall.ends for wall in settings.walls], (-1, 2, 2))
    opaque = [rack for rack in settings.racks if rack.loss_db >= _HIDING_DB]
    racks = np.reshape([np.transpose([rack.x, rack.y, (0, rack.height_m)]) for rack in opaque], (-1, 2, 3))
    if grid is None:
        return FloorPlan(walls, zones, racks=racks)
    from cloud_radar_ros.site.map_shapes import interior, wall_faces

    plan = FloorPlan(np.concatenate([walls, wall_faces(grid)]), zones, interior(grid), racks)
    if not grid.occupied.any():
        warn([f"{document.where(('map',))}: no cell is occupied; check the map's negate, mode and occupied_thresh"])
    fixed = [sensor.position[:2] for sensor in settings.sensors if not sensor.is_on_robot]
    if fixed and plan.solid(np.array(fixed)).all():
        warn([f"{document.where(('map',))}: every radar stands in occupied cells; check the map's negate and origin"])
    return plan


def _fault_of(corners: tuple[Place, ...]) -> str | None:
    import shapely

    polygon = shapely.Polygon(corners)
    if polygon.convex_hull.area < _SMALLEST_ZONE_M2:
        return "has no area, for its corners lie on one line"
    if polygon.is_valid:
        return None
    place = shapely.is_valid_reason(polygon).partition("[")[2].rstrip("]").split()  # as in Self-intersection[1 2]
    where = " at [{:g}, {:g}]".format(*map(float, place)) if place else ""
    return f"crosses or touches itself{where}; list the corners in their order round the edge"
