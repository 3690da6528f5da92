"""The paper's method: P2 (Big-M, relaxed v and a, binary b) inside Algorithm 1, with our repair and without.

The names are the paper's. Comments that start with "Correction" mark where it does not work as printed;
docs/allocation.md gives the reasons. Rows of v are pairs of a sensor and an option, and rows of a are links.
"""

import math
import time
import warnings
from dataclasses import replace

import cvxpy as cp
import numpy as np
from scipy.sparse import eye, kron

from cloud_radar_ros.allocation.methods.limits import Limits
from cloud_radar_ros.allocation.methods.repair import every_window, repair, single_view_costs
from cloud_radar_ros.allocation.methods.unrepaired import unrepaired
from cloud_radar_ros.allocation.plan import FREE, Plan
from cloud_radar_ros.allocation.problem import Problem, link_capacity
from cloud_radar_ros.arrays import Floats, Integers

_Q_MAX = 6  # outer iterations
_MOST_INNER = 4
_VIOLATION = 0.1  # the paper's threshold
_CONVERGED = 1e-2  # the largest change of v or a
_GROWTH = 4.0  # of a violator's penalty
_ETA = 1e-2  # the starting η of all blocks together; the λ of one target sum to about 1
_LEAST_SHARE = 1e-4  # of a target's information; it keeps Big-M within the solver's tolerances
_GAP = 1e-2  # of each MILP
_NODES = 20  # of each MILP: equal blocks make b so symmetric that closing the gap can take minutes
_FEASIBLE = 2  # HiGHS's kSolutionStatusFeasible
_MOST_PARAMETERS = 3000  # cvxpy's compiled form grows with their square, so past this it compiles for each solve


def sca(
    problem: Problem, *, time_limit_s: float | None = None, work_limit: int | None = None, previous: Plan | None = None
) -> Plan:
    """Algorithm 1, repaired. The limits end the iterations, but not the building of P2 or the repair."""
    rounded = algorithm_1(problem, time_limit_s, work_limit)
    return replace(repair(problem, rounded), fallback=rounded.fallback)  # Correction: rounding breaks C1 and C2


def sca_only(
    problem: Problem, *, time_limit_s: float | None = None, work_limit: int | None = None, previous: Plan | None = None
) -> Plan:
    """Algorithm 1 without the repair. Windows that its rounded blocks cannot carry are left out."""
    return unrepaired(problem, algorithm_1(problem, time_limit_s, work_limit))


def algorithm_1(problem: Problem, time_limit_s: float | None = None, work_limit: int | None = None) -> Plan:
    """The rounded v, a and b, without flow. They need not be feasible. `fallback` tells of an early end."""
    deadline = time.perf_counter() + (math.inf if time_limit_s is None else time_limit_s)
    z = _information(problem)
    v = (z > 0).astype(float)  # Correction: start at v = 1
    a: Floats = np.zeros((problem.sensors * problem.servers, problem.fronthaul.shape[2]))
    rounded = every_window(problem)
    if not z.any():
        return rounded

    p2 = _P2(problem, z, deadline, _NODES if work_limit is None else max(min(work_limit, _NODES), 1))
    outcome = "before its first iteration, so it has no part in the plan"
    if not p2.serve_most():  # Correction: P1 has no solution unless every target can be served
        return replace(rounded, fallback=f"{p2.obstacle} stopped Algorithm 1 {outcome}")
    lam = p2.share.copy()  # Correction: λ in proportion to a sensor's share of the information
    eta = np.full(a.shape, _ETA / a.shape[1])
    for _ in range(_Q_MAX):
        for _ in range(_MOST_INNER):
            if (solution := p2.solve(lam * (1 - 2 * v), eta * (1 - 2 * a))) is None:
                return replace(rounded, fallback=f"{p2.obstacle} stopped Algorithm 1 {outcome}")
            change = max(abs(solution[0] - v).max(), abs(solution[1] - a).max())
            v, a, b = solution
            rounded, outcome = _rounded(problem, z, v, a, b), "early, so the plan comes from its last iteration"
            if p2.is_late:
                return replace(rounded, fallback=f"{p2.obstacle} stopped Algorithm 1 {outcome}")
            if change < _CONVERGED:
                break
        loose_v, loose_a = (abs(x - np.rint(x)) > _VIOLATION for x in (v, a))
        if not (loose_v.any() or loose_a.any()):  # Correction: the printed `else` tests a alone
            break
        lam[loose_v] *= _GROWTH
        eta[loose_a] *= _GROWTH
    return rounded


