"""The survey inside a running site, and `calibrate` on people who walk."""

import runpy
import shutil

import numpy as np
import pytest
import yaml

from cloud_radar_ros import OfflineRun, load_site
from cloud_radar_ros.cli.main import main
from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.wire.messages import Cues
from outcomes import read_site, save_site

SITE = """\
sensors:
  - &common {name: west, position: [-3.5, 0, 0], board: awr1642boost, profile: demo.cfg, source: {type: simulated}}
  - {<<: *common, name: east, position: [3.0, 2.5, 0], yaw_deg: -140}
  - {<<: *common, name: south, position: [0.5, -3.5, 0], yaw_deg: 90}
scene:
  sensors:
    south: {position_error_m: [0.4, -0.3, 0.0], yaw_error_deg: -10}
  targets:
    - path: {type: ellipse, center: [0, 0, 0], radii_m: [1.8, 1.4], period_s: 9}
"""


def run_site(folder, text, frames):
    shutil.copy(config_folder() / "demo.cfg", folder)
    (folder / "site.yaml").write_text(text)
    site = load_site(folder / "site.yaml")
    run = OfflineRun(site)
    results = list(run.targets(frames))
    (cues,) = [output for output in run.center.on_tick(results[-1].stamp_s + 1) if isinstance(output, Cues)]
    return site, run, results, cues


def test_corrections_reach_the_tracker_and_the_sensors(tmp_path):
    site, run, results, cues = run_site(tmp_path, SITE, 240)
    last = results[-1]
    (correction,) = cues.corrections
    assert (correction.sensor, correction.x_m, correction.y_m) == pytest.approx((2, 0.4, -0.3), abs=0.06)
    assert np.degrees(correction.yaw_rad) == pytest.approx(-10, abs=0.7)
    (target,) = [target for target in last.targets if target.confirmed]
    assert target.position[:2] == pytest.approx(site.scene.truth(last.time_s)[0, :2], abs=0.03)
    assert sum(any(len(each.sensors) == 3 for each in result.targets) for result in results[-80:]) > 50
    (warning,) = run.warnings
    assert "south" in warning
    assert (tmp_path / "site.yaml").read_text() == SITE


def test_it_can_be_switched_off(tmp_path):
    site, run, _, cues = run_site(tmp_path, SITE + "self_calibration: false\n", 160)
    assert not cues.corrections
    assert run.center.frames[-1].pose is site.layout.radars[2].pose


@pytest.mark.parametrize(("name", "shift_m", "turn_deg"), [("022", 0.5, 10), ("065", 0.5j, -10), ("076", -0.5, -10)])
def test_calibrate_finds_the_second_radar_of_a_real_walk(shared, tmp_path, capsys, name, shift_m, turn_deg):
    site = read_site(shared / "recordings" / f"gait-{name}" / "site.yaml")
    (x, y, z), yaw_deg = site["sensors"][1]["position"], site["sensors"][1]["yaw_deg"]
    site["sensors"][1].update(position=[x + shift_m.real, y + shift_m.imag, z], yaw_deg=yaw_deg + turn_deg)
    assert main(["calibrate", str(save_site(site, tmp_path))]) == 0
    printed = capsys.readouterr()
    far = yaml.safe_load(printed.out)["sensors"][1]
    assert far["position"] == pytest.approx([x, y, z], abs=0.2)
    assert far["yaw_deg"] == pytest.approx(yaw_deg, abs=2.5)
    assert "a straight path leaves its range bias open" in printed.err


def test_an_unsurveyed_workplace_is_corrected_and_its_knock_is_noticed(shared, tmp_path):
    workplaces = runpy.run_path(str(shared / "workplaces.py"))
    whole = workplaces["WORKPLACES"]["unsurveyed"]
    radars = [type(radar)(**vars(radar) | {"knock": radar.knock and (13, 12)}) for radar in whole.radars]
    type(whole)(**vars(whole) | {"seconds": 16, "radars": radars}).write(tmp_path)
    run = OfflineRun(load_site(tmp_path / "site.yaml"))
    assert len(list(run.targets())) == 160
    for radar, frame in zip(radars, run.center.frames, strict=True):
        assert frame.pose.position == pytest.approx(radar.at, abs=0.17)
        assert frame.pose.rotation[:, 0] == pytest.approx(radar.axes(16)[0], abs=0.025)
    assert any("se was knocked" in warning for warning in run.warnings)
