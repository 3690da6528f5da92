"""Decides when to plan, poses the problem, and turns the answer into an allocation."""

from collections import Counter
from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from cloud_radar_ros.allocation.check import InfeasiblePlan, check
from cloud_radar_ros.allocation.objective import carried, pattern_costs, target_costs
from cloud_radar_ros.allocation.plan import Plan
from cloud_radar_ros.allocation.problem import Problem
from cloud_radar_ros.allocation.shares import Shares, refit, with_spare
from cloud_radar_ros.arrays import Flags, Integers
from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.network.planning.downlink import Downlink
from cloud_radar_ros.network.planning.grants import LEAST_BYTES, Grants
from cloud_radar_ros.network.planning.links import LinkWatch
from cloud_radar_ros.network.planning.problem import Demand, link_overhead_bits, pose_problem, reports_bytes
from cloud_radar_ros.network.schedule import Schedule, allocation_of
from cloud_radar_ros.network.sensor.rows import LEAST_REPORTS
from cloud_radar_ros.tracking.expected_information import has_view, stakes
from cloud_radar_ros.tracking.tracker import Tracker
from cloud_radar_ros.windows.frames import SensorFrame
from cloud_radar_ros.wire.messages import Allocation, Capacities

_LEAD_S = 0.1  # for a plan to reach every sensor before it starts
_BUSY_S = 0.75
_LATE_S = 1.0  # beyond the solver's time limit
_REPEAT_S = 0.5  # DDS itself may take 3 s to notice that a plan was lost


class HopBits(NamedTuple):
    """What each hop carries in a slot, with every block on its best link."""

    fronthaul: int
    backhaul: int

    @classmethod
    def of(cls, layout: Layout, capacities: Capacities) -> "HopBits":
        return cls(*(int(band.rows.max(axis=0).sum()) for band in layout.bands(capacities)))


class _Posed(NamedTuple):
    """A problem, what it was posed for, and each sensor's grant of activity [sensor]."""

    problem: Problem
    targets: tuple[int, ...]
    capacities: Capacities
    granted: Integers
    beyond_share: Flags


