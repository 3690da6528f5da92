"""P1 (eq. 15) as an exact mixed-integer linear programme.

One binary for each target and pattern makes the cost 1 / FI a constant, so the paper's Big-M is not needed.
One integer for each link and class of equal blocks stands for the paper's a and b, without their symmetry.
"""

import numpy as np

from cloud_radar_ros.allocation.methods.best.blocks import Classes
from cloud_radar_ros.allocation.methods.best.programme import Programme
from cloud_radar_ros.allocation.methods.limits import Limits
from cloud_radar_ros.allocation.methods.routing import route
from cloud_radar_ros.allocation.objective import Goal, Rank, carried, shortfalls
from cloud_radar_ros.allocation.plan import FREE, Plan
from cloud_radar_ros.allocation.problem import Problem, link_capacity
from cloud_radar_ros.arrays import Floats, Integers


class _Blocks:
    """How many blocks of each class the links of one hop own, under C3. A class has equal capacity[link] in all."""

    def __init__(self, programme: Programme, capacity: Integers, start: Integers, unit: float) -> None:
        classes = Classes(capacity)
        kinds, sizes, self._classes = classes.capacity, classes.sizes, classes.of_block
        owned = np.zeros(kinds.shape)
        np.add.at(owned, (start[start != FREE], self._classes[start != FREE]), 1)
        self.capacity = kinds / unit
        self.counts = programme.variables(owned * (kinds > 0), sizes * (kinds > 0))
        for counts, size in zip(self.counts.T, sizes, strict=True):
            programme.require((1, counts), most=size)

    def owners(self, values: Integers) -> Integers:
        owners = np.full(len(self._classes), FREE)
        for kind, counts in enumerate(values[self.counts].T):
            takers = np.repeat(np.arange(len(counts)), counts)
            owners[np.flatnonzero(self._classes == kind)[: len(takers)]] = takers
        return owners


class Milp:
    """The plans made of the given patterns, with `start` among them.

    Args:
        patterns: for each target [pattern, sensor].
        costs: for each target [pattern], on a scale that suits the solver's tolerances.
        reserve_cost: what each reserve that is carried adds to the objective.
    """

    def __init__(
        self,
        problem: Problem,
        limits: Limits,
        start: Plan,
        patterns: list[Integers],
        costs: list[Floats],
        reserve_cost: float = 0.0,
    ) -> None:
        self.programme = programme = Programme()
        self._problem, self._patterns = problem, patterns
        # Rows count in thousandths of the largest window, where a bit stays above the solver's tolerance.
        self._unit = 2.0 ** max(int(problem.bits.max(initial=1, where=limits.options)).bit_length() - 10, 0)
        self._carried = programme.variables(carried(problem, start), limits.reachable, cost=reserve_cost)
        self._choices = [
            programme.variables((listed == now).all(axis=1), 1, cost=cost)
            for listed, now, cost in zip(patterns, start.selection.T, costs, strict=True)
        ]
        for choice in self._choices:
            programme.require((1, choice), most=1)
        self._used = programme.variables(start.flow > 0, 1)
        payload = start.flow - problem.link_overhead_bits * (start.flow > 0)
        self._payload = programme.variables(payload / self._unit, np.inf, integer=False)
        self._front = _Blocks(programme, link_capacity(problem), start.fronthaul, self._unit)
        self._back = _Blocks(programme, problem.backhaul, start.backhaul, self._unit)
        for sensor in range(problem.sensors):
            self._require_demand(sensor, start)
        for server in range(problem.servers):
            self._require_capacity(server)

    def hold(self, held: Rank, goal: Goal) -> None:
        """Allow only plans that are as good as `held` in the goals before this one."""
        problem, require = self._problem, self.programme.require
        if goal > Goal.SILENCED:
            require((1, self._carried), least=problem.sensors - held.silenced)
        if goal > Goal.UNSERVED:
            weights = problem.priority / problem.priority.min()
            served = weights.sum() - held.unserved / problem.priority.min()
            require(*zip(weights, self._choices, strict=True), least=served - 1e-9 * weights.sum())
            offered = [choice.size > 0 for choice in self._choices]
            if weights[offered].sum() - served < 0.5:  # none can be spared
                for choice in self._choices:
                    require((1, choice), least=min(choice.size, 1))
        if goal > Goal.SHORTFALL and problem.min_views.max() > 1:
            lacking = (shortfalls(problem, target, patterns) for target, patterns in enumerate(self._patterns))
            require(*zip(lacking, self._choices, strict=True), most=held.shortfall)

    def plan(self, solution: Floats) -> Plan | None:
        """The solution in whole blocks and bits, unless it fitted only within the solver's tolerance."""
        problem, values = self._problem, np.rint(solution).astype(np.int64)
        selection = np.zeros((problem.sensors, problem.targets), np.int64)
        for target, (choice, patterns) in enumerate(zip(self._choices, self._patterns, strict=True)):
            selection[:, target] = values[choice] @ patterns
        demand = problem.window_bits(selection) + problem.reserve_bits * values[self._carried]
        fronthaul, backhaul = self._front.owners(values), self._back.owners(values)
        flow = route(problem, demand, fronthaul, backhaul, (values[self._used] > 0) | (problem.link_overhead_bits == 0))
        return None if flow is None else Plan(selection, fronthaul, backhaul, flow)

    def _require_demand(self, sensor: int, start: Plan) -> None:
        """The sensor's links carry its reserve and its windows, R_i in eq. 10."""
        problem, require = self._problem, self.programme.require
        reserve, is_carried = int(problem.reserve_bits[sensor]), self._carried[sensor]
        windows, most = [], reserve
        for target, (choice, patterns) in enumerate(zip(self._choices, self._patterns, strict=True)):
            options = patterns[:, sensor]
            bits = problem.bits[sensor, target, options - 1] * (options > 0)
            windows.append((bits, choice))
            most += int(bits.max(initial=0))
            if reserve:
                require((options > 0, choice), (-1, is_carried), most=0)
        # All its windows come to a multiple of this step. Branching on that number settles many patterns at once.
        step = max(int(np.gcd.reduce(np.concatenate([[0], *(bits for bits, _ in windows)]))), 1)
        steps = self.programme.variables(problem.window_bits(start.selection)[sensor] // step, (most - reserve) // step)
        require(*((bits // step, choice) for bits, choice in windows), (-1, steps), most=0)
        require((step / self._unit, steps), (reserve / self._unit, is_carried), (-1, self._payload[sensor]), most=0)
        if problem.link_overhead_bits:
            for payload, used in zip(self._payload[sensor], self._used[sensor], strict=True):
                require((1, payload), (-most / self._unit, used), most=0)
            if reserve:
                require((1, is_carried), (-1, self._used[sensor]), most=0)

    def _require_capacity(self, server: int) -> None:
        """C1 (eq. 10) for each link into the server, and C2 (eq. 11) or its flow form."""
        problem, require, front = self._problem, self.programme.require, self._front
        overhead = problem.link_overhead_bits / self._unit
        payload, used = self._payload[:, server], self._used[:, server]
        links = np.arange(problem.sensors) * problem.servers + server
        for sensor, link in enumerate(links):
            require((1, payload[sensor]), (overhead, used[sensor]), (-front.capacity[link], front.counts[link]), most=0)
        forwarded = (-self._back.capacity[server], self._back.counts[server])
        if problem.backhaul_rule == "capacity":
            require((front.capacity[links], front.counts[links]), forwarded, most=0)
        else:
            require((1, payload), (overhead, used), forwarded, most=0)
