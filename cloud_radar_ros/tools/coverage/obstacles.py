"""All that a site file says is in the way: its walls, map and racks, and its scene's walls, screens and furniture."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats, Integers
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.simulation.room import Furniture
from cloud_radar_ros.simulation.scene import SceneSettings
from cloud_radar_ros.simulation.screens import Screens
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.site.schema import RackEntry
from cloud_radar_ros.tools.coverage.building import building_round
from cloud_radar_ros.tools.coverage.grid import places_in
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.floor_plan import FloorPlan, Zone

_PAIRS = 1 << 21  # of lines of sight and walls at a time
_LEAST_ZONE_TILES = 16


class Obstacles:
    """`floor_m` is the z of the floor, and `mounts` are the poses of the fixed radars."""

    def __init__(self, site: Site, floor_m: float, mounts: Sequence[Pose]) -> None:
        scene = site.settings.scene or SceneSettings()
        self._plan, self._map = site.layout.floor_plan, site.map
        self._building = building_round(self._plan.walls, np.reshape([pose.position[:2] for pose in mounts], (-1, 2)))
        self._uprights = [*scene.walls, *scene.occluders]
        self._boxes = [_as_furniture(rack, floor_m) for rack in site.settings.racks]
        self._boxes += [piece for piece in scene.furniture if piece.loss_db]
        self._upright_ends = np.reshape([each.ends for each in self._uprights], (-1, 2, 2))
        middles, sizes = (
            np.reshape([getattr(box, key) for box in self._boxes], (-1, 3)) for key in ("center", "size_m")
        )
        corners = np.stack([middles - sizes / 2, middles + sizes / 2], axis=1)
        self._footprints = corners[..., :2]  # [box, (lowest, highest), xy]
        self._stands = corners[:, 0, 2] < floor_m + priors.PERSON_M[2]  # nobody walks under it

    def is_free(self, places: Floats) -> Flags:
        """[place] somebody can stand at these places [place, xy], and would be reported there."""
        free = ~self._plan.ignores(places)
        if self._map:
            free &= ~self._map.covers(places)
        x, y = places.T.copy()
        for (west, south), (east, north) in self._footprints[self._stands & _overlap(self._footprints, places)]:
            free &= (x <= west) | (x >= east) | (y <= south) | (y >= north)
        return free

    def is_floor(self, places: Floats) -> Flags:
        """[place] it is free, and not outside the building. Only a zone asks for more."""
        return self.is_free(places) & self._building.contains(places) if self._building else self.is_free(places)

    def free_places_in(self, zones: Sequence[Zone], tiles: int) -> tuple[Floats, Integers]:
        """About so many places [place, xy] in all, and the zone [place] of each."""
        each = [places_in(zone, max(tiles // len(zones), _LEAST_ZONE_TILES)) for zone in zones]
        places = np.concatenate([np.zeros((0, 2)), *each])
        free = self.is_free(places)
        return places[free], np.repeat(np.arange(len(zones)), [len(own) for own in each])[free]

    def transmission(self, pose: Pose, places: Floats, heights_m: Floats) -> Floats:
        """[place, height] the share of power that gets from a radar to each z above the places [place, xy]."""
        radar, facing = pose.position, pose.rotation[:2, 0]
        passed, spanned = np.zeros((len(places), len(heights_m))), np.vstack([radar[:2], places])
        walls = FloorPlan(self._plan.walls[_overlap(self._plan.walls, spanned)])
        batches = np.array_split(places, len(places) * len(walls.walls) // _PAIRS + 1)
        clear = ~np.concatenate([walls.blocks(radar[:2], batch, facing) for batch in batches])
        uprights = list(compress(self._uprights, _overlap(self._upright_ends, spanned)))
        boxes = list(compress(self._boxes, _overlap(self._footprints, spanned)))
        passed[clear] = Screens([], uprights, boxes, None).transmission(radar, above(places[clear], heights_m))
        return passed


def above(places: Floats, heights_m: Floats) -> Floats:
    """[place, height, xyz]"""
    points = np.empty((len(places), len(heights_m), 3))
    points[..., :2], points[..., 2] = places[:, None], heights_m
    return points


def _overlap(things: Floats, places: Floats) -> Flags:
    """[thing] the rectangle round its two corners [thing, corner, xy] meets the one round all places [place, xy]."""
    low, high = places.min(axis=0, initial=np.inf), places.max(axis=0, initial=-np.inf)
    return np.asarray(((things.min(axis=1) <= high) & (things.max(axis=1) >= low)).all(axis=1))


def _as_furniture(rack: RackEntry, floor_m: float) -> Furniture:
    (west, east), (south, north) = rack.x, rack.y
    center = (west + east) / 2, (south + north) / 2, floor_m + rack.height_m / 2
    return Furniture(center=center, size_m=(east - west, north - south, rack.height_m), loss_db=rack.loss_db)
