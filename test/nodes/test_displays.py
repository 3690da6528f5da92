"""The standard ROS outputs: their contents. `test_graph.py` has their delivery by live nodes."""

import json
import os
import sys
from dataclasses import replace
from pathlib import Path
from uuid import UUID

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from cloud_radar_ros.bags.standard import StandardCodec
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.runtime.offline import OfflineRun
from cloud_radar_ros.site.load import load_site
from cloud_radar_ros.wire.messages import Batch, Target, Zones, ZoneState

pytest.importorskip("rclpy", reason="needs ROS 2")

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import PointCloud2
from visualization_msgs.msg import Marker, MarkerArray

from cloud_radar_ros.nodes import objects, shapes
from cloud_radar_ros.nodes.diagnostics import Diagnostics
from cloud_radar_ros.nodes.drawing import Drawing
from cloud_radar_ros.nodes.markers import MARKERS, marker_array
from cloud_radar_ros.nodes.standard import message_class, to_message

STAMPED = shapes.header(1.0, "map")
POINT = Target(7, True, (1.0, 2.0, 0.6), (0.0,) * 3, tuple(np.eye(6).ravel()), ())
CART = replace(POINT, kind="vehicle", extent=(2.0, 1.0, 1.2), heading=0.5, velocity=(1.0, 0.5, 0.0))
_DRIVING = """
  sensors: {"1": {path: {type: line, position: [-4, 0, 0], velocity: [0.5, 0, 0]}}}
"""


def markers_of(target, poses):
    return {marker.ns: marker for marker in to_message(MarkerArray, marker_array(STAMPED, [target], poses)).markers}


def test_points_and_markers_lie_on_the_target(small_site):
    run = OfflineRun(load_site(small_site))
    *_, targets = run.targets(12)
    (target,) = (target for target in targets.targets if target.confirmed)
    cloud = to_message(PointCloud2, shapes.candidate_cloud(STAMPED, run.center.frames))
    rows = np.frombuffer(cloud.data, "<f4").reshape(cloud.width, 5)
    strongest = rows[np.argsort(-rows[:, 3])[:2]]  # one from each sensor
    assert np.abs(strongest[:, :3] - target.position).max() < 0.1
    assert shapes.candidate_cloud(STAMPED, [])["width"] == 0

    covariance = np.eye(6)
    covariance[:2, :2] = [[2.5, 1.5], [1.5, 2.5]]  # σ is 2 along the diagonal, and 1 across it
    poses = {frame.radar.name: frame.pose for frame in run.center.frames}
    markers = markers_of(replace(target, covariance=tuple(covariance.ravel())), poses)
    disc = markers["uncertainty"]
    assert (disc.scale.x, disc.scale.y) == pytest.approx(np.sqrt(-2 * np.log(0.05)) * np.array([2, 4]), rel=1e-3)
    assert np.tan(2 * np.arctan2(disc.pose.orientation.z, disc.pose.orientation.w)) == pytest.approx(-1)
    assert len(markers["views"].points) == 4


def test_a_body_is_drawn_at_its_size_and_a_point_is_not():
    plain, markers = markers_of(POINT, {}), markers_of(CART, {})
    body = markers["bodies"]
    kinds = [markers[group].type for group in ("bodies", "targets", "target_ids", "velocities", "uncertainty")]
    assert kinds == [Marker.CUBE, Marker.SPHERE, Marker.TEXT_VIEW_FACING, Marker.ARROW, Marker.CYLINDER]
    assert markers[""].action == Marker.DELETEALL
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
    message = to_message(DiagnosticArray, diagnostics.fields(STAMPED, 199.5 * layout.slot_s, {}, []))
    levels = {status.name: status.level for status in message.status}
    assert levels["cloud_radar: sensor 1"] == getattr(DiagnosticStatus, level)


def test_zones_are_coloured_by_their_state_and_named(small_site):
    bent = "[[0, 0], [3, 0], [3, 0.5], [0.5, 0.5], [0.5, 3], [0, 3]]"  # its corners' mean lies outside it
    zones = "".join(
        f"  - {{name: {name}, polygon: {bent}, ignore: {name == 'belt'}}}\n" for name in ("a", "b", "c", "belt")
    )
    small_site.write_text(f"zones:\n{zones}{small_site.read_text('utf-8')}", "utf-8")
    states = Zones(1.0, 0, (ZoneState("a", "occupied", 2, 1), ZoneState("b", "clear")))
    markers = to_message(MarkerArray, Drawing.of(load_site(small_site)).markers(1.0, (), states)).markers
    edges, names = ([marker for marker in markers if marker.ns == group] for group in ("zones", "zone_names"))
    assert [name.text for name in names] == [
        "a\noccupied\n2 people\n1 vehicle",
        "b\nclear",
        "c\nunknown",
        "belt\nignored",
    ]
    assert len({(edge.color.r, edge.color.g, edge.color.b) for edge in edges}) == 4
    assert (edges[0].type, len(edges[0].points), edges[0].points[0]) == (Marker.LINE_STRIP, 7, edges[0].points[-1])
    assert min(names[0].pose.position.x, names[0].pose.position.y) < 0.5


