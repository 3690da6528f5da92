"""The kinds of `source` in a site file. Each says what it gives, and opens itself. Nothing else lists them."""

import re
from abc import abstractmethod
from pathlib import Path
from typing import Annotated, ClassVar, Literal, get_args

from pydantic import AfterValidator, Field, field_validator

from cloud_radar_ros.arrays import Complexes
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.radar.model import LiveSource, Playback
from cloud_radar_ros.sensing.points import ALL_STATIC, ALL_STATIC_CLOUD
from cloud_radar_ros.settings import Settings
from cloud_radar_ros.simulation.echoes import SimulatedSource
from cloud_radar_ros.sources.clouds.live import CloudTopic
from cloud_radar_ros.sources.clouds.points import BodyPlane, Converter
from cloud_radar_ros.sources.clouds.recorded import CloudPlayback, RecordedClouds
from cloud_radar_ros.sources.clouds.rhythm import Rhythm
from cloud_radar_ros.sources.clouds.settings import CloudSettings
from cloud_radar_ros.sources.clouds.table import read_table_clouds
from cloud_radar_ros.sources.sensor_setup import SensorSetup
from cloud_radar_ros.ti.boards import Board
from cloud_radar_ros.ti.dca1000.capture import Capture, CaptureSettings
from cloud_radar_ros.ti.live.settings import BoardSettings, CardSourceSettings, UartSourceSettings
from cloud_radar_ros.ti.profiles.profile import Profile
from cloud_radar_ros.ti.uart.output import removes_clutter
from cloud_radar_ros.ti.uart.recording import UartRecording


def _usable_path(path: str) -> str:
    if not path.strip() or any(letter < " " for letter in path):
        raise ValueError(f"{path!r} is no file name; write it without double quotes if it has backslashes")
    return path


FileName = Annotated[str, AfterValidator(_usable_path)]


class _Entry(Settings):
    is_live: ClassVar[bool] = False  # frames come in their own time, and cannot be had at will
    is_finite: ClassVar[bool] = False  # it ends by itself
    gives_points: ClassVar[bool] = False  # and no cubes
    is_simulated: ClassVar[bool] = False  # it sees the site's scene, which is therefore the truth
    blamed_keys: ClassVar[tuple[str, ...]] = ("source", "file")  # of the sensor, where opening fails

    @property
    def earliest_s(self) -> float:
        """Since the start of the run: no frame begins sooner. A recording's stamps may put its first one later."""
        return getattr(self, "start_s", None) or 0.0

    @abstractmethod
    def open(self, sensor: SensorSetup) -> Playback | LiveSource:
        """A board is not touched until it is started."""


class _Played(_Entry):
    start_s: float = Field(0.0, ge=0, le=1e6)
    """When its first frame begins, counted from the start of the run."""


class CaptureEntry(CaptureSettings, _Played):
    """Raw samples that a DCA1000 has recorded."""

    is_finite = True

    type: Literal["capture"]

    @field_validator("file", mode="before")
    @classmethod
    def _named(cls, value: object) -> object:
        return _usable_path(value) if isinstance(value, str) else value

    def open(self, sensor: SensorSetup) -> Playback:
        path = sensor.locate(str(self.file))
        capture = Capture(path, sensor.profile, self.start_s, board=sensor.board, gains=sensor.gains, settings=self)
        sensor.warn(capture.warnings)
        return capture


class UartFileEntry(_Played):
    """Points that were recorded from a board's data port."""

    is_finite = gives_points = True

    type: Literal["uart_file"]
    file: FileName
    """The recording, or a folder of numbered ones, relative to the site file."""

    def open(self, sensor: SensorSetup) -> Playback:
        recording = UartRecording(sensor.locate(self.file), sensor.profile, sensor.board, self.start_s)
        sensor.warn(recording.warnings)
        if recording.is_static and sensor.removes_static:
            sensor.warn([f"{recording.path}: {ALL_STATIC}"])
        return recording


class BagEntry(_Played):
    """Raw cubes that `run --record BAG --raw` has recorded. `start_s` delays them."""

    is_finite = True

    type: Literal["bag"]
    file: FileName
    """One sensor's bag, BAG/raw/SENSOR, relative to the site file."""

    def open(self, sensor: SensorSetup) -> Playback:
        from cloud_radar_ros.bags.raw import RawBag  # only bags pay for their libraries

        radar = sensor.radar
        bag = RawBag(sensor.locate(self.file), radar.cube_shape, radar.waveform.frame_period_s, self.start_s)
        sensor.warn(bag.warnings)
        return bag


class SimulatedEntry(_Played):
    """Echoes of the site's `scene`."""

    is_simulated = True
    blamed_keys = ("source",)

    type: Literal["simulated"]

    def open(self, sensor: SensorSetup) -> Playback:
        assert sensor.scene, "a site checks that as it loads"
        return SimulatedSource(sensor.scene, sensor.radar, sensor.index, self.start_s)


class BoardEntry(BoardSettings, _Entry):
    """A TI board on this site's own drivers, which `doctor` checks and `emulate` stands in for."""

    is_live = True
    blamed_keys = ("profile",)

    @property
    def card(self) -> CardSourceSettings | None:
        """Its capture card, if it has one."""
        return None

    @property
    def points_port(self) -> str | None:
        """The serial port on which its points come, if they do."""
        return None

    def open(self, sensor: SensorSetup) -> LiveSource:
        if self.cli_port and (exceeded := sensor.board.exceeded_limits(sensor.profile)):
            raise InputError(exceeded[0])
        return self.driver(sensor.profile, sensor.board, sensor.gains if self.card else None)

    @abstractmethod
    def driver(self, profile: Profile, board: Board, gains: Complexes | None = None) -> LiveSource:
        """Whatever the board's limits."""


