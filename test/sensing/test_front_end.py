"""Each fast path against a plain one: explicit tapers, numpy.fft, medians and loops."""

import numpy as np
import pytest
from scipy import ndimage, stats

from cloud_radar_ros.radar import kernels
from cloud_radar_ros.radar.geometry import NEAREST_BINS
from cloud_radar_ros.radar.model import Frame
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.sensing.detection import Detector, noise_floor
from cloud_radar_ros.sensing.front_end import FrontEnd
from cloud_radar_ros.sensing.interference import without_bursts
from cloud_radar_ros.sensing.settings import SensingSettings
from cloud_radar_ros.sensing.spectrum import Spectrum, spectrum_memory
from cubes import Point, make_frame, make_radar

# Even and odd powers of two, other sizes, axes too short to taper, and several blocks of which the last is partial.
SHAPES = [(32, 8, 64), (8, 1, 8), (256, 2, 512), (15, 3, 21), (4, 1, 16), (1, 4, 32), (8, 2, 2), (128, 12, 100)]


pytestmark = pytest.mark.usefixtures("each_implementation")


def random_cube(shape, seed=0):
    return np.random.default_rng(seed).standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0]


def dft(cube):
    return np.fft.fftn(cube.astype(complex), axes=(0, 2), norm="ortho")


def hann(size):
    taper = np.hanning(size + 1)[:-1] if size >= 4 else np.ones(size)
    return taper / np.sqrt(np.mean(taper**2))


@pytest.mark.parametrize("remove_static", [False, True])
@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_a_spectrum_is_the_dft_and_its_power_that_under_hann_tapers(shape, remove_static):
    (loops, _, samples), memory = shape, spectrum_memory(shape)
    Spectrum(1e6 * random_cube(shape, seed=1), remove_static, memory=memory)  # must leave no trace
    spectrum = Spectrum(random_cube(shape), remove_static, memory=memory)

    bins = dft(random_cube(shape))
    if remove_static:
        bins[0] = (bins[1 % loops] + bins[-1]) / 2
    tapered = dft(np.fft.ifftn(bins, axes=(0, 2), norm="ortho") * hann(loops)[:, None, None] * hann(samples))
    if remove_static:
        bins[0] = 0
    doppler, range_ = np.indices((loops, samples)).reshape(2, -1)
    np.testing.assert_allclose(spectrum.bins, bins, atol=1e-5)
    np.testing.assert_allclose(spectrum.power, (np.abs(tapered) ** 2).mean(axis=1), atol=1e-5, rtol=1e-5)
    np.testing.assert_allclose(spectrum.snapshots(doppler, range_), tapered[doppler, :, range_], atol=1e-5)


def test_the_transform_takes_any_size_and_leaves_the_border_alone():
    for size in [*range(1, 131), 200, 225, 240, 251, 255, 257, 304, 343, 514, 1000]:
        for shape in ((size, 2, 11), (9, 2, size)):
            cube, bordered = random_cube(shape, seed=size), spectrum_memory(shape)
            kernels.transform(cube, bordered)
            expected = np.pad(dft(cube).T, [(1, 1), (0, 0), (1, 1)])
            np.testing.assert_allclose(bordered, expected, atol=1e-5, err_msg=str(shape))


