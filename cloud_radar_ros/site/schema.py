"""The keys of a site file. Sections that belong to one part of the product are declared beside that part."""

from math import dist
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    field_validator,
    model_validator,
)

from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.network.settings import PlanningSettings
from cloud_radar_ros.sensing.settings import SensingSettings
from cloud_radar_ros.settings import Settings
from cloud_radar_ros.simulation.radio import RadioSettings
from cloud_radar_ros.simulation.scene import SceneSettings
from cloud_radar_ros.site.names import ros_name
from cloud_radar_ros.site.ros_settings import RosSettings
from cloud_radar_ros.sources.entries import FileName, PointsBagEntry, SourceEntry
from cloud_radar_ros.ti.boards import find_board
from cloud_radar_ros.ti.calibration import AntennaSettings
from cloud_radar_ros.tracking.settings import Area, TrackingSettings

VERSION = 1
MAY_BE_EMPTY = ("network", "sensing", "tracking", "planning", "ros")
MAY_BE_EMPTY_LISTS = ("walls", "racks", "zones", "cells")
MOST_SENSORS = 500
"""Of one fusion center."""
_SHORTEST_WALL_M = 0.001
_FARTHEST_M = 1e5  # poses and cues travel as float32
_MAX_NAME = 100  # DDS allows 255 characters in a topic's name, and the fronthaul's hold two names


def _usable_name(name: str) -> str:
    shown = name.replace("\u200c", "").replace("\u200d", "")  # joiners belong to Persian words and to emoji
    if not (shown.isprintable() and any(letter.isalnum() for letter in name)):
        raise ValueError(f"{name!r} is no name; it needs a letter or digit, and no control characters")
    if len(ros_name(name)) > _MAX_NAME:
        raise ValueError(f"too long; in ROS it takes {len(ros_name(name))} characters, of at most {_MAX_NAME}")
    return name


def _near_the_origin(value: Any, check: ValidatorFunctionWrapHandler) -> Any:
    try:
        return check(value)
    except ValidationError as error:
        if error.errors()[0]["type"] not in ("less_than_equal", "greater_than_equal"):
            raise
        cure = "for UTM or other map coordinates, subtract a local origin from all of them"
        raise ValueError(f"must lie within {_FARTHEST_M:.0f} m of the origin, not at {value}; {cure}") from None


Name = Annotated[str, AfterValidator(_usable_name)]
Coordinate = Annotated[float, Field(ge=-_FARTHEST_M, le=_FARTHEST_M), WrapValidator(_near_the_origin)]
Position = tuple[Coordinate, Coordinate, Coordinate]
Place = tuple[Coordinate, Coordinate]


