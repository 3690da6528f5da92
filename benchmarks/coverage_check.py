"""`cloud-radar coverage` against offline runs: where a walker is held, how accurately, and on what link rate.

python benchmarks/coverage_check.py [floor|links] [--seeds FIRST LAST] [--kinds KIND ...]
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
from dataclasses import replace

import numpy as np

from cloud_radar_ros.studies.coverage import Agreement, compare
from cloud_radar_ros.studies.partial_sites import KINDS, build_hall
from cloud_radar_ros.studies.workplaces import Trial
from cloud_radar_ros.tools.coverage.floor import Coverage
from cloud_radar_ros.tools.coverage.overview import overview

WORKPLACES, AMPLE_KBPS, LEAST_KBPS, DURATION_S = ("bench", "metal", "machines", "meeting"), 1e4, 25.0, 20.0


def floor(kinds, seeds):
    yield "Site", "Seen", "Held", "Agreement (worst)", "Seen, but not held", "RMSE: predicted, measured"
    for kind in kinds or KINDS:
        results = [compare(build_hall(kind, seed)) for seed in seeds]
        mean, worst = Agreement(*np.mean(results, axis=0)), min(each.agreed for each in results)
        shares = f"{mean.seen:.0%}", f"{mean.held:.0%}", f"{mean.agreed:.1%} ({worst:.1%})", f"{mean.missed:.1%}"
        yield f"`{kind}`", *shares, f"{100 * mean.predicted_m:.0f}, {100 * mean.measured_m:.0f} cm"


def links(kinds, seeds):
    """Each cell has the share of frames that are wholly right, and the RMSE."""
    yield "Workplace", "People", "Rate needed, kbit/s", "On half of it", "On that rate", "On ample links"
    for kind in kinds or WORKPLACES:
        rows = [rates_tried(Trial(kind, seed, DURATION_S)) for seed in seeds]
        people, needed_kbps, *scores = np.mean(rows, axis=0)
        cells = (f"{right:.0%}, {100 * rmse_m:.1f} cm" for right, rmse_m in np.reshape(scores, (-1, 2)))
        yield f"`{kind}`", f"{people:g}", f"{needed_kbps:.0f}", *cells


def rates_tried(trial):
    site = trial.site()
    people = max(len(site.scene.present(time_s)) for time_s in np.arange(0, trial.duration_s, 0.5))
    needed_kbps = overview(Coverage.of(site), people)["links"][0]["needed_bps"] / 1000
    each_kbps = needed_kbps / len(site.layout.radars)
    scores = [replace(trial, kbps=max(kbps, LEAST_KBPS)).run() for kbps in (each_kbps / 2, each_kbps, AMPLE_KBPS)]
    return people, needed_kbps, *(figure for each in scores for figure in (each.frames_right, each.position_rmse_m))


if __name__ == "__main__":
    cases = {case.__name__: case for case in (floor, links)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("case", nargs="?", choices=cases, help="both by default")
    parser.add_argument("--seeds", type=int, nargs=2, default=(10, 12), help="the model was fitted on 0 and 1")
    parser.add_argument("--kinds", nargs="+", help="of one case's sites")
    arguments = parser.parse_args()
    for name in [arguments.case] if arguments.case else cases:
        for number, row in enumerate(cases[name](arguments.kinds, range(arguments.seeds[0], arguments.seeds[1] + 1))):
            print("|", " | ".join(row), "|", flush=True)
            if not number:
                print("|---" * len(row) + "|")
