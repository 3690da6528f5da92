"""What `doctor` says."""

from typing import Literal, NamedTuple

from cloud_radar_ros.sources.entries import BoardEntry
from cloud_radar_ros.ti.boards import Board
from cloud_radar_ros.ti.profiles.profile import Profile


class Finding(NamedTuple):
    """Unless all is well, the text ends with the cure."""

    verdict: Literal["ok", "warning", "FAILED"]
    subject: str
    text: str


class LiveSensor(NamedTuple):
    name: str
    source: BoardEntry
    profile: Profile
    board: Board