class _P2:
    """P2, built once. Between solves only the values of its parameters change."""

    def __init__(self, problem: Problem, z: Floats, deadline: float, nodes: int) -> None:
        self.deadline, self.nodes = deadline, nodes
        sensors, servers, targets = problem.sensors, problem.servers, problem.targets

        # Correction: CRLBs near 1e-8 vanish in a solver's tolerances. So t counts in units of its target's
        # all-sensor bound, whose weights sum to 1, and bits count in units of the largest window.
        offered = z > 0
        total = z.reshape(sensors, -1, targets).max(axis=1).sum(axis=0)
        seen = total > 0
        self.share = np.maximum(z / np.where(seen, total, 1), _LEAST_SHARE) * offered
        self.weight = total[seen].min() / np.where(seen, total, np.inf)
        self.weight /= self.weight.sum()
        t_max = 1 / np.where(offered, self.share, 1).min(axis=0, keepdims=True)  # the worst single view
        bits = _rows(problem.bits) * offered
        unit = bits.max()
        beta, c_back = bits / unit, problem.backhaul / unit
        c_front = link_capacity(problem) / unit
        reserve = (problem.reserve_bits + problem.link_overhead_bits) / unit

        self.v = v = cp.Variable(z.shape, nonneg=True)
        self.a = a = cp.Variable(c_front.shape, nonneg=True)
        self.b = b = cp.Variable(c_back.shape, boolean=True)
        t = cp.Variable((1, targets), nonneg=True)
        t_prime = cp.Variable(z.shape, nonneg=True)
        served = cp.Variable(targets, boolean=True)
        sending = cp.Variable(sensors, boolean=True)
        flow = cp.Variable(sensors * servers, nonneg=True)

        over_options = kron(eye(sensors), np.ones((1, problem.options)), "csr")
        over_servers = kron(eye(sensors), np.ones((1, servers)), "csr")
        over_sensors = kron(np.ones((1, sensors)), eye(servers), "csr")
        each_row = np.ones((len(z), 1))
        big_m = each_row @ t_max
        load = over_options @ cp.sum(cp.multiply(beta, v), axis=1) + cp.multiply(reserve, sending)
        capacity = cp.sum(cp.multiply(c_front, a), axis=1)
        intake = capacity if problem.backhaul_rule == "capacity" else flow
        constraints = [
            load <= over_servers @ flow,  # C1
            flow <= capacity,
            over_sensors @ intake <= cp.sum(cp.multiply(c_back, b), axis=1),  # C2
            cp.sum(a, axis=0) <= 1,  # C3
            cp.sum(b, axis=0) <= 1,
            v <= offered.astype(float),  # C4, relaxed
            over_options @ v <= cp.reshape(sending, (sensors, 1), order="C") @ np.ones((1, targets)),
            cp.sum(cp.multiply(self.share, t_prime), axis=0) >= served,  # Correction: P2 omits C5
            cp.sum(v, axis=0) >= served,  # Correction: C5 is content with a tiny v
            t <= t_max,  # C6a
            t_prime <= cp.multiply(big_m, v),  # C6b
            t_prime <= each_row @ t,  # C6c
            t_prime >= each_row @ t - cp.multiply(big_m, 1 - v),  # C6d
        ]

        priority = problem.priority / problem.priority.max()
        self.coverage = priority @ served + (priority.sum() + 1) * (problem.reserve_bits > 0) @ sending
        self.least_coverage, self.crlb_counts = cp.Parameter(value=0.0), cp.Parameter(value=0.0)
        self.v_slope = cp.Parameter(v.shape, value=np.zeros(v.shape))  # λ (1 - 2 v*)
        self.a_slope = cp.Parameter(a.shape, value=np.zeros(a.shape))  # η (1 - 2 a*)
        g_lin = cp.sum(cp.multiply(self.v_slope, v)) + cp.sum(cp.multiply(self.a_slope, a))
        cost = self.crlb_counts * cp.sum(t @ self.weight) + g_lin - (1 - self.crlb_counts) * self.coverage
        self.programme = cp.Problem(cp.Minimize(cost), [*constraints, self.coverage >= self.least_coverage])

    @property
    def is_late(self) -> bool:
        return time.perf_counter() >= self.deadline

    @property
    def obstacle(self) -> str:
        """Why a solve gave nothing."""
        return "the time limit" if self.is_late else f"a MILP without a solution in {self.nodes} nodes"

    def serve_most(self) -> bool:
        """Find how many reserves and targets the relaxation can carry, and hold later solves to that."""
        if solved := self._run(gap=0.0):
            self.least_coverage.value = self.coverage.value - 1e-4
            self.crlb_counts.value = 1.0
        return solved

    def solve(self, v_slope: Floats, a_slope: Floats) -> tuple[Floats, Floats, Floats] | None:
        """v, a and b under this linearised penalty, or None if the solver found none within the limits."""
        self.v_slope.value, self.a_slope.value = v_slope, a_slope
        return (np.array(self.v.value), np.array(self.a.value), np.array(self.b.value)) if self._run(_GAP) else None

    def _run(self, gap: float) -> bool:
        if (seconds := self.deadline - time.perf_counter()) <= 0:
            return False
        large = self.v.size + self.a.size > _MOST_PARAMETERS
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")  # said of every stop at a limit
            try:
                self.programme.solve(
                    cp.HIGHS, ignore_dpp=large, time_limit=seconds, mip_rel_gap=gap, mip_max_nodes=self.nodes
                )
            except cp.SolverError:
                return False
        # At a limit cvxpy hands back values even if HiGHS found none.
        return self.v.value is not None and self.programme.solver_stats.extra_stats.primal_solution_status == _FEASIBLE


def _information(problem: Problem) -> Floats:
    """The paper's z. P2 adds up numbers, so with geometry a window counts as the inverse of its cost alone."""
    costs = np.where(Limits.of(problem).options, single_view_costs(problem), np.inf)
    return _rows(1 / costs)


def _rows(windows: Floats | Integers) -> Floats:
    """[sensor · option, target] from [sensor, target, option]."""
    sensors, targets, options = windows.shape
    return windows.transpose(0, 2, 1).reshape(sensors * options, targets).astype(float)


def _rounded(problem: Problem, z: Floats, v: Floats, a: Floats, b: Floats) -> Plan:
    """The last line of Algorithm 1. If several options of a view are on, the richest counts."""
    kept = (z * (v > 0.5)).reshape(problem.sensors, problem.options, problem.targets)
    selection = (kept.argmax(axis=1) + 1) * kept.any(axis=1)
    fronthaul, backhaul = (np.where(x.max(axis=0) > 0.5, x.argmax(axis=0), FREE) for x in (a, b))
    return Plan(selection, fronthaul, backhaul, np.zeros((problem.sensors, problem.servers), np.int64))
