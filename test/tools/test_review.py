"""The parts of a report's review, on inputs whose answers are plain."""

import numpy as np
import pytest

from cells import hall, write_hall
from cloud_radar_ros.site.load import load_site
from cloud_radar_ros.tools.review.limits import Losses
from cloud_radar_ros.tools.review.series import MOST_BINS, Series, Span
from cloud_radar_ros.tools.review.trails import MOST_POINTS, Trails
from cloud_radar_ros.tools.review.zone_times import STATES, ZoneTimes
from cloud_radar_ros.wire.messages import Zones, ZoneState


@pytest.mark.parametrize("frames", [1, 37, 20_001])
def test_steady_traffic_makes_a_level_curve_of_few_points(frames):
    series = Series(Span(5.0, 5.0 + 0.1 * frames).edges_s(0.5))
    for frame in range(frames):
        series.add(5.01 + 0.1 * frame, 100)
    assert len(series.times_s) <= MOST_BINS
    assert series.per_second == pytest.approx(1000)


def test_a_zone_is_unknown_before_the_first_message_and_in_a_silence():
    zones = ZoneTimes(["bay"], Span(0.0, 20.0), patience_s=1.0)
    for second, state in [
        (2, "clear"),
        (3, "occupied"),
        (4, "occupied"),
        (10, "occupied"),
        (11, "clear"),
        (12, "occupied"),
    ]:
        zones.add(second, Zones(0.0, 0, (ZoneState("bay", state),)))
    zones.close()
    assert [zones["bay"].seconds(state) for state in STATES] == pytest.approx([4, 2, 14])
    assert zones["bay"].visits == 2


def test_trails_of_a_long_recording_are_a_sample_of_all_of_it():
    trails = Trails()
    for step in range(30_000):
        trails.add(step / 10, {7: ((0.2 * step, 0.0), "person" if step % 100 == 0 else "unknown")})
    assert MOST_POINTS / 2 < sum(len(trail.places) for trail in trails.kept) <= MOST_POINTS
    assert np.mean([trail.places[0][0] for trail in trails.kept]) == pytest.approx(3000, rel=0.3)
    assert {trail.kind for trail in trails.kept} == {"person"}


def limits(folder, causes, fused, missing=()):
    """Of ten seconds in a hall whose ends only a and d see."""
    site = load_site(write_hall(folder, {key: value for key, value in hall().items() if key != "cells"}))
    causes = [{"kind": kind, "severity": "warning", "subjects": [node], "seconds": s} for kind, node, s in causes]
    health = {"causes": causes, "missing": {name: {"seconds": 10, "spans": [[0, 10]]} for name in missing}}
    return Losses(site, None, health).limits(None, fused, 10.0)


@pytest.mark.parametrize(
    ("causes", "cure"),
    [
        ([("cpu", "fusion_center", 9), ("link", "a", 2)], "cpu"),
        ([("cpu", "b", 1), ("link", "fusion_center", 8)], "link"),
    ],
)
def test_lost_frames_go_to_the_trouble_that_lasted_longest(tmp_path, causes, cure):
    first, second, *_ = limits(tmp_path, causes, [100] * 4)
    assert (first.cure, first.frames_gain, second.weight) == (cure, pytest.approx(0.5), 0)


def test_a_sensor_whose_frames_all_come_late_is_the_links_fault(tmp_path):
    first, second, *_ = limits(tmp_path, [("link", "a", 9)], [0, 200, 200, 200], missing="a")
    assert (first.cure, first.frames_gain, second.weight) == ("link", pytest.approx(0.25), 0)


def test_missing_sensors_count_by_the_floor_that_only_they_see(tmp_path):
    first, *_ = limits(tmp_path, [], [0, 0, 200, 200], missing="ab")
    assert (first.cure, first.nodes, first.matters) == ("missing", ("a", "b"), True)
    assert 0.2 < first.floor_gain < 0.5


def test_sensors_behind_a_dead_edge_server_are_its_fault_and_not_the_links(tmp_path):
    first, second, *_ = limits(tmp_path, [("missing", "edge", 9), ("link", "a", 1)], [0] * 4, missing="abcd")
    assert (first.cure, first.nodes, first.matters, second.weight) == ("missing", ("edge",), True, 0)
