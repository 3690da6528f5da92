"""The launch files under the real `ros2 launch`, where it is installed."""

import os
import re
import shutil
import signal
import subprocess

import pytest

from cloud_radar_ros.runtime.processes.claims import claim_node
from cloud_radar_ros.runtime.processes.claims import is_running as is_active
from cloud_radar_ros.runtime.processes.launching import site_processes
from cloud_radar_ros.site.load import load_site

pytest.importorskip("launch_ros", reason="needs ROS 2's launch packages, which PyPI lacks")


@pytest.mark.skipif(not shutil.which("ros2"), reason="needs the ros2 command")
def test_the_demo_starts_the_chosen_nodes_and_stops_them(ros, tmp_path, until, descendants, is_running):
    import rclpy

    from cloud_radar_ros.nodes import topics
    from cloud_radar_ros.runtime.processes.launching import NAMESPACE

    command = [
        "ros2",
        "launch",
        "--noninteractive",
        "cloud_radar_ros",
        "demo.launch.py",
        "only:=west,left,fusion_center",
    ]
    launch = subprocess.Popen(command, cwd=tmp_path, stdin=subprocess.DEVNULL)
    rclpy.init(args=[])
    try:
        node, heard = rclpy.create_node("peer", namespace=NAMESPACE), set()
        status = topics.STATUS
        node.create_subscription(status.type, status.name, lambda message: heard.add(message.name), status.qos)
        until(lambda: len(heard) == 3, lambda: rclpy.spin_once(node, timeout_sec=0.1))
        assert heard == {"west", "left", "fusion_center"}
        family = descendants(launch.pid)
        assert len(family) == 4  # with the solver
    finally:
        rclpy.shutdown()
        launch.send_signal(signal.SIGINT)
        assert launch.wait(60) == 0
    assert not any(map(is_running, family))


@pytest.mark.skipif(not shutil.which("ros2"), reason="needs the ros2 command")
def test_a_node_restarts_with_the_site_as_it_was_and_bad_input_ends_the_launch(
    ros, small_site, tmp_path, until, descendants
):
    command = ["ros2", "launch", "--noninteractive", "cloud_radar_ros", "site.launch.py", f"site:={small_site}"]
    (hub,) = site_processes(load_site(small_site), ["hub"])
    with (tmp_path / "log").open("w") as log:
        launch = subprocess.Popen([*command, "only:=hub"], cwd=tmp_path, stdin=subprocess.DEVNULL, stdout=log)
    try:
        (first,) = until(lambda: descendants(launch.pid))
        small_site.write_text("sensors: []")
        os.kill(first, signal.SIGKILL)
        (second,) = until(lambda: set(descendants(launch.pid)) - {first})
        until(lambda: is_active(hub))
        os.kill(second, signal.SIGKILL)
        until(lambda: not is_active(hub))
        with claim_node(hub.namespace, hub.node_name):  # the next one finds its place taken
            launch.wait(60)
    finally:
        launch.send_signal(signal.SIGINT)
        launch.wait(60)
    assert re.findall(r"exit code (-?\d+)", (tmp_path / "log").read_text()) == ["-9", "-9", "2"]
