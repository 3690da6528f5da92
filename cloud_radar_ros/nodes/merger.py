"""The merger node: every cell's targets and zones in; the site's out."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rclpy.duration import Duration

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.network.change import Change
from cloud_radar_ros.network.merger.role import Merger
from cloud_radar_ros.nodes import topics
from cloud_radar_ros.nodes.base import SiteNode
from cloud_radar_ros.nodes.cell_topics import BEACON, inputs_from
from cloud_radar_ros.nodes.displays import Displays
from cloud_radar_ros.nodes.live_settings import LiveSettings
from cloud_radar_ros.nodes.running import run_node
from cloud_radar_ros.site.cells import MERGER
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.wire.messages import Cues, Targets, ZoneEvent, Zones

if TYPE_CHECKING:
    from cloud_radar_ros.nodes.merger_recording import MergerRecorder

_FAREWELL = Duration(nanoseconds=200_000_000)  # for readers to acknowledge that the zones are unknown
_TOPICS = {Targets: topics.TARGETS, Zones: topics.ZONES, ZoneEvent: topics.ZONE_EVENTS, Cues: BEACON}


class MergerNode(SiteNode):
    role = MERGER
    needs_floor_plan = True
    _recorder: "MergerRecorder | None" = None

    def __init__(self) -> None:
        super().__init__()
        self.declare_recording("to record into")
        self._displays, self.live_settings = Displays(self), LiveSettings(self)

    def build(self, site: Site) -> None:
        if not site.cells:
            raise InputError(f"{site.path}: the merger needs the key `cells`; this site has one fusion center")
        self._whole = site
        self._merger = Merger(site.layout, site.areas)
        self._displays.reset(site)
        self._outlets: dict[type, Callable[[Any], None]] = {kind: self.advertise(at) for kind, at in _TOPICS.items()}
        if folder := self.get_parameter("record").value:
            from cloud_radar_ros.nodes.merger_recording import MergerRecorder  # only recording pays for its libraries

            self._recorder = MergerRecorder(self, site, Path(folder))

    def start(self) -> None:
        for index, cell in enumerate(self._whole.cells):
            for kind, topic in inputs_from(cell).items():
                self.listen(topic, partial(self._call, kind, index))
        self.on_alarm()

    def stop(self) -> None:
        if names := [zone.name for zone in self._whole.layout.floor_plan.watched_zones]:
            self._outlets[Zones](zones := Zones.unknown(names, "the merger has stopped", self.now_s()))
            if self._recorder:
                self._recorder.add_event("end", zones.stamp_s, (), [zones])
            self.publisher(topics.ZONES).wait_for_all_acked(_FAREWELL)

    def release(self) -> None:
        if self._recorder:
            for warning in self._recorder.close():
                self.get_logger().warning(warning)
            self._recorder = None

    def account(self) -> tuple[Mapping[str, int], Sequence[str]]:
        return self._merger.counters, [*self._merger.warnings, *(self._recorder.warnings if self._recorder else ())]

    def publish_status(self) -> None:
        super().publish_status()
        if self.active:
            self._outlets[Cues](self._merger.beacon(self.now_s()))
            self._displays.refresh(*self.account())

    def on_alarm(self) -> None:
        self.spinner.defer(self._tick)  # behind the frames that have come by now, which would otherwise be late

    def on_step(self, step_s: float) -> None:
        self._call("step", step_s)

    def on_site(self, site: Site) -> None:
        self._whole = site
        self._displays.follow(site)
        self._call("change", Change.to(site.layout))

    def _tick(self) -> None:
        if self.active:
            self._call("tick")

    def _call(self, kind: str, *arguments: Any) -> None:
        time_s, was_waiting = self.now_s(), self._merger.start_s is None
        elapsed_s = self.stopwatch(time_s)
        outputs = getattr(self._merger, f"on_{kind}")(*arguments, time_s)
        if was_waiting and self._merger.start_s is not None:
            self._outlets[Cues](self._merger.beacon(time_s))
        published = [self._publish(output, time_s, elapsed_s()) for output in outputs]
        if frames := [output for output in published if isinstance(output, Targets)]:
            self._displays.show(frames[-1], ())
        if self._recorder:
            self._recorder.add_event(kind, time_s, arguments, published)
        self.wake_at(self._merger.next_tick_s)

    def _publish(self, output: Targets | Zones, time_s: float, elapsed_s: float) -> Targets | Zones:
        """Zones first, so that whoever joins the two has them when the targets come."""
        if zones := output.zones if isinstance(output, Targets) else output:
            for message in (zones, *zones.events):
                self._outlets[type(message)](message)
        if isinstance(output, Targets):
            self._outlets[Targets](output := replace(output, latency_s=output.latency_s + elapsed_s))
            self._displays.diagnostics.add_targets(output, time_s)
        return output


def main() -> int:
    return run_node(MergerNode)
