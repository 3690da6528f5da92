"""Hands a sensor the clouds that another driver publishes."""

from collections.abc import Callable, Mapping, Sequence
from math import inf
from typing import Any

from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import PointCloud2

from cloud_radar_ros.nodes.base import SiteNode
from cloud_radar_ros.radar.model import Frame, PointFrame
from cloud_radar_ros.sources.clouds.live import CloudTopic
from cloud_radar_ros.sources.clouds.message import CLOUD_TYPE

_SILENT_S = 2.0  # besides a frame period; discovery takes up to a second
_OWN_CLOUDS = "obstacles", "points"  # the fusion center's, which no sensor should take for a driver's


class TopicFeed:
    """It is ready at once, so that a driver which starts late, or never, does not hold up the network."""

    ready, finished = True, False

    def __init__(self, node: SiteNode, source: CloudTopic, period_s: float, duration_s: float) -> None:
        self._node, self._source = node, source
        self._patience_s, self._duration_s = period_s + _SILENT_S, duration_s or inf
        self._first: dict[str, int] = {}
        self._heard_s = inf

    @property
    def counters(self) -> Mapping[str, int]:
        return {**self._source.counters, **self._first}

    @property
    def warnings(self) -> Sequence[str]:
        if self._node.now_s() < self._heard_s + self._patience_s:
            return self._source.warnings
        node = self._node
        clouds = {name for name, types in node.get_topic_names_and_types() if CLOUD_TYPE in types}
        clouds -= set(map(node.resolve_topic_name, _OWN_CLOUDS))
        published = ", ".join(sorted(filter(node.count_publishers, clouds))) or "none"
        problem = "is silent, so this sensor counts as dead; check the driver, the name and ROS_DOMAIN_ID"
        return [f"{self._source.topic} {problem}; topics with a publisher of PointCloud2: {published}"]

    def open(self, notify: Callable[[], None]) -> None:
        def receive(message: Any) -> None:
            self._heard_s = self._node.now_s()
            self._source.receive(message, self._node.now_s(), self._node.clock_offset.correction_s)
            notify()

        self._heard_s = self._node.now_s()
        # Best effort matches publishers of either reliability.
        guarded = self._node.spinner.guarded(receive)
        self._input = self._node.create_subscription(PointCloud2, self._source.topic, guarded, qos_profile_sensor_data)

    def close(self) -> None:
        self._node.destroy_subscription(self._input)

    def serve(self, start_s: float | None, now_s: float, use: Callable[[Frame | PointFrame], None]) -> float:
        """Frames from before the network's start are dropped."""
        for frame in self._source.take():
            if start_s is not None and 0 <= (elapsed_s := frame.time_s - start_s) < self._duration_s:
                self._first.setdefault("first_frame_us", round(1e6 * elapsed_s))
                use(frame)
        return inf
