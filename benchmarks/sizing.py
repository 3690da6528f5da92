"""What the manual sizes a plant from, at 10 frames a second: a cell offline, and a quarter of one live.

Usage: python benchmarks/sizing.py [cell] [live]; both by default. Linux only. The cell is a bay of `cells.py`. The live
site plays captures, so that the simulation is not counted, and is recorded.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
from itertools import islice
from pathlib import Path

import network
import numpy as np
from captures import write_captured_site
from long_run import Stopwatch
from sites import SMALL_CUBE, circlers, ring, write_site

from cells import BAY_M, area, bay
from cloud_radar_ros import OfflineRun
from cloud_radar_ros.runtime.summary import Summary

SLOT_S, SETTLING_FRAMES, FRAMES, LIVE_S = 0.1, 20, 80, 20
RADAR_BPS = 250_000


def sections(radars):
    rates = dict.fromkeys(("fronthaul_bps", "backhaul_bps"), radars * RADAR_BPS)
    return {"slot_s": SLOT_S, "network": rates, "tracking": {"plane_height_m": 1.2}}


def cell(folder):
    radars, people = bay(np.zeros(2))
    site = write_site(folder, SMALL_CUBE, radars, people, area=area(np.zeros(2), BAY_M), **sections(len(radars)))
    spent_s, opened = Stopwatch(), site.open_playback
    site.open_playback = lambda index: spent_s.watch("simulation", opened(index), "frame")
    run, summary = OfflineRun(site), Summary(site.layout, site.scene)
    for name, roles in (("sensors", run.sensors), ("edge server", run.servers), ("fusion center", [run.center])):
        for role in roles:
            spent_s.watch(name, role, *(method for method in dir(role) if method.startswith("on_")))
    results, counters = run.targets(SETTLING_FRAMES + FRAMES), run.servers[0].counters
    list(islice(results, SETTLING_FRAMES))
    spent_s.clear()
    counters.clear()
    for _ in range(FRAMES):
        summary.add(spent_s.timed("all", next, results))
    all_s = spent_s.pop("all")
    spent_s["solver"] = all_s - spent_s.total()
    yield f"**{len(radars)} radars and {len(people)} people, offline**", ""
    yield from ((f"CPU of the {name}", f"{1000 * spent_s[name] / FRAMES:.1f} ms a frame") for name in spent_s)
    for name in ("fronthaul_bits", "backhaul_bits", "downlink_relayed_bits", "downlink_bits"):
        yield f"`{name}`", f"{counters[name] / FRAMES / SLOT_S / 1000:.0f} kbit/s"
    yield "Held; false a frame", "{held:.3f}; {false_per_frame:.2f}".format(**run.report(summary))


def live(folder):
    radars = [each | {"position": [*each["position"][:2], 2.8], "pitch_deg": 15} for each in ring(4, 8.0)]
    people = [each | {"body": "person"} for each in circlers([(x, y) for x in (-4, 0, 4) for y in (-2, 2)], rcs_m2=0.5)]
    site = write_captured_site(folder, SMALL_CUBE, radars, people, round(LIVE_S / SLOT_S), **sections(len(radars)))
    result = network.run(site, LIVE_S, "--record", str(bag := Path(folder, "bag")))
    yield f"**{len(radars)} radars and {len(people)} people, live**", ""
    yield "Frames fused; with all sensors", f"{result.fused}; {result.complete}"
    for each in result.processes:
        yield f"`{each.name}`: cores; peak RSS", f"{result.cores_of[each.name]:.3f}; {each.peak_mb:.0f} MB"
    bag_bytes = sum(path.stat().st_size for path in bag.iterdir())
    yield "The bag", f"{bag_bytes / LIVE_S / 1000:.0f} kB/s"
    yield "Backhaul used", f"{result.summary['backhaul_use'] * len(radars) * RADAR_BPS / 1000:.0f} kbit/s"


if __name__ == "__main__":
    network.print_cases((cell, live), sys.argv[1:], ("What", "Measured"), __doc__)
