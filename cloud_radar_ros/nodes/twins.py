"""Finds a second node with the same part in the same site on another host. On this host, its claim keeps it out."""

from typing import TYPE_CHECKING, Any

from cloud_radar_ros.nodes.topics import Topic
from cloud_radar_ros.runtime.processes.claims import twin_error

if TYPE_CHECKING:
    from cloud_radar_ros.nodes.base import SiteNode

_SURE_AFTER = 3  # statuses; a predecessor may have a last one on its way


class TwinWatch:
    """Twins publish on one status topic, which is listened to only while it has a second publisher.

    That alone proves nothing, since DDS lists a killed node for many seconds. Of two that live, the younger gives way.
    """

    def __init__(self, node: "SiteNode", topic: Topic, name: str, configured_us: int) -> None:
        self._node, self._topic, self._name, self._configured_us = node, topic, name, configured_us
        self._subscription: Any = None
        self._elder, self._heard = 0, 0

    def look(self) -> None:
        """Call now and then."""
        node, topic = self._node, self._topic
        if node.count_publishers(topic.name) < 2:
            self.close()
        elif not self._subscription:
            hear = node.spinner.guarded(self._on_status)
            self._subscription = node.create_subscription(topic.type, topic.name, hear, topic.qos)

    def close(self) -> None:
        if self._subscription:
            self._node.destroy_subscription(self._subscription)
            self._subscription = None

    def _on_status(self, status: Any) -> None:
        configured_us = dict(zip(status.counters, status.counts, strict=False)).get("configured_us")
        if configured_us is not None and configured_us < self._configured_us:
            self._elder, self._heard = configured_us, self._heard + 1 if configured_us == self._elder else 1
            if self._heard >= _SURE_AFTER:
                raise twin_error(self._node.get_namespace(), self._name, "on another host")
