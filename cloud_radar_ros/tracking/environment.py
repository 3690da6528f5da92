"""What the tracker knows of the site, apart from its bodies: where they may be, and what each sensor is worth."""

from collections.abc import Sequence

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats, Integers
from cloud_radar_ros.radar.geometry import RANGE
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.sensing.activity import activity_rows
from cloud_radar_ros.sensing.spectrum import TAPER_GAIN
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.activity.background import Background
from cloud_radar_ros.tracking.activity.mirrors import Mirrors
from cloud_radar_ros.tracking.activity.shadows import BlindSpots, Cells
from cloud_radar_ros.tracking.activity.wall_search import WallSearch
from cloud_radar_ros.tracking.floor_plan import FloorPlan
from cloud_radar_ros.tracking.machines import Machines
from cloud_radar_ros.tracking.settings import Area
from cloud_radar_ros.tracking.slot import Slot
from cloud_radar_ros.tracking.tracks import Tracks

_CELLS = 256  # along range; further strays share the last
_WEAKNESS = 0.5, 2.0  # the least and the most that its power says of a point being a stray
_MOST_NOISE = 10.0  # peaks in a frame


def person_height_m(radars: Sequence[Radar], plane_height_m: float) -> float:
    """Above the site's plane, where a person's echoes are first sought. One at zero below all radars is the floor."""
    lowest_m = min(float(radar.pose.position[2]) for radar in radars)
    return 0.0 if plane_height_m else min(max(lowest_m, 0.0), priors.PERSON_ECHO_HEIGHT_M)


class Environment:
    """It starts from the site file, and learns the rest.

    Attributes:
        visibility: [sensor] the share of bodies in its field of view that it really sees.
        person_height_m: above the site's plane, at which a person's echoes are first sought.
        floor_m, lowest_m: likewise, where the floor is, if the site shows that, and below which no body is.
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
        self.lowest_m = (self.floor_m or -priors.PERSON_M[2]) - priors.WALL_GAP_M
        self.visibility = np.full(sensors, priors.VISIBILITY)
        self._area, self._floor_plan = area, floor_plan or FloorPlan()
        rows = max(activity_rows(radar)[0] for radar in radars)
        self.background, self.blind_spots = Background(sensors, rows), BlindSpots(sensors, rows)
        mounts = np.array([radar.pose.position[:2] for radar in radars])
        floor_m = self.floor_m or self.person_height_m - priors.PERSON_ECHO_HEIGHT_M
        self.mirrors = Mirrors(area, self._floor_plan.walls, floor_m, mounts)
        self._wall_search = WallSearch(mounts)
        self.machines = Machines()
        self.person_level, self._walked_s = 0.0, 0.0
        self._tested_s = np.full(sensors, priors.FADED_S)  # so long its visibility has been watched
        self._strays = np.zeros((sensors, _CELLS))  # a fading count of clusters in each cell
        self._frames = np.full(sensors, 5.0)  # the same of frames, as if a few had been clean

    def forget(self) -> None:
        """Back to what the site file says. In place, because the tracker's parts share this object."""
        Environment.__init__(self, *self._given)

    @property
    def walked_s(self) -> float:
        """For how long the person level has been measured, as far as that is remembered."""
        return self._walked_s

    def admits(self, places: Floats) -> Flags:
        """[...] whether a body is followed at these places [..., xy]."""
        free = ~self._floor_plan.solid(places)
        return free & self._area.contains(places, priors.OUTSIDE_M) if self._area else free

    @property
    def has_machines(self) -> bool:
        return bool(self.machines.places or self.machines.belts)

    @property
    def least_person(self) -> float:
        """The exponential of the lowest level that a person has."""
        return priors.FAINTEST_PERSON * float(np.exp(self.person_level)) * (self._walked_s > priors.STRIDE_S)

    def learn_person_level(self, levels: Floats, interval_s: float) -> None:
        """From those of people who have walked."""
        if len(levels) and interval_s:
            self._walked_s = min(self._walked_s + interval_s, priors.MIRROR_TIME_S)
            self.person_level += interval_s / self._walked_s * (float(levels.mean()) - self.person_level)

    def visibility_at(self, cells: Cells, radars: Floats, places: Floats) -> Floats:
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
        if len(self.mirrors.walls) > 4 * bool(self._area):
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

    def strays(self, slot: Slot) -> Floats:
        """[report] how many like it a frame would hold without any body, if all ranges were like its own.

        Noise fills a sensor's list with weak peaks. Strays of a firmware are weak too, and have few points.
        """
        reports = slot.reports
        noise = np.minimum(slot.cells[reports.frame] * np.exp(-reports.snr / TAPER_GAIN), _MOST_NOISE)
        if not slot.has_clouds:
            return noise
        sensor, cell = self._cells(slot)
        cells_in_range = slot.span[reports.frame, RANGE] / priors.STRAYS_CELL_M
        strays = priors.STRAYS_PER_FRAME + self._strays[sensor, cell] / self._frames[sensor] * cells_in_range
        weakness = (priors.STRAY_POINT_SNR * reports.points / reports.snr).clip(*_WEAKNESS)
        return np.where(slot.is_cloud[reports.frame], strays * weakness / reports.points**2, noise)

    def learn_strays(self, slot: Slot, unexplained: Flags) -> None:
        """From the small clusters among those [report] that no track has taken."""
        if not slot.has_clouds:
            return
        kept = np.exp(-slot.interval_s / priors.STRAYS_TIME_S)
        self._frames[slot.sensors] = kept * self._frames[slot.sensors] + 1
        self._strays[slot.sensors] *= kept[:, None]
        np.add.at(self._strays, self._cells(slot), unexplained / slot.reports.points)

    def learn_visibility(self, slot: Slot, visibility: Floats, tested: Floats) -> None:
        """From each view's `visibility` [track, frame], as far as it was `tested` on a body that others saw."""
        known, tests = self.visibility[slot.sensors], tested.sum(axis=0)
        change = (tested * (visibility - known)).sum(axis=0) / np.maximum(tests, 1)
        self._tested_s[slot.sensors] += np.minimum(tests, 1) * slot.interval_s
        memory_s = np.minimum(self._tested_s[slot.sensors], priors.BLINDNESS_TIME_S)
        known += change * -np.expm1(-slot.interval_s / memory_s)
        self.visibility[slot.sensors] = known.clip(priors.LEAST_VISIBILITY, priors.VISIBILITY)

    def _cells(self, slot: Slot) -> tuple[Integers, Integers]:
        cell = np.minimum(slot.reports.measurements[:, RANGE] / priors.STRAYS_CELL_M, _CELLS - 1).astype(int)
        return slot.sensors[slot.reports.frame], cell
