"""The player node: publishes a bag's backhaul and capacities, and the `/clock` by which they arrived."""

import sys
import time
from collections.abc import Iterable
from math import inf
from typing import Any

import rclpy
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from cloud_radar_ros.bags.reader import Bag
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.nodes import topics
from cloud_radar_ros.nodes.cell_topics import inputs_from
from cloud_radar_ros.nodes.site_parameter import read_site, warn_of_other_namespace
from cloud_radar_ros.nodes.spinner import Spinner
from cloud_radar_ros.runtime.processes.discovery import node_discovery
from cloud_radar_ros.runtime.processes.launching import NAMESPACE
from cloud_radar_ros.runtime.processes.supervisor import StopRequest

_CLOCK_STEP_S = 0.01
_LEAD_IN_S = 0.5  # of clock alone, so that the fusion center has followed the jump before the first batch comes
_MOST_LAG_S = 0.02  # a player that was held up does not hurry, which would overflow the subscribers' queues

_PARAMETERS = {
    "bag": ("", "Path of the bag."),
    "site": ("", "Path of the site file. Empty: the site in the bag."),
    "loop": (False, "Play it again and again."),
    "rate": (1.0, "Seconds of the bag per second."),
}


class PlayerNode(Node):
    def __init__(self, stop: StopRequest) -> None:
        super().__init__("player", namespace=NAMESPACE)
        for name, (default, description) in _PARAMETERS.items():
            # Dynamic typing lets `rate:=2` pass for 2.0.
            descriptor = ParameterDescriptor(description=description, read_only=True, dynamic_typing=name == "rate")
            self.declare_parameter(name, default, descriptor)
        self.spinner = Spinner(self)
        self._stop = stop
        self._clock_output = self.create_publisher(Clock, "/clock", 1)
        self._now_s = self._due_s = 0.0  # by the bag's clock, and the same instant by the host's monotonic one

    def play(self) -> None:
        """Returns at the end, or when asked to stop."""
        path, site_path, loop, rate = (self.get_parameter(name).value for name in _PARAMETERS)
        if not path:
            raise InputError("parameter 'bag' of player is empty; allowed: the path of a bag")
        if not (isinstance(rate, int | float) and 0 < rate < inf):
            raise InputError(f"parameter 'rate' of player is {rate!r}; allowed: a number above 0")
        bag = Bag(path)
        site = read_site(site_path or path)
        warn_of_other_namespace(self, site)
        layout = site.layout
        if site.cells:  # the cells' results, for a merger
            needed, more = [topic for cell in site.cells for topic in inputs_from(cell).values()], []
        else:
            needed, more = [topics.backhaul(name, len(layout.radars)) for name in layout.servers], [topics.CAPACITIES]
        preferred = [site.settings.ros.namespace, self.get_namespace()]
        recorded = _recorded_namespace(bag, [topic.name for topic in needed], preferred)
        outputs = {
            f"{recorded}/{topic.name}": self.create_publisher(topic.type, topic.name, topic.qos)
            for topic in (*needed, *more)
        }
        self._await_subscribers([self._clock_output, *outputs.values()])
        while not self._stop.requested:
            if not (count := self._play_once(bag, outputs, rate)):
                raise InputError(f"{path} holds nothing to play; allowed topics: {', '.join(outputs)}")
            self._run_clock(layout.deadline_of(layout.slot_of(self._now_s) + 1), rate)  # closes the last slots
            self.get_logger().info(f"played {count} messages")
            if not loop:
                self._pause_until(time.monotonic() + _LEAD_IN_S)  # lets the fusion center finish
                return

    def _await_subscribers(self, publishers: list[Any]) -> None:
        self.get_logger().info("waiting for a fusion center or a merger with use_sim_time")
        while not (self._stop.requested or all(publisher.get_subscription_count() for publisher in publishers)):
            self.spinner.spin_once(0.05)

    def _play_once(self, bag: Bag, outputs: dict[str, Any], rate: float) -> int:
        count = 0
        for topic, time_s, _, data in bag.messages():
            if topic not in outputs:
                continue
            if not count:
                self._now_s = max(time_s - _LEAD_IN_S * rate, 0.0)
            count += 1
            self._run_clock(time_s, rate)
            if self._stop.requested:
                break
            outputs[topic].publish(bytes(data))
        return count

    def _run_clock(self, until_s: float, rate: float) -> None:
        while self._now_s < until_s and not self._stop.requested:
            next_s = min(self._now_s + _CLOCK_STEP_S, until_s)
            self._due_s = max(self._due_s, time.monotonic() - _MOST_LAG_S) + (next_s - self._now_s) / rate
            self._pause_until(self._due_s)
            self._now_s = next_s
            self._clock_output.publish(Clock(clock=Time(nanoseconds=round(next_s * 1e9)).to_msg()))

    def _pause_until(self, monotonic_s: float) -> None:
        while (left_s := monotonic_s - time.monotonic()) > 0 and not self._stop.requested:
            self.spinner.spin_once(min(left_s, 0.2))


def _recorded_namespace(bag: Bag, names: Iterable[str], preferred: list[str]) -> str:
    """That of the topics with these names. A bag from another recorder may hold several sites."""
    endings, found = [f"/{name}" for name in names], []
    for message in bag.messages():
        for namespace in (message.topic.removesuffix(end) for end in endings if message.topic.endswith(end)):
            if namespace == preferred[0] or bag.version is not None:
                return namespace
            found += [] if namespace in found else [namespace]
    if len(found) > 1 and not set(found) & set(preferred):
        raise InputError(
            f"{bag.path} holds the sites {', '.join(found)}; choose one with ros.namespace in its site file"
        )
    return next((namespace for namespace in preferred if namespace in found), [*found, *preferred][0])


def main() -> int:
    with StopRequest() as stop:
        with node_discovery():
            rclpy.init(args=sys.argv, signal_handler_options=SignalHandlerOptions.NO)
            node = PlayerNode(stop)
        try:
            node.play()
        except InputError as error:
            node.get_logger().error(str(error))
            return 2
        finally:
            node.spinner.close()
            node.destroy_node()
            rclpy.try_shutdown()
    return 0
