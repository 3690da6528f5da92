"""Targets that stop, turn or outrun the chirp, and sites that are not quite as their files say."""

from dataclasses import replace

import numpy as np
import pytest

from cloud_radar_ros.sensing.settings import SensingSettings
from cloud_radar_ros.tracking.settings import TrackingSettings
from cloud_radar_ros.windows.reconstruction import sparse_cube
from cubes import Point, echo, make_frame, make_radar, three_radars
from networks import Bench, confirmed, error_m, make_layout


def follow(bench, speeds, place=(-0.5, -0.3)):
    """One velocity for each slot. Returns where the target ends."""
    for velocity in speeds:
        start = np.subtract(place, np.multiply(velocity, bench.slot * 0.05))
        bench.run(1, [Point((*start, *velocity), 34)])
        place = np.add(place, np.multiply(velocity, 0.05))
    return place


def ramp(first, last, slots):
    return np.linspace(first, last, slots)[:, None] * [0.8, 0.6]


def test_a_target_that_stops_is_kept_for_a_while_and_walks_on_under_its_id():
    bench = Bench(make_layout(three_radars(), tracking=TrackingSettings(stationary_s=2)))
    place = follow(bench, [*ramp(1, 1, 5), *ramp(1, 0, 12), *ramp(0, 0, 25)])
    (resting,) = confirmed(bench.results[-1])
    assert resting.stationary
    assert resting.position[:2] == pytest.approx(place, abs=0.05)
    place = follow(bench, ramp(0, 1, 12), place)
    (walking,) = confirmed(bench.results[-1])
    assert (walking.id, walking.stationary) == (resting.id, False)
    follow(bench, [*ramp(1, 0, 12), *ramp(0, 0, 50)], place)
    assert not confirmed(bench.results[-1])


def test_a_resting_target_keeps_its_id_and_its_place_while_another_passes():
    bench = Bench(make_layout(three_radars()))
    place = follow(bench, [*ramp(1, 1, 5), *ramp(1, 0, 12), *ramp(0, 0, 10)])
    (resting,) = confirmed(bench.results[-1])
    follow(bench, ramp(1, 1, 40), np.add(place, (-0.98, -0.36)))  # passes 0.3 m from it
    stayed, passer = confirmed(bench.results[-1])
    assert (stayed.id, stayed.stationary, passer.stationary) == (resting.id, True, False)
    assert stayed.position[:2] == pytest.approx(place, abs=0.05)


def test_a_sharp_turn_keeps_the_id():
    bench = Bench(make_layout(three_radars()))
    heading = np.concatenate([np.zeros(6), np.linspace(0, np.pi, 12), np.full(6, np.pi)])  # 7 m/s²
    place = follow(bench, 1.2 * np.column_stack([np.cos(heading), np.sin(heading)]))
    assert {target.id for result in bench.results for target in confirmed(result)} == {1}
    assert confirmed(bench.results[-1])[0].position[:2] == pytest.approx(place, abs=0.08)


@pytest.mark.parametrize("transmitters", [1, 2])
def test_an_aliased_speed_is_resolved(transmitters):
    radars = three_radars(transmitters=transmitters)
    point = Point((-1.2, 0.2, 1.3 * radars[0].waveform.max_speed_mps, 0.5))
    (target,) = confirmed(Bench(make_layout(radars)).run(5, [point]))
    assert target.velocity[:2] == pytest.approx(point.state[2:], abs=0.1)


def test_sensors_that_disagree_widen_the_covariance_and_advise_calibrating():
    true, point = three_radars(), Point((-0.6, 0.4, 0.7, -0.5), 34)
    bench = Bench(make_layout([replace(radar, range_bias_m=-0.08) for radar in true]))
    last = bench.run(20, frame_of=lambda index, at_s: make_frame(true[index], [point], bench.rng, at_s))
    assert error_m(last, point) < 2 * np.sqrt(confirmed(last)[0].covariance[0]) < 0.3
    assert "calibrate" in bench.center.warnings[0]
    honest = Bench(make_layout(true))
    honest.run(20, [point])
    assert not honest.center.warnings


def test_the_cube_that_windows_rebuild_is_the_echo():
    bench, point = Bench(make_layout(radars := three_radars())), Point((0.2, 0.4, 1.6, 1.1), 45)
    bench.run(1, [point])
    cube = sparse_cube(bench.center.frames[0])
    assert abs(np.vdot(cube, echo(radars[0], point.state))) / np.linalg.norm(cube) > 0.93


def test_windows_widen_for_a_target_with_a_size():
    bench = Bench(make_layout(three_radars(), sensing=SensingSettings(codec="bins")))
    for _ in range(12):
        bench.run(1, [Point((*bench.rng.normal((-0.5, 0.3), 0.1), 0.9, -0.7), 34)])
    assert confirmed(bench.results[-1])[0].size_m > 0.05
    assert max(window.range_size for batch in bench.batches[-9:] for window in batch.windows) > 5


def test_a_slow_radar_holds_what_the_fast_ones_cannot_see():
    slow, fast = make_radar("slow", (-3, 0, 0)), make_radar("fast", (-3, 1, 0), 180)
    slow = replace(slow, waveform=replace(slow.waveform, frame_period_s=0.35))
    bench, point = Bench(make_layout([slow, fast])), Point((0.0, 0.3, 0.4, 0.0), 35)

    def frame_of(index, at_s):
        if index:
            return make_frame(fast, [], bench.rng, at_s)
        return None if bench.slot % 7 else make_frame(slow, [point], bench.rng, at_s)

    (target,) = confirmed(bench.run(29, frame_of=frame_of))
    assert (target.id, target.stationary) == (1, False)
