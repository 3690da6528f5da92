"""Cues and plans: who gets what, how often, and within which limit."""

from dataclasses import replace

import numpy as np
import pytest

from cloud_radar_ros import InputError, OfflineRun, load_site
from cloud_radar_ros.network.edge_server import EdgeServer
from cloud_radar_ros.network.planning.downlink import Downlink
from cloud_radar_ros.network.relay import KEEP_ALIVE_S
from cloud_radar_ros.network.schedule import Schedule
from cloud_radar_ros.network.sensor.role import Sensor
from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.wire.messages import Batch, Cue, Cues, PoseCorrection
from cubes import Point, make_frame, make_radar, three_radars
from networks import make_layout

ROW = [make_radar("near"), make_radar("far", (40, 0, 0)), replace(make_radar("points"), points_only=True)]


def cues_at(*places, time_s=1.0, velocity=(0.0, 0.0)):
    cues = tuple(Cue(number, (*place, *velocity), 0.01, 0.01) for number, place in enumerate(places, 1))
    return Cues(time_s, 0.5, True, cues, sent_s=time_s)


def told(parts):
    return {sensor: [cue.target for cue in part.cues] for sensor, part in parts}


def test_a_sensor_hears_only_of_what_is_in_or_near_its_view():
    cues = cues_at((3, 0), (43, 1), (-1, 0), (-3, 0), (20, 0))
    cues = replace(cues, corrections=(PoseCorrection(1, 0.1, 0, 0, 0),))
    parts = EdgeServer(make_layout(ROW), 0).on_cues(cues)
    assert told(parts) == {0: [1, 3], 1: [2], 2: []}
    assert [len(part.corrections) for _, part in parts] == [0, 1, 0]


def test_the_view_of_a_sensor_on_a_robot_goes_with_it():
    server = EdgeServer(make_layout(ROW), 0)
    server.on_batch(2, Batch(20, 1.0, 2, 0, 1, pose=(17, 0, 0, 0, 0, 0, 1, 1, 0, 0)), 1.0)
    assert told(server.on_cues(cues_at((3, 0), (20, 0))))[2] == [2]


def test_a_sensor_that_nothing_concerns_is_only_kept_alive():
    server = EdgeServer(make_layout(ROW), 0)
    sent = [told(server.on_cues(cues_at((3, 0), time_s=1 + 0.05 * slot))) for slot in range(60)]
    assert all(0 in each for each in sent)
    assert 3 / KEEP_ALIVE_S <= sum(1 in each for each in sent) <= 10


def test_one_server_tells_each_sensor_once_the_greetings_are_over():
    layout = make_layout(three_radars(), 60_000, servers=("a", "b"))
    servers = [EdgeServer(layout, index) for index in range(2)]
    assert [len(server.on_cues(Cues(1.0, 0.0, False))) for server in servers] == [3, 3]
    assert sorted(sensor for server in servers for sensor in told(server.on_cues(cues_at((0, 0))))) == [0, 1, 2]


def test_a_sensor_s_part_of_a_plan_does_what_the_whole_does():
    layout, point = make_layout(three_radars()), Point((0.2, 0.1, 1.0, 0.8))
    plan = replace(Schedule(layout).at(0), number=1, targets=(1,), selection=b"\0\2\0", value=b"\0\x77\0")
    parts = dict((server := EdgeServer(layout, 0)).on_allocation(plan))
    sent = []
    for given in (plan, parts[1]):
        sensor = Sensor(layout, 1)
        sensor.on_allocation(given)
        sensor.on_cues(0, cues_at((0.2, 0.1), time_s=0.0, velocity=(1.0, 0.8)))
        sent.append(sensor.on_frame(make_frame(layout.radars[1], [point], np.random.default_rng(0))))
    assert sent[0] == sent[1]
    assert sent[0][0].windows[0].value == 0x77

    for sensor in range(3):
        server.on_batch(sensor, Batch(0, 0.0, sensor, 0, 1), 0.0)
    assert [sensor for sensor, _ in server.on_allocation(replace(plan, number=2, selection=b"\1\2\0"))] == [0]


@pytest.mark.parametrize(("uplink_bits", "straight"), [(10**6, 20), (10**4, 3)])
def test_on_narrow_links_cues_go_only_when_the_last_would_mislead(uplink_bits, straight):
    downlink = Downlink(make_layout(three_radars()))
    walk = [cues_at((0.05 * slot, 0), time_s=0.05 * slot, velocity=(1.0, 0.0)) for slot in range(20)]
    assert sum(downlink.passes_cues(cues, uplink_bits) for cues in walk) == straight
    assert downlink.passes_cues(cues_at((1, 0), time_s=1.0, velocity=(0.5, 0.5)), uplink_bits)
    assert downlink.passes_cues(cues_at((1.02, 0.02), (2, 2), time_s=1.05, velocity=(0.5, 0.5)), uplink_bits)


def demo_with(tmp_path, downlink_bps):
    (tmp_path / "demo.cfg").write_bytes((config_folder() / "demo.cfg").read_bytes())
    text = (config_folder() / "demo.yaml").read_text().replace("\nnetwork:\n", f"\nnetwork:\n  {downlink_bps=}\n")
    (tmp_path / "site.yaml").write_text(text.replace("downlink_bps=", "downlink_bps: "))
    return load_site(tmp_path / "site.yaml")


def test_a_site_s_limit_holds_on_both_hops_and_the_targets_stay(tmp_path):
    run = OfflineRun(demo_with(tmp_path, 60_000))
    *_, last = run.targets(100)
    for counter in ("downlink_bits", "downlink_relayed_bits"):
        assert 0 < sum(server.counters[counter] for server in run.servers) / run.duration_s < 1.15 * 60_000
    assert sum(server.counters["downlink_relayed_bits"] for server in run.servers) / run.duration_s > 0.8 * 60_000
    assert sum(target.confirmed for target in last.targets) == len(load_site().scene.truth(last.time_s))
    assert not run.warnings


def test_a_limit_that_is_too_low_is_refused_or_named(tmp_path):
    with pytest.raises(InputError, match=r"network.downlink_bps: 1000 bit/s .* at least (\d+)") as refusal:
        demo_with(tmp_path, 1000)
    for targets in (1, 30):
        downlink = Downlink(demo_with(tmp_path, int(str(refusal.value).split()[-1])).layout)
        for slot in range(60):
            downlink.passes_cues(cues_at(*[(0, 0)] * targets, time_s=0.05 * slot), 10**6)
        assert ("network.downlink_bps holds cues back" in "".join(downlink.warnings)) == (targets == 30)
