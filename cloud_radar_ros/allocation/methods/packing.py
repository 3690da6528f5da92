"""Find blocks for traffic quickly, one request at a time. It may miss a fit that exists."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from cloud_radar_ros.allocation.band import Band
from cloud_radar_ros.allocation.plan import FREE, Plan, owned_bits
from cloud_radar_ros.allocation.problem import Problem
from cloud_radar_ros.arrays import Integers


class _Hop:
    """A hop's blocks, as plain lists: the loops below are too short for NumPy to pay."""

    def __init__(self, band: Band) -> None:
        capacity = band.rows
        best = capacity.max(axis=0)
        # A link first takes the blocks on which it is best compared with the other links.
        order = np.lexsort((-capacity, -capacity / np.maximum(best, 1)))
        usable = np.count_nonzero(capacity, axis=1).tolist()
        self._row_of: list[int] = band.row_of.ravel().tolist()
        self._requests: list[list[int]] = [row[:count] for row, count in zip(order.tolist(), usable, strict=True)]
        rows = capacity.tolist()
        self.capacity: list[list[int]] = [rows[row] for row in self._row_of]
        self.price: list[float] = (best / max(best.sum(), 1)).tolist()  # the part of the hop that a block is

    def free_blocks(self, link: int, owners: list[int], taken: dict[int, int]) -> Iterator[int]:
        """In the order in which the link wants them.

        `taken` says, by row of the band, how many of the first have `owners`, so that those are passed only once.
        """
        row = self._row_of[link]
        requests, first = self._requests[row], taken.get(row, 0)
        while first < len(requests) and owners[requests[first]] != FREE:
            first += 1
        taken[row] = first
        return (requests[place] for place in range(first, len(requests)) if owners[requests[place]] == FREE)


@dataclass
class _Offer:
    """Bits that one server would carry, with overhead, and the free blocks that it needs for them."""

    server: int
    bits: int = 0
    overhead: int = 0
    price: float = 0.0
    front: list[int] = field(default_factory=list)
    back: list[int] = field(default_factory=list)


class Packing:
    """Blocks and flows that always meet C1 and C2 (eq. 10, 11). A packing never changes: methods return new ones."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        links = problem.sensors * problem.servers
        self._front = _Hop(problem.fronthaul_band)
        self._back = _Hop(Band.of(problem.backhaul))
        self._front_owner = [FREE] * problem.fronthaul_band.blocks
        self._back_owner = [FREE] * problem.backhaul.shape[1]
        self._front_taken: dict[int, int] = {}
        self._back_taken: dict[int, int] = {}
        self._flow = [0] * links
        self._link_room = [0] * links
        self._server_room = [0] * problem.servers
        self._counts_flow = problem.backhaul_rule == "flow"

    def on_blocks_of(self, plan: Plan) -> "Packing | None":
        """No traffic, but the owners of an earlier plan, if the problem still allows them."""
        problem = self._problem
        if (len(plan.fronthaul), len(plan.backhaul)) != (len(self._front_owner), len(self._back_owner)):
            return None
        links = owned_bits(problem.fronthaul_band, plan.fronthaul)
        room = owned_bits(problem.backhaul, plan.backhaul) - (0 if self._counts_flow else links.sum(axis=0))
        if plan.flow.shape != links.shape or room.min() < 0:
            return None
        packing = copy.copy(self)
        packing._front_owner, packing._back_owner = plan.fronthaul.tolist(), plan.backhaul.tolist()
        packing._front_taken, packing._back_taken = {}, {}
        packing._flow = [0] * links.size
        packing._link_room, packing._server_room = links.ravel().tolist(), room.tolist()
        return packing

    def holding(self, plan: Plan) -> "Packing":
        """The blocks and the traffic of a feasible plan."""
        packing = self.on_blocks_of(plan)
        if packing is None:
            raise ValueError("the plan is not feasible")
        packing._flow = plan.flow.ravel().tolist()
        packing._link_room = (packing._link_room - plan.flow.ravel()).tolist()
        if self._counts_flow:
            packing._server_room = (packing._server_room - plan.flow.sum(axis=0)).tolist()
        return packing

    def carrying(self, sensor: int, bits: int) -> "Packing | None":
        """The same with more bits from one sensor: through one server if possible, and then the cheapest."""
        packing = self
        while bits:
            offers = [packing._offer(sensor, server, bits) for server in range(self._problem.servers)]
            best = min(offers, key=lambda offer: (offer.overhead - offer.bits, offer.price, offer.overhead))
            if best.bits <= best.overhead:
                return None
            packing = packing._accepting(sensor, best)
            bits -= best.bits - best.overhead
        return packing

    def carrying_all(self, demand: Integers) -> "Packing | None":
        """The same with demand[sensor] more bits. The largest demands choose first."""
        packing = self
        for sensor in np.argsort(-demand, kind="stable").tolist():
            if (fuller := packing.carrying(sensor, int(demand[sensor]))) is None:
                return None
            packing = fuller
        return packing

    def plan(self, selection: Integers) -> Plan:
        flow = np.array(self._flow, np.int64).reshape(self._problem.sensors, self._problem.servers)
        return Plan(selection, np.array(self._front_owner, np.int64), np.array(self._back_owner, np.int64), flow)

    def _offer(self, sensor: int, server: int, bits: int) -> _Offer:
        link = sensor * self._problem.servers + server
        offer = _Offer(server, overhead=0 if self._flow[link] else self._problem.link_overhead_bits)
        wanted = bits + offer.overhead
        link_room, server_room = self._link_room[link], self._server_room[server]
        free_back = self._back.free_blocks(server, self._back_owner, self._back_taken)
        forwards = self._back.capacity[server]

        def backhaul_covers(intake: int) -> bool:
            nonlocal server_room
            while server_room < intake and (block := next(free_back, None)) is not None:
                offer.back.append(block)
                server_room += forwards[block]
            return server_room >= intake

        if self._counts_flow and not backhaul_covers(wanted):
            wanted = server_room
        for block in self._front.free_blocks(link, self._front_owner, self._front_taken) if link_room < wanted else ():
            gain = self._front.capacity[link][block]
            if self._counts_flow or backhaul_covers(link_room - self._link_room[link] + gain):
                offer.front.append(block)
                link_room += gain
                if link_room >= wanted:
                    break
        offer.bits = min(wanted, link_room)
        intake = offer.bits if self._counts_flow else link_room - self._link_room[link]
        while offer.back and server_room - forwards[offer.back[-1]] >= intake:
            server_room -= forwards[offer.back.pop()]
        offer.price = sum(self._front.price[b] for b in offer.front) + sum(self._back.price[b] for b in offer.back)
        return offer

    def _accepting(self, sensor: int, offer: _Offer) -> "Packing":
        link = sensor * self._problem.servers + offer.server
        new = copy.copy(self)
        new._front_owner, new._back_owner = self._front_owner[:], self._back_owner[:]
        new._front_taken, new._back_taken = self._front_taken.copy(), self._back_taken.copy()
        new._flow, new._link_room, new._server_room = self._flow[:], self._link_room[:], self._server_room[:]
        gain = 0
        for block in offer.front:
            new._front_owner[block] = link
            gain += self._front.capacity[link][block]
        for block in offer.back:
            new._back_owner[block] = offer.server
            new._server_room[offer.server] += self._back.capacity[offer.server][block]
        new._flow[link] += offer.bits
        new._link_room[link] += gain - offer.bits
        new._server_room[offer.server] -= offer.bits if self._counts_flow else gain
        return new
