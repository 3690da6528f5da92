"""What a recorded run achieved, gathered in one pass and thinned as it grows."""

from collections import Counter, defaultdict
from itertools import product
from math import sqrt
from typing import Any

import numpy as np

from cloud_radar_ros.allocation.objective import richest_selection, target_costs
from cloud_radar_ros.allocation.plan import Plan
from cloud_radar_ros.allocation.problem import Problem
from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.bags.events import Event, recorded_events
from cloud_radar_ros.bags.messages import Status
from cloud_radar_ros.bags.reader import Bag
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.network.center.role import FusionCenter
from cloud_radar_ros.network.schedule import Schedule
from cloud_radar_ros.runtime.processes.restarts import Lives
from cloud_radar_ros.runtime.replay import recorded_site, started_center
from cloud_radar_ros.runtime.replay_cells import cell_bags
from cloud_radar_ros.runtime.summary import Summary
from cloud_radar_ros.site.cells import cell_path
from cloud_radar_ros.wire.messages import Allocation, Target, Targets
from cloud_radar_ros.wire.sizes import batch_bytes

MOST_BINS = 300
MOST_POINTS = 3000
_MOST_WARNINGS = 20


class Series:
    """Means over bins of time, which double in width so that at most MOST_BINS remain."""

    def __init__(self) -> None:
        self._width_s = 0.25
        self._bins: dict[int, list[float]] = {}  # sums of times, values and weights

    def add(self, time_s: float, value: float, weight: float = 1.0) -> None:
        self._merge(int(time_s // self._width_s), [time_s * weight, value * weight, weight])
        while len(self._bins) > MOST_BINS:
            narrow, self._bins, self._width_s = self._bins, {}, 2 * self._width_s
            for index, sums in narrow.items():
                self._merge(index // 2, sums)

    @property
    def mean(self) -> float | None:
        weight = sum(sums[2] for sums in self._bins.values())
        return sum(sums[1] for sums in self._bins.values()) / weight if weight else None

    def points(self) -> list[tuple[float, float]]:
        """Time and mean of each bin, with NaN where more than two seconds' bins are empty."""
        points, previous = [], min(self._bins, default=0)
        for index, (times, values, weight) in sorted(self._bins.items()):
            if (index - previous - 1) * self._width_s > 2:
                points.append((times / weight, np.nan))
            points.append((times / weight, values / weight))
            previous = index
        return points

    def _merge(self, index: int, sums: list[float]) -> None:
        self._bins[index] = [old + new for old, new in zip(self._bins.get(index, [0.0] * 3), sums, strict=True)]


class Review:
    """Results are the recorded ones. Only the planner's problems, which no bag stores, come from a replay.

    Attributes:
        scene: the truth, if every sensor was simulated.
        series: by name, over the seconds since the first event. Errors and bounds are variances, in m².
        backhaul: bit/s by edge server.
        sent_bits, budget_bits: by link: (sensor, server), with sensor None for the backhaul.
        places: id, x and y of a sample of the confirmed targets.
        truths: [target, xy] in a sample of the frames.
        totals: as in a run's summary.
        cells: by name, of those whose own bags are there. Links and plans are theirs alone.
    """

    def __init__(self, bag: Bag) -> None:
        if bag.version is None:
            raise InputError(f"{bag.path}: holds no site or plans; allowed: a bag from `cloud-radar run --record`")
        self.bag, self.site = bag, recorded_site(bag)
        simulated = all(sensor.source.is_simulated for sensor in self.site.settings.sensors)
        self.layout, self.scene = self.site.layout, self.site.scene if simulated else None
        self.series: dict[str, Series] = defaultdict(Series)
        self.backhaul = [Series() for _ in self.layout.servers]
        self.sent_bits: Counter[tuple[int | None, int]] = Counter()
        self.budget_bits: Counter[tuple[int | None, int]] = Counter()
        self.places: list[tuple[int, float, float]] = []
        self.truths: list[Floats] = []
        self.warnings = bag.warnings
        self.duration_s = 0.0
        self.cells: dict[str, Review] = {}
        self._summary = Summary(self.layout, self.scene)
        self._unshown_bits: Counter[int] = Counter()
        self._plans: Counter[str] = Counter()
        self._stride = 1
        if self.site.cells:
            self._read_cells()
        else:
            self._read_events()
        if not self._summary.frames_fused:
            raise InputError(f"{bag.path}: no frame was fused, so there is nothing to report; record for longer")
        self.totals = self._read_statuses()

    @property
    def lost_share(self) -> float | None:
        """Of the windows sent. Nodes report at different times, so a second's worth may just be on the way."""
        windows = self.totals["windows"]
        if not windows["sent"]:
            return None
        under_way = 1 / (self.totals["frames_fused"] * self.layout.slot_s)
        return float(max(windows["dropped"] / windows["sent"], 1 - windows["fused"] / windows["sent"] - under_way))

    def _read_cells(self) -> None:
        first_s = None
        for recorded_s, frame in self.bag.read(Targets):
            first_s = recorded_s if first_s is None else first_s
            self.duration_s = recorded_s - first_s
            self._add_frame(self.duration_s, frame)
        bags = cell_bags(self.bag, self.site)
        for name in self.site.cells:
            if name not in bags:
                self.warnings.append(f"{cell_path(name)} is not in this recording; copy it from the host of that cell")
                continue
            try:
                self.cells[name] = Review(bags[name])
                self.warnings += [f"cell {name}, {warning}" for warning in self.cells[name].warnings]
            except InputError as error:
                self.warnings.append(str(error))

    def _read_events(self) -> None:
        self._schedule = Schedule(self.layout)
        center, problem, first_s = FusionCenter(self.layout), None, None
        for event in recorded_events(self.bag):
            first_s = event.time_s if first_s is None else first_s
            self.duration_s = time_s = event.time_s - first_s
            if event.kind == "start":
                center, problem, self._schedule = started_center(self.layout, event), None, Schedule(self.layout)
                continue
            if event.kind == "end":
                continue
            if event.kind == "plan" and problem is not None and event.arguments[0] is not None:
                self._add_plan(time_s, problem, event.arguments[0])
            outputs = getattr(center, f"on_{event.kind}")(*event.arguments, event.time_s)
            problem = next((each for each in outputs if isinstance(each, Problem)), problem)
            self._add_event(time_s, event)

    def _add_event(self, time_s: float, event: Event) -> None:
        if event.kind == "batch" and not event.arguments[1].is_greeting:
            server, batch = event.arguments
            bits = self.layout.cost_bits(batch_bytes(batch))
            self.sent_bits.update({(batch.sensor, server): bits, (None, server): bits})
            self._unshown_bits[server] += bits
        elif event.kind == "plan":  # one that is put in force is answered with an allocation
            self._plans.update(plans=int(bool(event.outputs)), plans_failed=int(event.arguments[0] is None))
        tracking = False
        for output in event.outputs:
            if isinstance(output, Targets):
                self._add_frame(time_s, output)
                self._add_traffic(time_s, output)
                tracking = any(target.confirmed for target in output.targets)
            elif isinstance(output, Allocation):
                self._schedule.add(output)
                if tracking and not output.targets:  # the planner found no room even for all reports
                    self.series["unserved"].add(time_s, 1.0)

    def _add_traffic(self, time_s: float, frame: Targets) -> None:
        layout, series = self.layout, self.series
        slot = layout.slot_of(frame.stamp_s)
        budgets = self._schedule.at(slot).backhaul_bits
        for server, budget in enumerate(budgets):
            self.budget_bits[None, server] += budget
            self.backhaul[server].add(time_s, self._unshown_bits.pop(server, 0) / layout.slot_s)
            for sensor in range(len(layout.radars)):
                self.budget_bits[sensor, server] += self._schedule.fronthaul_bits(slot, sensor)[server]
        series["budget"].add(time_s, sum(budgets) / layout.slot_s)
        series["sent"].add(time_s, frame.bits / layout.slot_s)

    def _add_frame(self, time_s: float, frame: Targets) -> None:
        layout, series = self.layout, self.series
        self._summary.add(frame)
        series["latency"].add(time_s, frame.latency_s)
        confirmed = [target for target in frame.targets if target.confirmed]
        for target in confirmed:
            series["stated"].add(time_s, target.covariance[0] + target.covariance[7])
        if self.scene:
            alone = Summary(layout, self.scene)
            alone.add(frame)
            score = alone.report(frames_expected=1, duration_s=0, sensors=[], servers=[], center={})
            if score["position_rmse_m"] is not None:
                series["error"].add(time_s, score["position_rmse_m"] ** 2)
        if self._summary.frames_fused % self._stride == 0:
            self._add_places(confirmed, frame.time_s)

    def _add_places(self, confirmed: list[Target], scene_time_s: float) -> None:
        self.places += [(target.id, *target.position[:2]) for target in confirmed]
        if self.scene:
            self.truths.append(self.scene.places(scene_time_s))
        if max(len(self.places), sum(map(len, self.truths)), len(self.truths)) > MOST_POINTS:
            random = np.random.default_rng(0)  # every second point could all be of one target
            self.places = [place for place in self.places if random.random() < 0.5]
            self.truths, self._stride = self.truths[::2], 2 * self._stride

    def _add_plan(self, time_s: float, problem: Problem, plan: Plan) -> None:
        """Compares the plan's bound (eq. 14) with that of every sensor sending its richest window of every target."""
        if plan.selection.shape != (problem.sensors, problem.targets) or not problem.targets:
            return  # another release may track otherwise than the one that recorded
        offered = problem.information > 0
        richest = richest_selection(problem, offered)
        ample = target_costs(problem, richest) / problem.priority
        planned = target_costs(problem, plan.selection) / problem.priority
        visible, served = np.isfinite(ample), np.isfinite(planned)
        self.series["offered"].add(time_s, offered.any(axis=2).sum())
        self.series["selected"].add(time_s, int(np.count_nonzero(plan.selection)))
        if visible.any():
            self.series["unserved"].add(time_s, 1 - served.sum() / visible.sum())
        if served.any():
            self.series["penalty"].add(time_s, sqrt(planned[served].sum() / ample[served].sum()))
        if served.any() and problem.geometry is not None and problem.prior is not None:
            for name, selection in ("bound", plan.selection), ("ample", richest):
                fisher = problem.prior + np.einsum("sto,stoij->tij", problem.chosen(selection), problem.geometry)
                covariance = np.linalg.inv(fisher[served])  # of x, y and the velocity
                self.series[name].add(time_s, np.mean(covariance[:, 0, 0] + covariance[:, 1, 1]))

    def _read_statuses(self) -> dict[str, Any]:
        lives: dict[tuple[str, str], Lives] = defaultdict(Lives)
        totals: dict[tuple[str, str], dict[str, int]] = {}
        for _, status in self.bag.read(Status):
            node = status.role, status.name
            totals[node] = lives[node].add(dict(zip(status.counters, status.counts, strict=False)))
            for warning in status.warnings:
                if (line := f"{status.name}: {warning}") not in self.warnings and len(self.warnings) < _MOST_WARNINGS:
                    self.warnings.append(line)
        roles: dict[str, Counter[str]] = defaultdict(Counter)
        for (role, _), counts in totals.items():
            roles[role].update(counts)
        roles["fusion_center"] |= self._plans  # the greater: plans may follow the last status
        for role, cell in product(("sensor", "edge_server", "fusion_center"), self.cells.values()):
            roles[role].update(cell._roles[role])
        self._roles: dict[str, Counter[str]] = roles
        return self._summary.report(
            frames_expected=0,
            duration_s=self.duration_s,
            sensors=[roles["sensor"]],
            servers=[roles["edge_server"]],
            center=roles["fusion_center"],
        )
