"""The compiled kernels touch no memory but what they are given, and agree with NumPy.

test_front_end.py holds those for whole cubes to plain transforms.
"""

from dataclasses import replace

import numpy as np
import pytest

from cloud_radar_ros.estimation.mixture import Gaussians, merge, share_update
from cloud_radar_ros.estimation.update import SPREADS, Linearised, update
from cloud_radar_ros.radar import kernels
from cloud_radar_ros.radar.antennas import AntennaArray
from cloud_radar_ros.radar.geometry import Viewpoints
from cloud_radar_ros.radar.kernels import compiled
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.radar.response import dirichlet
from cloud_radar_ros.sensing.detection import Detector, noise_floor
from cloud_radar_ros.sensing.settings import SensingSettings
from cloud_radar_ros.sensing.spectrum import Spectrum
from cloud_radar_ros.windows.quantiser import pack, unpack
from cubes import Point, make_frame, make_radar, three_radars

CUBE, BORDERED = 8 * 8 * 2 * 16, 8 * 10 * 2 * 18  # bytes, for 8 loops, 2 channels and 16 samples
MERGED = 24 * 8, 12 * 40, 12 * 200, 8 * 40, 8 * 200  # for 4 targets, 2 mixtures and 3 modes
SHARED = 2 * 40, 2 * 200, 2 * 40, 2 * 200, 6 * 40, 6 * 200, 6 * 8  # for 2 targets and 3 modes
TONES = 2 * 8, 2 * 8, 10 * 24  # for 2 tones and 5 bins
ORDER = kernels.WordOrder(receivers=2, samples=6, block=2, interleaved=False, run=2, q_first=True, bits=16)
CALLS = {
    "pair_words": (96, 192, ORDER),
    "moving_power": (CUBE, 4 * 8 * 16, (8, 2, 16), 2),
    "transform": (CUBE, BORDERED, (8, 2, 16)),
    "tapered_power": (BORDERED, 4 * 8 * 16, (8, 2, 16)),
    "pack": (8 * 48, 72, 12, 0.5),
    "unpack": (72, 8 * 48, 12, 0.5),
}


def call(name, source_bytes, target_bytes, *sizes):
    getattr(compiled, name)(np.zeros(source_bytes, np.uint8), np.zeros(target_bytes, np.uint8), *sizes)


@pytest.mark.parametrize("name", CALLS)
def test_a_short_buffer_is_refused(name):
    source, target, *sizes = CALLS[name]
    call(name, source, target, *sizes)
    for lengths in ((source - 8, target), (source, target - 8)):
        with pytest.raises(ValueError, match="do not fit"):
            call(name, *lengths, *sizes)


@pytest.mark.parametrize(
    "arguments",
    [
        ("pair_words", 48, 96, ORDER),  # half a block
        ("pair_words", 96, 192, ORDER._replace(run=3)),
        ("pair_words", 96, 192, ORDER._replace(samples=3)),
        ("pair_words", 96, 192, ORDER._replace(block=0)),
        ("pair_words", 96, 192, ORDER._replace(bits=0)),
        ("pair_words", 96, 192, ORDER._replace(interleaved=True, block=1, run=4)),
        ("moving_power", CUBE, 512, (8, 2, 16), 0),
        ("moving_power", CUBE, 512, (-8, 2, -16), 2),
        ("transform", 8 * 257 * 16, 8 * 259 * 18, (257, 1, 16)),
        ("transform", 8 * 4 * 514, 8 * 6 * 516, (4, 1, 514)),
        ("pack", 64, 17, 17, 0.5),
        ("unpack", 0, 64, 0, 0.5),
        ("tapered_power", 0, 0, (8, 0, 16)),
    ],
    ids=str,
)
def test_sizes_that_a_kernel_cannot_take_are_refused(arguments):
    with pytest.raises(ValueError, match="do not fit"):
        call(*arguments)


