"""Subframes, mixed profiles, transmitters that fire together, and the xWRL chips."""

import contextlib
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cloud_radar_ros.cli.main import main
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.ti.boards import BOARDS, find_board
from cloud_radar_ros.ti.profiles.profile import read_profile
from cloud_radar_ros.tools.inspection.profiles import likely_board, profile_facts
from ti_files import profile_text, write_profile

LIGHT = 299_792_458
NEAR, FAR = "0 77 20 6 40 0 0 70 1 64 2000 0 0 30", "1 77 10 6 40 0 0 10 1 128 4000 0 0 30"
ADVANCED = {
    "dfeDataOutputMode": "3",
    "profileCfg": [NEAR, FAR],
    "chirpCfg": ["0 0 0 0 0 0 0 1", "1 1 0 0 0 0 0 2", "2 2 1 0 0 0 0 4"],
    "frameCfg": None,
    "advFrameCfg": "2 0 7 1 0",
    "subFrameCfg": ["0 0 0 2 8 20 0 1 1 20", "1 0 2 1 32 30 0 1 1 30"],
}
MIXED = {"profileCfg": [NEAR, FAR], "chirpCfg": ["0 0 0 0 0 0 0 1", "1 1 1 0 0 0 0 2"]}
XWRL = "channelCfg {} 0\nchirpComnCfg 10 0 0 256 {} 30 0\nchirpTimingCfg 6 20 0 40 {}\nframeCfg 48 0 4000 1 100 0\n"


def read(folder, **changes):
    return read_profile(write_profile(folder, **changes))


def read_xwrl(folder, masks="7 3", pattern=1, start_ghz=60, more=""):
    path = folder / "radar.cfg"
    path.write_text(XWRL.format(masks, pattern, start_ghz) + more)
    return read_profile(path)


def test_the_farthest_subframe_stands_for_the_whole_frame(tmp_path):
    profile = read(tmp_path, **ADVANCED)
    shapes = [(part.samples, part.loops, part.chirps_per_loop, part.frame_period_s) for part in profile.subframes]
    assert shapes == [(64, 8, 2, 0.02), (128, 32, 1, 0.03)]
    assert profile.waveform.range_bin_m == pytest.approx(LIGHT * 4e6 / (2 * 10e12 * 128), rel=1e-3)
    assert (profile.waveform.frame_period_s, profile.transmitters, profile.frames) == (0.05, (2,), 7)
    assert profile.frame_bytes == 4 * 4 * (64 * 16 + 128 * 32)
    with pytest.raises(InputError, match=r"advFrameCfg: raw data of advanced frames \(subframes\)"):
        profile.require_raw()


def test_inspect_describes_each_subframe(tmp_path, capsys):
    path = str(write_profile(tmp_path, **ADVANCED))
    assert main(["inspect", path, "--json"]) == 0
    assert [part["samples"] for part in json.loads(capsys.readouterr().out)["subframes"]] == [64, 128]
    assert main(["inspect", path]) == 0
    assert "Subframe 1:\nsamples              128\n" in capsys.readouterr().out


def test_a_forced_profile_replaces_the_chirps_own(tmp_path):
    forced = {"advFrameCfg": "1 1 0 2 0", "subFrameCfg": "0 1 0 2 8 20 0 1 1 20"}
    profile = read(tmp_path, **ADVANCED | forced)
    assert (profile.adc_samples, profile.transmitters, profile.hardware_trigger) == (128, (0, 1), True)


def test_bursts_lengthen_the_time_that_resolves_speed(tmp_path):
    bursts = {"advFrameCfg": "1 0 0 1 0", "subFrameCfg": "0 0 0 2 8 2 0 3 2 20"}
    waveform = read(tmp_path, **ADVANCED | bursts).waveform
    assert (waveform.loops, waveform.burst_s) == (48, pytest.approx(0.012))


def test_each_subframe_has_its_own_bpm(tmp_path):
    chirps = ["0 1 0 0 0 0 0 1", "2 3 1 0 0 0 0 5"]
    lines = {"chirpCfg": chirps, "subFrameCfg": ["0 0 0 2 8 20 0 1 1 20", "1 0 2 2 8 20 0 1 1 20"]}
    assert read(tmp_path, **ADVANCED | lines, bpmCfg=["1 1 2 3", "0 0 0 1"]).bpm


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"advFrameCfg": "3 0 0 1 0"}, "advFrameCfg: uses subframe 2, which no subFrameCfg"),
        ({"advFrameCfg": "2 0 0 1"}, "advFrameCfg: has 4 values"),
        ({"subFrameCfg": None}, "no subFrameCfg line"),
        ({"subFrameCfg": "0 0 0 4 8 20 0 1 1 20"}, "subFrameCfg: uses chirp 3"),
        ({"subFrameCfg": "0 0 0 2 8 20 0 2 1 20"}, "subFrameCfg: the chirps take 40.00 ms"),
        ({"dfeDataOutputMode": "1"}, "for advFrameCfg the mode must be 3"),
        ({"dfeDataOutputMode": "4"}, "advanced chirps"),
    ],
)
def test_faulty_subframes_are_named(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, **ADVANCED | changes)


