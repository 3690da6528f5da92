"""A live run's rates. A link's use is always what it carried over time, as a share of its stated rate."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.runtime.health.history import History, Node
from cloud_radar_ros.runtime.health.site_health import Health
from cloud_radar_ros.runtime.summary import Summary, dropped_by_cause
from cloud_radar_ros.site.cells import in_cell
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.wire.messages import Allocation

TRAFFIC = {"sensor": "bits_sent", "edge_server": "backhaul_bits"}
"""By role, the counter of what a node sends uplink."""
_MOST_SLOTS = 400  # over which a budget is averaged


class LinkUse(NamedTuple):
    """What a sensor sends on the fronthaul, or an edge server on the backhaul. All None while it is silent.

    Attributes:
        share: of the stated rate of its hop, which it has in common with the others of its cell.
        budget_bps: what the plans allowed it meanwhile, also in slots without a frame.
    """

    used_bps: float | None
    share: float | None
    budget_bps: float | None


@dataclass(frozen=True)
class Figures:
    """Of the last few seconds, but for the latency and the drops. What is not known is None.

    Attributes:
        latency_ms: median and 99th percentile since the start.
        fronthaul_use, backhaul_use: shares of the stated rates, as in the summary.
        links: of each sensor and edge server, in the site's order.
        dropped: windows since the start, by cause.
    """

    rate_hz: float | None
    latency_ms: tuple[float | None, float | None]
    fronthaul_use: float | None
    backhaul_use: float | None
    links: Mapping[Node, LinkUse]
    dropped: Mapping[str, int]


def measure(
    site: Site, health: Health, summary: Summary, plans: Mapping[str | None, Iterable[Allocation]], output: Node
) -> Figures:
    """As of the health's last review. `plans` are the latest of each cell, and `output` publishes the targets."""
    heard = {node: history for node, history in health.histories.items() if health.is_heard(node)}
    links: dict[Node, LinkUse] = {}
    used_bps, stated_bps = dict.fromkeys(TRAFFIC, 0.0), dict.fromkeys(TRAFFIC, 0.0)
    for cell, part in site.parts.items():
        layout, center = part.layout, heard.get(("fusion_center", in_cell(cell, "fusion_center")))
        known = sorted(plans.get(cell, ()), key=lambda plan: plan.first_slot)
        names = [radar.name for radar in layout.radars], [in_cell(cell, name) for name in layout.servers]
        for role, hop, senders in zip(TRAFFIC, ("fronthaul", "backhaul"), names, strict=True):
            hop_bps = center.status.counters.get(f"{hop}_stated_bps", 0) if center else 0
            stated_bps[role] += hop_bps
            for index, name in enumerate(senders):
                if not (history := heard.get((role, name))):
                    links[role, name] = LinkUse(None, None, None)
                    continue
                sent_bps = history.per_second(TRAFFIC[role])
                budget_bps = _mean_budget_bps(layout, known, history, index)
                links[role, name] = LinkUse(sent_bps, sent_bps / hop_bps if hop_bps else None, budget_bps)
                used_bps[role] += sent_bps if center and role == "sensor" else 0.0
        used_bps["edge_server"] += center.per_second("backhaul_bits") if center else 0.0  # what arrived
    fronthaul, backhaul = (used_bps[role] / stated_bps[role] if stated_bps[role] else None for role in TRAFFIC)
    return Figures(
        rate_hz=heard[output].per_second("frames_fused") if output in heard else None,
        latency_ms=(summary.latency_ms(0.5), summary.latency_ms(0.99)),
        fronthaul_use=fronthaul,
        backhaul_use=backhaul,
        links=dict(sorted(links.items(), key=lambda link: link[0][0] != "sensor")),
        dropped=dropped_by_cause(history.status.counters for history in health.histories.values()),
    )


def _mean_budget_bps(layout: Layout, plans: Sequence[Allocation], history: History, index: int) -> float | None:
    """Over the slots whose traffic `per_second` averages; plans change faster than that."""
    is_sensor, servers = history.status.role == "sensor", len(layout.servers)
    delay = 0 if is_sensor else 3 * layout.hop_slots  # from a frame's slot until it is forwarded
    last = layout.slot_of(history.status.stamp_s) - delay
    slots = min(round((history.span[1] - history.span[0]) / layout.slot_s), _MOST_SLOTS)
    starts = [plan.first_slot for plan in plans]
    in_force = [found for slot in range(last - slots, last) if (found := bisect_right(starts, slot) - 1) >= 0]
    if not in_force:
        return None
    own = slice(index * servers, (index + 1) * servers) if is_sensor else slice(index, index + 1)
    bits = {n: sum((plans[n].fronthaul_bits if is_sensor else plans[n].backhaul_bits)[own]) for n in set(in_force)}
    return fmean(bits[found] for found in in_force) / layout.slot_s