class SensorEntry(Settings):
    """One radar."""

    name: Name
    """What the output and the command line call this sensor."""
    position: Position
    """[x, y, z] of its antennas, in metres."""
    yaw_deg: float = Field(0.0, ge=-720, le=720)
    """Of the boresight, anticlockwise from +x."""
    pitch_deg: float = Field(0.0, ge=-90, le=90)
    """Positive looks down."""
    roll_deg: float = Field(0.0, ge=-720, le=720)
    """About the boresight; positive lifts the sensor's left side."""
    odometry_topic: str | None = Field(None, min_length=1)
    """nav_msgs/Odometry of the robot that carries it. Position and angles are then its mounting on the robot."""
    tf_frame: str | None = Field(None, min_length=1)
    """The same from TF: the frame, such as base_link, on which it is mounted."""
    range_bias_m: float | None = Field(None, ge=-10, le=10)
    """What the board's own delays add to every range; by default what the profile's calibration says."""
    field_of_view_deg: float = Field(150.0, gt=0, le=180)
    """The full angle of the cone in which the sensor is expected to see targets."""
    board: Annotated[str, AfterValidator(lambda name: find_board(name).name)] | None = None
    """The TI board, such as awr1843boost. Another driver's points need none."""
    antennas: AntennaSettings | None = None
    """A geometry or calibration of one's own."""
    profile: FileName | None = None
    """A TI .cfg or .mmwave.json file, relative to the site file. Another driver's points need none."""
    source: SourceEntry = Field(discriminator="type")
    """Where frames come from, such as {type: capture, file: adc_data.bin} or {type: simulated}."""
    odometry_file: FileName | None = None
    """A bag or a table with the odometry of the robot that carries it, on the clock of its recorded frames."""

    @property
    def is_on_robot(self) -> bool:
        return bool(self.odometry_topic or self.odometry_file or self.tf_frame)

    @property
    def recorded_odometry(self) -> str | None:
        """The file that holds its robot's poses, unless they come live."""
        own_bag = self.source.file if self.odometry_topic and isinstance(self.source, PointsBagEntry) else None
        return self.odometry_file or own_bag

    @property
    def odometry_key(self) -> str:
        """The key to blame for its robot's poses."""
        return "odometry_file" if self.odometry_file else "tf_frame" if self.tf_frame else "odometry_topic"

    @model_validator(mode="after")
    def _one_robot(self) -> "SensorEntry":
        if self.tf_frame and (self.odometry_topic or self.odometry_file):
            key = "odometry_topic" if self.odometry_topic else "odometry_file"
            raise ValueError(f"{key} and tf_frame both say where the robot is; keep one")
        if self.odometry_file and self.source.is_live:
            raise ValueError("odometry_file is for recorded frames; for live ones, give odometry_topic alone")
        return self


class ServerEntry(Settings):
    """One edge server. A bare name stands for `{name: ...}`."""

    name: Name
    """What the output and the command line call this server."""
    position: Position | None = None
    """[x, y, z] in metres; only the simulated radio needs it."""

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return {"name": value} if isinstance(value, str) else value


class NetworkSettings(Settings):
    """The `network` section."""

    edge_servers: tuple[ServerEntry, ...] = Field((ServerEntry(name="edge"),), min_length=1, max_length=64)
    """Names, or {name: ..., position: [x, y, z]}."""
    fronthaul_bps: float | None = Field(None, gt=0)
    """Bits per second that all links from sensors to edge servers share; ample by default."""
    backhaul_bps: float | None = Field(None, gt=0)
    """Bits per second that all links from edge servers to the fusion center share; ample by default."""
    blocks: int | None = Field(None, ge=1, le=4096)
    """Equal parts of each hop's band, which the plan hands out."""
    radio: RadioSettings | None = None
    """A simulated radio with fading, in place of fixed rates."""
    fusion_center_position: Position = (0.0, 0.0, 0.0)
    """[x, y, z] in metres; only the simulated radio uses it."""
    overhead_bytes: int = Field(180, ge=0, le=65_535)  # Ethernet, IP, UDP and Fast DDS add 174
    """What the transport adds to each message."""
    deadline_s: float | None = Field(None, ge=0, le=60)
    """How long the fusion center waits for a slot's batches after they are due; by default 0.04, or 0.1 with boards."""
    downlink_bps: float | None = Field(None, gt=0)
    """Bits per second that cues and plans may take of each hop, on their way to the sensors; no limit by default."""


class WallEntry(Settings):
    """A straight wall, from the floor to the ceiling."""

    ends: tuple[Place, Place]
    """[[x, y], [x, y]] in metres."""

    @field_validator("ends")
    @classmethod
    def _apart(cls, ends: tuple[Place, Place]) -> tuple[Place, Place]:
        if dist(*ends) < _SHORTEST_WALL_M:
            raise ValueError("the wall has no length, for both ends are at [{:g}, {:g}]".format(*ends[0]))
        return ends


