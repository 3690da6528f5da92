"""The player and a live fusion center, on a bag of an offline run."""

import shutil
import signal
import subprocess
from math import hypot
from pathlib import Path

import pytest
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore

from cloud_radar_ros.bags.messages import SITE_FILE
from cloud_radar_ros.bags.reader import Bag
from cloud_radar_ros.bags.writer import BagWriter, Channel
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.runtime.offline import OfflineRun
from cloud_radar_ros.runtime.processes.launching import NAMESPACE, Process
from cloud_radar_ros.runtime.processes.supervisor import child_command
from cloud_radar_ros.site.load import load_site
from cloud_radar_ros.wire.messages import Batch

pytest.importorskip("rclpy", reason="needs ROS 2")

from cloud_radar_ros.nodes import topics
from cloud_radar_ros.nodes.convert import from_ros
from cloud_radar_ros.nodes.player import _recorded_namespace

_FRAMES = 30


@pytest.fixture
def recording(small_site, monkeypatch):
    """The bag, and the targets of its last frame. The site's own files are gone."""
    run, bag, topic = OfflineRun(load_site(small_site)), small_site.parent / "bag", f"{NAMESPACE}/backhaul/hub"
    profile = small_site.with_name("radar.cfg")
    writer = BagWriter(
        bag, [Channel(topic, Batch)], {SITE_FILE: small_site.read_bytes(), "radar.cfg": profile.read_bytes()}
    )
    fuse = run.center.on_batch

    def record_and_fuse(server, batch, now_s):
        writer.write(topic, now_s, batch)
        return fuse(server, batch, now_s)

    monkeypatch.setattr(run.center, "on_batch", record_and_fuse)
    *_, last = run.targets(_FRAMES)
    writer.close()
    small_site.unlink()
    profile.unlink()
    return bag, last


def _await_end_of_bag(peer, heard, recorded):
    """The live result for the bag's last frame must be the recorded one, but for a batch lost on a busy machine."""

    def last_frame():
        while heard:
            if (result := from_ros(heard.pop(0))).stamp_s == pytest.approx(recorded.stamp_s, abs=1e-6):
                return result
        return None

    (target,) = (target for target in peer.until(last_frame).targets if target.confirmed)
    (expected,) = (target for target in recorded.targets if target.confirmed)
    assert target.position == pytest.approx(expected.position, abs=0.01)


def test_each_round_of_a_loop_is_fused_with_the_site_in_the_bag(peer, recording):
    bag, recorded = recording
    heard = peer.collect(topics.TARGETS)
    peer.start(Process("fusion_center", "fusion_center", {"site": str(bag)}), use_sim_time=True)
    peer.start(Process("player", "player", {"bag": str(bag)}), loop=True)
    for _ in range(3):
        _await_end_of_bag(peer, heard, recorded)


def test_a_bag_of_the_first_release_plays_into_todays_nodes(peer):
    bag = str(Path(__file__).parents[1] / "bags/version_1")
    heard = peer.collect(topics.TARGETS)
    peer.start(Process("fusion_center", "fusion_center", {"site": bag}), use_sim_time=True)
    peer.start(Process("player", "player", {"bag": bag}), loop=True)
    target = peer.until(lambda: next((each for frame in heard for each in frame.targets if each.confirmed), None))
    assert hypot(target.position.x, target.position.y) == pytest.approx(1, abs=0.1)


@pytest.mark.skipif(not shutil.which("ros2"), reason="needs the ros2 command")
def test_the_launch_file_plays_a_bag_and_ends_with_it(peer, recording, tmp_path):
    bag, recorded = recording
    heard = peer.collect(topics.TARGETS)
    command = ["ros2", "launch", "--noninteractive", "cloud_radar_ros", "replay.launch.py", f"bag:={bag}", "rate:=0.5"]
    launch = subprocess.Popen(command, cwd=tmp_path, stdin=subprocess.DEVNULL)
    try:
        _await_end_of_bag(peer, heard, recorded)
        assert launch.wait(60) == 0
    finally:
        launch.send_signal(signal.SIGINT)
        launch.wait(60)


def test_a_rate_of_zero_is_refused_with_one_message(ros):
    command = child_command("cloud_radar_ros.nodes.player", ["--ros-args", "-p", "bag:=any", "-p", "rate:=0"])
    result = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    assert result.returncode == 2
    assert "allowed: a number above 0" in result.stderr
    assert "Traceback" not in result.stderr


def test_a_bag_of_two_sites_is_played_for_the_one_that_is_named(tmp_path):
    with Writer(tmp_path / "bag", version=9) as writer:
        for time_ns, namespace in enumerate(["/a", "/b/c"]):
            topic, store = f"{namespace}/backhaul/hub", get_typestore(Stores.LATEST)
            writer.write(writer.add_connection(topic, "std_msgs/msg/Empty", typestore=store), time_ns, bytes(5))
    bag, names = Bag(tmp_path / "bag"), ["backhaul/hub"]
    assert _recorded_namespace(bag, names, ["/b/c", "/a"]) == "/b/c"
    assert _recorded_namespace(bag, names, [NAMESPACE, "/b/c"]) == "/b/c"
    with pytest.raises(InputError, match="holds the sites /a, /b/c"):
        _recorded_namespace(bag, names, [NAMESPACE, NAMESPACE])
