"""Activity against closed forms, on echoes from exact path lengths."""

import numpy as np
import pytest

from cloud_radar_ros.radar.model import Frame
from cloud_radar_ros.sensing.activity import DIRECTIONS
from cloud_radar_ros.sensing.front_end import FrontEnd
from cloud_radar_ros.sensing.settings import SensingSettings
from cubes import echo, make_radar, noise

RADAR = make_radar()
PERIOD_S = 0.1
FURNITURE = sum(10 ** (db / 20) * echo(RADAR, (x, y, 0, 0)) for x, y, db in [(1.5, 0.4, 62), (4.2, -1, 58), (5, 1, 55)])


def watch(echo_at, frames, drift=lambda frame: 1.0, seed=0):
    """Each frame's activity, in a furnished room."""
    front_end, rng = FrontEnd(RADAR, SensingSettings()), np.random.default_rng(seed)
    cubes = ((FURNITURE + echo_at(PERIOD_S * n)) * drift(n) + noise(RADAR, rng) for n in range(frames))
    return [front_end.scan(Frame(PERIOD_S * n, cube.astype(np.complex64))).activity for n, cube in enumerate(cubes)]


def power_near(activity, range_m):
    """In the strongest beam of the rows about that range."""
    return activity.power[np.abs(activity.ranges_m(RADAR) - range_m) < 0.35].sum(axis=0).max()


def breathing(depth_m, snr_db):
    return lambda time_s: 10 ** (snr_db / 20) * echo(RADAR, (3 + depth_m * np.sin(2 * np.pi * time_s / 4), 0, 0, 0))


@pytest.mark.parametrize("speed_mps", [-1.4, 0.9, 4.0])
def test_what_moves_shows_at_its_range_direction_and_speed(speed_mps):
    line = np.array([np.sqrt(1 - 0.25**2), 0.25])
    (activity,) = watch(lambda _: 100 * echo(RADAR, (*3 * line, *speed_mps * line)), 1)
    row, beam = np.unravel_index(activity.power.argmax(), activity.power.shape)
    assert activity.ranges_m(RADAR)[row] == pytest.approx(3, abs=0.12)
    assert DIRECTIONS[beam] == 0.25
    assert activity.speed_mps[row] == pytest.approx(speed_mps, abs=0.03)
    assert activity.spread_mps[row] == pytest.approx(RADAR.waveform.speed_bin_mps / np.sqrt(3), rel=0.15)
    # A taper spreads an echo over bins, and keeps its sum.
    assert power_near(activity, 3) == pytest.approx(100**2, rel=0.15)


def test_a_step_of_a_static_echo_gives_the_power_of_its_change_of_phase():
    step_m, snr = 2e-4, 10**4.5
    *_, last = watch(lambda time_s: np.sqrt(snr) * echo(RADAR, (3 + step_m * (time_s > 0.25), 0, 0, 0)), 4)
    half_turn = 2 * np.pi * step_m / RADAR.waveform.wavelength_m
    assert power_near(last, 3) == pytest.approx(2 * np.sin(half_turn) ** 2 * snr, rel=0.2)


def test_the_boards_drift_shows_nothing_however_long_it_lasts():
    steps = np.random.default_rng(1).normal(0, [0.004, 0.05], (200, 2)).cumsum(axis=0)
    activities = watch(lambda _: 0, 200, lambda frame: np.exp(steps[frame] @ [1, 1j]))
    assert np.mean([each.power.max() > 30 for each in activities]) < 0.02


@pytest.mark.parametrize(("depth_m", "snr_db"), [(2e-3, 35), (5e-5, 42)], ids=["a breath", "a shallow one"])
def test_breathing_shows_through_the_drift_and_is_calm(depth_m, snr_db):
    activities = watch(breathing(depth_m, snr_db), 60, lambda frame: np.exp(0.03j * frame))[15:]
    assert np.mean([power_near(each, 3) > 30 for each in activities]) > 0.75
    assert np.median([np.hypot(each.speed_mps, each.spread_mps).max() for each in activities]) < 0.04


def test_somebody_who_walks_off_leaves_no_trail():
    def sits_and_goes(time_s):
        if time_s < 2:
            return breathing(2e-3, 30)(time_s)
        return 30 * echo(RADAR, (3 - 1.5 * (time_s - 2), 0, -1.5, 0))

    activities = watch(sits_and_goes, 34)
    assert power_near(activities[19], 3) > 100
    assert max(power_near(each, 3.2) for each in activities[26:]) < 30


def test_it_is_left_out_where_static_echoes_are_kept():
    frame = Frame(0.0, (FURNITURE + noise(RADAR, np.random.default_rng(0))).astype(np.complex64))
    for settings in (SensingSettings(remove_static=False), SensingSettings(activity=False)):
        assert FrontEnd(RADAR, settings).scan(frame).activity is None
