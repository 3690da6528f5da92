"""Works out what a file is from its contents, and what it holds."""

from cloud_radar_ros.tools.inspection.captures import first_cube
from cloud_radar_ros.tools.inspection.facts import Facts
from cloud_radar_ros.tools.inspection.kinds import inspect_file

__all__ = ["Facts", "first_cube", "inspect_file"]
