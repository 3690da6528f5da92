"""Poses from TF, with a stand-in for tf2_ros, which has no wheel."""

import sys
from types import SimpleNamespace

import pytest

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.radar.pose import Pose

pytest.importorskip("rclpy", reason="needs ROS 2")

from geometry_msgs.msg import TransformStamped
from rclpy.time import Time

from cloud_radar_ros.nodes.robot import OdometryRobot, TfRobot

NODE = SimpleNamespace(frame_id="map")
MOUNTING = Pose.from_angles((0.5, 0, 1))
LATEST_S = 1.8e9


def lookup_transform(target, source, time):
    """The base passes the origin at `LATEST_S`, at 2 m/s along x."""
    time = time if time.nanoseconds else Time(seconds=LATEST_S)
    if (target, source) != ("map", "base_link") or time > Time(seconds=LATEST_S):
        raise LookupError
    found = TransformStamped()
    found.header.stamp, found.transform.translation.x = time.to_msg(), 2 * (time.nanoseconds / 1e9 - LATEST_S)
    return found


def test_tf_gives_pose_and_velocity_until_it_is_stale(monkeypatch):
    buffer = SimpleNamespace(lookup_transform=lookup_transform)
    tf2 = SimpleNamespace(Buffer=lambda: buffer, TransformListener=lambda *_: None, TransformException=LookupError)
    monkeypatch.setitem(sys.modules, "tf2_ros", tf2)
    robot, lost = TfRobot(NODE, MOUNTING, "base_link"), TfRobot(NODE, MOUNTING, "base")
    robot.open()
    lost.open()
    for since_s in (-0.3, 0.1):
        pose = robot.pose_at(LATEST_S + since_s)
        assert [*pose.position, *pose.velocity] == pytest.approx([0.5 + 2 * since_s, 0, 1, 2, 0, 0], abs=1e-3)
    assert robot.pose_at(LATEST_S + 0.2) is None
    assert "stale" in robot.warnings[0]
    assert lost.pose_at(LATEST_S) is None
    assert "TF from map to base has given no" in lost.warnings[0]


def test_what_cannot_work_is_refused_with_advice(monkeypatch):
    monkeypatch.setitem(sys.modules, "tf2_ros", None)
    with pytest.raises(InputError, match="give odometry_topic"):
        TfRobot(NODE, MOUNTING, "base_link")
    with pytest.raises(InputError, match="no ROS name"):
        OdometryRobot(None, MOUNTING, "my odom")
