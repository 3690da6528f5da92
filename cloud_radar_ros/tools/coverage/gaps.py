"""The warnings of `doctor` and `run`, from a few hundred places, so that they cost a start next to nothing."""

import numpy as np

from cloud_radar_ros.arrays import Floats, Integers
from cloud_radar_ros.network.center.attendance import listing
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.tools.coverage.grid import Grid
from cloud_radar_ros.tools.coverage.sight import Sight, Sights, commonest

_AREA_TILES, _ZONE_TILES, _RADAR_TILES = 400, 400, 400
_MUCH_OF_AREA, _MUCH_OF_ZONE = 0.2, 0.1  # a zone is there to be watched, and an area may well have corners to spare
_MOST_LINES = 5
_MAP = "`cloud-radar coverage` shows where"
_CURES = {
    Sight.OUT_OF_VIEW: "turn or add radars, or give the chirps more range",
    Sight.FAINT: "tilt or add radars, or give the frames more chirps",
    Sight.HIDDEN: "add a radar behind the walls or racks",
}


def reach_warnings(site: Site) -> list[str]:
    """Of a site that was loaded with its floor plan. None if it has a robot, which may take its radar anywhere."""
    area, zones = site.layout.area, site.layout.floor_plan.watched_zones
    areas = {"`area`": area} if area else {f"cell {name}": own for name, own in site.areas.items()}
    if not (areas or zones) or len((sights := Sights(site)).fixed) < len(site.layout.radars):
        return []
    floors = [Grid.over(each, max(_AREA_TILES // len(areas), 64)).places for each in areas.values()]
    floors = [places[sights.obstacles.is_floor(places)] for places in floors]
    in_zones, owners = sights.obstacles.free_places_in(zones, _ZONE_TILES)
    everywhere = _best_sight(sights, np.concatenate([*floors, in_zones]))
    *of_areas, of_zones = np.split(everywhere, np.cumsum([len(places) for places in floors], dtype=int))

    warnings = [_gap(name, sight, _MUCH_OF_AREA) for name, sight in zip(areas, of_areas, strict=True)]
    outside = ~area.contains(in_zones) if area else np.zeros(len(in_zones), bool)
    for index, zone in enumerate(zones):
        if (beyond := outside[owners == index]).sum() > _MUCH_OF_ZONE * len(beyond):
            cure = "where nobody is reported; widen `area`, or move the zone"
            warnings.append(f"about {_percent(beyond.mean())} of zone {zone.name} lies outside `area`, {cure}")
        else:
            warnings.append(_gap(f"zone {zone.name}", of_zones[owners == index], _MUCH_OF_ZONE))
    lines = list(filter(None, warnings))
    if len(lines) > _MOST_LINES + 1:
        lines[_MOST_LINES:] = [f"{len(lines) - _MOST_LINES} more zones or cells are partly out of reach; {_MAP}"]
    return [*_misplaced(site, sights), *lines]


def _misplaced(site: Site, sights: Sights) -> list[str]:
    """Radars that see next to nothing of the floor, as when a position is in millimetres or a yaw points outwards."""
    area, idle = site.layout.area, []
    for index in sights.fixed:
        grid = Grid.over(sights.surroundings(index), _RADAR_TILES)
        places = grid.places[area.contains(grid.places)] if area else grid.places
        if area and area.contains(site.layout.radars[index].pose.position[:2]):
            places = np.concatenate([places, Grid.over(area, _RADAR_TILES).places])  # it may be smaller than a tile
        if not sights.view(index, places[sights.obstacles.is_floor(places)]).seen.any():
            idle.append(site.layout.radars[index].name)
    cure = "check its `position`, in metres, and its `yaw_deg` and `pitch_deg`"
    return [f"none of the floor is seen by {listing(idle)}; {cure}"] if idle else []


def _best_sight(sights: Sights, places: Floats) -> Integers:
    """[place]. Each radar is asked only about what none before it sees."""
    sight, left = np.zeros(len(places), np.uint8), np.arange(len(places))
    for index in sights.fixed:
        sight[left] = np.maximum(sight[left], sights.view(index, places[left]).sight)
        if not len(left := left[sight[left] != Sight.SEEN]):
            break
    return sight


def _gap(subject: str, sight: Integers, much: float) -> str | None:
    missed = sight[sight != Sight.SEEN]
    if len(missed) <= much * len(sight):
        return None
    cure = _CURES[commonest(missed)]
    return f"about {_percent(len(missed) / len(sight))} of {subject} is out of the radars' reach; {cure}; {_MAP}"


def _percent(share: float) -> str:
    """So few places tell no more than the nearest 5%."""
    return f"{5 * round(20 * share)}%"
