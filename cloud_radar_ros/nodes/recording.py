"""What the fusion center and the sensors record."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from rclpy.qos import DurabilityPolicy, ReliabilityPolicy
from rclpy.serialization import serialize_message

from cloud_radar_ros.bags.events import OUTPUTS, Event
from cloud_radar_ros.bags.messages import RawFrame, Status
from cloud_radar_ros.bags.raw import raw_frame
from cloud_radar_ros.bags.recorder import Recorder
from cloud_radar_ros.bags.writer import Channel
from cloud_radar_ros.nodes import topics
from cloud_radar_ros.nodes.base import SiteNode
from cloud_radar_ros.radar.model import Frame
from cloud_radar_ros.runtime.processes.recording import site_attachments
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.site.names import ros_name
from cloud_radar_ros.wire.messages import Allocation, Batch, Capacities, Cues, Targets

_EVENTS_QUEUED = 4096
_CUBES_QUEUED = 64
_TOPICS = {
    Capacities: topics.CAPACITIES,
    Targets: topics.TARGETS,
    Cues: topics.CUES,
    Allocation: topics.ALLOCATION,
    Status: topics.STATUS,
}


class EventRecorder(Recorder):
    """Every event of one fusion center with its outputs, and the status of all nodes."""

    def __init__(self, node: SiteNode, site: Site, folder: Path) -> None:
        sensors = len(site.layout.radars)
        backhaul = [_channel(node, topics.backhaul(server, sensors), Batch) for server in site.layout.servers]
        others = [_channel(node, topic, kind) for kind, topic in _TOPICS.items()]
        others.append(Channel(node.resolve_topic_name("events"), str))
        super().__init__(folder, backhaul + others, site_attachments(site), _EVENTS_QUEUED)
        self._node = node
        self._backhaul = [channel.topic for channel in backhaul]
        self._topics = {channel.kind: channel.topic for channel in others}
        status = topics.STATUS
        self._statuses = node.create_subscription(status.type, status.name, self._on_status, status.qos)
        self.add_event("start", node.now_s(), (), ())

    def add_event(self, kind: str, time_s: float, arguments: tuple[Any, ...], outputs: Sequence[Any]) -> None:
        event = Event(kind, time_s, arguments, tuple(output for output in outputs if isinstance(output, OUTPUTS)))
        self.add(partial(event.entries, self._topics, self._backhaul))

    def close(self) -> None:
        self._node.destroy_subscription(self._statuses)
        super().close()

    def _on_status(self, status: Any) -> None:
        time_s = self._node.now_s()
        self.add(lambda: [(self._topics[Status], time_s, serialize_message(status))])


class CubeRecorder(Recorder):
    """One sensor's raw frames."""

    def __init__(self, node: SiteNode, site: Site, folder: Path) -> None:
        self._topic = node.resolve_topic_name(f"raw/{ros_name(node.site_name)}")
        super().__init__(folder, [Channel(self._topic, RawFrame)], site_attachments(site), _CUBES_QUEUED)

    def add_frame(self, frame: Frame, start_s: float) -> None:
        self.add(lambda: [(self._topic, frame.time_s, raw_frame(frame, start_s))])


def _channel(node: SiteNode, topic: topics.Topic, kind: type) -> Channel:
    qos = topic.qos
    reliable, kept = qos.reliability == ReliabilityPolicy.RELIABLE, qos.durability == DurabilityPolicy.TRANSIENT_LOCAL
    return Channel(node.resolve_topic_name(topic.name), kind, qos.depth, reliable, kept)
