"""Takes the network through seeded schedules of faults. See docs/faults.md.

python benchmarks/faults.py [--schedules N] [--first SEED] [--jobs N]
python benchmarks/faults.py --replay SEED
"""

import argparse
import multiprocessing
import sys
import traceback
from collections import Counter
from math import inf

import numpy as np

from cloud_radar_ros.studies.faults.run import simulate
from cloud_radar_ros.studies.faults.schedules import draw_schedule
from cloud_radar_ros.studies.workers import usable_cores


def judge(seed):
    try:
        verdict = simulate(draw_schedule(seed))
    except Exception:  # noqa: BLE001 (a crash is a finding like any other)
        return seed, {"crash": traceback.format_exc(limit=-2)}, inf
    return seed, verdict.broken, verdict.recovery_s


def replay(seed):
    schedule = draw_schedule(seed)
    verdict = simulate(schedule)
    print(schedule.stage, *schedule.faults, sep="\n")
    print("frames (! is wrong):", *(f"{time_s:.2f}{'' if is_right else '!'}" for time_s, is_right in verdict.frames))
    for warning, time_s in sorted(verdict.warnings.items(), key=lambda item: item[1]):
        print(f"{time_s:.1f} s, {warning}")
    print(verdict.broken or f"passed; right again {verdict.recovery_s:.2f} s after the last fault")
    return bool(verdict.broken)


def sweep(seeds, jobs):
    failed, recoveries_s = 0, []
    with multiprocessing.Pool(jobs) as pool:
        for seed, broken, recovery_s in pool.imap(judge, seeds, chunksize=10):
            recoveries_s.append(recovery_s)
            failed += bool(broken)
            if broken or len(recoveries_s) % 500 == 0:
                print(f"seed {seed}: {broken or 'passed'}", flush=True)
    kinds = Counter(fault.kind.name.lower() for seed in seeds for fault in draw_schedule(seed).faults)
    median_s, p99_s, worst_s = np.quantile(recoveries_s, [0.5, 0.99, 1], method="higher")
    print(f"{len(seeds) - failed} of {len(seeds)} schedules passed, with {kinds.total()} faults: {dict(kinds)}")
    print(f"right again after the last fault: median {median_s:.2f} s, p99 {p99_s:.2f} s, worst {worst_s:.2f} s")
    return bool(failed)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--schedules", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, metavar="SEED")
    parser.add_argument("--jobs", type=int, default=usable_cores())
    parser.add_argument("--replay", type=int, metavar="SEED", help="show one schedule, and how it went")
    given = parser.parse_args()
    seeds = range(given.first, given.first + given.schedules)
    sys.exit(sweep(seeds, given.jobs) if given.replay is None else replay(given.replay))
