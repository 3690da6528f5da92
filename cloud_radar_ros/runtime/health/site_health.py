"""One state for a site, which follows from what is really fused, and the causes behind it."""

from collections.abc import Iterator, Mapping, Sequence
from math import inf
from statistics import fmean
from typing import Any, Literal, NamedTuple

from cloud_radar_ros.network.center.role import FRAMES_FROM
from cloud_radar_ros.runtime.health import causes
from cloud_radar_ros.runtime.health.causes import Cause, Finding, Trouble, from_warning, gathered
from cloud_radar_ros.runtime.health.delivery import Delivery, recent_drops, window_share
from cloud_radar_ros.runtime.health.history import SILENT_S, History, Node, NodeStatus
from cloud_radar_ros.runtime.health.journal import Event, Journal
from cloud_radar_ros.site.cells import in_cell
from cloud_radar_ros.site.load import Site

State = Literal["starting", "ok", "degraded", "failing", "finished"]

DEGRADED_BELOW, FAILING_BELOW = 0.9, 0.5
"""Shares of the frames that were due, or of the windows that were sent."""
_SPAN_S, _SPAN_FRAMES = 4.0, 8  # over which shares and rates are taken, at the least
_EXPLAINING = "link", "cpu", "clock"  # the kinds of cause that lose frames and windows
_LATELY_S = 1.0  # two status periods
_WAITING = Trouble("missing", "note", f"Waiting for {causes.NAMES}", "")


class NodeState(NamedTuple):
    state: Literal["ok", "warning", "silent", "finished"]
    words: str


