"""What the site's `planning` section does to the plans of a running network."""

import numpy as np
import pytest

from cloud_radar_ros.allocation.problem import Problem
from cloud_radar_ros.network.settings import PlanningSettings, Zone
from cloud_radar_ros.sensing.settings import SensingSettings
from cubes import Point, make_frame, make_radar, three_radars
from networks import Bench, make_layout

POINTS = [Point((-0.8, 0.5, 1.0, -0.6)), Point((0.9, -0.7, -0.7, 1.1))]
ONE_SIZE = SensingSettings(codec="bins", smaller_windows=())
RESERVES, WINDOW = 3 * 1856, 3488  # bits


def selection(bench):
    """[sensor, target], with the targets from west to east."""
    plan, places = bench.allocations[-1], {target.id: target.position[0] for target in bench.results[-1].targets}
    return np.reshape(list(plan.selection), (3, -1))[:, np.argsort([places[target] for target in plan.targets])]


def planned(windows, sensing=ONE_SIZE, points=POINTS, **planning):
    bits = RESERVES + windows * WINDOW + 1900  # blocks are coarse
    bench = Bench(make_layout(three_radars(), bits, sensing=sensing, planning=PlanningSettings(**planning)))
    bench.run(10, points)
    return bench


@pytest.mark.parametrize(("objective", "crossing"), [("paper", 0), ("geometry", 1)])
def test_two_crossing_views_beat_two_parallel_ones(objective, crossing):
    radars = make_radar("west", (-3, 0, 0)), make_radar("east", (3, 0, 0), 180), make_radar("south", (0, -3, 0), 90)
    planning = PlanningSettings(objective=objective)
    bench = Bench(make_layout(radars, RESERVES + 2 * WINDOW + 1900, sensing=ONE_SIZE, planning=planning))
    levels = 36, 33, 28  # the crossing view is the faintest

    def frame_of(index, start_s):
        return make_frame(radars[index], [Point((-0.4, -0.4, 0.9, 0.9), levels[index])], bench.rng, start_s)

    bench.run(6, frame_of=frame_of)
    west, east, south = selection(bench).ravel()
    assert (west + east, south) == (2 - crossing, crossing)


@pytest.mark.parametrize("side", [0, 1])
def test_a_zone_of_high_priority_draws_the_views(side):
    zone = Zone(x=[(-3, 0), (0, 3)][side], y=(-3, 3), priority=100)
    views = np.count_nonzero(selection(planned(4, zones=[zone])), axis=0)
    assert (views[side], views[1 - side]) == (3, 1)


def test_minimum_views_come_before_accuracy():
    points = [Point(POINTS[0].state, 24), Point(POINTS[1].state, 45)]
    assert np.count_nonzero(selection(planned(4, points=points)), axis=0).tolist() == [3, 1]
    assert np.count_nonzero(selection(planned(4, points=points, min_views=2)), axis=0).tolist() == [2, 2]


def test_a_tight_link_gives_smaller_windows_before_it_drops_a_view():
    bench = planned(2, sensing=SensingSettings())
    assert np.count_nonzero(selection(bench)) >= 5
    sent = [window for batch in bench.batches if batch.slot == 9 for window in batch.windows if window.value > 1]
    assert len(sent) == np.count_nonzero(selection(bench))
    assert {window.range_size for window in sent} == {3}


def test_hysteresis_keeps_plans_from_flapping():
    def changes(hysteresis):
        bench = planned(3, hysteresis=hysteresis, period_s=0.01)
        bench.run(15, POINTS)
        return sum(a.selection != b.selection for a, b in zip(bench.allocations, bench.allocations[1:], strict=False))

    assert changes(2.0) < changes(0.0)


def test_a_late_solver_raises_a_warning_and_tracking_goes_on():
    class Stuck(Bench):
        def deliver(self, outputs, now_s):
            super().deliver([output for output in outputs if not isinstance(output, Problem)], now_s)

    bench = Stuck(make_layout(three_radars()))
    assert len(bench.run(30, POINTS).targets) >= 2
    assert "the solver is late" in bench.center.warnings[0]


def test_an_unknown_method_is_refused_with_the_known_ones():
    with pytest.raises(ValueError, match="allowed: best"):
        PlanningSettings(method="os.system")
