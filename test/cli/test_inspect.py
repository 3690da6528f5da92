import numpy as np
import pytest

from cloud_radar_ros.cli.main import main
from cloud_radar_ros.ti.dca1000.capture import Capture
from cloud_radar_ros.ti.profiles.profile import read_profile
from ti_files import FRAME_BYTES, SAVED_AS, lane_bytes, profile_text, write_profile


@pytest.fixture
def raw(shared):
    return shared / "ti/data/raw"


def shaped(folder, loops, masks, samples, receivers=15, buffer="-1 0 0 1 1", start=77):
    return write_profile(
        folder,
        channelCfg=f"{receivers} 7 0",
        adcbufCfg=buffer,
        profileCfg=f"0 {start} 30 6 62 0 0 30 1 {samples} 5000 0 0 30",
        chirpCfg=[f"{chirp} {chirp} 0 0 0 0 0 {mask}" for chirp, mask in enumerate(masks)],
        frameCfg=f"0 {len(masks) - 1} {loops} 0 100 1 0",
    )


def openradar(raw, folder, name):
    values = np.load(raw / f"openradar/{name}.npy").reshape(-1, 2)
    (folder / "frame.bin").write_bytes(np.stack([values.real, values.imag], axis=1).astype("<u2").tobytes())
    return folder / "frame.bin"


def cells(facts):
    return {(peak["range_bin"], peak["doppler_bin"]): peak["azimuth_deg"] for peak in facts["peaks"]}


def mirrored(facts):
    return any("mirrored" in warning for warning in facts["warnings"])


def strongest(facts):
    return next(iter(cells(facts).items()))


def test_the_corner_reflector(inspect, raw, tmp_path):
    arguments = (
        raw / "ti_iwr6843_corner/adc_data_Raw_0.bin",
        "--profile",
        shaped(tmp_path, 64, (1, 2, 4), 256, start=60),
    )
    facts = inspect(*arguments)
    assert (facts["kind"], facts["frames"], facts["leftover_bytes"], len(facts["peaks"])) == ("capture", 1, 0, 10)
    assert strongest(facts) == ((38, 0), pytest.approx(-4, abs=1))
    assert not mirrored(facts)
    assert mirrored(inspect(*arguments, "--iq-order", "q-first"))


def test_a_far_wall_is_no_mirror_image_but_swapped_words_are(inspect, raw, tmp_path):
    arguments = openradar(raw, tmp_path, "doppler_example_1"), "--profile", shaped(tmp_path, 128, (1, 2), 128)
    facts = inspect(*arguments)
    assert strongest(facts) == ((107, 0), pytest.approx(-2.4, abs=1))
    movers = [cells(facts)[cell] for cell in ((60, 7), (61, -6), (60, -10))]
    assert movers == pytest.approx([-6.7, 15.9, 11.9], abs=1)
    assert not mirrored(facts)
    assert mirrored(inspect(*arguments, "--iq-order", "q-first"))


@pytest.mark.parametrize(
    ("name", "samples", "expected"),
    [("simple_frame_1", 128, {(107, 0), (41, -8)}), ("doppler_example", 256, {(45, 0), (15, 9), (15, -10)})],
)
def test_one_channel_has_peaks_but_no_angles(inspect, raw, tmp_path, name, samples, expected):
    facts = inspect(openradar(raw, tmp_path, name), "--profile", shaped(tmp_path, 128, (1,), samples, receivers=1))
    assert expected <= cells(facts).keys()
    assert set(cells(facts).values()) == {None}
    assert not mirrored(facts)


def test_real_grouped_chirps_give_no_false_movers(inspect, raw, tmp_path):
    np.load(raw / "awr1642_multichirp/framedata.npy").astype("<i2").tofile(tmp_path / "frame.bin")
    facts = inspect(tmp_path / "frame.bin", "--profile", raw / "awr1642_multichirp/awr1642config.cfg")
    assert strongest(facts) == ((54, 0), pytest.approx(-6.6, abs=1))
    assert cells(facts)[58, 0] == pytest.approx(-8, abs=1)
    assert {doppler for _, doppler in cells(facts)} == {0}
    assert not mirrored(facts)


@pytest.mark.parametrize(("number", "azimuth"), [(1, 45), (2, 47), (3, 49), (4, 50)])
def test_real_four_lane_files(inspect, raw, tmp_path, number, azimuth):
    profile = shaped(tmp_path, 10, (1,), 128, buffer="0 0 0 1")
    facts = inspect(raw / f"awr1443_4lane/frame_{number}.bin", "--profile", profile, "--board", "awr1443boost")
    assert (facts["frames"], strongest(facts)) == (1, ((7, 0), pytest.approx(azimuth, abs=1)))
    assert not mirrored(facts)


