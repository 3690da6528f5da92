"""A zone as the cells see it: each judges the parts that lie where it follows bodies."""

from collections.abc import Iterable

import shapely

from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.floor_plan import Zone
from cloud_radar_ros.tracking.settings import Area

_SMALLEST_M2 = 1e-6


def reach_of(area: Area) -> shapely.Polygon:
    """Where a cell with this area follows bodies."""
    return _box(area, priors.OUTSIDE_M)


def parts_in(zone: Zone, area: Area) -> list[Zone]:
    """None if the zone lies elsewhere. A border can cut a bent zone into several, whose names are then numbered."""
    polygon, reach = shapely.Polygon(zone.polygon), reach_of(area)
    if polygon.intersection(reach if zone.ignore else _box(area, 0.0)).area < _SMALLEST_M2:
        return []
    if zone.ignore or reach.covers(polygon):
        return [zone]
    pieces = [piece for piece in shapely.get_parts(polygon.intersection(reach)) if piece.area >= _SMALLEST_M2]
    return [
        Zone(f"{zone.name} (part {number})" if number > 1 else zone.name, tuple(piece.exterior.coords[:-1]))
        for number, piece in enumerate(pieces, 1)
    ]


def is_covered(zone: Zone, areas: Iterable[Area]) -> bool:
    """Whether cells with these areas judge all of it between them."""
    rest = shapely.Polygon(zone.polygon).difference(shapely.union_all([reach_of(area) for area in areas]))
    return bool(rest.area < _SMALLEST_M2)


def _box(area: Area, margin_m: float) -> shapely.Polygon:
    return shapely.box(area.x[0] - margin_m, area.y[0] - margin_m, area.x[1] + margin_m, area.y[1] + margin_m)
