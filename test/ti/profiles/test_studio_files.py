"""mmWave Studio's XML and log, and what they share with its Lua scripts."""

import contextlib
import re
import time
from dataclasses import astuple

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.runtime.processes.recording import site_attachments
from cloud_radar_ros.site.load import load_site
from cloud_radar_ros.ti.profiles.profile import SampleFormat, read_profile
from studio_files import FIRST_CHIRP, LOG, LUA, TEXTS, XML, log_lines
from ti_files import SAVED_AS, SITE, write_profile


def read(folder, data, name="saved.txt", board=None):
    (folder / name).write_bytes(data.encode() if isinstance(data, str) else data)
    return read_profile(folder / name, board)


@pytest.mark.parametrize("saved", sorted(SAVED_AS.keys() - {"latin-1 comment"}))
@pytest.mark.parametrize("name", TEXTS)
def test_each_is_known_by_its_content_and_equals_the_same_cfg(tmp_path, name, saved):
    profile = read(tmp_path, SAVED_AS[saved](TEXTS[name]))
    same = read_profile(write_profile(tmp_path, profileCfg="0 77 20 6 40 0 0 70.006 1 64 2000 0 0 30"))
    assert astuple(profile.waveform) == pytest.approx(astuple(same.waveform), rel=1e-9)
    assert (profile.transmitters, profile.receivers, profile.frames) == ((0, 2), (0, 1, 2, 3), 3)
    assert (profile.sample_format, profile.warnings, profile.raw_refusals) == (SampleFormat(lanes=2), (), ())


@pytest.mark.parametrize("name", TEXTS)
def test_a_site_takes_each_and_so_does_the_copy_in_a_bag(tmp_path, name):
    (tmp_path / name).write_text(TEXTS[name].replace(" 64,", " partId == 1843 and 64 or 32,"))
    (tmp_path / "site.yaml").write_text(SITE.replace("radar.cfg", name).replace("1642", "1843"))
    (tmp_path / "bag").mkdir()
    attachments = site_attachments(load_site(tmp_path / "site.yaml"))
    for stored, data in attachments.items():
        (tmp_path / "bag" / stored).write_bytes(data)
    site = load_site(tmp_path / "bag" / next(iter(attachments)))
    assert [profile.adc_samples for profile in site.profiles] == [64, 64]


def test_a_cfg_that_quotes_a_script_stays_a_cfg(tmp_path):
    text = write_profile(tmp_path).read_text() + "".join(f"% {line}\n" for line in LUA.splitlines())
    assert read(tmp_path, text).commands


def test_xml_that_lacks_a_chirp_describes_the_frame_but_decodes_nothing(tmp_path):
    profile = read(tmp_path, XML.replace(FIRST_CHIRP, ""))
    assert (profile.adc_samples, profile.waveform.chirps_per_loop) == (64, 2)
    with pytest.raises(InputError, match="uses chirp 0, but Studio's XML keeps only the chirp"):
        profile.require_raw()


def test_xml_may_have_decimal_commas(tmp_path):
    assert read(tmp_path, XML.replace("70.006", "70,006")).waveform == read(tmp_path, XML).waveform


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (XML.replace("loopCount", "loops"), "apiname_frame_cfg: .* no param loopCount"),
        (XML.replace('"64"', '"many"'), r"line 24: apiname_profile_cfg: the number of samples is 'many'"),
        (XML.replace('"cascadeMode" value="0"', '"cascadeMode" value="1"'), "cascade"),
        (XML.replace("_adc_", "_other_"), "XML configuration of mmWave Studio has no apiname_adc_cfg"),
        (XML[:200], "not valid XML"),
        ("\n", "the radar profile is empty"),
        ("<package/>", "not a configuration of mmWave Studio"),
        (LOG.replace("API:ChannelConfig", "API:Other"), "no API:ChannelConfig line"),
        (LOG + "03-Mar-2025 10:00:00: API:FrameConfig,0,1,3,8,100", "line 14: API:FrameConfig: is cut short"),
        (LOG + log_lines("AdvancedFrameConfig,2,0,0,0,2,8,10000000,0,1,1,10000000"), "advanced frames"),
        (LOG + log_lines("ContModeEnable,1"), "continuous mode"),
    ],
    ids=lambda value: value if len(value) < 70 else "",
)
def test_faults_are_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_the_last_configuration_of_a_log_wins(tmp_path):
    again = log_lines("ChirpConfig,0,0,0,0,0,0,0,2", "FrameConfig,0,1,3,16,10000000,0,128")
    profile = read(tmp_path, LOG + again + log_lines("SensorStart"))
    assert (profile.transmitters, profile.waveform.loops) == ((1, 2), 16)
    assert "line 14: API:ChirpConfig: differs from an earlier capture's" in profile.warnings[0]
    assert not read(tmp_path, LOG + log_lines("SensorStart")).warnings
    assert "line 14: API:ChirpConfig: comes after the last SensorStart" in read(tmp_path, LOG + again).warnings[0]


