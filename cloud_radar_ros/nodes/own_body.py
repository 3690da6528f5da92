"""The radars track a robot like any other body, so its collision monitor needs obstacles without it."""

from cloud_radar_ros.nodes.base import SiteNode
from cloud_radar_ros.nodes.drawing import Drawing
from cloud_radar_ros.nodes.obstacles import without_robot
from cloud_radar_ros.nodes.robot import OdometryRobot, TfRobot
from cloud_radar_ros.nodes.shapes import Fields
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.site.ros_settings import RobotEntry
from cloud_radar_ros.wire.messages import Targets


class OwnBody:
    """While the robot's pose is not known, nothing is left out. It then stops for itself, which is the safe mistake.

    Attributes:
        warning: why nothing was left out of the last cloud, if that is so.
    """

    def __init__(self, node: SiteNode, entry: RobotEntry) -> None:
        self.warning = ""
        self._node, self._entry, self._is_open = node, entry, False
        self._origin = entry.odometry_topic or entry.tf_frame or ""
        kind = OdometryRobot if entry.odometry_topic else TfRobot
        self._robot = kind(node, Pose.from_angles((0, 0, 0)), self._origin)

    def follow(self) -> None:
        """Listens to the robot, until the node stops."""
        if not self._is_open:
            self._robot.open()
            self._is_open = True
            self._node.while_active.callback(self._close)

    def obstacles(self, drawing: Drawing, targets: Targets) -> Fields:
        self.follow()
        if pose := self._robot.pose_at(targets.stamp_s):
            self.warning = ""
            return drawing.obstacles(
                targets.stamp_s, without_robot(targets.targets, pose.position, self._entry.radius_m)
            )
        self.warning = (
            f"obstacles/{self._entry.name} holds the robot itself, because {self._origin} gives no pose for the frame; "
            "check the name, that it comes at 10 Hz or more, and the robot's clock"
        )
        self._node.get_logger().warning(self.warning, throttle_duration_sec=10.0, skip_first=True)
        return drawing.obstacles(targets.stamp_s, targets.targets)

    def _close(self) -> None:
        self._is_open = False
        self._robot.close()
