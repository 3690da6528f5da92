"""What a long run meets, with roles that nobody tells of it: steps of clocks, restarts, old plans and long gaps."""

from dataclasses import replace
from pathlib import Path

import pytest

from cloud_radar_ros import OfflineRun, load_site
from cloud_radar_ros.network.center.role import FusionCenter
from cloud_radar_ros.network.edge_server import EdgeServer
from cloud_radar_ros.network.load import Governor, Load
from cloud_radar_ros.network.schedule import Schedule
from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.runtime.summary import Summary
from cloud_radar_ros.wire.messages import Batch, SpectralWindow
from cubes import Point, make_frame, three_radars
from networks import Bench, confirmed, even_capacities, make_layout

RADARS = three_radars()
POINT = Point((-0.8, 0.5, 0.3, -0.5))
WINDOW = SpectralWindow(0, 0.0, 0.0, 1.0, 0, 0, 0, 8, 1, 1, 0, 1, 0, b"\0\0")


@pytest.mark.parametrize("slots", [-240, 240, -3])
def test_a_step_that_nobody_tells_of_is_named_and_tracking_goes_on(slots):
    bench, jumped = Bench(make_layout(RADARS, 30_000)), 0

    def frame_of(index, start_s):
        return replace(make_frame(RADARS[index], [POINT], bench.rng, start_s - 15 - 0.05 * jumped), time_s=start_s)

    bench.slot = 300
    bench.run(20, frame_of=frame_of)
    bench.slot, jumped, before = bench.slot + slots, slots, len(bench.results)
    last = bench.run(15, frame_of=frame_of)
    assert len(bench.results) - before >= (12 if slots == -3 else 14)  # servers that get no cues keep their books
    assert last.stamp_s == pytest.approx(0.05 * (bench.slot - 1), abs=0.01)
    assert confirmed(last)[-1].position[:2] == pytest.approx(POINT.at(0.05 * 34)[:2], abs=0.02)
    assert slots > 0 or confirmed(last)[0].id == 1
    assert "its clock" in bench.center.warnings[0]
    assert "by 12 s" in bench.center.warnings[0] or slots == -3


@pytest.mark.parametrize("jump_s", [-100, 100])
def test_no_jump_of_a_server_s_clock_frees_a_budget_again(jump_s):
    server, batch = EdgeServer(make_layout(RADARS), 0), Batch(4000, 200.0, 0, 0, 1, windows=(WINDOW,))
    assert server.on_batch(0, batch, 200.01) == [batch]
    server.on_tick(200 + jump_s)
    assert server.on_batch(0, batch, 200.02) == []


def test_windows_that_come_before_the_start_are_counted():
    center = FusionCenter(make_layout(RADARS))
    center.on_batch(0, Batch(20, 1.0, 0, 0, 1, windows=(WINDOW, WINDOW)), 100.0)
    assert center.counters["dropped_stale"] == 2


@pytest.mark.parametrize(("epoch", "older_slot"), [(0, 10), (0, 20), (7, 10), (7, 30)])
def test_an_older_plan_never_takes_over(epoch, older_slot):
    schedule = Schedule(make_layout(RADARS))
    for number, first_slot in ((2, 20), (1, older_slot)):
        schedule.add(replace(schedule.at(0), number=number, first_slot=first_slot, epoch=epoch))
    assert [schedule.at(slot).number for slot in (20, 30, 99)] == [2, 2, 2]


@pytest.mark.parametrize(("first", "second"), [(0, 0), (7, 3)])
def test_the_first_plan_of_a_new_fusion_center_does(first, second):
    schedule = Schedule(make_layout(RADARS))
    plan = replace(schedule.at(0), number=50, first_slot=10, epoch=first)
    schedule.add(plan)
    schedule.follow(second)
    for each in (replace(plan, number=1, first_slot=20, epoch=second), plan):
        schedule.add(each)
    assert schedule.at(20).number == 1


def site_with(tmp_path: Path, source="{type: simulated}", more=""):
    radar = f"board: awr1642boost, profile: {config_folder() / 'demo.cfg'}, source: {source}"
    (tmp_path / "site.yaml").write_text(f"""
sensors: [{{name: west, position: [0, 3, 0], {radar}}}, {{name: south, position: [4, 0, 0], yaw_deg: 90, {radar}}}]
scene: {{targets: [{{path: {{type: ellipse, center: [4, 3, 0], radii_m: [2.2, 1.8], period_s: 48, start_deg: 45}}}}]}}
{more}""")
    return load_site(tmp_path / "site.yaml")


