"""The processes of a site. `cloud-radar run` and the launch files both start exactly these."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil
from typing import Any

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.site.load import Site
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
        name: as in the site file; the role, for nodes of which there is only one.
        namespace: of the node and its topics.
    """

    role: str
    name: str
    parameters: dict[str, Any]
    namespace: str = NAMESPACE

    @property
    def node_name(self) -> str:
        """A sensor and an edge server may share a name, so the role comes first."""
        return f"{self.role}_{ros_name(self.name)}" if "name" in self.parameters else self.role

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
        only: names from the site file, or of nodes; empty for all.
        duration_s: how much of their sources the sensors play, if the network starts here. Sensors that join a
            fusion center elsewhere play until they are stopped.
        namespace: in place of the site file's.
    """
    common, namespace = {"site": str(site.path)}, site_namespace(site, namespace)
    playing = {} if duration_s is None or (only and "fusion_center" not in only) else {"duration_s": float(duration_s)}
    processes = [Process("fusion_center", "fusion_center", common)]
    if site.radio is not None:
        processes.append(Process("radio", "radio", common))
    processes += [Process("edge_server", name, common | {"name": name}) for name in site.layout.servers]
    processes += [
        Process("sensor", radar.name, common | {"name": radar.name} | playing) for radar in site.layout.radars
    ]
    for name in only:
        if not any(name in (process.name, process.node_name) for process in processes):
            allowed = ", ".join(dict.fromkeys(process.name for process in processes))
            raise InputError(f"{site.path}: no node is called {name!r}; allowed: {allowed}")
    chosen = [process for process in processes if not only or {process.name, process.node_name} & set(only)]
    site.check_sources([process.name for process in chosen if process.role == "sensor"])
    return [replace(process, namespace=namespace) for process in chosen]


def frames_before(duration_s: float, period_s: float) -> int:
    """How many frames begin within a duration, the first at 0."""
    return max(0, ceil(duration_s / period_s - 1e-6))