def test_profiles_that_only_idle_differently_are_one_sweep_with_the_true_loop(tmp_path):
    profile = read(tmp_path, **MIXED | {"profileCfg": [NEAR, "1 77 900 6 40 0 0 70 1 64 2000 0 0 30"]})
    assert (profile.transmitters, profile.subframes, profile.sweeps) == ((0, 1), (), ())
    assert profile.waveform.loop_period_s == pytest.approx(1e-3)
    with pytest.raises(InputError, match=r"line 8: .*mixes profiles"):
        profile.require_raw()


def test_mixed_sweeps_are_each_described(tmp_path):
    profile = read(tmp_path, **MIXED)
    assert (profile.adc_samples, profile.transmitters, profile.subframes) == (128, (1,), ())
    assert [part.loop_period_s for part in profile.sweeps] == pytest.approx([110e-6] * 2)
    assert [part["samples"] for part in profile_facts(profile, None)["sweeps"]] == [64, 128]


@pytest.mark.parametrize(("mask", "last", "names"), [(3, 0, "TX1+TX2"), (6, 1, "TX2+TX3"), (7, 0, "TX1+TX2+TX3")])
def test_transmitters_that_fire_together_are_one_at_their_midpoint(tmp_path, mask, last, names):
    profile = read(tmp_path, chirpCfg=f"0 1 0 0 0 0 0 {mask}", frameCfg=f"0 {last} 8 0 50 1 0")
    profile.require_raw()
    (warning,) = profile.warnings
    assert f"{names} fire together" in warning
    np.testing.assert_array_equal(find_board("1843").array(profile).transmitters_m, np.zeros((last + 1, 3)))


def test_the_board_needs_every_transmitter_that_fires_together(tmp_path):
    with pytest.raises(InputError, match="uses TX3"):
        find_board("1642").array(read(tmp_path, chirpCfg="0 1 0 0 0 0 0 5"))


def test_the_2944s_simultaneous_transmitters_are_ddm(tmp_path):
    real = {"channelCfg": "15 15 0", "adcCfg": "2 0", "adcbufCfg": "-1 1 0 0 1"}
    profile = read(tmp_path, **real, chirpCfg="0 5 0 0 0 0 0 15", frameCfg="0 5 8 0 64 50 1 0")
    facts = profile_facts(profile, None)
    assert (facts["multiplexing"], facts["transmitters"], profile.warnings) == ("DDM", 4, ())
    assert "phase codes" in profile.raw_refusals[0]


@pytest.mark.parametrize(
    ("masks", "more", "receivers", "transmitters", "rate_hz"),
    [
        ("7 3", "", (0, 1, 2), (0, 1), 10e6),
        ("153 255", "", (0, 1, 2, 3), (0, 1, 2, 3), 20e6),
        ("153 63", "", (0, 1, 2, 3), (0, 1, 2), 20e6),
        ("153 3", "", (0, 1, 2, 3), (0,), 20e6),
        ("1 3", "antGeometryBoard xWRL6844EVM", (0,), (0,), 20e6),
    ],
)
def test_the_6844_has_two_bits_an_antenna_and_twice_the_clock(tmp_path, masks, more, receivers, transmitters, rate_hz):
    profile = read_xwrl(tmp_path, masks, more=more)
    assert (profile.receivers, profile.transmitters) == (receivers, transmitters)
    assert profile.adc_rate_hz_of(profile.waveform) == rate_hz
    assert profile.waveform.loops == 48 // len(transmitters)


@pytest.mark.parametrize(
    ("masks", "pattern", "name"), [("7 3", 4, "BPM"), ("7 3", 1, "TDM"), ("7 1", 4, "TDM"), ("153 15", 4, "BPM")]
)
def test_xwrl_multiplexing(tmp_path, masks, pattern, name):
    assert profile_facts(read_xwrl(tmp_path, masks, pattern), None)["multiplexing"] == name


@pytest.mark.parametrize(
    ("masks", "start_ghz", "name"), [("7 3", 60, "iwrl6432"), ("7 3", 77, "awrl1432boost"), ("153 255", 58, "iwrl6844")]
)
def test_an_xwrl_profile_suits_its_own_board_alone(tmp_path, masks, start_ghz, name):
    profile = read_xwrl(tmp_path, masks, start_ghz=start_ghz)
    suited = [board.name for board in BOARDS.values() if not board.captures_only and not board.exceeded_limits(profile)]
    assert suited == [name] == [likely_board(profile).name]


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from([profile_text(**ADVANCED), profile_text(**MIXED), XWRL.format("153 255", 4, 58)]),
    st.lists(st.tuples(st.integers(0, 200), st.sampled_from(["", "0", "1", "3", "7", "511", "-1", "x", "\n"]))),
    st.none() | st.integers(0, 450),
    st.sampled_from(sorted(BOARDS)),
)
def test_a_cut_or_damaged_profile_is_refused_or_described(tmp_path_factory, text, damage, cut, board):
    words = text.split(" ")
    for place, word in damage[:3]:
        words[place % len(words)] = word
    path = tmp_path_factory.getbasetemp() / "damaged_frames.cfg"
    path.write_text(" ".join(words)[:cut])
    with contextlib.suppress(InputError):
        profile = read_profile(path)
        assert profile.waveform.chirps_per_loop == len(profile.transmitters)
        assert all(0 < part.burst_s <= part.frame_period_s * (1 + 1e-9) for part in profile.waveforms)
        json.dumps(profile_facts(profile, BOARDS[board]), allow_nan=False)
