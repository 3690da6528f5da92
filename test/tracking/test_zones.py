"""Zones in an independent workplace and in real recordings, against their truth."""

import json
import runpy
from dataclasses import replace

import numpy as np
import pytest

from cloud_radar_ros import OfflineRun, load_site
from cloud_radar_ros.runtime.lines import frame_line
from outcomes import read_site, save_site

GRACE_S = 1.5
BOXES = {"bench": ((5, 0.8), (6.4, 2)), "seat": ((2.6, 3.8), (3.8, 5)), "corner": ((6.5, 4.5), (8, 6))}


def lines_of(site, boxes, folder, frames=None):
    site["zones"] = [
        {"name": name, "polygon": [[left, low], [right, low], [right, high], [left, high]]}
        for name, ((left, low), (right, high)) in boxes.items()
    ]
    return [json.loads(frame_line(each)) for each in OfflineRun(load_site(save_site(site, folder))).targets(frames)]


@pytest.fixture
def workplaces(shared):
    return runpy.run_path(str(shared / "workplaces.py"))


def test_the_bench_the_seat_and_an_empty_corner_are_right(workplaces, tmp_path):
    (place := workplaces["WORKPLACES"]["bench"]).write(tmp_path)
    lines = lines_of(read_site(tmp_path / "site.yaml"), BOXES, tmp_path)
    times = np.array([line["time"] for line in lines])
    places = np.array([[actor.state(time)[:2] for actor in place.actors] for time in times])
    there = np.array([[actor.is_there(time) for actor in place.actors] for time in times])
    for name, (low, high) in BOXES.items():
        people = (((places >= low) & (places <= high)).all(axis=2) & there).sum(axis=1)
        since_s = times[:, None] - times[1:][np.diff(people) != 0]
        scored = ~((since_s >= 0) & (since_s < GRACE_S)).any(axis=1)
        truth = [{"state": "occupied" if count else "clear", "people": count, "vehicles": 0} for count in people]
        right = np.array([line["zones"][name] == wanted for line, wanted in zip(lines, truth, strict=True)])
        assert right[scored].mean() >= 0.98, name
        assert not any(line["zones"][name]["state"] == "clear" for line, n in zip(lines, people, strict=True) if n)
    events = [(event["zone"], event["event"]) for line in lines for event in line["zone_events"]]
    assert events == [("bench", "enter"), ("seat", "enter"), ("bench", "leave"), ("seat", "leave")]


def test_who_sits_there_from_the_start_is_never_taken_for_nobody(workplaces, tmp_path):
    bench = workplaces["WORKPLACES"]["bench"]
    sitter = workplaces["Actor"]("sitter", ((-9, 0.4, 3), (-5, 3.2, 4.4), (9, 3.2, 4.4)), rest="sits")
    replace(bench, seconds=2, radars=bench.radars[:1], actors=(sitter,)).write(tmp_path)
    states = [line["zones"]["seat"]["state"] for line in lines_of(read_site(tmp_path / "site.yaml"), BOXES, tmp_path)]
    assert "clear" not in states
    assert states[-1] == "occupied"


def test_a_recording_that_ends_makes_its_zone_unknown(workplaces, tmp_path):
    bench = workplaces["WORKPLACES"]["bench"]
    replace(bench, seconds=3, radars=bench.radars[::2], actors=()).write(tmp_path)
    short = tmp_path / "ne.bin"
    short.write_bytes(short.read_bytes()[: short.stat().st_size // 2])
    site = read_site(tmp_path / "site.yaml") | {"walls": [{"ends": [[4.5, 0], [4.5, 6]]}]}
    lines = lines_of(site, {name: BOXES[name] for name in ("bench", "seat")}, tmp_path)
    assert [zone["state"] for zone in lines[14]["zones"].values()] == ["clear", "clear"]
    for line in lines[22], lines[-1]:
        assert [zone["state"] for zone in line["zones"].values()] == ["unknown", "clear"]


def test_a_real_board_s_noise_occupies_nothing(shared, tmp_path):
    site = read_site(shared / "recordings" / "empty" / "site.yaml")
    states = [line["zones"]["room"]["state"] for line in lines_of(site, {"room": ((-1, 1), (1, 3))}, tmp_path, 600)]
    assert "occupied" not in states
    assert states.count("clear") > 0.95 * len(states)
