"""Whole sites under `cloud-radar run`, with every node a ROS 2 process on this host.

Usage: python benchmarks/network.py [captures] [latency] [many]; all three by default. Linux only, on an idle machine.
The captures take 3.1 GB in the temporary folder. They are read once beforehand, so that the disk is not measured.
"""

import json
import shutil
import subprocess
import sys
import time
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml
from captures import write_captured_site
from footprint import footprints, stay_on_this_host
from sites import PAPER_CUBE, SMALL_CUBE, circlers, four_targets, ring

from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.runtime.processes.supervisor import child_command
from cloud_radar_ros.site.load import load_site

CAPTURES_S, LATENCY_S, MANY_S = 15, 40, 10


@dataclass
class Run:
    """`ready_s` is from starting the command to the first fused frame. `processes` are as they were near the end."""

    summary: dict
    ready_s: float
    processes: list
    cores_of: dict  # by the name of a process

    @property
    def cores(self):
        return sum(self.cores_of.values())

    @property
    def fused(self):
        return f"{self.summary['frames_fused']} of {self.summary['frames_expected']}"

    @property
    def complete(self):
        count, expected = self.summary["frames_with_all_sensors"], self.summary["frames_expected"]
        return f"{count / expected:.1%} ({count} of {expected})"

    @property
    def tracking(self):
        return f"{self.summary['held']:.1%}; {1000 * (self.summary['position_rmse_m'] or float('nan')):.1f} mm"

    @property
    def latency(self):
        return "{p50:.1f} ms; {p99:.1f} ms".format(**self.summary["latency_ms"])


def run(site, duration_s, *options):
    summary, log = site.path.with_name("summary.json"), site.path.with_name("log.txt")
    arguments = ["run", str(site.path), "--duration", str(duration_s), "--summary", str(summary), "--lines", *options]
    command, lines = child_command("cloud_radar_ros.cli.main", arguments), site.path.with_name("lines.jsonl")
    began_s = time.monotonic()
    with lines.open("w") as out, log.open("w") as errors, subprocess.Popen(command, stdout=out, stderr=errors) as child:
        while not lines.stat().st_size and child.poll() is None:
            time.sleep(0.02)
        if child.returncode is None:
            ready_s, first = time.monotonic() - began_s, footprints(child.pid).values()
            time.sleep(duration_s - 2)
            last, span_s = footprints(child.pid).values(), time.monotonic() - began_s - ready_s
    if child.returncode or (report := json.loads(summary.read_text()))["restarts"]:
        sys.exit(f"the run failed:\n{log.read_text()}")
    cores_of = Counter()
    for sign, processes in ((1, last), (-1, first)):
        for each in processes:
            cores_of[each.name] += sign * each.cpu_s / span_s
    return Run(report, ready_s, list(last), cores_of)


def captures(folder):
    site = write_captured_site(folder, PAPER_CUBE, ring(5), four_targets(), 20 * CAPTURES_S)
    for path in Path(folder).glob("*.bin"):
        with path.open("rb") as file:
            while file.read(1 << 20):
                pass
    result = run(site, CAPTURES_S)
    yield "**Five sensors, the paper's cube, from captures, 20 Hz**", "", ""
    yield "Frames fused", result.fused, "99%"
    yield "Frames fused with all five sensors", result.complete, "99%"
    yield from _health(result)


def latency(folder):
    content = yaml.safe_load((config_folder() / "demo.yaml").read_text())
    del content["network"]["radio"]
    shutil.copy(config_folder() / "demo.cfg", folder)
    (path := Path(folder, "site.yaml")).write_text(yaml.safe_dump(content))
    result = run(load_site(path), LATENCY_S)
    yield "**The demo, on links that forward at once**", "", ""
    yield "Frames fused with all five sensors", result.complete, ""
    yield from _health(result, latency_target="p99 ≤ 30 ms")


def many(folder):
    targets = circlers([(-1.5, 1.0), (1.2, 1.5), (1.5, -1.2), (-1.0, -1.5)], radius_m=0.8)
    network = {"edge_servers": list("abcd")}
    site = write_captured_site(folder, SMALL_CUBE, ring(16, 6.0), targets, 20 * MANY_S, network=network)
    result = run(site, MANY_S)
    yield "**16 sensors and 4 edge servers, small cubes from captures**", "", ""
    yield "From the command to the first fused frame", f"{result.ready_s:.1f} s", "≤ 15 s"
    for role in ("sensor", "edge_server", "fusion_center", "solver", "run"):
        largest = max((each for each in result.processes if each.name.startswith(role)), key=lambda each: each.peak_mb)
        figures = f"{largest.peak_mb:.0f} MB ({largest.share_mb:.0f} MB)"
        yield f"Peak RSS (and PSS) of the largest `{role}`", figures, "" if role == "run" else "< 120 MB"
    yield "PSS of all processes", f"{sum(each.share_mb for each in result.processes):.0f} MB", ""
    yield "Frames fused", result.fused, ""
    yield "Frames fused with all 16 sensors", result.complete, ""
    yield from _health(result)


def _health(result, latency_target=""):
    yield "Latency from the last sample to targets: median; p99", result.latency, latency_target
    yield "Targets held; position RMSE", result.tracking, ""
    yield "Cores busy", f"{result.cores:.2f}", ""


def print_cases(functions, names, headings, usage):
    """Runs those that are named, or else all. Each gets a folder, and yields rows."""
    cases = {case.__name__: case for case in functions}
    if not set(names) <= cases.keys():
        sys.exit(usage)
    stay_on_this_host()
    print(f"| {' | '.join(headings)} |\n{'|---' * len(headings)}|")
    for name in names or cases:
        with TemporaryDirectory() as folder:
            for row in cases[name](folder):
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    print_cases((captures, latency, many), sys.argv[1:], ("What", "Measured", "Target"), __doc__)
