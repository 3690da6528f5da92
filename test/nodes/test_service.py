"""The shipped unit, under a stand-in for systemd: readiness, the watchdog, reloads, and restarts of nodes."""

import json
import os
import re
import shlex
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from cells import box, hall, write_hall
from cloud_radar_ros.bags.events import recorded_events
from cloud_radar_ros.bags.reader import Bag
from cloud_radar_ros.cli.main import main
from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.runtime.processes.supervisor import child_command

UNIT = config_folder() / "cloud-radar@.service"
PATIENCE_S = 60
ZONE = "zones: [{name: floor, polygon: [[-1.6, -1.6], [1.6, -1.6], [1.6, 1.6], [-1.6, 1.6]]}]\n"


class Unit:
    """Runs the unit's commands with its environment, in folders of the test's own."""

    def __init__(self, site, folder, options, manager):
        self.said, self._manager, self._site, self._folder = [], manager, site, folder
        self._lines = [line.partition("=")[::2] for line in UNIT.read_text().splitlines()]
        self._options = options
        self._environment = os.environ | dict(value.split("=", 1) for key, value in self._lines if key == "Environment")
        self._environment |= {"PATH": f"{Path(sys.executable).parent}:{os.defpath}", "ROS_HOME": str(folder)}
        assert self.call("ExecStartPre").returncode == 0
        watched = {"NOTIFY_SOCKET": manager.getsockname(), "WATCHDOG_USEC": "60000000"}
        with (folder / "out").open("w") as out:
            self.main = subprocess.Popen(
                self._command("ExecStart"), stdout=out, cwd=folder, env=self._environment | watched
            )

    def _command(self, key):
        words = shlex.split(dict(self._lines)[key])
        replaced = {"$OPTIONS": self._options, "/etc/cloud-radar/%i.yaml": [str(self._site)]}
        return [part for word in words for part in replaced.get(word, [word])]

    def call(self, key):
        where = {"cwd": self._folder, "env": self._environment}
        return subprocess.run(
            self._command(key), capture_output=True, text=True, timeout=PATIENCE_S, check=False, **where
        )

    def hears(self, words):
        with suppress(BlockingIOError):
            while True:
                self.said += self._manager.recv(4096, socket.MSG_DONTWAIT).decode().split("\n")
        return any(line.startswith(words) for line in self.said)

    def frames(self):
        assert self.main.poll() is None
        self.hears("")
        return [json.loads(line) for line in (self._folder / "out").read_text().split("\n")[:-1]]

    def latest(self):
        return (self.frames() or [{"targets": [], "zones": {}}])[-1]


def ids(frame):
    return {target["id"] for target in frame["targets"] if target["confirmed"]}


@pytest.fixture
def start_unit(ros, small_site, tmp_path_factory):
    folder, started = tmp_path_factory.mktemp("unit"), []
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(folder / "notify"))

        def start(*options):
            started.append(Unit(small_site, folder, options, manager))
            return started[-1]

        start.folder = folder
        yield start
        for unit in started:
            unit.main.terminate()
            unit.main.wait(PATIENCE_S)


@pytest.fixture
def node_of(descendants):
    def find(unit, title):
        return next(pid for pid in descendants(unit.main.pid) if title in Path(f"/proc/{pid}/cmdline").read_text())

    return find


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
def test_systemd_finds_no_fault_in_the_unit(tmp_path):
    shutil.copy(UNIT, tmp_path)
    command = ["systemd-analyze", "verify", "--man=no", str(tmp_path / "cloud-radar@hall.service")]
    result = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S, check=False)
    assert (result.returncode, [line for line in result.stderr.splitlines() if "cloud-radar" in line]) == (0, [])