class Health:
    """Feed it statuses and frames as they come, and call `review` a few times a second.

    Times are by the observer's clock. Those that it gives count from the site's start.

    Args:
        nodes: those that the observer hears. Without a fusion center, frames count once they are sent.

    Attributes:
        headline: the state in a sentence.
        causes: of what is wrong now, the gravest first.
        frame_share: fused lately, of the sensors' frames that were due; None if none were.
        window_share: fused lately, of the windows that were sent; None if none were.
    """

    def __init__(self, site: Site, nodes: Sequence[Node]) -> None:
        self.state: State = "starting"
        self.headline = "Waiting for the nodes"
        self.causes: list[Cause] = []
        self.frame_share: float | None = None
        self.window_share: float | None = None
        self.histories: dict[Node, History] = {}
        self.deliveries: dict[str, Delivery] = {}
        self._nodes, self._journal = nodes, Journal()
        self._order = {name: place for place, (_, name) in enumerate(nodes)}
        self._centers: dict[str, Node] = {}  # by sensor
        self._fuses = any(role in ("fusion_center", "merger") for role, _ in nodes)
        self._recordings = {entry.name for entry in site.settings.sensors if entry.source.is_finite}
        layout, heard = site.layout, set(nodes)
        for cell, part in site.parts.items():
            own = part.layout
            for radar, interval_s, entry in zip(own.radars, own.intervals_s, part.settings.sensors, strict=True):
                if ("sensor", radar.name) in heard:
                    first_s = entry.source.earliest_s
                    self.deliveries[radar.name] = Delivery(interval_s, radar.is_paced, first_s, own.deadline_of(0))
                    self._centers[radar.name] = "fusion_center", in_cell(cell, "fusion_center")
        self._interval_s = max(layout.intervals_s)
        self._span_s = max(_SPAN_S, _SPAN_FRAMES * self._interval_s)
        self._pipeline_s = (0.5 + 2 * layout.hop_slots) * layout.slot_s
        self._start_s: float | None = None
        self._stepped_s = 0.0
        self._now_s = self._frame_s = -inf

    @property
    def events(self) -> list[Event]:
        """The latest, oldest first."""
        return sorted(self._journal.events, key=lambda event: event.time_s)

    @property
    def absences(self) -> dict[str, list[tuple[float, float]]]:
        """From and until when no frame was fused, of each sensor that has been missing."""
        return {name: list(each.absences) for name, each in self.deliveries.items() if each.absences}

    def on_start(self, start_s: float) -> None:
        self._start_s = start_s - self._stepped_s
        self._journal.events.append(Event(0.0, "ok", (), "Started"))

    def on_step(self, step_s: float) -> None:
        """The observer's clock was set forwards by so much."""
        self._stepped_s += step_s

    def on_status(self, status: NodeStatus, now_s: float) -> None:
        node, now_s = (status.role, status.name), now_s - self._stepped_s
        if not (history := self.histories.get(node)):
            self.histories[node] = History(status, now_s, self._span_s)
            return
        restarts = history.restarts
        history.add(status, now_s)
        if history.restarts > restarts and self._start_s is not None:
            self._journal.events.append(Event(now_s - self._start_s, "warning", node[1:], f"{status.name} restarted"))

    def on_frame(self, now_s: float) -> None:
        self._frame_s = now_s - self._stepped_s

    def review(self, now_s: float) -> None:
        if self.state == "finished":
            return
        self._now_s = now_s - self._stepped_s
        findings = list(self._warnings())
        if self._start_s is not None:
            findings += self._silences(self._now_s - self._start_s)
            findings += self._losses(self._measure(self._start_s), {trouble for trouble, _ in findings})
        troubles = gathered(sorted(findings, key=lambda finding: self._order.get(finding[1], -1)))
        self.causes = [trouble.of(subjects) for trouble, subjects in troubles.items()]
        self.state, self.headline = self._judge()
        if self._start_s is not None:
            self._journal.note(self._now_s - self._start_s, "finished" if self.has_ended else self.state, troubles)

    def finish(self, now_s: float) -> None:
        """The run is being ended, so what falls silent from now on is no fault."""
        if self.state != "finished" and self._start_s is not None:
            self._journal.events.append(Event(now_s - self._stepped_s - self._start_s, "ok", (), "Finished"))
        self.state, self.headline, self.causes = "finished", "The run has finished", []

    def is_heard(self, node: Node) -> bool:
        return node in self.histories and not self.histories[node].is_silent(self._now_s)

    def node_state(self, node: Node) -> NodeState:
        """As of the last review."""
        history = self.histories.get(node)
        delivery = self.deliveries.get(node[1]) if node[0] == "sensor" else None
        if self.state == "finished" or (history and history.status.finished):
            return NodeState("finished", "finished")
        if delivery and delivery.is_missing:
            from_s, until_s = delivery.absences[-1]
            return NodeState("silent", f"no frames for {until_s - from_s:.0f} s")
        if not (self.is_heard(node) or (delivery and delivery.is_due and self._counts(node[1]))):
            words = f"silent for {self._now_s - history.heard_s:.0f} s" if history else "not heard yet"
            return NodeState("silent", words)
        own = (cause for cause in self.causes if node[1] in cause.subjects and cause.severity != "note")
        return NodeState("warning", cause.kind) if (cause := next(own, None)) else NodeState("ok", "ok")

    def as_data(self) -> dict[str, Any]:
        """The whole run, for its summary."""
        missing = {
            name: {
                "seconds": round(each.missing_s, 1),
                "spans": [[round(s, 1) for s in span] for span in each.absences],
            }
            for name, each in self.deliveries.items()
            if each.absences
        }
        restarts = {name: each.restarts for (_, name), each in self.histories.items() if each.restarts}
        return self._journal.as_data() | {"missing": missing, "restarts": restarts}

    @property
    def has_ended(self) -> bool:
        """Every sensor has finished."""
        return bool(self.deliveries) and all(map(self._has_finished, self.deliveries))

    def _heard(self, *roles: str) -> list[History]:
        return [each for node, each in self.histories.items() if node[0] in roles and self.is_heard(node)]

    def _warnings(self) -> Iterator[Finding]:
        """Without those that only follow from another node's absence."""
        relays = [history for (role, _), history in self.histories.items() if role != "sensor"]
        are_relays_settled = all(history.is_settled(self._now_s) for history in relays)
        for (role, name), history in self.histories.items():
            if history.is_silent(self._now_s) or history.status.finished:
                continue
            is_settled = are_relays_settled and history.is_settled(self._now_s)
            for warning in history.status.warnings:
                for trouble, subject in from_warning(role, name, warning):
                    follows = trouble is causes.NO_CUES and not is_settled
                    follows |= trouble is causes.LATE and (self._is_unheard(subject) or self._is_recovering(subject))
                    if not (follows or self._has_finished(subject)):
                        yield trouble, subject

    def _is_unheard(self, sensor: str) -> bool:
        """Its statuses have stopped, so its frame counts will tell more than any warning."""
        return (history := self.histories.get(("sensor", sensor))) is not None and not history.is_settled(self._now_s)

    def _is_recovering(self, sensor: str) -> bool:
        """It has just restarted, or an edge server has just come back."""
        return any(
            history.has_just_returned(self._now_s)
            for node, history in self.histories.items()
            if node[0] == "edge_server" or (node == ("sensor", sensor) and history.restarts)
        )

    def _has_finished(self, sensor: str) -> bool:
        return (history := self.histories.get(("sensor", sensor))) is not None and history.status.finished

    def _silences(self, elapsed_s: float) -> Iterator[Finding]:
        """A sensor is judged by its frames instead, since its statuses need not have a route to here."""
        for node in self._nodes:
            if node[0] != "sensor" and not self.is_heard(node) and elapsed_s > SILENT_S:
                yield causes.NODE_SILENT, node[1]

    def _counts(self, sensor: str) -> bool:
        """Whether its fusion center counts its frames. One of the first release does not."""
        center = self.histories.get(self._centers[sensor])
        return center is not None and FRAMES_FROM + sensor in center.status.counters

    def _measure(self, start_s: float) -> dict[str, float]:
        """Brings the shares and absences up to date, and returns each sensor's share of its frames."""
        shares = {name: self._frame_share(name, start_s) for name in self.deliveries}
        due = [share for name, share in shares.items() if self.deliveries[name].is_due]
        self.frame_share = fmean(due) if due else None
        # What a sensor sent while it was cut off is part of its absence.
        since_s = max((each.steady_s or -inf for each in self.deliveries.values()), default=-inf)
        senders = [
            self.histories["sensor", name]
            for name, share in shares.items()
            if share and self.is_heard(("sensor", name))
        ]
        centers = self._heard("fusion_center")
        self.window_share = window_share(senders, centers, since_s, self._pipeline_s, self._interval_s)
        return shares

    def _losses(self, shares: Mapping[str, float], warned: set[Trouble]) -> Iterator[Finding]:
        """What the counts show, unless a node's warning or silence explains it already."""
        explaining = {each for each in warned if each.kind in _EXPLAINING and each.severity != "note"}
        explaining |= warned & {causes.NODE_SILENT}
        for name, share in shares.items():
            trouble = self._why_short(name) if share < DEGRADED_BELOW else None
            is_news = explaining <= {causes.LATE} and not self._is_recovering(name)
            if trouble and (trouble.kind == "missing" or is_news):
                if trouble is causes.LATE:
                    explaining.add(trouble)
                yield trouble, name
        is_explained = bool(explaining) or any(map(self._is_recovering, shares))
        if self.window_share is not None and self.window_share < DEGRADED_BELOW and not is_explained:
            commonest = recent_drops(self._heard("edge_server", "fusion_center")).most_common(1)
            yield causes.WINDOWS_DROPPED.get(commonest[0][0] if commonest else "", causes.WINDOWS_LOST), "fusion_center"

    def _frame_share(self, sensor: str, start_s: float) -> float:
        delivery, finished = self.deliveries[sensor], self._has_finished(sensor)
        if sensor in self._recordings and (own := self.histories.get(("sensor", sensor))):  # its stamps may begin late
            delivery.first_s = max(delivery.first_s, own.status.counters.get("first_frame_us", 0) / 1e6)
        if self._fuses and not self.is_heard(self._centers[sensor]):
            delivery.excuse(self._now_s)
            delivery.is_due = not finished and self._now_s - start_s > SILENT_S
            return 0.0
        node, counter = self._centers[sensor], FRAMES_FROM + sensor
        if not self._counts(sensor):
            node, counter = ("sensor", sensor), "frames"
        history = self.histories.get(node)
        count = history.status.counters.get(counter, 0) if history else 0
        delivery.follow(count, history.said_s if history and self.is_heard(node) else self._now_s, start_s, finished)
        return delivery.fused_share(history, counter) if history else float(not delivery.is_missing)

    def _why_short(self, sensor: str) -> Trouble | None:
        """None if it is no fault of this sensor."""
        node, delivery = ("sensor", sensor), self.deliveries[sensor]
        if not delivery.is_due or (self._fuses and not self.is_heard(self._centers[sensor])):
            return None
        history = self.histories.get(node)
        if not history or not history.is_settled(self._now_s):
            return causes.SENSOR_GONE if delivery.is_missing else causes.LATE
        if delivery.is_missing:
            is_idle = not history.rise("frames", (history.said_s - _LATELY_S, history.said_s))
            return causes.SOURCE_IDLE if is_idle and not history.rise("frames_shed") else causes.LATE
        return causes.LATE if delivery.share(history, "frames") >= DEGRADED_BELOW else causes.FRAMES_SKIPPED

    def _judge(self) -> tuple[State, str]:
        if self._start_s is None:
            absent = [name for role, name in self._nodes if (role, name) not in self.histories]
            return "starting", _WAITING.of(absent or ["the links"]).text
        due = [each for each in self.deliveries.values() if each.is_due]
        quiet_s = self._now_s - max(self._frame_s, self._start_s)
        if self._fuses and due and quiet_s > min(each.patience_s for each in due) + _LATELY_S / 2:
            return "failing", f"No frame has been fused for {quiet_s:.0f} s"
        if self._fuses and self._frame_s == -inf:
            return "starting", "Waiting for the first frame"
        done = "fused" if self._fuses else "sent"
        shares = {"sensors' frames": self.frame_share, "windows": self.window_share}
        share, what = min(((share, what) for what, share in shares.items() if share is not None), default=(1.0, ""))
        missing = sum(each.is_missing for each in due)
        state: State = "failing" if share < FAILING_BELOW else "degraded"
        if missing and share >= DEGRADED_BELOW * (1 - missing / len(due)):
            return state, f"{missing} of {len(due)} sensors {'is' if missing == 1 else 'are'} missing"
        if share < DEGRADED_BELOW:
            return state, f"Only {share:.0%} of the {what} are {done}" if share else f"None of the {what} are {done}"
        if faults := sum(cause.severity != "note" for cause in self.causes):
            return (
                "degraded",
                f"Frames are {done}, but {faults} {'thing needs' if faults == 1 else 'things need'} attention",
            )
        if self.has_ended:
            return "ok", "All sources have ended"
        return "ok", f"The frames of all sensors are {done}" if self.deliveries else "The nodes of this host run"