@pytest.mark.parametrize(
    ("name", "lengths", "rest"),
    [
        ("observe", (3 * 240, 2 * 40, 6 * 32, 6 * 160, 6), (3,)),
        ("update", (256, 16, 200, 64, 16, 240, 64), ()),
        ("merge", MERGED, (2, 3)),
        ("share_update", SHARED, (3,)),
        ("dirichlet", TONES, (-2, 5)),
        ("search", (512, 128, BORDERED, 192, 8, 144, 80), ((8, 2, 16), (0, 16), (9, 1), (1.0,) * 4)),
    ],
)
def test_each_of_many_buffers_is_checked(name, lengths, rest):
    getattr(compiled, name)(*(np.zeros(length, np.uint8) for length in lengths), *rest)
    for short in range(len(lengths)):
        buffers = [np.zeros(length - (place == short), np.uint8) for place, length in enumerate(lengths)]
        with pytest.raises(ValueError, match="do not fit"):
            getattr(compiled, name)(*buffers, *rest)


@pytest.mark.parametrize(
    ("name", "lengths", "rest"),
    [
        ("merge", MERGED, (0, 3)),
        ("merge", MERGED, (-2, 3)),
        ("merge", MERGED, (2, 4)),
        ("merge", (24 * 8, 6 * 40, 6 * 200, 8 * 40, 8 * 200), (3, 3)),  # 8 rows are no whole number of targets
        ("merge", (0, 0, 0, 8 * 40, 8 * 200), (2, 0)),
        ("share_update", SHARED, (4,)),
        ("share_update", (*SHARED[:4], 0, 0, 0), (0,)),
        ("dirichlet", TONES, (-2, 6)),
        ("dirichlet", (16, 16, 0), (-2, 0)),
        ("dirichlet", (16, 16, 0), (-2, 2**62)),
    ],
)
def test_counts_that_do_not_match_the_buffers_are_refused(name, lengths, rest):
    with pytest.raises(ValueError, match="do not fit"):
        getattr(compiled, name)(*(np.zeros(length, np.uint8) for length in lengths), *rest)


def assert_alike(ours, theirs, atol):
    assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype)
    np.testing.assert_allclose(ours, theirs, atol=atol)


def both_ways(monkeypatch, function, *arguments):
    fast = function(*arguments)
    with monkeypatch.context() as without:
        without.setattr(kernels, "compiled", None)
        return fast, function(*arguments)


@pytest.mark.parametrize("bits", range(2, 17))
def test_codes_are_the_same(bits, monkeypatch):
    values = np.random.default_rng(bits).standard_normal((3, 7, 5, 2)) @ [30, 30j]
    fast, plain = both_ways(monkeypatch, pack, values, bits)
    assert fast == plain
    assert np.array_equal(*both_ways(monkeypatch, unpack, *fast, bits, values.shape))


@pytest.mark.parametrize("shape", [(1, 4), (3, 4), (50, 1, 4), (3, 5), (50, 1, 5), (2, 5, 3, 5), (0, 1, 5)])
def test_measurements_are_the_same(shape, monkeypatch):
    rng = np.random.default_rng(0)
    poses = [Pose(rng.normal(size=3), Pose.from_angles((0, 0, 0), *turns).rotation, turns) for turns in np.eye(3)]
    viewpoints = Viewpoints.of(three_radars(), poses, rng.normal(0, 0.1, 3), 0.4)
    for fast, plain in zip(*both_ways(monkeypatch, viewpoints.observe_in_view, rng.normal(0, 3, shape)), strict=True):
        np.testing.assert_allclose(fast, plain, atol=1e-12)
        assert fast.shape == plain.shape


def test_updates_are_the_same(monkeypatch):
    rng = np.random.default_rng(1)
    roots, information = rng.normal(size=(4, 5, 5)), 10 ** rng.uniform(-9, 8, (13, 4))
    jacobian, residual = rng.normal(size=(13, 4, 5)), rng.normal(0, 0.05, (13, 4))
    views = Linearised(np.array([0, 1, 4, 6, 13]), jacobian, residual, information)
    prior = roots @ roots.swapaxes(1, 2) + np.eye(5), -rng.uniform(0, 9, (4, len(SPREADS)))
    for fast, plain in zip(*both_ways(monkeypatch, update, *prior, views), strict=True):
        np.testing.assert_allclose(fast, plain, rtol=1e-6, atol=1e-6)


