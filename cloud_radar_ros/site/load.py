"""Builds a site from its file."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from pathlib import Path

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.radar.model import LiveSource, Playback, Radar
from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.simulation.scene import Scene
from cloud_radar_ros.site.cells import (
    CellDocument,
    cell_settings,
    cropped,
    heard_part,
    in_cell,
    members,
    surroundings,
    uncovered_floor,
)
from cloud_radar_ros.site.document import Document, Keys
from cloud_radar_ros.site.floor import build_floor_plan
from cloud_radar_ros.site.limits import check_downlink, check_sizes
from cloud_radar_ros.site.links import fixed_capacities, simulated_radio
from cloud_radar_ros.site.names import ros_name
from cloud_radar_ros.site.radars import body_height_m, build_radar
from cloud_radar_ros.site.recordings import Recordings
from cloud_radar_ros.site.revision import changed_keys
from cloud_radar_ros.site.schema import VERSION, SiteFile
from cloud_radar_ros.site.validation import validate
from cloud_radar_ros.sources.entries import CLOUD_TYPES, PLAYED_TYPES, CloudEntry
from cloud_radar_ros.sources.sensor_setup import SensorSetup
from cloud_radar_ros.ti.boards import find_board
from cloud_radar_ros.ti.profiles.profile import Profile, read_profile
from cloud_radar_ros.tracking.floor_plan import FloorPlan
from cloud_radar_ros.tracking.occupancy import OccupancyGrid
from cloud_radar_ros.tracking.settings import Area
from cloud_radar_ros.wire.messages import Capacities

_BOARDS_DEADLINE_S = 0.1  # a frame has yet to cross the board's cable


def load_site(path: str | os.PathLike[str] | None = None, *, with_floor_plan: bool = True) -> "Site":
    """Read a site file and its profiles, or the demo's. Captures stay closed, because they may be on other hosts.

    Only the fusion center needs the floor plan. Without it the map stays closed too, and `layout.floor_plan` is empty.
    """
    return Site(site_document(path), with_floor_plan=with_floor_plan)


def site_document(path: str | os.PathLike[str] | None) -> Document:
    """Of a version that this release reads."""
    document = Document(config_folder() / "demo.yaml" if path is None else Path(path))
    # The version comes first, because a newer file's unknown keys would hide the real cause.
    version = document.data.get("version", VERSION) if isinstance(document.data, dict) else VERSION
    if str(version).removesuffix(".0") != str(VERSION):
        raise document.error(("version",), f"this release reads version {VERSION} of the site file, not {version!r}")
    return document


def _is_path(key: str, value: object) -> bool:
    return key.endswith("_port") and isinstance(value, str) and not re.fullmatch(r"(?i)com\d+", value)


class Site:
    """What a site file describes.

    Attributes:
        path: of the site file; absolute, so that other processes can be given it.
        settings: the file's content, with defaults filled in.
        profiles, boards: each sensor's; None where a sensor with another driver's points names none.
        scene: what simulated sensors see, if the file has one.
        radio: the simulated radio, if the file has one.
        map: the occupied cells of the map, if the file names one and the floor plan was read.
        warnings: what the user should hear once. Opening a source may add to them.
        cells: by name, each as a site of its own. The whole's layout then has all their servers, and no links.
        cell: the name of the cell that this is; None for a whole site.
        places: of its sensors, in the file.
    """

    def __init__(self, document: Document, *, with_floor_plan: bool = True, needs_scene: bool = True) -> None:
        """A site that is only being planned may have simulated sensors before it has a scene."""
        self._document = document
        self.path = document.path.absolute()
        self.settings = settings = self._with_ports_located(validate(document, SiteFile))
        self.warnings: list[str] = []
        self._check_names(("sensors",), [sensor.name for sensor in settings.sensors])
        self._check_names(("network", "edge_servers"), [server.name for server in settings.network.edge_servers])
        self._check_names(("zones",), [zone.name for zone in settings.zones])
        self._check_names(("cells",), [cell.name for cell in settings.cells])
        division = members(settings, document)
        self.cell: str | None = None
        self.places: Sequence[int] = range(len(settings.sensors))
        self._check_boards_and_profiles()
        self._recordings = Recordings(settings.sensors, self.locate, self._warn, self._blaming)
        self.scene = Scene(settings.scene) if settings.scene else None
        self._check_scene_sensors()
        self.profiles = [self._read_profile(index) for index in range(len(settings.sensors))]
        self.boards = [find_board(sensor.board) if sensor.board else None for sensor in settings.sensors]
        self.map = self._read_map() if with_floor_plan else None
        self._lay_out(tuple(self._build_radar(index) for index in range(len(settings.sensors))), with_floor_plan)
        check_sizes(self.layout, document)
        for index, sensor in enumerate(settings.sensors):
            if sensor.source.is_simulated and self.scene is None and needs_scene:
                problem = "a simulated sensor needs something to see; add a scene section to the file"
                raise document.error(("sensors", index, "source"), problem)
        self.cells: dict[str, Site] = {}
        if division:
            self._divide(division, with_floor_plan)

    @property
    def document(self) -> Document:
        return self._document

    def revised(self, document: Document) -> "Site":
        """The whole site by another text of its file, which may differ only in what can change while it runs."""
        site = copy(self)
        site._document, site.warnings, site.cells = document, [], {}
        site.settings = self._with_ports_located(validate(document, SiteFile))
        changed_keys(self.settings, site.settings, document)
        site._check_names(("zones",), [zone.name for zone in site.settings.zones])
        site.map = None  # finding its walls again could hold a fusion center up for a second
        site._lay_out(self.layout.radars, with_floor_plan=True)
        if self.cells:
            site._divide([cell.places for cell in self.cells.values()], with_floor_plan=True)
        for part, earlier in zip((site, *site.cells.values()), (self, *self.cells.values()), strict=True):
            floor_plan = replace(earlier.layout.floor_plan, zones=part.layout.floor_plan.zones)
            part.map, part.layout = earlier.map, replace(part.layout, floor_plan=floor_plan)
        return site

    def _lay_out(self, radars: tuple[Radar, ...], with_floor_plan: bool) -> None:
        settings, document = self.settings, self._document
        deadline_s = _BOARDS_DEADLINE_S if self.has_live_sources else Layout.deadline_s
        self.radio = None if settings.cells else simulated_radio(settings, document)
        if self.radio:
            capacities = self.radio.capacities(0)
        else:
            capacities = Capacities(0, (), ()) if settings.cells else fixed_capacities(settings, document)
        self.layout = Layout(
            radars=radars,
            servers=tuple(server.name for server in settings.network.edge_servers),
            capacities=capacities,
            slot_s=settings.slot_s,
            overhead_bytes=settings.network.overhead_bytes,
            hop_slots=1 if self.radio else 0,
            deadline_s=deadline_s if settings.network.deadline_s is None else settings.network.deadline_s,
            area=settings.area,
            sensing=settings.sensing,
            tracking=settings.tracking,
            planning=settings.planning,
            floor_plan=build_floor_plan(document, settings, self.map, self._warn) if with_floor_plan else FloorPlan(),
            self_calibration=settings.self_calibration,
            downlink_bps=settings.network.downlink_bps,
        )
        if not settings.cells:
            check_downlink(self.layout, document)

    def _divide(self, division: Sequence[Sequence[int]], with_floor_plan: bool) -> None:
        parts = [self._cell(index, sensors, with_floor_plan) for index, sensors in enumerate(division)]
        self._warn(uncovered_floor(self.settings))
        self.cells = {entry.name: part for entry, part in zip(self.settings.cells, parts, strict=True)}
        self.layout = replace(
            self.layout,
            servers=tuple(in_cell(part.cell, server) for part in parts for server in part.layout.servers),
            hop_slots=max(part.layout.hop_slots for part in parts),
            deadline_s=max(part.layout.deadline_s for part in parts),
        )

    def _cell(self, index: int, sensors: Sequence[int], with_floor_plan: bool) -> "Site":
        """It shares the whole's warnings, and the clock of its recordings."""
        entry, cell = self.settings.cells[index], copy(self)
        radars = tuple(self.layout.radars[sensor] for sensor in sensors)
        cell.cell, cell.places = entry.name, sensors
        cell._document = CellDocument(self._document, index, sensors, entry.network is not None)
        cell.settings = cell_settings(self.settings, index, sensors, radars, with_floor_plan)
        cell._check_names(("network", "edge_servers"), [each.name for each in cell.settings.network.edge_servers])
        cell.profiles, cell.boards = [self.profiles[n] for n in sensors], [self.boards[n] for n in sensors]
        cell.map = self.map and cropped(self.map, surroundings(entry.area, radars))
        cell.scene = self.scene and heard_part(self.scene, cell.settings, radars)
        cell._lay_out(radars, with_floor_plan)
        return cell

    @property
    def parts(self) -> dict[str | None, "Site"]:
        """What each fusion center serves: the cells by name, or else the whole site under None."""
        return {part.cell: part for part in self.cells.values() or [self]}

    @property
    def areas(self) -> dict[str, Area]:
        """Of its cells, by name."""
        return {name: area for name, cell in self.cells.items() if (area := cell.layout.area)}

    @property
    def has_live_sources(self) -> bool:
        return any(sensor.source.is_live for sensor in self.settings.sensors)

    def open_source(self, index: int) -> Playback | LiveSource:
        """The frames of the sensor at this position in the file. A board is not touched until it is started."""
        sensor, profile, board = self.settings.sensors[index], self.profiles[index], self.boards[index]
        layout, radar = self.layout, self.layout.radars[index]
        place = self.places[index]
        clouds, odometry = self._recordings.clouds(place), self._recordings.odometry(place)
        zero_s = self._recordings.zero_s(place) if clouds or odometry else 0.0
        own = place, radar, profile, board, sensor.antennas, self.scene, self.locate, self._warn
        shared = layout.sensing.remove_static, layout.slot_s, layout.deadline_s
        setup = SensorSetup(*own, *shared, clouds, zero_s, body_height_m(layout))
        with self._blaming("sensors", index, *sensor.source.blamed_keys):
            source = sensor.source.open(setup)
        if odometry is None or isinstance(source, LiveSource):
            return source
        from cloud_radar_ros.sources.odometry import Carried  # sensors on walls start without it

        with self._blaming("sensors", index, sensor.odometry_key):
            carried = Carried(source, radar, odometry, zero_s)
        self._warn(carried.warnings)
        return carried

    def stamp_zero_s(self) -> float:
        """Time 0 of an offline run, on the clock of the recordings' stamps. Without any, 0."""
        return self._recordings.stamp_zero_s()

    def open_playback(self, index: int) -> Playback:
        """The same, where a board will not do."""
        sensor = self.settings.sensors[index]
        if sensor.is_on_robot and not sensor.recorded_odometry:
            problem = "a robot's poses come only in `cloud-radar run`, unless odometry_file names a bag or a table"
            raise self._document.error(("sensors", index, sensor.odometry_key), problem)
        if isinstance(source := self.open_source(index), LiveSource):
            kind = "topic" if isinstance(sensor.source, CloudEntry) else "board"
            problem = f"a live {kind} needs `cloud-radar run`; allowed here: {', '.join(PLAYED_TYPES)}"
            raise self._document.error(("sensors", index, "source", "type"), problem)
        return source

    def check_sources(self, names: Iterable[str] | None = None) -> None:
        """Try the sources of these sensors, or of all, and add to `warnings`. Other nodes' names are passed over."""
        wanted = None if names is None else set(names)
        for index, sensor in enumerate(self.settings.sensors):
            if wanted is None or sensor.name in wanted:
                self.open_source(index)

    def _with_ports_located(self, settings: SiteFile) -> SiteFile:
        """Like any path, a serial port's may be relative to the file."""
        sensors = []
        for sensor in settings.sensors:
            ports = {key: str(self.locate(port)) for key, port in sensor.source if _is_path(key, port)}
            sensors.append(sensor.model_copy(update={"source": sensor.source.model_copy(update=ports)}))
        return settings.model_copy(update={"sensors": tuple(sensors)})

    def _check_names(self, keys: Keys, names: Sequence[str]) -> None:
        first: dict[str, int] = {}
        for index, name in enumerate(names):
            if (other := first.setdefault(ros_name(name), index)) != index:
                line = self._document.lines[self._document.in_file((*keys, other))]
                clash = "is already used" if names[other] == name else f"is {ros_name(name)} in ROS, like the name"
                raise self._document.error(
                    (*keys, index, "name"), f"{name!r} {clash} on line {line}; names must differ"
                )

    def _check_scene_sensors(self) -> None:
        names = [sensor.name for sensor in self.settings.sensors]
        for name in self.settings.scene.sensors if self.settings.scene else ():
            if name not in names:
                raise self._document.error(("scene", "sensors", name), f"no such sensor; allowed: {', '.join(names)}")

    def _check_boards_and_profiles(self) -> None:
        for index, sensor in enumerate(self.settings.sensors):
            for key in ("board", "profile"):
                if getattr(sensor, key) is not None or (isinstance(sensor.source, CloudEntry) and not sensor.antennas):
                    continue
                meaning = str(type(sensor).model_fields[key].description).partition(". Another")[0]
                others = f"only sources of type {', '.join(CLOUD_TYPES)} need none, and those only without antennas"
                raise self._document.error(("sensors", index, key), f"missing ({meaning}); {others}")

    def _read_profile(self, index: int) -> Profile | None:
        sensor = self.settings.sensors[index]
        if sensor.profile is None:
            return None
        with self._blaming("sensors", index, "profile"):
            profile = read_profile(self.locate(sensor.profile), sensor.board)
        self._warn(profile.warnings)
        period_s, slot_s = profile.waveform.frame_period_s, self.settings.slot_s
        if period_s < 0.999 * slot_s:
            cure = f"set slot_s: {period_s:g} to use them all"
            self._warn([f"{profile.path}: frames come faster than slots of {slot_s:g} s, so some are skipped; {cure}"])
        return profile

    def _read_map(self) -> OccupancyGrid | None:
        if self.settings.map is None:
            return None
        from cloud_radar_ros.site.map_file import read_map  # only a site with a map pays for its libraries

        with self._blaming("map"):
            return read_map(self.locate(self.settings.map), self._warn)

    def _build_radar(self, index: int) -> Radar:
        sensor, profile, board = self.settings.sensors[index], self.profiles[index], self.boards[index]
        with self._blaming("sensors", index, "antennas" if sensor.antennas else "board"):
            radar = build_radar(sensor, profile, board, self.settings.slot_s)
        if board and profile and not sensor.source.is_live:  # for a board they are errors, on its own host
            self._warn(board.exceeded_limits(profile))
        return radar

    def locate(self, name: str) -> Path:
        """A path as the site file gives it."""
        # Path.expanduser would raise for a file whose name merely begins with a tilde.
        return self.path.parent / os.path.expanduser(name)  # noqa: PTH111

    def _warn(self, warnings: Iterable[str]) -> None:
        self.warnings += [warning for warning in warnings if warning not in self.warnings]

    @contextmanager
    def _blaming(self, *keys: str | int) -> Iterator[None]:
        """Add to an error in another file which key of the site file led there."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{error} (from {self._document.where(keys)})") from None
