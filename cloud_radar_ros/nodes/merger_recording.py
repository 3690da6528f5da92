"""What the merger records."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from cloud_radar_ros.bags.merger_events import INPUTS, MergerEvent, as_published
from cloud_radar_ros.bags.messages import Status
from cloud_radar_ros.nodes.base import SiteNode
from cloud_radar_ros.nodes.cell_topics import inputs_from
from cloud_radar_ros.nodes.recording import ResultRecorder, channel
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.wire.messages import Targets, ZoneEvent, Zones


class MergerRecorder(ResultRecorder):
    """Every event of one merger, with its outputs."""

    def __init__(self, node: SiteNode, site: Site, folder: Path) -> None:
        cells = [
            {kind: channel(node, at, INPUTS[kind]) for kind, at in inputs_from(cell).items()} for cell in site.cells
        ]
        self._inputs = [{kind: each.topic for kind, each in channels.items()} for channels in cells]
        inputs = [each for channels in cells for each in channels.values()]
        super().__init__(node, site, folder, inputs, (Targets, Zones, ZoneEvent, Status))
        self.add_event("start", node.now_s(), (self._change, None), ())

    def add_event(self, kind: str, time_s: float, arguments: tuple[Any, ...], outputs: Sequence[Any]) -> None:
        self.add(
            partial(MergerEvent(kind, time_s, arguments, as_published(outputs)).entries, self._topics, self._inputs)
        )
        self._follow(kind, time_s, arguments, outputs)
