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

DOCS = Path(__file__).parents[2] / "docs"


def page(name):
    return (DOCS / name).read_text(encoding="utf-8")


def script_of(text):
    """The page's commands, and commands that save its files. Only the port and the length of the run differ."""
    steps = []
    for name, language, body in re.findall(r"(?:as `(\S+)`:\n\n)?```(\w+)\n(.*?)```", text, re.DOTALL):
        steps.append(body if language == "sh" else f"cat > {name} <<'END'\n{body}END\n")
    return "".join(steps).replace("--view 8080", "--view 0").replace("--duration 10", "--duration 3")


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


def test_the_first_site_finds_both_targets_and_is_reported(hall):
    last = json.loads((hall / "frames.jsonl").read_text().splitlines()[-1])
    assert len(last["targets"]) == 2
    assert any(json.loads(line)["targets"] for line in (hall / "replayed.jsonl").read_text().splitlines())
    report = (hall / "report.html").read_text(encoding="utf-8")
    assert all(name in report for name in ("west", "south", "corner", "hub"))


def test_the_api_examples_do_what_they_say(hall, monkeypatch):
    monkeypatch.chdir(hall)
    names = {}
    for example in re.findall(r"```python\n(.*?)```", page("api.md"), re.DOTALL):
        exec(example, names)

    angle = np.radians(45) + 2 * np.pi * names["frame"].time_s / 12
    truth = [4 + 2.2 * np.cos(angle), 3 + 1.8 * np.sin(angle), 0]
    assert min(np.linalg.norm(np.subtract(target.position, truth)) for target in names["frame"].targets) < 0.02
    assert names["cube"].shape == (32, 8, 128)
    assert 0 < np.mean(names["spectrum"] != 0) < 0.1
    assert names["recorded"]
    assert any(isinstance(output, Targets) and output.bits > 0 for output in names["outputs"])
