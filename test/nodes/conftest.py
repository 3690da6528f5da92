"""Real nodes in processes of their own, on loopback and in a domain of each test's own.

Tests wait for conditions rather than for times, so that a busy machine only makes them slower.
"""

import itertools
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.runtime.processes.supervisor import Supervisor, child_command

PATIENCE_S = 60
_domains = itertools.count(os.getpid() * 7)


def _until(condition, step=lambda: time.sleep(0.02), patience_s=PATIENCE_S):
    deadline = time.monotonic() + patience_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"still not so after {patience_s} s"
        step()
    return result


def _is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def _descendants(pid):
    parents = {}
    for stat in Path("/proc").glob("[0-9]*/stat"):
        try:
            parents[int(stat.parent.name)] = int(stat.read_text().rpartition(")")[2].split()[1])
        except OSError:
            continue
    family = [pid]
    for member in family:
        family += [child for child, parent in parents.items() if parent == member]
    return family[1:]


@pytest.fixture
def until():
    return _until


@pytest.fixture
def is_running():
    if sys.platform != "linux":
        pytest.skip("reads /proc")
    return _is_running


@pytest.fixture
def descendants(is_running):
    return _descendants


@pytest.fixture
def ros(monkeypatch):
    pytest.importorskip("rclpy", reason="needs ROS 2")
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    monkeypatch.setenv("ROS_DOMAIN_ID", str(1 + next(_domains) % 100))
    monkeypatch.setenv("ROS_PYTHON_CHECK_FIELDS", "1")
    monkeypatch.delenv("ROS_STATIC_PEERS", raising=False)


@pytest.fixture
def small_site(tmp_path):
    """Two simulated sensors whose names ROS would refuse, one target, and a deadline that forgives a busy machine."""
    folder = tmp_path / "a site: é #1"
    folder.mkdir()
    (folder / "radar.cfg").write_bytes((config_folder() / "demo.cfg").read_bytes())
    common = "board: awr1642boost, profile: radar.cfg, source: {type: simulated}"
    (folder / "site.yaml").write_text(
        f"""
sensors:
  - {{name: "1", position: [-4, 0, 0], yaw_deg: 0, {common}}}
  - {{name: Süd-2, position: [0, -4, 0], yaw_deg: 90, {common}}}
network: {{edge_servers: [hub], deadline_s: 0.5}}
scene:
  targets:
    - {{path: {{type: ellipse, center: [0, 0, 0], radii_m: [1, 1], period_s: 8, start_deg: 135}}, rcs_m2: 0.1}}
""",
        encoding="utf-8",
    )
    return folder / "site.yaml"


@pytest.fixture
def start_run(ros, tmp_path):
    """Starts `cloud-radar run`. The process's `out` and `err` are the files that it prints to."""
    started = []

    def start(*arguments):
        out, err = (tmp_path / f"{len(started)}.{stream}" for stream in ("out", "err"))
        command = child_command("cloud_radar_ros.cli.main", ["run", *map(str, arguments)])
        with out.open("w") as stdout, err.open("w") as stderr:
            process = subprocess.Popen(command, stdout=stdout, stderr=stderr, cwd=tmp_path)
        process.out, process.err = out, err
        started.append(process)
        return process

    yield start
    for process in started:
        process.terminate()
        process.wait(PATIENCE_S)
        print(process.err.read_text())


@pytest.fixture
def page():
    playwright = pytest.importorskip("playwright.sync_api", reason="needs playwright")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs Chromium")
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=chromium, args=["--no-sandbox"]).new_page()
        page.set_default_timeout(1000 * PATIENCE_S)
        yield page


@pytest.fixture
def peer(ros, until):
    import rclpy

    from peers import Peer

    context = rclpy.Context()
    context.init(args=[])
    with Supervisor(print) as supervisor:
        peer = Peer(context, supervisor, until)
        yield peer
    peer.node.destroy_node()
    context.shutdown()
    assert set(supervisor.exited().values()) == ({0} if peer.started else set()), supervisor.exited()
