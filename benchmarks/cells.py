"""What a cell costs in a plant of eight, against the same cell alone, and what the merger costs. Offline, in CPU time.

Usage: python benchmarks/cells.py [GAP_M [FRAMES]]. Each cell is a bay of 30 × 20 m with 16 radars and 25 people.
Without a gap, bays adjoin in two rows without walls, so radars see their neighbours' people, and areas overlap by 2 m.
Runs take turns frame by frame, so that a busy host slows all alike. It fails if the roles of a cell take over 1.2 times
as long as alone. The simulator is no part of a cell, and has more echoes to make where radars hear their neighbours.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
import tempfile
import time
from collections import Counter
from itertools import chain, product

import numpy as np
from sites import SMALL_CUBE, circlers, write_site

from cloud_radar_ros import OfflineRun
from cloud_radar_ros.network.merger.role import Merger
from cloud_radar_ros.runtime.offline_cells import merge_offline
from cloud_radar_ros.runtime.summary import Summary

BAY_M, BAYS, MARGIN_M = np.array([30.0, 20.0]), (4, 2), 1.0
SETTLING_FRAMES, MOST_RATIO = 20, 1.2
PARTS = {"simulator": "Simulator", "sensors": "16 sensors", "servers": "Edge server", "center": "Fusion center"}


def bay(corner):
    """Radars along its four sides, which look in and down, and people who circle on a grid."""
    sides = [((x, 0.2), 90) for x in (3, 9, 15, 21, 27)] + [((x, 19.8), -90) for x in (3, 9, 15, 21, 27)]
    sides += [((0.2, y), 0) for y in (4, 10, 16)] + [((29.8, y), 180) for y in (4, 10, 16)]
    radars = [{"position": [*(corner + place), 2.8], "yaw_deg": yaw, "pitch_deg": 15} for place, yaw in sides]
    middles = [corner + BAY_M * np.add(spot, 0.5) / 5 for spot in product(range(5), repeat=2)]
    return radars, [each | {"body": "person"} for each in circlers(middles, rcs_m2=0.5)]


def plant(folder, bays, gap_m):
    """With one bay, a site without cells."""
    corners = [(BAY_M + gap_m) * spot for spot in product(*map(range, bays))]
    radars, people = ([*chain(*each)] for each in zip(*map(bay, corners), strict=True))
    cells = [
        {"name": f"bay {n}", "sensors": [f"radar{16 * n + k}" for k in range(16)], "area": area(corner, corner + BAY_M)}
        for n, corner in enumerate(corners)
    ]
    network = dict.fromkeys(("fronthaul_bps", "backhaul_bps"), 16 * 250_000)
    sections = {"area": area(np.zeros(2), corners[-1] + BAY_M), "network": network, "tracking": {"plane_height_m": 1.2}}
    return write_site(folder, SMALL_CUBE, radars, people, **sections, cells=cells if len(cells) > 1 else [])


def area(low, high):
    return dict(zip("xy", np.transpose([low - MARGIN_M, high + MARGIN_M]).tolist(), strict=True))


class TimedRun:
    """An offline run whose parts count their CPU time. The planner's solver is what remains."""

    def __init__(self, site, frames):
        self.spent_s, self.frames, run = Counter(), [], OfflineRun(site)
        parts = {"simulator": run._sources, "sensors": run.sensors, "servers": run.servers, "center": [run.center]}
        for part, objects in parts.items():
            for each in objects:
                for name in (name for name in dir(type(each)) if name.startswith("on_") or name == "frame"):
                    setattr(each, name, self._timed(part, getattr(each, name)))
        self._next = self._timed("all", run.targets(frames).__next__)

    def step(self):
        if len(self.frames) == SETTLING_FRAMES:
            self.spent_s.clear()
        self.frames.append(self._next())

    def _timed(self, part, call):
        def timed(*arguments):
            began_s = time.process_time()
            result = call(*arguments)
            self.spent_s[part] += time.process_time() - began_s
            return result

        return timed

    def frame_ms(self):
        """Each of the parts, then the solver, the roles together, and all."""
        parts_s, all_s = [self.spent_s[part] for part in PARTS], self.spent_s["all"]
        spent_s = np.array([*parts_s, all_s - sum(parts_s), all_s - parts_s[0], all_s])
        return 1000 * spent_s / (len(self.frames) - SETTLING_FRAMES)


def accuracy(site, frames):
    summary = Summary(site.layout, site.scene)
    for frame in frames[SETTLING_FRAMES:]:
        summary.add(frame)
    report = summary.report(frames_expected=0, duration_s=0, sensors=[], servers=[], center={})
    return "held {held:.3f}, {false_per_frame:.2f} false a frame, {id_switches} id switches".format(**report)


def main(gap_m=0, frames=50):
    with tempfile.TemporaryDirectory() as folder:
        alone, whole = plant(folder, (1, 1), 0), plant(folder, BAYS, float(gap_m))
    runs = [TimedRun(site, int(frames)) for site in (alone, *whole.cells.values())]
    for _, run in product(range(int(frames)), runs):
        run.step()
    began_s = time.process_time()
    merged = list(merge_offline(Merger(whole.layout, whole.areas, 0.0), [run.frames for run in runs[1:]]))
    merger_ms = 1000 * (time.process_time() - began_s) / len(merged)

    alone_ms, *cells_ms = (run.frame_ms() for run in runs)
    print("| ms a frame | Alone | Mean cell | Ratio | Costliest cell | Ratio |\n" + "|---" * 6 + "|")
    names = *PARTS.values(), "Solver", "All but the simulator", "All"
    for name, one, each in zip(names, alone_ms, np.transpose(cells_ms), strict=True):
        print(f"| {name} | {one:.1f} |", *(f"{ms:.1f} | {ms / one:.2f} |" for ms in (each.mean(), each.max())))
    print(f"Merger: {merger_ms:.1f} ms a frame, for {len(merged[-1].targets)} targets")
    print(f"Alone: {accuracy(alone, runs[0].frames)}\nPlant: {accuracy(whole, merged)}")
    return 0 if max(each[-2] for each in cells_ms) <= MOST_RATIO * alone_ms[-2] else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
