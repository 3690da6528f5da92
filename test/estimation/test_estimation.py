"""The joint estimate against the Cramér-Rao bound of whole cubes, and against a search of the likelihood."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from cloud_radar_ros.estimation import climb as estimation
from cloud_radar_ros.estimation.climb import Beliefs, Views, estimate_jointly
from cloud_radar_ros.estimation.fading import detection_probability
from cloud_radar_ros.estimation.likelihood import Echoes, WindowLikelihood
from cloud_radar_ros.estimation.update import SPREADS
from cloud_radar_ros.radar.geometry import Viewpoints
from cloud_radar_ros.radar.model import Frame
from cloud_radar_ros.sensing.settings import SensingSettings, WindowShape
from cloud_radar_ros.sensing.spectrum import Spectrum
from cloud_radar_ros.windows.bins import cut_window
from cubes import Point, echo, full_cube_information, make_frame, noise, three_radars
from networks import Bench, confirmed, make_layout

RADARS = three_radars()
MIDDLE_S = RADARS[0].waveform.middle_s
VIEWPOINTS = Viewpoints.of(RADARS, [radar.pose for radar in RADARS], np.zeros(3), 0.0)


def full_cube_bound(state, snr):
    return np.linalg.inv(sum(full_cube_information(radar, state, snr) for radar in RADARS))


def test_one_frame_comes_close_to_the_bound_of_the_whole_cubes():
    rng, layout, squares, bounds, scores = np.random.default_rng(5), make_layout(RADARS), [], [], []
    for _ in range(20):
        point = Point((*rng.uniform(-0.5, 0.5, 2), *rng.uniform(0.9, 1.5, 2)), 30)
        truth, echoes = point.at(MIDDLE_S), [echo(radar, point.state) for radar in RADARS]
        bounds.append(np.trace(full_cube_bound(truth, 1000)[:2, :2]))
        for _ in range(12):
            frames = [
                Frame(0.0, (np.sqrt(1000) * np.exp(2j * np.pi * rng.random()) * each + noise(radar, rng)).astype("F"))
                for radar, each in zip(RADARS, echoes, strict=True)
            ]
            target = Bench(layout).run(1, frame_of=lambda index, _, frames=frames: frames[index]).targets[0]
            miss = target.position[:2] - truth[:2]
            squares.append(miss @ miss)
            scores.append(miss @ np.linalg.solve(np.reshape(target.covariance, (6, 6))[:2, :2], miss))
    ratio = np.sqrt(np.mean(squares) / np.mean(bounds))
    print(f"RMSE over the bound: {ratio:.3f}; NEES: {np.mean(scores):.2f}")
    assert 0.9 < ratio < 1.1
    assert 1.2 < np.mean(scores) < 3


def plain_likelihood(cubes, centres, states):
    """The log-likelihood of states [..., state], by the definition of the DFT."""
    total = 0
    for radar, cube, (doppler_bin, range_bin) in zip(RADARS, cubes, centres, strict=True):
        wave, offset = radar.waveform, states[..., :2] - radar.pose.position[:2]
        distance = np.linalg.norm(offset, axis=-1, keepdims=True)
        speed = (offset * states[..., 2:]).sum(axis=-1, keepdims=True) / distance
        sine = offset @ radar.pose.rotation[:2, 1:2] / distance
        doppler_hz = 2 * speed / wave.wavelength_m
        beat_hz = 2 * distance * wave.slope_hz_per_s / 299_792_458 + doppler_hz
        slow = np.exp(-2j * np.pi * np.outer(np.arange(32), doppler_bin + np.arange(-2, 3)) / 32)
        fast = np.exp(-2j * np.pi * np.outer(np.arange(64), range_bin + np.arange(-2, 3)) / 64)
        along_doppler = np.exp(2j * np.pi * doppler_hz * wave.loop_period_s * np.arange(32)) @ slow
        along_range = np.exp(2j * np.pi * beat_hz / wave.sample_rate_hz * np.arange(64)) @ fast
        channel = np.arange(8)
        across = np.exp(1j * np.pi * (sine * channel + 2 * doppler_hz * wave.chirp_period_s * (channel // 4)))
        window = np.einsum("lcn,ld,nr->dcr", cube, slow, fast).conj()
        match = np.einsum("dcr,...d,...c,...r->...", window, along_doppler, across, along_range, optimize=True)
        energy = 8 * (np.abs(along_doppler) ** 2).sum(axis=-1) * (np.abs(along_range) ** 2).sum(axis=-1)
        total = total + np.abs(match) ** 2 / energy / (32 * 64)
    return total


def search(likelihood, centre):
    reach, grid = np.array([0.05, 0.05, 0.15, 0.15]), np.stack(np.meshgrid(*[np.linspace(-1, 1, 7)] * 4), axis=-1)
    for _ in range(4):
        states = centre + reach * grid.reshape(-1, 4)
        centre, reach = states[likelihood(states).argmax()], reach / 3
    return centre


def windowed_views(cubes, cue, snr, visibility):
    """Of one target, with no reports, by as many radars as there are cubes. Also returns the windows."""
    count = len(cubes)
    radars, rows, snr = RADARS[:count], np.arange(count), np.full(count, snr)
    measurements = VIEWPOINTS[rows].observe(cue[None])[0]
    windows = [
        cut_window(Spectrum(cube, remove_static=False), np.ones(64), radar, measurement, WindowShape())
        for radar, cube, measurement in zip(radars, cubes, measurements, strict=True)
    ]
    views = Views(
        target=np.zeros(count, int),
        viewpoints=VIEWPOINTS[rows],
        measurements=measurements,
        information=np.full((count, 4), 1e-9),
        offset_variance=np.zeros((count, 4)),
        windowed=np.ones(count, bool),
        likelihood=WindowLikelihood(radars, windows, rows, Echoes(rows, measurements, snr), np.zeros(count, bool)),
        snr=snr,
        visibility=np.broadcast_to(visibility, count),
        trust=np.ones(count),
        forecast_variance=np.zeros((count, 4)),
    )
    return views, windows


def flat_prior(cue):
    """For a point that is known to be on the plane."""
    covariance = np.diag([100, 100, 100, 100, 1e-8])
    return Beliefs(np.append(cue, 0)[None], covariance[None], np.where(SPREADS.any(axis=1), -1e6, 0)[None])


@pytest.mark.parametrize("seed", range(8))
def test_at_low_snr_the_estimate_is_the_peak_of_the_joint_likelihood(seed):
    rng, point = np.random.default_rng(seed), Point((0.3, 0.2, 1.2, 0.9), snr_db=10)
    cue = point.at(MIDDLE_S) + rng.normal(0, [0.01, 0.01, 0.03, 0.03])
    cubes = [make_frame(radar, [point], rng).cube for radar in RADARS]
    views, windows = windowed_views(cubes, cue, snr=10.0, visibility=0.9)
    found = estimate_jointly(flat_prior(cue), views).beliefs

    centres = [(window.doppler_bin, window.range_bin) for window in windows]
    miss = found.mean[0, :4] - search(lambda states: plain_likelihood(cubes, centres, states), point.at(MIDDLE_S))
    assert miss @ np.linalg.solve(found.covariance[0, :4, :4], miss) < 0.1  # noise itself moves it by 4


@pytest.mark.parametrize("visibility", [0.05, 0.9])
@pytest.mark.parametrize("seed", range(4))
def test_a_blocked_view_leaves_the_estimate_where_the_others_put_it(seed, visibility):
    rng, point = np.random.default_rng(seed), Point((0.3, 0.2, 1.2, 0.9), snr_db=25)
    cue = point.at(MIDDLE_S) + rng.normal(0, [0.01, 0.01, 0.03, 0.03])
    cubes = [make_frame(radar, [point] * (radar.name != "corner"), rng).cube for radar in RADARS]
    free, blocked = (
        estimate_jointly(flat_prior(cue), windowed_views(cubes[:count], cue, 316.0, [0.9, 0.9, visibility][:count])[0])
        for count in (2, 3)
    )
    miss = blocked.beliefs.mean[0] - free.beliefs.mean[0]
    assert miss @ np.linalg.solve(free.beliefs.covariance[0], miss) < 5e-4  # in full, it would move it by up to 7e-3
    faded = 1 - detection_probability(316.0 * blocked.fit.gain[2])  # a free view is so often just as empty
    assert faded <= blocked.information[2, 0] / blocked.fit.information[2, 0] < faded + visibility / 20
    assert blocked.information[:2] == pytest.approx(blocked.fit.information[:2], rel=0.01)


def test_windows_beat_the_reports_that_travel_with_them():
    def error(sensing):
        point, layout = Point((0.1, 0.3, 1.2, 0.9), 30), make_layout(RADARS, sensing=sensing)
        found = [Bench(layout, seed).run(1, [point]).targets[0].position[:2] for seed in range(30)]
        return np.linalg.norm(found - point.at(MIDDLE_S)[:2])

    assert error(SensingSettings()) < 0.8 * error(SensingSettings(spare_windows=0))


@pytest.mark.usefixtures("each_implementation")
@pytest.mark.parametrize("offset_sigma", [0.0, 0.015])
def test_one_step_is_a_kalman_update_under_the_likeliest_spread(offset_sigma):
    rng, means = (
        np.random.default_rng(3),
        np.array([[0.3, 0.2, 1.2, 0.9, 0.6], [0, 1, 0, 0, 0], [-0.5, 0.4, -0.3, 0.8, -1]]),
    )
    variance = [1e-6, 1e-6, 0.01, 0.01, 1e-6]
    prior = Beliefs(means, np.tile(np.diag(variance), (3, 1, 1)), -rng.uniform(0, 3, (3, len(SPREADS))))
    target, sensor = np.array([0, 0, 0, 2, 2]), np.array([0, 1, 2, 0, 2])  # nobody sees the second target
    expected, jacobian = VIEWPOINTS[sensor].observe(means[target])
    sigma = rng.uniform(0.005, 0.02, (5, 4))
    measurements = expected + rng.normal(0, sigma * np.where(target, 8, 1)[:, None])
    reports = measurements, sigma**-2, np.full((5, 4), offset_sigma**2)
    trusted = np.full(5, 100.0), np.full(5, 0.9), np.ones(5), np.ones((5, 4))
    views = Views(target, VIEWPOINTS[sensor], *reports, np.zeros(5, bool), None, *trusted)
    found, sigma = estimate_jointly(prior, views).beliefs, np.hypot(sigma, offset_sigma)

    assert (found.mean[1], found.covariance[1]) == (pytest.approx(means[1]), pytest.approx(prior.covariance[1]))
    for row in (0, 2):
        own, covariance = target == row, prior.covariance[row]
        slopes, miss = jacobian[own].reshape(-1, 5), (measurements - expected)[own].ravel()
        per_metre = np.linalg.norm(jacobian[own] * [1, 1, 0, 0, 2], axis=2)  # a body is twice as tall as wide
        spreads = [[(m * ahead, mps, m * left, m * up) for ahead, _, left, up in per_metre] for m, mps in SPREADS]
        innovations = [slopes @ covariance @ slopes.T + np.diag(np.hypot(sigma[own], s).ravel() ** 2) for s in spreads]
        weights = prior.spread_weights[row] + [multivariate_normal(cov=each).logpdf(miss) for each in innovations]
        gain = covariance @ slopes.T @ np.linalg.inv(innovations[weights.argmax()])
        assert found.spread_weights[row] == pytest.approx(weights - weights.max(), abs=1e-6)
        assert found.mean[row] == pytest.approx(means[row] + gain @ miss)
        assert found.covariance[row] == pytest.approx(covariance - gain @ slopes @ covariance)


def test_stopping_early_ends_where_all_steps_would(monkeypatch):
    def last_estimates():
        points = [Point((-0.8, 0.5, 1.0, -0.6), 45), Point((0.9, -0.7, -0.7, 1.1), 22)]
        return [target for seed in range(4) for target in confirmed(Bench(make_layout(RADARS), seed).run(6, points))]

    early = last_estimates()
    monkeypatch.setattr(estimation, "_SETTLED", -1.0)
    monkeypatch.setattr(estimation, "_CREDIBLE_ENERGY", -1.0)
    assert len(early) == 8
    for quick, slow in zip(early, last_estimates(), strict=True):
        miss = np.subtract([*quick.position, *quick.velocity], [*slow.position, *slow.velocity])
        assert miss @ np.linalg.solve(np.reshape(slow.covariance, (6, 6)), miss) < 0.2  # noise itself moves it by 4
