"""What a board without a card sends of its clusters, on links of any width."""

from dataclasses import replace

import numpy as np
import pytest

from cloud_radar_ros.network.schedule import Schedule
from cloud_radar_ros.network.sensor.role import Sensor
from cloud_radar_ros.radar.model import PointFrame
from cloud_radar_ros.wire.encoding import decode_clusters, join_fragments
from cloud_radar_ros.wire.sizes import batch_bytes
from cubes import make_radar
from networks import make_layout

RADAR = replace(make_radar(), points_only=True)
COUNTS = [9, 8, 7, 6, 5, 4, 3, 2]
EMPTY_BYTES = 100 + 36  # the transport's headers and the batch's


def batches_of(counts, room_bytes, links=1):
    """For clusters of so many points, over links that each have `room_bytes` beyond an empty batch."""
    centres = [(1.0 + 0.5 * row, 1.0, 0.0, 0.0) for row in range(len(counts))]
    points = np.repeat(centres, counts, axis=0) + np.random.default_rng(0).uniform(-0.02, 0.02, (sum(counts), 4))
    layout, bits = make_layout([RADAR], servers=("near", "far")[:links]), 8 * (EMPTY_BYTES + room_bytes)
    sensor = Sensor(layout, 0)
    sensor.on_allocation(replace(Schedule(layout).at(0), number=1, fronthaul_bits=(bits,) * links))
    batches = sensor.on_frame(PointFrame(0.0, points, np.full(len(points), 400.0)))
    assert all(layout.cost_bits(batch_bytes(batch)) <= bits for batch in batches)
    return batches


def counts_in(batches):
    """None for bare reports."""
    reports = [report for batch in batches for report in batch.reports]
    fragments = [window for batch in batches for window in batch.windows]
    return decode_clusters(join_fragments(fragments), reports, RADAR).points.tolist() if fragments else None


def test_a_narrow_link_carries_as_many_of_the_strongest_clusters_as_fit():
    for room_bytes in range(52, 160, 4):
        assert counts_in(batches_of(COUNTS, room_bytes)) == COUNTS[: (room_bytes - 36) // (8 + 5)]


@pytest.mark.parametrize("room_bytes", [0, 8, 48])
def test_a_link_too_narrow_for_one_cluster_carries_bare_reports(room_bytes):
    (batch,) = batches_of(COUNTS, room_bytes)
    assert (len(batch.reports), batch.windows) == (room_bytes // 8, ())


def test_two_narrow_links_together_carry_more_clusters_than_one():
    for room_bytes in range(52, 140, 4):
        counts = counts_in(batches_of(COUNTS, room_bytes, links=2))
        assert counts == COUNTS[: len(counts)]
        assert len(counts) > (room_bytes - 36) // (8 + 5)


def test_single_points_need_no_window():
    (batch,) = batches_of([1, 1, 1], 400)
    assert (len(batch.reports), batch.windows) == (3, ())


def test_a_sensor_says_so_while_it_has_dropped_every_point_as_static():
    sensor = Sensor(make_layout([RADAR]), 0)

    def warnings(time_s, speed_mps):
        sensor.on_frame(PointFrame(time_s, np.array([[3.0, speed_mps, 0.0, 0.0]]), np.array([400.0])))
        return sensor.warnings

    assert not warnings(0.0, 0.0)
    assert not warnings(20.0, 0.0)
    assert "sensing.remove_static" in warnings(31.0, 0.0)[0]
    assert not warnings(32.0, 1.0)
    assert not warnings(99.0, 0.0)
