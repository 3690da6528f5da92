"""The paper's baseline: every sensor gets the same number of blocks, whatever the channels and the targets.

Block k of each hop is dealt to sensor k mod I. A sensor talks to one edge server, the one with its best path, and a
server pools the backhaul blocks of its sensors. Blocks that their owner does not need stay unused.
"""

import numpy as np

from cloud_radar_ros.allocation.methods.repair import finished
from cloud_radar_ros.allocation.objective import smallest_selection, useful_options
from cloud_radar_ros.allocation.plan import FREE, Plan, owned_bits
from cloud_radar_ros.allocation.problem import Problem
from cloud_radar_ros.arrays import Integers


def equal(
    problem: Problem, *, time_limit_s: float | None = None, work_limit: int | None = None, previous: Plan | None = None
) -> Plan:
    """Each sensor sends the most informative windows that fit its share. Sensors take turns at a shared backhaul."""
    shares = _EqualShares(problem)
    for sensor, target in shares.turns:
        shares.send(sensor, target, shares.smallest[sensor, target])
    return shares.enlarged()


def equal_paper(
    problem: Problem, *, time_limit_s: float | None = None, work_limit: int | None = None, previous: Plan | None = None
) -> Plan:
    """A sensor sends a window of every target that it sees, or breaks down and sends none."""
    shares = _EqualShares(problem)
    for sensor in range(problem.sensors):
        shares.send(sensor, slice(None), shares.smallest[sensor])
    return shares.enlarged()


class _EqualShares:
    """A feasible plan on fixed shares, which starts with the reserves and only grows."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.useful = useful_options(problem)
        self.smallest = smallest_selection(problem, self.useful)
        worth = problem.information.max(axis=2) * problem.priority
        self.turns = [  # every sensor's best view, then every sensor's second best, and so on
            (sensor, target)
            for choices in np.argsort(-worth, axis=1, kind="stable").T.tolist()
            for sensor, target in enumerate(choices)
            if self.smallest[sensor, target]
        ]
        self.server = _attachments(problem)
        self.backhaul = self.server[np.arange(problem.backhaul.shape[1]) % problem.sensors]
        self.forwarded = owned_bits(problem.backhaul, self.backhaul)
        self.fronthaul = np.full(problem.fronthaul_band.blocks, FREE)
        self.selection = np.zeros((problem.sensors, problem.targets), np.int64)
        self.flow = np.zeros((problem.sensors, problem.servers), np.int64)
        self.intake = np.zeros_like(self.flow)  # what C2 counts
        for sensor in range(problem.sensors):
            self.send(sensor, slice(None), 0)

    def send(self, sensor: int, targets: int | slice, options: Integers | int) -> None:
        """Choose these options, if the sensor's blocks (C1, eq. 10) and its server's (C2, eq. 11) carry them."""
        problem, server = self.problem, self.server[sensor]
        row = self.selection[sensor].copy()
        row[targets] = options
        sent = np.flatnonzero(row)
        payload = problem.reserve_bits[sensor] + problem.bits[sensor, sent, row[sent] - 1].sum()
        flow = payload + problem.link_overhead_bits * (payload > 0)
        share = slice(sensor, None, problem.sensors)
        capacity = problem.fronthaul_band.row(sensor, server)[share]
        needed = _covering(capacity.tolist(), int(flow))
        owned = capacity[needed].sum()
        intake = owned if problem.backhaul_rule == "capacity" else flow
        others = self.intake[:, server].sum() - self.intake[sensor, server]
        if flow <= owned and others + intake <= self.forwarded[server]:
            self.selection[sensor], self.flow[sensor, server], self.intake[sensor, server] = row, flow, intake
            self.fronthaul[share] = FREE
            self.fronthaul[share][needed] = sensor * problem.servers + server

    def enlarged(self) -> Plan:
        """The plan, with what is left of each share spent on larger options for the same views."""
        problem = self.problem
        for sensor, target in self.turns:
            if self.selection[sensor, target]:
                options = np.flatnonzero(self.useful[sensor, target])
                for option in options[np.argsort(problem.bits[sensor, target, options])][1:].tolist():
                    self.send(sensor, target, option + 1)
        return finished(problem, Plan(self.selection, self.fronthaul, self.backhaul, self.flow))


def _attachments(problem: Problem) -> Integers:
    """[sensor] the server with the widest path; among equals, sensor i prefers server i mod J."""
    front = problem.fronthaul_band.totals
    paths = np.minimum(front, problem.backhaul.sum(axis=1))
    distance = (np.arange(problem.servers) - np.arange(problem.sensors)[:, None]) % problem.servers
    return np.lexsort((distance, -front, -paths))[:, 0]


def _covering(capacity: list[int], bits: int) -> list[int]:
    """Blocks that carry the bits with little to spare, since C2 counts the spare too; all, if they fall short."""
    spare = sum(capacity) - bits
    kept = []
    for block in sorted(range(len(capacity)), key=lambda block: -capacity[block]):
        if capacity[block] <= spare:
            spare -= capacity[block]
        else:
            kept.append(block)
    return kept
