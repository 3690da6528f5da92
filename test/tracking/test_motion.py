"""The prediction against closed forms, and against itself in other steps."""

import numpy as np
import pytest

from cloud_radar_ros.estimation.climb import Beliefs
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.motion import correct, predict
from cloud_radar_ros.tracking.tracks import STANDING, STRAIGHT, TURNING, Status, Tracks

ACCELERATION_MPS2 = 1.5
FAST, SLOW = (1.0, 2.0, 2.4, -1.8, 0.3), (1.0, 2.0, 0.1, 0.05, 0.3)


def track_of(state, chances=(0.2, 0.5, 0.3), person=1e-6):
    """Born long ago, and with the same belief in each mode."""
    root = np.random.default_rng(0).normal(0, 0.05, (5, 5))
    return Tracks.newborn(np.array([1]), np.array([state]), -100.0, np.ones(1)).changed(
        covariance=(root @ root.T)[None],
        mode_covariance=np.tile(root @ root.T, (1, 3, 1, 1)),
        mode_chance=np.array([chances]),
        person=np.array([person]),
    )


def in_steps(tracks, span_s, steps):
    for step in range(1, steps + 1):
        tracks = predict(tracks, step * span_s / steps, span_s / steps, ACCELERATION_MPS2)
    return tracks


@pytest.mark.parametrize("span_s", [0.05, 0.4, -0.03])
@pytest.mark.parametrize(("mode", "factor"), [(STRAIGHT, 1.0), (TURNING, priors.TURNING_NOISE)])
def test_moving_modes_have_a_constant_velocity_under_white_acceleration(mode, factor, span_s):
    before = track_of(FAST)
    after, transition = in_steps(before, span_s, 1), np.eye(4) + span_s * np.eye(4, k=2)
    push = np.sign(span_s) * np.kron([[span_s**3 / 3, span_s**2 / 2], [span_s**2 / 2, span_s]], np.eye(2))
    noise = factor * priors.ACCELERATION_LASTS_S * ACCELERATION_MPS2**2 * push
    covariance = transition @ before.covariance[0, :4, :4] @ transition.T + noise
    assert after.mode_mean[0, mode] == pytest.approx([*transition @ FAST[:4], FAST[4]])
    assert after.mode_covariance[0, mode, :4, :4] == pytest.approx(covariance)


def test_standing_forgets_a_velocity_and_keeps_a_sway():
    after = in_steps(track_of(SLOW), 20 * priors.STANDING_TIME_S, 1)
    place = np.add(SLOW[:2], np.multiply(SLOW[2:4], priors.STANDING_TIME_S))
    assert after.mode_mean[0, STANDING] == pytest.approx([*place, 0, 0, SLOW[4]], abs=1e-6)
    assert after.mode_covariance[0, STANDING, 2:4, 2:4] == pytest.approx(priors.STANDING_SPEED_MPS**2 * np.eye(2))


@pytest.mark.parametrize("span_s", [0.0, 0.05, 30.0, -0.03])
@pytest.mark.parametrize("state", [FAST, SLOW])
def test_the_chances_of_the_modes_sum_to_one_after_any_time(state, span_s):
    chances = in_steps(track_of(state, person=0.99), span_s, 1).mode_chance
    assert (chances > 0).all()
    assert chances.sum() == pytest.approx(1)


@pytest.mark.parametrize("person", [1e-6, 0.99])
@pytest.mark.parametrize("state", [FAST, SLOW])
def test_the_chances_of_the_modes_hardly_depend_on_the_frame_rate(state, person):
    before = track_of(state, (1e-9, 0.1, 0.9), person)
    coarse, fine = (in_steps(before, 0.5, steps).mode_chance for steps in (10, 100))
    assert abs(fine - before.mode_chance).max() > 0.4
    assert coarse == pytest.approx(fine, abs=0.03)


def test_only_a_slow_body_can_stop():
    fast, slow = (in_steps(track_of(state, (0, 0.5, 0.5)), 0.05, 1).mode_chance[0] for state in (FAST, SLOW))
    assert fast[STANDING] < 1e-6
    assert slow[STANDING] == pytest.approx(0.05 * priors.STOPS_PER_S, rel=0.3)


def test_a_resting_body_stays_as_it_is_while_another_moves_on():
    before = track_of(SLOW).changed(status=np.array([Status.RESTING.value])).joined(track_of(FAST))
    after = in_steps(before, 0.2, 2)
    assert after.mean[0] == pytest.approx(before.mean[0])
    assert after.covariance[0] == pytest.approx(before.covariance[0])
    assert after.mean[1, 0] > before.mean[1, 0] + 0.3


@pytest.mark.parametrize(("velocity", "mode"), [((2.4, -1.8), STRAIGHT), ((1.4, -0.8), TURNING), ((0, 0), STANDING)])
def test_a_measured_velocity_chooses_the_mode_that_foresaw_it(velocity, mode):
    tracks = in_steps(track_of(FAST), 0.5, 1)
    gain = tracks.covariance[0, :, 2:4] @ np.linalg.inv(tracks.covariance[0, 2:4, 2:4] + 0.02**2 * np.eye(2))
    mean = tracks.mean + gain @ (velocity - tracks.mean[0, 2:4])
    posterior = Beliefs(mean, tracks.covariance - gain @ tracks.covariance[0, 2:4], tracks.spread_weights)
    after = correct(tracks, posterior, np.array([True]), np.array([np.nan]))
    assert after.mode_chance[0, mode] > 0.9
    assert after.mode_chance.sum() == pytest.approx(1)
    assert after.mean[0, 2:4] == pytest.approx(velocity, abs=0.01)
