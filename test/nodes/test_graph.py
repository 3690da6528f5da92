"""One live run in a frame and a namespace of its own: what ROS's tools find, what they get, and what is recorded."""

import os
import re
import signal
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore

from cloud_radar_ros.bags.reader import Bag
from cloud_radar_ros.cli.main import main
from cloud_radar_ros.runtime.replay import recorded_site

pytest.importorskip("rclpy", reason="needs ROS 2")

from nav_msgs.msg import Odometry

from cloud_radar_ros.nodes import topics
from cloud_radar_ros.nodes.displays import TYPES
from cloud_radar_ros.nodes.standard import message_class

MANUAL = (Path(__file__).parents[2] / "docs/ros.md").read_text(encoding="utf-8")
SPACE, FRAME = "/plant/hall", "hall/floor"
ADDED = f"""
ros: {{frame_id: {FRAME}, namespace: other, robots: [{{name: amr, odometry_topic: /amr/odom, radius_m: 0.8}}]}}
zones: [{{name: cell, polygon: [[-2, -2], [2, -2], [2, 2], [-2, 2]]}}]
"""
NAMES = {"server": "hub", "sensor": "Sud_2", "role": "sensor", "name": "n1", "robot": "amr"}


def documented_topics():
    """The type of each, by its full name, where its package is installed."""
    found = {}
    for table in re.findall(r"^\| Topic \| Type \|.*\n.*\n((?:\|.*\n)+)", MANUAL, re.MULTILINE):
        for row in table.splitlines():
            name, kind = (cell.strip(" `") for cell in row.split("|")[1:3])
            name, (package, _, kind) = re.sub(r"<(\w+)>", lambda part: NAMES[part[1]], name), kind.rpartition("/")
            if find_spec(package := package or "cloud_radar_ros"):
                found[name if name[0] == "/" else f"{SPACE}/{name}"] = f"{package}/msg/{kind}"
    return found


def listen(peer, name, kind=None):
    full = name if name[0] == "/" else f"{SPACE}/{name}"
    return peer.collect(topics.Topic(full, kind or message_class(TYPES[name]), topics.STATUS.qos))


def seconds(header):
    return header.stamp.sec + header.stamp.nanosec / 1e9


def zone_texts(array):
    return [marker.text for marker in array.markers if marker.ns == "zone_names"]


def test_standard_tools_see_a_run_and_its_recording(small_site, start_run, peer, descendants, tmp_path):
    small_site.write_text(ADDED + small_site.read_text("utf-8"), "utf-8")
    run = start_run(small_site, "--namespace", SPACE, "--record", tmp_path / "bag", "--lines")
    _find_every_topic(peer)
    peer.until(lambda: '"confirmed": true' in run.out.read_text())

    targets, obstacles, markers = (
        listen(peer, "targets", topics.TARGETS.type),
        *(listen(peer, name) for name in ("obstacles", "markers")),
    )
    points, health = listen(peer, "points"), listen(peer, "/diagnostics")
    peer.until(lambda: targets and obstacles and markers and points and health)
    headers = [obstacles[-1].header, points[-1].header, markers[-1].markers[1].header]
    peer.until(lambda: all(header in [message.header for message in targets] for header in headers))
    assert {header.frame_id for header in (*headers, health[0].header)} == {FRAME}
    assert "plant/hall: sensor Süd-2" in [status.name for status in health[0].status]
    _leave_out_the_robot(peer, targets, obstacles)

    peer.until(lambda: zone_texts(markers[-1]) == ["cell\noccupied"])
    sensors = [pid for pid in descendants(run.pid) if "sensor_" in Path(f"/proc/{pid}/cmdline").read_text()]
    _fall_silent_without(sensors, peer, targets, obstacles, markers)
    run.terminate()
    assert run.wait(60) == 0
    _draw_from(tmp_path / "bag")


