"""Gating, association and first guesses, against plain loops."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.stats import norm

from cloud_radar_ros.radar.geometry import Viewpoints
from cloud_radar_ros.sensing.detection import Candidates
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.association import NONE, associate
from cloud_radar_ros.tracking.births import Births
from cloud_radar_ros.tracking.environment import Environment
from cloud_radar_ros.tracking.first_guess import with_velocity
from cloud_radar_ros.tracking.forecast import Forecast, pair_up
from cloud_radar_ros.tracking.slot import Slot
from cloud_radar_ros.tracking.tracks import Status, Tracks
from cloud_radar_ros.tracking.window_choice import covering_windows
from cloud_radar_ros.windows.bins import Window
from cloud_radar_ros.windows.frames import SensorFrame
from cubes import make_radar, three_radars

RADARS = (*three_radars(), make_radar("east", (3, -1, 0), 170))
VIEWPOINTS = Viewpoints.of(RADARS, [radar.pose for radar in RADARS], np.zeros(4), 0.0)
SPAN_MPS = 2 * RADARS[0].waveform.max_speed_mps


def frames_of(measurements, snr):
    """From [target, sensor, coordinate] and [target, sensor]."""
    return [
        SensorFrame(index, radar, 0.0, radar.pose, Candidates(measurements[:, index], snr[:, index]), ())
        for index, radar in enumerate(RADARS)
    ]


def slot_of(measurements, snr):
    return Slot(frames_of(measurements, snr), 0.0, VIEWPOINTS, np.full(4, 0.05), notched=True)


def tracks_at(states, sigma=0.05):
    tracks = Tracks.newborn(np.arange(len(states)), states, 0.0, np.full(4, 0.9))
    covariance = np.eye(5) * np.broadcast_to(sigma, len(states))[:, None, None] ** 2
    return tracks.changed(covariance=covariance, status=np.full(len(states), Status.ACTIVE.value))


def crowd(rng):
    """Tracks of either kind, one of them behind a radar, and reports of which some are a limb's or aliased."""
    states = rng.uniform(-1.5, 1.5, (12, 5)) * [1, 1, 1, 1, 0.3]
    states[0, :2], states[1:3, 2:4] = (-4, 0), 0
    measurements = VIEWPOINTS.observe(states[:, None])[0] + rng.normal(0, [0.15, 0.4, 0.05, 0], (12, 4, 4))
    measurements[..., 1] += SPAN_MPS * rng.integers(-1, 2, (12, 4))
    tracks = tracks_at(states[:8], rng.uniform(0.01, 0.2, 8))
    tracks = tracks.changed(person=rng.choice([0.01, 0.5, 0.99], 8), status=rng.integers(3, size=8))
    return tracks, slot_of(measurements, 10 ** rng.uniform(1.5, 4, (12, 4)))


def plain_pair(forecast, slot, track, echo):
    """Whether it is near the centre, whether it is within reach, and the log of the density ratio."""
    frame, measurement, noise = slot.reports.frame[echo], slot.reports.measurements[echo], slot.reports.variance[echo]
    view, person, span = (track, frame), forecast.person[track], slot.span[frame]
    miss = measurement - forecast.measurements[view]
    miss[1] = (miss[1] + SPAN_MPS / 2) % SPAN_MPS - SPAN_MPS / 2
    own = noise + (np.minimum(VIEWPOINTS.resolution[frame], 1) / 4) ** 2
    centre, parts = np.sqrt(forecast.centre_variance[view] + own), np.sqrt(forecast.parts_variance[view] + own)

    def log_density(sigma):  # along each coordinate, its top is no lower than that of an echo anywhere
        return (np.maximum(norm.logpdf(0, 0, sigma / span), 0) - (miss / sigma) ** 2 / 2).sum()

    share = np.interp(person, [0, 1], priors.PART_SHARE)
    ratio = np.logaddexp(np.log(1 - share) + log_density(centre), np.log(share) + log_density(parts))
    tallness = priors.HALF_HEIGHT_M * person * abs(forecast.jacobian[view][:, 4])
    ahead, speed, left, up = np.maximum(abs(miss) - 1.5 * np.sqrt(noise + forecast.variance[view]) - tallness, 0)
    apart_m = np.linalg.norm([ahead, left * measurement[0], up * measurement[0]])
    in_reach = speed <= priors.LIMB_SPEED_MPS and apart_m < 1.3 * forecast.reach_m[track]
    return ((miss / centre) ** 2).sum() < 20, in_reach, ratio


