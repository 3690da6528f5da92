"""Limits on sizes that no single key decides. They are checked before any array of that size exists."""

from math import ceil, prod

from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.network.planning.downlink import least_downlink_bps
from cloud_radar_ros.simulation.radio import RadioSettings
from cloud_radar_ros.site.document import Document
from cloud_radar_ros.windows.bins import window_size
from cloud_radar_ros.windows.quantiser import payload_bytes

_MAX_CUBE_SAMPLES = 1 << 24
_MAX_WINDOW_BYTES = 1 << 20
_MAX_RADIO_CAPACITIES = 1 << 24


def check_radio_size(radio: RadioSettings, sensors: int, servers: int, document: Document) -> None:
    """Each block fades alone on each link, so the table cannot be shortened as that of fixed rates is."""
    if sensors * servers * (blocks := radio.subcarriers * radio.time_divisions) > _MAX_RADIO_CAPACITIES:
        problem = (
            f"{sensors} sensors × {servers} edge servers × {blocks} blocks each have a capacity; "
            f"allowed: at most {_MAX_RADIO_CAPACITIES} in all, so give fewer subcarriers or time_divisions"
        )
        raise document.error(("network", "radio"), problem)


def check_downlink(layout: Layout, document: Document) -> None:
    if layout.downlink_bps and layout.downlink_bps < (least_bps := ceil(least_downlink_bps(layout))):
        problem = f"{layout.downlink_bps:g} bit/s cannot even keep each node cued; give at least {least_bps}"
        raise document.error(("network", "downlink_bps"), problem)


def check_sizes(layout: Layout, document: Document) -> None:
    for index, radar in enumerate(layout.radars):
        if radar.points_only:
            continue
        if prod(radar.cube_shape) > _MAX_CUBE_SAMPLES:
            cube = "{} loops × {} channels × {} samples".format(*radar.cube_shape)
            problem = f"a frame has {cube}; allowed: at most {_MAX_CUBE_SAMPLES} samples in all"
            raise document.error(("sensors", index, "profile"), problem)
        size = max(payload_bytes(window_size(radar, shape), shape.bits) for shape in layout.sensing.shapes)
        if size > _MAX_WINDOW_BYTES:
            problem = f"takes {size} bytes at sensor {radar.name!r}; allowed: at most {_MAX_WINDOW_BYTES}"
            raise document.error(("sensing", "window"), problem)
