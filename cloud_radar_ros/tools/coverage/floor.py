"""The cover of a site's whole floor, and of its zones."""

from dataclasses import dataclass

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats, Integers
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.tools.coverage.blind_spots import BlindSpot, find_blind_spots
from cloud_radar_ros.tools.coverage.grid import Grid
from cloud_radar_ros.tools.coverage.sight import Sight, Sights
from cloud_radar_ros.tools.coverage.tally import Tally
from cloud_radar_ros.tools.room import Room
from cloud_radar_ros.tracking.settings import Area
from cloud_radar_ros.tracking.zone_cover import ZoneCover

_TILES, _ZONE_TILES, _SKETCH_TILES = 100_000, 40_000, 1000  # of the floor, of all zones, and round one radar


@dataclass(frozen=True, eq=False)
class ZoneCoverage:
    """Arrays are [place], all over its free floor. It `can_be_clear` if the fusion center finds all of it in view."""

    name: str
    radars: Integers
    error_m: Floats
    can_be_clear: bool


@dataclass(frozen=True, eq=False)
class Coverage:
    """Of the site's `area`, or else of a rectangle round its room and all that its radars see.

    Attributes:
        free: [row, column] somebody can stand on that tile, and would be reported there.
        tally: of the free tiles.
    """

    site: Site
    sights: Sights
    grid: Grid
    free: Flags
    tally: Tally

    @classmethod
    def of(cls, site: Site) -> "Coverage":
        sights = Sights(site)
        grid = Grid.over(site.layout.area or _whole_floor(site, sights), _TILES)
        free = sights.obstacles.is_floor(grid.places)
        if site.cells and not site.layout.area:
            free &= np.any([area.contains(grid.places) for area in site.areas.values()], axis=0)
        return cls(site, sights, grid, free.reshape(grid.shape), Tally.of(sights, grid.places[free]))

    def on_grid(self, values: Floats | Integers, elsewhere: float = np.nan) -> Floats:
        """[row, column] from values [free tile]."""
        image = np.full(self.grid.shape, elsewhere)
        image[self.free] = values
        return image

    def blind_spots(self) -> list[BlindSpot]:
        return find_blind_spots(self.grid, self.on_grid(self.tally.sight, Sight.SEEN).astype(int))

    def zones(self) -> list[ZoneCoverage]:
        """Each on a grid of its own, since a zone may be far smaller than a tile of the floor."""
        layout, sights = self.site.layout, self.sights
        if not (zones := layout.floor_plan.watched_zones):
            return []
        places, owners = sights.obstacles.free_places_in(zones, _ZONE_TILES)
        tally = Tally.of(sights, places)
        reported = layout.area.contains(places) if layout.area else True
        radars, error_m = tally.radars * reported, np.where(reported, tally.error_m, np.nan)
        cover = ZoneCover(zones, layout.floor_plan, sights.environment, layout.tracking.plane_height_m)
        shares = cover.shares([cover.seen_by(layout.radars[n], layout.radars[n].pose) for n in sights.fixed])
        return [
            ZoneCoverage(zone.name, radars[owners == index], error_m[owners == index], bool(shares[index] == 1))
            for index, zone in enumerate(zones)
        ]


def _whole_floor(site: Site, sights: Sights) -> Area:
    bounds = Room.of(site).bounds
    places = [np.transpose([bounds.x, bounds.y])]
    for index in sights.fixed:
        grid, sight = sights.floor_map(index, tiles=_SKETCH_TILES)
        places.append(grid.places[sight.ravel() == Sight.SEEN])
    joined = np.concatenate(places)
    x, y = np.transpose([joined.min(axis=0), joined.max(axis=0)]).round(1).tolist()
    return Area(x=x, y=y)
