"""Divides a site into cells, each of which is described as a site of its own would be."""

from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import PurePath

import numpy as np

from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.simulation.scene import Scene
from cloud_radar_ros.site.document import Document, Keys
from cloud_radar_ros.site.names import ros_name
from cloud_radar_ros.site.schema import MOST_SENSORS, SiteFile, WallEntry, ZoneEntry
from cloud_radar_ros.site.validation import choices
from cloud_radar_ros.tracking.floor_plan import Zone
from cloud_radar_ros.tracking.occupancy import OccupancyGrid
from cloud_radar_ros.tracking.settings import Area

MERGER = "merger"
_NODE_NAMES = (MERGER, "fusion_center", "radio")
_BEYOND_RANGE = 1.25  # of a radar's range, where its filter has removed every echo
_LONGEST_NAMES = 192  # of a cell, a server and a sensor together, which one topic's name holds


def cell_path(cell: str) -> str:
    """Below the site's namespace for the cell's nodes, and below a recording's folder for its own bag."""
    return f"cells/{ros_name(cell)}"


def cell_namespace(namespace: str, cell: str | None) -> str:
    return namespace if cell is None else f"{namespace}/{cell_path(cell)}"


def whole_namespace(namespace: str, cell: str | None) -> str:
    """The site's, given that of a node in this cell."""
    return namespace.removesuffix(cell_namespace("", cell))


def in_cell(cell: str | None, name: str) -> str:
    """What the whole site calls a node of which each cell may have one with this name."""
    return name if cell is None else f"{cell}/{name}"


def cell_file(name: str, cell: str) -> str:
    """The cell's own in place of a file for the site: `learned.json` gives `learned.west.json`."""
    path = PurePath(name)
    return str(path.parent / f"{path.stem}.{ros_name(cell)}{path.suffix}")


def members(settings: SiteFile, document: Document) -> list[list[int]]:
    """For each cell, the places of its sensors in the file. Refuses a division that cannot run."""
    if not settings.cells:
        if len(settings.sensors) > MOST_SENSORS:
            problem = f"has {len(settings.sensors)} entries; it takes at most {MOST_SENSORS}, or more with `cells`"
            raise document.error(("sensors",), problem)
        return []
    places = {sensor.name: index for index, sensor in enumerate(settings.sensors)}
    homes: dict[str, str] = {}
    for index, cell in enumerate(settings.cells):
        for position, name in enumerate(cell.sensors):
            keys = "cells", index, "sensors", position
            if name not in places:
                raise document.error(keys, f"no sensor is called {name!r}; {choices(name, places)}")
            if name in homes:
                raise document.error(keys, f"{name!r} is already in the cell {homes[name]!r}; a sensor has one cell")
            homes[name] = cell.name
        _check_cell(settings, index, document)
    for name, index in places.items():
        if name not in homes:
            raise document.error(("sensors", index), f"{name!r} is in no cell; add it to the `sensors` of one")
    return [sorted(places[name] for name in cell.sensors) for cell in settings.cells]


def _check_cell(settings: SiteFile, index: int, document: Document) -> None:
    cell = settings.cells[index]
    if cell.name in _NODE_NAMES:
        raise document.error(("cells", index, "name"), f"{cell.name!r} is the name of a node; choose another")
    if any(cell.name in other.sensors for other in settings.cells if other is not cell):
        raise document.error(("cells", index, "name"), f"{cell.name!r} is a sensor of another cell; choose another")
    servers = [server.name for server in (cell.network or settings.network).edge_servers]
    length = sum(max(len(ros_name(name)) for name in names) for names in ([cell.name], servers, cell.sensors))
    if length > _LONGEST_NAMES:
        problem = f"with an edge server's and a sensor's name it takes {length} characters in ROS"
        raise document.error(("cells", index, "name"), f"{problem}, of at most {_LONGEST_NAMES}")
    if settings.area and not _shared(cell.area, settings.area):
        raise document.error(("cells", index, "area"), "lies outside the site's `area`, so it would report nothing")


def uncovered_floor(settings: SiteFile) -> list[str]:
    """A warning, if a part of the site's `area` lies in no cell's."""
    if not (whole := settings.area):
        return []
    areas = [area for cell in settings.cells if (area := _shared(cell.area, whole))]
    xs, ys = (np.unique([getattr(area, axis) for area in (whole, *areas)]) for axis in "xy")
    middles = np.stack(np.meshgrid((xs[1:] + xs[:-1]) / 2, (ys[1:] + ys[:-1]) / 2, indexing="ij"), axis=-1)
    left_m2 = np.outer(np.diff(xs), np.diff(ys)) * ~np.any([area.contains(middles) for area in areas], axis=0)
    if not left_m2.any():
        return []
    x, y = middles.reshape(-1, 2)[left_m2.argmax()].tolist()
    return [f"cells: {left_m2.sum():.3g} m² of `area`, such as at [{x:g}, {y:g}], lie in no cell and get no targets"]


