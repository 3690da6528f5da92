"""From tracks, links and settings to an allocation problem (P1, Eq. 15)."""

from dataclasses import dataclass

import numpy as np

from cloud_radar_ros.allocation.problem import Problem
from cloud_radar_ros.arrays import Floats, Integers
from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.network.settings import PlanningSettings
from cloud_radar_ros.sensing.detection import promising_snr
from cloud_radar_ros.tracking.expected_information import ExpectedInformation
from cloud_radar_ros.windows.bins import window_size
from cloud_radar_ros.windows.cost import window_cost
from cloud_radar_ros.windows.quantiser import payload_bytes
from cloud_radar_ros.wire.messages import Allocation, Capacities
from cloud_radar_ros.wire.sizes import BATCH_HEADER_BYTES, REPORT_BYTES, window_bytes

_POSE_BYTES, _FRAGMENT_BYTES = 40, window_bytes(4)
_TIE_BREAK = 0.02


@dataclass(frozen=True)
class Demand:
    """The targets to plan for, each with its priority and the views that it should have."""

    targets: tuple[int, ...]
    priority: tuple[float, ...]
    min_views: tuple[int, ...]

    @classmethod
    def of(cls, ids: Integers, places: Floats, settings: PlanningSettings, stakes: Floats | float = 1.0) -> "Demand":
        """For targets at `places` [target, xy]. Their `stakes` multiply the priority of their zones."""
        priority, min_views = np.ones(len(ids)), np.full(len(ids), settings.min_views)
        for zone in settings.zones:
            inside = zone.contains(places)
            priority[inside], min_views[inside] = zone.priority, zone.min_views or settings.min_views
        return cls(tuple(ids.tolist()), tuple((priority * stakes).tolist()), tuple(min_views.tolist()))


def pose_problem(
    layout: Layout,
    demand: Demand,
    expected: ExpectedInformation | None,
    capacities: Capacities,
    in_force: Allocation,
    poses: bool,
    reserve_bits: Integers | None = None,
) -> Problem:
    """Option n of a view is the site's n-th window shape. `poses` says whether batches carry them.

    `reserve_bits` [sensor] are carried before any window. By default they are those of the reports.
    """
    shapes, planning = layout.sensing.shapes, layout.planning
    information = np.zeros((len(layout.radars), len(demand.targets), len(shapes)))
    geometry = np.zeros((*information.shape, 4, 4))
    prior = expected.without_windows() if expected else np.tile(np.eye(4), (len(demand.targets), 1, 1))
    sizes = [[payload_bytes(window_size(radar, shape), shape.bits) for shape in shapes] for radar in layout.radars]
    payloads = np.repeat(np.array(sizes)[:, None], len(demand.targets), axis=1)
    if expected:
        for column, sensor in enumerate(expected.sensors.tolist()):
            radar, snr = layout.radars[sensor], expected.snr[:, column]
            compact = expected.pointlike[:, column] & (snr > promising_snr(radar)) & (layout.sensing.codec == "auto")
            for option, shape in enumerate(shapes):
                payloads[sensor, :, option], information[sensor, :, option] = window_cost(radar, shape, snr, compact)
        # Where compact windows are alike, the larger shape leaves room for an echo that turns out to be no point.
        information *= 1 - _TIE_BREAK * np.arange(len(shapes))
        for option in range(len(shapes)):
            added = expected.added_by_window(information[expected.sensors, :, option].T)
            geometry[expected.sensors, :, option] = added.swapaxes(0, 1)
    favour: Floats = 1 + planning.hysteresis * (_selected(in_force, demand)[..., None] == np.arange(len(shapes)) + 1)
    geometric = planning.objective == "geometry"
    fronthaul, backhaul = layout.bands(capacities)
    return Problem(
        information * favour,
        8 * np.vectorize(window_bytes, otypes=[int])(payloads),
        fronthaul,
        backhaul.table(),
        planning.backhaul_rule,
        reserve_bits=8 * reports_bytes(layout.sensing.reports) if reserve_bits is None else reserve_bits,
        link_overhead_bits=link_overhead_bits(layout, poses),
        priority=demand.priority,
        min_views=demand.min_views,
        geometry=geometry * (favour * (information > 0))[..., None, None] if geometric else None,
        prior=prior if geometric else None,
    )


def link_overhead_bits(layout: Layout, poses: bool) -> int:
    """Each further link costs a fragment's header too."""
    return layout.cost_bits(BATCH_HEADER_BYTES + _POSE_BYTES * poses + _FRAGMENT_BYTES)


def reports_bytes(reports: int) -> int:
    """The first link needs no fragment's header, so this gives that back."""
    return max(REPORT_BYTES * reports - _FRAGMENT_BYTES, REPORT_BYTES)


def _selected(allocation: Allocation, demand: Demand) -> Integers:
    """[sensor, target] the allocation's selection for the targets of `demand`; 0 for those that it does not know."""
    sensors, known = len(allocation.fronthaul_bits) // len(allocation.backhaul_bits), len(allocation.targets)
    selection = np.frombuffer(allocation.selection, np.uint8).reshape(sensors, known)
    column = {target: place for place, target in enumerate(allocation.targets)}
    return np.pad(selection, ((0, 0), (0, 1)))[:, [column.get(target, known) for target in demand.targets]]
