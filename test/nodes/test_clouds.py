"""Other drivers' clouds in one live run: a reliable topic, a best-effort one, a silent one, and a table on a robot."""

import json
import runpy
import time

import numpy as np
import pytest
import yaml

from cloud_radar_ros.cli.main import main
from clouds import UNIX_S, body_cloud, recorded_clouds, ros_cloud, without, write_table
from outcomes import save_site

pytest.importorskip("rclpy", reason="needs ROS 2")

from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import PointCloud2

PLAYED_S, WALKED_S = 4.0, 10.0


def person(time_s):
    """Place and velocity on a circle, before sensors at the origin."""
    turn = np.exp(0.8j * time_s)
    return np.array([(number.real, number.imag) for number in (4 + turn, 0.8j * turn)])


def write_site(folder, rng):
    """The robot drives along +x at y = 30, behind somebody who is faster."""
    times_s = np.cumsum(rng.uniform(0.08, 0.12, 40))
    times_s *= PLAYED_S / times_s[-1]
    frames = [(UNIX_S + time_s, body_cloud(rng, (3 + 0.5 * time_s, 0), (1, 0), (0.5, 0))) for time_s in times_s]
    write_table(folder / "cart.csv", frames)
    poses = (f"{UNIX_S + time_s},{0.5 * time_s},30,0\n" for time_s in np.arange(0, 5, 0.1))
    (folder / "odom.csv").write_text("time_s,x,y,yaw\n" + "".join(poses))
    common = {"position": [0, 0, 1]}
    sensors = [common | {"name": name, "source": {"type": "topic", "topic": f"/{name}"}} for name in ("a", "b", "typo")]
    table = {"type": "points_csv", "file": "cart.csv"}
    sensors.append(common | {"name": "cart", "odometry_file": "odom.csv", "source": table})
    site = {"sensors": sensors, "network": {"deadline_s": 0.5}, "tracking": {"plane_height_m": 1.0}}
    return save_site(site, folder), times_s - times_s[0]


def test_topics_and_a_table_are_fused_recorded_and_replayed(peer, start_run, tmp_path, capsys):
    rng, began_s, sent_s = np.random.default_rng(0), time.time(), [0.0]
    site, played_s = write_site(tmp_path, rng)
    reliable = peer.node.create_publisher(PointCloud2, "/a", 10)
    best_effort = peer.node.create_publisher(PointCloud2, "/b", qos_profile_sensor_data)
    run = start_run(site, "--lines", "--record", tmp_path / "bag")

    def publish():
        if (now_s := time.time()) > sent_s[-1] + 0.09:
            sent_s.append(now_s)
            reliable.publish(ros_cloud(now_s, body_cloud(rng, *person(now_s - began_s))))
            best_effort.publish(ros_cloud(0.0, without(body_cloud(rng, *person(now_s - began_s)), "velocity")))

    peer.until(lambda: run.poll() is not None, publish)
    assert run.returncode == 0
    lines, said = [json.loads(line) for line in run.out.read_text().splitlines()], run.err.read_text()
    assert "/b: its stamps are zero, so the time of arrival is used" in said
    assert "/typo is silent" in said
    assert "topics with a publisher of PointCloud2: /a, /b\n" in said

    found = [
        (line, target) for line in lines if line["time"] > 1.5 for target in line["targets"] if target["confirmed"]
    ]
    near = [(line, target) for line, target in found if target["position"][1] < 15]
    assert {name for _, target in near for name in target["sensors"]} == {"a", "b"}
    misses = [target["position"][:2] - person(line["stamp"] - began_s)[0] for line, target in near]
    assert np.median(np.linalg.norm(misses, axis=1)) < 0.2
    far = [(line["time"], *target["position"][:2]) for line, target in found if target["sensors"] == ["cart"]]
    assert far[-1][0] == pytest.approx(played_s[-1], abs=0.5)
    assert np.median([np.hypot(x - 3.1 - time_s, y - 30) for time_s, x, y in far]) < 0.2

    assert main(["replay", str(tmp_path / "bag"), "--check"]) == 0
    assert main(["report", str(tmp_path / "bag"), "-o", str(tmp_path / "report.html")]) == 0
    assert main(["inspect", str(tmp_path / "bag")]) == 2
    assert "cloud-radar replay" in capsys.readouterr().err


def test_a_real_walk_on_live_topics_is_tracked_as_well_as_from_uart(shared, peer, start_run, tmp_path):
    folder = shared / "recordings" / "gait-065"
    site, clouds = yaml.safe_load((folder / "site.yaml").read_text()), recorded_clouds(folder / "site.yaml")
    site["sensors"] = [
        without(sensor, "board", "profile") | {"source": {"type": "topic", "topic": f"/{sensor['name']}"}}
        for sensor in site["sensors"]
    ]
    publish = {name: peer.node.create_publisher(PointCloud2, f"/{name}", 10).publish for name in clouds}
    run = start_run(save_site(site | {"network": {"deadline_s": 0.5}}, tmp_path), "--lines")

    def publish_nothing():
        for name in clouds:
            publish[name](ros_cloud(time.time(), {}))
        time.sleep(0.1)

    peer.until(lambda: run.out.read_text().count("\n") > 10, publish_nothing)
    heading, *truth = (folder / "truth.csv").read_text().splitlines()
    first_s = float(truth[0].partition(",")[0])  # the truth leaves out the beginning
    began_s = time.time() + 0.2 - (first_s - 2)
    frames = [(time_s, name, cloud) for name in clouds for time_s, cloud in clouds[name]]
    frames = [frame for frame in frames if -2 < frame[0] - first_s < WALKED_S + 1]
    for time_s, name, cloud in sorted(frames, key=lambda frame: frame[0]):
        time.sleep(max(began_s + time_s - time.time(), 0))
        publish[name](ros_cloud(began_s + time_s, cloud))
    run.terminate()
    run.wait(60)

    lines = [json.loads(line) for line in run.out.read_text().splitlines()]
    walked = [row for row in truth if float(row.partition(",")[0]) < first_s + WALKED_S]
    (tmp_path / "truth.csv").write_text("\n".join([heading, *walked]))
    score = runpy.run_path(str(folder.parent / "score.py"))["score"]
    result = score(tmp_path, [line | {"time": line["stamp"] - began_s} for line in lines])
    assert result["frames_right"] >= 0.95  # whatever UART gives, which is at most 1
    assert result["ids_per_person"] == 1
