"""What the tracker knows of the site, apart from its bodies: where they may be, and what each sensor sees."""

from collections.abc import Sequence

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.sensing.activity import activity_rows
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.activity.background import Background
from cloud_radar_ros.tracking.activity.maps import MapCells
from cloud_radar_ros.tracking.activity.mirrors import Mirrors
from cloud_radar_ros.tracking.activity.shadows import BlindSpots
from cloud_radar_ros.tracking.activity.wall_search import WallSearch
from cloud_radar_ros.tracking.floor_plan import FloorPlan
from cloud_radar_ros.tracking.machines import Machines
from cloud_radar_ros.tracking.settings import Area
from cloud_radar_ros.tracking.slot import Slot
from cloud_radar_ros.tracking.strays import Strays
from cloud_radar_ros.tracking.tracks import Tracks


def person_height_m(radars: Sequence[Radar], plane_height_m: float) -> float:
    """Where a person's echoes are first sought, above the site's plane. A plane at 0 below all radars is the floor."""
    lowest_m = min(float(radar.pose.position[2]) for radar in radars)
    return 0.0 if plane_height_m else min(max(lowest_m, 0.0), priors.PERSON_ECHO_HEIGHT_M)


class Environment:
    """It starts from the site file, and learns the rest.

    Attributes:
        visibility: [sensor] the share of bodies in its field of view that it really sees.
        person_height_m: above the site's plane, at which a person's echoes are first sought.
        floor_m: the height of the floor above that plane; None if the site does not show it.
        lowest_m: the height above that plane below which no body is.
        person_level: the `Tracks.level` of the site's usual walker.
        walked_s: for how long that has been measured, as far as it is remembered.
    """

    def __init__(
        self, radars: Sequence[Radar], area: Area | None, plane_height_m: float, floor_plan: FloorPlan | None = None
    ) -> None:
        self._given = radars, area, plane_height_m, floor_plan
        sensors, lowest_m = len(radars), min(float(radar.pose.position[2]) for radar in radars)
        self.person_height_m = person_height_m(radars, plane_height_m)
        # z counts from the floor if the plane is at a body's height, or at zero and well below all radars.
        raised_m = priors.PERSON_M[2] / 4
        from_floor = raised_m < plane_height_m < priors.PERSON_M[2] if plane_height_m else lowest_m > raised_m
        self.floor_m = -plane_height_m if from_floor else None
        # A plane left at zero may as well be the targets' own height, so no body ends for being below that floor.
        stated_floor_m = self.floor_m if plane_height_m else None
        self.lowest_m = (-priors.PERSON_M[2] if stated_floor_m is None else stated_floor_m) - priors.WALL_GAP_M
        self.visibility = np.full(sensors, priors.VISIBILITY)
        self._area, self._floor_plan = area, floor_plan or FloorPlan()
        rows = max(activity_rows(radar)[0] for radar in radars)
        self.background, self.blind_spots = Background(sensors, rows), BlindSpots(sensors, rows)
        mounts = np.array([radar.pose.position[:2] for radar in radars])
        floor_m = self.person_height_m - priors.PERSON_ECHO_HEIGHT_M if stated_floor_m is None else stated_floor_m
        self.mirrors = Mirrors(area, self._floor_plan.walls, floor_m, mounts)
        self._wall_search = WallSearch(mounts)
        self.machines = Machines()
        self.person_level, self.walked_s = 0.0, 0.0
        self._tested_s = np.full(sensors, priors.FADED_S)  # [sensor] for how long its visibility has been tested
        self.strays = Strays(sensors)

    def forget(self) -> None:
        """Back to what the site file says. In place, because the tracker's parts share this object."""
        Environment.__init__(self, *self._given)

    def rezone(self, floor_plan: FloorPlan) -> None:
        """Takes a plan with the same walls and other zones."""
        self._given, self._floor_plan = (*self._given[:3], floor_plan), floor_plan

    def ignores(self, places: Floats) -> Flags:
        """[...] whether these places [..., xy] lie in a zone to ignore."""
        return self._floor_plan.ignores(places)

    def admits(self, places: Floats) -> Flags:
        """[...] whether a body is followed at these places [..., xy]."""
        free = ~self._floor_plan.solid(places)
        return free & self._area.contains(places, priors.OUTSIDE_M) if self._area else free

    @property
    def likely_floor_m(self) -> float:
        """`floor_m`, or else where the floor is if people's echoes are at `person_height_m`."""
        return self.person_height_m - priors.PERSON_ECHO_HEIGHT_M if self.floor_m is None else self.floor_m

    @property
    def has_machines(self) -> bool:
        return bool(self.machines.places or self.machines.belts)

    @property
    def least_person(self) -> float:
        """The least `Tracks.usual_power` of a person who walks; zero until the site's walkers have been measured."""
        return priors.FAINTEST_PERSON * float(np.exp(self.person_level)) if self.walked_s > priors.STRIDE_S else 0.0

    def learn_person_level(self, levels: Floats, interval_s: float) -> None:
        """From the `levels` [track] of people who have walked."""
        if len(levels) and interval_s:
            self.walked_s = min(self.walked_s + interval_s, priors.MIRROR_TIME_S)
            self.person_level += interval_s / self.walked_s * (float(levels.mean()) - self.person_level)

    def visibility_at(self, cells: MapCells, radars: Floats, places: Floats) -> Floats:
        """[radar, place] the chance that no fixed thing hides each place [place, xy], which lies in these `cells`."""
        walled = self.walls_hide(radars, places).T
        return self.blind_spots.visibility(cells, np.where(walled, 1 - priors.VISIBILITY, self.visibility[cells[0]]))

    def walls_hide(self, radars: Floats, places: Floats) -> Flags:
        """[place, radar] a wall of the floor plan stands between radars [radar, xyz] and places [place, xy]."""
        return self._floor_plan.blocks(radars[:, :2], places[:, None])

    def wall_normals(self, places: Floats) -> Floats:
        """[place, xy] outwards for places on an edge of the area or an outer wall, or beyond it; and else zero."""
        normals = np.zeros_like(places)
        if self._area:
            low, high = np.transpose([self._area.x, self._area.y])
            normals += (places > high - priors.WALL_GAP_M).astype(float) - (places < low + priors.WALL_GAP_M)
        edges = 4 if self._area else 0
        if len(self.mirrors.walls) > edges:
            normals = np.where(normals.any(axis=1, keepdims=True), normals, self.mirrors.outward(places).clip(-1, 1))
        return normals

    def find_walls(self, tracks: Tracks, time_s: float) -> None:
        if tracks.is_sighted.any():
            for wall in self._wall_search.step(tracks, time_s):
                self.mirrors.add(wall)

    def may_be_on_wall(self, tracks: Tracks) -> Flags:
        """[track] it is unconfirmed and keeps to an edge of the area, as an echo that bounces once seems to."""
        if not (suspects := tracks.is_sighted & ~tracks.confirmed).any():
            return suspects
        normals = self.wall_normals(tracks.place)
        sliding = np.abs((normals * tracks.progress).sum(axis=1)) < priors.PARKING_MPS
        return normals.any(axis=1) & sliding & suspects

    def learn_visibility(self, slot: Slot, visibility: Floats, tested: Floats) -> None:
        """From each view's `visibility` [track, frame], as far as it was `tested` on a body that others saw."""
        known, tests = self.visibility[slot.sensors], tested.sum(axis=0)
        change = (tested * (visibility - known)).sum(axis=0) / np.maximum(tests, 1)
        self._tested_s[slot.sensors] += np.minimum(tests, 1) * slot.interval_s
        memory_s = np.minimum(self._tested_s[slot.sensors], priors.BLINDNESS_TIME_S)
        known += change * -np.expm1(-slot.interval_s / memory_s)
        self.visibility[slot.sensors] = known.clip(priors.LEAST_VISIBILITY, priors.VISIBILITY)
