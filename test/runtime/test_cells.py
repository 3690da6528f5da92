"""A simulated hall with two cells, offline."""

import json
import re

import pytest
from rich.console import Console

from cells import box, hall, write_hall
from cloud_radar_ros import InputError, OfflineRun, load_site
from cloud_radar_ros.cli.main import main
from cloud_radar_ros.display.terminal import StatusBoard
from cloud_radar_ros.runtime.processes.launching import needs_floor_plan, site_processes
from cloud_radar_ros.runtime.processes.observer import LiveRun, NodeStatus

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


def test_only_takes_cells_and_the_nodes_of_one_or_of_all(tmp_path):
    path = write_hall(tmp_path)

    def labels(*only):
        return [process.label for process in site_processes(load_site(path), only)]

    assert labels("east", "merger") == [
        "merger",
        "east/fusion_center",
        "east/edge_server_edge",
        "east/sensor_c",
        "east/sensor_d",
    ]
    assert labels("west/edge", "c") == ["west/edge_server_edge", "east/sensor_c"]
    assert labels("fusion_center") == ["west/fusion_center", "east/fusion_center"]
    assert [needs_floor_plan(path, [name]) for name in ("west", "merger", "a")] == [True, True, False]
    with pytest.raises(InputError, match="no node is called 'north'; allowed: west, east, merger, west/fusion_center"):
        labels("north")


def test_the_terminal_names_a_cell_that_is_not_heard(tmp_path):
    site = load_site(write_hall(tmp_path))
    run, console = LiveRun(site, site_processes(site, ["west", "merger"], namespace="plant")), Console(record=True)
    assert (run.namespace, run.processes[-1].namespace) == ("/plant", "/plant/cells/west")
    run.on_start(0.0)
    run.on_status(NodeStatus("fusion_center", "west/fusion_center", 1.0, False, {}, ()))
    run.review(1.0)
    console.print(StatusBoard(run).render(1.0))
    assert re.search(r"west +0.0 +ok *\neast +not heard yet", console.export_text())


def test_the_api_and_other_commands_take_a_site_with_cells(tmp_path, capsys):
    path = write_hall(tmp_path, hall(environment="learned.json"))
    assert [frame.frame for frame in OfflineRun(load_site(path)).targets(3)] == [0, 1, 2]
    main(["doctor", str(path)])
    assert "east/backhaul" in capsys.readouterr().out
    assert main(["environment", str(path)]) == 2
    assert "learned.east.json" in capsys.readouterr().err