def test_real_traffic_of_the_card(inspect, raw, tmp_path):
    path = raw / "capture_std_pcap/test_one_frame.pcap"
    profile = shaped(tmp_path, 16, (1,), 256, receivers=1, buffer="-1 0 1 1 1")
    samples = Capture(path, read_profile(profile)).frame(0).cube.ravel()
    assert list(samples[[4065, 3293, 415]]) == [223 + 120j, -90 - 615j, -88 + 193j]
    facts, swapped = (inspect(path, "--profile", profile, *extra) for extra in ([], ["--iq-order", "i-first"]))
    assert (list(cells(facts))[:2], mirrored(facts)) == ([(59, 0), (39, 0)], False)
    assert ({(197, 0), (217, 0)} <= cells(swapped).keys(), mirrored(swapped)) == (True, True)
    assert (inspect(path)["data_packets"], inspect(path)["data_bytes"]) == (12, 16384)
    replies = inspect(raw / "capture_std_pcap/test_cmd.pcap")["replies"]
    assert (len(replies), replies[-1]) == (10, "0E=0x0402")


@pytest.mark.parametrize(
    ("pattern", "frames", "points"),
    [
        ("*/scatter*", 70, 769),
        ("*/heat*", 17, 154),
        ("awr1642/*.dat", 99, 551),
        ("*doors/*", 101, 825),
        ("*2944/*", 101, 3010),
    ],
)
def test_real_uart_streams(inspect, shared, pattern, frames, points):
    facts = inspect(next((shared / "ti/data/uart").glob(pattern)))
    assert (facts["kind"], facts["frames"], facts["points"]) == ("uart", frames, points)


def test_studio_logs_give_their_last_settings_and_losses(inspect, shared):
    log = inspect(shared / "ti/data/studio/adc_data_LogFile.txt")
    assert (log["samples"], log["loops"], log["frames"], log["frame_period_s"]) == (128, 1, 20480, 0.005)
    assert (log["start_ghz"], log["slope_mhz_per_us"]) == pytest.approx((77, 70.006), abs=1e-3)
    counts = inspect(shared / "ti/data/studio/sfcw_512_Raw_LogFile.csv")
    assert (counts["packets"], counts["zero_filled_bytes"], counts["warnings"]) == (1266, 0, [])


@pytest.mark.parametrize("saved", SAVED_AS)
def test_a_profile_is_known_by_its_contents(inspect, tmp_path, saved):
    (tmp_path / "radar.txt").write_bytes(SAVED_AS[saved](profile_text()))
    facts = inspect(tmp_path / "radar.txt")
    assert [facts[key] for key in ("kind", "samples", "loops", "transmitters", "receivers")] == ["profile", 64, 8, 2, 4]
    assert (facts["frame_period_s"], facts["range_resolution_m"]) == pytest.approx((0.05, 0.067), abs=1e-3)
    assert facts["max_velocity_mps"] == pytest.approx(7.95, abs=0.05)


@pytest.mark.parametrize(
    ("name", "reason"),
    [("sdk42_2944_real_lvds", "awr2944"), ("lsdk_6432_adc_logging", "xWRL"), ("sdk3_1843_1tx_hsi_header", "HSI")],
)
def test_raw_data_of_other_formats_is_refused_by_name(inspect, raw, capsys, name, reason):
    profile = raw.parent / f"cfg/{name}.cfg"
    assert reason in inspect(profile)["warnings"][-1]
    assert main(["inspect", str(raw / "ti_iwr6843_corner/adc_data_Raw_0.bin"), "--profile", str(profile)]) == 2
    assert reason in capsys.readouterr().err


def test_a_size_that_does_not_match_is_reported_in_plain_words(tmp_path, capsys):
    tone = np.broadcast_to(500 * np.exp(2j * np.pi * 20 * np.arange(64) / 64), (8, 8, 64))
    (tmp_path / "adc.bin").write_bytes(lane_bytes(tone, True) + bytes(FRAME_BYTES + 1001))
    assert main(["inspect", str(tmp_path / "adc.bin"), "--profile", str(write_profile(tmp_path))]) == 0
    output = capsys.readouterr()
    assert "leftover bytes       1,001" in output.out
    assert output.out.split("median\n")[1].split()[:2] == ["20", "0"]
    assert "1001 leftover bytes" in output.err


@pytest.mark.parametrize(
    ("data", "advice"),
    [(b"", "empty"), (b"hello\n", "no known kind"), (bytes(999), "--profile"), (b"\x93NUMPY\1\0", "NumPy array")],
)
def test_an_unknown_file_gets_advice(tmp_path, capsys, data, advice):
    (tmp_path / "thing").write_bytes(data)
    assert main(["inspect", str(tmp_path / "thing")]) == 2
    assert advice in capsys.readouterr().err


def test_a_capture_that_clips_later_on_names_the_gain(inspect, tmp_path):
    words = np.random.default_rng(0).integers(-99, 99, (3, FRAME_BYTES // 2)).astype("<i2")
    arguments = tmp_path / "adc.bin", "--profile", write_profile(tmp_path), "--board", "awr1642boost"
    words.tofile(arguments[0])
    clean = inspect(*arguments)
    words[2, ::4] = -32768
    words.tofile(arguments[0])
    facts = inspect(*arguments)
    assert (clean["clipped_share"], clean["warnings"], facts["clipped_share"]) == (0, [], 0.25)
    assert "25% of a frame's samples clip; lower rxGain" in facts["warnings"][0]
