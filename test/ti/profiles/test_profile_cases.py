"""Small inputs of kinds that people have, with values that were worked out independently."""

import json

import pytest

from cloud_radar_ros import OfflineRun, load_site
from cloud_radar_ros.cli.main import main


@pytest.fixture
def run(shared, monkeypatch, capsys):
    def in_case(case, *arguments):
        monkeypatch.chdir(shared / "ti/cases" / case)
        assert main([*arguments, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return in_case


def test_an_awrl1432_is_accepted(run):
    facts = run("missing-boards", "inspect", "radar.cfg", "--board", "awrl1432boost")
    assert facts["range_resolution_m"] == pytest.approx(0.867, abs=1e-3)
    assert all(warning.startswith("no raw data") for warning in facts["warnings"])


def test_an_xwrl6844(run):
    facts = run("xwrl6844", "inspect", "radar.cfg")
    keys = ("transmitters", "receivers", "samples", "loops", "frame_period_s", "range_resolution_m")
    assert [facts[key] for key in keys] == pytest.approx([4, 4, 256, 16, 0.1, 0.0976], abs=1e-4)


def test_an_xwrl_with_bpm(run):
    assert run("xwrl-bpm-called-tdm", "inspect", "radar.cfg")["multiplexing"] == "BPM"


def test_studio_cli_holds_no_cube(run):
    facts = run("studio-cli-firmware", "inspect", "radar.cfg", "--board", "awr1843boost")
    assert (facts["firmware"], facts["warnings"]) == ("studio_cli", [])


def test_a_capture_of_two_transmitters_at_once(run):
    facts = run("two-transmitters-at-once", "inspect", "adc.bin", "--profile", "radar.cfg", "--board", "awr1642boost")
    peak = facts["peaks"][0]
    assert (facts["frames"], peak["range_bin"], peak["doppler_bin"]) == (2, 23, 4)
    assert peak["azimuth_deg"] == pytest.approx(0, abs=0.5)
    assert any("nulls" in warning for warning in facts["warnings"])


def test_points_of_a_frame_that_mixes_profiles(shared):
    results = list(OfflineRun(load_site(shared / "ti/cases/points-refused-for-profile/site.yaml")).targets())
    (walker,) = results[-1].targets
    assert len(results) == 40
    assert walker.position[:2] == pytest.approx((1.66, -0.30), abs=0.05)
