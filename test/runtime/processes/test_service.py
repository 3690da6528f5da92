"""What a service manager is told, on a socket of the test's own and a clock of its own."""

import os
import socket
from contextlib import suppress

import pytest

from cloud_radar_ros.runtime.processes.launching import site_processes
from cloud_radar_ros.runtime.processes.observer import LiveRun, NodeStatus
from cloud_radar_ros.runtime.processes.service import HUNG_S, Notifier, Service
from cloud_radar_ros.site.load import load_site


class Manager:
    def __init__(self, listening, waits_for_start=True):
        site = load_site()
        self.run, self.ended, self._now_s = LiveRun(site, site_processes(site, ["west", "left"])), [], 0.0
        self._service, self._listening = Service(Notifier(), self.run, waits_for_start, self.ended.append), listening

    def hears(self, seconds, reporting, step_s=0.5, warnings=()):
        lines = []
        for _ in range(round(seconds / step_s)):
            self._now_s += step_s
            counts = {"frames": round(20 * self._now_s)}
            for process in self.run.processes:
                if process.name in reporting:
                    self.run.on_status(NodeStatus(process.role, process.name, self._now_s, False, counts, warnings))
            self.run.review(self._now_s)
            self._service.step(self._now_s)
            with suppress(BlockingIOError):
                lines += self._listening.recv(4096, socket.MSG_DONTWAIT).decode().split("\n")
        return lines


@pytest.fixture
def listening(monkeypatch):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind("")  # the kernel picks an abstract name
        monkeypatch.setenv("NOTIFY_SOCKET", "@" + manager.getsockname()[1:].decode())
        monkeypatch.setenv("WATCHDOG_USEC", "60000000")
        monkeypatch.setenv("WATCHDOG_PID", str(os.getpid()))
        yield manager


def test_ready_takes_every_node_and_the_start(listening):
    manager = Manager(listening)
    assert manager.hears(5, ["west"]) == ["STATUS=waiting for edge_server_left"]
    assert manager.hears(5, ["west", "left"]) == ["STATUS=waiting for the network to start"]
    manager.run.on_start(0.0)
    well = "STATUS=ok: The frames of all sensors are sent"
    assert manager.hears(1, ["west", "left"]) == ["READY=1", "WATCHDOG=1", well, "WATCHDOG=1"]
    assert "NOTIFY_SOCKET" not in os.environ


def test_a_silent_node_starves_the_watchdog_and_is_ended_once(listening):
    manager = Manager(listening, waits_for_start=False)
    assert "READY=1" in manager.hears(1, ["west", "left"])
    assert "WATCHDOG=1" not in manager.hears(HUNG_S - 1, ["west"])
    assert not manager.ended
    assert "WATCHDOG=1" not in manager.hears(3 * HUNG_S, ["west"])
    assert manager.ended == ["edge_server_left"]
    assert manager.hears(1, ["west", "left"]).count("WATCHDOG=1") == 2


def test_a_stall_of_the_run_itself_ends_no_node(listening):
    manager = Manager(listening, waits_for_start=False)
    manager.hears(1, ["west", "left"])
    manager.hears(100, [], step_s=100)
    assert not manager.ended


def test_another_processs_watchdog_is_not_fed(listening, monkeypatch):
    monkeypatch.setenv("WATCHDOG_PID", str(os.getppid()))
    manager = Manager(listening, waits_for_start=False)
    lines = manager.hears(1, ["west", "left"]) + manager.hears(2 * HUNG_S, [])
    assert ("READY=1" in lines, "WATCHDOG=1" in lines, manager.ended) == (True, False, [])


def test_a_warning_stays_on_the_line_of_the_status(listening):
    manager = Manager(listening)
    manager.run.on_start(0.0)
    assert manager.hears(0.5, ["west", "left"], warnings=["two\nlines"])[-1].endswith("; left: two lines")
