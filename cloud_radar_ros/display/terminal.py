"""A live run on a terminal: the status that redraws itself, and the summary at the end."""

import sys
from collections import Counter
from collections.abc import Mapping
from typing import Any

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.table import Table
from rich.text import Text

from cloud_radar_ros.runtime.health.figures import LinkUse
from cloud_radar_ros.runtime.health.history import Node
from cloud_radar_ros.runtime.processes.observer import LiveRun
from cloud_radar_ros.runtime.summary import dropped_by_cause
from cloud_radar_ros.site.cells import in_cell

_REDRAW_S = 0.5
_MOST_TARGETS = _MOST_ZONES = 10
_MOST_CAUSES = 5
_ROLES = "sensor", "edge_server", "fusion_center", "merger", "radio"  # as the data flows
_STYLES = {"ok": "green", "note": "dim"} | dict.fromkeys(("degraded", "warning"), "yellow")
_STYLES |= dict.fromkeys(("failing", "error", "silent"), "red")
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
        if self._live.is_started and abs(now_s - self._drawn_s) >= _REDRAW_S:
            self._drawn_s = now_s
            self._live.update(self._board.render(now_s), refresh=True)


class StatusBoard:
    """The site's health, the targets, the zones, and each node's traffic."""

    def __init__(self, run: LiveRun) -> None:
        self._run = run

    def render(self, now_s: float) -> RenderableType:
        run = self._run
        if run.start_s is None:
            return _text(f"{run.health.headline}...")
        parts: list[RenderableType] = [*self._health(), self._headline(max(0.0, now_s - run.start_s))]
        if run.fuses:
            parts += ["", self._targets()]
            if run.zone_names:
                parts += ["", self._zones(now_s)]
            if run.site.cells:
                parts += ["", self._cells()]
        return Group(*parts, "", self._nodes())

    def _health(self) -> list[Text]:
        health = self._run.health
        lines = [_text(f"{health.state.upper()}  {health.headline}", f"bold {_STYLES.get(health.state, '')}")]
        shown = health.causes[:_MOST_CAUSES]
        lines += [_text(f"  {cause.text}; {cause.cure}", _STYLES[cause.severity]) for cause in shown]
        if more := len(health.causes) - len(shown):
            lines.append(_text(f"  and {more} more", "dim"))
        return lines

    def _headline(self, elapsed_s: float) -> Text:
        run, figures = self._run, self._run.figures
        parts = [f"{elapsed_s:.0f} s" + (f" of {run.duration_s:g}" if run.duration_s else "")]
        if figures.rate_hz is not None:
            parts.append(f"{figures.rate_hz:.1f} Hz")
        if None not in figures.latency_ms:
            parts.append("latency {:.0f} ms (p99 {:.0f})".format(*figures.latency_ms))
        if figures.backhaul_use is not None:
            parts.append(f"backhaul {figures.backhaul_use:.0%} used")
        if plans := run.plans.get(None):
            plan = plans[-1]
            parts.append(f"plan {plan.number}: {sum(map(bool, plan.selection))} views")
        return Text("   ".join(parts))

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
        zones = list(self._run.zones_at(now_s))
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

    def _cells(self) -> Table:
        table, health = _table("cell", "Hz", "state"), self._run.health
        for cell in self._run.site.cells:
            node = "fusion_center", in_cell(cell, "fusion_center")
            rate = f"{health.histories[node].per_second('frames_fused'):.1f}" if health.is_heard(node) else ""
            table.add_row(_text(cell), rate, self._state(node))
        return table

    def _nodes(self) -> Table:
        table, links = _table("node", "kbit/s", "budget", "dropped", "state"), self._run.figures.links
        for process in sorted(self._run.processes, key=lambda each: _ROLES.index(each.role)):
            node = process.role, process.name
            if process.role != "radio" and (status := self._run.statuses.get(node)):
                link = links.get(node, LinkUse(None, None, None))
                rates = ["" if bps is None else f"{bps / 1000:.0f}" for bps in (link.used_bps, link.budget_bps)]
                dropped = sum(dropped_by_cause([status.counters]).values())
                name = f"{process.name} (edge server)" if process.role == "edge_server" else process.name
                table.add_row(_text(name), *rates, str(dropped), self._state(node))
        return table

    def _state(self, node: Node) -> Text:
        state, words = self._run.health.node_state(node)
        return Text(f"warning: {words}" if state == "warning" else words, style=_STYLES.get(state, ""))


def summary_lines(report: Mapping[str, Any], fuses: bool = True) -> list[str]:
    """A run's summary in words. A host without the fusion center knows only of windows and budgets."""
    windows, latency = report["windows"], report["latency_ms"]
    causes = ", ".join(f"{count} {cause}" for cause, count in windows["dropped_by_cause"].items() if count)
    rows = {}
    if fuses:
        rate = f", {report['rate_hz']:.1f} Hz" if report["rate_hz"] else ""
        rows["Frames"] = f"{report['frames_fused']} of {report['frames_expected']} fused{rate}"
        if (whole := report["frames_with_all_sensors"]) < report["frames_fused"]:
            rows["Frames"] += f"; {whole} with all sensors"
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
    elif report.get("held") == 0:
        rows["Accuracy"] = "no target was held"
    lines = [f"{label:<9} {text}" for label, text in rows.items()]
    health = _health_lines(report["health"]) if "health" in report else []
    return lines + [f"{'' if index else 'Health':<9} {text}" for index, text in enumerate(health)]


def _health_lines(health: Mapping[str, Any]) -> list[str]:
    spent_s = {state: seconds for state, seconds in health["seconds"].items() if seconds}
    lines = [", ".join(f"{state} {seconds / sum(spent_s.values()):.0%}" for state, seconds in spent_s.items())]
    lines = [f"{line} of the time" for line in lines if line]
    lines += [f"{each['text']} ({each['seconds']:g} s); {each['cure']}" for each in health["causes"][:_MOST_CAUSES]]
    for name, missing in list(health["missing"].items())[:_MOST_CAUSES]:
        spans = [f"from {first_s:g} to {last_s:g} s" for first_s, last_s in missing["spans"]]
        lines.append(f"{name} was missing {', '.join(spans[:2])}{', and later' if spans[2:] else ''}")
    return [_text(line).plain for line in lines]


def _table(*headings: str) -> Table:
    """Words in the first and last columns, numbers between."""
    table = Table(box=None, header_style="underline", pad_edge=False)
    for index, heading in enumerate(headings):
        table.add_column(heading, justify="right" if 0 < index < len(headings) - 1 else "left")
    return table


def _text(words: str, style: str = "") -> Text:
    """Names come from files and messages: neither markup nor escape sequences in them may take effect."""
    return Text("".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in words), style=style)
