"""What makes a node one of a cell's."""

from dataclasses import replace
from typing import TYPE_CHECKING

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.network.merger.membership import Membership
from cloud_radar_ros.nodes.cell_topics import BEACON
from cloud_radar_ros.site.cells import MERGER, cell_namespace, whole_namespace
from cloud_radar_ros.site.load import Site

if TYPE_CHECKING:
    from cloud_radar_ros.nodes.base import SiteNode


def own_part(node: "SiteNode", site: Site) -> Site:
    """The cell that the node's parameter names, or else the whole site."""
    cell = node.get_parameter("cell").value
    if not cell and (node.role == MERGER or not site.cells):
        return site
    if cell not in site.cells or node.role == MERGER:
        allowed = ", ".join(site.cells) if site.cells and node.role != MERGER else "none"
        raise InputError(f"parameter 'cell' of {node.get_name()} is {cell!r}; allowed: {allowed}")
    if whole_namespace(node.get_namespace(), cell) == node.get_namespace():
        cure = f"start it with --ros-args -r __ns:={cell_namespace(site.settings.ros.namespace, cell)}"
        raise InputError(f"{node.get_name()} is in {node.get_namespace()}, which is not its cell's namespace; {cure}")
    return site.cells[cell]


class CellLink(Membership):
    """A fusion center's beacons, to and from the merger."""

    def __init__(self, node: "SiteNode", cell: Site) -> None:
        is_played = not all(sensor.source.is_live for sensor in cell.settings.sensors)
        super().__init__(cell.layout, is_played, node.now_s())
        self._node, self._publish = node, node.advertise(BEACON)
        self._of_merger = replace(BEACON, name=f"{whole_namespace(node.get_namespace(), cell.cell)}/{BEACON.name}")

    def listen(self) -> None:
        self._node.listen(self._of_merger, lambda beacon: self.on_beacon(beacon, self._node.now_s()))

    def announce(self) -> None:
        if beacon := self.beacon(self._node.now_s()):
            self._publish(beacon)
