"""The `ros` section of a site file: how the results appear to other ROS nodes."""

from pydantic import Field

from cloud_radar_ros.settings import Settings


class RosSettings(Settings):
    """The `ros` section."""

    frame_id: str = Field("map", min_length=1)
    """What TF calls the site's coordinates."""
