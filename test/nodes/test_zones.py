"""Zones among real nodes that die. Times are the fusion center's own."""

import json
import subprocess
from dataclasses import replace

import pytest

from cloud_radar_ros import Bag, ZoneEvent, Zones, load_site
from cloud_radar_ros.cli.main import main
from cloud_radar_ros.runtime.processes.launching import site_processes
from cloud_radar_ros.runtime.processes.supervisor import child_command
from outcomes import read_site, save_site

pytest.importorskip("rclpy", reason="needs ROS 2")

from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from rclpy.duration import Duration
from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.qos import DurabilityPolicy, QoSProfile

from cloud_radar_ros.nodes import topics
from cloud_radar_ros.nodes.convert import from_ros

ADVISED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL, deadline=Duration(seconds=1))


class Hall:
    """Only sensor 1 sees the zone `north`, which is empty. The target circles within `middle`."""

    def __init__(self, peer, small_site, sensors):
        site = read_site(small_site)
        site["sensors"] = site["sensors"][:sensors]
        site["ros"], site["walls"] = {"frame_id": "hall"}, [{"ends": [[-2.4, 1.6], [2, 1.6]]}]
        site["zones"] = [
            {"name": "north", "polygon": [[-2.2, 2.2], [-1.8, 2.2], [-2, 2.8]]},
            {"name": "middle", "polygon": [[-1.4, -1.4], [1.4, -1.4], [1.4, 1.4], [-1.4, 1.4]]},
        ]
        self._processes = {each.name: each for each in site_processes(load_site(save_site(site, small_site.parent)))}
        self.peer, self.running = peer, {}
        self.zones = peer.collect(replace(topics.ZONES, qos=topics.TARGETS.qos))  # with a queue, to miss none

    def start(self, name, **parameters):
        process = replace(self._processes[name], parameters=self._processes[name].parameters | parameters)
        self.running[name] = subprocess.Popen(child_command(process.module, process.ros_arguments))

    def start_all(self, **of_the_center):
        for name in self._processes:
            self.start(name, **(of_the_center if name == "fusion_center" else {}))

    def kill(self, name):
        self.running[name].kill()
        self.running.pop(name).wait()

    def wait(self, north, middle=None):
        """For the next message that has these states."""
        first = len(self.zones)

        def found():
            wanted = (each for each in self.zones[first:] if each.zones[0].state == north)
            return next((each for each in wanted if middle in (None, each.zones[1].state)), None)

        return from_ros(self.peer.until(found))


@pytest.fixture
def hall(peer, small_site, sensors):
    yield (hall := Hall(peer, small_site, sensors))
    for process in hall.running.values():
        process.terminate()
    for process in hall.running.values():
        process.wait(60)


@pytest.mark.parametrize("sensors", [2])
def test_a_zone_is_unknown_without_its_sensor_and_a_bag_holds_it_all(hall, peer, small_site, tmp_path, capsys):
    events, bag = peer.collect(topics.ZONE_EVENTS), tmp_path / "bag"
    hall.start_all(record=str(bag))
    hall.wait("clear", "occupied")
    hall.kill("1")
    hall.wait("unknown", "occupied")
    hall.start("1")
    hall.wait("clear", "occupied")
    hall.running["fusion_center"].terminate()
    assert hall.wait("unknown", "unknown").zones[0].reason == "the fusion center has stopped"
    hall.running["fusion_center"].wait(60)

    assert (events[0].zone, events[0].event) == ("middle", "enter")
    assert {each.header.frame_id for each in (*events, *hall.zones)} == {"hall"}
    assert from_ros(events[0]) in [event for _, event in Bag(bag).read(ZoneEvent)]
    recorded = [zones for _, zones in Bag(bag).read(Zones)]
    assert recorded[-1].zones == from_ros(hall.zones[-1]).zones
    assert main(["replay", str(bag), "--check"]) == 0
    capsys.readouterr()
    assert main(["replay", str(bag)]) == 0
    replayed = [json.loads(line)["zones"]["north"]["state"] for line in capsys.readouterr().out.splitlines()]
    assert replayed == [zones.zones[0].state for zones in recorded if zones.frame >= 0]

    site = read_site(small_site)
    site["zones"][1]["polygon"] = site["zones"][0]["polygon"]
    assert main(["replay", str(bag), "--check", "--site", str(save_site(site, tmp_path))]) == 1
    assert "the zones of frame" in capsys.readouterr().err


@pytest.mark.parametrize("sensors", [1])
def test_a_reader_notices_when_the_only_sensor_or_the_fusion_center_is_gone(hall, peer):
    hall.start_all()
    hall.wait("clear", "occupied")
    hall.kill("1")
    hall.wait("unknown", "unknown")
    assert hall.wait("unknown", "unknown").frame == -1  # the heartbeat
    hall.start("1")
    hall.wait("clear")

    def change(label):
        assert peer.call(ChangeState, "fusion_center/change_state", transition=Transition(label=label)).success

    change("deactivate")
    latched, missed = [], []
    callbacks = SubscriptionEventCallbacks(deadline=missed.append)
    peer.node.create_subscription(topics.ZONES.type, "zones", latched.append, ADVISED, event_callbacks=callbacks)
    assert {zone.state for zone in peer.until(lambda: latched)[0].zones} == {"unknown"}
    change("activate")
    hall.wait("clear")
    missed.clear()
    hall.kill("fusion_center")
    peer.until(lambda: missed)


def test_the_lines_of_a_live_run_hold_the_zones_as_its_replay_does(start_run, small_site, tmp_path, capsys):
    site = read_site(small_site) | {"zones": [{"name": "middle", "polygon": [[-2, -2], [2, -2], [2, 2], [-2, 2]]}]}
    run = start_run(save_site(site, tmp_path), "--duration", 2, "--lines", "--record", tmp_path / "bag")
    assert run.wait(120) == 0
    assert main(["replay", str(tmp_path / "bag")]) == 0
    live, replayed = (text.splitlines()[-10:] for text in (run.out.read_text(), capsys.readouterr().out))
    assert [json.loads(line)["zones"] for line in live] == [json.loads(line)["zones"] for line in replayed]
    assert json.loads(live[-1])["zones"]["middle"]["state"] == "occupied"
