import contextlib
import tracemalloc
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.ti.profiles.profile import SampleFormat, firmware_slope, read_profile
from ti_files import COMMANDS, FRAME_BYTES, SAVED_AS, profile_text, write_profile


def test_waveform_is_in_si_units(tmp_path):
    profile = read_profile(write_profile(tmp_path))
    waveform = profile.waveform
    assert (waveform.samples, waveform.loops, waveform.chirps_per_loop) == (64, 8, 2)
    assert (waveform.start_hz, waveform.sample_rate_hz, waveform.frame_period_s) == (77e9, 2e6, 0.05)
    assert (waveform.idle_s, waveform.adc_start_s, waveform.ramp_s) == pytest.approx((20e-6, 6e-6, 40e-6))
    assert waveform.slope_hz_per_s == pytest.approx(69.957e12, abs=1e9)
    assert (profile.frame_bytes, profile.warnings) == (FRAME_BYTES, ())


@pytest.mark.parametrize(
    ("typed", "start_ghz", "steps", "step"),
    [(70, 77, 1449, 0.048280), (29.982, 77, 621, 0.048280), (15.015, 77, 311, 0.048280), (50, 60.5, 1380, 0.036210)],
)
def test_slope_is_a_whole_number_of_steps(typed, start_ghz, steps, step):
    assert firmware_slope(typed, start_ghz) / 1e12 == pytest.approx(steps * step, rel=1e-5)


def test_transmitters_follow_the_chirp_numbers_of_the_frame(tmp_path):
    chirps = ["3 3 0 0 0 0 0 2", "0 1 0 0 0 0 0 1", "2 2 0 0 0 0 0 4"]
    profile = read_profile(write_profile(tmp_path, chirpCfg=chirps, frameCfg="1 3 8 0 50 1 0", channelCfg="10 7 0"))
    assert (profile.transmitters, profile.receivers) == ((0, 2, 1), (1, 3))


@pytest.mark.parametrize(
    ("buffer", "expected"),
    [
        ("-1 0 1 1 1", SampleFormat(q_first=True)),
        ("-1 0 0 1 0", SampleFormat(chirps_per_block=0)),
        ("0 1 0 1", SampleFormat(q_first=True, interleaved=True)),
        (None, SampleFormat()),
    ],
)
def test_sample_format(tmp_path, buffer, expected):
    assert read_profile(write_profile(tmp_path, adcbufCfg=buffer)).sample_format == expected


def test_complex_2x_halves_the_range(tmp_path):
    whole = read_profile(write_profile(tmp_path)).waveform.max_range_m
    assert read_profile(write_profile(tmp_path, adcCfg="2 2")).waveform.max_range_m == pytest.approx(whole / 2)


def test_later_lines_replace_earlier_ones_and_flush_forgets(tmp_path):
    path = tmp_path / "radar.cfg"
    path.write_text(f"bpmCfg -1 1 0 1\nflushCfg\n{profile_text()}frameCfg\t0 1 16 0 50 1 0 % longer\n")
    assert read_profile(path).waveform.loops == 16


