"""The largest sites, offline: CPU time and memory up to the first frame, and for the frames after it.

Usage: python benchmarks/scale.py [WORD], for the cases whose names hold that word. Linux only. Each case is a process
of its own, and its first frame counts from that process's start. It fails if one takes 30 s or 2 GB for that frame.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from sites import SMALL_CUBE, circlers, ring, write_site

from cloud_radar_ros import OfflineRun, load_site
from cloud_radar_ros.runtime.summary import Summary

FRAMES, SETTLING_FRAMES = 16, 8
MOST_S, MOST_MB = 30.0, 2000.0
BAY_M, BAYS_IN_ROW = 60.0, 12  # from one bay to the next, which is out of a radar's range


def bays(sensors, servers, kbps=None):
    """Four radars round each bay, and a target in every other bay. Each hop carries `kbps` for each radar."""
    middles = [BAY_M * np.array([*divmod(bay, BAYS_IN_ROW), 0]) for bay in range(sensors // 4)]
    radars = [radar | {"position": list(middle + radar["position"])} for middle in middles for radar in ring(4, 6.0)]
    network = {"edge_servers": [f"edge{index}" for index in range(servers)]}
    if kbps:
        network |= dict.fromkeys(("fronthaul_bps", "backhaul_bps"), 1000 * kbps * sensors)
    return radars, circlers([middle[:2] for middle in middles[::2]]), {"network": network}


def walled(body):
    """A round room of 64 panels, with 192 shelves beyond. The scene and the floor plan both have them all."""
    corners = 7.0 * np.exp(2j * np.pi * np.arange(65) / 64)
    ends = [[[each.real, each.imag] for each in corners[panel : panel + 2]] for panel in range(64)]
    ends += [
        [[-20.0, side * (7.5 + row / 10)], [20.0, side * (7.5 + row / 10)]] for row in range(96) for side in (1, -1)
    ]
    walls = [{"ends": each} for each in ends]
    targets = [target | {"body": body} for target in circlers([(-2.0, 1.0), (2.0, -1.0)], rcs_m2=0.5)]
    return ring(4, 6.0), targets, {"walls": walls, "scene": {"targets": targets, "walls": walls}}


CASES = {
    "124 sensors, 16 servers": partial(bays, 124, 16),
    "248 sensors, 32 servers": partial(bays, 248, 32),
    "500 sensors, 64 servers": partial(bays, 500, 64),
    "500 sensors, 1 server": partial(bays, 500, 1),
    "500 sensors, 64 servers, 80 kbit/s a sensor": partial(bays, 500, 64, 80),
    "256 walls, points": partial(walled, "point"),
    "256 walls, people": partial(walled, "person"),
}


def peak_mb():
    return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def measure(path):
    site = load_site(path)
    run, summary, ends_s, first_mb = OfflineRun(site), Summary(site.layout, site.scene), [], None
    for targets in run.targets(FRAMES):
        ends_s.append(time.process_time())
        first_mb = first_mb or peak_mb()
        if targets.frame >= SETTLING_FRAMES:
            summary.add(targets)
    report, later_s = run.report(summary), np.diff(ends_s)
    return ends_s[0], first_mb, later_s.mean(), later_s.max(), peak_mb(), report["plans"]["made"], report["held"]


def main(word=""):
    print("| Site | First frame, s | MB | Later frames, s | Slowest, s | MB | Plans | Held |")
    print("|---" * 8 + "|")
    passed = True
    for name in [name for name in CASES if word in name]:
        sensors, targets, sections = CASES[name]()
        with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            figures = fresh.submit(measure, write_site(folder, SMALL_CUBE, sensors, targets, **sections).path).result()
        print("| {} | {:.1f} | {:.0f} | {:.2f} | {:.2f} | {:.0f} | {} | {:.2f} |".format(name, *figures), flush=True)
        passed &= figures[0] < MOST_S and figures[1] < MOST_MB
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
