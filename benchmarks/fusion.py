"""CPU time of the fusion center for a frame, from packed windows to targets and cues, as the site grows.

Each site runs offline once. A fresh fusion center is then given the same events, with nothing else in between.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import tempfile
import time
from functools import partial

import numpy as np
from sites import MEDIUM_CUBE, PAPER_CUBE, circlers, four_targets, ring, write_site

from cloud_radar_ros.network.center.role import FusionCenter
from cloud_radar_ros.runtime.offline import OfflineRun
from cloud_radar_ros.runtime.summary import Summary
from cloud_radar_ros.studies.workplaces import Trial
from cloud_radar_ros.wire.messages import Targets

SETTLING_FRAMES, FRAMES, REPEATS = 10, 60, 3
BAY_M = 60.0  # from one bay to the next, which is out of a radar's range


def bays(count, targets):
    """Four radars round each bay, so that a target has four views."""
    sensors = [
        sensor | {"position": [sensor["position"][0] + BAY_M * bay, *sensor["position"][1:]]}
        for bay in range(count)
        for sensor in ring(4)
    ]
    spots = [(0, 0), (3.5, 0), (-3.5, 0), (1.8, 3.2), (-1.8, -3.2), (-1.8, 3.2), (1.8, -3.2)]
    centres = [np.add(spots[index // count], (BAY_M * (index % count), 0)) for index in range(targets)]
    return MEDIUM_CUBE, sensors, circlers(centres, radius_m=1.2)


def hall(count, targets):
    """Radars round one floor, so that most of them see each target."""
    spots = [(3 * x - 9.7 + 1.5 * (y % 2), 2.7 * y - 9.4) for y in range(8) for x in range(7)]
    return MEDIUM_CUBE, ring(count, 14.0), circlers(spots[3 : 3 + targets], radius_m=1.1)


def record(cube, sensors, targets):
    """The site, the calls that its fusion center got, and the summary of the run."""
    with tempfile.TemporaryDirectory() as folder:
        site = write_site(folder, cube, sensors, targets)
    return record_site(site)


def record_site(site, frames=FRAMES):
    run, summary, calls, bits = OfflineRun(site), Summary(site.layout, site.scene), [], []

    def noted(name, method, *arguments):
        calls.append((name, arguments))
        return method(*arguments)

    for name in ("on_batch", "on_tick", "on_capacities", "on_plan"):
        setattr(run.center, name, partial(noted, name, getattr(run.center, name)))
    for result in run.targets(SETTLING_FRAMES + frames):
        if result.frame >= SETTLING_FRAMES:
            summary.add(result)
            bits.append(result.bits)
    return site, calls, run.report(summary) | {"bits_per_s": np.mean(bits) / site.layout.slot_s}


def replay(layout, calls):
    """[frame] milliseconds for all events up to its targets. Posing problems counts; solving them does not."""
    center, ends = FusionCenter(layout, start_s=0.0), []
    for name, arguments in calls:
        if any(isinstance(output, Targets) for output in getattr(center, name)(*arguments)):
            ends.append(time.process_time())
    return 1000 * np.diff(ends)[SETTLING_FRAMES - 1 :]


def walking(case):
    """The same paths, walked by people, so that every sensor sends its activity."""
    cube, sensors, targets = case
    return cube, sensors, [target | {"body": "person"} for target in targets]


def main():
    cases = [
        (partial(record, PAPER_CUBE, ring(5), four_targets()), "5 ms"),
        (partial(record, *bays(2, 12)), ""),
        (partial(record, *bays(4, 25)), ""),
        (partial(record, *bays(8, 50)), "40 ms"),
        (partial(record, *bays(16, 100)), ""),
        (partial(record, *hall(32, 50)), ""),
        (partial(record_site, Trial("meeting").site(), 290), "10 ms"),
        (partial(record, *walking(bays(8, 50))), ""),
    ]
    print("| Sensors | Targets | Windows | Held | Each hop | Mean | Slowest | Per window | Cores | Target |")
    print("|---" * 10 + "|")
    for case, goal in cases:
        site, calls, report = case()
        sensors, targets = site.layout.radars, site.scene.actors
        spent_ms = np.median([replay(site.layout, calls) for _ in range(REPEATS)], axis=0)
        windows = report["windows"]["fused"] / report["frames_expected"]
        mean_ms, rate = spent_ms.mean(), f"{report['bits_per_s'] / 1e6:.1f} Mbit/s"
        times = f"{mean_ms:.1f} ms", f"{spent_ms.max():.0f} ms", f"{mean_ms / windows:.2f} ms"
        cores = f"{mean_ms / 1000 / site.layout.slot_s:.2f}"
        cells = len(sensors), len(targets), f"{windows:.0f}", f"{report['held']:.2f}", rate, *times, cores, goal
        print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