def some_gaussians(rng, *shape):
    roots = rng.normal(size=(*shape, 5, 5))
    return Gaussians(rng.normal(size=(*shape, 5)), roots @ roots.swapaxes(-1, -2) + 0.1 * np.eye(5))


@pytest.mark.parametrize(("targets", "mixtures", "modes"), [(4, 3, 3), (5, 1, 3), (1, 2, 1), (0, 3, 3)])
def test_merged_modes_are_the_same(targets, mixtures, modes, monkeypatch):
    rng = np.random.default_rng(2)
    weights = rng.dirichlet(np.ones(modes), (mixtures, targets)).swapaxes(0, 1)  # not contiguous
    for fast, plain in zip(*both_ways(monkeypatch, merge, weights, some_gaussians(rng, targets, modes)), strict=True):
        assert_alike(fast, plain, atol=1e-12)


@pytest.mark.parametrize(("targets", "modes"), [(4, 3), (1, 1), (0, 3)])
def test_shared_updates_are_the_same(targets, modes, monkeypatch):
    rng = np.random.default_rng(3)
    prior, (mean, information) = some_gaussians(rng, targets), some_gaussians(rng, targets)
    posterior = Gaussians(mean, np.linalg.inv(np.linalg.inv(prior.covariance) + information))
    fast, plain = both_ways(monkeypatch, share_update, prior, posterior, some_gaussians(rng, targets, modes))
    for ours, theirs in zip((*fast[0], fast[1]), (*plain[0], plain[1]), strict=True):
        assert_alike(ours, theirs, atol=1e-9)


@pytest.mark.parametrize("size", [16, 15, np.array([[64.0], [50.0]])], ids=["even", "odd", "one for each row"])
@pytest.mark.parametrize("bins", [np.arange(-3, 4), np.arange(2, 7), np.arange(1)], ids=str)
def test_dirichlet_kernels_are_the_same(bins, size, monkeypatch):
    tones = np.array([[0.3, -2.7, 4.5, 15.2], [0.0, 3.0, -1 + 5e-5, 2 - 3e-4]])  # between bins, and on them
    fast, plain = both_ways(monkeypatch, dirichlet, tones, bins, size)
    assert_alike(fast[0], plain[0], atol=1e-10)
    assert_alike(fast[1], plain[1], atol=1e-6)


@pytest.mark.parametrize("reports", [1, 12, 200])
@pytest.mark.parametrize("size", [{}, {"loops": 15, "samples": 50}, {"transmitters": 3}, {"transmitters": 1}], ids=str)
def test_candidates_are_the_same(size, reports, monkeypatch):
    radar, rng = make_radar(**size), np.random.default_rng(reports)
    if size.get("transmitters") == 3:  # the middle one is raised; half a wavelength would make up and down tie
        raised = radar.array.transmitters_m + np.outer([0, 1, 0], [0, 0, 0.4 * radar.waveform.wavelength_m])
        radar = replace(radar, array=AntennaArray(raised, radar.array.receivers_m))
    aliased = Point((2.0, 0.3, 1.4 * radar.waveform.max_speed_mps, 0), 40)
    points = [aliased, Point((1, 0, 0.3, 0), 60), *(Point((3, *rng.normal(0, 1.5, 3)), 30) for _ in range(6))]
    spectrum = Spectrum(make_frame(radar, points, rng).cube, remove_static=True)
    detector = Detector(radar, SensingSettings(reports=reports, false_alarm_rate=0.05))
    fast, plain = both_ways(monkeypatch, detector.detect, spectrum, noise_floor(spectrum))
    assert len(fast) >= min(reports, 12)
    np.testing.assert_allclose(fast.snr, plain.snr, rtol=1e-4)
    np.testing.assert_allclose(fast.measurements, plain.measurements, atol=1e-3)
