"""Each kind of node is killed under `cloud-radar run`. How soon the network recovers is for the fault simulator."""

import json
import os
import re
import signal
import time
from contextlib import closing, suppress
from math import dist
from pathlib import Path

import pytest

from cloud_radar_ros.runtime.processes.launching import site_processes
from cloud_radar_ros.runtime.processes.observer import LiveRun
from cloud_radar_ros.site.load import load_site

BOTH = {"1", "Süd-2"}


class Watched:
    """A run, and what it publishes."""

    def __init__(self, process, site, until, descendants):
        from cloud_radar_ros.nodes.monitor import Monitor

        self.process, self.site, self.frames = process, site, []
        self.run = LiveRun(site, site_processes(site))
        self._monitor, self._until, self._descendants = Monitor(self.run, self.frames.append), until, descendants

    def close(self):
        self._monitor.close()

    def wait(self, condition):
        return self._until(condition, lambda: self._monitor.listen(0.05))

    def pid(self, node):
        for pid in self._descendants(self.process.pid):
            with suppress(OSError):
                if re.search(f"(__node:=|^cloud-radar: ){node}\0", Path(f"/proc/{pid}/cmdline").read_text()):
                    return pid
        return None

    def kill(self, node):
        os.kill(pid := self.pid(node), signal.SIGKILL)
        return pid, time.time()

    def served(self, after_s, sensors):
        """Waits for the first later frame in which these sensors serve the true target."""
        return self.wait(lambda: next((f for f in self.frames if f.stamp_s > after_s and self._has(f, sensors)), None))

    def _has(self, frame, sensors):
        truth = self.site.scene.truth(frame.time_s)[0, :2]
        return any(
            t.confirmed and sensors <= set(t.sensors) and dist(t.position[:2], truth) < 0.3 for t in frame.targets
        )

    def heard_again(self, role, name, after_s):
        self.wait(lambda: self.run.statuses[role, name].stamp_s > after_s)


@pytest.fixture
def watch(start_run, small_site, until, descendants, tmp_path):
    def start(network):
        text = small_site.read_text("utf-8").replace("edge_servers: [hub], deadline_s: 0.5", network)
        small_site.write_text(text, "utf-8")
        process = start_run(small_site, "--summary", tmp_path / "summary.json")
        return closing(Watched(process, load_site(small_site), until, descendants))

    return start


def test_the_network_serves_its_target_through_the_death_of_each_node(watch, tmp_path, is_running, descendants):
    with watch("edge_servers: [a, b], deadline_s: 0.2") as network:
        network.served(0, BOTH)
        network.wait(lambda: not network.run.absent)

        _, killed_s = network.kill(network.run.processes[-1].node_name)
        network.served(killed_s, {"1"})
        network.heard_again("sensor", "Süd-2", killed_s)
        network.served(time.time(), BOTH)

        for server in "ab":  # whichever carries the windows; b's death also shows that a was taken back
            _, killed_s = network.kill(f"edge_server_{server}")
            network.heard_again("edge_server", server, killed_s)
            network.served(time.time(), BOTH)

        (solver,) = descendants(network.pid("fusion_center"))
        fused = network.run.counters("fusion_center")[0]["windows_fused"]
        old, _ = network.kill("fusion_center")
        network.wait(lambda: network.pid("fusion_center") not in (None, old))
        back = network.served(time.time(), set())
        assert back.stamp_s - back.time_s == pytest.approx(network.run.start_s, abs=1e-3)  # nothing rewinds
        assert not is_running(solver)

        family = descendants(network.process.pid)
        network.process.terminate()
        assert network.process.wait(30) == 0
    assert not any(map(is_running, family))
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["restarts"] == 4
    assert summary["windows"]["fused"] >= fused > 0


def test_a_restarted_radio_announces_again(watch):
    with watch("edge_servers: [{name: a, position: [2, 2, 3]}], radio: {}, deadline_s: 0.5") as network:

        def announcements():
            return sum(counts["announcements"] for counts in network.run.counters("radio"))

        network.wait(lambda: announcements() and not network.run.absent)
        _, killed_s = network.kill("radio")
        network.wait(lambda: network.run.statuses["fusion_center", "fusion_center"].stamp_s > killed_s)
        before = announcements()
        network.wait(lambda: announcements() > before)
        assert network.run.report(time.time())["restarts"] == 1
        network.served(time.time(), {"1"})
