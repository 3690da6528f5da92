"""The topic on which a fusion center says what it has learned of the floor."""

import time
from collections.abc import Callable
from math import inf

from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import String

from cloud_radar_ros.nodes.base import SiteNode
from cloud_radar_ros.nodes.topics import Topic
from cloud_radar_ros.tools.room import LearnedFloor
from cloud_radar_ros.tracking.learned import Learned

LEARNED = Topic("learned", String, QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL))
_PERIOD_S = 3.0


class LearningNews:
    """Publishes a `LearnedFloor` as JSON when it has changed, and looks only while somebody listens."""

    def __init__(self, node: SiteNode, learned: Callable[[], Learned]) -> None:
        self._publisher, self._learned = node.publisher(LEARNED), learned
        self._looked_s, self._published = -inf, ""

    def refresh(self) -> None:
        if time.monotonic() < self._looked_s + _PERIOD_S or not self._publisher.get_subscription_count():
            return
        self._looked_s = time.monotonic()
        try:
            text = LearnedFloor.of(self._learned()).model_dump_json()
        except ValueError:  # out of bounds, of which saving it warns
            return
        if text != self._published:
            self._published = text
            self._publisher.publish(String(data=text))
