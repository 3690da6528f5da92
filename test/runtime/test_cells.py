"""A simulated hall with two cells, offline."""

import json

from cells import box, hall, write_hall
from cloud_radar_ros.cli.main import main

ZONES = [box("across", (7.5, 12.5), (3.4, 5)), box("corner", (16, 17), (1, 1.8))]


def process(capsys, folder, content, *options):
    path, summary = write_hall(folder, content), folder / "summary.json"
    assert main(["process", str(path), "--summary", str(summary), *map(str, options)]) == 0
    return [json.loads(line) for line in capsys.readouterr().out.splitlines()], json.loads(summary.read_text())


def test_process_gives_one_site_in_which_a_target_crosses_under_one_id(tmp_path, capsys):
    lines, summary = process(capsys, tmp_path, hall(zones=ZONES), "--frames", 130)
    assert [line["frame"] for line in lines] == list(range(130))
    assert (summary["frames_expected"], summary["frames_with_all_sensors"]) == (130, 130)
    assert summary["held"] > 0.96
    assert (summary["id_switches"], summary["false_per_frame"]) == (0, 0)
    assert summary["windows"]["sent"] == summary["windows"]["fused"] > 0
    assert any({"b", "c"} <= set(target["sensors"]) for line in lines for target in line["targets"])
    events = [(event["zone"], event["event"]) for line in lines for event in line["zone_events"]]
    assert events == [("across", "enter"), ("across", "leave")]
    assert {zone["state"] for zone in lines[-1]["zones"].values()} == {"clear"}


def test_each_cell_keeps_what_it_learns_in_a_file_of_its_own(tmp_path, capsys):
    process(capsys, tmp_path, hall(), "--frames", 3, "--save-environment", tmp_path / "learned.json")
    assert sorted(path.name for path in tmp_path.glob("learned*")) == ["learned.east.json", "learned.west.json"]
    process(capsys, tmp_path, hall(environment="learned.json"), "--frames", 3)
