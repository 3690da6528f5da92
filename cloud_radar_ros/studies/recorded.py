"""An offline run that leaves a bag as `run --record` would, and in which a sensor may stop or the host be slow."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from cloud_radar_ros.bags.events import OUTPUTS, Event
from cloud_radar_ros.bags.messages import Status
from cloud_radar_ros.bags.writer import BagWriter, Channel
from cloud_radar_ros.network.change import Change
from cloud_radar_ros.network.load import Load, load_period_s
from cloud_radar_ros.radar.model import Frame, PointFrame
from cloud_radar_ros.runtime.offline import OfflineRun
from cloud_radar_ros.runtime.processes.recording import site_attachments
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.site.names import ros_name
from cloud_radar_ros.wire.messages import Allocation, Batch, Capacities, Cues, Targets, Zones

_STATUS_PERIOD_S = 0.5
_TOPICS: dict[type, str] = {
    kind: f"/cloud_radar/{kind.__name__.lower()}" for kind in (Capacities, Targets, Zones, Cues, Allocation, Status)
} | {str: "/cloud_radar/events"}


@dataclass(frozen=True)
class Mishaps:
    """What goes wrong in a run.

    Attributes:
        stops: from and until when a sensor's node is down, by its place in the site.
        fusing_s: the CPU time that the fusion center takes for a frame.
    """

    stops: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    fusing_s: float = 0.0

    def is_down(self, sensor: int, time_s: float) -> bool:
        begin_s, end_s = self.stops.get(sensor, (0.0, 0.0))
        return begin_s <= time_s < end_s


class RecordedRun(OfflineRun):
    """Of a site without cells. The bag is whole once `targets` has ended.

    Args:
        described: the site that the bag is to hold, if not the one that runs.
    """

    def __init__(self, site: Site, folder: Path, mishaps: Mishaps | None = None, described: Site | None = None) -> None:
        super().__init__(site)
        self._mishaps = mishaps or Mishaps()
        self._backhaul_topics = [f"/cloud_radar/backhaul/{ros_name(server)}" for server in site.layout.servers]
        channels = [Channel(topic, kind) for kind, topic in _TOPICS.items()]
        channels += [Channel(topic, Batch) for topic in self._backhaul_topics]
        self._writer = BagWriter(folder, channels, site_attachments(described or site))
        self._write(Event("start", 0.0, (Change.to(site.layout), 0.0)))
        for kind in ("batch", "tick", "capacities", "plan", "load"):
            setattr(self.center, f"on_{kind}", partial(self._call, kind, getattr(self.center, f"on_{kind}")))
        for index in self._mishaps.stops:
            setattr(self.sensors[index], "on_frame", partial(self._unless_down, index, self.sensors[index].on_frame))  # noqa: B010
        self._status_s = self._load_s = self._busy_s = 0.0

    def targets(self, frames: int | None = None) -> Iterator[Targets]:
        """Ends with the last frame, as a run that is stopped does, and not with the silence after it."""
        for targets in super().targets():
            self._busy_s += self._mishaps.fusing_s
            yield targets
            if frames is not None and self.frames_expected > frames:
                break
        self._write_statuses()
        self._write(Event("end", self._now_s, (self.center.learned(),)))
        self._writer.close()

    def _run_slot(self, slot: int) -> Iterator[Targets]:
        yield from super()._run_slot(slot)
        if self._now_s - self._status_s >= _STATUS_PERIOD_S:
            self._write_statuses()
        if self._mishaps.fusing_s and (span_s := self._now_s - self._load_s) >= load_period_s(self._layout):
            load, self._load_s, self._busy_s = Load(min(self._busy_s, span_s), span_s), self._now_s, 0.0
            yield from self._downlink(self.center.on_load(load, self._now_s))

    def _call(self, kind: str, method: Callable[..., list[Any]], *arguments: Any) -> list[Any]:
        outputs = method(*arguments)
        self._write(Event(kind, arguments[-1], arguments[:-1], tuple(o for o in outputs if isinstance(o, OUTPUTS))))
        between = self.center.zones_between_frames(self._now_s) if kind == "tick" else None
        for zones in (*(each.zones for each in outputs if isinstance(each, Targets)), between):
            if zones:
                self._writer.write(_TOPICS[Zones], self._now_s, zones)
        return outputs

    def _unless_down(self, sensor: int, take: Callable[..., list[Batch]], frame: Frame | PointFrame) -> list[Batch]:
        if not self._mishaps.is_down(sensor, frame.time_s):
            return take(frame)
        self.sensors[sensor].counters = Counter(configured_us=1)  # it comes back as a node that has restarted
        return []

    def _write(self, event: Event) -> None:
        for entry in event.entries(_TOPICS, self._backhaul_topics):
            self._writer.write(*entry)

    def _write_statuses(self) -> None:
        self._status_s = now_s = self._now_s
        for role, name, node in self._nodes():
            counts = getattr(node, "account", node.counters)
            status = Status(now_s, name, role, False, tuple(counts), tuple(counts.values()), tuple(node.warnings))
            self._writer.write(_TOPICS[Status], now_s, status)

    def _nodes(self) -> Iterable[tuple[str, str, Any]]:
        """The role and name of each that is up."""
        for index, (radar, sensor) in enumerate(zip(self._layout.radars, self.sensors, strict=True)):
            if not self._mishaps.is_down(index, self._now_s):
                yield "sensor", radar.name, sensor
        for name, server in zip(self._layout.servers, self.servers, strict=True):
            yield "edge_server", name, server
        yield "fusion_center", "fusion_center", self.center