class CardEntry(CardSourceSettings, BoardEntry):
    """A live board with a DCA1000."""

    type: Literal["dca1000"]

    @property
    def card(self) -> CardSourceSettings:
        return self

    def driver(self, profile: Profile, board: Board, gains: Complexes | None = None) -> LiveSource:
        from cloud_radar_ros.ti.live.card_source import CardSource  # only boards pay for pyserial

        return CardSource(self, profile, board, gains)


class UartEntry(UartSourceSettings, BoardEntry):
    """A live board without a card. Without `cli_port` it is only listened to."""

    gives_points = True

    type: Literal["uart"]

    @property
    def points_port(self) -> str:
        return self.data_port

    def driver(self, profile: Profile, board: Board, gains: Complexes | None = None) -> LiveSource:
        from cloud_radar_ros.ti.live.uart_source import UartSource

        return UartSource(self, profile, board)


class CloudEntry(CloudSettings, _Entry):
    """Another driver's points, for which a sensor needs neither board nor profile."""

    gives_points = True
    blamed_keys = ("source",)

    def _converter(self, sensor: SensorSetup) -> Converter:
        by_profile = sensor.given_profile is not None and removes_clutter(sensor.given_profile)
        static_removed = by_profile if self.static_removed is None else self.static_removed
        pose = sensor.radar.pose
        plane = BodyPlane(pose.rotation[2], sensor.body_height_m - float(pose.position[2]))
        return Converter(self, sensor.radar.waveform.max_range_m, static_removed, plane)

    def _rhythm(self, sensor: SensorSetup) -> Rhythm:
        return Rhythm(sensor.radar.waveform.frame_period_s if sensor.radar.is_paced else None, sensor.slot_s)


class TopicEntry(CloudEntry):
    """Another driver's sensor_msgs/PointCloud2, live."""

    is_live = True

    type: Literal["topic"]
    topic: str = Field(max_length=240)
    """Such as /ti_mmwave/radar_scan_pcl."""

    @field_validator("topic")
    @classmethod
    def _absolute(cls, topic: str) -> str:
        """The driver is not in our nodes' namespace, so its name counts from the root with or without the slash."""
        absolute = "/" + topic.removeprefix("/")
        if not re.fullmatch(r"(/[A-Za-z_][A-Za-z0-9_]*)+", absolute):
            raise ValueError(f"{topic!r} is no ROS name; allowed: one such as /radar/points")
        return absolute

    def open(self, sensor: SensorSetup) -> LiveSource:
        return CloudTopic(self.topic, self, self._converter(sensor), self._rhythm(sensor), sensor.deadline_s)


class StampedEntry(CloudEntry):
    """A recording with a stamp for each frame."""

    is_finite = True
    leaves_out_empty_frames: ClassVar[bool] = False  # so that in a gap its sensor is alive, and sees nothing

    file: FileName
    """Relative to the site file."""
    start_s: float | None = Field(None, ge=0, le=1e6)
    """When its first frame comes, counted from the start of the run. By default, recordings keep their common clock."""

    @abstractmethod
    def read(self, path: Path) -> RecordedClouds:
        """The whole recording."""

    def open(self, sensor: SensorSetup) -> Playback:
        assert sensor.clouds, "the site has read them"
        clouds, converter, rhythm = sensor.clouds, self._converter(sensor), self._rhythm(sensor)
        if self.leaves_out_empty_frames:
            clouds = clouds.with_empty_frames(rhythm.period_s)
        playback = CloudPlayback(clouds, converter, sensor.zero_s)
        problems = [*converter.warnings, rhythm.complaint(clouds.period_s)]
        if converter.is_static and sensor.removes_static:
            problems.append(ALL_STATIC_CLOUD)
        sensor.warn([*clouds.warnings, *(f"{clouds.origin}: {problem}" for problem in problems if problem)])
        return playback


class PointsBagEntry(StampedEntry):
    """Another driver's sensor_msgs/PointCloud2 in a bag of ROS 1 or ROS 2."""

    type: Literal["points_bag"]
    topic: str | None = Field(None, min_length=1)
    """May be left out if the bag has one topic of clouds."""

    def read(self, path: Path) -> RecordedClouds:
        from cloud_radar_ros.sources.clouds.bag import read_bag_clouds  # only bags pay for their libraries
        from cloud_radar_ros.sources.foreign_bag import ForeignBag

        return read_bag_clouds(ForeignBag(path), self.topic, self)


class PointsTableEntry(StampedEntry):
    """A table with time_s, x and y, and perhaps z, velocity and snr_db."""

    leaves_out_empty_frames = True

    type: Literal["points_csv"]

    def read(self, path: Path) -> RecordedClouds:
        return read_table_clouds(path, self)


_CloudEntries = TopicEntry | PointsBagEntry | PointsTableEntry
SourceEntry = CaptureEntry | UartFileEntry | BagEntry | SimulatedEntry | CardEntry | UartEntry | _CloudEntries

_KINDS = {get_args(entry.model_fields["type"].annotation)[0]: entry for entry in get_args(SourceEntry)}
PLAYED_TYPES = tuple(name for name, entry in _KINDS.items() if not entry.is_live)
BOARD_TYPES = tuple(name for name, entry in _KINDS.items() if issubclass(entry, BoardEntry))
CLOUD_TYPES = tuple(name for name, entry in _KINDS.items() if issubclass(entry, CloudEntry))
