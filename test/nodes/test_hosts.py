"""One site file on three hosts, whose links the kernel shapes, counts and breaks. `pytest -s` prints the figures.

One run goes through all phases, since starting it takes longer than most of them. A host that stalls can lower
the traffic and the share of frames, so the test bounds the traffic from above, and waits for the frames.
"""

import json
import os
import time
from dataclasses import dataclass, field

import pytest

from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.runtime.processes.supervisor import child_command
from namespaces import Hosts, UnavailableError

RATE_BPS = 400_000
SLOT_S = 0.05
RECOVERY_S = 5
DISCOVERY_S = 6  # it goes on after frames have begun to flow
DOWNLINK = {"edge_down": 0.082, "center_down": 0.0475}  # a quarter of what sending everything to everybody takes
RADAR = "board: awr1642boost, profile: radar.cfg, source: {type: simulated}"
# Four targets want more windows than the links carry.
SITE = f"""
sensors:
  - {{name: west, position: [-5, 0, 0], yaw_deg: 0, {RADAR}}}
  - {{name: south, position: [0, -5, 0], yaw_deg: 90, {RADAR}}}
network: {{edge_servers: [hub], fronthaul_bps: {RATE_BPS}, backhaul_bps: {RATE_BPS}, deadline_s: 0.15}}
scene:
  targets:
    - {{path: {{type: ellipse, center: [0, 0, 0], radii_m: [2.8, 2.8], period_s: 16}}, rcs_m2: 0.1}}
    - {{path: {{type: ellipse, center: [0, 0, 0], radii_m: [2.1, 2.1], period_s: 13, start_deg: 140}}, rcs_m2: 0.1}}
    - {{path: {{type: ellipse, center: [0, 0, 0], radii_m: [1.4, 1.4], period_s: 9, start_deg: 250}}, rcs_m2: 0.1}}
    - {{path: {{type: ellipse, center: [0, 0, 0], radii_m: [0.7, 0.7], period_s: 5, start_deg: 40}}, rcs_m2: 0.1}}
"""


@dataclass
class Phase:
    """The frames that were measured in a stretch of time, and each port's traffic as a share of the stated rate."""

    frames: range
    loads: dict
    lines: list = field(default_factory=list)

    @property
    def fused(self):
        return len(self.lines) / len(self.frames)

    @property
    def targets(self):
        """Confirmed, in the mean fused frame."""
        return sum(target["confirmed"] for line in self.lines for target in line["targets"]) / max(len(self.lines), 1)


def _use(lines):
    return sum(line["bits"] for line in lines) / (len(lines) * SLOT_S * RATE_BPS)


class Deployment:
    """sensors ─fronthaul─ edge ─backhaul─ center. The sensors have no route to the center."""

    def __init__(self, hosts, folder):
        sensors, edge, center = map(hosts.add, ("sensors", "edge", "center"))
        self.fronthaul, edge_down = hosts.join(sensors, edge)
        self.backhaul, center_down = hosts.join(edge, center)
        self.ports = {
            "fronthaul": self.fronthaul,
            "backhaul": self.backhaul,
            "edge_down": edge_down,
            "center_down": center_down,
        }
        self.phases, self.runs, self._lines = {}, [], folder / "center.out"
        (folder / "radar.cfg").write_bytes((config_folder() / "demo.cfg").read_bytes())
        (folder / "site.yaml").write_text(SITE)
        for name, host, arguments in [
            ("center", center, ["--only", "fusion_center", "--peers", self.backhaul.address, "--lines"]),
            ("edge", edge, ["--only", "hub", "--peers", self.fronthaul.address, center_down.address]),
            ("sensors", sensors, ["--only", "west", "south", "--peers", edge_down.address]),
        ]:
            command = child_command("cloud_radar_ros.cli.main", ["run", str(folder / "site.yaml"), *arguments])
            with (folder / f"{name}.out").open("w") as out:
                self.runs.append(hosts.start(host, command, stdout=out, env=os.environ | {"ROS_DOMAIN_ID": "7"}))

    def lines(self):
        return [json.loads(line) for line in self._lines.read_text().split("\n")[:-1]]

    def await_frames(self, until, least=38, use=0.0):
        """So many of 40 new frames in a row, with the targets, and that share of the stated rate."""
        first = len(self.lines())

        def flows():
            last = self.lines()[first:][-least:]
            return len(last) == least and last[-1]["frame"] - last[0]["frame"] < 40 and is_whole(last)

        def is_whole(last):
            return _use(last) > use and 3 <= Phase(range(0), {}, last).targets <= 5

        until(flows, step=lambda: time.sleep(0.2))

    def note_start(self):
        """To within the least latency of a few frames."""
        guesses = []
        for _ in range(10):
            guesses.append(-self.lines()[-1]["time"] + time.monotonic())
            time.sleep(0.02)
        self._start_s = min(guesses)

    def shape(self, rate_bps):
        for port in self.ports.values():
            port.shape(rate_bps)

    def lose(self, percent):
        for port in self.ports.values():
            port.lose(percent)

    def watch(self, name, seconds):
        before, from_s = {key: port.sent_bytes() for key, port in self.ports.items()}, time.monotonic()
        time.sleep(seconds)
        after, to_s = {key: port.sent_bytes() for key, port in self.ports.items()}, time.monotonic()
        loads = {key: 8 * (after[key] - before[key]) / (to_s - from_s) / RATE_BPS for key in after}
        first = round((from_s - self._start_s) / SLOT_S)
        self.phases[name] = Phase(range(first, first + round(seconds / SLOT_S)), loads)


def go_through_phases(site, until):
    site.await_frames(until)
    time.sleep(DISCOVERY_S)
    site.await_frames(until, use=0.75)  # any caution that the rush of starting seven processes has caused is over
    site.note_start()
    site.watch("unshaped", 20)  # a period of discovery; a shaper at the stated rate would hide any excess
    site.shape(RATE_BPS)
    site.watch("stated", 4)
    site.lose(5)
    site.watch("lossy", 4)
    site.await_frames(until, least=36)  # a frame needs one of two batches, each of which crosses two hops
    site.lose(0)
    site.backhaul.shape(RATE_BPS / 2)
    time.sleep(RECOVERY_S)
    site.watch("halved", 4)
    site.await_frames(until)
    site.shape(RATE_BPS)
    site.lose(100)
    time.sleep(1)
    site.watch("parted", 8)
    time.sleep(1)
    site.lose(0)
    time.sleep(RECOVERY_S)
    site.watch("rejoined", 3)
    site.await_frames(until)


def test_a_site_on_three_hosts_keeps_its_budget_and_outlasts_bad_links(ros, tmp_path, until):
    with Hosts() as hosts:
        try:
            site = Deployment(hosts, tmp_path)
        except UnavailableError as error:
            pytest.skip(str(error))
        go_through_phases(site, until)
        assert [run.poll() for run in site.runs] == [None] * 3
    assert [run.returncode for run in site.runs] == [0] * 3
    phases, lines = site.phases, site.lines()
    for name, phase in phases.items():
        phase.lines = [line for line in lines if line["frame"] in phase.frames]
        loads = ", ".join(f"{key} {load:.3f}" for key, load in phase.loads.items())
        print(f"{name}: {phase.fused:.1%} fused, {phase.targets:.1f} targets; {loads}")

    loads = phases["unshaped"].loads
    for hop in ("fronthaul", "backhaul"):
        assert 0.9 * _use(phases["unshaped"].lines) * phases["unshaped"].fused <= loads[hop] <= 1.1
    for port, most in DOWNLINK.items():
        assert loads[port] <= most, port
    assert phases["parted"].fused == 0
