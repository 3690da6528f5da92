"""The standard ROS outputs: their contents from an offline run, and their delivery by live nodes."""

from dataclasses import replace

import numpy as np
import pytest

from cloud_radar_ros.runtime.offline import OfflineRun
from cloud_radar_ros.site.load import load_site
from cloud_radar_ros.wire.messages import Batch, Target, Targets

pytest.importorskip("rclpy", reason="needs ROS 2")

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from sensor_msgs.msg import PointCloud2
from visualization_msgs.msg import MarkerArray

from cloud_radar_ros.nodes import shapes, topics
from cloud_radar_ros.nodes.diagnostics import Diagnostics


def test_points_and_markers_lie_on_the_target(small_site):
    run = OfflineRun(load_site(small_site))
    *_, targets = run.targets(12)
    (target,) = (target for target in targets.targets if target.confirmed)
    cloud = shapes.point_cloud(run.center.frames, targets.stamp_s)
    rows = np.frombuffer(cloud.data, "<f4").reshape(cloud.width, 5)
    strongest = rows[np.argsort(-rows[:, 3])[:2]]  # one from each sensor
    assert np.abs(strongest[:, :3] - target.position).max() < 0.1
    assert shapes.point_cloud([], 0.0).width == 0

    covariance = np.eye(6)
    covariance[:2, :2] = [[2.5, 1.5], [1.5, 2.5]]  # σ is 2 along the diagonal, and 1 across it
    tilted = replace(targets, targets=(replace(target, covariance=tuple(covariance.ravel())),))
    poses = {frame.radar.name: frame.pose for frame in run.center.frames}
    markers = {marker.ns: marker for marker in shapes.marker_array(tilted, poses).markers}
    disc = markers["uncertainty"]
    assert (disc.scale.x, disc.scale.y) == pytest.approx(np.sqrt(-2 * np.log(0.05)) * np.array([2, 4]), rel=1e-3)
    assert np.tan(2 * np.arctan2(disc.pose.orientation.z, disc.pose.orientation.w)) == pytest.approx(-1)
    assert len(markers["views"].points) == 4


def test_a_body_is_drawn_at_its_size_and_a_point_is_not():
    point = Target(7, True, (1.0, 2.0, 0.6), (0.0,) * 3, tuple(np.eye(6).ravel()), ())
    cart = replace(point, kind="vehicle", extent=(2.0, 1.0, 1.2), heading=0.5)
    plain, markers = (
        {marker.ns: marker for marker in shapes.marker_array(Targets(1.0, 0, 0.0, 0.0, 0, (each,)), {}).markers}
        for each in (point, cart)
    )
    body = markers["bodies"]
    assert (body.scale.x, body.scale.y, body.scale.z, body.pose.position.z) == (2, 1, 1.2, 0.6)
    assert 2 * np.arctan2(body.pose.orientation.z, body.pose.orientation.w) == pytest.approx(0.5)
    assert (markers["target_ids"].text, plain["target_ids"].text, "bodies" in plain) == ("vehicle 7", "7", False)


@pytest.mark.parametrize(("kept", "level"), [(4, "OK"), (3, "WARN"), (1, "ERROR"), (0, "ERROR")])
def test_a_sensor_is_judged_by_its_share_of_frames(small_site, kept, level):
    layout = load_site(small_site).layout
    diagnostics = Diagnostics(layout)
    for slot in (slot for slot in range(200) if slot % 4 < kept):
        for server in range(2):
            diagnostics.add_batch(Batch(slot, 0.0, 0, server, parts=2), slot * layout.slot_s)
    levels = {status.name: status.level for status in diagnostics.message(199.5 * layout.slot_s, {}, []).status}
    assert levels["cloud_radar: sensor 1"] == getattr(DiagnosticStatus, level)


def test_subscribers_get_displays_stamped_as_the_targets(small_site, start_run, peer):
    start_run(small_site)
    targets = peer.collect(topics.TARGETS)
    peer.until(lambda: targets)
    assert not peer.node.count_publishers("points")
    kinds = {"points": PointCloud2, "markers": MarkerArray, "/diagnostics": DiagnosticArray}
    clouds, markers, health = (peer.collect(topics.Topic(*kind, topics.STATUS.qos)) for kind in kinds.items())
    peer.until(lambda: clouds and markers and health)
    stamps = [clouds[0].header.stamp, markers[0].markers[1].header.stamp]
    peer.until(lambda: all(stamp in [message.header.stamp for message in targets] for stamp in stamps))
    assert "cloud_radar: sensor Süd-2" in [status.name for status in health[0].status]
