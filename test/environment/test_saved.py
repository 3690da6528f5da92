"""The file of what was learned, and the commands on it. The values in `version_1.json` are made up."""

import json
import os
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from cloud_radar_ros.cli.main import main
from cloud_radar_ros.network.center.role import FusionCenter
from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.runtime.keeper import Keeper
from cloud_radar_ros.site.learned_file import read_for_site, read_learned
from cloud_radar_ros.site.load import load_site
from cloud_radar_ros.wire.messages import Cues

HERE = Path(__file__).parent
TEXT = (HERE / "version_1.json").read_text()
KEPT = read_learned(HERE / "version_1.json")


@pytest.fixture
def site(tmp_path):
    shutil.copy(config_folder() / "demo.cfg", tmp_path / "radar.cfg")
    return Path(shutil.copy(HERE / "site.yaml", tmp_path))


@pytest.fixture
def file(site):
    return Path(shutil.copy(HERE / "version_1.json", site.with_name("learned.json")))


def command(*arguments):
    return main(list(map(str, arguments)))


def restored(layout):
    center = FusionCenter(layout)
    center.on_restore(KEPT, 0.0)
    return center


def test_the_first_version_is_shown(site, file, capsys):
    assert command("environment", site, "--json") == 0
    shown = json.loads(capsys.readouterr().out)
    assert shown["machines"] == [{"position": [2.5, 2]}]
    assert shown["belts"] == [{"ends": [[-2, -2], [2, -2]], "speed_mps": 0.4}]
    assert [(wall["source"], wall["reflectivity"]) for wall in shown["walls"]] == [("site", 0.1), ("found", 0.6)]
    west, south = shown["sensors"]
    assert (west["blind_share"], west["loudest_background_db"], west["correction"]) == (0.25, 30, None)
    assert (south["blind_share"], south["correction"]["x_m"]) == (None, 0.125)
    assert command("environment", file, "-o", file.with_suffix(".png")) == 0
    assert "west: blind in 25% of 4 cells" in capsys.readouterr().out
    assert file.with_suffix(".png").read_bytes().startswith(b"\x89PNG")


def test_all_is_taken_up_again_and_all_is_cleared(site):
    layout = load_site(site).layout
    center, fresh = restored(layout), FusionCenter(layout).learned()
    assert center.learned() == KEPT != fresh
    (cues,) = (output for output in center.on_tick(0.0) if isinstance(output, Cues))
    assert [correction.sensor for correction in cues.corrections] == [1]
    center.on_clear(0.0)
    assert center.learned() == fresh


def test_without_self_calibration_poses_stay_as_listed(site):
    learned = restored(replace(load_site(site).layout, self_calibration=False)).learned()
    assert (learned.sensors[1].correction.x_m, learned.machines) == (0, KEPT.machines)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("name: west", "name: door", "no sensor of that name"),
        ("[-4, 0, 0]", "[-4, 0.1, 0]", "its pose has changed"),
        ("name: west", "name: west, roll_deg: 2", "its pose has changed"),
        ("name: west", "name: west, range_bias_m: 0.3", "its range bias has changed"),
        ("0], board: awr1642boost, profile: radar", "0], board: awr1642boost, profile: other", "its profile has"),
    ],
)
def test_a_changed_sensor_starts_anew_and_the_rest_is_kept(site, file, old, new, cause):
    lines = [line.split() for line in site.with_name("radar.cfg").read_text().splitlines()]
    next(words for words in lines if words[:1] == ["frameCfg"])[5] = "100"
    site.with_name("other.cfg").write_text("\n".join(map(" ".join, lines)))
    site.write_text(site.read_text().replace(old, new))
    warnings, changed = [], load_site(site)
    assert read_for_site(changed, warnings.append) == KEPT
    assert [cause in warning and "for west" in warning for warning in warnings] == [True]
    learned = restored(changed.layout).learned()
    assert learned.sensors == (FusionCenter(changed.layout).learned().sensors[0], KEPT.sensors[1])
    assert (learned.machines, learned.walls) == (KEPT.machines, KEPT.walls)


def test_a_wall_that_left_the_site_file_stays_away(site):
    site.write_text(site.read_text().replace("walls:", "# walls:"))
    assert restored(load_site(site).layout).learned().walls == KEPT.walls[1:]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TEXT[:500], "cut short"),
        ("my notes", "not JSON"),
        ("[" * 100_000, "not JSON"),
        ('{"frames": 3}', "not an environment file"),
        (TEXT.replace('"version": 1', '"version": 2'), "version 1 of the environment, not 2"),
        (TEXT.replace('"reflectivity": 0.6', '"reflectivity": NaN'), "walls.1.reflectivity"),
        (TEXT.replace('"background": "', '"background": "AAAA'), "sensors.0.background"),
        (TEXT.replace('"rows": ', '"rows": 1'), "background has"),
        (TEXT.replace('"name": "', '"name": "x').replace("-4.0", "-5.0"), "another site"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_file_is_named_and_left_alone(site, file, text, cause, capsys):
    file.write_text(text)
    assert command("process", site, "--frames", 2) == 2
    site.write_text(site.read_text().replace("environment:", "# environment:"))
    assert command("process", site, "--frames", 2, "--save-environment", file) == 2
    printed = capsys.readouterr()
    assert (printed.out, printed.err.count(cause), file.read_text()) == ("", 2, text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_editor_may_save_it_otherwise(file, encoding):
    file.write_text(TEXT, encoding, newline="\r\n")
    assert read_learned(file) == KEPT


def test_process_writes_only_where_it_is_asked_to(site, file, capsys):
    other = file.with_name("other.json")
    assert command("process", site, "--frames", 10) == 0
    first = capsys.readouterr().out
    assert command("process", site, "--frames", 10, "--save-environment", other) == 0
    assert (capsys.readouterr().out, file.read_text()) == (first, TEXT)
    assert read_learned(other).machines == KEPT.machines
    assert command("process", site, "--save-environment", file.parent / "absent" / "other.json") == 2


def test_clearing_keeps_every_earlier_file(site, file):
    assert command("environment", site, "--clear") == 0
    file.write_text(TEXT[:500])
    assert command("environment", file, "--clear") == 0
    assert [each.read_text() for each in sorted(file.parent.glob("*.json"))] == [TEXT, TEXT[:500]]
    assert [command("environment", site, *flag) for flag in (["--clear"], [])] == [0, 2]


def test_clearing_refuses_another_kind_of_file(site, file):
    file.write_text("my notes")
    assert command("environment", site, "--clear") == 2
    assert file.read_text() == "my notes"


def test_a_bag_of_the_first_release_is_fused_again(capsys):
    assert command("environment", HERE.parent / "bags" / "version_1", "--json") == 0
    assert [sensor["name"] for sensor in json.loads(capsys.readouterr().out)["sensors"]] == ["west", "south"]


def test_a_file_that_turns_foreign_during_a_run_is_not_replaced(site, file):
    keeper = Keeper(file, load_site(site))
    file.write_text("my notes")
    keeper.save(KEPT)
    keeper.close()
    assert (file.read_text(), len(keeper.warnings)) == ("my notes", 1)


def test_a_full_disk_spares_the_earlier_file(site, file, monkeypatch):
    def fail(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    keeper = Keeper(file, load_site(site))
    keeper.save(KEPT.model_copy(update={"machines": ()}))
    keeper.close()
    assert "No space left" in keeper.warnings[0]
    assert (file.read_text(), list(file.parent.glob(".*"))) == (TEXT, [])
