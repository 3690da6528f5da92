"""A hall with two cells, live: on one host with its recording, and on two hosts whose link breaks."""

import json
import os
import re
import time
from itertools import product

import numpy as np
import pytest

from cells import box, hall, write_hall
from cloud_radar_ros import Bag, OfflineRun, Targets, load_site
from cloud_radar_ros.cli.main import main
from cloud_radar_ros.runtime.processes.launching import Process
from cloud_radar_ros.runtime.processes.supervisor import child_command
from namespaces import Hosts, UnavailableError

ZONES = [box("west", (2, 3), (1.5, 2.2)), box("across", (7.5, 12.5), (3.4, 5)), box("east", (17, 18), (3.8, 4.5))]
LAP_S = 12  # of the target that crosses both ways
GATE_M = 0.5


def live_hall(folder):
    """Ten frames a second, and a deadline that forgives a busy machine."""
    path = write_hall(folder, hall(zones=ZONES, slot_s=0.1, network={"deadline_s": 0.3}))
    profile = folder / "radar.cfg"
    profile.write_text(profile.read_text().replace("frameCfg 0 1 32 0 50", "frameCfg 0 1 32 0 100"))
    return path


def read_lines(path):
    return [json.loads(line) for line in path.read_text().split("\n")[:-1]]


def next_line(path, until, condition):
    """The first from now on that meets the condition."""
    known = len(read_lines(path))
    return until(lambda: next(filter(condition, read_lines(path)[known:]), None), step=lambda: time.sleep(0.2))


def near(line, x):
    """The ids of those that circle about this x."""
    return [each["id"] for each in line["targets"] if each["confirmed"] and abs(each["position"][0] - x) < 1]


def score(scene, frames):
    """The share of frames that hold everybody and nothing else, and the id switches. A frame is a time and targets."""
    right, switches, owners = 0, 0, {}
    for time_s, targets in frames:
        pairs = product(enumerate(scene.places(time_s)), targets)
        held = {body: number for (body, place), (number, at) in pairs if np.hypot(*(place - at[:2])) < GATE_M}
        right += len(held) == len(targets) == len(scene.actors)
        switches += sum(owners.get(body, number) != number for body, number in held.items())
        owners |= held
    return right / len(frames), switches


def confirmed(lines):
    return [(line["time"], [(t["id"], t["position"]) for t in line["targets"] if t["confirmed"]]) for line in lines]


def test_a_run_gives_one_site_and_one_recording_that_replays_exactly(start_run, peer, tmp_path, capsys):
    site, bag, summary = live_hall(tmp_path), tmp_path / "bag", tmp_path / "summary.json"
    run = start_run(site, "--duration", 4, "--lines", "--record", bag, "--summary", summary)
    assert run.wait(120) == 0
    lines, report = read_lines(run.out), json.loads(summary.read_text())
    assert report["frames_expected"] == 40
    assert report["frames_fused"] == len(lines) > 5
    assert report["windows"]["fused"] > 0
    assert len(confirmed(lines)[-1][1]) == 3
    assert [zone["state"] for zone in lines[-1]["zones"].values()] == ["clear", "occupied", "clear"]
    assert [each.frame for _, each in Bag(bag).read(Targets)][: len(lines)] == [line["frame"] for line in lines]

    assert main(["replay", str(bag), "--check"]) == 0
    assert capsys.readouterr().out.count("come out as recorded") == 3
    assert main(["replay", str(bag)]) == 0
    replayed = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert [each[1] for each in confirmed(replayed[: len(lines)])] == [each[1] for each in confirmed(lines)]
    assert replayed[len(lines) - 1]["zones"] == lines[-1]["zones"]

    assert main(["report", str(bag), "-o", str(tmp_path / "report.html")]) == 0
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (page.count("<h1>"), page.count("<h3>"), page.count('class="evidence"')) == (1, 2, 2)
    assert main(["export", str(bag), "-o", str(tmp_path / "tracks.csv")]) == 0
    rows = len((tmp_path / "tracks.csv").read_text().splitlines()) - 1
    assert rows == sum(len(targets) for _, targets in confirmed(replayed))

    from cloud_radar_ros.nodes import topics

    heard = peer.collect(topics.TARGETS)
    peer.start(Process("merger", "merger", {"site": str(bag)}), use_sim_time=True)
    peer.start(Process("player", "player", {"bag": str(bag)}), loop=True)
    peer.until(lambda: any(sum(target.confirmed for target in frame.targets) == 3 for frame in heard))


