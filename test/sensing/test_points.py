"""Clusters of a firmware's points against NumPy's statistics of the clouds that they were drawn from."""

from dataclasses import replace

import numpy as np
import pytest

from cloud_radar_ros.radar.geometry import Viewpoints
from cloud_radar_ros.radar.model import PointFrame
from cloud_radar_ros.sensing.points import cluster_points, without_furniture
from cloud_radar_ros.sensing.scenery import NOBODY, Scenery
from cloud_radar_ros.sensing.settings import SensingSettings
from cubes import make_radar

RADAR = replace(make_radar(), points_only=True)
VIEWPOINT = Viewpoints.of([RADAR], [RADAR.pose], np.zeros(1), 0.0)


def clusters_of(points, snr, **settings):
    return cluster_points(PointFrame(0.0, np.array(points), np.array(snr)), VIEWPOINT, SensingSettings(**settings))


@pytest.mark.parametrize("reports", [2, 12])
def test_each_cloud_keeps_its_count_and_spread_and_the_strongest_come_first(reports):
    rng, centres = np.random.default_rng(0), [(2.0, 1.0, 0.3, 0.0), (3.5, -1.2, -0.2, 0.1), (2.0, 1.0, -0.5, 0.0)]
    clouds = [
        centre + rng.uniform(-1, 1, (count, 4)) * [0.08, 0.25, 0.03, 0.05]
        for centre, count in zip(centres, (30, 7, 1), strict=True)
    ]
    powers, order = [rng.uniform(100, 900, len(cloud)) for cloud in clouds], rng.permutation(38)
    found = clusters_of(np.concatenate(clouds)[order], np.concatenate(powers)[order], reports=reports)
    assert found.points.tolist() == [30, 7, 1][:reports]
    for row, (cloud, snr) in enumerate(zip(clouds[:reports], powers, strict=False)):
        variance = np.cov(cloud.T, aweights=snr**0.5, bias=True).diagonal()
        assert found.measurements[row] == pytest.approx(np.average(cloud, axis=0, weights=snr**0.5))
        assert found.spread[row] == pytest.approx(np.sqrt(variance), abs=1e-7)
        assert found.snr[row] == pytest.approx(snr.sum())


def test_a_cloud_whose_speeds_wrap_round_is_one_narrow_cluster():
    fastest = RADAR.waveform.max_speed_mps
    found = clusters_of([(2.0, fastest - 0.1, 0, 0), (2.0, 0.1 - fastest, 0, 0)], [400.0, 400.0])
    assert found.points.tolist() == [2]
    assert (found.measurements[0, 1], found.spread[0, 1]) == pytest.approx((fastest, 0.1))


@pytest.mark.parametrize(("remove_static", "ranges_m"), [(True, []), (False, [3.0])])
def test_leakage_is_never_a_cluster_and_a_wall_only_where_static_echoes_are_kept(remove_static, ranges_m):
    found = clusters_of([(0.05, 1.0, 0, 0), (3.0, 0.0, 0, 0)], [900.0, 900.0], remove_static=remove_static)
    assert found.measurements[:, 0].tolist() == ranges_m


def test_a_point_without_speed_stays_if_the_firmware_says_that_it_moves():
    points = np.array([[2.0, 0.0, 0.0, 0.0], [4.0, 0.0, 0.0, 0.0]])
    frame = PointFrame(0.0, points, np.full(2, 400.0), moving=np.array([False, True]))
    assert cluster_points(frame, VIEWPOINT, SensingSettings()).measurements[:, 0] == pytest.approx([4])
    driving = replace(RADAR.pose, velocity=np.array([0.0, 1.0, 0.0]))
    abeam = Viewpoints.of([RADAR], [driving], np.zeros(1), 0.0)
    passing = without_furniture(replace(frame, pose=driving), abeam, Scenery(), NOBODY)
    assert not len(cluster_points(passing, abeam, SensingSettings()))
