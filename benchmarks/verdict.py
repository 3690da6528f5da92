"""Does the report's verdict agree with what its cure really gains?

python benchmarks/verdict.py [--first SEED] [--sites N] [--cures link missing cpu calibration]
"""

import argparse
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from cloud_radar_ros.studies.verdict_sites import VerdictSite
from cloud_radar_ros.studies.verdicts import FAULTS, MUST_BLAME, Outcome, try_verdicts

LEAST_AGREEMENT = 19 / 20
"""On the link."""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=1000, help="seeds below 100 served to develop the model")
    parser.add_argument("--sites", type=int, default=40)
    parser.add_argument("--cures", nargs="+", choices=list(FAULTS), default=["link"])
    arguments = parser.parse_args()
    outcomes: list[Outcome] = []
    print("seed kind       radars kbit/s fault       error (mm) predicted  gain predicted verdict")
    with TemporaryDirectory() as folder:
        for seed in range(arguments.first, arguments.first + arguments.sites):
            trial = VerdictSite(seed, Path(folder))
            for each in try_verdicts(trial, *arguments.cures):
                outcomes.append(each)
                print(_row(trial, each), flush=True)
    for cure in arguments.cures:
        print(_total([each for each in outcomes if each.cure == cure]))
    of_links = [each.agrees for each in outcomes if each.cure == "link" and each.is_clear]
    return int(sum(of_links) < LEAST_AGREEMENT * len(of_links))


def _row(trial: VerdictSite, each: Outcome) -> str:
    rate = f"{trial.rate_bps / 1000:.0f}" if each.cure == "link" else "ample"
    return (
        f"{trial.seed:4} {trial.kind:10} {len(trial.keys['sensors']):6} {rate:>6} {each.cure:11} "
        f"{1000 * each.error_m:10.2f} {1000 * each.predicted_error_m:9.2f} {each.gain:5.0%} {each.predicted_gain:9.0%} "
        f"{each.blamed or 'radar'}{'' if each.agrees else '  DISAGREES'}"
    )


def _total(outcomes: list[Outcome]) -> str:
    clear = [each for each in outcomes if each.is_clear]
    large, small = ([each.agrees for each in clear if (each.gain >= MUST_BLAME) == side] for side in (True, False))
    miss = median(abs(max(each.gain, 0) - each.predicted_gain) for each in outcomes)
    others = sum(each.blamed not in (None, each.cure) for each in outcomes)
    return (
        f"{outcomes[0].cure}: named on {sum(large)} of {len(large)} sites with a large gain, and not on {sum(small)} "
        f"of {len(small)} with a small one; {len(outcomes) - len(clear)} lie between. Another fault is named on "
        f"{others}. The predicted gain is off by {100 * miss:.0f} points at the median."
    )


if __name__ == "__main__":
    raise SystemExit(main())
