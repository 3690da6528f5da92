"""What a source needs to know of its sensor in order to open."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from cloud_radar_ros.arrays import Complexes
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.simulation.scene import Scene
from cloud_radar_ros.sources.clouds.recorded import RecordedClouds
from cloud_radar_ros.ti.boards import Board
from cloud_radar_ros.ti.calibration import AntennaSettings, channel_gains
from cloud_radar_ros.ti.profiles.profile import Profile


@dataclass(frozen=True)
class SensorSetup:
    """One sensor of a site.

    Attributes:
        index: its place in the site file.
        locate: finds a file that the site file names.
        warn: takes what the user should hear once.
        removes_static: it drops points that have no speed.
        slot_s, deadline_s: the network's.
        clouds: its recording, if that has stamps, and `zero_s` the run's time 0 on their clock.
        body_height_m: at which the tracker first seeks a person.
    """

    index: int
    radar: Radar
    given_profile: Profile | None
    given_board: Board | None
    antennas: AntennaSettings | None
    scene: Scene | None
    locate: Callable[[str], Path]
    warn: Callable[[Iterable[str]], None]
    removes_static: bool
    slot_s: float
    deadline_s: float
    clouds: RecordedClouds | None
    zero_s: float
    body_height_m: float = 0.0

    @property
    def profile(self) -> Profile:
        assert self.given_profile, "a site checks that as it loads"
        return self.given_profile

    @property
    def board(self) -> Board:
        assert self.given_board, "a site checks that as it loads"
        return self.given_board

    @property
    def gains(self) -> Complexes:
        return channel_gains(self.board, self.profile, self.antennas)
