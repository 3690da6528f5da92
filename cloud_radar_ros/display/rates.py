"""A live run's counters as rates, and the budgets to hold them against."""

from bisect import bisect_right
from collections import deque
from statistics import fmean

from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.runtime.health.history import NodeStatus
from cloud_radar_ros.runtime.processes.launching import all_processes
from cloud_radar_ros.runtime.processes.observer import LiveRun
from cloud_radar_ros.wire.messages import Allocation

SAMPLE_S = 0.5
SILENT_S = 2.0
TRAFFIC = {"sensor": "bits_sent", "edge_server": "backhaul_bits", "fusion_center": "backhaul_bits"}
_AVERAGE_OVER = 5  # samples; two seconds lie between the first and the last
_MOST_SLOTS = 1000  # over which a budget is averaged, should a node's clock jump


class Rates:
    """Call `sample` every `SAMPLE_S`. A node's key is its role and name."""

    def __init__(self, run: LiveRun) -> None:
        self._run = run
        self._processes = {(each.role, each.name): each for each in all_processes(run.site)}
        self._history: deque[dict[tuple[str, str], NodeStatus]] = deque(maxlen=_AVERAGE_OVER)

    def sample(self) -> None:
        self._history.append(dict(self._run.statuses))

    def mean_budget_bits(self, key: tuple[str, str]) -> float | None:
        """Per slot, over the slots whose traffic `per_second` averages; plans change faster than that."""
        process, known = self._processes[key], self._known(key)
        layout = self._run.site.parts[process.cell].layout
        delay = 0 if key[0] == "sensor" else 3 * layout.hop_slots  # from a frame's slot until it is forwarded
        first, last = (layout.slot_of(status.stamp_s) - delay for status in (known[0], known[-1]))
        plans = sorted(self._run.plans[process.cell], key=lambda plan: plan.first_slot)
        starts = [plan.first_slot for plan in plans]
        in_force = [bisect_right(starts, slot) - 1 for slot in range(max(first, last - _MOST_SLOTS), last)]
        if not in_force or min(in_force) < 0:
            return None
        return fmean(self._budget_bits(layout, plans[index], process.role, process.own_name) for index in in_force)

    @staticmethod
    def _budget_bits(layout: Layout, plan: Allocation, role: str, name: str) -> int:
        if role == "sensor":
            first = [radar.name for radar in layout.radars].index(name) * len(layout.servers)
            return sum(plan.fronthaul_bits[first : first + len(layout.servers)])
        if role == "edge_server":
            server = layout.servers.index(name)
            return sum(plan.backhaul_bits[server : server + 1])  # 0 under a plan for another site
        return sum(plan.backhaul_bits)

    def _known(self, key: tuple[str, str]) -> list[NodeStatus]:
        return [statuses[key] for statuses in self._history if key in statuses]

    def per_second(self, key: tuple[str, str], counter: str) -> float:
        known = self._known(key)
        if not known or known[-1].stamp_s <= known[0].stamp_s:
            return 0.0
        first, last = known[0], known[-1]
        return (last.counters.get(counter, 0) - first.counters.get(counter, 0)) / (last.stamp_s - first.stamp_s)