def test_a_transform_turns_as_scipy_says():
    half_turns = Rotation.from_rotvec(np.pi * np.eye(3))
    for rotation in Rotation.concatenate([Rotation.random(50, np.random.default_rng(0)), half_turns]):
        found = shapes.transform(STAMPED, "child", Pose(np.zeros(3), rotation.as_matrix()))["transform"]["rotation"]
        assert abs(rotation.as_quat() @ [found[axis] for axis in "xyzw"]) == pytest.approx(1, abs=1e-12)


def test_a_sensor_that_moves_leaves_the_static_transforms(small_site):
    small_site.write_text(small_site.read_text("utf-8") + _DRIVING, "utf-8")
    run = OfflineRun(site := load_site(small_site))
    *_, targets = run.targets(5)
    drawing = Drawing.of(site, "/hall").following(run.center.frames)
    (fixed,), (moving,) = drawing.static_transforms(0)["transforms"], drawing.moving_transforms(0)["transforms"]
    assert (fixed["child_frame_id"], moving["child_frame_id"]) == ("hall/radar_Sud_2", "hall/radar_n1")
    assert moving["transform"]["translation"]["x"] == pytest.approx(-4 + 0.5 * targets.time_s, abs=0.01)


def test_recorded_shapes_are_the_published_ones(small_site):
    """ROS's own generated code reads what rosbags has written."""
    drawing, found = Drawing.of(load_site(small_site)), [CART, replace(CART, id=8, kind="person")]
    drawn = {MARKERS: drawing.markers(1.5, found, None), shapes.POINT_CLOUD: drawing.obstacles(1.5, found)}
    drawn["geometry_msgs/msg/TransformStamped"] = drawing.static_transforms(1.5)["transforms"][1]
    codec, prefixes = StandardCodec(drawn), [sys.prefix, *os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)]
    for name, fields in drawn.items():
        kind = message_class(name)
        published = deserialize_message(serialize_message(to_message(kind, fields)), kind)
        assert deserialize_message(codec.encode(name, fields), kind) == published
        package, _, short = name.split("/")
        paths = [Path(prefix, f"share/{package}/msg/{short}.json") for prefix in prefixes]
        described = json.loads(next(filter(Path.exists, paths)).read_text())
        assert {"type_name": name, "hash_string": codec.type_hash(name)} in described["type_hashes"]


def test_tracks_and_detections_say_what_the_target_does():
    covariance = np.arange(36.0).reshape(6, 6)
    cart = replace(CART, heading=np.pi / 2, covariance=tuple((covariance + covariance.T).ravel()))
    found, runs = [cart, replace(cart, confirmed=False)], [UUID(int=1), UUID(int=1), UUID(int=2)]
    (track,), (again,), (other,) = (objects.radar_tracks(STAMPED, found, run)["tracks"] for run in runs)
    assert track["uuid"] == again["uuid"] != other["uuid"]
    assert track["size"] == pytest.approx({"x": 1, "y": 2, "z": 1.2})
    assert list(track["position_covariance"]) == [0, 7, 14, 14, 21, 28]
    assert list(track["velocity_covariance"]) == [42, 49, 56, 56, 63, 70]
    (detection,) = objects.detections(STAMPED, found)["detections"]
    assert (detection["id"], detection["results"][0]["hypothesis"]["class_id"]) == ("7", "vehicle")
    assert detection["bbox"]["size"] == {"x": 2, "y": 1, "z": 1.2}
    assert detection["bbox"]["center"]["orientation"] == pytest.approx({"z": 0.5**0.5, "w": 0.5**0.5})


@pytest.mark.parametrize("name", [objects.RADAR_TRACKS, objects.DETECTIONS, shapes.TRANSFORMS])
def test_optional_packages_take_our_fields(small_site, name):
    if not (kind := message_class(name)):
        pytest.skip(f"needs {name}, which has no wheel")
    fields = {
        objects.RADAR_TRACKS: objects.radar_tracks(STAMPED, [CART], UUID(int=1)),
        objects.DETECTIONS: objects.detections(STAMPED, [CART]),
        shapes.TRANSFORMS: Drawing.of(load_site(small_site)).static_transforms(1.0),
    }
    message = to_message(kind, fields[name])
    assert deserialize_message(serialize_message(message), kind) == message != kind()
