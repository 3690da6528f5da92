"""The patterns (sets of views of one target) among which the integer programme chooses."""

from itertools import product

import numpy as np

from cloud_radar_ros.allocation.methods.limits import Limits
from cloud_radar_ros.allocation.objective import smallest_selection
from cloud_radar_ros.allocation.problem import Problem
from cloud_radar_ros.arrays import Integers

MOST_ENTRIES = 2**16  # patterns × sensors; past this HiGHS spends a plan's time on the first relaxation


def single_views(problem: Problem, limits: Limits, selection: Integers) -> list[Integers]:
    """For each target [pattern, sensor]: its pattern in the selection, and each sensor's smallest window alone.

    These suffice to find out how many targets can be served.
    """
    smallest = smallest_selection(problem, limits.options)
    return [np.unique(np.vstack([now, np.diag(own)]), axis=0) for now, own in zip(selection.T, smallest.T, strict=True)]


def combinations(problem: Problem, limits: Limits, selection: Integers) -> tuple[list[Integers], bool]:
    """For each target [pattern, sensor], and whether those are all the patterns that exist.

    When there are too many, only the sensors at the margin of the selection vary: its weakest views of the
    target, and the strongest that it leaves out.
    """
    most = max(MOST_ENTRIES // max(problem.targets * problem.sensors, 1), problem.options + 1)
    listed, complete = [], True
    for target, now in enumerate(selection.T):
        offered = limits.options[:, target]
        strength = (problem.information[:, target] * offered).max(axis=1)
        strongest = [sensor for sensor in np.argsort(-strength, kind="stable").tolist() if strength[sensor]]
        left_out = [sensor for sensor in strongest if not now[sensor]]
        sent = [sensor for sensor in reversed(strongest) if now[sensor]]
        choices, count = [[option] for option in now.tolist()], 1
        for _, sensor in sorted([*enumerate(left_out), *enumerate(sent)]):  # from the margin outwards
            options = [0, *(np.flatnonzero(offered[sensor]) + 1).tolist()]
            if count * len(options) > most:
                complete = False
                break
            choices[sensor] = options
            count *= len(options)
        listed.append(np.array(list(product(*choices))))
    return listed, complete
