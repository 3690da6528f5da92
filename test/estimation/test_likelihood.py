"""The batched, separable likelihood against one that puts exact echoes through each window, value by value."""

from dataclasses import replace

import numpy as np
import pytest

from cloud_radar_ros.estimation.likelihood import Echoes, WindowLikelihood
from cloud_radar_ros.radar.geometry import Viewpoints
from cloud_radar_ros.sensing.settings import WindowShape
from cloud_radar_ros.sensing.spectrum import Spectrum
from cloud_radar_ros.windows.bins import angle_basis, bins_about, cut_window
from cloud_radar_ros.windows.compact import cut_compact, polynomials
from cubes import echo, make_radar, noise

SLOW = make_radar(loops=128, samples=32)
SLOW = replace(SLOW, waveform=replace(SLOW.waveform, idle_s=120e-6))  # a burst of 46 ms: 1.3 m/s walk 0.6 bins
WIDE = make_radar("wide", transmitters=3)
STATE = np.array([1.6, 0.4, 1.3, 0.2])


def measurement_of(radar, state):
    return Viewpoints.of([radar], [radar.pose], np.zeros(1), 0).observe(np.array([state[:4]]))[0][0]


def cube_of(radar, state):
    return echo(radar, state, -radar.waveform.middle_s)


def window_of(radar, cube, state, how, shape, notched=False):
    spectrum = Spectrum(cube.astype(np.complex64), remove_static=notched)
    return how(spectrum, np.ones(radar.waveform.samples), radar, measurement_of(radar, state), shape)


def through(radar, window, cube, notched):
    """The values that `window` would hold of another cube."""

    def axis(centre, values, size):
        rows = polynomials(centre, size) if window.compact else np.eye(values)
        bins = bins_about(centre, rows.shape[1])
        return rows @ np.exp(-2j * np.pi * np.outer(bins, np.arange(size) - (size - 1) / 2) / size) / np.sqrt(size)

    (dopplers, angles, ranges), (loops, _, samples) = window.values.shape, radar.cube_shape
    slow, fast = axis(window.doppler_bin, dopplers, loops), axis(window.range_bin, ranges, samples)
    across = angle_basis(radar, window.doppler_bin, window.angle_first, angles)
    return np.einsum("dl,ac,rn,lcn->dar", slow, across, fast, cube - notched * cube.mean(axis=0), optimize=True).ravel()


def fit_of(radar, window, states, snr, notched=False):
    measurements = np.array([measurement_of(radar, state) for state in states])
    echoes = Echoes(np.zeros(len(states), int), measurements, np.array(snr))
    return WindowLikelihood([radar], [window], np.array([0]), echoes, np.array([notched])).fit(measurements[:1])


CASES = [
    (SLOW, STATE, cut_compact, WindowShape(), False),
    (SLOW, STATE, cut_window, WindowShape(range_bins=3, angle_bins=1), False),
    (WIDE, STATE, cut_compact, WindowShape(), True),
    (WIDE, np.array([1.6, 0.4, 0.15, 0.0]), cut_window, WindowShape(doppler_bins=1), True),
]


@pytest.mark.parametrize(("radar", "state", "how", "shape", "notched"), CASES)
def test_energy_gradient_and_information_are_those_of_exact_echoes(radar, state, how, shape, notched):
    cube = 30 * cube_of(radar, state) + noise(radar, np.random.default_rng(1))
    window, tried = window_of(radar, cube, state, how, shape, notched), state + np.array([0.005, 0, 0.002, 0])
    fit = fit_of(radar, window, [tried], [900.0], notched)

    outwards = np.array([*tried[:2], 0, 0]) / np.linalg.norm(tried[:2])
    near, here, far = (through(radar, window, cube_of(radar, tried + h * outwards), notched) for h in (-1e-6, 0, 1e-6))
    energy = [abs(np.vdot(model, window.values)) ** 2 / np.vdot(model, model).real for model in (near, here, far)]
    slope, gain = (far - near) / 2e-6, np.vdot(here, here).real
    slope -= here * np.vdot(here, slope) / gain
    information = 2 * energy[1] / gain * np.vdot(slope, slope).real
    assert fit.gain[0] == pytest.approx(gain, rel=0.01)
    assert fit.energy[0] == pytest.approx(energy[1], rel=0.01)
    assert fit.information[0, 0] == pytest.approx(information, rel=0.08)
    assert fit.gradient[0, 0] == pytest.approx((energy[2] - energy[0]) / 2e-6, abs=0.25 * information**0.5)


def test_a_neighbour_is_noise_along_its_own_echo():
    other, rng = STATE + np.array([0.15, 0.1, 0.1, 0]), np.random.default_rng(2)
    cube = 20 * cube_of(WIDE, STATE) + 40j * cube_of(WIDE, other) + noise(WIDE, rng)
    window = window_of(WIDE, cube, STATE, cut_window, WindowShape())
    own, leak = (through(WIDE, window, cube_of(WIDE, state), False) for state in (STATE, other))
    weighted = np.linalg.solve(np.eye(len(own)) + 4 * 1600 * np.outer(leak, leak.conj()), own)
    fit = fit_of(WIDE, window, [STATE, other], [400.0, 1600.0])
    assert fit.energy[0] == pytest.approx(
        abs(np.vdot(weighted, window.values)) ** 2 / np.vdot(weighted, own).real, 0.02
    )
    assert fit.unexplained_share[0] == 0
    assert fit_of(WIDE, window, [STATE], [400.0]).unexplained_share[0] > 1


def test_a_strong_point_that_walks_and_accelerates_is_still_a_point():
    state = np.array([*STATE, -1.2, 0])
    cube = 300 * cube_of(SLOW, state) + noise(SLOW, np.random.default_rng(3))
    assert fit_of(SLOW, window_of(SLOW, cube, state, cut_window, WindowShape()), [state], [9e4]).misfit[0] == 1


def test_a_batch_of_unlike_windows_gives_each_its_own_fit():
    rng, windows = np.random.default_rng(4), []
    for radar, state, how, shape, notched in CASES:
        windows.append(window_of(radar, 30 * cube_of(radar, state) + noise(radar, rng), state, how, shape, notched))
    radars, states, _, _, notched = zip(*CASES, strict=True)
    measurements, views = np.array(list(map(measurement_of, radars, states))), np.arange(len(CASES))
    batch = WindowLikelihood(radars, windows, views, Echoes(views, measurements, np.full(4, 900.0)), np.array(notched))
    for view in views:
        alone = fit_of(radars[view], windows[view], [states[view]], [900.0], notched[view])
        for all_rows, one_row, own in zip(
            batch.fit(measurements), batch.fit(measurements[[view]], [view]), alone, strict=True
        ):
            assert all_rows[view] == pytest.approx(own[0], rel=1e-6, abs=1e-6)
            assert one_row == pytest.approx(own, rel=1e-6, abs=1e-6)
