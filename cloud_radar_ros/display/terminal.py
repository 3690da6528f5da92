"""A live run on a terminal: the status that redraws itself, and the summary at the end."""

import sys
from collections import Counter
from collections.abc import Mapping
from typing import Any

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.table import Table
from rich.text import Text

from cloud_radar_ros.display.rates import SAMPLE_S, SILENT_S, TRAFFIC, Rates
from cloud_radar_ros.runtime.processes.observer import LiveRun, NodeStatus
from cloud_radar_ros.site.cells import in_cell
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.wire.messages import Zones

_MOST_TARGETS = _MOST_ZONES = 10
_ZONE_STYLES = {"occupied": "red", "unknown": "yellow", "clear": "green"}  # in the order in which they are listed


class Terminal:
    """Standard error. The status is drawn only on a terminal, below the log."""

    def __init__(self, run: LiveRun, console: Console | None = None) -> None:
        self._console = console or Console(stderr=True)
        self._board = StatusBoard(run)
        self._live = Live(
            console=self._console, auto_refresh=False, transient=True, redirect_stdout=False, redirect_stderr=False
        )
        self._drawn_s = 0.0

    def __enter__(self) -> "Terminal":
        if self._console.is_interactive:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._live.stop()

    def log(self, line: str) -> None:
        """Safe from any thread."""
        self._console.print(_text(line), soft_wrap=True)

    def data(self, line: str) -> None:
        """To standard output, by way of the console if that is the same screen."""
        if self._live.is_started and sys.stdout.isatty():
            self.log(line)
        else:
            print(line, flush=True)

    def redraw(self, now_s: float) -> None:
        if self._live.is_started and abs(now_s - self._drawn_s) >= SAMPLE_S:
            self._drawn_s = now_s
            self._live.update(self._board.render(now_s), refresh=True)


class StatusBoard:
    """Rate and latency, the targets, the zones, and each node's traffic against its budget."""

    def __init__(self, run: LiveRun) -> None:
        self._run = run
        self._rates = Rates(run)

    def render(self, now_s: float) -> RenderableType:
        run = self._run
        self._rates.sample()
        if run.start_s is None:
            return _text(f"Waiting for {', '.join(run.absent) or 'the links'}...")
        parts: list[RenderableType] = [self._headline(max(0.0, now_s - run.start_s))]
        if run.fuses:
            parts += ["", self._targets()]
            if run.zone_names:
                parts += ["", self._zones(now_s)]
            if run.site.cells:
                parts += ["", self._cells(now_s)]
        return Group(*parts, "", self._nodes(now_s))

    def _headline(self, elapsed_s: float) -> Text:
        run = self._run
        parts = [f"{elapsed_s:.0f} s" + (f" of {run.duration_s:g}" if run.duration_s else "")]
        if run.latest:
            parts.append(f"{self._rates.per_second(run.output, 'frames_fused'):.1f} Hz")
            parts.append(f"latency {1000 * run.latest.latency_s:.0f} ms (p99 {run.summary.latency_ms(0.99):.0f})")
        if plans := run.plans.get(None):
            plan = plans[-1]
            parts.append(f"plan {plan.number}: {sum(map(bool, plan.selection))} of {len(plan.selection)} views")
        return Text("   ".join(parts), style="bold")

    def _targets(self) -> Table:
        table = _table("target", "x m", "y m", "vx m/s", "vy m/s", "± mm", "seen by")
        targets = self._run.latest.targets if self._run.latest else ()
        shown = [target for target in targets if target.confirmed][:_MOST_TARGETS]
        for target in shown:
            state = [f"{value:.2f}" for value in (*target.position[:2], *target.velocity[:2])]
            sigma_mm = 1000 * abs(target.covariance[0] + target.covariance[7]) ** 0.5
            table.add_row(str(target.id), *state, f"{sigma_mm:.1f}", _text(", ".join(target.sensors)))
        if len(targets) > len(shown):
            table.add_row(f"+{len(targets) - len(shown)}", *[""] * 5, "unconfirmed or not shown", style="dim")
        return table

    def _zones(self, now_s: float) -> Table:
        latest, layout = self._run.latest, self._run.site.layout
        late_s = priors.SILENT_S + max(radar.waveform.frame_period_s for radar in layout.radars)
        if not (latest and (found := latest.zones) and now_s < latest.stamp_s + latest.latency_s + late_s):
            found = Zones.unknown(self._run.zone_names, "no frames come", now_s)
        zones = list(found.zones)
        if len(zones) > _MOST_ZONES:
            zones.sort(key=lambda zone: list(_ZONE_STYLES).index(zone.state))
        table = _table("zone", "people", "vehicles", "state")
        for zone in zones[:_MOST_ZONES]:
            state = _text(f"{zone.state}: {zone.reason}" if zone.reason else zone.state, _ZONE_STYLES[zone.state])
            table.add_row(_text(zone.name), str(zone.people), str(zone.vehicles), state)
        if rest := Counter(zone.state for zone in zones[_MOST_ZONES:]):
            table.add_row(
                f"+{rest.total()}", "", "", ", ".join(f"{n} {state}" for state, n in rest.items()), style="dim"
            )
        return table

    def _cells(self, now_s: float) -> Table:
        table = _table("cell", "Hz", "state")
        for cell in self._run.site.cells:
            status = self._run.statuses.get(key := ("fusion_center", in_cell(cell, "fusion_center")))
            state = _state(status, now_s) if status else Text("not heard yet", style="red")
            table.add_row(_text(cell), f"{self._rates.per_second(key, 'frames_fused'):.1f}", state)
        if (status := self._run.statuses.get(self._run.output)) and status.warnings:
            table.add_row(status.name, "", _state(status, now_s))
        return table

    def _nodes(self, now_s: float) -> Table:
        table = _table("node", "kbit/s", "budget", "dropped", "state")
        for process in reversed(self._run.processes):
            key = process.role, process.name
            if process.role not in TRAFFIC or not (status := self._run.statuses.get(key)):
                continue
            budget = self._rates.mean_budget_bits(key)
            table.add_row(
                _text(process.label),
                f"{self._rates.per_second(key, TRAFFIC[process.role]) / 1000:.0f}",
                "" if budget is None else f"{budget / self._run.site.layout.slot_s / 1000:.0f}",
                str(sum(count for name, count in status.counters.items() if name.startswith("dropped_"))),
                _state(status, now_s),
            )
        return table


