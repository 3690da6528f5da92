"""The fusion center node: backhaul and capacities in; targets, zones, cues and plans out."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.duration import Duration
from rclpy.parameter import Parameter

from cloud_radar_ros.allocation.problem import Problem
from cloud_radar_ros.network.center.role import FusionCenter, Output
from cloud_radar_ros.network.change import Change
from cloud_radar_ros.network.load import Load
from cloud_radar_ros.nodes import topics
from cloud_radar_ros.nodes.base import SiteNode
from cloud_radar_ros.nodes.cell_link import CellLink
from cloud_radar_ros.nodes.displays import Displays
from cloud_radar_ros.nodes.learning import LearningNews
from cloud_radar_ros.nodes.live_settings import LiveSettings
from cloud_radar_ros.nodes.running import run_node
from cloud_radar_ros.nodes.solver import Solver
from cloud_radar_ros.runtime.keeper import Keeper
from cloud_radar_ros.site.learned_file import learned_path, read_for_site
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.tracking.learned import Learned
from cloud_radar_ros.wire.messages import Allocation, Batch, Capacities, Cues, Targets, ZoneEvent, Zones

if TYPE_CHECKING:
    from cloud_radar_ros.nodes.recording import EventRecorder

_SAVE_PERIOD_S = 60.0
_FAREWELL = Duration(nanoseconds=200_000_000)  # for readers to acknowledge that the zones are unknown
_CLEAR = "clear_environment"


class FusionCenterNode(SiteNode):
    role = "fusion_center"
    needs_floor_plan = True
    _solver: Solver | None = None
    _recorder: "EventRecorder | None" = None
    _keeper: Keeper | None = None
    _rang_s = _due_s = 0.0

    def __init__(self) -> None:
        super().__init__()
        self.declare_recording("to record into")
        self.declare(_CLEAR, False, "Set it to true to forget what was learned of the site. It turns false again.")
        self.add_on_set_parameters_callback(self._on_parameters)
        self._displays, self.live_settings = Displays(self), LiveSettings(self)

    def build(self, site: Site) -> None:
        self._layout = site.layout
        self._center = FusionCenter(site.layout)
        self._cell = CellLink(self, site) if site.cell else None
        learned = read_for_site(site, self.get_logger().warning)
        if path := learned_path(site):
            self._keeper = Keeper(path, site)
        self._saved_s, self._saved_frames = time.monotonic(), 0
        self._displays.reset(site)
        self._learning = LearningNews(self, self._center.learned)
        self._solver = Solver(site.layout.planning.time_limit_s, site.layout.planning.method)
        self._handlers: dict[type, Callable[[Any], None]] = {
            Targets: self.advertise(topics.TARGETS),
            Zones: self.advertise(topics.ZONES),
            ZoneEvent: self.advertise(topics.ZONE_EVENTS),
            Cues: self.advertise(topics.CUES),
            Allocation: self.advertise(topics.ALLOCATION),
            Problem: self._solver.submit,
        }
        if folder := self.get_parameter("record").value:
            from cloud_radar_ros.nodes.recording import EventRecorder  # only recording pays for its libraries

            self._recorder = EventRecorder(self, site, Path(folder))
        if learned:
            self._call("restore", self._center.on_restore, learned, time_s=self.now_s())

    def start(self) -> None:
        for index, server in enumerate(self._layout.servers):
            self.listen(topics.backhaul(server, len(self._layout.radars)), partial(self._on_batch, index))
        self.listen(topics.CAPACITIES, self._on_capacities)
        if self._cell:
            self._cell.listen()
        self._clear_if_asked()
        self._schedule()

    def stop(self) -> None:
        for zones in self._last_zones():
            self._publish_zones(zones)
            self.publisher(topics.ZONES).wait_for_all_acked(_FAREWELL)

    def release(self) -> None:
        if self._keeper:
            self._save()
            self._keeper.close()
            for warning in self._keeper.warnings:
                self.get_logger().warning(warning)
            self._keeper = None
        if self._recorder:
            if learned := self._learned():
                self._recorder.add_event("end", self.now_s(), (learned,), self._last_zones())
            for warning in self._recorder.close():
                self.get_logger().warning(warning)
            self._recorder = None
        if self._solver:
            self._solver.close()
            self._solver = None

    def account(self) -> tuple[Mapping[str, int], Sequence[str]]:
        parts = self._center, self._cell, self._recorder, self._keeper
        return self._center.account, [warning for part in parts if part for warning in part.warnings]

    def publish_status(self) -> None:
        super().publish_status()
        if self.active:
            if self._cell:
                self._cell.announce()
            self._displays.refresh(*self.account())
            self._learning.refresh()
            if time.monotonic() > self._saved_s + _SAVE_PERIOD_S:
                self._save()

    def on_alarm(self) -> None:
        # The tick queues behind the batches that have arrived by now. Otherwise a node that is running late would
        # close their slots without them, and call them late.
        self._rang_s = self.now_s()
        self.spinner.defer(self._tick)
        self.wake_at(inf)

    def on_step(self, step_s: float) -> None:
        self._rang_s, self._due_s = self._rang_s + step_s, self._due_s + step_s
        self._call("step", self._center.on_step, step_s, time_s=self.now_s())

    def on_site(self, site: Site) -> None:
        self._layout = site.layout
        self._displays.follow(site)
        self._call("change", self._center.on_change, Change.to(site.layout), time_s=self.now_s())

    def on_load(self, load: Load) -> None:
        self._call("load", self._center.on_load, load, time_s=self.now_s())

    def _tick(self) -> None:
        if not (self.active and self._solver):
            return
        # Plans start at slot boundaries, so one collected at a tick is as early as one collected at once.
        for plan in self._solver.collect():
            self._call("plan", self._center.on_plan, plan, time_s=self.now_s())
        self._call("tick", self._stream_tick, time_s=min(self._rang_s, self.now_s()))  # /clock may have jumped back
        self._schedule()

    def _stream_tick(self, time_s: float) -> Iterator[Output | Zones]:
        yield from self._center.stream_tick(time_s)
        if zones := self._center.zones_between_frames(time_s):
            yield zones

    def _last_zones(self) -> list[Zones]:
        names = [zone.name for zone in self._layout.floor_plan.watched_zones]
        return [Zones.unknown(names, "the fusion center has stopped", self.now_s())] if names else []

    def _publish_zones(self, zones: Zones) -> None:
        for message in (zones, *zones.events):
            self._handlers[type(message)](message)

    def _on_batch(self, server: int, batch: Batch) -> None:
        if not (admitted := self._cell.admit(server, batch, self.now_s()) if self._cell else batch):
            return
        batch = admitted
        arrived_s = self._center.arrival_s(batch, self.now_s())
        self._displays.diagnostics.add_batch(batch, arrived_s)
        self._call("batch", self._center.stream_batch, server, batch, time_s=arrived_s)
        if self._center.next_tick_s < self._due_s:
            self._schedule()

    def _on_capacities(self, capacities: Capacities) -> None:
        self._call("capacities", self._center.on_capacities, capacities, time_s=self.now_s())

    def _on_parameters(self, parameters: Sequence[Parameter]) -> SetParametersResult:
        if any(parameter.name == _CLEAR and parameter.value for parameter in parameters):
            self.spinner.defer(self._clear_if_asked)  # it is not set until this returns
        return SetParametersResult(successful=True)

    def _clear_if_asked(self) -> None:
        if not (self.active and self.get_parameter(_CLEAR).value):
            return
        if self._keeper and (learned := self._learned()):
            self._keeper.save(learned, then_set_aside=True)
        self._call("clear", self._center.on_clear, time_s=self.now_s())
        self.set_parameters([Parameter(_CLEAR, value=False)])
        self.get_logger().info("what was learned of the site is cleared")

    def _save(self) -> None:
        """Without new frames the file stays as it is, so a start with a wrong site file loses nothing."""
        self._saved_s, frames = time.monotonic(), self._center.counters["frames_fused"]
        due = self._keeper and (frames > self._saved_frames or self._keeper.warnings)
        if self._keeper and due and (learned := self._learned()):
            self._keeper.save(learned)
            self._saved_frames = frames

    def _learned(self) -> Learned | None:
        try:
            return self._center.learned()
        except ValueError as error:  # such a file would stop the next start
            self.get_logger().warning(f"what was learned is out of bounds, and is not saved: {error}")
            return None

    def _schedule(self) -> None:
        self._due_s = self._center.next_tick_s
        self.wake_at(self._due_s)

    def _call(self, kind: str, event: Callable[..., Iterable[Output | Zones]], *arguments: Any, time_s: float) -> None:
        """Each output leaves as soon as it exists."""
        outputs: list[Output | Zones] = []
        elapsed_s = self.stopwatch(time_s)
        for output in event(*arguments, time_s):
            match output:
                case Targets():  # the latency includes the queueing and the work
                    if output.zones:  # first, so that whoever joins the two has them when the targets come
                        outputs.append(output.zones)
                        self._publish_zones(output.zones)
                    outputs.append(replace(output, latency_s=output.latency_s + elapsed_s()))
                    self._handlers[Targets](outputs[-1])
                case Cues():  # others would take this node's backlog for an error of their clocks
                    outputs.append(output)
                    self._handlers[Cues](replace(output, sent_s=self.now_s()))
                    if self._cell:
                        self._cell.on_cues(output)
                case _:
                    outputs.append(output)
                    self._handlers[type(output)](output)
        fused = [output for output in outputs if isinstance(output, Targets)]
        for targets in fused:
            self._displays.diagnostics.add_targets(targets, time_s)
        if fused:
            self._displays.show(fused[-1], self._center.frames)  # last, so that no cue waits for a display
        if self._recorder:
            self._recorder.add_event(kind, time_s, arguments, outputs)


def main() -> int:
    return run_node(FusionCenterNode)
