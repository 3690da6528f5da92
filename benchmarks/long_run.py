"""An hour of simulated time in which people come and go: do memory, time per frame and accuracy stay as they were?

Usage: python benchmarks/long_run.py [LAPS [LAP_S]], with at least 3 laps; by default 6 of 600 s. Linux only.

Every lap has the same visits with fresh noise, so the laps compare. The simulation's work is the same in each too,
which makes it the yardstick for a machine whose speed drifts. The first lap loads libraries and learns the room.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
import tempfile
import time
from collections import Counter
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import yaml
from footprint import footprints

from cloud_radar_ros import OfflineRun, load_site
from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.runtime.summary import Summary
from cloud_radar_ros.studies.workplace_score import score

MOST_GROWTH, MOST_SLOWING, MOST_LOSS = 0.02, 0.1, 0.03  # of memory, of time per frame, and of frames right
SLOT_S, WIDTH_M, DEPTH_M = 0.1, 6.0, 5.0
ZONE_X_M = 2.0, 4.0  # the middle third of the room, beyond the doors
ZONE_Y_M = 2.0


class Lap(NamedTuple):
    resident_mb: float
    center_ms: float
    others_ms: float  # sensors, edge server and solver
    simulation_ms: float
    frames_right: float
    held: float
    false_per_frame: float
    id_switches: int
    wrongly_clear: float  # share of the frames with somebody in the zone
    clear_when_empty: float
    highest_id: int

    @property
    def cost(self):
        return (self.center_ms + self.others_ms) / self.simulation_ms


def visits(lap_s, random):
    """Each third of the room has a door. One person after another comes in, stays somewhere, and leaves."""
    for door_x in (1.0, 3.0, 5.0):
        time_s = random.uniform(1, 15)
        while True:
            door, seat = [door_x, 0.2], [door_x + random.uniform(-0.4, 0.4), random.uniform(2.6, 4.2)]
            walk_s = (seat[1] - door[1]) / random.uniform(0.8, 1.3)
            times_s = (time_s + np.cumsum([0, walk_s, random.uniform(5, 45), walk_s])).tolist()
            if times_s[-1] > lap_s - 3:
                break
            waypoints = [[when, *where] for when, where in zip(times_s, (door, seat, seat, door), strict=True)]
            path = {"type": "route", "waypoints": waypoints, "period_s": lap_s}
            yield {"body": "person", "rest": str(random.choice(["sits", "sits", "stands", "works"])), "path": path}
            time_s = times_s[-1] + random.uniform(5, 40)


def write_site(folder, lap_s):
    """Three radars with the demo's chirp at 10 Hz, in a room whose walls and floor mirror."""
    Path(folder, "radar.cfg").write_text((config_folder() / "demo.cfg").read_text().replace("32 0 50 1", "32 0 100 1"))
    radar = {"board": "awr1642boost", "profile": "radar.cfg", "pitch_deg": 15, "source": {"type": "simulated"}}
    mounts = {"west": (0.15, 0.6, 35), "east": (5.85, 1.2, 150), "north": (3.6, 4.85, -100)}
    corners = [[0, 0], [WIDTH_M, 0], [WIDTH_M, DEPTH_M], [0, DEPTH_M]]
    (left, right), near, far = ZONE_X_M, ZONE_Y_M, DEPTH_M - 0.7
    keys = {
        "slot_s": SLOT_S,
        "sensors": [radar | {"name": n, "position": [x, y, 2.2], "yaw_deg": yaw} for n, (x, y, yaw) in mounts.items()],
        "area": {"x": [0, WIDTH_M], "y": [0, DEPTH_M]},
        "tracking": {"plane_height_m": 1.0},
        "network": {"fronthaul_bps": 750_000, "backhaul_bps": 750_000},
        "zones": [{"name": "middle", "polygon": [[left, near], [right, near], [right, far], [left, far]]}],
        "scene": {
            "targets": list(visits(lap_s, np.random.default_rng(0))),
            "walls": [{"ends": [corners[side - 1], corners[side]], "reflection_loss_db": 12} for side in range(4)],
            "floor": {},
        },
    }
    (path := Path(folder, "site.yaml")).write_text(yaml.safe_dump(keys))
    return path


class Stopwatch(Counter):
    """CPU seconds by name."""

    def timed(self, name, function, *arguments):
        began_s = time.process_time()
        result = function(*arguments)
        self[name] += time.process_time() - began_s
        return result

    def watch(self, name, owner, *methods):
        for method in methods:
            setattr(owner, method, partial(self.timed, name, getattr(owner, method)))
        return owner


def laps(site, count, frames):
    spent_s, zone, ids, opened = Stopwatch(), Counter(), [0], site.open_playback
    site.open_playback = lambda index: spent_s.watch("simulation", opened(index), "frame")
    run, summary = OfflineRun(site), Summary(site.layout)
    spent_s.watch("center", run.center, "on_batch", "on_tick", "on_plan")
    results = run.targets(count * frames)

    def noted(targets):
        summary.add(targets)
        x, y = site.scene.places(targets.time_s).T
        zone[bool(((ZONE_X_M[0] < x) & (x < ZONE_X_M[1]) & (y > ZONE_Y_M)).any()), targets.zones.zones[0].state] += 1
        ids[0] = max([ids[0], *(target.id for target in targets.targets)])
        return targets

    def clear_share(occupied):
        return zone[occupied, "clear"] / sum(n for (truth, _), n in zone.items() if truth == occupied)

    for _ in range(count):
        spent_s.clear()
        zone.clear()
        found = score(site.scene, map(noted, islice(iter(partial(spent_s.timed, "all", next, results), None), frames)))
        center, everything, simulation = (1000 * spent_s[name] / frames for name in ("center", "all", "simulation"))
        times_ms = center, everything - center - simulation, simulation
        accuracy = found.frames_right, found.held, found.false_per_frame, found.id_switches
        resident_mb = footprints(os.getpid())[os.getpid()].resident_mb
        yield Lap(resident_mb, *times_ms, *accuracy, clear_share(True), clear_share(False), ids[0])


def main(count=6, lap_s=600):
    if count < 3 or lap_s < 70:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        site = load_site(write_site(folder, lap_s))
    print(len(site.scene.actors), "visits in each lap")
    print("lap", *Lap._fields, "cost")
    done = []
    for lap in laps(site, count, round(lap_s / SLOT_S)):
        done.append(lap)
        cells = (f"{value:{len(name)}.4g}" for name, value in zip(Lap._fields, lap, strict=True))
        print(f"{len(done):3}", *cells, f"{lap.cost:.2f}", flush=True)
    first, second, last = done[0], done[1], done[-1]
    growth, slowing = last.resident_mb / first.resident_mb - 1, last.cost / second.cost - 1
    loss = first.frames_right - last.frames_right
    print(f"memory {growth:+.1%} after the first lap, time {slowing:+.1%} after the second, frames right {-loss:+.3f}")
    passed = growth < MOST_GROWTH and slowing < MOST_SLOWING and loss < MOST_LOSS
    print("passed" if passed else "FAILED")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
