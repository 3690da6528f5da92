"""The room from above, as every plan draws it. Places are [..., xy] in metres in the frame `map`.

It includes what a simulated scene has, so it is for people to look at, and never for the estimator.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import atan2, ceil, cos, radians, sin
from typing import Literal

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.settings import Settings
from cloud_radar_ros.simulation.machines import Belt, Fan, Press
from cloud_radar_ros.simulation.scene import SceneSettings
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.tools.environment import blind_places
from cloud_radar_ros.tracking.floor_plan import Zone
from cloud_radar_ros.tracking.learned import Ends, Learned, LearnedBelt, Place
from cloud_radar_ros.tracking.occupancy import OccupancyGrid
from cloud_radar_ros.tracking.settings import Area

_STEEP = -0.85  # the sine of a tilt from which a radar sees the floor on all sides
_MAP_SIDE = 2048  # cells; no screen shows more
_PRESS_RADIUS_M = 0.3  # a scene gives a press no size
_SMALLEST_SIDE_M = 2.0


@dataclass(frozen=True)
class Mount:
    """A radar.

    Attributes:
        yaw: of its boresight, in radians anticlockwise from +x.
        field_of_view: the full angle, in radians.
        looks_down: so steeply that it sees a disc, not a wedge.
        is_carried: by a robot, so `place` and `yaw` hold only at the start, or only on the robot.
    """

    name: str
    place: Place
    yaw: float
    field_of_view: float
    range_m: float
    looks_down: bool
    is_carried: bool = False

    @classmethod
    def of(cls, radar: Radar, pose: Pose, is_carried: bool = False) -> "Mount":
        (x, y), looks_down = pose.position[:2].tolist(), bool(pose.rotation[2, 0] < _STEEP)
        yaw = atan2(pose.rotation[1, 0], pose.rotation[0, 0])
        return cls(radar.name, (x, y), yaw, radar.field_of_view, radar.waveform.max_range_m, looks_down, is_carried)


@dataclass(frozen=True)
class Box:
    """A piece of furniture. One that `casts_shadow` hides what is behind it, as a rack does."""

    x: tuple[float, float]
    y: tuple[float, float]
    height_m: float
    casts_shadow: bool


@dataclass(frozen=True)
class Machine:
    kind: Literal["fan", "press"]
    place: Place
    radius_m: float


class LearnedFloor(Settings):
    """What fusion centers have found out that a plan can show. Its JSON is small enough to publish.

    Attributes:
        walls: those that the site file does not have.
        blind: by sensor, places where it has mostly missed bodies that others saw.
        corrections: by sensor, what is added to its listed x, y and yaw, in metres and radians.
    """

    machines: tuple[Place, ...] = ()
    belts: tuple[LearnedBelt, ...] = ()
    walls: tuple[Ends, ...] = ()
    blind: dict[str, tuple[Place, ...]] = {}  # noqa: RUF012 (pydantic copies defaults)
    corrections: dict[str, tuple[float, float, float]] = {}  # noqa: RUF012

    @classmethod
    def of(cls, *cells: Learned) -> "LearnedFloor":
        """From each fusion center of a site. Places are rounded to centimetres."""
        sensors = [(sensor, cell.echo_height_m) for cell in cells for sensor in cell.sensors]
        blind = {sensor.name: blind_places(sensor, height_m).round(2).tolist() for sensor, height_m in sensors}
        changes = {sensor.name: sensor.correction for sensor, _ in sensors}
        corrections = {name: (each.x_m, each.y_m, radians(each.yaw_deg)) for name, each in changes.items()}
        return cls(
            machines=tuple((round(x, 2), round(y, 2)) for cell in cells for x, y in cell.machines),
            belts=tuple(belt for cell in cells for belt in cell.belts),
            walls=tuple(wall.ends for cell in cells for wall in cell.walls if wall.source == "found"),
            blind={name: places for name, places in blind.items() if places},
            corrections={name: change for name, change in corrections.items() if any(change)},
        )

    def __or__(self, other: "LearnedFloor") -> "LearnedFloor":
        return LearnedFloor(
            machines=self.machines + other.machines,
            belts=self.belts + other.belts,
            walls=self.walls + other.walls,
            blind=self.blind | other.blind,
            corrections=self.corrections | other.corrections,
        )

    def corrected(self, mount: Mount) -> Mount:
        """Where the radar really is."""
        x_m, y_m, yaw = self.corrections.get(mount.name, (0.0, 0.0, 0.0))
        return replace(mount, place=(mount.place[0] + x_m, mount.place[1] + y_m), yaw=mount.yaw + yaw)


@dataclass(frozen=True, eq=False)
class Room:
    """Everything that stands still.

    Attributes:
        sensors: as the site file lists them; see `LearnedFloor.corrected`.
        walls: [wall, end, xy] of the site file and the scene, each once. The map's are in `map`.
        screens: [screen, end, xy] of the scene's occluders.
        map: coarsened if it is huge.
        posts: [post, xy] of the scene's single scatterers.
        belts: [belt, end, xy], in their direction of travel.
    """

    area: Area | None
    cells: Mapping[str, Area]
    sensors: tuple[Mount, ...]
    zones: tuple[Zone, ...]
    walls: Floats
    screens: Floats
    map: OccupancyGrid | None
    furniture: tuple[Box, ...]
    posts: Floats
    machines: tuple[Machine, ...]
    belts: Floats
    learned: LearnedFloor

    @classmethod
    def of(cls, site: Site, *learned: Learned) -> "Room":
        """With what each of its fusion centers has learned, if that is at hand."""
        settings, scene = site.settings, site.settings.scene or SceneSettings()
        walls = {tuple(sorted(ends)) for ends in [w.ends for w in settings.walls] + [w.ends for w in scene.walls]}
        belts = [machine.ends for machine in scene.machines if isinstance(machine, Belt)]
        racks = [Box(rack.x, rack.y, rack.height_m, rack.loss_db > 0) for rack in settings.racks]
        return cls(
            area=settings.area,
            cells=site.areas,
            sensors=mounts(site),
            zones=tuple(Zone(zone.name, zone.polygon, zone.ignore) for zone in settings.zones),
            walls=np.reshape(sorted(walls), (-1, 2, 2)),
            screens=np.reshape([screen.ends for screen in scene.occluders], (-1, 2, 2)),
            map=site.map and _coarsened(site.map),
            furniture=(*racks, *(_box(piece.center, piece.size_m, piece.loss_db > 0) for piece in scene.furniture)),
            posts=np.reshape([post.position[:2] for post in scene.scatterers], (-1, 2)),
            machines=tuple(_machine(machine) for machine in scene.machines if not isinstance(machine, Belt)),
            belts=np.reshape(belts, (-1, 2, 3))[..., :2],
            learned=LearnedFloor.of(*learned),
        )

    @property
    def bounds(self) -> Area:
        """What a plan should be fitted to: the watched floor, the zones and the fixed radars.

        Without an `area`, the floor is what walls, furniture and the map span, or else what lies ahead of the radars.
        """
        areas = [area for area in (self.area, *self.cells.values()) if area]
        floor = [corner for area in areas for corner in zip(area.x, area.y, strict=True)] or self._built()
        fixed = [mount for mount in self.sensors if not mount.is_carried]
        places = floor or [place for mount in fixed or self.sensors for place in (mount.place, *_ahead(mount))]
        places += [mount.place for mount in fixed] + [corner for zone in self.zones for corner in zone.polygon]
        low, high = np.min(places, axis=0), np.max(places, axis=0)
        growth = np.maximum(_SMALLEST_SIDE_M - (high - low), 0) / 2
        x, y = np.transpose([low - growth, high + growth]).tolist()
        return Area(x=x, y=y)

    def _built(self) -> list[Place]:
        boxes = [corner for box in self.furniture for corner in zip(box.x, box.y, strict=True)]
        places = [self.walls.reshape(-1, 2), np.reshape(boxes, (-1, 2))]
        if self.map and self.map.occupied.any():
            columns, rows = (np.flatnonzero(self.map.occupied.any(axis=axis))[[0, -1]] for axis in (0, 1))
            corners = [(column, row) for column in np.add(columns, (0, 1)) for row in np.add(rows, (0, 1))]
            places.append(self.map.to_floor(np.array(corners, float)))
        joined = np.concatenate(places)
        encloses = len(joined) and np.ptp(joined, axis=0).min() >= _SMALLEST_SIDE_M
        return [(x, y) for x, y in joined.tolist()] if encloses else []


def mounts(site: Site) -> tuple[Mount, ...]:
    """Its radars, as its file lists them."""
    truths = site.settings.scene.sensors if site.settings.scene else {}
    driven = {name for name, truth in truths.items() if truth.path}
    listed = zip(site.layout.radars, site.settings.sensors, strict=True)
    return tuple(Mount.of(radar, radar.pose, entry.is_on_robot or entry.name in driven) for radar, entry in listed)


def _ahead(mount: Mount) -> list[Place]:
    """Places half way through its range, across the middle of its view."""
    turns = np.arange(4) * np.pi / 2 if mount.looks_down else np.array([-0.25, 0, 0.25]) * mount.field_of_view
    (x, y), reach_m = mount.place, mount.range_m / 2
    return [(x + reach_m * cos(mount.yaw + turn), y + reach_m * sin(mount.yaw + turn)) for turn in turns]


def _box(center: tuple[float, float, float], size_m: tuple[float, float, float], casts_shadow: bool) -> Box:
    x, y, z = ((middle - side / 2, middle + side / 2) for middle, side in zip(center, size_m, strict=True))
    return Box(x, y, z[1], casts_shadow)


def _machine(machine: Fan | Press) -> Machine:
    return Machine(
        machine.type, machine.position[:2], machine.radius_m if isinstance(machine, Fan) else _PRESS_RADIUS_M
    )


def _coarsened(grid: OccupancyGrid) -> OccupancyGrid:
    """A cell is occupied if any part of it is, so that thin walls stay."""
    step = ceil(max(grid.occupied.shape) / _MAP_SIDE)
    occupied = grid.occupied
    for axis in range(2 if step > 1 else 0):
        occupied = np.logical_or.reduceat(occupied, np.arange(0, occupied.shape[axis], step), axis=axis)
    return OccupancyGrid(occupied, step * grid.resolution_m, grid.origin)
