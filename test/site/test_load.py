import re
import runpy
from math import radians
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.site import schema
from cloud_radar_ros.site.load import load_site
from cloud_radar_ros.site.names import ros_name
from cloud_radar_ros.sources import entries as sources
from ti_files import FRAME_BYTES, SAVED_AS, SITE, write_site

RADIO = """\
network:
  edge_servers: [{name: near, position: [0, 1, 0]}, {name: far, position: [0, 90, 0]}]
  radio: {seed: 3}
"""


def test_sensors_alone_get_one_server_and_ample_links(tmp_path):
    site = load_site(write_site(tmp_path))
    layout = site.layout
    assert [radar.name for radar in layout.radars] == ["west", "east"]
    assert (layout.servers, layout.hop_slots, layout.slot_s, layout.area) == (("edge",), 0, 0.05, None)
    assert 100 * 8 * FRAME_BYTES < sum(layout.capacities.backhaul) < 2**32
    assert (site.scene, site.radio, site.warnings) == (None, None, [])


def test_pose_and_calibration_reach_the_radar(tmp_path):
    extra = "yaw_deg: 90\n    pitch_deg: 30\n    roll_deg: 90\n    range_bias_m: 0.06\n    field_of_view_deg: 100"
    radar = load_site(write_site(tmp_path, SITE.replace("yaw_deg: 90", extra))).layout.radars[0]
    cosine = np.sqrt(3) / 2
    assert radar.pose.position.tolist() == [-4, 0.5, 1]
    assert radar.pose.rotation[:, 0] == pytest.approx([0, cosine, -0.5])  # looks along +y and down
    assert radar.pose.rotation[:, 1] == pytest.approx([0, 0.5, cosine])  # its left side is up
    assert (radar.range_bias_m, radar.field_of_view) == (0.06, radians(100))


def test_sections_reach_the_layout(tmp_path):
    text = SITE + (
        "version: 1\nslot_s: 0.025\narea: {x: [0, 8], y: [-1, 6]}\nsensing: {remove_static: no, window: {bits: 4}}\n"
        "tracking: {plane_height_m: 1.1}\nplanning: {work_limit: 1e3}\nnetwork: {overhead_bytes: 0, deadline_s: 0.01}\n"
    )
    layout = load_site(write_site(tmp_path, text)).layout
    assert (layout.slot_s, layout.area.y, layout.overhead_bytes, layout.deadline_s) == (0.025, (-1, 6), 0, 0.01)
    assert (layout.sensing.remove_static, layout.sensing.window.bits) == (False, 4)
    assert (layout.tracking.plane_height_m, layout.planning.work_limit) == (1.1, 1000)


@pytest.mark.parametrize("rate", ["400000", "4e5", "4.0E+5", "400_000"])
def test_a_rate_is_the_whole_band_in_equal_blocks(tmp_path, rate):
    text = SITE + f"network: {{edge_servers: [a, b, west], fronthaul_bps: {rate}, backhaul_bps: 200000}}"
    capacities = load_site(write_site(tmp_path, text)).layout.capacities
    assert capacities.fronthaul == (500,) * (2 * 3 * 40)
    assert capacities.backhaul == (250,) * (3 * 40)


@pytest.mark.parametrize(("rate", "bits"), [(100_001, 714 * 7), (1e30, 10**9 - 6)])
def test_blocks_never_exceed_the_rate_or_a_message_field(tmp_path, rate, bits):
    text = SITE + f"network: {{backhaul_bps: {rate}, blocks: 7}}"
    assert sum(load_site(write_site(tmp_path, text)).layout.capacities.backhaul) == bits


def test_a_radio_decides_the_capacities(tmp_path):
    site = load_site(write_site(tmp_path, SITE + RADIO))
    assert (site.layout.hop_slots, site.layout.capacities) == (1, site.radio.capacities(0))
    near, far = np.reshape(site.layout.capacities.backhaul, (2, -1)).sum(axis=1)
    assert near > far


def test_captures_are_opened_only_for_the_sensors_asked_for(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path.parent)
    site = load_site(write_site(tmp_path).relative_to(tmp_path.parent))
    monkeypatch.chdir("/")
    (tmp_path / "east.bin").write_bytes(bytes(FRAME_BYTES + 6))
    site.check_sources(["east", "edge"])
    assert site.open_source(1).frame(0).time_s == 0.013
    (warning,) = site.warnings
    assert "east.bin: 6 leftover bytes" in warning
    with pytest.raises(InputError, match=r"west\.bin: cannot read.*site\.yaml, line 7: sensors\[0\]\.source\.file"):
        site.check_sources()


