"""Gated, sparse association against plain loops and SciPy."""

from dataclasses import replace

import numpy as np
import pytest
from cloud_radar_ros.tracking.assignment import assign
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from cloud_radar_ros.estimation.climb import Beliefs
from cloud_radar_ros.estimation.update import SPREADS
from cloud_radar_ros.radar.geometry import Viewpoints
from cloud_radar_ros.sensing.detection import Candidates
from cloud_radar_ros.tracking import association, births
from cloud_radar_ros.tracking.association import NONE, Forecast, Reports, covering_windows, match_reports, metres_apart
from cloud_radar_ros.windows.bins import Window
from cloud_radar_ros.windows.frames import SensorFrame
from cubes import make_radar, three_radars

RADARS = (*three_radars(), make_radar("east", (3, -1, 0), 170))
VIEWPOINTS = Viewpoints.of(RADARS, [radar.pose for radar in RADARS], np.zeros(4), 0.0)


def frames_of(measurements, snr):
    """From [target, sensor, coordinate] and [target, sensor]."""
    return [
        SensorFrame(index, radar, 0.0, radar.pose, Candidates(measurements[:, index], snr[:, index]), ())
        for index, radar in enumerate(RADARS)
    ]


def crowd(rng, count=12):
    states = rng.uniform(-1.5, 1.5, (count, 4))
    measurements = VIEWPOINTS.observe(states[:, None])[0] + rng.normal(0, [0.05, 0.1, 0.03, 0], (count, 4, 4))
    return states, Reports.of(frames_of(measurements, 10 ** rng.uniform(1.5, 4, (count, 4))), VIEWPOINTS, True)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.integers(0, 8), st.integers(0, 8), st.integers(0, 10**6), st.sampled_from([3, 1000]))
def test_the_assignment_is_worth_as_much_as_scipys(rows, columns, seed, levels):
    rng = np.random.default_rng(seed)
    worth = rng.integers(1, levels, (rows, columns)) * (rng.random((rows, columns)) < 0.6) / 7
    chosen = assign((int(row), int(column), worth[row, column]) for row, column in np.argwhere(worth))
    assert len(set(chosen.values())) == len(chosen)
    assert all(worth[pair] for pair in chosen.items())
    best = worth[linear_sum_assignment(worth, maximize=True)].sum()
    assert sum(worth[pair] for pair in chosen.items()) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(5))
def test_gating_by_range_changes_no_match(seed, monkeypatch):
    def every_pair(forecast, reports):
        expected, rows = forecast.measurements[:, reports.frame], np.arange(len(reports.frame))
        miss = np.abs(reports.viewpoints.unalias(reports.measurements, expected) - expected)
        floor = (0.25 * np.minimum(reports.viewpoints.resolution, 1)) ** 2
        distance = (miss**2 / (forecast.variance[:, reports.frame] + reports.variance + floor)).sum(axis=2)
        return distance, np.array([metres_apart(each, reports, rows) for each in miss])

    rng = np.random.default_rng(seed)
    states, reports = crowd(rng)
    covariance = np.eye(4) * rng.uniform(0.02, 0.5, (8, 1, 1)) ** 2
    forecast = Forecast.of(Beliefs(states[:8], covariance, -rng.uniform(0, 9, (8, len(SPREADS)))), VIEWPOINTS)
    matches, claimed = match_reports(forecast, confirmed := rng.random(8) < 0.6, reports)
    monkeypatch.setattr(association, "_separations", every_pair)
    plain_matches, plain_claimed = match_reports(forecast, confirmed, reports)
    assert (matches != NONE).sum() > 15
    assert matches.tolist() == plain_matches.tolist()
    assert claimed.tolist() == plain_claimed.tolist()


def test_each_view_gets_the_window_with_the_most_room_about_it():
    rng, wave = np.random.default_rng(0), RADARS[0].waveform

    def some_window():
        size = rng.choice([3, 5]), 8, rng.choice([3, 5, 9])
        return Window(np.zeros(size), rng.uniform(13, 19), rng.uniform(10, 16), target=rng.integers(3))

    def room(window, target, measurement):
        aside = abs((measurement[1] / wave.speed_bin_mps - window.doppler_bin + 16) % 32 - 16)
        ahead = abs(measurement[0] / wave.range_bin_m - window.range_bin)
        inside = min(window.values.shape[0] // 2 - aside, window.values.shape[2] // 2 - ahead)
        return inside + (0.25 if window.target == target else -0.45)

    empty = frames_of(np.zeros((0, 4, 4)), np.zeros((0, 4)))
    frames = [
        replace(each, windows=[some_window() for _ in range(n)]) for each, n in zip(empty, (4, 1, 6, 0), strict=True)
    ]
    frame, ids = rng.integers(4, size=200), rng.integers(3, size=200)
    measurements = rng.uniform([10, 13], [16, 19], (200, 2)) - [0, 32] * rng.integers(2, size=(200, 1))
    measurements *= wave.range_bin_m, wave.speed_bin_mps
    windows = [window for each in frames for window in each.windows]
    for chosen, row, target, measurement in zip(
        covering_windows(frames, frame, ids, measurements), frame, ids, measurements, strict=True
    ):
        most = max([0, *(room(window, target, measurement) for window in frames[row].windows)])
        assert (0 if chosen == NONE else room(windows[chosen], target, measurement)) == pytest.approx(most)


def test_reports_coincide_within_the_ellipse_of_their_summed_covariances():
    reports = crowd(np.random.default_rng(1))[1]
    places, rows, blurs = reports.viewpoints.locate(reports.measurements), np.arange(48), []
    for place, origin, measurement, variance in zip(
        places, reports.viewpoints.position, reports.measurements, reports.variance, strict=True
    ):
        x, y = (place - origin[:2]) / np.linalg.norm(place - origin[:2])
        across, axes = (
            variance[2] * measurement[0] ** 2 / max(1 - measurement[2] ** 2, 0.05),
            np.array([[x, -y], [y, x]]),
        )
        blurs.append(axes @ np.diag([variance[0], across]) @ axes.T + 0.12**2 * np.eye(2))
    apart, blurs = (places[:, None] - places)[..., None], np.array(blurs)
    distance = (apart * np.linalg.solve(blurs[:, None] + blurs, apart)).sum(axis=(2, 3))
    plain = (distance < 11) & (reports.frame[:, None] != reports.frame)
    assert 100 < plain.sum() < 1000
    assert (births._coincide(reports, rows, places) == plain).all()


def test_noise_at_a_new_targets_place_does_not_decide_its_velocity():
    state = np.array([0.2, 0.1, 1.1, -0.6])
    measurements, snr = VIEWPOINTS.observe(state[None, None])[0], np.array([[3000.0, 2000, 1000, 30]])
    measurements[0, 3, 1] += 3.5
    reports = Reports.of(frames_of(measurements, snr), VIEWPOINTS, True)
    (birth,) = births.find_births(reports, np.ones(4, bool), 4, None)
    assert birth.matches.tolist() == [0, 1, 2, NONE]
    assert birth.state == pytest.approx(state, abs=0.03)
