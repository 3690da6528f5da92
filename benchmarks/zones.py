"""What zones add to the fusion center's work on a frame, in processor time, on the shipped factory site."""

import time
from dataclasses import replace
from itertools import product

import numpy as np

from cloud_radar_ros import FusionCenter, OfflineRun, load_site
from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.tracking.floor_plan import Zone

FRAMES, REPEATS = 150, 3


def tiles(area, columns, rows):
    """Zones that fill the area, so that every body is in one."""
    x, y = np.linspace(*area.x, columns + 1), np.linspace(*area.y, rows + 1)
    return tuple(
        Zone(f"{i}_{j}", ((x[i], y[j]), (x[i + 1], y[j]), (x[i + 1], y[j + 1]), (x[i], y[j + 1])))
        for i, j in product(range(columns), range(rows))
    )


def recorded_calls(site):
    run, calls = OfflineRun(site), []
    for name in ("on_batch", "on_tick", "on_capacities", "on_plan"):
        method = getattr(run.center, name)
        setattr(run.center, name, lambda *given, n=name, m=method: calls.append((n, given)) or m(*given))
    bodies = [sum(target.confirmed for target in frame.targets) for frame in run.targets(FRAMES)]
    return calls, np.mean(bodies)


def main():
    site = load_site(config_folder() / "factory.yaml")
    layout, (calls, bodies) = site.layout, recorded_calls(site)
    cases = [tiles(layout.area, *shape) for shape in ((0, 0), (3, 1), (10, 10))]
    spent_s = np.zeros((REPEATS, len(calls), len(cases)))
    for repeat in range(REPEATS):
        plans = (replace(layout.floor_plan, zones=zones) for zones in cases)
        centers = [FusionCenter(replace(layout, floor_plan=plan), 0.0) for plan in plans]
        for number, (name, arguments) in enumerate(calls):
            for case in np.roll(range(len(cases)), repeat):  # whichever goes first warms the caches
                began_s = time.process_time()
                getattr(centers[case], name)(*arguments)
                if name == "on_tick":
                    centers[case].zones_between_frames(*arguments)
                spent_s[repeat, number, case] = time.process_time() - began_s
    frame_ms = 1000 * spent_s.mean(axis=0).sum(axis=0) / FRAMES
    print(f"{len(layout.radars)} radars, {bodies:.1f} bodies\n\n| Zones | ms a frame | Ratio |\n|---|---|---|")
    for zones, each_ms in zip(cases, frame_ms, strict=True):
        print(f"| {len(zones)} | {each_ms:.2f} | {each_ms / frame_ms[0]:.2f} |")


if __name__ == "__main__":
    main()
