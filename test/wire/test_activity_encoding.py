from dataclasses import replace

import numpy as np
import pytest

from cloud_radar_ros.sensing.activity import BEAMS, Activity, activity_rows
from cloud_radar_ros.wire.activity import activity_bytes, decode_activity, encode_activity
from cubes import make_radar

RADAR = make_radar()
ROWS, BINS = activity_rows(RADAR)


def some_activity(seed):
    rng = np.random.default_rng(seed)
    stirs = rng.random(ROWS) < 0.7
    decibels = (rng.uniform(25, 55, (ROWS, 1)) - rng.uniform(0, 20, (ROWS, BEAMS))) * stirs[:, None]
    speeds = rng.uniform(-4, 4, ROWS) * stirs, rng.uniform(0, 2, ROWS) * stirs
    return Activity(BINS, 10 ** (decibels / 10), stirs, *speeds)


@pytest.mark.parametrize("seed", range(3))
def test_it_arrives_within_half_a_step(seed):
    sent = some_activity(seed)
    got = decode_activity(encode_activity(sent, np.ones(ROWS), 10_000, 0, 255), RADAR)
    assert np.abs(10 * np.log10(got.power / sent.power)).max() <= 0.76
    assert got.resolved.tolist() == sent.resolved.tolist()
    assert got.speed_mps == pytest.approx(sent.speed_mps, abs=0.021)
    assert got.spread_mps == pytest.approx(sent.spread_mps, abs=0.0051)


@pytest.mark.parametrize("rows", [1, 4, 9])
def test_with_little_room_the_rows_of_most_merit_are_resolved_and_the_others_bounded(rows):
    sent, room = some_activity(0), activity_bytes(ROWS, rows) + 10
    message = encode_activity(sent, np.arange(1.0, ROWS + 1), room, 0, 255)
    got = decode_activity(message, RADAR)
    assert len(message.data) <= room
    assert np.flatnonzero(got.resolved).tolist() == np.flatnonzero(sent.resolved)[-rows:].tolist()
    excess = (got.power[:, 0] / sent.power.max(axis=1))[~got.resolved]
    assert 1 - 1e-9 <= excess.min() <= excess.max() < 10**0.4


def test_without_room_for_one_row_nothing_is_sent():
    assert encode_activity(some_activity(0), np.ones(ROWS), activity_bytes(ROWS, 1) - 1, 0, 255) is None


def test_one_that_is_cut_or_another_radars_is_refused():
    message = encode_activity(some_activity(0), np.ones(ROWS), 10_000, 0, 255)
    assert all(
        decode_activity(replace(message, data=message.data[:n]), RADAR) is None for n in range(len(message.data))
    )
    assert decode_activity(message, make_radar(samples=128)) is None
