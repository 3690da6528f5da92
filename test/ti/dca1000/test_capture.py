import runpy

import numpy as np
import pytest

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.site.load import load_site
from cloud_radar_ros.ti.boards import find_board
from cloud_radar_ros.ti.dca1000.capture import Capture
from cloud_radar_ros.ti.profiles.profile import read_profile
from ti_files import FRAME_BYTES, lane_bytes, write_profile


def capture_of(folder, data, start_s=0.0, **changes):
    path = folder / "adc_data.bin"
    path.write_bytes(data)
    return Capture(path, read_profile(write_profile(folder, **changes)), start_s)


def range_doppler(cube):
    """[Doppler bin, channel, range bin], with Hann tapers."""
    taper = np.hanning(cube.shape[0])[:, None, None] * np.hanning(cube.shape[2])
    return np.fft.fft2(cube * taper, axes=(0, 2))


def azimuth_deg(radar, spectrum, doppler_bin, range_bin):
    """The level direction whose phases, as the radar model defines them, fit a cell best."""
    snapshot = spectrum[doppler_bin, :, range_bin] * np.exp(-2j * np.pi * doppler_bin * radar.array.lag / len(spectrum))
    angles = np.arange(-80, 80, 0.1)
    path = np.outer(np.sin(np.radians(angles)), radar.array.virtual_m[:, 0])
    return angles[np.argmax(abs(np.exp(-2j * np.pi * path / radar.waveform.wavelength_m).conj() @ snapshot))]


@pytest.mark.parametrize("q_first", [0, 1])
def test_every_sample_lands_in_its_place(tmp_path, q_first):
    cubes = np.random.default_rng(1).integers(-32768, 32768, (3, 8, 8, 64, 2)) @ [1, 1j]
    capture = capture_of(tmp_path, lane_bytes(cubes, q_first), 0.013, adcbufCfg=f"-1 0 {q_first} 1 1")
    assert (capture.frame_count, capture.warnings) == (3, [])
    for index in (2, 0, 1):
        frame = capture.frame(index)
        assert frame.cube.dtype == np.complex64
        assert frame.time_s == pytest.approx(0.013 + 0.05 * index)
        np.testing.assert_array_equal(frame.cube, cubes[index])
    for index in (-1, 3):
        with pytest.raises(IndexError):
            capture.frame(index)


def test_leftover_bytes_are_reported(tmp_path):
    capture = capture_of(tmp_path, bytes(2 * FRAME_BYTES + 1001))
    assert capture.frame_count == 2
    assert "adc_data.bin: 1001 leftover bytes" in capture.warnings[0]


@pytest.mark.parametrize("size", [0, FRAME_BYTES - 1])
def test_less_than_a_frame_is_refused(tmp_path, size):
    with pytest.raises(InputError, match=r"adc_data\.bin: .* less than one frame, which takes 16,384 bytes"):
        capture_of(tmp_path, bytes(size))


def test_a_folder_or_a_file_that_shrinks_is_refused(tmp_path):
    capture = capture_of(tmp_path, bytes(2 * FRAME_BYTES))
    with pytest.raises(InputError, match="regular file"):
        Capture(tmp_path, capture.profile)
    capture.path.write_bytes(bytes(FRAME_BYTES + 8))
    with pytest.raises(InputError, match="frame 1 is gone"):
        capture.frame(1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"adcbufCfg": "0 1 0 1"}, "interleaved"),
        ({"adcbufCfg": "-1 0 0 1 3"}, "groups of 3"),
        ({"lvdsStreamCfg": "-1 1 1 0"}, "HSI headers"),
        ({"lvdsStreamCfg": "-1 0 4 0"}, "extra data"),
        ({"profileCfg": "0 77 20 6 40 0 0 70 1 63 2000 0 0 30", "channelCfg": "7 7 0"}, "odd number"),
    ],
)
def test_streams_that_would_be_misread_are_refused(tmp_path, changes, message):
    with pytest.raises(InputError, match=rf"radar\.cfg: .*{message}"):
        capture_of(tmp_path, bytes(FRAME_BYTES), **changes)


def test_the_real_frame_has_its_movers_on_the_right_sides(shared):
    site = load_site(shared / "real-frame/site.yaml")
    radar, spectrum = site.layout.radars[0], range_doppler(site.open_source(0).frame(0).cube)
    power = (abs(spectrum) ** 2).sum(axis=1)
    assert np.unravel_index(power[3:-3].argmax(), power[3:-3].shape) == (7 - 3, 60)
    assert (60 * radar.waveform.range_bin_m, 7 * radar.waveform.speed_bin_mps) == pytest.approx((2.93, 0.57), abs=0.01)
    assert azimuth_deg(radar, spectrum, 7, 60) == pytest.approx(-6.7, abs=1)
    assert azimuth_deg(radar, spectrum, -6, 61) == pytest.approx(15.9, abs=1)
    assert site.warnings == []


def test_a_real_corner_reflector_with_three_transmitters(shared, tmp_path):
    path = write_profile(
        tmp_path,
        adcbufCfg=None,
        profileCfg="0 60 20 6 60 0 0 30 1 256 5000 0 0 30",  # only the number of samples is known
        chirpCfg=[f"{chirp} {chirp} 0 0 0 0 0 {1 << chirp}" for chirp in range(3)],
        frameCfg="0 2 64 0 50 1 0",
    )
    capture = Capture(shared / "ti/data/raw/ti_iwr6843_corner/adc_data_Raw_0.bin", read_profile(path))
    spectrum = range_doppler(capture.frame(0).cube)
    power = (abs(spectrum) ** 2).sum(axis=1)
    assert (capture.frame_count, capture.leftover_bytes) == (1, 0)
    assert np.unravel_index(power.argmax(), power.shape) == (0, 38)
    array = find_board("iwr6843isk").array(capture.profile)
    radar = Radar("corner", capture.profile.waveform, array, Pose.from_angles((0, 0, 0)))
    assert azimuth_deg(radar, spectrum, 0, 38) == pytest.approx(-4, abs=1)


@pytest.mark.parametrize(
    ("board", "masks", "q_first"), [("awr1642boost", (1, 2), 0), ("awr1843boost", (1, 4), 1), ("iwr6843isk", (1, 4), 1)]
)
def test_echoes_from_exact_path_lengths_have_the_signs_of_the_model(shared, tmp_path, board, masks, q_first):
    scenes = runpy.run_path(str(shared / "scenes.py"))
    left = np.exp(1j * np.radians(90 + 25))
    mover = scenes["Mover"](4 * left, 1.5 * left, snr_db=60)
    scene = scenes["Scene"](1, (scenes["Radar"]("a", 0j, 90),), (mover,), 1, board=board, masks=masks, q_first=q_first)
    scene.write(tmp_path)
    site = load_site(tmp_path / "site.yaml")
    radar, spectrum = site.layout.radars[0], range_doppler(site.open_source(0).frame(0).cube)
    power = (abs(spectrum) ** 2).sum(axis=1)
    doppler_bin, range_bin = np.unravel_index(power.argmax(), power.shape)
    assert range_bin == round(4 / radar.waveform.range_bin_m)
    assert doppler_bin == round(1.5 / radar.waveform.speed_bin_mps)
    assert azimuth_deg(radar, spectrum, doppler_bin, range_bin) == pytest.approx(25, abs=0.2)
