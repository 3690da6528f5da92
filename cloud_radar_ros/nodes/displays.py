"""The fusion center's outputs for ROS's own tools. All are advertised at once, and built only while someone listens."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import inf
from typing import TYPE_CHECKING, Any
from uuid import uuid4

from rclpy.qos import DurabilityPolicy, QoSProfile

from cloud_radar_ros.nodes import markers, objects, shapes
from cloud_radar_ros.nodes.base import SiteNode
from cloud_radar_ros.nodes.diagnostics import DIAGNOSTICS, Diagnostics
from cloud_radar_ros.nodes.drawing import Drawing
from cloud_radar_ros.nodes.shapes import Fields
from cloud_radar_ros.nodes.standard import message_class, to_message
from cloud_radar_ros.nodes.topics import Topic
from cloud_radar_ros.site.cells import whole_namespace
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.windows.frames import SensorFrame
from cloud_radar_ros.wire.messages import Targets

if TYPE_CHECKING:
    from cloud_radar_ros.nodes.own_body import OwnBody

TYPES = {
    "obstacles": shapes.POINT_CLOUD,
    "tracks": objects.RADAR_TRACKS,
    "detections": objects.DETECTIONS,
    "points": shapes.POINT_CLOUD,
    "markers": markers.MARKERS,
    "/diagnostics": DIAGNOSTICS,
    "/tf": shapes.TRANSFORMS,
    "/tf_static": shapes.TRANSFORMS,
}
"""By topic. One whose package is not installed is left out."""
_OF_SENSORS = ("points", "/tf", "/tf_static")  # with cells, each fusion center has those of its own

# Reliable suits subscribers of either kind, and with a bounded history one that stalls holds up nothing.
_LATEST = QoSProfile(depth=5)
_KEPT = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_MARKER_PERIOD_S = 0.095  # ten a second are enough for the eye, and Python builds them slowly


class Displays:
    """Follows the fused slots. Without them no obstacle goes out, not even an empty cloud: Nav2 would trust that."""

    def __init__(self, node: SiteNode) -> None:
        self._node = node

    def reset(self, site: Site) -> None:
        """Call while configuring, which takes the time that the packages need to load."""
        node = self._node
        node.drawing = Drawing.of(site, whole_namespace(node.get_namespace(), site.cell))
        self.diagnostics = Diagnostics(site.layout, node.get_namespace().strip("/"), hears_sensors=not site.cells)
        self._robots = _own_bodies(node, site)
        self._publishers: dict[str, Any] = {
            topic: node.publisher(Topic(topic, kind, _KEPT if topic == "/tf_static" else _LATEST))
            for topic, name in (TYPES | dict.fromkeys(self._robots, shapes.POINT_CLOUD)).items()
            if (kind := message_class(name)) and not (site.cells and topic in _OF_SENSORS)
        }
        self._run = uuid4()
        self._announced: object = None  # the fixed sensors that /tf_static holds
        self._marked_s = self._shown_s = -inf

    def follow(self, site: Site) -> None:
        """Its zones may have changed."""
        zones = tuple(map(markers.ZoneOutline.of, site.layout.floor_plan.zones))
        self._node.drawing = replace(self._node.drawing, zones=zones)

    def show(self, targets: Targets, frames: Sequence[SensorFrame]) -> None:
        """Call with a fused slot, and the frames that went into it. What a robot waits for goes first."""
        self._node.drawing = drawing = self._node.drawing.following(frames)
        self._shown_s, stamp_s, found = self._node.now_s(), targets.stamp_s, targets.targets
        self._offer("obstacles", drawing.obstacles, stamp_s, found)
        for topic, robot in self._robots.items():
            self._offer(topic, partial(robot.obstacles, drawing), targets)
        self._offer("tracks", objects.radar_tracks, drawing.header(stamp_s), found, self._run)
        self._offer("detections", objects.detections, drawing.header(stamp_s), found)
        if drawing.moved:
            self._offer("/tf", drawing.moving_transforms, stamp_s)
        self._offer("points", shapes.candidate_cloud, drawing.header(stamp_s), frames)
        if abs(stamp_s - self._marked_s) >= _MARKER_PERIOD_S:
            self._marked_s = stamp_s
            self._offer("markers", drawing.markers, stamp_s, found, targets.zones)

    def refresh(self, counters: Mapping[str, int], warnings: Sequence[str]) -> None:
        """Call now and then while the node is active: publishes what does not follow the frames."""
        drawing, now_s = self._node.drawing, self._node.now_s()
        for robot in self._robots.values():
            robot.follow()
        warnings = [*warnings, *(robot.warning for robot in self._robots.values() if robot.warning)]
        self._offer("/diagnostics", self.diagnostics.fields, drawing.header(now_s), now_s, counters, warnings)
        if drawing.fixed is not self._announced and "/tf_static" in self._publishers:
            self._announced = drawing.fixed
            self._publish("/tf_static", drawing.static_transforms(now_s))
        if now_s > self._shown_s + drawing.silence_s:
            self._offer("markers", drawing.markers, now_s, (), None)

    def _offer(self, topic: str, build: Callable[..., Fields], *arguments: Any) -> None:
        if topic in self._publishers and self._publishers[topic].get_subscription_count():
            self._publish(topic, build(*arguments))

    def _publish(self, topic: str, fields: Fields) -> None:
        publisher = self._publishers[topic]
        publisher.publish(to_message(publisher.msg_type, fields))


def _own_bodies(node: SiteNode, site: Site) -> dict[str, "OwnBody"]:
    """By topic."""
    if not site.settings.ros.robots:
        return {}
    from cloud_radar_ros.nodes.own_body import OwnBody  # only a site with robots pays for SciPy's rotations

    return {f"obstacles/{robot.name}": OwnBody(node, robot) for robot in site.settings.ros.robots}