def test_a_simulated_sensor_sees_the_scene(tmp_path):
    text = SITE.replace("capture, file: east.bin", "simulated")
    text += "scene: {targets: [{path: {type: line, position: [6, 0, 0], velocity: [1, 0, 0]}, rcs_m2: 10}]}"
    site = load_site(write_site(tmp_path, text))
    frame = site.open_source(1).frame(0)
    strongest = abs(np.fft.fft(frame.cube)).sum(axis=(0, 1)).argmax()
    assert (frame.time_s, strongest) == (0.013, round(2 / site.layout.radars[1].waveform.range_bin_m))


def test_limits_and_fast_frames_warn_once(tmp_path):
    site = load_site(write_site(tmp_path, SITE.replace("1843", "1642"), frameCfg="0 1 8 0 1 1 0"))
    fast, duty = site.warnings
    assert "slot_s: 0.001" in fast
    assert "duty cycle" in duty


def test_the_demo_fits_its_boards():
    site = load_site()
    site.check_sources()
    assert (len(site.layout.radars), len(site.layout.servers), site.warnings) == (5, 2, [])


@pytest.mark.parametrize("save", SAVED_AS.values(), ids=SAVED_AS)
def test_reads_as_saved(tmp_path, save):
    clean = load_site(write_site(tmp_path)).settings
    assert load_site(write_site(tmp_path, save(SITE))).settings == clean


@pytest.mark.parametrize("name", ["no", "007", "1.10", "2026-01-01", "Süd-Tor", "북쪽 출입문 레이더", "a\u200cb"])
def test_names_stay_as_typed(tmp_path, name):
    assert load_site(write_site(tmp_path, SITE.replace("name: west", f"name: {name}"))).layout.radars[0].name == name


def test_leading_zeros_are_not_octal_and_empty_sections_have_defaults(tmp_path):
    site = load_site(write_site(tmp_path, SITE.replace("90", "045") + "network:\n  # blocks: 9\n"))
    assert (site.settings.sensors[0].yaw_deg, site.layout.servers) == (45, ("edge",))


def test_sensors_can_share_keys_through_an_anchor(tmp_path):
    text = SITE.replace("- name: west", "- &first\n    name: west") + "  - {<<: *first, name: third, yaw_deg: 5}\n"
    third = load_site(write_site(tmp_path, text)).settings.sensors[2]
    assert (third.name, third.yaw_deg, third.position) == ("third", 5, (-4, 0.5, 1))


@pytest.mark.parametrize(
    ("name", "token"),
    [("west_2", "west_2"), ("north-east", "north_east"), ("Süd / 1", "Sud_1"), ("2", "n2"), ("北", "u5317")],
)
def test_ros_names(name, token):
    assert ros_name(name) == token


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(st.text(max_size=8))
def test_every_ros_name_is_a_valid_token(name):
    assert re.fullmatch("[A-Za-z](_?[A-Za-z0-9])*", ros_name(name))


def test_the_sites_of_the_reference_scenes_load(shared, tmp_path):
    for scene in runpy.run_path(str(shared / "scenes.py"))["SCENES"].values():
        (tmp_path / "radar.cfg").write_text(scene.profile())
        (tmp_path / "site.yaml").write_text(scene.site())
        site = load_site(tmp_path / "site.yaml")
        assert [radar.name for radar in site.layout.radars] == [radar.name for radar in scene.radars]
        assert site.layout.radars[0].waveform.wavelength_m == pytest.approx(scene.wavelength, rel=1e-4)
        assert site.warnings == []


def test_the_manual_has_a_working_example_and_every_key(tmp_path):
    page = (Path(__file__).parents[2] / "docs/site-file.md").read_text(encoding="utf-8")
    example = re.search("```yaml\n(.*?)```", page, re.DOTALL)[1]
    assert load_site(write_site(tmp_path, example)).layout.servers == ("hall", "yard")
    for model in (schema.SiteFile, schema.SensorEntry, sources.UartFileEntry, schema.NetworkSettings):
        assert [key for key in model.model_fields if f"`{key}`" not in page] == []