@pytest.mark.parametrize("seed", range(5))
def test_the_gate_keeps_the_pairs_that_a_loop_over_all_of_them_keeps(seed):
    tracks, slot = crowd(np.random.default_rng(seed))
    forecast, reports, plain = Forecast.of(tracks, slot), slot.reports, {}
    for track, echo in product(range(len(tracks)), range(len(reports))):
        near_centre, in_reach, ratio = plain_pair(forecast, slot, track, echo)
        if forecast.in_view[track, reports.frame[echo]] and (near_centre or in_reach):
            plain[track, echo] = ratio
    pairs = pair_up(forecast, slot, reports.frame, reports.measurements, reports.variance)
    assert 20 < len(plain) < len(tracks) * len(reports) / 2
    found = {(track, echo): ratio for track, echo, ratio in zip(pairs.track, pairs.echo, pairs.ratio, strict=True)}
    assert found.keys() == plain.keys()
    assert found == pytest.approx(plain)


@pytest.mark.parametrize("seed", range(3))
def test_each_report_goes_to_the_body_whose_echoes_are_densest_unless_strays_are_denser(seed):
    tracks, slot = crowd(rng := np.random.default_rng(seed))
    matches = associate(tracks, slot, strays := 10 ** rng.uniform(-2, 2, len(slot.reports)))
    pairs, density = matches.pairs, np.zeros((len(slot.reports), len(tracks)))
    density[pairs.echo, pairs.track] = np.exp(pairs.ratio) * np.where(tracks.active, 1, 0.1)[pairs.track]
    strays += 0.02  # newcomers
    owned = density.max(axis=1) > strays
    assert 5 < owned.sum() < density.any(axis=1).sum()
    assert matches.owner.tolist() == np.where(owned, density.argmax(axis=1), NONE).tolist()
    assert matches.share == pytest.approx(owned * density.max(axis=1) / (density.sum(axis=1) + strays))
    for (track, frame), principal in np.ndenumerate(matches.principal):
        own = np.flatnonzero((matches.owner == track) & (slot.reports.frame == frame))
        assert principal == max(own, key=matches.weight.__getitem__, default=NONE)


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


def births_from(slot):
    environment, nobody = Environment(RADARS, None, 0.0), tracks_at(np.zeros((0, 5)))
    return Births(environment, 8).add(nobody, associate(nobody, slot, environment.strays.density(slot)), slot)


def test_noise_at_a_new_targets_place_does_not_decide_its_velocity():
    state = np.array([0.2, 0.1, 1.1, -0.6, 0.0])
    measurements, snr = VIEWPOINTS.observe(state[None, None])[0], np.array([[3000.0, 2000, 1000, 30]])
    measurements[0, 3, 1] += 3.5
    tracks, matches = births_from(slot_of(measurements, snr))
    assert matches.principal.tolist() == [[0, 1, 2, NONE]]
    assert tracks.mean[0] == pytest.approx(state, abs=0.03)


def test_two_newcomers_each_take_their_own_reports():
    states = np.array([[-0.8, 0.6, 1.1, -0.6, 0.0], [0.9, -0.7, -0.5, 1.2, 0.0]])
    tracks, matches = births_from(slot_of(VIEWPOINTS.observe(states[:, None])[0], np.outer([3000.0, 2000], np.ones(4))))
    assert matches.owner.tolist() == [0, 1] * 4
    assert tracks.mean == pytest.approx(states, abs=0.03)


def test_a_speed_that_has_wrapped_round_is_unwrapped_by_the_other_views():
    state = np.array([0.2, 0.1, 0.55 * SPAN_MPS, 0.15 * SPAN_MPS, 0.0])
    measurements = VIEWPOINTS.observe(state[None, None])[0]
    turns = np.rint(measurements[..., 1] / SPAN_MPS)
    measurements[..., 1] -= SPAN_MPS * turns
    slot = slot_of(measurements, np.full((1, 4), 1000.0))
    found, outlier = with_velocity(slot, np.arange(4), state * [1, 1, 0, 0, 1], np.full(4, 100.0))
    assert turns.any()
    assert outlier == NONE
    assert found == pytest.approx(state, rel=0.02)