class RackEntry(Area):
    """A box that stands on the floor and hides people, such as a rack or a machine."""

    x: tuple[Coordinate, Coordinate]
    """Lowest and highest x."""
    y: tuple[Coordinate, Coordinate]
    """Lowest and highest y."""
    height_m: float = Field(gt=0, le=100)
    """Of its top, above the floor."""
    loss_db: float = Field(40.0, ge=0, le=200)
    """For each passage right through it. By default nobody is seen through it."""


class ZoneEntry(Settings):
    """A named part of the floor."""

    name: Name
    """What the output calls this zone."""
    polygon: tuple[Place, ...] = Field(max_length=10_000, json_schema_extra={"minItems": 3})
    """Its corners in their order round the edge, each [x, y] in metres."""
    ignore: bool = False
    """No target is reported inside."""

    @field_validator("polygon")
    @classmethod
    def _has_corners(cls, polygon: tuple[Place, ...]) -> tuple[Place, ...]:
        if len(set(polygon)) < 3:
            raise ValueError(f"needs at least 3 different corners, not {len(set(polygon))}")
        return polygon


class CellEntry(Settings):
    """A part of a large site, with a fusion center of its own."""

    name: Name
    """What the output and the command line call this cell."""
    sensors: tuple[Name, ...] = Field(min_length=1, max_length=MOST_SENSORS)
    """The names of its sensors."""
    area: Area
    """Where it reports targets. Let it overlap its neighbours' by some metres."""
    network: NetworkSettings | None = None
    """Its edge servers and links; by default, what the site's `network` says."""


class SiteFile(Settings):
    """A whole site file."""

    version: int = VERSION
    """Of the file's format."""
    slot_s: float = Field(Layout.slot_s, ge=0.001, le=60)
    """Budgets, plans and fused frames count in slots of this many seconds."""
    sensors: tuple[SensorEntry, ...] = Field(min_length=1, max_length=4 * MOST_SENSORS)
    """The radars, each with name, position and source, and for TI's own data with board and profile."""
    area: Area | None = None
    """No target is reported outside it."""
    network: NetworkSettings = NetworkSettings()
    sensing: SensingSettings = SensingSettings()
    tracking: TrackingSettings = TrackingSettings()
    planning: PlanningSettings = PlanningSettings()
    scene: SceneSettings | None = None
    """What simulated sensors see."""
    walls: tuple[WallEntry, ...] = Field((), max_length=10_000)
    """Each such as {ends: [[0, 6], [8, 6]]}."""
    racks: tuple[RackEntry, ...] = Field((), max_length=10_000)
    """Each such as {x: [2, 8], y: [3, 4], height_m: 2.2}. They are drawn, and `coverage` counts their shadows."""
    map: FileName | None = None
    """The YAML file of a ROS map_server map, relative to the site file."""
    zones: tuple[ZoneEntry, ...] = Field((), max_length=1000)
    """Named parts of the floor, each with name and polygon."""
    cells: tuple[CellEntry, ...] = Field((), max_length=256)
    """Divides the site among several fusion centers. Each has name, sensors and area."""
    self_calibration: bool = True
    """Correct poses and range biases while running, where people who walk by show them to be clearly wrong."""
    environment: FileName | None = None
    """A file, such as learned.json, in which the fusion center keeps what it learns; relative to the site file."""
    ros: RosSettings = RosSettings()

    @field_validator("environment", mode="before")
    @classmethod
    def _no_switch(cls, value: object) -> object:
        if str(value).lower() in ("true", "false", "yes", "no", "on", "off"):
            raise ValueError("the fusion center always learns; name a file to keep that in, such as learned.json")
        return value

    @field_validator(*MAY_BE_EMPTY, mode="before")
    @classmethod
    def _empty_section(cls, value: Any) -> Any:
        """A section whose keys are all commented out has its defaults."""
        return {} if value is None else value

    @field_validator(*MAY_BE_EMPTY_LISTS, mode="before")
    @classmethod
    def _empty_list(cls, value: Any) -> Any:
        return () if value is None else value
