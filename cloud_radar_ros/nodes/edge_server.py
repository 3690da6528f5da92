"""The edge server node: fronthaul in, backhaul out, and the fusion center's cues and plans the other way."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial

from cloud_radar_ros.network.edge_server import EdgeServer
from cloud_radar_ros.nodes import topics
from cloud_radar_ros.nodes.base import SiteNode
from cloud_radar_ros.nodes.running import run_node
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.wire.messages import Allocation, Batch, Cues


class EdgeServerNode(SiteNode):
    role = "edge_server"

    def __init__(self) -> None:
        super().__init__()
        self.declare("name", "", "Which of the site's edge servers this is.")

    def build(self, site: Site) -> None:
        self._layout = site.layout
        self._server = EdgeServer(site.layout, self.find_myself(site.layout.servers))
        self._backhaul = self.advertise(topics.backhaul(self.site_name, len(site.layout.radars)))
        self._relay_cues = self.advertise(topics.downlink(self.site_name, topics.CUES))
        self._relay_allocation = self.advertise(topics.downlink(self.site_name, topics.ALLOCATION))
        sensors = [radar.name for radar in site.layout.radars]
        self._own_cues = [self.advertise(topics.own_cues(self.site_name, sensor)) for sensor in sensors]
        self._own_plans = [self.advertise(topics.own_plans(self.site_name, sensor)) for sensor in sensors]

    def start(self) -> None:
        for index, radar in enumerate(self._layout.radars):
            self.listen(topics.fronthaul(self.site_name, radar.name), partial(self._on_batch, index))
        self.listen(topics.CUES, self._on_cues)
        self.listen(topics.ALLOCATION, self._on_allocation)
        self.on_alarm()

    def account(self) -> tuple[Mapping[str, int], Sequence[str]]:
        return self._server.counters, self._server.warnings

    def on_alarm(self) -> None:
        now_s = self.now_s()
        self._forward(self._server.on_tick(now_s))
        self.wake_at((self._layout.slot_of(now_s) + 1) * self._layout.slot_s)

    def _on_batch(self, sender: int, batch: Batch) -> None:
        self._forward(self._server.on_batch(sender, batch, self.now_s()))

    def _on_cues(self, cues: Cues) -> None:
        self.compare_clocks(cues)
        for sensor, part in self._server.on_cues(cues):
            self._own_cues[sensor](part)
        self._relay_cues(cues)

    def _on_allocation(self, allocation: Allocation) -> None:
        for sensor, part in self._server.on_allocation(allocation):
            self._own_plans[sensor](part)
        self._relay_allocation(allocation)

    def _forward(self, batches: Iterable[Batch]) -> None:
        for batch in batches:
            self._backhaul(batch)


def main() -> int:
    return run_node(EdgeServerNode)