def summary_lines(report: Mapping[str, Any], fuses: bool = True) -> list[str]:
    """A run's summary in words. A host without the fusion center knows only of windows and budgets."""
    windows, latency = report["windows"], report["latency_ms"]
    causes = ", ".join(f"{count} {cause}" for cause, count in windows["dropped_by_cause"].items() if count)
    rows = {}
    if fuses:
        rate = f", {report['rate_hz']:.1f} Hz" if report["rate_hz"] else ""
        rows["Frames"] = f"{report['frames_fused']} of {report['frames_expected']} fused{rate}"
    if latency["p50"] is not None:
        rows["Latency"] = f"{latency['p50']:.0f} ms median, {latency['p99']:.0f} ms p99"
    rows["Windows"] = f"{windows['sent']} sent, {windows['fused']} fused, {windows['dropped']} dropped"
    rows["Windows"] += f" ({causes})" if causes else ""
    rows["Windows"] += f", {windows['in_transit']} lost or still in transit" if windows.get("in_transit") else ""
    rows["Links"] = f"{report['over_budget_slots']} slots over budget"
    if report["backhaul_use"] is not None:
        rows["Links"] += f", {report['backhaul_use']:.0%} of the backhaul used"
    if (plans := report["plans"])["views_left_out"] is not None:
        rows["Plans"] = (
            f"{plans['made']} made, {plans['failed']} failed, {plans['views_left_out']:.0%} of views left out"
        )
    if report.get("position_rmse_m") is not None:
        rows["Accuracy"] = f"{1000 * report['position_rmse_m']:.1f} mm position RMSE, targets held {report['held']:.1%}"
    return [f"{label:<9} {text}" for label, text in rows.items()]


def _state(status: NodeStatus, now_s: float) -> Text:
    if now_s - status.stamp_s > SILENT_S:
        return Text(f"silent for {now_s - status.stamp_s:.0f} s", style="red")
    if status.warnings:
        return _text("; ".join(status.warnings), style="yellow")
    return Text("finished" if status.finished else "ok")


def _table(*headings: str) -> Table:
    """Words in the first and last columns, numbers between."""
    table = Table(box=None, header_style="underline", pad_edge=False)
    for index, heading in enumerate(headings):
        table.add_column(heading, justify="right" if 0 < index < len(headings) - 1 else "left")
    return table


def _text(words: str, style: str = "") -> Text:
    """Names come from files and messages: neither markup nor escape sequences in them may take effect."""
    return Text("".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in words), style=style)
