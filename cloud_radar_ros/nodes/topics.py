"""Every topic, with its type and quality of service. Names are relative to the nodes' namespace."""

from dataclasses import dataclass
from typing import Any

from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from cloud_radar_ros import msg
from cloud_radar_ros.site.names import ros_name


@dataclass(frozen=True)
class Topic:
    name: str
    type: Any
    qos: QoSProfile


def _perishable(depth: int) -> QoSProfile:
    """For what the next slot replaces: a retransmission would come late, and spend bits that no budget counts."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT, durability=DurabilityPolicy.VOLATILE)


def _kept(depth: int, **more: Any) -> QoSProfile:
    """For what is said once and must arrive, also at a subscriber that joins late."""
    return QoSProfile(
        depth=depth, reliability=ReliabilityPolicy.RELIABLE, durability=DurabilityPolicy.TRANSIENT_LOCAL, **more
    )


# Plans and capacities are announced ahead, so a newcomer needs the one in force as well as the latest.
ALLOCATION = Topic("allocation", msg.Allocation, _kept(4))
CAPACITIES = Topic("capacities", msg.Capacities, _kept(16))
CUES = Topic("cues", msg.Cues, _perishable(1))
TARGETS = Topic("targets", msg.Targets, _kept(40))
# A newcomer must not be told of an earlier state. A reader can ask DDS to watch a deadline only if one is offered.
ZONES = Topic("zones", msg.Zones, _kept(1, deadline=Duration(seconds=1)))
ZONE_EVENTS = Topic("zone_events", msg.ZoneEvent, _kept(256))
STATUS = Topic("status", msg.Status, QoSProfile(depth=64, reliability=ReliabilityPolicy.RELIABLE))

_SLOTS_QUEUED = 8


def own_status(role: str, name: str) -> Topic:
    """One node's copy of its status, so that listening to it draws no other host's over the links."""
    return Topic(f"status/{role}_{ros_name(name)}", msg.Status, STATUS.qos)


def fronthaul(server: str, sensor: str) -> Topic:
    """One topic per link, so that a flood fills only its own queue and the topic names the sender."""
    return Topic(f"fronthaul/{ros_name(server)}/{ros_name(sensor)}", msg.Batch, _perishable(_SLOTS_QUEUED))


def backhaul(server: str, sensors: int) -> Topic:
    return Topic(f"backhaul/{ros_name(server)}", msg.Batch, _perishable(_SLOTS_QUEUED * sensors))


def downlink(server: str, topic: Topic) -> Topic:
    """Where an edge server relays a topic of the fusion center whole. A sensor listens only until it hears its own."""
    return Topic(f"downlink/{ros_name(server)}/{topic.name}", topic.type, topic.qos)


def own_cues(server: str, sensor: str) -> Topic:
    return Topic(f"cues/{ros_name(server)}/{ros_name(sensor)}", CUES.type, CUES.qos)


def own_plans(server: str, sensor: str) -> Topic:
    return Topic(f"plans/{ros_name(server)}/{ros_name(sensor)}", ALLOCATION.type, ALLOCATION.qos)