@pytest.mark.parametrize("save", SAVED_AS.values(), ids=SAVED_AS)
def test_reads_as_saved(tmp_path, save):
    clean = read_profile(write_profile(tmp_path))
    other = tmp_path / "other.cfg"
    other.write_bytes(save(profile_text()))
    read = read_profile(other)
    assert [text for _, text in read.commands] == profile_text().splitlines()
    assert read == replace(clean, path=other, commands=read.commands)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"dfeDataOutputMode": "2"}, "line 1: dfeDataOutputMode: continuous mode"),
        ({"dfeDataOutputMode": "3"}, "line 1: dfeDataOutputMode: advanced frames"),
        ({"adcCfg": "2 0"}, "line 4: adcbufCfg: asks for complex samples, but adcCfg on line 3"),
        ({"adcbufCfg": "-1 1 1 1 1"}, "line 4: adcbufCfg: asks for real samples"),
        ({"frameCfg": "0 1 8 0 64 50 1 0"}, "line 8: frameCfg: has 8 values; it takes 7"),
        ({"compRangeBiasAndRxChanPhase": "0 1 0 1"}, "line 10: .*has 4 values"),
        ({"profileCfg": None}, "no profileCfg line"),
        ({"frameCfg": None, "frameCgf": "0 1 8 0 50 1 0"}, "line 9: frameCgf: .*did you mean frameCfg"),
        ({"profileCfg": "0 77 20 6 40"}, "line 5: profileCfg: has 5 values; it takes 14"),
        ({"profileCfg": "0 77,5 20 6 40 0 0 70 1 64 2000 0 0 30"}, "line 5: .*start frequency in GHz is '77,5'"),
        ({"profileCfg": "0 77 20 6 40 0 0 nan 1 64 2000 0 0 30"}, "line 5: .*slope"),
        ({"profileCfg": "0 77 20 6 40 0 0 70 1 64.5 2000 0 0 30"}, "line 5: .*whole number"),
        ({"profileCfg": "0 77 20 6 30 0 0 70 1 64 2000 0 0 30"}, "line 5: .*37.50 µs, but the ramp ends at 30 µs"),
        ({"profileCfg": "1 77 20 6 40 0 0 70 1 64 2000 0 0 30"}, "line 6: chirpCfg: uses profile 0"),
        ({"frameCfg": "0 1 8 0 0.5 1 0"}, "line 8: .*take 0.96 ms, but the period is 0.5 ms"),
        ({"frameCfg": "0 2 8 0 50 1 0"}, "line 8: frameCfg: uses chirp 2"),
        ({"frameCfg": "0 1 0 0 50 1 0"}, "line 8: .*number of loops is '0'"),
        ({"channelCfg": "15 1 0"}, "line 7: chirpCfg: uses TX2, which channelCfg leaves off"),
        ({"chirpCfg": ["0 0 0 0 0 0 0 1", "1 1 1 0 0 0 0 2"]}, "line 7: chirpCfg: uses profile 1"),
    ],
)
def test_faults_name_the_file_and_line(tmp_path, changes, message):
    with pytest.raises(InputError, match=rf"radar\.cfg.*{message}"):
        read_profile(write_profile(tmp_path, **changes))


def test_a_capture_given_as_profile_is_refused(tmp_path):
    path = tmp_path / "adc_data.bin"
    path.write_bytes(bytes(range(256)))
    with pytest.raises(InputError, match="not a radar profile"):
        read_profile(path)


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(sorted(COMMANDS)), st.integers(0, 13), st.sampled_from(["", "0", "-1", "1e999", "x", "9 9"]))
def test_a_damaged_value_is_refused_or_leaves_a_usable_waveform(tmp_path_factory, name, index, damage):
    values = COMMANDS[name]
    first, *others = [values] if isinstance(values, str) else values
    words = first.split()
    words[index % len(words)] = damage
    path = write_profile(tmp_path_factory.getbasetemp(), **{name: [" ".join(words), *others]})
    with contextlib.suppress(InputError):
        waveform = read_profile(path).waveform
        assert 0 < waveform.range_bin_m < 1e3
        assert 0 < waveform.burst_s <= waveform.frame_period_s


def test_stray_bytes_and_a_terminals_prompts_are_not_sent(tmp_path):
    path = tmp_path / "radar.cfg"
    pasted = "".join(f"mmwDemo:/>{line} \x07\u00ff\nDone\n" for line in profile_text().splitlines())
    path.write_text(pasted.replace("-1", "\u22121"), encoding="utf-8")
    assert read_profile(path).commands == tuple(zip(range(1, 18, 2), profile_text().splitlines(), strict=True))


