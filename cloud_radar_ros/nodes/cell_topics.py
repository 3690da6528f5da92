"""The topics between the cells and the merger."""

from rclpy.qos import QoSProfile, ReliabilityPolicy

from cloud_radar_ros import msg
from cloud_radar_ros.nodes.topics import TARGETS, ZONES, Topic
from cloud_radar_ros.site.cells import cell_path

# The next frame replaces a lost one. Asking for it again would hold up the new ones when a link returns.
_FRESH = QoSProfile(depth=8, reliability=ReliabilityPolicy.BEST_EFFORT)

BEACON = Topic("beacon", msg.Cues, QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT))
"""Twice a second from the merger and from each cell, in their own namespaces: whether it has started, and when."""


def inputs_from(cell: str) -> dict[str, Topic]:
    """As the merger listens to them, by the kind of its event."""
    return {
        topic.name: Topic(f"{cell_path(cell)}/{topic.name}", topic.type, _FRESH) for topic in (BEACON, ZONES, TARGETS)
    }
