"""What the fusion center and the sensors record."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from copy import copy
from functools import partial
from math import inf
from pathlib import Path
from typing import Any

from rclpy.qos import DurabilityPolicy, ReliabilityPolicy
from rclpy.serialization import serialize_message

from cloud_radar_ros.bags.events import OUTPUTS, Event, sequel_text
from cloud_radar_ros.bags.messages import RawFrame, Status
from cloud_radar_ros.bags.raw import raw_frame
from cloud_radar_ros.bags.recorder import Entry, Recorder
from cloud_radar_ros.bags.writer import Channel
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.network.change import Change
from cloud_radar_ros.nodes import topics
from cloud_radar_ros.nodes.base import SiteNode
from cloud_radar_ros.nodes.markers import MARKERS
from cloud_radar_ros.nodes.shapes import POINT_CLOUD, TRANSFORMS, Fields
from cloud_radar_ros.radar.model import Frame
from cloud_radar_ros.runtime.processes.recording import LEAST_LIMIT_BYTES, site_attachments
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.site.names import ros_name
from cloud_radar_ros.site.ros_settings import full_namespace
from cloud_radar_ros.wire.messages import Allocation, Batch, Capacities, Cues, Targets, ZoneEvent, Zones

_EVENTS_QUEUED = 4096
_CUBES_QUEUED = 64
_DRAWN = {"markers": MARKERS, "obstacles": POINT_CLOUD, "/tf": TRANSFORMS, "/tf_static": TRANSFORMS}
_DRAWING_PERIOD_S = 0.195  # they only repeat what the targets say, in many more bytes
_STATIC_PERIOD_S = 10.0  # so that each file of a bag, and any part cut from one, has the transforms
_TOPICS: dict[type, topics.Topic] = {
    Capacities: topics.CAPACITIES,
    Targets: topics.TARGETS,
    Zones: topics.ZONES,
    ZoneEvent: topics.ZONE_EVENTS,
    Cues: topics.CUES,
    Allocation: topics.ALLOCATION,
    Status: topics.STATUS,
}


class ResultRecorder(Recorder):
    """A node's `inputs`, its outputs of some `kinds`, the status of all nodes, and something for viewers to draw."""

    def __init__(self, node: SiteNode, site: Site, folder: Path, inputs: list[Channel], kinds: Iterable[type]) -> None:
        self._topics = {kind: node.resolve_topic_name(_TOPICS[kind].name) for kind in kinds}
        others = [channel(node, _TOPICS[kind], kind) for kind in self._topics]
        self._topics[str] = node.resolve_topic_name("events")
        others.append(Channel(self._topics[str], str))
        self._drawn = {topic: node.resolve_topic_name(topic) for topic in _DRAWN}
        drawn = [Channel(full, _DRAWN[topic], kept=topic == "/tf_static") for topic, full in self._drawn.items()]
        self._node, self._change = node, Change.to(site.layout)
        self._latest: tuple[float | None, float] = None, node.now_s()  # the run's start, and the last event's time
        channels, attachments = inputs + others + drawn, _attachments(node, site)
        super().__init__(folder, channels, attachments, _EVENTS_QUEUED, node.frame_id, _limit_bytes(node))
        self._fused_s = self._drawn_s = self._announced_s = -inf
        self._announced: object = None  # the fixed sensors that /tf_static holds
        status = topics.STATUS
        self._statuses = node.create_subscription(status.type, status.name, self._on_status, status.qos)

    def close(self) -> list[str]:
        self._node.destroy_subscription(self._statuses)
        return super().close()

    def sequel(self) -> str:
        return sequel_text(self._change, *self._latest)

    def _follow(self, kind: str, time_s: float, arguments: tuple[Any, ...], outputs: Sequence[Any]) -> None:
        """Call with each event, after adding it."""
        if kind == "change":
            (self._change,) = arguments
        frame = next((output for output in reversed(outputs) if isinstance(output, Targets)), None)
        self._latest = frame.stamp_s - frame.time_s if frame else self._latest[0], time_s
        self._add_drawings(time_s, frame)

    def _add_drawings(self, time_s: float, targets: Targets | None) -> None:
        drawing = self._node.drawing

        def draw(topic: str, build: Callable[..., Fields], *arguments: Any) -> None:
            self.add(lambda: [(self._drawn[topic], time_s, build(*arguments))])

        if drawing.fixed is not self._announced or time_s > self._announced_s + _STATIC_PERIOD_S:
            self._announced, self._announced_s = drawing.fixed, time_s
            draw("/tf_static", drawing.static_transforms, time_s)
        if targets:
            self._fused_s = time_s
            if drawing.moved:
                draw("/tf", drawing.moving_transforms, targets.stamp_s)
            if abs(targets.stamp_s - self._drawn_s) >= _DRAWING_PERIOD_S:
                self._drawn_s = targets.stamp_s
                draw("markers", drawing.markers, targets.stamp_s, targets.targets, targets.zones)
                draw("obstacles", drawing.obstacles, targets.stamp_s, targets.targets)
        elif time_s > max(self._fused_s, self._drawn_s) + drawing.silence_s:
            self._drawn_s = time_s
            draw("markers", drawing.markers, time_s, (), None)

    def _on_status(self, status: Any) -> None:
        time_s = self._node.now_s()
        self.add(lambda: [(self._topics[Status], time_s, serialize_message(status))])


