"""The processes of a site. `cloud-radar run` and the launch files both start exactly these."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil
from pathlib import Path
from typing import Any

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.site.cells import MERGER, cell_namespace, in_cell
from cloud_radar_ros.site.load import Site, load_site
from cloud_radar_ros.site.names import ros_name
from cloud_radar_ros.site.ros_settings import NAMESPACE as NAMESPACE
from cloud_radar_ros.site.ros_settings import full_namespace

PACKAGE = "cloud_radar_ros"
SHARED_IMPORTS = {f"{PACKAGE}.nodes.sensor": (f"{PACKAGE}.network.sensor.role", "scipy.fft", "scipy.special")}
"""What forked nodes would otherwise each import, by their module. Sensors start last, so no other node holds this."""


@dataclass(frozen=True)
class Process:
    """One node.

    Attributes:
        role: also the name of its executable, and of its module in `nodes/`.
        name: as in the site file; the role, for nodes of which there is only one. In a cell, the cell's name and
            a slash come first, except in a sensor's.
        namespace: of the node and its topics.
    """

    role: str
    name: str
    parameters: dict[str, Any]
    namespace: str = NAMESPACE

    @property
    def node_name(self) -> str:
        """A sensor and an edge server may share a name, so the role comes first."""
        return f"{self.role}_{ros_name(self.own_name)}" if "name" in self.parameters else self.role

    @property
    def cell(self) -> str | None:
        return self.parameters.get("cell")

    @property
    def own_name(self) -> str:
        """What it calls itself, within its cell."""
        return self.parameters.get("name", self.role)

    @property
    def label(self) -> str:
        """The node's name, made unique in the whole site."""
        return in_cell(self.cell, self.node_name)

    @property
    def aliases(self) -> set[str]:
        """Each chooses it, and perhaps others."""
        return {self.name, self.own_name, self.node_name, self.label, self.cell or self.name}

    @property
    def module(self) -> str:
        return f"{PACKAGE}.nodes.{self.role}"

    @property
    def ros_arguments(self) -> list[str]:
        arguments = ["--ros-args", "-r", f"__node:={self.node_name}", "-r", f"__ns:={self.namespace}"]
        for key, value in self.parameters.items():
            # ROS reads values as YAML. Quoted, a sensor called `1` or `on` keeps its name.
            text = f"{value:.9f}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
            arguments += ["-p", f"{key}:={text}"]
        return arguments


def site_namespace(site: Site, wanted: str | None = None) -> str:
    """The one that the user wants for this start, or else the site file's."""
    try:
        return full_namespace(wanted) if wanted else site.settings.ros.namespace
    except ValueError as error:
        raise InputError(str(error)) from None


def site_processes(
    site: Site, only: Sequence[str] = (), duration_s: float | None = None, namespace: str | None = None
) -> list[Process]:
    """The nodes to start on this host, after checking the sources that they will read.

    Args:
        only: names from the site file, cells' too, or of nodes; empty for all.
        duration_s: how much of their sources the sensors play, if the network starts here. Sensors that join a
            fusion center elsewhere play until they are stopped.
        namespace: in place of the site file's.
    """
    chosen, namespace = _choose(site, only), site_namespace(site, namespace)
    starts_here = any(process.role == output_role(site) for process in chosen)
    playing = {"duration_s": float(duration_s)} if duration_s is not None and starts_here else {}
    for cell, part in site.parts.items():
        part.check_sources([each.name for each in chosen if each.role == "sensor" and each.cell == cell])
    return [
        replace(
            process,
            parameters=process.parameters | (playing if process.role == "sensor" else {}),
            namespace=cell_namespace(namespace, process.cell),
        )
        for process in chosen
    ]


def all_processes(site: Site) -> list[Process]:
    """On whatever host, in the order in which to start them. Their namespaces are yet to be set."""
    processes = [Process(MERGER, MERGER, {"site": str(site.path)})] if site.cells else []
    sensors = []
    for cell, part in site.parts.items():
        common = {"site": str(site.path)} | ({} if cell is None else {"cell": cell})
        roles = ["fusion_center", "radio"] if part.radio else ["fusion_center"]
        processes += [Process(role, in_cell(cell, role), common) for role in roles]
        processes += [Process("edge_server", in_cell(cell, n), common | {"name": n}) for n in part.layout.servers]
        sensors += [Process("sensor", radar.name, common | {"name": radar.name}) for radar in part.layout.radars]
    return processes + sensors


def output_role(site: Site) -> str:
    """Of the node that publishes the site's targets, and decides when it starts."""
    return MERGER if site.cells else "fusion_center"


def needs_floor_plan(path: Path | None, only: Sequence[str]) -> bool:
    """Whether any of the nodes with these names does. Other hosts may lack the map."""
    if not only or "fusion_center" in only:
        return True
    return any(each.role in ("fusion_center", MERGER) for each in _choose(load_site(path, with_floor_plan=False), only))


def _choose(site: Site, only: Sequence[str]) -> list[Process]:
    processes = all_processes(site)
    for name in only:
        if not any(name in process.aliases for process in processes):
            allowed = ", ".join(dict.fromkeys([*site.cells, *(process.name for process in processes)]))
            raise InputError(f"{site.path}: no node is called {name!r}; allowed: {allowed}")
    return [process for process in processes if not only or not process.aliases.isdisjoint(only)]


def frames_before(duration_s: float, period_s: float) -> int:
    """How many frames begin within a duration, the first at 0."""
    return max(0, ceil(duration_s / period_s - 1e-6))
