"""The budgets that sensors and edge servers are held to: a plan's flow, and a fair part of whatever is left."""

from dataclasses import dataclass

import numpy as np

from cloud_radar_ros.allocation.band import Band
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


def equal_shares(fronthaul: Band | Integers, backhaul: Band | Integers, alive: Flags | None = None) -> Shares:
    """Before any plan: one link for each live sensor, with budgets as even as the blocks allow."""
    sensors, servers, blocks = fronthaul.shape
    nothing = np.zeros((sensors, servers), np.int64)
    owners = np.full(blocks, FREE), np.full(backhaul.shape[1], FREE)
    dealer = _Dealer(Band.of(fronthaul), Band.of(backhaul), *owners, nothing)
    return dealer.deal(np.ones(sensors, bool) if alive is None else alive)


def with_spare(problem: Problem, plan: Plan) -> Shares:
    """The plan's flow, and its unused blocks dealt out evenly. A sensor whose reserve is not carried gets none."""
    dealer = _Dealer(problem.fronthaul_band, Band.of(problem.backhaul), plan.fronthaul, plan.backhaul, plan.flow)
    return dealer.deal(carried(problem, plan))


def refit(shares: Shares, fronthaul: Band | Integers, backhaul: Band | Integers) -> Shares:
    """The same owners under new capacities. If the number of blocks has changed, the sensors share equally."""
    if (fronthaul.shape[2], backhaul.shape[1]) != (len(shares.fronthaul_owner), len(shares.backhaul_owner)):
        return equal_shares(fronthaul, backhaul, shares.fronthaul_bits.sum(axis=1) > 0)
    kept = np.minimum(shares.fronthaul_bits, owned_bits(fronthaul, shares.fronthaul_owner))
    for server, room in enumerate(owned_bits(backhaul, shares.backhaul_owner).tolist()):
        if (intake := int(kept[:, server].sum())) > room:
            kept[:, server] = [bits * room // intake for bits in kept[:, server].tolist()]
    owners = shares.fronthaul_owner, shares.backhaul_owner
    return _Dealer(Band.of(fronthaul), Band.of(backhaul), *owners, kept).shares()


class _Dealer:
    """Gives one block at a time to the sensor with the least to spare, on the hop that holds it back."""

    def __init__(
        self, fronthaul: Band, backhaul: Band, front_owner: Integers, back_owner: Integers, flow: Integers
    ) -> None:
        self.fronthaul, self.backhaul, self.flow = fronthaul, backhaul, flow
        self.front_owner, self.back_owner = front_owner.astype(np.int64), back_owner.astype(np.int64)
        self.link_bits, self.server_bits = owned_bits(fronthaul, front_owner), owned_bits(backhaul, back_owner)
        self.links_into = np.count_nonzero(self.link_bits, axis=0)  # [server]
        self.spare = np.zeros_like(self.link_bits)
        self.sensor_spare = self.spare.sum(axis=1)
        for server in range(len(self.server_bits)):
            self._level(server)

    def shares(self) -> Shares:
        return Shares(self.front_owner, self.back_owner, self.flow + self.spare, self.server_bits)

    def deal(self, wanted: Flags) -> Shares:
        homes = {}
        # Sensors that can use few blocks choose first.
        for sensor in np.argsort(_usable_blocks(self.fronthaul), kind="stable").tolist():
            if wanted[sensor] and (server := self._connect(sensor)) is not None:
                homes[sensor] = server
        waiting = np.array(list(homes), int)
        while waiting.size:
            sensor = int(waiting[self.sensor_spare[waiting].argmin()])
            server = homes[sensor]
            full = self.flow[sensor, server] + self.spare[sensor, server] == self.link_bits[sensor, server]
            if not (self._widen_link(sensor, server) if full else self._widen_backhaul(server)):
                waiting = waiting[waiting != sensor]
        return self.shares()

    def _connect(self, sensor: int) -> int | None:
        """The sensor's main server. Without one, it takes the path on which a bit costs least of the two bands."""
        if self.flow[sensor].any():
            return int(self.flow[sensor].argmax())
        front = self.link_bits[sensor] + _free_bits(self.fronthaul, self.fronthaul.row_of[sensor], self.front_owner)
        back = self.server_bits + _free_bits(self.backhaul, self.backhaul.row_of, self.back_owner)
        usable = np.flatnonzero((front > 0) & (back > 0))
        if not usable.size:
            return None
        price = 1 / self.fronthaul.totals[sensor, usable] + 1 / self.backhaul.totals[usable]
        server = int(usable[np.lexsort((self.links_into[usable], price))[0]])
        if not self.link_bits[sensor, server]:
            self._widen_link(sensor, server)
        if not self.server_bits[server]:
            self._widen_backhaul(server)
        return server

    def _widen_link(self, sensor: int, server: int) -> bool:
        link = sensor * len(self.server_bits) + server
        if gained := _take_best(self.fronthaul.row(sensor, server), self.front_owner, link):
            self.links_into[server] += not self.link_bits[sensor, server]
            self.link_bits[sensor, server] += gained
            self._level(server)
        return gained > 0

    def _widen_backhaul(self, server: int) -> bool:
        if gained := _take_best(self.backhaul.row(server), self.back_owner, server):
            self.server_bits[server] += gained
            self._level(server)
        return gained > 0

    def _level(self, server: int) -> None:
        """The server's spare backhaul goes evenly to its links, as far as their blocks reach."""
        flow = self.flow[:, server]
        spare = _water_filled(self.link_bits[:, server] - flow, int(self.server_bits[server] - flow.sum()))
        self.sensor_spare += spare - self.spare[:, server]
        self.spare[:, server] = spare


def _water_filled(rooms: Integers, bits: int) -> Integers:
    """[link] even parts of the bits, none above its room. Odd bits go to those with the most room."""
    if rooms.sum() <= bits:
        return rooms
    order = rooms.argsort(kind="stable")
    parts = rooms[order]
    left, takers = bits - parts.cumsum() + parts, np.arange(len(parts), 0, -1)  # when each link's turn comes
    first = (parts > left // takers).argmax()  # that is not filled up, and so none after it is
    parts[first:] = (left[first] + np.arange(takers[first])) // takers[first]
    shares = np.empty_like(rooms)
    shares[order] = parts
    return shares


def _usable_blocks(fronthaul: Band) -> list[int]:
    """[sensor] how many blocks carry anything to some server."""
    carries = fronthaul.rows > 0
    return [int(np.count_nonzero(carries[np.unique(rows)].any(axis=0))) for rows in fronthaul.row_of]


def _free_bits(band: Band, rows: Integers, owner: Integers) -> Integers:
    """What all free blocks would carry in each of these rows."""
    distinct, places = np.unique(rows, return_inverse=True)
    return np.asarray(band.rows[distinct] @ (owner == FREE))[places]


def _take_best(capacity: Integers, owner: Integers, taker: int) -> int:
    """Make the taker the owner of its best free block, and return the bits gained."""
    offer = capacity * (owner == FREE)
    if not offer.any():
        return 0
    block = offer.argmax()
    owner[block] = taker
    return int(offer[block])
