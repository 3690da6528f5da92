"""Who gets bytes for activity, and which targets the windows favour."""

from types import SimpleNamespace

import numpy as np
import pytest

from cloud_radar_ros.allocation.shares import equal_shares
from cloud_radar_ros.network.planning.grants import Grants
from cloud_radar_ros.network.sensor.rows import merit_of_rows
from cloud_radar_ros.sensing.activity import BEAMS, Activity, activity_rows
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.expected_information import stakes
from cloud_radar_ros.tracking.tracks import Tracks
from cloud_radar_ros.wire.activity import CODEC_ACTIVITY
from cubes import Point, three_radars
from networks import Bench, make_layout

RADARS = three_radars()
ROWS, BINS = activity_rows(RADARS[0])
FIXED_BITS = 1600


def stirring(rows):
    power = np.ones((ROWS, BEAMS))
    power[:rows] = 100
    return Activity(BINS, power, power[:, 0] > 1, np.zeros(ROWS), np.zeros(ROWS))


def sure_tracks(places):
    tracks = Tracks.newborn(np.arange(len(places)), np.pad(places, [(0, 0), (0, 3)]), 0.0, np.ones(3))
    ones = np.ones(len(places))
    return tracks.changed(status=ones.astype(int), authenticity=priors.SURELY_REAL * ones, existence=ones)


def dealt(bits, rows, weights):
    """[sensor] bytes, once a person has been seen."""
    layout = make_layout(RADARS, bits)
    grants, person = Grants(layout), sure_tracks([[0.0, 0]]).changed(person=np.full(1, 0.99))
    tracker = SimpleNamespace(tracks=person, time_s=0.0, environment=SimpleNamespace(has_machines=False))
    frames = [SimpleNamespace(sensor=n, pose=RADARS[n].pose, activity=stirring(each)) for n, each in enumerate(rows)]
    for _ in range(200):
        grants.note(frames, tracker)
    return grants.deal(equal_shares(*layout.capacity_arrays(layout.capacities)), FIXED_BITS, np.array(weights))


def test_a_busy_sensor_gets_what_idle_ones_leave():
    busy, *idle = granted = dealt(9_600, (ROWS, 0, 0), (1, 0, 0))
    assert 8 * busy > 3_200 - FIXED_BITS > 8 * max(idle) > 0
    assert (8 * granted + FIXED_BITS).sum() <= 9_600


def test_where_all_are_busy_the_stakes_decide():
    high, low, other = dealt(9_600, (ROWS,) * 3, (8, 1, 1))
    assert high > 1.5 * max(low, other)


def test_close_neighbours_and_doubtful_tracks_have_more_at_stake_than_a_clear_one():
    tracks = sure_tracks([[0.0, 0], [0.7, 0], [4, 0], [8, 0]])
    first, second, clear, doubtful = stakes(tracks.changed(authenticity=tracks.authenticity * [1, 1, 1, 0.2]))
    assert first == second == doubtful > clear == 1


def test_a_newcomers_rows_come_before_a_known_bodys_and_those_before_the_rest():
    activity = stirring(ROWS)
    ranges_m = activity.ranges_m(RADARS[0])
    order = ranges_m[np.argsort(-merit_of_rows(activity, RADARS[0], known_m=[3.0], new_m=[1.5]))]
    count = np.count_nonzero(np.abs(ranges_m - 1.5) < 0.35)
    assert (order[0], order[count]) == pytest.approx((1.5, 3.0), abs=0.35)


def test_a_site_of_reflectors_grants_nothing_and_only_glances():
    bench = Bench(make_layout(RADARS))
    bench.run(40, [Point((-1.2, 0.5, 1.0, -0.6)), Point((0.9, -0.7, -0.7, 1.1))])
    assert not any(plan.activity_bytes for plan in bench.allocations)
    slots = {batch.slot for batch in bench.batches for window in batch.windows if window.codec == CODEC_ACTIVITY}
    assert 0 < len(slots) <= 10