def test_a_log_cannot_show_bpm(tmp_path):
    profile = read(tmp_path, LOG + log_lines("ChirpConfig,0,1,0,0,0,0,0,5", "SensorStart"))
    changed, hidden = profile.warnings[:2]
    assert "differs from an earlier capture's" in changed
    assert "does not record BPM" in hidden


def test_the_band_of_a_log_follows_from_its_ramp_or_else_from_its_chip(tmp_path):
    at_60_ghz = LOG.replace("1435384036", "1491308089")  # or 80 GHz, in the other band's units
    assert read(tmp_path, at_60_ghz).waveform.start_hz == pytest.approx(60e9)
    narrow = at_60_ghz.replace(",1450,", ",100,")
    assert read(tmp_path, narrow).waveform.start_hz == pytest.approx(80e9)
    assert read(tmp_path, narrow.replace("AR1642", "IWR6843")).waveform.start_hz == pytest.approx(60e9)
    assert read(tmp_path, narrow, board="iwr6843isk").waveform.start_hz == pytest.approx(60e9)
    with pytest.raises(InputError, match="name the board"):
        read(tmp_path, narrow.replace("AR1642", ""))


_ENTITIES = "".join(f'<!ENTITY e{level + 1} "{f"&e{level};" * 10}">' for level in range(12))
HOSTILE = {
    "expansion": (f'<!DOCTYPE c [<!ENTITY e0 "x">{_ENTITIES}]><c a="&e12;"/>', "DOCTYPE"),
    "external entity": ('<!DOCTYPE c [<!ENTITY e SYSTEM "other.txt">]><c>&e;</c>', "DOCTYPE"),
    "external type": ('<!DOCTYPE c SYSTEM "other.txt"><c/>', "DOCTYPE"),
    "nesting": ("<a>" * 300_000, "nested too deeply"),
    "sections": (f"<c>{'<apiname_chirp_cfg/>' * 50_000}</c>", "too many sections"),
    "chirps": (log_lines("ChirpConfig,0,511,0,0,0,0,0,1") * 15_000, "too many chirps"),
    "fields": (log_lines("FrameConfig" + ", " * 400_000 + "x"), "cut short or damaged"),
}


@pytest.mark.parametrize("name", HOSTILE)
def test_a_hostile_file_is_refused_quickly(tmp_path, name):
    (text, message), start_s = HOSTILE[name], time.process_time()
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
    assert time.process_time() - start_s < 3


@pytest.mark.parametrize("name", TEXTS)
def test_a_file_cut_anywhere_is_refused_or_right(tmp_path, name):
    text = TEXTS[name]
    whole = read(tmp_path, text, name)
    for end in range(0, len(text), 3):
        with contextlib.suppress(InputError):
            assert read(tmp_path, text[:end], name) == whole


@pytest.mark.parametrize("name", TEXTS)
@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(
    data=st.data(),
    damage=st.sampled_from(["", "nan", "-1", "0", "1e999", "9" * 5000, "²", "(", "<", '"', ",", "\n"]) | st.text(),
)
def test_a_damaged_file_is_refused_or_leaves_a_usable_waveform(tmp_path_factory, name, data, damage):
    text = TEXTS[name]
    start, end = data.draw(st.sampled_from([found.span() for found in re.finditer(r"[\w.]+|\S", text)]))
    with contextlib.suppress(InputError):
        waveform = read(tmp_path_factory.getbasetemp(), text[:start] + damage + text[end:], name).waveform
        assert 0 < waveform.burst_s <= waveform.frame_period_s


def test_a_real_log_gives_its_second_configuration(shared):
    profile = read_profile(shared / "ti/data/studio/adc_data_LogFile.txt")
    assert (profile.adc_samples, profile.frames, profile.together) == (128, 20480, (0, 2))
    assert profile.sample_format == SampleFormat(interleaved=True, lanes=4)