@pytest.mark.parametrize(
    ("receivers", "samples", "block", "interleaved", "run"),
    [(4, 38, 1, False, 2), (3, 38, 3, False, 2), (1, 37, 2, False, 1), (4, 37, 1, True, 4), (4, 37, 1, True, 1)],
)
@pytest.mark.parametrize(("q_first", "bits"), [(False, 16), (True, 16), (False, 12), (True, 14)])
def test_words_are_paired_run_by_run_and_sorted_by_receiver(receivers, samples, block, interleaved, run, q_first, bits):
    data = np.random.default_rng(run).bytes(4 * 6 * receivers * samples + 1)
    words = np.frombuffer(data, "<i2", offset=1)  # not even aligned
    values = (words.astype(int) + 2 ** (bits - 1)) % 2**bits - 2 ** (bits - 1)
    first, second = values.reshape(-1, 2, run).swapaxes(0, 1).reshape(2, -1)
    chirp, receiver, sample = np.indices((6, receivers, samples))
    if interleaved:
        place = (chirp * samples + sample) * receivers + receiver
    else:
        place = ((chirp // block * receivers + receiver) * block + chirp % block) * samples + sample
    expected = (second + 1j * first if q_first else first + 1j * second)[place]
    order = kernels.WordOrder(receivers, samples, block, interleaved, run, q_first, bits)
    np.testing.assert_array_equal(kernels.pair_words(words, order), expected)


@pytest.mark.parametrize(("shape", "step"), [((32, 8, 64), 4), ((9, 3, 21), 1), ((8, 6, 5), 3)])
def test_moving_power_is_that_about_the_mean(shape, step):
    cube = random_cube(shape) + 10
    expected = np.abs(cube - cube.astype(complex).mean(axis=0))[:, ::step] ** 2
    np.testing.assert_allclose(kernels.moving_power(cube, step), expected, atol=1e-4)


def test_a_cube_may_lie_anyhow_in_memory():
    cube = random_cube((16, 4, 32))
    unaligned = np.concatenate([cube.ravel()[:1], cube.ravel()])[1:].reshape(cube.shape)
    for same in (unaligned, np.asfortranarray(cube), cube.astype(complex), np.repeat(cube, 2, axis=1)[:, ::2]):
        np.testing.assert_allclose(Spectrum(same, remove_static=False).bins, dft(cube), atol=1e-5)


@pytest.mark.parametrize("case", ["plain", "burst", "hole", "driving"])
def test_a_frame_is_left_as_it_is_and_gives_the_same_again(case):
    radar, rng = make_radar(), np.random.default_rng(0)
    cube = make_frame(radar, [Point((3, 1, 1.5, 0))], rng).cube
    if case in ("burst", "hole"):
        cube[5, :4, 10:14] = 300 * (case == "burst")
    pose = Pose(radar.pose.position, radar.pose.rotation, np.array([0.5, 0, 0])) if case == "driving" else None
    frame, original = Frame(0.0, cube, pose, damaged=case == "hole"), cube.copy()
    cube.flags.writeable = False
    front_end = FrontEnd(radar, SensingSettings())
    first = front_end.scan(frame)
    front_end.scan(make_frame(radar, [Point((2, -1, -1, 0), 80)], rng))
    again = front_end.scan(frame)
    np.testing.assert_array_equal(cube, original)
    np.testing.assert_array_equal(again.candidates.measurements, first.candidates.measurements)
    assert first.candidates.measurements[0, 0] == pytest.approx(np.hypot(3, 1), abs=0.05)
    assert first.chirps_blanked == (case == "burst")


@pytest.mark.parametrize(("loops", "tolerance"), [(64, 1e-5), (256, 0.04)])  # the larger uses every other Doppler bin
def test_the_noise_floor_is_a_running_median_of_quantiles(loops, tolerance):
    spectrum = Spectrum(random_cube((loops, 8, 64)), remove_static=False)
    rank = int(0.4 * loops)
    own = np.sort(spectrum.power, axis=0)[rank] / stats.gamma(8, scale=1 / 8).ppf((rank + 0.5) / loops)
    np.testing.assert_allclose(noise_floor(spectrum), ndimage.median_filter(own, 13, mode="mirror"), rtol=tolerance)


def test_candidates_are_the_local_maxima_that_stand_clear_of_the_threshold():
    radar = make_radar(samples=128, loops=64)
    spectrum = Spectrum(random_cube(radar.cube_shape), remove_static=False)
    power, noise, threshold = spectrum.power, noise_floor(spectrum), stats.gamma(8, scale=1 / 8).isf(0.003)
    peaks = (power == ndimage.maximum_filter(power, 3, mode="wrap")) & (power > threshold * noise)
    peaks[:, :NEAREST_BINS] = peaks[:, int(radar.waveform.usable_band * 128) :] = False

    measurements = (
        Detector(radar, SensingSettings(false_alarm_rate=0.003, reports=256)).detect(spectrum, noise).measurements
    )
    bins = measurements[:, 1::-1] / [radar.waveform.speed_bin_mps, radar.waveform.range_bin_m]
    miss = np.abs((bins[:, None] - np.argwhere(peaks) + [32, 64]) % [64, 128] - [32, 64]).max(axis=2)
    assert len(measurements) == peaks.sum() > 10
    assert miss.min(axis=0).max() <= 0.6 + 1e-9  # refinement moves a peak no farther


@pytest.mark.parametrize(("over_median", "chirps"), [(25, 0), (36, 1)])
def test_a_burst_is_what_has_thirty_times_the_median_power(over_median, chirps):
    noise = random_cube((256, 8, 64))
    noise[100, 4, 20] = np.sqrt(over_median * np.median(np.abs(noise) ** 2))
    assert without_bursts(noise + 100 * random_cube((1, 8, 64), seed=1), receivers=4)[1] == chirps
