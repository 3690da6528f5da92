"""From shares of blocks to whole blocks that meet C1 and C2 (eq. 10, 11), by moves and swaps."""

from typing import NamedTuple

import numpy as np

from cloud_radar_ros.allocation.band import Band
from cloud_radar_ros.allocation.methods.best.budget import Budget
from cloud_radar_ros.allocation.methods.routing import route
from cloud_radar_ros.allocation.plan import FREE, Plan, owned_bits
from cloud_radar_ros.allocation.problem import Problem
from cloud_radar_ros.arrays import Flags, Floats, Integers

_SWEEPS = 8  # over all constraints, at most
_FEW_ROWS = 32  # with no more constraints than this, those that are barely met are improved too
_PROGRESS = 0.75  # a sweep that leaves more than this part of the deficit is the last
_MOST_SWAPS = 2000  # weighed at a time
_SOFTNESS = 0.15  # in blocks: the slack over which a constraint's penalty falls by e


class Classes:
    """A hop's blocks, grouped where they are equal for every owner.

    Attributes:
        of_block: [block] its class.
        sizes: [class] blocks in it.
        capacity: [owner, class]
    """

    def __init__(self, capacity: Band | Integers) -> None:
        band = Band.of(capacity)
        known: dict[bytes, int] = {}
        self.of_block = np.array([known.setdefault(block.tobytes(), len(known)) for block in band.rows.T], np.int64)
        _, first, self.sizes = np.unique(self.of_block, return_index=True, return_counts=True)
        self.capacity = band.rows[:, first][band.row_of.ravel()]

    def owners(self, shares: Floats, seed: int | None = None) -> Integers:
        """[block] shares[owner, class] rounded. A block that is left over goes to the owner furthest behind.

        A seed blurs who is behind, and swaps two blocks.
        """
        counts = np.floor(shares + 1e-6).astype(np.int64).clip(0)
        parts = shares - counts
        behind = (parts * self.capacity).sum(axis=1)
        if seed is not None:
            behind *= np.random.default_rng(seed).uniform(0, 2, len(behind))
        left = self.sizes - counts.sum(axis=0)
        for kind in np.repeat(np.arange(len(left)), left.clip(0)).tolist():
            if (wanting := parts[:, kind] > 1e-6).any():
                owner = np.where(wanting, behind / np.maximum(self.capacity[:, kind], 1), -np.inf).argmax()
                counts[owner, kind] += 1
                parts[owner, kind] = 0
                behind[owner] -= self.capacity[owner, kind]
        counts = np.vstack([counts, self.sizes - counts.sum(axis=0)])
        owners = np.empty(len(self.of_block), np.int64)
        names = np.tile([*range(len(shares)), FREE], len(self.sizes))
        owners[np.argsort(self.of_block, kind="stable")] = np.repeat(names, counts.T.ravel())
        if seed is not None and len(owners) > 1:
            pair = np.random.default_rng(seed).choice(len(owners), 2, replace=False)
            owners[pair] = owners[pair[::-1]]
        return owners


class _Ledger(NamedTuple):
    """An owner's bits, times the sign, count towards the slack of the constraint rows[owner]."""

    rows: Integers
    sign: int


class _Hop:
    """The owners[block] of a hop's band, and the constraints that their bits are booked to."""

    def __init__(self, band: Band, owners: Integers, ledgers: list[_Ledger]) -> None:
        # FREE indexes a last owner, who carries nothing and books to a last row, which constrains nothing.
        self.band = Band(np.vstack([band.rows, np.zeros(len(owners))]), np.append(band.row_of, len(band.rows)))
        self.owners = owners
        self._turn = 0
        self.ledgers = [_Ledger(np.append(rows, FREE), sign) for rows, sign in ledgers]

    def improve(self, row: int, slack: Floats, softness: float) -> bool:
        """Make the best move or swap that touches the row, and book it in slack[row], if it lowers the penalty."""
        concerned = np.logical_or.reduce([rows == row for rows, _ in self.ledgers])
        if not (concerned.any() and len(self.owners)):
            return False
        owners, band = self.owners, self.band
        blocks, held = np.arange(len(owners)), np.flatnonzero(concerned[owners])
        stride = len(held) * len(owners) // _MOST_SWAPS + 1
        self._turn += 1
        held = held[self._turn % stride :: stride]
        takers = np.flatnonzero(concerned)
        last = self.ledgers[-1]
        if last.sign < 0 and last.rows[takers[0]] == row:  # a server gains by losing blocks
            takers, blocks = np.arange(FREE, len(band.row_of) - 1), held
        elif len(takers) * len(blocks) > _MOST_SWAPS:
            takers = takers[np.argsort(-band.totals[takers], kind="stable")[:3]]
        # The candidates: first each held block swapped with every other, then each block moved to each taker.
        swapped, returned = held.repeat(len(owners)), np.tile(np.arange(len(owners)), len(held))
        block = np.concatenate([swapped, blocks.repeat(len(takers))])
        giver, taker = owners[block], np.concatenate([owners[returned], np.tile(takers, len(blocks))])
        given, taken = -band.at(giver, block), band.at(taker, block)
        given[: len(swapped)] += band.at(giver[: len(swapped)], returned)
        taken[: len(swapped)] -= band.at(taker[: len(swapped)], returned)

        def penalty(bits: Floats) -> Floats:
            return np.exp(np.clip(bits / -softness, -50, 200))

        now, change = penalty(slack), np.zeros(len(block))
        for rows, sign in self.ledgers:
            one, other = rows[giver], rows[taker]
            moved = taken * (one == other)
            change += penalty(slack[one] + sign * (given + moved)) - now[one]
            change += penalty(slack[other] + sign * (taken - moved)) - now[other]
        if not len(change) or change[best := change.argmin()] > -1e-3 * now[row]:
            return False
        for rows, sign in self.ledgers:
            slack[rows[giver[best]]] += sign * given[best]
            slack[rows[taker[best]]] += sign * taken[best]
        owners[block[best]] = taker[best]
        if best < len(swapped):
            owners[returned[best]] = giver[best]
        return True


