"""One radar on a robot in simulated aisles, offline and with default settings.

python benchmarks/aisles.py [--seeds FIRST LAST] [--speed M/S]
"""

import argparse
from statistics import fmean

from cloud_radar_ros.studies.aisles import KINDS, Drive


def row(kind, points, seeds, speed_mps):
    scores = [Drive(kind, seed, speed_mps, points).run() for seed in seeds]
    held = [each.held for each in scores if each.held is not None]
    phantoms = [100 * each.phantom_frames for each in scores]
    return (
        f"`{kind}`",
        "Points" if points else "Raw",
        f"{fmean(held):.2f} ({min(held):.2f})" if held else "",
        f"{fmean(phantoms):.1f}% ({max(phantoms):.0f}%)",
        f"{fmean(each.false_per_frame for each in scores):.2f}",
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, nargs=2, default=(30, 39))
    parser.add_argument("--speed", type=float, default=1.0)
    arguments = parser.parse_args()
    print("| Aisle | Board gives | Held (worst) | Frames with a phantom in the lane (worst) | False per frame |")
    print("|---" * 5 + "|")
    for points in False, True:
        for kind in KINDS:
            cells = row(kind, points, range(arguments.seeds[0], arguments.seeds[1] + 1), arguments.speed)
            print("|", " | ".join(cells), "|", flush=True)
