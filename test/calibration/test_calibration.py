"""Sightings come from plane geometry that shares no code with the product."""

from dataclasses import replace

import numpy as np
import pytest

from cloud_radar_ros.calibration.align import Sightings, calibrate
from cloud_radar_ros.errors import InputError
from cubes import make_radar

TRUTH = np.array([[-3.5, 0, 0, 0.06], [0.5, -3.5, 1.5, 0.08], [2.8, 2.6, -2.3, 0.03]])  # x, y, yaw, range bias
WRONG = np.array([[0, 0, 0, 0.06], [0.8, -0.6, 0.35, 0.08], [-0.7, 0.7, -0.35, 0.03]])  # what the listing lacks
RADARS = [
    make_radar(f"r{n}", (x, y, 0), np.degrees(yaw), samples=128) for n, (x, y, yaw, _) in enumerate(TRUTH - WRONG)
]


def eight(time_s):
    return 1.6 * np.sin(0.8 * time_s) + 1j * np.sin(1.6 * time_s)


def watch(path, sensor, rng, seen=lambda time_s: time_s >= 0):
    """A fifth of the frames are missed, and in a fifth of the rest a wall's echo is the stronger."""
    x, y, yaw, bias = TRUTH[sensor]
    time_s = 0.017 * sensor + 0.05 * np.arange(160)
    time_s = time_s[(rng.random(160) > 0.2) & seen(time_s)]
    before, now, after = (path(time_s + step) - complex(x, y) for step in (-1e-4, 0, 1e-4))
    speed = (abs(after) - abs(before)) / 2e-4
    range_m = abs(now) + bias + RADARS[sensor].waveform.coupling_s * speed
    measurements = np.column_stack([range_m, speed, np.sin(np.angle(now) - yaw), 0 * speed])
    measurements += rng.standard_normal(measurements.shape) * [
        0.002,
        0.01,
        0.004,
        0,
    ]  # as reports of a corner reflector scatter
    snr = np.append(np.full(len(time_s), 2000.0), np.where(rng.random(len(time_s)) < 0.2, 3000.0, 500.0))
    return Sightings(np.tile(time_s, 2), np.vstack([measurements, measurements + np.array([1.1, 0.3, 0.1, 0])]), snr)


def watch_all(path, seed=0):
    rng = np.random.default_rng(seed)
    return [watch(path, sensor, rng) for sensor in range(3)]


def test_poses_are_recovered_and_their_uncertainties_are_honest():
    scores = []
    for seed in range(5):
        found = calibrate(RADARS, watch_all(eight, seed))
        errors = np.array([each.change for each in found]) - WRONG
        assert not errors[0, :3].any()
        assert (np.abs(errors) < [0.02, 0.02, np.radians(0.2), 0.02]).all()
        scores.append(errors.ravel()[3:] / np.ravel([each.deviation for each in found])[3:])
    assert 0.4 < np.sqrt(np.mean(np.square(scores))) < 1.6


def test_a_sensor_need_not_share_its_view_with_the_first():
    rng = np.random.default_rng(1)
    sightings = [watch(eight, 0, rng, lambda t: t < 4), watch(eight, 1, rng, lambda t: t > 4.2), watch(eight, 2, rng)]
    assert calibrate(RADARS, sightings)[1].change == pytest.approx(WRONG[1], abs=0.04)


@pytest.mark.parametrize(
    ("path", "reason"),
    [(lambda t: (0.4 + 0.2j) * (t - 4), "straight line"), (lambda t: 0.05 * np.exp(5j * t), "one spot")],
)
def test_a_poor_path_is_refused_with_advice(path, reason):
    with pytest.raises(InputError, match=f"{reason}.*figure of eight"):
        calibrate(RADARS, watch_all(path))


def test_a_sensor_that_saw_nothing_is_named():
    with pytest.raises(InputError, match="'r2' saw a moving target in 0 frames"):
        calibrate(RADARS, [*watch_all(eight)[:2], Sightings(np.empty(0), np.empty((0, 4)), np.empty(0))])


def test_a_clock_that_is_a_second_off_is_refused():
    first, second, third = watch_all(eight)
    with pytest.raises(InputError, match="start_s"):
        calibrate(RADARS, [first, second, replace(third, time_s=third.time_s + 1)])


def test_one_sensor_is_refused():
    with pytest.raises(InputError, match="at least two"):
        calibrate(RADARS[:1], watch_all(eight)[:1])
