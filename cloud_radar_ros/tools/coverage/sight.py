"""Where one radar would see a person, and why not elsewhere."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats, Integers
from cloud_radar_ros.radar.geometry import FLOOR, HEIGHT, STATE_SIZE, Viewpoints
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.tools.coverage.budget import PART_HEIGHTS_M, Budget
from cloud_radar_ros.tools.coverage.grid import Grid
from cloud_radar_ros.tools.coverage.obstacles import Obstacles, above
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.environment import Environment
from cloud_radar_ros.tracking.settings import Area


class Sight(IntEnum):
    """What a radar makes of a person at one place. Of several radars, the highest counts."""

    OUT_OF_VIEW = 0  # beyond its chirps' range, its field of view, or its cell's area
    FAINT = 1  # too weak an echo, even with nothing in the way
    HIDDEN = 2  # by a wall or a rack
    SEEN = 3


class View(NamedTuple):
    """One radar's of a person at each of some places. The SNR is zero out of view."""

    sight: Integers
    snr: Floats

    @property
    def seen(self) -> Flags:
        return self.sight == Sight.SEEN


class Sights:
    """Of a site's radars, each by its place in the file.

    Attributes:
        fixed: the radars that no robot carries. The file does not say where the others will be.
        environment: where the tracker takes the floor to be, and where it follows a body.
    """

    def __init__(self, site: Site) -> None:
        self._site, radars, plane_m = site, site.layout.radars, site.layout.tracking.plane_height_m
        # The tracker's own idea of the floor, for which only the lowest radar counts.
        lowest = min(radars, key=lambda radar: radar.pose.position[2])
        self.environment = environment = Environment([lowest], site.layout.area, plane_m, site.layout.floor_plan)
        floor_m = plane_m + environment.likely_floor_m
        self._heights_m, self._middle_m = floor_m + PART_HEIGHTS_M, floor_m + priors.PERSON_ECHO_HEIGHT_M
        self._cell_areas = {index: cell.layout.area for cell in site.cells.values() for index in cell.places}
        driven = {name for name, truth in site.scene.settings.sensors.items() if truth.path} if site.scene else set()
        sensors = enumerate(site.settings.sensors)
        self.fixed = [index for index, sensor in sensors if not (sensor.is_on_robot or sensor.name in driven)]
        self.obstacles = Obstacles(site, floor_m, [radars[index].pose for index in self.fixed])

    def floor_map(self, index: int, pose: Pose | None = None, tiles: int = 10_000) -> tuple[Grid, Integers]:
        """A grid over all within one radar's range, and its `Sight` [row, column] there. A `pose` replaces its own."""
        grid = Grid.over(self.surroundings(index, pose), tiles)
        return grid, self.view(index, grid.places, pose).sight.reshape(grid.shape)

    def surroundings(self, index: int, pose: Pose | None = None) -> Area:
        """The square that holds all within its range."""
        radar = self._site.layout.radars[index]
        (x, y), range_m = (pose or radar.pose).position[:2].tolist(), radar.waveform.max_range_m
        return Area(x=(x - range_m, x + range_m), y=(y - range_m, y + range_m))

    def view(self, index: int, places: Floats, pose: Pose | None = None) -> View:
        """Of a person who walks at each of the places [place, xy]."""
        pose = pose or self._site.layout.radars[index].pose
        view = View(np.zeros(len(places), np.uint8), np.zeros(len(places)))
        if not len(rows := np.flatnonzero(self._in_view(index, places, pose))):
            return view
        budget = Budget.of(self._site, index)
        part_snr = budget.part_snr((above(places[rows], self._heights_m) - pose.position) @ pose.rotation)
        passed = self.obstacles.transmission(pose, places[rows], self._heights_m)
        view.snr[rows] = (part_snr * passed**2).sum(axis=1)
        view.sight[rows] = np.where(part_snr.sum(axis=1) < budget.least_snr, Sight.FAINT, Sight.HIDDEN)
        view.sight[view.snr >= budget.least_snr] = Sight.SEEN
        return view

    def viewpoint(self, index: int, pose: Pose | None = None) -> Viewpoints:
        """From which a state of height zero is the middle of a person."""
        radar = self._site.layout.radars[index]
        return Viewpoints.of([radar], [pose or radar.pose], np.zeros(1), self._middle_m)

    def _in_view(self, index: int, places: Floats, pose: Pose) -> Flags:
        """[place]. On the edge of a cone, the tracker follows what it sees of a body, down to the thighs."""
        near = self.surroundings(index, pose).contains(places)
        if area := self._cell_areas.get(index):
            near &= area.contains(places)
        if near.any():
            viewpoint, states = self.viewpoint(index, pose), standing_at(places[near])
            middle = viewpoint.can_see(states)
            states[..., HEIGHT] = -priors.HEIGHT_M
            near[near] = (middle | viewpoint.can_see(states))[:, 0]
        return near


def commonest(sight: Integers) -> Sight:
    return Sight(int(np.bincount(sight).argmax()))


def standing_at(places: Floats) -> Floats:
    """[place, 1, state]"""
    states = np.zeros((len(places), 1, STATE_SIZE))
    states[:, 0, FLOOR] = places
    return states
