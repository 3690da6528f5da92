"""Follows docs/first-site.md from an empty folder, and then docs/api.md in that folder."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from cloud_radar_ros import Targets
from cloud_radar_ros.cli.main import main

DOCS = Path(__file__).parents[2] / "docs"


def page(name):
    return (DOCS / name).read_text(encoding="utf-8")


def script_of(text):
    """The page's commands, and commands that write its files. Only the port differs.

    What the page gives to a second terminal runs in the background until the end, and prints to second.txt.
    """
    steps = []
    for before, language, body in re.findall(r"(.*?)```(\w+)\n(.*?)```", text, re.DOTALL):
        lead = " ".join(before.strip().rpartition("\n\n")[2].split())
        if language != "sh":
            verb, name = re.search(r"(as|at the end of) `(\S+)`:$", lead).groups()
            steps.append(f"cat {'>' if verb == 'as' else '>>'} {name} <<'END'\n{body}END\n")
        elif "second terminal" in lead:
            steps.append(f'{body.strip()} > second.txt &\ntrap "kill $!" EXIT\n')
        else:
            steps.append(body)
    return "".join(steps).replace("--view 8080", "--view 0")


@pytest.fixture(scope="module")
def hall(tmp_path_factory):
    pytest.importorskip("rclpy", reason="needs ROS 2")
    folder = tmp_path_factory.mktemp("empty")
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_DOMAIN_ID": str(215 + os.getpid() % 15),
        "ROS_STATIC_PEERS": "",
    }
    subprocess.run(["bash", "-exc", script_of(page("first-site.md"))], cwd=folder, env=environment, check=True)
    return folder / "hall"


def printed(capsys, *arguments):
    assert main([*map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_the_third_radar_removes_the_blind_spot(hall, capsys):
    (hall / "two.yaml").write_text((hall / "site.yaml").read_text().partition("  - {<<: *radar, name: northwest")[0])
    two, three = (printed(capsys, "coverage", hall / name) for name in ("two.yaml", "site.yaml"))
    assert [spot["size_m2"] for spot in two["blind_spots"]] == [pytest.approx(3.5, abs=0.5)]
    assert (three["blind_spots"], three["seen_by_two"]) == ([], pytest.approx(0.9, abs=0.05))


def test_the_person_at_the_bench_is_in_the_frame_line_and_on_the_topic(hall):
    line = json.loads((hall / "frames.jsonl").read_text().splitlines()[54])
    (target,) = (target for target in line["targets"] if target["confirmed"])
    assert (target["kind"], target["position"][:2]) == ("person", pytest.approx([5.8, 1.7], abs=0.15))
    assert line["zones"]["bench"]["state"] == "occupied"
    assert re.search("bench clear.*bench occupied.*bench clear", (hall / "second.txt").read_text(), re.DOTALL)


def test_the_walk_scores_as_the_page_says(hall, capsys):
    """Offline, since a busy host makes the recorded run skip frames."""
    score = printed(capsys, "score", hall / "frames.jsonl", "--truth", hall / "truth.csv")
    assert score["frames_right"] >= 0.98
    assert score["position_rmse_m"] < 0.1
    assert printed(capsys, "score", hall / "first", "--truth", hall / "truth.csv")["held"] > 0
    report = (hall / "report.html").read_text(encoding="utf-8")
    assert all(name in report for name in ("southwest", "southeast", "northwest", "hub"))


def test_the_api_examples_do_what_they_say(hall, monkeypatch):
    monkeypatch.chdir(hall)
    names = {}
    for example in re.findall(r"```python\n(.*?)```", page("api.md"), re.DOTALL):
        exec(example, names)

    truth = np.add([1.5, 2.5], np.multiply([4.3, -0.8], names["frame"].time_s / 4))
    assert min(np.linalg.norm(target.position[:2] - truth) for target in names["frame"].targets) < 0.15
    assert names["cube"].shape == (32, 8, 128)
    assert 0 < np.mean(names["spectrum"] != 0) < 0.1
    assert names["recorded"]
    assert any(isinstance(output, Targets) and output.bits > 0 for output in names["outputs"])
