"""Small files of the kinds that people have, each with its known content."""

import json

import numpy as np
import pytest

from cloud_radar_ros.cli.main import main
from cloud_radar_ros.site.load import load_site
from cloud_radar_ros.ti.dca1000.recording import Recording
from cloud_radar_ros.ti.dca1000.wiring import find_fault
from cloud_radar_ros.ti.profiles.profile import read_profile
from studio_files import LOG, TEXTS
from ti_files import write_profile


@pytest.fixture
def cases(shared):
    return shared / "ti/cases"


@pytest.mark.parametrize(
    ("case", "profile", "board", "frames", "peak", "warning"),
    [
        ("studio-lua", "bench.lua", "awr1843boost", 2, (21, 2), None),
        ("studio-log-as-profile", "adc_LogFile.txt", "awr1843boost", 2, (21, 2), None),
        ("odd-sample-count", "radar.cfg", "awr1843boost", 2, (17, 3), None),
        ("card-in-four-lane-mode", "radar.cfg", "awr1843boost", 2, (13, 2), "half of the words are constant"),
        ("offset-binary-capture", "radar.cfg", "awr1443boost", 3, (19, 1), "offset binary"),
    ],
)
def test_captures_give_their_tone(inspect, cases, tmp_path, case, profile, board, frames, peak, warning):
    capture, profile = cases / case / "adc.bin", cases / case / profile
    facts = inspect(capture, "--profile", profile, "--board", board)
    strongest = facts["peaks"][0]
    assert (facts["frames"], facts["leftover_bytes"]) == (frames, 0)
    assert (strongest["range_bin"], strongest["doppler_bin"], strongest["azimuth_deg"]) == (*peak, 0)
    assert [warning in found for found in facts["warnings"]] == ([True] if warning else [])
    sensor = {"name": "one", "position": [0, 0, 0], "board": board, "profile": str(profile)}
    sensor["source"] = {"type": "capture", "file": str(capture)}
    (tmp_path / "site.yaml").write_text(json.dumps({"sensors": [sensor]}))
    site = load_site(tmp_path / "site.yaml")
    assert site.open_source(0).frame_count == frames
    assert set(facts["warnings"]) <= set(site.warnings)


@pytest.mark.parametrize("name", ["studio-lua/bench.lua", "studio-log-as-profile/adc_LogFile.txt"])
def test_studio_files_are_described(inspect, cases, name):
    facts = inspect(cases / name)
    assert [facts[key] for key in ("samples", "loops", "transmitters", "warnings")] == [128, 16, 2, []]
    assert (facts["range_resolution_m"], facts["frame_period_s"]) == pytest.approx((0.117, 0.08), abs=1e-4)


@pytest.mark.parametrize(
    ("command", "name", "message"),
    [
        ("inspect", "studio-xml/bench.xml", "XML configuration of mmWave Studio has no"),
        ("inspect", "ros1-bag-message/drive.bag", "ROS 1 bag"),
        ("process", "uart-file-as-capture/site.yaml", "type: uart_file"),
    ],
)
def test_other_files_are_refused_by_name(cases, capsys, command, name, message):
    assert main([command, str(cases / name)]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("name", TEXTS)
def test_studio_files_are_known_whatever_their_names(inspect, tmp_path, name):
    (tmp_path / "saved").write_text(TEXTS[name])
    facts = inspect(tmp_path / "saved")
    assert (facts["kind"], facts["samples"]) == ("studio_log" if "Log" in name else "profile", 64)
    assert (facts["transmitters"], facts["warnings"]) == (2, [])


def test_a_log_that_makes_no_profile_still_shows_what_it_holds(inspect, tmp_path):
    (tmp_path / "adc_LogFile.txt").write_text(LOG.replace("API:ChirpConfig", "API:Other"))
    facts = inspect(tmp_path / "adc_LogFile.txt")
    assert (facts["samples"], "no API:ChirpConfig line" in facts["warnings"][0]) == (64, True)


def test_no_real_capture_passes_for_a_faulty_one(shared, tmp_path):
    raw, profile = shared / "ti/data/raw", read_profile(write_profile(tmp_path))
    layouts = dict.fromkeys([*raw.glob("ti_*/*.bin"), *raw.glob("*/*frame.pcap")], "two-lane")
    layouts |= dict.fromkeys(raw.glob("*4lane/*.bin"), "four-lane")
    for path in raw.glob("*/*.npy"):
        values = np.load(path).reshape(-1, 2)
        words = np.stack([values.real, values.imag], axis=1) if np.iscomplexobj(values) else values
        words.astype(int).astype("<u2").tofile(tmp_path / path.stem)
        layouts[tmp_path / path.stem] = "two-lane"
    assert [find_fault(Recording(path), profile, layout) for path, layout in layouts.items()] == [None] * 10
