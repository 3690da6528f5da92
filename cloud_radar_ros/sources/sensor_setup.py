"""What a source needs to know of its sensor in order to open."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from cloud_radar_ros.arrays import Complexes
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.simulation.scene import Scene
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
    """

    index: int
    radar: Radar
    profile: Profile
    board: Board
    antennas: AntennaSettings | None
    scene: Scene | None
    locate: Callable[[str], Path]
    warn: Callable[[Iterable[str]], None]
    removes_static: bool = True

    @property
    def gains(self) -> Complexes:
        return channel_gains(self.board, self.profile, self.antennas)
