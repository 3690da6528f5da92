"""The counts and spreads of clusters, on their way beside the reports."""

from dataclasses import replace

import numpy as np
import pytest

from cloud_radar_ros.sensing.detection import Candidates
from cloud_radar_ros.wire.encoding import CODEC_CLUSTERS, decode_clusters, encode_clusters, encode_reports
from cubes import make_radar

RADAR = make_radar()
STEPS = np.array([0.004, 0.008, 0.002, 0.002])


def some_clusters(count=9):
    rng = np.random.default_rng(0)
    measurements = rng.uniform([1, -2, -0.6, -0.3], [5, 2, 0.6, 0.3], (count, 4))
    spread = rng.uniform(0, 255, (count, 4)) * STEPS
    return Candidates(measurements, rng.uniform(60, 9000, count), rng.integers(1, 256, count), spread)


def sent(clusters):
    reports = encode_reports(clusters, RADAR)
    return encode_clusters(clusters, reports), reports


@pytest.mark.parametrize("order", [range(9), [4, 5, 6, 7, 8, 0, 1, 2, 3]], ids=["as sent", "second link first"])
def test_clusters_arrive_within_half_a_step_in_any_order_of_their_reports(order):
    window, reports = sent(clusters := some_clusters())
    found, clusters = decode_clusters(window, [reports[row] for row in order], RADAR), clusters[np.array(order)]
    assert (window.codec, len(window.data)) == (CODEC_CLUSTERS, 5 * 9)
    assert found.points.tolist() == clusters.points.tolist()
    assert (abs(found.spread - clusters.spread) <= STEPS / 2).all()
    assert found.measurements == pytest.approx(clusters.measurements, abs=0.004)


def test_what_a_byte_cannot_hold_saturates():
    clusters = replace(some_clusters(2), points=np.array([256, 5000]), spread=np.outer([256, 1e6], STEPS))
    found = decode_clusters(*sent(clusters), RADAR)
    assert found.points.tolist() == [255, 255]
    assert found.spread == pytest.approx(np.outer([255, 255], STEPS))


def test_a_cluster_holds_at_least_one_point_whatever_arrives():
    window, reports = sent(some_clusters(2))
    assert decode_clusters(replace(window, data=bytes(10)), reports, RADAR).points.tolist() == [1, 1]


def test_clusters_are_refused_when_a_report_or_a_byte_is_missing():
    window, reports = sent(some_clusters())
    assert decode_clusters(window, reports[1:], RADAR) is None
    assert decode_clusters(replace(window, data=window.data[:-1]), reports, RADAR) is None
