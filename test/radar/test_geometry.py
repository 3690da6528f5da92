from dataclasses import replace

import numpy as np
import pytest

from cloud_radar_ros.radar.geometry import Viewpoints
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.radar.response import centring, dirichlet
from cubes import make_radar

pytestmark = pytest.mark.usefixtures("each_implementation")

STATE = np.array([[3.0, 2.5, 0.7, -1.1]])


def tilted(lead_s):
    pose = replace(Pose.from_angles((0.2, -0.3, 2.6), 0.5, 0.4, 0.1), velocity=np.array([0.4, 0.2, 0.0]))
    return Viewpoints.of([replace(make_radar(), range_bias_m=0.06)], [pose], np.array([lead_s]), 0.9)


def test_the_jacobian_matches_differences():
    viewpoint = tilted(0.02)
    slopes = [(viewpoint.observe(STATE + h)[0] - viewpoint.observe(STATE - h)[0])[0] / 2e-6 for h in 1e-6 * np.eye(4)]
    assert viewpoint.observe(STATE)[1][0] == pytest.approx(np.transpose(slopes), abs=1e-7)


def test_locating_inverts_observing():
    viewpoint = tilted(0.0)
    assert viewpoint.locate(viewpoint.observe(STATE)[0]) == pytest.approx(STATE[:, :2])


@pytest.mark.parametrize("height_m", [-0.7, 0.0, 0.8])
def test_the_jacobian_matches_differences_off_the_plane(height_m):
    viewpoint, state = tilted(0.02), np.append(STATE, height_m)[None]
    slopes = [(viewpoint.observe(state + h)[0] - viewpoint.observe(state - h)[0])[0] / 2e-6 for h in 1e-6 * np.eye(5)]
    assert viewpoint.observe(state)[1][0] == pytest.approx(np.transpose(slopes), abs=1e-7)


@pytest.mark.parametrize("height_m", [-0.7, 0.8])
def test_a_height_counts_from_the_plane_and_is_found_again(height_m):
    viewpoint, place = tilted(0.0), np.array([[3.0, 2.5, height_m]])
    measurements = viewpoint.observe(np.append(STATE, height_m)[None])[0]
    assert viewpoint.distance_m(measurements) == pytest.approx([np.linalg.norm(place - [0.2, -0.3, 2.6 - 0.9])])
    assert viewpoint.locate(measurements, height_m) == pytest.approx(place[:, :2])
    assert viewpoint.point_at(measurements) == pytest.approx(place)


def test_a_range_too_short_to_reach_the_plane_has_no_place():
    assert np.isnan(tilted(0.0).locate(np.array([[1.0, 0.0, 0.0, 0.0]]))).all()


def test_nothing_is_seen_behind_or_beyond():
    radar = make_radar()
    states = np.array([[3, 1, 0, 0], [-3, 1, 0, 0], [30, 1, 0, 0]], float)[:, None]
    assert Viewpoints.of([radar], [radar.pose], np.zeros(1), 0).can_see(states).ravel().tolist() == [True, False, False]


def test_a_pose_survives_its_vector():
    pose = Pose.from_angles((1, 2, 3), 2.5, -0.4, 0.3)
    assert Pose.from_vector(pose.to_vector()).rotation == pytest.approx(pose.rotation)


@pytest.mark.parametrize("tone", [5.0, 5.3, -0.4, 17.0])
def test_the_kernel_and_its_derivatives_are_transforms_of_a_tone(tone):
    bins = np.arange(-3, 20)
    time = (np.arange(16) - 7.5) / 16
    for order, kernel in enumerate(dirichlet(np.array(tone), bins, 16)):
        spectrum = np.fft.fft((2j * np.pi * time) ** order * np.exp(2j * np.pi * tone * time)) / 16
        assert spectrum[bins % 16] * centring(bins, 16) == pytest.approx(kernel, abs=3e-4 * np.pi**order)