def _find_every_topic(peer):
    wanted = documented_topics()
    assert {f"{SPACE}/{name}" for name in ("targets", "obstacles", "zones", "downlink/hub/cues")} <= set(wanted)
    offered = set(wanted) - {f"{SPACE}/capacities"}  # that is a modem's to publish
    peer.until(
        lambda: all(map(peer.node.count_publishers, offered)) and peer.node.count_subscribers(f"{SPACE}/capacities")
    )
    graph = dict(peer.node.get_topic_names_and_types())
    assert {name: graph[name] for name in wanted} == {name: [kind] for name, kind in wanted.items()}
    assert not any(peer.node.count_subscribers(f"{SPACE}/{name}") for name in ("obstacles", "markers", "points"))
    assert not [name for name in graph if name.startswith(("/cloud_radar", "/other"))]


def _leave_out_the_robot(peer, targets, obstacles):
    others = listen(peer, "obstacles/amr", type(obstacles[0]))
    peer.until(lambda: others and others[-1].width)  # its pose is not known yet
    odometry = peer.node.create_publisher(Odometry, "/amr/odom", 1)

    def ride_on_the_target():
        message = Odometry()
        message.header.stamp = peer.node.get_clock().now().to_msg()
        message.pose.pose.position = targets[-1].targets[0].position
        odometry.publish(message)

    peer.until(lambda: not others[-1].width, ride_on_the_target)
    empty = others[-1]
    assert [field.name for field in empty.fields] == ["x", "y", "z"]
    assert peer.until(lambda: [cloud for cloud in obstacles if cloud.header == empty.header])[0].width


def _fall_silent_without(sensors, peer, targets, obstacles, markers):
    assert len(sensors) == 2
    try:
        for pid in sensors:
            os.kill(pid, signal.SIGSTOP)
        peer.until(lambda: seconds(markers[-1].markers[0].header) > seconds(targets[-1].header) + 1.2)
        assert zone_texts(markers[-1]) == ["cell\nunknown"]
        assert seconds(obstacles[-1].header) < seconds(targets[-1].header) + 0.2, "it tells Nav2 that the way is free"
    finally:
        for pid in sensors:
            os.kill(pid, signal.SIGCONT)


def _draw_from(bag):
    """With ROS's definitions, not the bag's."""
    assert main(["replay", str(bag), "--check"]) == 0
    assert recorded_site(Bag(bag)).settings.ros.namespace == SPACE
    store, held = get_typestore(Stores.ROS2_JAZZY), {}
    with AnyReader([bag]) as reader:
        for connection, _, data in reader.messages():
            types = reader.typestore if connection.msgtype.startswith("cloud_radar_ros") else store
            held.setdefault(connection.topic.removeprefix(f"{SPACE}/"), []).append(
                types.deserialize_cdr(data, connection.msgtype)
            )
    west, south = held["/tf_static"][0].transforms
    assert (west.header.frame_id, west.child_frame_id) == (FRAME, "plant/hall/radar_n1")
    assert (south.transform.translation.y, south.transform.rotation.z) == pytest.approx((-4, 0.5**0.5))
    assert {"cell\noccupied", "cell\nunknown"} <= {text for array in held["markers"] for text in zone_texts(array)}
    assert {"occupied", "unknown"} <= {message.zones[0].state for message in held["zones"]}
    assert "enter" in [event.event for event in held["zone_events"]]
    cloud = next(cloud for cloud in reversed(held["obstacles"]) if cloud.width)
    (fused,) = (each for each in held["targets"] if seconds(each.header) == seconds(cloud.header))
    (place,) = (target.position for target in fused.targets if target.confirmed)
    assert cloud.data.view("<f4").reshape(-1, 3).mean(axis=0) == pytest.approx(
        np.array([place.x, place.y, 0.3]), abs=0.01
    )
    assert fused.header.frame_id == FRAME


def test_the_manuals_expression_picks_a_fusion_centers_inputs():
    """rosbag2's player matches whole names."""
    (expression,) = re.findall(r"--regex '(.*)'", MANUAL)
    played = {name for name in documented_topics() if re.fullmatch(expression, name)}
    assert played == {f"{SPACE}/backhaul/hub", f"{SPACE}/capacities"}