class EventRecorder(ResultRecorder):
    """Every event of one fusion center, with its outputs."""

    def __init__(self, node: SiteNode, site: Site, folder: Path) -> None:
        sensors = len(site.layout.radars)
        backhaul = [channel(node, topics.backhaul(server, sensors), Batch) for server in site.layout.servers]
        self._backhaul = [each.topic for each in backhaul]
        super().__init__(node, site, folder, backhaul, _TOPICS)
        self.add_event("start", node.now_s(), (self._change, None), ())

    def add_event(self, kind: str, time_s: float, arguments: tuple[Any, ...], outputs: Sequence[Any]) -> None:
        event = Event(kind, time_s, arguments, tuple(output for output in outputs if isinstance(output, OUTPUTS)))
        self.add(partial(event.entries, self._topics, self._backhaul))
        for zones in (output for output in outputs if isinstance(output, Zones)):
            self.add(partial(self._zone_entries, time_s, zones))
        self._follow(kind, time_s, arguments, outputs)

    def _zone_entries(self, time_s: float, zones: Zones) -> Iterator[Entry]:
        for message in (zones, *zones.events):
            yield self._topics[type(message)], time_s, message


class CubeRecorder(Recorder):
    """One sensor's raw frames."""

    def __init__(self, node: SiteNode, site: Site, folder: Path) -> None:
        self._topic = node.resolve_topic_name(f"raw/{ros_name(node.site_name)}")
        channels = [Channel(self._topic, RawFrame)]
        super().__init__(folder, channels, _attachments(node, site), _CUBES_QUEUED, limit_bytes=_limit_bytes(node))

    def add_frame(self, frame: Frame, start_s: float) -> None:
        self.add(lambda: [(self._topic, frame.time_s, raw_frame(frame, start_s))])


def _attachments(node: SiteNode, site: Site) -> dict[str, bytes]:
    """The site as it runs: the command line may have given it another namespace than its file does."""
    running = copy(site)
    with suppress(ValueError):  # ROS allows a node namespaces that a site file does not
        ros = site.settings.ros.model_copy(update={"namespace": full_namespace(node.get_namespace())})
        running.settings = site.settings.model_copy(update={"ros": ros})
    with node.snapshot.in_use():
        return site_attachments(running)


def _limit_bytes(node: SiteNode) -> int:
    limit = node.get_parameter("record_limit_bytes").value
    if limit and limit < LEAST_LIMIT_BYTES:
        raise InputError(f"parameter 'record_limit_bytes' is {limit}; allowed: 0, or at least {LEAST_LIMIT_BYTES}")
    return limit


def channel(node: SiteNode, topic: topics.Topic, kind: type) -> Channel:
    qos = topic.qos
    reliable, kept = qos.reliability == ReliabilityPolicy.RELIABLE, qos.durability == DurabilityPolicy.TRANSIENT_LOCAL
    return Channel(node.resolve_topic_name(topic.name), kind, qos.depth, reliable, kept)