@pytest.mark.parametrize("slot_s", [0.6, 1, 3])
def test_slots_far_longer_than_frames_fuse_every_sensor(tmp_path, slot_s):
    said = []
    run = OfflineRun(site_with(tmp_path, more=f"slot_s: {slot_s}"), said.append)
    assert len(list(run.targets(5))) == run.center.counters["frames_with_all_sensors"] == 5
    assert not said


@pytest.mark.parametrize("more", ["", "network: {radio: {}, edge_servers: [{name: a, position: [1, 1, 2]}]}"])
def test_the_slots_before_a_late_start_are_not_played(tmp_path, monkeypatch, more):
    ticks, tick, said = [], FusionCenter.on_tick, []
    monkeypatch.setattr(FusionCenter, "on_tick", lambda self, now_s: ticks.append(now_s) or tick(self, now_s))
    frames = list(
        OfflineRun(site_with(tmp_path, "{type: simulated, start_s: 1000000.0}", more), said.append).targets(8)
    )
    assert [frame.frame for frame in frames] == list(range(20_000_000, 20_000_008))
    assert confirmed(frames[-1])
    assert len(ticks) < 400
    assert not said


def test_backhaul_use_is_a_share_of_the_stated_rate_whatever_the_budgets():
    bench = Bench(layout := make_layout(RADARS, 30_000))
    for sensor in range(3):
        bench.center._planner.links._carried_s[sensor, 0] = 0
        bench.center._planner.links._adjust((sensor, 0), troubled=True, delivered=5000, now_s=0)
    bench.run(20, frame_of=lambda i, at: make_frame(RADARS[i], [POINT], bench.rng, at) if bench.slot % 2 else None)
    report = Summary(layout).report(
        frames_expected=1, duration_s=1, sensors=[], servers=[], center=bench.center.counters
    )
    assert sum(bench.allocations[-1].fronthaul_bits) <= 12_000
    assert report["backhaul_use"] == pytest.approx(sum(each.bits for each in bench.results) / (19 * 30_000), abs=1e-3)


def test_a_link_without_capacity_is_named_and_served_again():
    bench = Bench(make_layout(RADARS, 30_000))
    bench.run(10, [POINT])
    for bits, slots in ((0, 40), (30_000, 10)):
        bench.deliver(bench.center.on_capacities(even_capacities(3, 1, bits), now_s := 0.05 * bench.slot), now_s)
        for _ in range(slots):
            bench.center.on_batch(0, Batch(bench.slot, 0.0, 0xFFFF, 0, parts=0), 0.05 * bench.slot)
            last = bench.run(1, [POINT])
        assert ("no capacity for west, south, corner" in " ".join(bench.center.warnings)) == (bits == 0)
        assert "check the link" not in " ".join(bench.center.warnings)
    assert len(confirmed(last)[-1].sensors) == 3


def strides(governor, work_s, seconds):
    """Of a node whose frames, ten in a second, each take `work_s`."""
    for _ in range(4 * seconds):
        frames = min(2.5 / governor.stride, 0.25 / work_s)
        governor.note(Load(frames * work_s, 0.25), 0.1 * frames)
        yield governor.stride


@pytest.mark.parametrize(("work_s", "stride"), [(0.09, 1), (0.11, 2), (0.21, 3), (5.0, 4)])
def test_the_stride_is_the_least_that_keeps_up_and_returns_to_one(work_s, stride):
    governor = Governor(0.1)
    assert set(list(strides(governor, work_s, 10))[3:]) == {stride}
    assert set(list(strides(governor, 0.01, 3))[6:]) == {1}


def test_a_busy_node_gets_its_whole_rate_back_after_a_bad_second():
    governor = Governor(0.1)
    assert list(strides(governor, 0.15, 1))[-1] == 2
    assert set(list(strides(governor, 0.09, 12))[30:]) == {1}


def test_a_stall_changes_no_stride():
    governor = Governor(0.1)
    for load, covered_s in [
        (Load(0.05, 0.25), 0.25),
        (Load(3, 3), 0.1),
        (Load(0.25, 0.25), 0.8),
        (Load(0.1, 0.25), 0.3),
    ]:
        governor.note(load, covered_s)
        assert governor.stride == 1