def test_lines_after_the_start_are_left_out_with_a_warning(tmp_path):
    path = tmp_path / "radar.cfg"
    path.write_text(f"configDataPort 3125000 0\nflushCfg\n{profile_text()}sensorStart\nframeCfg 0 1 16 0 50 1 0\n")
    profile = read_profile(path)
    assert (profile.commands[-1], profile.waveform.loops, profile.data_baud) == ((12, "sensorStart"), 8, 3125000)
    assert "line 13: frameCfg: comes after sensorStart" in profile.warnings[0]


@pytest.mark.parametrize("samples", [64, 63])
def test_real_samples_keep_the_resolution_and_halve_the_bytes(tmp_path, samples):
    ramp = f"0 77 20 6 40 0 0 70 1 {samples} 2000 0 0 30"
    whole = read_profile(write_profile(tmp_path, profileCfg=ramp))
    real = read_profile(write_profile(tmp_path, profileCfg=ramp, adcCfg="2 0", adcbufCfg="-1 1 1 1 1"))
    assert (real.adc_samples, real.waveform.samples, real.frame_bytes) == (samples, samples // 2, whole.frame_bytes / 2)
    assert real.waveform.range_bin_m == pytest.approx(whole.waveform.range_bin_m)
    assert real.adc_rate_hz_of(real.waveform) == pytest.approx(2e6)
    assert real.data_rate_bps == pytest.approx(8 * 2 * 4 * samples * 16 / 0.05)


@pytest.mark.parametrize(("bpm", "chirps", "transmitters"), [("0 1", (0, 1), (0, 2)), ("1 0", (1, 0), (2, 0))])
def test_a_bpm_pair_stands_for_its_two_transmitters(tmp_path, bpm, chirps, transmitters):
    profile = read_profile(write_profile(tmp_path, chirpCfg="0 1 0 0 0 0 0 5", bpmCfg=f"-1 1 {bpm}"))
    assert (profile.bpm_chirps, profile.transmitters, profile.raw_refusals) == (chirps, transmitters, ())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"chirpCfg": ["0 0 0 0 0 0 0 5", "1 1 0 0 0 0 0 2"]}, "line 6: .*several transmitters"),
        ({"chirpCfg": "0 1 0 0 0 0 0 3", "bpmCfgAdvanced": "1 1 12"}, "line 9: .*several transmitters"),
        ({"chirpCfg": "0 1 0 0 0 0 0 7", "bpmCfg": "-1 1 0 1"}, "line 6: .*several transmitters"),
        ({"chirpCfg": "0 1 0 0 0 5 0 1"}, "line 6: .*vary"),
        ({"bpmCfg": "-1 1 0 1"}, "line 7: .*BPM on a single transmitter"),
    ],
)
def test_chirps_that_only_the_firmware_can_follow_are_refused_for_raw_data_alone(tmp_path, changes, message):
    profile = read_profile(write_profile(tmp_path, **changes))
    assert profile.waveform.frame_period_s == 0.05
    with pytest.raises(InputError, match=message):
        profile.require_raw()


LOW_POWER = "channelCfg 7 3 0\nchirpComnCfg 16 0 0 128 4 28 0\nchirpTimingCfg 6 32 0 40 60\nframeCfg 2 0 200 64 100 0\n"


def test_an_xwrl_resolves_speed_by_its_bursts(tmp_path):
    path = tmp_path / "radar.cfg"
    path.write_text(LOW_POWER)
    waveform = read_profile(path).waveform
    assert (waveform.loops, waveform.loop_period_s) == (64, pytest.approx(200e-6))
    assert waveform.range_bin_m == pytest.approx(299_792_458 * 6.25e6 / (2 * 40e12 * 128))


