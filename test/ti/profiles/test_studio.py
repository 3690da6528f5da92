import contextlib
import json
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.ti.profiles.profile import SampleFormat, read_profile
from ti_files import SAVED_AS, write_profile

RAMP = {
    "profileId": 0,
    "startFreqConst_GHz": 77,
    "idleTimeConst_usec": 20,
    "adcStartTimeConst_usec": 6,
    "rampEndTime_usec": 40,
    "freqSlopeConst_MHz_usec": 70,
    "numAdcSamples": 64,
    "digOutSampleRate": 2000,
}
RADIO = {
    "waveformType": "legacyFrameChirp",
    "rlChanCfg_t": {"rxChannelEn": "0xF", "txChannelEn": "0x7"},
    "rlAdcOutCfg_t": {"fmt": {"b2AdcBits": 1, "b2AdcOutFmt": 1}},
    "rlProfiles": [{"rlProfileCfg_t": RAMP}],
    "rlChirps": [
        {"rlChirpCfg_t": {"chirpStartIdx": index, "chirpEndIdx": index, "profileId": 0, "txEnable": mask}}
        for index, mask in ((1, "0x1"), (0, "0x4"))
    ],
    "rlFrameCfg_t": {"chirpStartIdx": 0, "chirpEndIdx": 1, "numLoops": 8, "numFrames": 3, "framePeriodicity_msec": 50},
}
CAPTURE = {
    "rlDevDataFmtCfg_t": {"iqSwapSel": 1, "chInterleave": 1},
    "rlDevDataPathCfg_t": {"transferFmtPkt0": "0x1", "transferFmtPkt1": "0x0"},
    "rlDevLaneEnable_t": {"laneEn": "0x3"},
}
TEXT = json.dumps({"mmWaveDevices": [{"rfConfig": RADIO, "rawDataCaptureConfig": CAPTURE}]}, indent=2)


def read(folder, data):
    path = folder / "radar.mmwave.json"
    path.write_bytes(data)
    return read_profile(path)


@pytest.mark.parametrize("saved", sorted(SAVED_AS.keys() - {"latin-1 comment"}))
def test_gives_the_waveform_of_the_same_cfg(tmp_path, saved):
    profile = read(tmp_path, SAVED_AS[saved](TEXT))
    assert profile.waveform == read_profile(write_profile(tmp_path)).waveform
    assert (profile.transmitters, profile.frames, profile.commands) == ((2, 0), 3, ())
    assert profile.sample_format == SampleFormat(bits=14, q_first=True, lanes=2)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("legacyFrameChirp", "continuousWave", "continuous mode"),
        ("legacyFrameChirp", "advancedFrameChirp", "advanced frames"),
        ('"mmWaveDevices": [', '"mmWaveDevices": [{},', "cascade of 2"),
        ('{\n  "mmWave', '// mine\n{\n  "mmWave', "line 1: this is not valid JSON"),
        ("numLoops", "loops", "rlFrameCfg_t: numLoops is missing"),
        ('"0x4"', '"0xZ"', r"rlChirps\[1\]: txEnable is '0xZ'"),
        ('"mmWaveDevices":', '"mmWaveDevices"', "line 2: this is not valid JSON"),
    ],
)
def test_faults_name_the_key(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, TEXT.replace(old, new).encode())


@pytest.mark.parametrize(("value", "refusals"), [('"0.0"', 0), ("0", 0), ("2.5", 2)])
def test_a_variation_counts_by_its_value(tmp_path, value, refusals):
    text = TEXT.replace('"txEnable"', f'"idleTimeVar_usec": {value}, "txEnable"')
    assert len(read(tmp_path, text.encode()).raw_refusals) == refusals


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from([found.span() for found in re.finditer(r'"\w+"|\d+', TEXT)]),
    st.sampled_from(["", "null", "[]", "{}", "NaN", "-1", "0", '"x"', "9" * 5000, "[" * 5000]),
)
def test_a_damaged_value_is_refused_or_leaves_a_usable_waveform(tmp_path_factory, span, damage):
    with contextlib.suppress(InputError):
        waveform = read(tmp_path_factory.getbasetemp(), (TEXT[: span[0]] + damage + TEXT[span[1] :]).encode()).waveform
        assert 0 < waveform.burst_s <= waveform.frame_period_s


def test_real_files_are_read_or_refused_by_name(shared):
    folder = shared / "ti/data/studio"
    plain = read_profile(folder / "22xx.mmwave.json")
    assert (plain.frame_bytes, plain.sample_format) == (128 * 4 * 256 * 4, SampleFormat(interleaved=True, lanes=4))
    assert plain.waveform.slope_hz_per_s == pytest.approx(29.982e12, abs=1e9)
    mixed = read_profile(folder / "mmwave_BPM_TDM_config.mmwave.json")
    assert (mixed.transmitters, mixed.bpm_chirps, mixed.raw_refusals) == ((0, 2, 1), (0, 1), ())
    for name, what in (
        ("22xx.setup.json", "names, './22xx.mmwave.json'"),
        ("sfcw_512_Raw_LogFile.csv", "log of a recording"),
    ):
        with pytest.raises(InputError, match=what):
            read_profile(folder / name)
