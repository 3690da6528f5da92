"""The budgets that sensors and edge servers are held to: a plan's flow, and a fair part of whatever is left."""

from dataclasses import dataclass

import numpy as np

from cloud_radar_ros.allocation.objective import carried
from cloud_radar_ros.allocation.plan import FREE, Plan, owned_bits
from cloud_radar_ros.allocation.problem import Problem
from cloud_radar_ros.arrays import Flags, Integers


@dataclass(frozen=True, eq=False)
class Shares:
    """Who owns each block, and the budgets that follow, in bits per slot.

    A link's budget fits its blocks, and the budgets into a server fit its backhaul. So it is traffic that
    is bounded here, whichever backhaul rule the plan was made under.

    Attributes:
        fronthaul_owner: [block] sensor * servers + server, or -1.
        backhaul_owner: [block] server, or -1.
        fronthaul_bits: [sensor, server]
        backhaul_bits: [server]
    """

    fronthaul_owner: Integers
    backhaul_owner: Integers
    fronthaul_bits: Integers
    backhaul_bits: Integers


def equal_shares(fronthaul: Integers, backhaul: Integers, alive: Flags | None = None) -> Shares:
    """Before any plan: one link for each live sensor, with budgets as even as the blocks allow."""
    sensors, servers, blocks = fronthaul.shape
    nothing = np.zeros((sensors, servers), np.int64)
    dealer = _Dealer(fronthaul, backhaul, np.full(blocks, FREE), np.full(backhaul.shape[1], FREE), nothing)
    return dealer.deal(np.ones(sensors, bool) if alive is None else alive)


def with_spare(problem: Problem, plan: Plan) -> Shares:
    """The plan's flow, and its unused blocks dealt out evenly. A sensor whose reserve is not carried gets none."""
    dealer = _Dealer(problem.fronthaul, problem.backhaul, plan.fronthaul, plan.backhaul, plan.flow)
    return dealer.deal(carried(problem, plan))


def refit(shares: Shares, fronthaul: Integers, backhaul: Integers) -> Shares:
    """The same owners under new capacities. If the number of blocks has changed, the sensors share equally."""
    if (fronthaul.shape[2], backhaul.shape[1]) != (len(shares.fronthaul_owner), len(shares.backhaul_owner)):
        return equal_shares(fronthaul, backhaul, shares.fronthaul_bits.sum(axis=1) > 0)
    kept = np.minimum(shares.fronthaul_bits, owned_bits(fronthaul, shares.fronthaul_owner))
    for server, room in enumerate(owned_bits(backhaul, shares.backhaul_owner).tolist()):
        if (intake := int(kept[:, server].sum())) > room:
            kept[:, server] = [bits * room // intake for bits in kept[:, server].tolist()]
    return _Dealer(fronthaul, backhaul, shares.fronthaul_owner, shares.backhaul_owner, kept).shares()


class _Dealer:
    """Gives one block at a time to the sensor with the least to spare, on the hop that holds it back."""

    def __init__(
        self, fronthaul: Integers, backhaul: Integers, front_owner: Integers, back_owner: Integers, flow: Integers
    ) -> None:
        self.fronthaul, self.backhaul, self.flow = fronthaul, backhaul, flow
        self.front_owner, self.back_owner = front_owner.astype(np.int64), back_owner.astype(np.int64)
        self.link_bits = owned_bits(fronthaul, front_owner).astype(np.int64)
        self.server_bits = owned_bits(backhaul, back_owner).astype(np.int64)
        self.spare = np.zeros_like(self.link_bits)
        for server in range(len(backhaul)):
            self._level(server)

    def shares(self) -> Shares:
        return Shares(self.front_owner, self.back_owner, self.flow + self.spare, self.server_bits)

    def deal(self, wanted: Flags) -> Shares:
        homes = {}
        # Sensors that can use few blocks choose first.
        for sensor in np.argsort((self.fronthaul > 0).any(axis=1).sum(axis=1), kind="stable").tolist():
            if wanted[sensor] and (server := self._connect(sensor)) is not None:
                homes[sensor] = server
        while homes:
            spare_bits = self.spare.sum(axis=1).tolist()
            sensor = min(homes, key=spare_bits.__getitem__)
            server = homes[sensor]
            full = self.flow[sensor, server] + self.spare[sensor, server] == self.link_bits[sensor, server]
            if not (self._widen_link(sensor, server) if full else self._widen_backhaul(server)):
                del homes[sensor]
        return self.shares()

    def _connect(self, sensor: int) -> int | None:
        """The sensor's main server. Without one, it takes the path on which a bit costs least of the two bands."""
        if self.flow[sensor].any():
            return int(self.flow[sensor].argmax())
        front = self.link_bits[sensor] + self.fronthaul[sensor] @ (self.front_owner == FREE)
        back = self.server_bits + self.backhaul @ (self.back_owner == FREE)
        usable = np.flatnonzero((front > 0) & (back > 0))
        if not usable.size:
            return None
        price = 1 / self.fronthaul[sensor, usable].sum(axis=1) + 1 / self.backhaul[usable].sum(axis=1)
        crowd = np.count_nonzero(self.link_bits[:, usable], axis=0)
        server = int(usable[np.lexsort((crowd, price))[0]])
        if not self.link_bits[sensor, server]:
            self._widen_link(sensor, server)
        if not self.server_bits[server]:
            self._widen_backhaul(server)
        return server

    def _widen_link(self, sensor: int, server: int) -> bool:
        gained = _take_best(self.fronthaul[sensor, server], self.front_owner, sensor * len(self.backhaul) + server)
        self.link_bits[sensor, server] += gained
        self._level(server)
        return gained > 0

    def _widen_backhaul(self, server: int) -> bool:
        gained = _take_best(self.backhaul[server], self.back_owner, server)
        self.server_bits[server] += gained
        self._level(server)
        return gained > 0

    def _level(self, server: int) -> None:
        """Water-filling: the server's spare backhaul goes evenly to its links, as far as their blocks reach."""
        flow = self.flow[:, server]
        left = int(self.server_bits[server]) - sum(flow.tolist())
        rooms = sorted(
            (room, sensor) for sensor, room in enumerate((self.link_bits[:, server] - flow).tolist()) if room
        )
        for done, (room, sensor) in enumerate(rooms):
            self.spare[sensor, server] = share = min(room, left // (len(rooms) - done))
            left -= share


def _take_best(capacity: Integers, owner: Integers, taker: int) -> int:
    """Make the taker the owner of its best free block, and return the bits gained."""
    offer = capacity * (owner == FREE)
    if not offer.any():
        return 0
    block = offer.argmax()
    owner[block] = taker
    return int(offer[block])
