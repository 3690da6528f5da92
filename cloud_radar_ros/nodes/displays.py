"""The fusion center's outputs for ROS's own tools. Nothing is imported, advertised or built until someone listens."""

from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile

from cloud_radar_ros.nodes import shapes
from cloud_radar_ros.nodes.base import SiteNode
from cloud_radar_ros.nodes.diagnostics import Diagnostics
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.windows.frames import SensorFrame
from cloud_radar_ros.wire.messages import Targets

POINTS, MARKERS, DIAGNOSTICS, TF_STATIC = "points", "markers", "/diagnostics", "/tf_static"

_PACKAGES = {
    POINTS: "sensor_msgs",
    MARKERS: "visualization_msgs",
    DIAGNOSTICS: "diagnostic_msgs",
    TF_STATIC: "tf2_msgs",
}
# Reliable suits subscribers of either kind, and with a bounded history one that stalls holds up nothing.
_LATEST = QoSProfile(depth=5)
_KEPT = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_MARKER_PERIOD_S = 0.095  # ten a second are enough for the eye, and Python builds them slowly


class Displays:
    """Lives as long as its node, so that its publishers outlast a jump of the clock."""

    def __init__(self, node: SiteNode) -> None:
        self._node = node
        self._topics = {t: node.resolve_topic_name(t) for t, package in _PACKAGES.items() if find_spec(package)}
        self._publishers: dict[str, Any] = {}
        self._watched: set[str] = set()

    def reset(self, site: Site) -> None:
        self.diagnostics = Diagnostics(site.layout)
        self._poses = {  # a robot's sensor joins them with its first frame
            radar.name: radar.pose
            for radar, entry in zip(site.layout.radars, site.settings.sensors, strict=True)
            if not (entry.odometry_topic or entry.tf_frame)
        }
        self._unsent_transforms = dict(self._poses)
        self._marked_s = -_MARKER_PERIOD_S

    def show(self, targets: Targets, frames: Sequence[SensorFrame]) -> None:
        """Call with a fused slot, and the frames that went into it."""
        self._poses.update((frame.radar.name, frame.pose) for frame in frames)
        if POINTS in self._watched:
            self._publish(POINTS, shapes.point_cloud(frames, targets.stamp_s))
        if MARKERS in self._watched and abs(targets.stamp_s - self._marked_s) >= _MARKER_PERIOD_S:
            self._marked_s = targets.stamp_s
            self._publish(MARKERS, shapes.marker_array(targets, self._poses))

    def refresh(self, counters: Mapping[str, int], warnings: Sequence[str]) -> None:
        """Call now and then: looks for subscribers, and publishes what does not follow the frames."""
        self._watched = {topic for topic, resolved in self._topics.items() if self._node.count_subscribers(resolved)}
        now_s = self._node.now_s()
        if DIAGNOSTICS in self._watched:
            self._publish(DIAGNOSTICS, self.diagnostics.message(now_s, counters, warnings))
        if TF_STATIC in self._watched and self._unsent_transforms:
            self._publish(TF_STATIC, shapes.static_transforms(self._unsent_transforms, now_s))
            self._unsent_transforms = {}

    def _publish(self, topic: str, message: Any) -> None:
        if topic not in self._publishers:
            qos = _KEPT if topic == TF_STATIC else _LATEST
            self._publishers[topic] = self._node.create_publisher(type(message), topic, qos)
        self._publishers[topic].publish(message)
