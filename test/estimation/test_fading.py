"""The ratios for fading echoes against numerical integration and random draws."""

import numpy as np
import pytest
from scipy.integrate import quad, trapezoid
from scipy.stats import expon, ncx2, norm

from cloud_radar_ros.estimation import fading
from cloud_radar_ros.sensing.spectrum import TAPER_GAIN


@pytest.mark.parametrize(("energy", "expected"), [(0.3, 20.0), (4.0, 0.5), (9.0, 10.0), (30.0, 100.0)])
def test_the_ratio_is_that_of_a_steady_echo_averaged_over_its_fading(energy, expected):
    def density(snr):
        return 2 * ncx2.pdf(2 * energy, 2, 2 * snr) * expon.pdf(snr, scale=expected)

    ratio = np.log(quad(density, 0, 200, points=[energy])[0] / expon.pdf(energy))
    assert fading.energy_ratio(energy, expected, 0.0) == pytest.approx(ratio)
    assert fading.energy_ratio(energy + 2, expected, 2.0) == pytest.approx(ratio)
    assert fading.peak_ratio(TAPER_GAIN * energy, TAPER_GAIN * expected, 0.0) == pytest.approx(ratio)


@pytest.mark.parametrize(("snr", "weakest_reported"), [(20.0, 0.0), (100.0, 5.0), (100.0, 150.0)])
def test_the_detection_probability_is_the_share_of_fading_echoes_that_pass(snr, weakest_reported):
    echo, noise = np.random.default_rng(0).normal(0, np.sqrt(0.5), (2, 100_000, 2)) @ [1, 1j]
    passed = abs(np.sqrt(snr) * echo + noise) ** 2 > max(12 * TAPER_GAIN, weakest_reported)
    assert fading.detection_probability(snr, weakest_reported) == pytest.approx(passed.mean(), abs=0.005)


def test_the_search_cost_is_what_averaging_over_the_forecast_takes_from_the_peak():
    miss, variance, information = np.array([[0.3, -1.0, 0.0], [0.04, 0.5, 2.0], [50.0, 3.0, 0.1]])
    places = np.linspace(-15, 15, 6001)[:, None]
    mean = trapezoid(
        np.exp(-information * (places - miss) ** 2 / 2) * norm.pdf(places, 0, variance**0.5), places, axis=0
    )
    assert fading.search_cost(miss[None], variance[None], information[None]) == pytest.approx([-np.log(mean).sum()])


def test_a_chance_follows_bayes_rule_and_survives_any_ratio():
    prior, odds = np.array([0.02, 0.5, 0.9]), np.array([30.0, 0.2, 1.0])
    assert fading.updated_chance(prior, np.log(odds)) == pytest.approx(prior * odds / (prior * odds + 1 - prior))
    with np.errstate(all="raise"):
        assert fading.updated_chance(0.5, np.array([-1e6, 1e6])).tolist() == [0, 1]


def test_an_empty_view_counts_only_where_its_target_is_too_faint_to_tell():
    def weight(energy, expected):
        return fading.unblocked_weight(0.5, fading.energy_ratio(energy, expected, 0.0), expected)

    assert 0 < weight(1.0, 1e4) < 0.01
    assert weight(1.0, 2.0) > 0.99
    assert weight(1e4, 1e4) == pytest.approx(1)
