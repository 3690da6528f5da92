"""The node inside `cloud-radar run`. It only subscribes."""

import os
import signal
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import rclpy
from rclpy.context import Context
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from cloud_radar_ros.nodes import topics
from cloud_radar_ros.nodes.convert import from_ros
from cloud_radar_ros.nodes.spinner import Spinner
from cloud_radar_ros.runtime.processes.observer import LiveRun, NodeStatus
from cloud_radar_ros.runtime.zone_join import ZoneJoin
from cloud_radar_ros.wire.messages import Batch, Targets

_CLOSING_LIMIT_S = 10


class Monitor:
    """Feeds a `LiveRun` while `listen` is called, and hands each of the run's `Targets` to a callback."""

    def __init__(self, run: LiveRun, on_targets: Callable[[Targets], None]) -> None:
        self._run, self._on_targets = run, on_targets
        self._context = Context()
        rclpy.init(args=[], context=self._context, signal_handler_options=SignalHandlerOptions.NO)
        self._node = Node(
            f"monitor_{os.getpid()}",
            namespace=run.namespace,
            context=self._context,
            enable_rosout=False,
            start_parameter_services=False,
        )
        self._spinner = Spinner(self._node)
        self._backhaul: list[Any] = []
        own = [topics.own_status(process.role, process.name) for process in run.processes]
        for topic in [topics.STATUS] if run.fuses else own:
            self._subscribe(topic, lambda status: run.on_status(plain_status(status)))
        # A sensor's host may have no route to the fusion center, so it hears of the start as its sensors do.
        relayed = [topics.downlink(server, topics.CUES) for server in run.site.layout.servers]
        self._cues = [self._subscribe(topic, self._note_cues) for topic in ([topics.CUES] if run.fuses else relayed)]
        if run.fuses:
            join = ZoneJoin([zone.name for zone in run.site.layout.floor_plan.watched_zones])
            zones = replace(topics.ZONES, qos=topics.TARGETS.qos)  # with as long a queue
            self._subscribe(zones, lambda message: self._note_frames(join.on_zones(from_ros(message))))
            self._subscribe(topics.TARGETS, lambda message: self._note_frames(join.on_targets(from_ros(message))))
            self._subscribe(topics.ALLOCATION, lambda allocation: run.on_allocation(from_ros(allocation)))

    def listen(self, timeout_s: float) -> None:
        """Handles one message, or waits so long for it."""
        self._spinner.spin_once(timeout_s)
        while self._cues and self._run.start_s is not None:  # cues had only the start to tell
            self._node.destroy_subscription(self._cues.pop())

    def overhear(self, on_batch: Callable[[Batch], None] | None) -> None:
        """Listens to this host's edge servers, until given None. Another host's would send twice over its link."""
        while self._backhaul and not on_batch:
            self._node.destroy_subscription(self._backhaul.pop())
        if on_batch and not self._backhaul:
            sensors = len(self._run.site.layout.radars)
            self._backhaul = [
                self._subscribe(topics.backhaul(process.name, sensors), lambda batch: on_batch(from_ros(batch)))
                for process in self._run.processes
                if process.role == "edge_server"
            ]

    def close(self) -> None:
        """Fast DDS can wait for ever on shared memory that a killed node has left locked. Then this process ends."""
        signal.alarm(_CLOSING_LIMIT_S)
        self._spinner.close()
        self._node.destroy_node()
        self._context.try_shutdown()
        signal.alarm(0)

    def _subscribe(self, topic: topics.Topic, callback: Callable[[Any], None]) -> Any:
        return self._node.create_subscription(topic.type, topic.name, self._spinner.guarded(callback), topic.qos)

    def _note_cues(self, cues: Any) -> None:
        if cues.started:
            self._run.on_start(cues.start_s)

    def _note_frames(self, frames: list[Targets]) -> None:
        for targets in frames:
            if self._run.on_targets(targets):
                self._on_targets(targets)


def plain_status(status: Any) -> NodeStatus:
    stamp = status.header.stamp
    counters = dict(zip(status.counters, status.counts, strict=False))
    return NodeStatus(
        status.role, status.name, stamp.sec + stamp.nanosec / 1e9, status.finished, counters, tuple(status.warnings)
    )