@pytest.mark.parametrize(
    ("text", "triggered"),
    [
        (profile_text(), False),
        (profile_text(frameCfg="0 1 8 0 50 2 0"), True),
        (profile_text(frameCfg=["0 1 8 0 50 2 0", "0 1 8 0 50 1 0"]), False),
        (LOW_POWER.replace("200 64 100 0", "200 4 2 0"), False),  # there, the value in that place is the period
    ],
    ids=["software", "hardware", "replaced", "xWRL"],
)
def test_the_frame_in_force_says_whether_a_trigger_starts_it(tmp_path, text, triggered):
    path = tmp_path / "radar.cfg"
    path.write_text(text)
    assert read_profile(path).hardware_trigger == triggered


@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from([profile_text(bpmCfg="-1 0 0 1", compRangeBiasAndRxChanPhase="0" + " 1 0" * 8), LOW_POWER]),
    st.lists(
        st.tuples(st.integers(0, 300), st.integers(0, 300) | st.integers(0, 2), st.binary(max_size=4)), max_size=3
    ),
)
def test_a_cut_shifted_or_damaged_file_is_refused_or_usable(tmp_path_factory, text, splices):
    data = text.encode()
    for start, removed, inserted in splices:
        data = data[:start] + inserted + data[start + removed :]
    path = tmp_path_factory.getbasetemp() / "damaged.cfg"
    path.write_bytes(data)
    with contextlib.suppress(InputError):
        profile = read_profile(path)
        assert 0 < profile.waveform.burst_s <= profile.waveform.frame_period_s * (1 + 1e-9)
        assert all(text.isascii() and text.isprintable() for _, text in profile.commands)


@pytest.mark.parametrize(
    "text",
    ["chirpCfg 0 511 0 0 0 0 0 1\n" * 5000, f"dfeDataOutputMode {'1' * 500_000}x", "\n " * 20_000, "x" * 2**21],
    ids=["many chirps", "endless number", "blank", "too large"],
)
def test_a_huge_file_is_refused_briefly_in_bounded_memory(tmp_path, text):
    path = tmp_path / "radar.cfg"
    path.write_text(profile_text(frameCfg="0 511 8 0 50 1 0", profileCfg=None) + text)
    tracemalloc.start()
    try:
        with pytest.raises(InputError) as refusal:
            read_profile(path)
        assert tracemalloc.get_traced_memory()[1] < 32 << 20
    finally:
        tracemalloc.stop()
    assert len(str(refusal.value)) < 400


REFUSED = {"continuous": "continuous mode"}


def test_real_profiles_are_read_or_refused_by_name(shared):
    read = {}
    for path in sorted((shared / "ti/data").rglob("*.cfg")):
        if reason := next((reason for part, reason in REFUSED.items() if part in path.name), None):
            with pytest.raises(InputError, match=reason):
                read_profile(path)
        else:
            read[path.name] = read_profile(path)
    assert read["sdk3_6843isk_ros.cfg"].transmitters == (0, 2, 1)
    assert 54 * read["awr1642config.cfg"].waveform.range_bin_m == pytest.approx(2.35, abs=0.005)
    # The firmware itself put bin 192 of this profile at 7.854 m, after padding the samples to 256.
    waveform = read["1443config.cfg"].waveform
    assert 192 * waveform.range_bin_m * waveform.samples / 256 == pytest.approx(7.854, rel=2e-3)
    assert 59 * read["sdk36_1843_lvds.cfg"].waveform.range_bin_m == pytest.approx(2.57, abs=0.005)
    points_only = {name for name in read if "6432" in name or "advframe" in name}
    assert {name for name, profile in read.items() if profile.raw_refusals} == points_only
    assert read["people_6843isk_tabs_bpm.cfg"].bpm_chirps == (0, 2)
    assert read["sdk42_2944_real_lvds.cfg"].waveform.frame_period_s == pytest.approx(0.03333)
    assert read["sdk3_1843_1tx_hsi_header.cfg"].sample_format.headers
    streaming = read["lvdsfw_1443_hash_comments.cfg"]
    assert (streaming.sample_format.bits, streaming.frames, streaming.commands[-1][1]) == (12, 1024, "sensorStart")
