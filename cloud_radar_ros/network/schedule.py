"""Which plan is in force in which slot."""

from dataclasses import replace
from math import nan

import numpy as np

from cloud_radar_ros.allocation.shares import Shares
from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.wire.messages import Allocation

_KEPT = 32
_MOST_BITS = 2**32 - 1


def allocation_of(shares: Shares, first_slot: int, number: int) -> Allocation:
    """Budgets alone: every target is new to it, so sensors send what fits."""
    return replace(
        _NO_BUDGETS,
        first_slot=first_slot,
        number=number,
        fronthaul_bits=tuple(np.minimum(shares.fronthaul_bits, _MOST_BITS).ravel().tolist()),
        backhaul_bits=tuple(np.minimum(shares.backhaul_bits, _MOST_BITS).tolist()),
        fronthaul_owner=tuple(shares.fronthaul_owner.tolist()),
        backhaul_owner=tuple(shares.backhaul_owner.tolist()),
    )


_NO_BUDGETS = Allocation(0, nan, 0.0, 0.0, 0, False, (), b"", b"", (), (), (), ())


def part_of(plan: Allocation, sensor: int) -> Allocation:
    """What concerns one sensor: a plan as for a site that has no other, and no backhaul."""
    targets, servers = len(plan.targets), len(plan.backhaul_bits)
    return replace(
        plan,
        selection=plan.selection[sensor * targets : (sensor + 1) * targets],
        value=plan.value[sensor * targets : (sensor + 1) * targets],
        fronthaul_bits=plan.fronthaul_bits[sensor * servers : (sensor + 1) * servers],
        backhaul_bits=(),
        fronthaul_owner=(),
        backhaul_owner=(),
        activity_bytes=plan.activity_bytes[sensor : sensor + 1],
    )


class Schedule:
    """Every node keeps one. Before the first plan of an epoch, all derive the same equal shares from the site.

    That of a `sensor` keeps only its `part_of` each plan.
    """

    def __init__(self, layout: Layout, sensor: int | None = None) -> None:
        self._sensors, self._servers, self._sensor = len(layout.radars), len(layout.servers), sensor
        if sensor is None:
            self._equal = allocation_of(layout.first_shares, first_slot=0, number=0)
        else:
            bits = np.minimum(layout.first_shares.fronthaul_bits[sensor], _MOST_BITS)
            self._equal = replace(_NO_BUDGETS, fronthaul_bits=tuple(bits.tolist()))
        self._plans: list[Allocation] = []  # each epoch's in the order in which they were made
        self._epoch, self._is_cued = 0, False

    @property
    def latest(self) -> Allocation:
        return next((plan for plan in reversed(self._plans) if plan.epoch == self._epoch), self._equal)

    def follow(self, epoch: int) -> None:
        """That of the cues. Plans of an earlier fusion center, or by its earlier clock, may still come after them."""
        self._epoch, self._is_cued = epoch, True

    def add(self, plan: Allocation) -> bool:
        """Returns False for one that was made for another site. One that comes behind its successor stays behind."""
        if self._sensor is not None and self._fits(plan, self._sensors, self._servers):
            plan = part_of(plan, self._sensor)
        if not (self._fits(plan, self._sensors, self._servers) if self._sensor is None else self._fits(plan, 1, 0)):
            return False
        if not self._is_cued:
            self._epoch = plan.epoch
        place = next((row for row, known in enumerate(self._plans) if _is_no_older(known, plan)), len(self._plans))
        if place == len(self._plans) or self._plans[place].number != plan.number:
            self._plans.insert(place, plan)
            del self._plans[:-_KEPT]
        return True

    def at(self, slot: int) -> Allocation:
        begun = (plan for plan in reversed(self._plans) if plan.first_slot <= slot and plan.epoch == self._epoch)
        has_forgotten = len(self._plans) == _KEPT and self._plans[0].epoch == self._epoch
        return next(begun, self._plans[0] if has_forgotten else self._equal)

    def since(self, slot: int) -> list[Allocation]:
        """The plan in force in that slot, if one was made, and those that were made after it."""
        return [plan for plan in self._plans if plan.epoch == self._epoch and plan.number >= self.at(slot).number]

    def fronthaul_bits(self, slot: int, sensor: int) -> tuple[int, ...]:
        """[server]"""
        row = sensor if self._sensor is None else 0
        return self.at(slot).fronthaul_bits[row * self._servers : (row + 1) * self._servers]

    def _fits(self, plan: Allocation, sensors: int, backhauls: int) -> bool:
        views = sensors * len(plan.targets)
        sizes = len(plan.selection), len(plan.value), len(plan.fronthaul_bits), len(plan.backhaul_bits)
        return sizes == (views, views, sensors * self._servers, backhauls) and len(plan.activity_bytes) in (0, sensors)


def _is_no_older(known: Allocation, plan: Allocation) -> bool:
    """Without an epoch, only its later start tells the first plan of a fusion center that counts afresh."""
    in_order = known.epoch == plan.epoch and known.number >= plan.number
    return in_order and bool(plan.epoch or known.first_slot >= plan.first_slot)
