"""What an observer knows of a live run: who is there, what was fused, and when the run is over."""

import heapq
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from itertools import dropwhile, groupby, takewhile
from math import inf
from typing import Any

from cloud_radar_ros.runtime.cell_counts import merged_center
from cloud_radar_ros.runtime.health.figures import TRAFFIC, Figures, measure
from cloud_radar_ros.runtime.health.history import Node, NodeStatus
from cloud_radar_ros.runtime.health.site_health import Health
from cloud_radar_ros.runtime.processes.launching import Process, all_processes, frames_before, output_role
from cloud_radar_ros.runtime.summary import Summary
from cloud_radar_ros.site.cells import whole_namespace
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.wire.messages import Allocation, Targets, Zones, ZoneState

REVIEW_S = 0.25
"""How often the health and the figures are brought up to date."""
_PLANS_KEPT = 64
_MARGIN_S = 0.25  # for the last results to reach the observer


class LiveRun:
    """Fed with what the nodes publish. Times are on the ROS clock; slots count from the start.

    Attributes:
        processes: the nodes on this host.
        namespace: the site's.
        nodes: the role and name of each that the site needs, on whatever host.
        output: the same of the one that publishes its targets: the fusion center, or with cells the merger.
        plans: the latest allocations, by cell; under None in a site without cells.
        zone_names: of those that have a state now.
        start_s: when the network started; None before.
        statuses: the latest of each node, by role and name, with the counts from before its restarts added.
        health: as of the last `review`, of all nodes if it `fuses`, and otherwise of this host's.
        fuses: whether `output` is on this host. Elsewhere, listening to it would load the links.
    """

    def __init__(self, site: Site, processes: Sequence[Process], duration_s: float | None = None) -> None:
        self.site, self.processes, self.duration_s = site, processes, duration_s
        namespaces = (whole_namespace(process.namespace, process.cell) for process in processes)
        self.namespace = next(namespaces, site.settings.ros.namespace)
        self.nodes = [(each.role, each.name) for each in all_processes(site) if each.role != "radio"]
        self.output = output_role(site), output_role(site)
        self.fuses = any(process.role == output_role(site) for process in processes)
        # An emulator plays the scene on a clock of its own, so its truth is unknown here.
        self.summary = Summary(site.layout, None if site.has_live_sources else site.scene)
        self.zone_names: Sequence[str] = [zone.name for zone in site.layout.floor_plan.watched_zones]
        self.start_s: float | None = None
        self.statuses: dict[Node, NodeStatus] = {}
        own = {(each.role, each.name) for each in processes}
        self.health = Health(site, [node for node in self.nodes if self.fuses or node in own])
        self.latest: Targets | None = None
        self.plans: defaultdict[str | None, deque[Allocation]] = defaultdict(lambda: deque(maxlen=_PLANS_KEPT))
        self._figures: Figures | None = None
        self._reviewed_s = -inf
        self._ready_s: float | None = None
        layout = site.layout
        longest_burst_s = max(radar.waveform.burst_s for radar in layout.radars)
        self._pipeline_s = (1 + 2 * layout.hop_slots) * layout.slot_s + longest_burst_s + layout.deadline_s + _MARGIN_S
        self._frame_lasts_s = priors.SILENT_S + max(radar.waveform.frame_period_s for radar in layout.radars)

    def on_start(self, start_s: float) -> None:
        if self.start_s is None:
            self.start_s = start_s
            self.health.on_start(start_s)

    def on_step(self, step_s: float) -> None:
        """The host's clock was set forwards by so much. What has happened stays as long ago as it was."""
        if self.start_s is not None:
            self.start_s += step_s
        if self._ready_s is not None:
            self._ready_s += step_s
        self.health.on_step(step_s)

    def on_status(self, status: NodeStatus, now_s: float | None = None) -> None:
        """`now_s` is when it came, by default at once."""
        node = status.role, status.name
        self.health.on_status(status, status.stamp_s if now_s is None else now_s)
        self.statuses[node] = self.health.histories[node].status
        if self._ready_s is None and all((each.role, each.name) in self.statuses for each in self.processes):
            self._ready_s = status.stamp_s

    def on_allocation(self, allocation: Allocation, cell: str | None = None) -> None:
        self.plans[cell].append(allocation)

    def on_targets(self, targets: Targets, now_s: float | None = None) -> bool:
        """Returns whether they belong to the run: sensors on other hosts do not stop when it ends."""
        self.on_start(targets.stamp_s - targets.time_s)
        self.health.on_frame(targets.stamp_s + targets.latency_s if now_s is None else now_s)
        end_s = self._end_s()
        if end_s < inf and all(targets.frame > self._slot(i, self._frames(i, end_s) - 1) for i in self._sensors):
            return False
        self.latest = targets
        self.summary.add(targets)
        return True

    def review(self, now_s: float) -> None:
        """Call often. It does its work once in `REVIEW_S`."""
        if abs(now_s - self._reviewed_s) >= REVIEW_S:
            self._reviewed_s, self._figures = now_s, None
            self.health.review(now_s)

    @property
    def figures(self) -> Figures:
        """As of the last `review`."""
        if self._figures is None:
            self._figures = measure(self.site, self.health, self.summary, self.plans, self.output)
        return self._figures

    @property
    def absent(self) -> list[str]:
        """The site's nodes that have not been heard."""
        return [name for role, name in self.nodes if (role, name) not in self.statuses]

    def is_current(self, now_s: float) -> bool:
        """Whether the `latest` frame still tells of the present."""
        if not self.latest or self.health.state == "finished":
            return False
        return now_s < self.latest.stamp_s + self.latest.latency_s + self._frame_lasts_s

    def zones_at(self, now_s: float) -> tuple[ZoneState, ...]:
        """Unknown, unless a current frame says otherwise."""
        if self.latest and self.latest.zones and self.is_current(now_s):
            return self.latest.zones.zones
        reason = "the run has finished" if self.health.state == "finished" else "no frames come"
        return Zones.unknown(self.zone_names, reason, now_s).zones

    def is_over(self, now_s: float) -> bool:
        return self.start_s is not None and now_s > self.start_s + self._end_s() + self._pipeline_s

    def report(self, stopped_s: float, first_frame: int = 0) -> dict[str, Any]:
        """The summary, of the frames from this one on."""
        layout, (expected, duration_s) = self.site.layout, self._expected(stopped_s, first_frame)
        center: Mapping[str, int] = next(iter(self.counters(output_role(self.site))), {})
        if self.site.cells:
            center = merged_center(self.counters("fusion_center"), center)
        if not all(radar.is_paced for radar in layout.radars):  # only the sensors know when a frame was due
            sent = [counters.get("frames", 0) for counters in self.counters("sensor")]
            expected = min(expected, max([center.get("frames_fused", 0), *sent]))
        report = self.summary.report(
            frames_expected=expected,
            duration_s=duration_s,
            sensors=self.counters("sensor"),
            servers=self.counters("edge_server"),
            center=center,
        )
        report["restarts"] = sum(history.restarts for history in self.health.histories.values())
        if boards := {s.name: s.counters for s in self.statuses.values() if "frames_received" in s.counters}:
            report["boards"] = {name: dict(counters) for name, counters in sorted(boards.items())}
        if not self.absent:  # on their way at the end, or lost by DDS
            windows = report["windows"]
            windows["in_transit"] = max(0, windows["sent"] - windows["fused"] - windows["dropped"])
        report["sent_bps"] = {role: self._sent_bps(role, duration_s) for role in TRAFFIC}
        report["health"] = self.health.as_data()
        return report

    def counters(self, role: str) -> list[Mapping[str, int]]:
        return [status.counters for status in self.statuses.values() if status.role == role]

    def _sent_bps(self, role: str, duration_s: float) -> dict[str, int]:
        """By name."""
        own = (self.statuses[node] for node in self.nodes if node[0] == role and node in self.statuses and duration_s)
        return {status.name: round(status.counters.get(TRAFFIC[role], 0) / duration_s) for status in own}

    def _expected(self, stopped_s: float, first_frame: int) -> tuple[int, float]:
        """Slots with a frame, and the time that they span. Frames still on their way in a run cut short don't count."""
        layout, expected, first, last = self.site.layout, 0, 0, 0
        if self.fuses and self.start_s is not None:
            elapsed_s, is_over = stopped_s - self.start_s, self.is_over(stopped_s)
            horizon = max(layout.slot_of(elapsed_s - self._pipeline_s), self.latest.frame if self.latest else -1)
            slots = heapq.merge(*(self._slots(index, min(self._end_s(), elapsed_s + 1)) for index in self._sensors))
            due = takewhile(lambda slot: slot <= horizon or is_over, dropwhile(lambda slot: slot < first_frame, slots))
            for last, _ in groupby(due):
                first, expected = first if expected else last, expected + 1
        period_s = max(layout.slot_s, min(radar.waveform.frame_period_s for radar in layout.radars))
        return expected, (last - first) * layout.slot_s + period_s if expected else 0.0

    @property
    def _sensors(self) -> range:
        return range(len(self.site.layout.radars))

    def _end_s(self) -> float:
        """Since the start: where the duration or the longest capture ends, as far as is known yet."""
        end_s = self.duration_s or inf
        if not self.fuses:  # this host may have joined a network that had been running for long
            end_s += inf if self._ready_s is None or self.start_s is None else max(0.0, self._ready_s - self.start_s)
        entries = self.site.settings.sensors
        ends = [
            self._first_s(index) + self._length(index) * self.site.layout.radars[index].waveform.frame_period_s
            for index, entry in enumerate(entries)
            if entry.source.is_finite
        ]
        return min(end_s, max(ends, default=inf))

    def _first_s(self, sensor: int) -> float:
        """When a source's first frame begins. A board keeps its own rhythm, which its node tells."""
        status = self.statuses.get(("sensor", self.site.layout.radars[sensor].name))
        if status and "first_frame_us" in status.counters:
            return status.counters["first_frame_us"] / 1e6
        return self.site.settings.sensors[sensor].source.earliest_s

    def _length(self, sensor: int) -> float:
        """The frames of a source, known once it has ended."""
        status = self.statuses.get(("sensor", self.site.layout.radars[sensor].name))
        return status.counters.get("frames_due", 0) if status and status.finished else inf

    def _frames(self, sensor: int, end_s: float) -> int:
        """How many of a sensor's frames begin before this time."""
        waveform = self.site.layout.radars[sensor].waveform
        return int(min(self._length(sensor), frames_before(end_s - self._first_s(sensor), waveform.frame_period_s)))

    def _slot(self, sensor: int, frame: int) -> int:
        waveform = self.site.layout.radars[sensor].waveform
        return self.site.layout.slot_of(self._first_s(sensor) + frame * waveform.frame_period_s + waveform.middle_s)

    def _slots(self, sensor: int, end_s: float) -> Iterator[int]:
        return (self._slot(sensor, frame) for frame in range(self._frames(sensor, end_s)))