class Blocks:
    """Owners for both hops, which adapt to the demands put to them.

    The penalty of a constraint is exponential in its slack, so a descent passes slack on to where it is lacking.

    Attributes:
        lacking: [sensor] whether a constraint that it needs was broken in the last attempt.
        deficit: the bits that were lacking in all.
    """

    def __init__(self, problem: Problem, fronthaul: Integers, backhaul: Integers) -> None:
        self._problem = problem
        links = np.arange(problem.sensors * problem.servers)
        sensors, servers = np.divmod(links, problem.servers)
        # Rows: the servers, then what must be carried: by each link under the flow rule, or else by each sensor.
        self._by_link = problem.backhaul_rule == "flow"
        ledgers = [_Ledger(problem.servers + (links if self._by_link else sensors), 1)]
        if not self._by_link:
            ledgers.append(_Ledger(servers, -1))
        self._front = _Hop(problem.fronthaul_band, fronthaul, ledgers)
        self._back = _Hop(Band.of(problem.backhaul), backhaul, [_Ledger(np.arange(problem.servers), 1)])
        held = self._front.band.at(fronthaul, np.arange(len(fronthaul)))
        self._softness = _SOFTNESS * max(held.sum() / max(np.count_nonzero(held), 1), 1)
        self.lacking: Flags = np.zeros(problem.sensors, bool)
        self.deficit = 0.0

    def carrying(self, selection: Integers, demand: Integers, budget: Budget) -> Plan | None:
        """A plan that carries demand[sensor], if the descent finds one."""
        problem, front, back = self._problem, self._front, self._back
        front.owners[demand[front.owners // problem.servers] == 0] = FREE
        slack = self._descend([back, front], self._slack(demand), budget)
        capacity = owned_bits(problem.fronthaul_band, front.owners)
        short = slack[:-1] < 0
        self.lacking = short[problem.servers :].reshape(problem.sensors, -1).sum(axis=1) > 0
        self.lacking |= (capacity[:, short[: problem.servers]] > 0).any(axis=1)
        self.deficit = -float(slack[slack < 0].sum())
        if short.any() and not self._by_link:
            return None
        flow = route(problem, demand, front.owners, back.owners, capacity > problem.link_overhead_bits)
        return None if flow is None else Plan(selection.copy(), front.owners.copy(), back.owners.copy(), flow)

    def _descend(self, hops: list[_Hop], slack: Floats, budget: Budget) -> Floats:
        comfortable = 3 * self._softness if len(slack) <= _FEW_ROWS else 0  # rows with more slack are not visited
        for _ in range(_SWEEPS):
            before = slack[slack < 0].sum()
            for row in np.argsort(slack, kind="stable").tolist():
                if slack.min() >= 0 or slack[row] >= comfortable or budget.seconds <= 0:
                    break
                for hop in hops:
                    if hop.improve(row, slack, self._softness):
                        break
            if slack[slack < 0].sum() <= _PROGRESS * before:
                break
        return slack

    def _slack(self, demand: Integers) -> Floats:
        """[row] in bits. Under the flow rule, a sensor splits its traffic in proportion to what its links own."""
        problem = self._problem
        capacity = owned_bits(problem.fronthaul_band, self._front.owners)
        forwarded = owned_bits(problem.backhaul, self._back.owners)
        room = np.maximum(capacity - problem.link_overhead_bits, 0)
        bare = np.flatnonzero((demand > 0) & ~room.any(axis=1))
        room[bare, np.minimum(problem.fronthaul_band.totals[bare], problem.backhaul.sum(axis=1)).argmax(axis=1)] = 1
        need = room * (demand / np.maximum(room.sum(axis=1), 1))[:, None] + problem.link_overhead_bits * (room > 0)
        if self._by_link:
            servers = np.where(need.any(axis=0), forwarded - need.sum(axis=0), np.inf)
            senders = np.where(need > 0, capacity - need, np.inf).ravel()
        else:
            servers = forwarded - capacity.sum(axis=0)
            senders = np.where(demand > 0, capacity.sum(axis=1) - need.sum(axis=1).round(), np.inf)
        return np.concatenate([servers, senders, [np.inf]])
