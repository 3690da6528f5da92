"""The links and the plan in force, for the live page. Figures are the run's own."""

from math import isfinite
from typing import Any

from cloud_radar_ros.runtime.processes.observer import LiveRun
from cloud_radar_ros.site.cells import in_cell
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.wire.messages import Allocation

_DROPS = {
    "late": "they reached the fusion center after their slot's deadline",
    "stale": "they were too old to use, mostly by the time they reached the edge server",
    "future": "they were dated ahead of the receiver's clock",
    "fronthaul_budget": "the radar sent more than the plan allowed it",
    "backhaul_budget": "the edge server had more to forward than the plan allowed it",
    "overload": "the fusion center was short of CPU",
    "incomplete": "a part of each was lost on the way",
    "duplicate": "they came twice",
    "malformed": "they could not be read",
    "misaddressed": "they came from another sender than they named",
}


def network_data(run: LiveRun, now_s: float) -> dict[str, Any]:
    figures = run.figures
    drops = [(cause, count) for cause, count in figures.dropped.items() if count]
    return {
        "hops": {"fronthaul": figures.fronthaul_use, "backhaul": figures.backhaul_use},
        "links": [
            {"name": name, "use": link.used_bps, "share": link.share} for (_, name), link in figures.links.items()
        ],
        "windowsFused": run.health.window_share,
        "drops": [{"cause": name.replace("_", " "), "count": n, "meaning": _DROPS.get(name)} for name, n in drops],
        "plan": _plan_data(run, now_s),
    }


def _plan_data(run: LiveRun, now_s: float) -> dict[str, Any] | None:
    layout = run.site.layout
    slot = layout.slot_of(now_s)
    begun = {cell: [plan for plan in run.plans[cell] if plan.first_slot <= slot] for cell in run.site.parts}
    in_force = {cell: plans[-1] for cell, plans in begun.items() if plans}  # a plan replaces the earlier ones
    if not in_force:
        return None
    plans = in_force.values()
    return {
        "age": round(now_s - min(plan.first_slot for plan in plans) * layout.slot_s, 1),
        "gap": max((gap for plan in plans if (gap := _gap(plan)) is not None), default=None),
        "chosen": sum(len(plan.selection) - plan.selection.count(0) for plan in plans),
        "bands": [_bands(run.site, cell, plan) for cell, plan in in_force.items()],
    }


def _bands(site: Site, cell: str | None, plan: Allocation) -> dict[str, Any]:
    """Each block's owner, by its place among the whole site's sensors or servers; -1 for none."""
    part = site.parts[cell]
    radio, servers, sensors = part.settings.network.radio, part.layout.servers, dict(enumerate(part.places))
    first = site.layout.servers.index(in_cell(cell, servers[0]))
    return {
        "cell": cell,
        "subcarriers": radio.subcarriers if radio else None,
        "fronthaul": [sensors.get(owner // len(servers), -1) for owner in plan.fronthaul_owner],
        "backhaul": [owner if owner < 0 else first + owner for owner in plan.backhaul_owner],
    }


def _gap(plan: Allocation) -> float | None:
    """The share of the objective by which the best plan could be better."""
    gap = 1 - plan.lower_bound / plan.objective if plan.objective else 0.0
    return max(gap, 0.0) if isfinite(gap) else None
