from dataclasses import replace
from math import nan

import numpy as np
import pytest

from cloud_radar_ros.allocation import Problem, allocate
from cloud_radar_ros.network.center.role import FusionCenter
from cloud_radar_ros.network.sensor.role import Sensor
from cloud_radar_ros.wire.messages import Batch, Cues, Targets
from cubes import Point, make_frame, three_radars
from networks import Bench, error_m, even_capacities, make_layout

RADARS = three_radars()
POINTS = [Point((-0.8, 0.5, 1.0, -0.6)), Point((0.9, -0.7, -0.7, 1.1))]


def batch(sensor, slot=0, **changes):
    return replace(Batch(slot, slot * 0.05 + 0.003, sensor, server=0, parts=1), **changes)


def fused(outputs):
    return [output.frame for output in outputs if isinstance(output, Targets)]


def test_a_slot_closes_when_all_is_in():
    center = FusionCenter(make_layout(RADARS), start_s=0.0)
    assert [fused(center.on_batch(0, batch(sensor), 0.01)) for sensor in range(3)] == [[], [], [0]]


def test_targets_can_leave_before_the_cues_and_the_problem_are_worked_out(monkeypatch):
    center = FusionCenter(make_layout(RADARS[:1]), start_s=0.0)
    outputs = center.stream_batch(0, batch(0), 0.01)
    with monkeypatch.context() as patch:
        patch.delattr("cloud_radar_ros.network.center.role.as_cues")
        patch.delattr("cloud_radar_ros.network.planning.planner.Planner.pose")
        assert isinstance(next(outputs), Targets)
    assert [type(output) for output in outputs] == [Cues]


def test_a_slot_closes_at_its_deadline_and_counts_what_comes_late():
    center = FusionCenter(layout := make_layout(RADARS), start_s=0.0)
    center.on_batch(0, batch(0), 0.01)
    assert fused(center.on_tick(0.05)) == []
    assert center.next_tick_s == layout.deadline_of(0)
    assert fused(center.on_tick(center.next_tick_s)) == [0]
    assert center.on_batch(0, batch(1), 0.1) == []
    assert center.counters["rejected_late"] == 1


def test_nobody_waits_for_a_dead_sensor():
    bench = Bench(make_layout(RADARS))
    bench.run(16, frame_of=lambda i, start_s: None if i == 2 else make_frame(RADARS[i], [], bench.rng, start_s))
    assert bench.results[0].latency_s > 0.08
    assert bench.results[-1].latency_s < 0.01


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (batch(7), "misaddressed"),
        (batch(0, time_s=nan), "malformed"),
        (batch(0, pose=(0.0,) * 10), "malformed"),
        (batch(0, slot=50), "future"),
    ],
)
def test_unsound_batches_are_counted(bad, cause):
    center = FusionCenter(make_layout(RADARS), start_s=0.0)
    assert center.on_batch(0, bad, 0.01) == []
    assert center.counters[f"rejected_{cause}"] == 1


def test_it_starts_once_every_sensor_has_greeted():
    center = FusionCenter(layout := make_layout(RADARS))
    for index in range(3):
        now_s = 100 + 0.1 * index
        (cues,) = center.on_tick(now_s)
        assert not cues.started
        center.on_batch(0, *Sensor(layout, index).on_cues(0, cues), now_s)
    (cues,) = center.on_tick(100.3)
    assert isinstance(cues, Cues)
    assert cues.started
    assert 100.3 < cues.start_s < 101


def test_sensors_obey_a_tight_plan_and_every_window_arrives():
    bench = Bench(make_layout(RADARS, bits=9_900, servers=("a", "b")))
    last = bench.run(12, POINTS)
    plan = bench.center.allocation
    selected = {(s, plan.targets[t]) for s, t in np.argwhere(np.reshape(list(plan.selection), (3, -1))).tolist()}
    sent = {(b.sensor, w.target) for b in bench.batches if b.slot == 11 for w in b.windows if w.target in plan.targets}
    assert sent == selected
    assert 2 <= len(selected) < 6
    assert max(result.bits for result in bench.results) <= 9_900
    assert sum(sensor.counters["windows_sent"] for sensor in bench.sensors) == bench.center.counters["windows_fused"]
    assert max(error_m(last, point) for point in POINTS) < 0.01


def test_when_capacity_falls_traffic_follows():
    bench = Bench(make_layout(RADARS))
    bench.run(6, POINTS)
    bench.deliver(bench.center.on_capacities(even_capacities(3, 1, 10_000, first_slot=10), 0.3), 0.3)
    bench.run(8, POINTS)
    assert bench.results[9].bits > 10_000 >= max(result.bits for result in bench.results[10:])
    assert bench.center.counters["over_budget_slots"] == bench.servers[0].counters["over_budget_slots"] == 0


def test_a_failed_solve_leaves_the_budgets_and_warns():
    class Unsolved(Bench):
        def deliver(self, outputs, now_s):
            if any(isinstance(output, Problem) for output in outputs):
                assert self.center.on_plan(None, now_s) == []
            super().deliver([output for output in outputs if not isinstance(output, Problem)], now_s)

    bench = Unsolved(make_layout(RADARS))
    assert error_m(bench.run(6, POINTS), POINTS[0]) < 0.01
    assert "the solver failed" in bench.center.warnings[0]


def test_a_plan_that_fell_back_is_used_counted_and_warned_of():
    class Hurried(Bench):
        def deliver(self, outputs, now_s):
            for problem in (output for output in outputs if isinstance(output, Problem)):
                super().deliver(self.center.on_plan(allocate(problem, "sca", time_limit_s=0), now_s), now_s)
            super().deliver([output for output in outputs if not isinstance(output, Problem)], now_s)

    bench = Hurried(make_layout(RADARS))
    bench.run(6, POINTS)
    assert bench.center.counters["plans_fell_back"] == bench.center.counters["plans"] > 0
    assert bench.center.warnings[0].startswith("the allocator fell back: the time limit")


@pytest.mark.parametrize("bits", [4_200, 9_000])
def test_the_tightest_links_silence_no_sensor(bits):
    last = Bench(make_layout(RADARS, bits=bits)).run(25, POINTS)
    assert {name for target in last.targets for name in target.sensors} == {"west", "south", "corner"}
    assert max(error_m(last, point) for point in POINTS) < 0.02


def test_a_sensor_that_comes_back_behind_the_others_is_waited_for_again():
    center = FusionCenter(make_layout(RADARS), start_s=0.0)
    for slot in range(30):
        for sensor in range(3 if slot >= 20 else 2):
            center.on_batch(0, batch(sensor, slot), slot * 0.05 + 0.01)
    assert center.counters["rejected_late"] == 1
