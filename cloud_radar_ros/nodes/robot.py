"""Follows the robot that carries a sensor, by its odometry topic or by TF."""

from collections import Counter
from typing import Any

import numpy as np
from nav_msgs.msg import Odometry as OdometryMessage
from rclpy.duration import Duration
from rclpy.exceptions import InvalidTopicNameException
from rclpy.qos import qos_profile_sensor_data
from rclpy.time import Time
from rclpy.validate_topic_name import validate_topic_name

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.nodes.base import SiteNode
from cloud_radar_ros.radar.odometry import REACH_S, Odometry, RobotState
from cloud_radar_ros.radar.pose import Pose

_TF_STEP_S = 0.1  # TF has no velocities, so two poses this far apart give them


class Robot:
    """Gives a frame its pose, or says why it cannot."""

    def __init__(self, node: SiteNode, mounting: Pose, origin: str) -> None:
        self.counters: Counter[str] = Counter()
        self.warnings: list[str] = []
        self._node, self._odometry, self._origin = node, Odometry(mounting), origin

    def open(self) -> None:
        raise NotImplementedError

    def close(self) -> None:
        raise NotImplementedError

    def pose_at(self, time_s: float) -> Pose | None:
        """`time_s` is by this host's clock, as the robot's stamps are."""
        self.warnings = []
        if pose := self._odometry.pose_at(time_s):
            return pose
        self.counters["frames_without_pose"] += 1
        if (latest_s := self._odometry.latest_s) is None:
            problem = "has given no usable pose; check the name, and that the robot publishes it"
        elif latest_s < time_s:
            problem = f"is stale by over {REACH_S} s; check that it still comes, at 10 Hz or more, on this host's clock"
        else:
            problem = "has a gap, or stamps ahead of this host's clock; check its rate and the robot's clock"
        self.warnings = [f"frames are dropped, because {self._origin} {problem}"]
        return None

    def _add(self, state: RobotState) -> None:
        if state.is_sound:
            self._odometry.add(state)
        else:
            self.counters["rejected_odometry"] += 1


class OdometryRobot(Robot):
    def __init__(self, node: SiteNode, mounting: Pose, topic: str) -> None:
        super().__init__(node, mounting, f"the odometry on {topic}")
        try:
            validate_topic_name(topic)
        except InvalidTopicNameException:
            raise InputError(f"odometry_topic {topic!r} is no ROS name; allowed: one such as /robot/odom") from None
        self._topic = topic

    def open(self) -> None:
        # Best effort matches publishers of either reliability.
        receive = self._node.spinner.guarded(self._receive)
        self._input = self._node.create_subscription(OdometryMessage, self._topic, receive, qos_profile_sensor_data)

    def close(self) -> None:
        self._node.destroy_subscription(self._input)

    def _receive(self, message: Any) -> None:
        pose, twist = message.pose.pose, message.twist.twist
        place = _xyz(pose.position), _xyzw(pose.orientation)
        self._add(RobotState(_seconds(message.header.stamp), *place, _xyz(twist.linear), _xyz(twist.angular)))


class TfRobot(Robot):
    def __init__(self, node: SiteNode, mounting: Pose, frame: str) -> None:
        super().__init__(node, mounting, f"TF from {node.frame_id} to {frame}")
        try:
            import tf2_ros
        except ImportError:
            raise InputError("tf_frame needs the ROS package tf2_ros; install it, or give odometry_topic") from None
        self._tf2, self._frame = tf2_ros, frame

    def open(self) -> None:
        self._buffer = self._tf2.Buffer()
        self._listener = self._tf2.TransformListener(self._buffer, self._node)

    def close(self) -> None:
        self._listener.unregister()

    def pose_at(self, time_s: float) -> Pose | None:
        try:
            self._add(self._state_near(time_s))
        except self._tf2.TransformException:
            self.counters["failed_tf_lookups"] += 1
        return super().pose_at(time_s)

    def _state_near(self, time_s: float) -> RobotState:
        latest = self._buffer.lookup_transform(self._node.frame_id, self._frame, Time())
        # A chain of static transforms has the stamp 0, and holds at all times.
        end_s = min(_seconds(latest.header.stamp) or np.inf, time_s + _TF_STEP_S / 2)
        end = Time(seconds=max(end_s - 1e-6, _TF_STEP_S))  # rounding must not pass the latest stamp
        earlier, later = self._place(end - Duration(seconds=_TF_STEP_S)), self._place(end)
        return RobotState.between(earlier, later, end_s, _TF_STEP_S)

    def _place(self, time: Any) -> Floats:
        transform = self._buffer.lookup_transform(self._node.frame_id, self._frame, time).transform
        return np.concatenate([_xyz(transform.translation), _xyzw(transform.rotation)])


def _seconds(stamp: Any) -> float:
    return stamp.sec + stamp.nanosec / 1e9


def _xyz(vector: Any) -> Floats:
    return np.array([vector.x, vector.y, vector.z])


def _xyzw(quaternion: Any) -> Floats:
    return np.append(_xyz(quaternion), quaternion.w)