class TwoHosts:
    """The west cell and the merger on one, and the east cell, which starts later, on the other."""

    def __init__(self, hosts, site, until):
        west, east = hosts.add("west"), hosts.add("east")
        self.ports, self.runs, self._until, self._out = hosts.join(west, east), [], until, site.with_name("west.out")
        shares = [("west", "merger", "--lines"), ("east",)]
        for port, peer, share in zip(self.ports, reversed(self.ports), shares, strict=True):
            arguments = ["run", str(site), "--peers", peer.address, "--only", *share]
            with site.with_name(f"{share[0]}.out").open("w") as out:
                command = child_command("cloud_radar_ros.cli.main", arguments)
                self.runs.append(
                    hosts.start(port.namespace, command, stdout=out, env=os.environ | {"ROS_DOMAIN_ID": "7"})
                )
            time.sleep(1)

    def wait_for(self, condition):
        return next_line(self._out, self._until, condition)

    def follow(self, first, seconds):
        self.wait_for(lambda line: line["time"] > first["time"] + seconds)
        return [line for line in read_lines(self._out) if 0 <= line["time"] - first["time"] <= seconds]

    def lose(self, percent):
        for port in self.ports:
            port.lose(percent)


def is_whole(line):
    return (
        len(confirmed([line])[0][1]) == 3
        and line["zones"]["west"]["state"] == line["zones"]["east"]["state"] == "clear"
    )


def test_cells_on_two_hosts_track_as_one_and_outlast_a_partition(ros, tmp_path, until):
    path = live_hall(tmp_path)
    with Hosts() as hosts:
        try:
            site = TwoHosts(hosts, path, until)
        except UnavailableError as error:
            pytest.skip(str(error))
        joined = site.follow(site.wait_for(is_whole), LAP_S)
        site.lose(100)
        parted = site.follow(site.wait_for(lambda line: line["zones"]["east"]["state"] == "unknown"), 4)
        site.lose(0)
        rejoined = site.follow(site.wait_for(is_whole), LAP_S / 2)
        assert [run.poll() for run in site.runs] == [None] * 2
    assert [run.returncode for run in site.runs] == [0] * 2

    content = hall(zones=ZONES, slot_s=0.1, cells=[])
    (tmp_path / "one.yaml").write_text(json.dumps(content))
    one = load_site(tmp_path / "one.yaml")
    frames = [each for each in OfflineRun(one).targets(joined[-1]["frame"] + 1) if each.frame >= joined[0]["frame"]]
    as_one = score(one.scene, [(f.time_s, [(t.id, t.position) for t in f.targets if t.confirmed]) for f in frames])
    figures = [score(one.scene, confirmed(lines)) for lines in (joined, rejoined)]
    print(f"frames right and id switches: as one {as_one}, in cells {figures[0]}, after the partition {figures[1]}")
    print(f"frames: {len(joined)} of {len(frames)}; whole again after {rejoined[0]['time'] - parted[-1]['time']:.1f} s")
    for right, switches in figures:
        assert right >= as_one[0] - 0.03
        assert switches <= as_one[1]

    assert len(parted) > 5
    assert {(line["zones"]["east"]["state"], line["zones"]["across"]["state"] == "clear") for line in parted} == {
        ("unknown", False)
    }
    assert np.mean([line["zones"]["west"]["state"] == "clear" for line in parted]) > 0.9
    assert near(joined[0], 4.5) == near(parted[-1], 4.5) == near(rejoined[-1], 4.5) != []
    assert near(joined[0], 15.5) == near(rejoined[-1], 15.5) != near(parted[-1], 15.5)


def test_a_dead_cell_stops_no_other_and_joins_again_at_the_site_s_time(start_run, tmp_path, until):
    path = live_hall(tmp_path)
    west, east = start_run(path, "--only", "west", "merger", "--lines"), start_run(path, "--only", "east")
    first = next_line(west.out, until, is_whole)
    east.kill()
    alone = next_line(
        west.out, until, lambda line: line["zones"]["east"]["state"] == "unknown" and not near(line, 15.5)
    )
    assert near(alone, 4.5) == near(first, 4.5)
    until(lambda: "the cell east is silent" in west.err.read_text())
    start_run(path, "--only", "east")
    # The target that circles in the east is where the scene has it only if that cell plays from the site's start.
    scene = load_site(path).scene
    again = next_line(west.out, until, lambda line: is_whole(line) and score(scene, confirmed([line]))[0])
    assert near(again, 4.5) == near(first, 4.5)


def test_the_page_shows_all_cells_and_any_sensor_s_windows(start_run, tmp_path, until, page):
    errors = []
    page.on("pageerror", lambda error: errors.append(str(error)))
    run = start_run(live_hall(tmp_path), "--view", 0)
    page.goto(until(lambda: re.search(r"http://127\.0\.0\.1:\d+/", run.err.read_text()))[0])
    until(lambda: page.locator(".target").count() == 3)
    until(lambda: page.locator(".of-cell").all_text_contents() == ["cell west", "cell east"])
    page.click("[data-tab=network]")
    page.locator("#grids", has_text="Backhaul of east").wait_for()
    page.click("[data-tab=radars]")
    page.click("#sensors button >> nth=3")
    on_plan = {f"#{target.get_attribute('data-id')}" for target in page.locator(".target").all()}
    until(lambda: on_plan & set(page.locator("#plane .label").all_text_contents()))
    assert not errors
