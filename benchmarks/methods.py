"""The paper's Algorithm 1, the repair, both together, and the baselines, against known optima (docs/allocation.md).

FOLDER holds problems/, optima.json and the independent check_plan.py.
"""

import argparse
import json
import runpy
import statistics
import time
from pathlib import Path
from typing import NamedTuple

from cloud_radar_ros.allocation import allocate, plan_document, read_problem
from cloud_radar_ros.allocation.methods.sca import algorithm_1

METHODS = "sca-only", "repair-only", "sca", "equal", "equal-paper"


class Outcome(NamedTuple):
    served: int
    crlb: float
    cpu_s: float

    def beats(self, other: "Outcome") -> bool:
        return (-self.served, self.crlb * (1 + 1e-6)) < (-other.served, other.crlb)


def main(folder: Path) -> None:
    score = runpy.run_path(str(folder / "check_plan.py"))["score"]
    optima = json.loads((folder / "optima.json").read_text())
    outcomes: dict[str, list[Outcome]] = {method: [] for method in METHODS}
    feasible_as_rounded = 0
    for name in optima:
        path = folder / "problems" / f"{name}.json"
        problem, stated = read_problem(path), json.loads(path.read_text())
        for method in METHODS:
            began = time.process_time()
            document = plan_document(problem, allocate(problem, method))
            outcomes[method].append(Outcome(*score(stated, document), time.process_time() - began))
        try:
            score(stated, plan_document(problem, algorithm_1(problem)))
            feasible_as_rounded += 1
        except ValueError:
            pass
    print(f"Algorithm 1's rounded result is feasible in {feasible_as_rounded} of {len(optima)}")
    for method, found in outcomes.items():
        gaps = [
            outcome.crlb / optimum["sum_crlb"] - 1
            for outcome, optimum in zip(found, optima.values(), strict=True)
            if outcome.served == optimum["served"]
        ]
        pairs, cpu_s = list(zip(found, outcomes["sca"], strict=True)), [outcome.cpu_s for outcome in found]
        print(
            f"{method}: {len(gaps)} serve as many as the optimum, median gap {statistics.median(gaps):.1%}, "
            f"worst {max(gaps):.0%}; better than sca in {sum(own.beats(sca) for own, sca in pairs)}, "
            f"worse in {sum(sca.beats(own) for own, sca in pairs)}; "
            f"CPU median {statistics.median(cpu_s):.3f} s, longest {max(cpu_s):.2f} s"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    main(parser.parse_args().folder)
