import numpy as np
import pytest

from cloud_radar_ros.sensing.settings import SensingSettings, WindowShape
from cloud_radar_ros.tracking.settings import Area
from cubes import Point, make_frame, make_radar, three_radars
from networks import Bench, confirmed, error_m, make_layout

PAIR = [Point((-0.8, 0.5, 1.0, -0.6)), Point((0.9, -0.7, -0.7, 1.1))]


def test_targets_are_listed_at_once_and_confirmed_soon():
    bench = Bench(make_layout(three_radars()))
    last = bench.run(8, PAIR)
    assert [target.confirmed for target in bench.results[0].targets[:2]] == [False, False]
    assert [target.id for target in confirmed(last)] == [1, 2]
    assert max(error_m(last, point) for point in PAIR) < 0.004


def test_noise_confirms_nothing():
    bench = Bench(make_layout(three_radars()))
    bench.run(120)
    assert len(bench.results) == 120
    assert not any(confirmed(result) for result in bench.results)


def test_a_target_that_vanishes_is_deleted():
    bench = Bench(make_layout(three_radars()))
    bench.run(6, PAIR)
    last = bench.run(5, PAIR[:1])
    assert len(confirmed(last)) == 1
    assert error_m(last, PAIR[0]) < 0.004


@pytest.mark.parametrize("seed", range(16))
def test_a_target_that_two_of_three_radars_cannot_see_is_confirmed_late_and_not_flung_by_their_noise(seed):
    bench, point = Bench(make_layout(radars := three_radars()), seed), Point((0.3, 0.2, 1, 0.5))
    last = bench.run(30, frame_of=lambda i, start_s: make_frame(radars[i], [] if i else [point], bench.rng, start_s))
    assert all(result.targets and not confirmed(result) for result in bench.results[:4])
    assert len({target.id for result in bench.results for target in confirmed(result)}) == 1
    assert error_m(last, point) < 0.05


def test_the_plan_moves_a_blocked_radars_bits_to_the_others():
    def views(blocked):
        bench = Bench(make_layout(radars := three_radars()))
        bench.run(30, frame_of=lambda i, at_s: make_frame(radars[i], [] if i == blocked else PAIR, bench.rng, at_s))
        return np.count_nonzero(np.reshape(list(bench.allocations[-1].selection), (3, 2)), axis=1).tolist()

    assert (views(None), views(1)) == ([2, 2, 2], [2, 0, 2])


def test_one_radar_works_alone_and_admits_its_blur():
    point = Point((3, 0.2, -1.0, 0.4))
    last = Bench(make_layout([make_radar()])).run(12, [point])
    (target,) = confirmed(last)
    covariance, miss = np.reshape(target.covariance, (6, 6))[:2, :2], target.position[:2] - point.at(last.time_s)[:2]
    assert covariance[1, 1] > 10 * covariance[0, 0]
    assert miss @ np.linalg.solve(covariance, miss) < 10


def test_nothing_is_reported_outside_the_area():
    bench = Bench(make_layout(three_radars(), area=Area(x=(-2, 0), y=(-2, 2))))
    assert len(confirmed(bench.run(6, PAIR))) == 1
    assert all(target.position[0] <= 0 for result in bench.results for target in result.targets)


@pytest.mark.parametrize(
    "window",
    [WindowShape(range_bins=1, doppler_bins=1, bits=4), WindowShape(range_bins=8, doppler_bins=32, angle_bins=1)],
)
def test_other_windows_work(window):
    last = Bench(make_layout(three_radars(), sensing=SensingSettings(window=window))).run(8, PAIR)
    assert max(error_m(last, point) for point in PAIR) < 0.006


def test_radars_may_differ_in_chirp_array_height_and_start():
    radars = (
        make_radar("low", (-3, 0, 0), transmitters=1, loops=64),
        make_radar("high", (0.5, -3, 2.2), 90, pitch_deg=30, transmitters=3, samples=128),
    )
    bench = Bench(make_layout(radars))
    last = bench.run(8, frame_of=lambda i, start_s: make_frame(radars[i], PAIR, bench.rng, start_s + 0.021 * i))
    assert max(error_m(last, point) for point in PAIR) < 0.005
