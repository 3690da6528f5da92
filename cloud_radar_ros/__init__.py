"""Many TI mmWave radars as one. These names and those of `allocation` are the public API (docs/api.md).

Each is imported when it is first used, so that a node's start-up pays only for what it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cloud_radar_ros.bags.messages import Status
    from cloud_radar_ros.bags.reader import Bag
    from cloud_radar_ros.errors import InputError
    from cloud_radar_ros.network.center.role import FusionCenter
    from cloud_radar_ros.network.edge_server import EdgeServer
    from cloud_radar_ros.network.sensor.role import Sensor
    from cloud_radar_ros.runtime.offline import OfflineRun
    from cloud_radar_ros.site.load import Site, load_site
    from cloud_radar_ros.windows.reconstruction import sparse_cube, sparse_spectrum
    from cloud_radar_ros.wire.messages import Allocation, Batch, Cues, Target, Targets, ZoneEvent, Zones, ZoneState

__all__ = [
    "Allocation",
    "Bag",
    "Batch",
    "Cues",
    "EdgeServer",
    "FusionCenter",
    "InputError",
    "OfflineRun",
    "Sensor",
    "Site",
    "Status",
    "Target",
    "Targets",
    "ZoneEvent",
    "ZoneState",
    "Zones",
    "load_site",
    "sparse_cube",
    "sparse_spectrum",
]

_HOMES = {
    "bags.messages": ("Status",),
    "bags.reader": ("Bag",),
    "errors": ("InputError",),
    "windows.reconstruction": ("sparse_cube", "sparse_spectrum"),
    "network.edge_server": ("EdgeServer",),
    "network.center.role": ("FusionCenter",),
    "network.sensor.role": ("Sensor",),
    "runtime.offline": ("OfflineRun",),
    "site.load": ("Site", "load_site"),
    "wire.messages": ("Allocation", "Batch", "Cues", "Target", "Targets", "ZoneEvent", "ZoneState", "Zones"),
}

if not TYPE_CHECKING:  # a type checker would otherwise accept any misspelt name

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
