"""The paper's algorithm, before and after repair, and its baselines, against known optima (docs/allocation.md).

FOLDER holds problems/, optima.json and the independent check_plan.py.
"""

import argparse
import json
import runpy
import statistics
import time
from collections import defaultdict
from pathlib import Path

from cloud_radar_ros.allocation import allocate, plan_document, read_problem
from cloud_radar_ros.allocation.methods.repair import finished, repair
from cloud_radar_ros.allocation.methods.sca import algorithm_1


def main(folder: Path) -> None:
    score = runpy.run_path(str(folder / "check_plan.py"))["score"]
    feasible, gaps, seconds = defaultdict(int), defaultdict(list), []
    for name, optimum in json.loads((folder / "optima.json").read_text()).items():
        path = folder / "problems" / f"{name}.json"
        problem = read_problem(path)
        began = time.process_time()
        rounded = algorithm_1(problem)
        plans = {"sca before repair": rounded, "sca": repair(problem, rounded)}
        seconds.append(time.process_time() - began)
        plans |= {method: allocate(problem, method) for method in ("equal", "equal-paper")}
        for method, plan in plans.items():
            document = plan_document(problem, plan)
            try:
                served, crlb = score(json.loads(path.read_text()), document)
                feasible[method] += 1
            except ValueError:
                served, crlb = document["served"], finished(problem, plan).objective
            if served == optimum["served"]:
                gaps[method].append(crlb / optimum["sum_crlb"] - 1)
    for method, found in gaps.items():
        print(
            f"{method}: {feasible[method]} of {len(seconds)} feasible, {len(found)} serve as many as the optimum, "
            f"median gap {statistics.median(found):.1%}, worst {max(found):.0%}"
        )
    print(f"sca: median {statistics.median(seconds):.2f} s of CPU, longest {max(seconds):.1f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    main(parser.parse_args().folder)