class CellDocument(Document):
    """Points from the keys of a cell's settings to where the site file has them."""

    def __init__(self, whole: Document, index: int, sensors: Sequence[int], has_network: bool) -> None:
        vars(self).update(vars(whole))
        self._index, self._sensors, self._has_network = index, sensors, has_network

    def in_file(self, keys: Keys) -> Keys:
        match keys:
            case ("sensors", int(sensor), *rest):
                return "sensors", self._sensors[sensor], *rest
            case ("network", *_) if self._has_network:
                return "cells", self._index, *keys
        return keys


def cell_settings(
    settings: SiteFile, index: int, sensors: Sequence[int], radars: Sequence[Radar], with_floor_plan: bool
) -> SiteFile:
    """Those of a site that has only this cell's sensors, whose `radars` are given, and only what lies near them."""
    cell = settings.cells[index]
    area = (settings.area and _shared(cell.area, settings.area)) or cell.area
    scene = settings.scene
    if scene:
        truths = {name: truth for name, truth in scene.sensors.items() if name in cell.sensors}
        scene = scene.model_copy(update={"sensors": truths})
    near = surroundings(area, radars)
    changes = {
        "sensors": tuple(settings.sensors[sensor] for sensor in sensors),
        "cells": (),
        "area": area,
        "network": cell.network or settings.network,
        "scene": scene,
        "walls": tuple(wall for wall in settings.walls if _is_near(wall, near)),
        "zones": tuple(_zone_parts(settings.zones, area)) if with_floor_plan else (),
        "environment": settings.environment and cell_file(settings.environment, cell.name),
        "ros": settings.ros.model_copy(update={"robots": ()}),  # their obstacles are the merger's to publish
    }
    return settings.model_copy(update=changes)


def surroundings(area: Area, radars: Sequence[Radar]) -> Area:
    """A rectangle round all that can hide or mirror a body in the area from these radars."""
    reach_m = max(radar.waveform.max_range_m for radar in radars)
    return Area(x=(area.x[0] - reach_m, area.x[1] + reach_m), y=(area.y[0] - reach_m, area.y[1] + reach_m))


def heard_part(scene: Scene, settings: SiteFile, radars: Sequence[Radar]) -> Scene:
    """What these radars of a cell can hear of the scene. One that moves may go anywhere."""
    if settings.scene and any(truth.path for truth in settings.scene.sensors.values()):
        return scene
    places = np.array([radar.pose.position[:2] for radar in radars])
    reach_m = _BEYOND_RANGE * max(radar.waveform.max_range_m for radar in radars)
    return scene.part(places.min(axis=0) - reach_m, places.max(axis=0) + reach_m)


def cropped(grid: OccupancyGrid, area: Area) -> OccupancyGrid | None:
    """As much of a map as holds the area. None if that is nothing."""
    x, y, yaw = grid.origin
    corners = (np.array([complex(*corner) for corner in product(area.x, area.y)]) - complex(x, y)) * np.exp(-1j * yaw)
    cells = np.column_stack([corners.real, corners.imag]) / grid.resolution_m  # [corner, (column, row)]
    low, high = (each.clip(0, grid.occupied.shape[::-1]).astype(int) for each in (cells.min(0), cells.max(0) + 1))
    occupied = grid.occupied[low[1] : high[1], low[0] : high[0]]
    x, y = grid.to_floor(low.astype(float)).tolist()
    return OccupancyGrid(occupied, grid.resolution_m, (x, y, yaw)) if occupied.size else None


def _zone_parts(zones: Sequence[ZoneEntry], area: Area) -> Iterator[ZoneEntry]:
    for zone in zones:
        from cloud_radar_ros.network.merger.zone_parts import parts_in  # only a site with zones loads Shapely

        for part in parts_in(Zone(zone.name, zone.polygon, zone.ignore), area):
            yield zone.model_copy(update={"name": part.name, "polygon": part.polygon})


def _is_near(wall: WallEntry, area: Area) -> bool:
    spans = zip(zip(*wall.ends, strict=True), (area.x, area.y), strict=True)
    return all(min(ends) <= high and max(ends) >= low for ends, (low, high) in spans)


def _shared(first: Area, second: Area) -> Area | None:
    x, y = ((max(a[0], b[0]), min(a[1], b[1])) for a, b in ((first.x, second.x), (first.y, second.y)))
    return Area(x=x, y=y) if x[0] < x[1] and y[0] < y[1] else None