def test_the_watchdog_is_fed_only_while_every_node_runs(start_unit, until, node_of):
    unit = start_unit()
    until(lambda: unit.hears("READY=1") and unit.said.count("WATCHDOG=1") >= 3)
    os.kill(hub := node_of(unit, "edge_server_hub"), signal.SIGSTOP)
    try:
        unit.said.clear()
        until(lambda: unit.hears("STATUS=waiting for edge_server_hub"))  # after 2 s, in which four signs were due
        assert unit.said.count("WATCHDOG=1") <= 2
        unit.said.clear()
    finally:
        os.kill(hub, signal.SIGCONT)
    until(lambda: unit.hears("WATCHDOG=1"))
    unit.main.terminate()
    until(lambda: unit.hears("STOPPING=1"))
    assert unit.main.wait(PATIENCE_S) == 0


def test_a_reload_keeps_tracks_outlasts_restarts_and_replays_exactly(start_unit, small_site, until, node_of):
    (start_unit.folder / "recording").mkdir()
    unit, text = start_unit("--lines", "--record", "recording"), small_site.read_text("utf-8")
    until(lambda: ids(unit.latest()))
    text = text.replace("deadline_s", "backhaul_bps: 3e5, deadline_s") + ZONE + "tracking: {stationary_s: 3}\n"
    small_site.write_text(text, "utf-8")
    first = len(unit.frames()) - 1
    reload = unit.call("ExecReload")
    assert (reload.returncode, reload.stdout) == (0, f"/cloud_radar/fusion_center has taken {small_site}\n")
    until(lambda: unit.latest()["zones"].get("floor", {}).get("state") == "occupied")
    assert ids(unit.frames()[first]) & ids(unit.latest())

    profile = small_site.with_name("radar.cfg")
    profile.write_text(profile.read_text() + "\nframeCfg typo")
    small_site.write_text(text + "zone: []", "utf-8")
    reload = unit.call("ExecReload")
    assert reload.returncode == 2
    assert "did you mean zones" in reload.stderr
    for title in ("sensor_n1", "cloud-radar: fusion_center"):
        os.kill(node_of(unit, title), signal.SIGKILL)
    bag = start_unit.folder / "recording"
    until((bag / "recording_1.mcap").exists)
    earlier = len(unit.frames())
    until(lambda: len(unit.frames()) > earlier)
    until(lambda: any(len(target["sensors"]) == 2 for target in unit.latest()["targets"]))
    until(lambda: unit.latest()["zones"]["floor"]["state"] == "occupied")
    unit.main.terminate()
    assert unit.main.wait(PATIENCE_S) == 0

    changes = [event for event in recorded_events(Bag(bag)) if event.kind in ("start", "change")]
    assert [(each.kind, len(each.arguments[0].zones)) for each in changes] == [
        ("start", 0),
        ("change", 1),
        ("start", 1),
    ]
    assert main(["replay", str(bag), "--check"]) == 0
    assert bag.with_suffix(".previous").is_dir()


def test_a_reload_without_a_running_site_says_so(ros, small_site, capsys):
    assert main(["reload", str(small_site)]) == 1
    assert re.search("no fusion center runs on this host", capsys.readouterr().err)


def test_a_reload_reaches_every_cell_and_the_merger(start_run, tmp_path, until):
    def write(zones):
        return write_hall(tmp_path, hall(zones=zones, network={"deadline_s": 0.5}))

    def latest():
        assert run.poll() is None
        return json.loads(["{}", *run.out.read_text().split("\n")][-2]) or {"targets": [], "zones": {}}

    site, bag = write([box("gone", (2, 3), (1.5, 2.2))]), tmp_path / "bag"
    run = start_run(site, "--lines", "--record", bag)
    before = until(lambda: len(ids(latest())) == 3 and ids(latest()))
    write([box("west", (3, 6), (1.5, 4.5)), box("east", (14, 17), (1.5, 4.5))])
    command = child_command("cloud_radar_ros.cli.main", ["reload", str(site)])
    said = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S, check=True).stdout
    assert said.count("has taken") == 3
    until(lambda: [zone["state"] for zone in latest()["zones"].values()] == ["occupied"] * 2)
    assert len(before & ids(latest())) >= 2  # the third crosses the border, which a busy host may make it miss
    run.terminate()
    assert run.wait(PATIENCE_S) == 0
    assert main(["replay", str(bag), "--check"]) == 0