class Planner:
    """At most one problem is outstanding. Until a good plan comes, the last one stays in force.

    Attributes:
        links: is to be told of each batch.
        stated_bits: by the site or the modem, whatever the links really carry.
    """

    def __init__(self, layout: Layout, schedule: Schedule, downlink: Downlink, counters: Counter[str]) -> None:
        self.links, self.stated_bits = LinkWatch(layout), HopBits.of(layout, layout.capacities)
        self._warnings: list[str] = []
        self._moving: set[int] = set()  # sensors whose batches carry a pose
        self._layout, self._schedule, self._counters = layout, schedule, counters
        self._downlink, self._grants = downlink, Grants(layout)
        self._stated = self._capacities = replace(layout.capacities, first_slot=0)
        self._narrowed_for: tuple[frozenset[int], dict[tuple[int, int], int]] = frozenset(), {}
        self._shares, self._latest = layout.first_shares, schedule.at(0)
        self._equal = self._capacities, layout.first_shares  # the latest, and what they are for
        self._pending: _Posed | None = None
        self._posed_s = self._issued_s = -inf
        self._stride = 1
        self._owed: bool | None = None  # a plan waits for the downlink, and whether that is to be refitted
        self._posed_for: tuple[object, object] = None, None

    @property
    def warnings(self) -> list[str]:
        return [*self._warnings, *self.links.warnings]

    def note_frames(self, frames: list[SensorFrame], tracker: Tracker) -> None:
        self._grants.note(frames, tracker)
        self._moving.update(frame.sensor for frame in frames if frame.pose is not frame.radar.pose)

    def pose(self, tracker: Tracker, now_s: float) -> list[Problem | Allocation]:
        """A problem, if targets, sensors or channels have changed, or the plan is old."""
        if self._pending or self._owed is not None:
            return []
        layout, tracks, stake = self._layout, tracker.tracks, stakes(tracker.tracks)
        confirmed, views = tracks.confirmed, has_view(tracks)
        demand = Demand.of(tracks.id[confirmed], tracks.place[confirmed], layout.planning, stake[confirmed])
        situation = demand.targets, self._capacities, self._grants.wanted, self._grants.pooled
        details = demand, views[confirmed].tobytes()
        # Among people, shadows and neighbours change at every step.
        patience_s = _BUSY_S if self._grants.wanted else 0.0
        if situation == self._posed_for[0] and now_s - self._posed_s < min(
            layout.planning.period_s, inf if details == self._posed_for[1] else patience_s
        ):
            return []
        if not (demand.targets or self._grants.wanted or self._latest.number):
            return []
        self._posed_s, self._posed_for = now_s, (situation, details)

        equal, poses = self._equal_shares(), bool(self._moving)
        room_bits = equal.fronthaul_bits.sum(axis=1) - link_overhead_bits(layout, poses)
        reports = layout.sensing.reports
        if self._grants.wanted and np.median(room_bits) < 8 * (reports_bytes(reports) + 2 * LEAST_BYTES):
            reports = min(reports, LEAST_REPORTS)
        fixed_bits = link_overhead_bits(layout, poses) + 8 * reports_bytes(reports)
        if np.median(room_bits) < 8 * reports_bytes(reports):
            # There is no room even for all reports. A few from every sensor beat many from some.
            self._shares, self._latest = equal, allocation_of(equal, 0, self._latest.number)
            return [*self._issue(now_s, refitted=False)]
        granted = self._grants.deal(
            equal, fixed_bits, (stake * (tracks.reality + tracks.confirmed > 0.1)) @ (tracks.in_view * tracks.support)
        )
        reserve_bits, expected = 8 * (reports_bytes(reports) + granted), tracker.expected_information(tracks[confirmed])
        problem = pose_problem(layout, demand, expected, self._capacities, self._latest, poses, reserve_bits)
        self._pending = _Posed(
            problem, demand.targets, self._capacities, granted, (granted > 0) & (reserve_bits > room_bits)
        )
        return [problem]

    def on_plan(self, plan: Plan | None, now_s: float) -> list[Allocation]:
        if not self._pending:
            return []
        (problem, targets, capacities, granted, beyond_share), self._pending = self._pending, None
        if fault := _fault(problem, plan):
            self._counters["plans_failed"] += 1
            self._warnings = [f"the last good plan stays in force: {fault}"]
            return []
        assert plan is not None
        self._warnings = []
        if plan.fallback:
            self._counters["plans_fell_back"] += 1
            cure = "raise planning.time_limit_s, or set planning.method to best"
            self._warnings = [f"the allocator fell back: {plan.fallback}; {cure}"]
        if capacities != self._capacities and self._capacities != self._stated:
            return []  # it may rely on a link that has failed since
        if beyond_share.any() and not carried(problem, plan).all():
            self._grants.pooled = False  # this allocator, or these links, cannot move bits so freely
            return []
        self._shares = with_spare(problem, plan)
        if self.links.limits:  # a limit is raised only by the batches that keep to it
            self._shares = self._muting_fewest(self._shares)
        self._latest = replace(
            self._latest,
            objective=plan.objective,
            lower_bound=plan.lower_bound,
            solve_s=plan.solve_seconds,
            optimal=plan.optimal,
            targets=targets,
            selection=plan.selection.astype(np.uint8).tobytes(),
            value=_values(problem, plan),
            activity_bytes=tuple(granted.tolist()) if granted.any() else (),
        )
        self._counters["plans"] += 1
        self._counters["views_possible"] += int(problem.information.any(axis=2).sum())
        self._counters["views_selected"] += int(np.count_nonzero(plan.selection))
        return self._issue(now_s, refitted=capacities != self._capacities)

    def on_capacities(self, capacities: Capacities, now_s: float) -> list[Allocation]:
        """The plan in force is cut to the new capacities at once, while a better one is sought."""
        if (capacities.fronthaul, capacities.backhaul) == (self._stated.fronthaul, self._stated.backhaul):
            return []
        try:
            if not all(band.blocks for band in self._layout.bands(capacities)):
                raise ValueError("no blocks")
        except ValueError:
            self._counters["rejected_capacities"] += 1
            return []
        self._stated, self._capacities = capacities, self.links.narrow(capacities)
        self.stated_bits = HopBits.of(self._layout, capacities)
        return self._issue(now_s, refitted=True)

    def on_tick(self, now_s: float, is_missed: bool) -> list[Allocation]:
        """When a server dies or returns, or a link's limit moves, sensors share what is left until the next plan.

        The last plan is repeated while a sensor `is_missed` that it gives a budget.
        """
        patience_s = self._layout.planning.time_limit_s + self._layout.slot_s + _LATE_S  # plans are collected at ticks
        if self._pending and now_s - self._posed_s > patience_s:
            self._warnings = ["the last good plan stays in force: the solver is late"]
        self.links.lift_unused(now_s)
        if (found := (self.links.dead, dict(self.links.limits))) != self._narrowed_for:
            self._narrowed_for, self._capacities = found, self.links.narrow(self._stated)
            return self.start_over(now_s)
        if self._owed is not None:
            return self._issue(now_s, refitted=False)
        is_due = is_missed and now_s - self._issued_s > _REPEAT_S and self._downlink.has_room_for_plan(now_s)
        return self._announce([self._schedule.latest], now_s) if is_due and self._latest.number else []

    def start_over(self, now_s: float) -> list[Allocation]:
        self._shares, self._latest = self._equal_shares(), replace(self._latest, optimal=False)
        return self._issue(now_s, refitted=False)

    def set_stride(self, stride: int, now_s: float) -> list[Allocation]:
        before, self._stride = self._stride, stride
        return [] if stride == before else self._issue(now_s, refitted=True)

    def announce_again(self, now_s: float) -> list[Allocation]:
        """The plan in force, and those still to start."""
        return self._announce(self._schedule.since(self._layout.slot_of(now_s)), now_s)

    def _equal_shares(self) -> Shares:
        if self._equal[0] is not self._capacities:
            self._equal = self._capacities, self.links.equal_shares(self._stated)
        return self._equal[1]

    def _issue(self, now_s: float, refitted: bool) -> list[Allocation]:
        refitted |= bool(self._owed)
        self._owed = None if self._downlink.has_room_for_plan(now_s) else refitted
        if self._owed is not None:
            return []
        first_slot = max(self._layout.slot_of(now_s + _LEAD_S) + 1, self._capacities.first_slot)
        shares = self._shares
        if refitted:
            shares = self._muting_fewest(refit(shares, *self._layout.bands(self._capacities)))
        budgets = allocation_of(shares, first_slot, self._latest.number + 1)
        self._latest = replace(
            self._latest,
            first_slot=first_slot,
            number=budgets.number,
            optimal=self._latest.optimal and not refitted,
            fronthaul_bits=budgets.fronthaul_bits,
            backhaul_bits=budgets.backhaul_bits,
            fronthaul_owner=budgets.fronthaul_owner,
            backhaul_owner=budgets.backhaul_owner,
            stride=self._stride,
        )
        self._schedule.add(self._latest)
        return self._announce([self._latest], now_s)

    def _announce(self, plans: list[Allocation], now_s: float) -> list[Allocation]:
        self._issued_s = now_s
        for plan in plans:
            self._downlink.pay_for_plan(plan, now_s)
        return plans

    def _muting_fewest(self, shares: Shares) -> Shares:
        """These, unless equal shares let more sensors speak: only their frames lead to another plan."""
        least_bits = link_overhead_bits(self._layout, bool(self._moving))

        def mute(each: Shares) -> int:
            return int(np.count_nonzero(each.fronthaul_bits.max(axis=1) < least_bits))

        return self._equal_shares() if mute(shares) and mute(self._equal_shares()) < mute(shares) else shares


def _values(problem: Problem, plan: Plan) -> bytes:
    """[sensor][target] the share of its target's information that each view holds, scaled by priority to 255."""
    costs, values = target_costs(problem, plan.selection), np.zeros(plan.selection.shape)
    for sensor in np.flatnonzero(plan.selection.any(axis=1)):
        seen = np.flatnonzero(plan.selection[sensor] * np.isfinite(costs))  # a replay's plan may suit other tracks
        others = plan.selection.T[seen] * (np.arange(problem.sensors) != sensor)
        values[sensor, seen] = 1 - costs[seen] / pattern_costs(problem, seen, others)
    return np.rint(255 * values * problem.priority / problem.priority.max(initial=1e-9)).astype(np.uint8).tobytes()


def _fault(problem: Problem, plan: Plan | None) -> str | None:
    if plan is None:
        return "the solver failed"
    try:
        check(problem, plan)
    except InfeasiblePlan as error:
        return f"the solver's plan is infeasible ({error})"
    return None
