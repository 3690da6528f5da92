import numpy as np
import pytest

from cloud_radar_ros.radar.geometry import Viewpoints
from cloud_radar_ros.sensing.settings import WindowShape
from cloud_radar_ros.sensing.spectrum import Spectrum
from cloud_radar_ros.windows.bins import angle_basis, cut_window
from cloud_radar_ros.windows.compact import as_bins, cut_compact, polynomials
from cloud_radar_ros.windows.cost import window_cost
from cloud_radar_ros.windows.quantiser import bits_for_peak, pack, peak_of, quantiser_noise, unpack
from cubes import Point, make_frame, make_radar

RADAR, SHAPE = make_radar(), WindowShape()
NEAR_THE_EDGES, IN_THE_MIDDLE = (0.7, 0.2, -1.1, 0.1), (3.1, -0.9, 2.4, -1.0)


def time_axis(size):
    return (np.arange(size) - (size - 1) / 2) / size


def in_time(rows, centre, size):
    """[row, sample] what rows over the bins about `centre` take from each sample."""
    bins = round(centre) + np.arange(rows.shape[1]) - rows.shape[1] // 2
    return rows @ np.exp(-2j * np.pi * np.outer(bins, time_axis(size))) / np.sqrt(size)


def cut(points, how=cut_compact, seed=0, shape=SHAPE, radar=RADAR):
    cube = make_frame(radar, points, np.random.default_rng(seed)).cube
    state = points[0].at(radar.waveform.middle_s)
    measurement = Viewpoints.of([radar], [radar.pose], np.zeros(1), 0).observe(state[None])[0][0]
    return cube, how(Spectrum(cube, remove_static=False), np.ones(radar.waveform.samples), radar, measurement, shape)


def test_the_rows_are_legendre_polynomials_on_the_tone_but_for_their_tails():
    time, centre = time_axis(256), 40.3125
    legendre = np.linalg.qr(np.vander(time, 3, increasing=True))[0].T * np.exp(2j * np.pi * centre * time)
    rows = polynomials(centre, 256)
    assert rows @ rows.T == pytest.approx(np.eye(3))
    assert np.abs(in_time(rows, centre, 256) @ legendre.T) == pytest.approx(np.eye(3), abs=0.05)


def information_kept(analysis, tone, size):
    echo = np.exp(2j * np.pi * tone * time_axis(size))
    whole, slope = time_axis(size).var() * size, analysis @ (time_axis(size) * echo)
    echo = analysis @ echo
    return (np.vdot(slope, slope) - abs(np.vdot(echo, slope)) ** 2 / np.vdot(echo, echo)).real / whole


def test_three_polynomials_keep_more_information_than_five_bins():
    tones = 40 + np.linspace(-0.475, 0.475, 20)
    bins = [information_kept(in_time(np.eye(5), 40, 256), tone, 256) for tone in tones]
    assert np.mean(bins) == pytest.approx(0.874, abs=0.005)
    for miss, least in (0.0, 0.975), (0.25, 0.965):
        rows = (in_time(polynomials(tone + miss, 256), tone + miss, 256) for tone in tones)
        assert np.mean([information_kept(*each, 256) for each in zip(rows, tones, strict=True)]) > least


@pytest.mark.parametrize("state", [NEAR_THE_EDGES, IN_THE_MIDDLE])
def test_a_compact_window_is_a_sum_over_the_cube(state):
    cube, window = cut([Point(state)])
    slow = in_time(polynomials(window.doppler_bin, 32), window.doppler_bin, 32)
    fast = in_time(polynomials(window.range_bin, 64), window.range_bin, 64)
    plain = np.einsum("dl,ac,rn,lcn->dar", slow, angle_basis(RADAR, window.doppler_bin, 0, 8), fast, cube)
    assert window.values == pytest.approx(plain, abs=1e-3)


def test_it_gives_back_the_bins_that_it_stands_for():
    points = [Point(IN_THE_MIDDLE, 60)]
    rebuilt, plain = as_bins(cut(points)[1], RADAR).values, cut(points, cut_window)[1].values
    assert np.linalg.norm(rebuilt - plain) < 0.03 * np.linalg.norm(plain)


@pytest.mark.parametrize("seed", range(5))
def test_only_an_isolated_echo_is_compact(seed):
    echo, limb = Point(IN_THE_MIDDLE, 34), Point((3.3, -0.9, 2.4, -1.0), 26)
    assert cut([echo], seed=seed)[1].values.shape == (3, 8, 3)
    assert cut([echo, limb], seed=seed)[1] is None


def test_a_large_window_and_a_tiny_cube_stay_plain():
    assert cut([Point(IN_THE_MIDDLE)], shape=WindowShape(range_bins=32))[1] is None
    assert cut([Point(IN_THE_MIDDLE)], radar=make_radar(loops=4))[1] is None


@pytest.mark.parametrize("snr_db", [20, 35, 50, 65])
def test_bits_follow_the_snr_as_the_planner_expects(snr_db):
    values = cut([Point(IN_THE_MIDDLE, snr_db)])[1].values
    bits = bits_for_peak(peak_of(values))
    step, data = pack(values, bits)
    assert np.mean(np.abs(unpack(step, data, bits, values.shape) - values) ** 2) < 0.03
    assert quantiser_noise(pack(values, bits - 1)[0]) > 0.02
    planned, kept = window_cost(RADAR, SHAPE, np.array([10 ** (snr_db / 10)]), np.array([True]))
    assert abs(planned[0] - len(data)) <= 18  # one bit for each of I and Q
    assert 0.93 < kept[0] / 10 ** (snr_db / 10) < 1
