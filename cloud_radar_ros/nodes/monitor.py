"""The node inside `cloud-radar run`. It only subscribes."""

import os
import signal
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import rclpy
from rclpy.context import Context
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from cloud_radar_ros.nodes import topics
from cloud_radar_ros.nodes.cell_topics import BEACON
from cloud_radar_ros.nodes.convert import from_ros
from cloud_radar_ros.nodes.learning import LEARNED
from cloud_radar_ros.nodes.spinner import Spinner
from cloud_radar_ros.runtime.health.history import NodeStatus
from cloud_radar_ros.runtime.processes.launching import Process
from cloud_radar_ros.runtime.processes.observer import LiveRun
from cloud_radar_ros.runtime.zone_join import ZoneJoin
from cloud_radar_ros.site.cells import cell_namespace
from cloud_radar_ros.wire.messages import Batch, Targets

_CLOSING_LIMIT_S = 10
_DEAF_S = 0.6  # after so long a pause, it takes as long to catch up before it calls anybody silent


class Monitor:
    """Feeds a `LiveRun` while `listen` is called, and hands each of the run's `Targets` to a callback."""

    def __init__(
        self, run: LiveRun, on_targets: Callable[[Targets], None], clock: Callable[[], float] = time.time
    ) -> None:
        self._run, self._on_targets, self._clock = run, on_targets, clock
        self._listened_s = self._attentive_s = time.monotonic()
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
        self._learning: list[Any] = []
        self._listen_to_statuses()
        self._cues = [self._subscribe(topic, self._note_cues, cell) for topic, cell in self._starts()]
        if run.fuses:
            self._join = ZoneJoin(run.zone_names)
            zones = replace(topics.ZONES, qos=topics.TARGETS.qos)  # with as long a queue
            self._subscribe(zones, self._note_zones)
            self._subscribe(topics.TARGETS, lambda message: self._note_frames(self._join.on_targets(from_ros(message))))
        for process in run.processes:
            if process.role == "fusion_center":
                self._subscribe(topics.ALLOCATION, partial(self._note_allocation, process.cell), process.cell)

    def listen(self, timeout_s: float) -> None:
        """Handles one message, or waits so long for it."""
        self._spinner.spin_once(timeout_s)
        before_s, self._listened_s = self._listened_s, time.monotonic()
        if self._listened_s - before_s > timeout_s + _DEAF_S:
            self._attentive_s = self._listened_s + _DEAF_S
        if self._listened_s > self._attentive_s:
            self._run.review(self._clock())
        while self._cues and self._run.start_s is not None:  # cues had only the start to tell
            self._node.destroy_subscription(self._cues.pop())

    def overhear(self, on_batch: Callable[[Batch], None] | None) -> None:
        """Listens to this host's edge servers, until given None. Another host's would send twice over its link."""
        while self._backhaul and not on_batch:
            self._node.destroy_subscription(self._backhaul.pop())
        if on_batch and not self._backhaul:
            servers = [process for process in self._run.processes if process.role == "edge_server"]
            self._backhaul = [self._overhear(server, on_batch) for server in servers]

    def follow_learning(self, on_learned: Callable[[str | None, str], None] | None) -> None:
        """Hands over each cell's name and what its fusion center has learned, as JSON, until given None."""
        while self._learning and not on_learned:
            self._node.destroy_subscription(self._learning.pop())
        if on_learned and not self._learning:

            def receive(cell: str | None, message: Any) -> None:
                on_learned(cell, message.data)

            self._learning = [self._subscribe(LEARNED, partial(receive, cell), cell) for cell in self._run.site.parts]

    def close(self) -> None:
        """Fast DDS can wait for ever on shared memory that a killed node has left locked. Then this process ends."""
        signal.alarm(_CLOSING_LIMIT_S)
        self._spinner.close()
        self._node.destroy_node()
        self._context.try_shutdown()
        signal.alarm(0)

    def _subscribe(self, topic: topics.Topic, callback: Callable[[Any], None], cell: str | None = None) -> Any:
        name = f"{cell_namespace(self._run.namespace, cell)}/{topic.name}"
        return self._node.create_subscription(topic.type, name, self._spinner.guarded(callback), topic.qos)

    def _listen_to_statuses(self) -> None:
        run = self._run
        every = [(topics.STATUS, cell) for cell in (None, *run.site.cells)]
        own = [(topics.own_status(process.role, process.own_name), process.cell) for process in run.processes]
        for topic, cell in every if run.fuses else own:
            self._subscribe(topic, partial(self._note_status, cell), cell)

    def _starts(self) -> Iterator[tuple[topics.Topic, str | None]]:
        """A sensor's host may have no route to the fusion center, so it hears of the start as its sensors do."""
        run = self._run
        if run.fuses:
            yield BEACON if run.site.cells else topics.CUES, None
            return
        for cell in {process.cell for process in run.processes}:
            if any(process.role == "fusion_center" and process.cell == cell for process in run.processes):
                yield topics.CUES, cell
            else:
                yield from ((topics.downlink(name, topics.CUES), cell) for name in run.site.parts[cell].layout.servers)

    def _overhear(self, server: Process, on_batch: Callable[[Batch], None]) -> Any:
        """A batch's sensor becomes its place in the whole site."""
        places = self._run.site.parts[server.cell].places

        def receive(message: Any) -> None:
            if (batch := from_ros(message)).sensor < len(places):
                on_batch(replace(batch, sensor=places[batch.sensor]))

        return self._subscribe(topics.backhaul(server.own_name, len(places)), receive, server.cell)

    def _note_status(self, cell: str | None, message: Any) -> None:
        stamp_s = message.header.stamp.sec + message.header.stamp.nanosec / 1e9
        self._run.on_status(NodeStatus.of(message, stamp_s).in_cell(cell), self._clock())

    def _note_allocation(self, cell: str | None, message: Any) -> None:
        self._run.on_allocation(from_ros(message), cell)

    def _note_cues(self, cues: Any) -> None:
        if cues.started:
            self._run.on_start(cues.start_s)

    def _note_zones(self, zones: Any) -> None:
        frames = self._join.on_zones(from_ros(zones))
        self._run.zone_names = self._join.names
        self._note_frames(frames)

    def _note_frames(self, frames: list[Targets]) -> None:
        for targets in frames:
            if self._run.on_targets(targets, self._clock()):
                self._on_targets(targets)
