"""Which plan is in force in which slot."""

from math import nan

import numpy as np

from cloud_radar_ros.allocation.shares import Shares, equal_shares
from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.wire.messages import Allocation

_KEPT = 32
_MOST_BITS = 2**32 - 1


def allocation_of(shares: Shares, first_slot: int, number: int) -> Allocation:
    """Budgets alone: every target is new to it, so sensors send what fits."""
    return Allocation(
        first_slot=first_slot,
        objective=nan,
        lower_bound=0.0,
        solve_s=0.0,
        number=number,
        optimal=False,
        targets=(),
        selection=b"",
        value=b"",
        fronthaul_bits=tuple(np.minimum(shares.fronthaul_bits, _MOST_BITS).ravel().tolist()),
        backhaul_bits=tuple(np.minimum(shares.backhaul_bits, _MOST_BITS).tolist()),
        fronthaul_owner=tuple(shares.fronthaul_owner.tolist()),
        backhaul_owner=tuple(shares.backhaul_owner.tolist()),
    )


class Schedule:
    """Every node keeps one. Before the first plan, all derive the same equal shares from the site."""

    def __init__(self, layout: Layout) -> None:
        self._sensors, self._servers = len(layout.radars), len(layout.servers)
        self.first_shares = equal_shares(*layout.capacity_arrays(layout.capacities))
        self._plans = [allocation_of(self.first_shares, first_slot=0, number=0)]

    def add(self, plan: Allocation) -> bool:
        """A plan replaces those that start no earlier. Returns False for one that was made for another site."""
        views = self._sensors * len(plan.targets)
        sizes = len(plan.selection), len(plan.value), len(plan.fronthaul_bits), len(plan.backhaul_bits)
        if sizes != (views, views, self._sensors * self._servers, self._servers):
            return False
        if len(plan.activity_bytes) not in (0, self._sensors):
            return False
        # Through several edge servers each plan arrives several times, and perhaps behind its successor.
        if not any((known.number, known.first_slot) == (plan.number, plan.first_slot) for known in self._plans[1:]):
            self._plans = [*self._plans[-_KEPT:], plan]
        return True

    def at(self, slot: int) -> Allocation:
        return next((plan for plan in reversed(self._plans) if plan.first_slot <= slot), self._plans[0])

    def fronthaul_bits(self, slot: int, sensor: int) -> tuple[int, ...]:
        """[server]"""
        return self.at(slot).fronthaul_bits[sensor * self._servers : (sensor + 1) * self._servers]
