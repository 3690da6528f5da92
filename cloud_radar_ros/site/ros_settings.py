"""The `ros` section of a site file: how the results appear to other ROS nodes."""

import re

from pydantic import Field, field_validator, model_validator

from cloud_radar_ros.settings import Settings

NAMESPACE = "/cloud_radar"
_TOKEN = "[A-Za-z](?:_?[A-Za-z0-9])*"  # what ROS allows between two slashes, less the names that it hides
_LONGEST_NAMESPACE = 30  # DDS allows 255 characters in a topic's name, and the fronthaul's hold two names of 100


def full_namespace(text: str) -> str:
    """With one slash, in front. Raises ValueError for what is no namespace."""
    name = text.strip("/")
    if not (re.fullmatch(f"{_TOKEN}(/{_TOKEN})*", name) and len(name) <= _LONGEST_NAMESPACE):
        allowed = f"one such as /hall_2 or /plant/radar, of at most {_LONGEST_NAMESPACE} characters"
        raise ValueError(f"{text!r} is no ROS namespace; allowed: {allowed}")
    return f"/{name}"


class RobotEntry(Settings):
    """A robot that the radars see, and that must not take itself for an obstacle."""

    name: str
    """The obstacles without this robot are on the topic obstacles/NAME."""
    odometry_topic: str | None = Field(None, min_length=1)
    """Its nav_msgs/Odometry, in the site's coordinates."""
    tf_frame: str | None = Field(None, min_length=1)
    """The same from TF: a frame at its middle, such as base_link."""
    radius_m: float = Field(0.4, gt=0, le=10)
    """A body whose middle is this near to the robot's is taken to be the robot."""

    @field_validator("name")
    @classmethod
    def _is_token(cls, name: str) -> str:
        if not (re.fullmatch(_TOKEN, name) and len(name) <= 100):
            raise ValueError(f"{name!r} cannot be part of a topic; allowed: a name such as amr_1")
        return name

    @model_validator(mode="after")
    def _has_one_pose(self) -> "RobotEntry":
        if bool(self.odometry_topic) == bool(self.tf_frame):
            raise ValueError("say where the robot is with one of odometry_topic and tf_frame")
        return self


class RosSettings(Settings):
    """The `ros` section."""

    frame_id: str = Field("map", min_length=1)
    """What TF calls the site's coordinates."""
    namespace: str = NAMESPACE
    """Of the site's nodes and topics. Sites with different ones can share a ROS domain."""
    obstacle_height_m: float = Field(0.3, ge=-1000, le=1000)
    """The z of every point on the topic obstacles. Nav2 passes 0.05 to 0.5 m above the robot's base by default."""
    obstacle_spacing_m: float = Field(0.05, ge=0.01, le=0.2)
    """The most that lies between two points of an outline. Keep it within a costmap's resolution."""
    obstacle_sweep_s: float = Field(0.0, ge=0, le=5)
    """Obstacles also cover where each body will be within this time, if it keeps its velocity."""
    robots: tuple[RobotEntry, ...] = ()
    """Each gets a cloud of obstacles that leaves out its own body."""

    @field_validator("frame_id")
    @classmethod
    def _is_frame(cls, frame_id: str) -> str:
        name = frame_id.lstrip("/")  # as ROS 1 wrote it; tf2 refuses that
        if not (name and name.isprintable() and " " not in name):
            raise ValueError(f"{frame_id!r} is no name of a frame; allowed: one such as map or hall/map")
        return name

    @field_validator("namespace")
    @classmethod
    def _is_namespace(cls, namespace: str) -> str:
        return full_namespace(namespace)

    @field_validator("robots")
    @classmethod
    def _names_differ(cls, robots: tuple[RobotEntry, ...]) -> tuple[RobotEntry, ...]:
        names = [robot.name for robot in robots]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"two are called {twice[0]!r}; names must differ")
        return robots
