"""The site that a node is told to belong to."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from cloud_radar_ros.runtime.processes.launching import NAMESPACE
from cloud_radar_ros.site.load import Site, load_site


def read_site(path: str, *, with_floor_plan: bool = False) -> Site:
    """The site that a node's parameter `site` names."""
    if not (path and (Path(path).is_dir() or path.endswith((".mcap", ".db3")))):
        return load_site(path or None, with_floor_plan=with_floor_plan)
    from cloud_radar_ros.bags.reader import Bag  # nodes start without it otherwise

    with TemporaryDirectory() as folder:
        return load_site(Bag(path).unpack_site(Path(folder)), with_floor_plan=with_floor_plan)


def warn_of_other_namespace(node: Any, site: Site) -> None:
    """A node has its namespace before it can read the site, so whoever starts it must pass that on."""
    wanted = site.settings.ros.namespace
    if wanted != NAMESPACE and node.get_namespace() == NAMESPACE:
        advice = f"to join that site's nodes, start it with --ros-args -r __ns:={wanted}"
        node.get_logger().warning(f"this node is in {NAMESPACE}, but its site has ros.namespace: {wanted}; {advice}")
