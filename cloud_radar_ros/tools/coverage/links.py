"""The link rate at which one fusion center follows so many people about as well as on ample links."""

from collections.abc import Sequence
from math import ceil

from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.network.planning.problem import link_overhead_bits, reports_bytes
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.sensing.activity import activity_rows, sends_activity
from cloud_radar_ros.windows.codec import shape_bytes
from cloud_radar_ros.wire.activity import activity_bytes
from cloud_radar_ros.wire.encoding import CLUSTER_BYTES
from cloud_radar_ros.wire.sizes import window_bytes

_ROWS_OF_A_PERSON, _SPARE_ROWS = 5, 4  # of activity, each 0.2 m deep: a stride and its images; and for a newcomer


def needed_bps(layout: Layout, people_in_view: Sequence[float], people: int, poses: bool) -> int:
    """Of each hop, to a kbit/s. Each sensor sees so many of the people [sensor]; `poses` says that some are on robots.

    Every sensor sends its reports and its activity, and every person gets `planning.min_views` smallest windows. A
    budget holds for one slot, so a frame must fit into one however rarely frames come.
    """
    windows_per_view = min(layout.planning.min_views * people / max(sum(people_in_view), 1e-9), 1)
    bits = sum(
        link_overhead_bits(layout, poses) + 8 * _frame_bytes(layout, radar, in_view, windows_per_view)
        for radar, in_view in zip(layout.radars, people_in_view, strict=True)
    )
    return 1000 * ceil(bits / layout.slot_s / 1000)


def _frame_bytes(layout: Layout, radar: Radar, people: float, windows_per_view: float) -> float:
    sensing = layout.sensing
    if radar.points_only:
        return reports_bytes(sensing.reports) + window_bytes(CLUSTER_BYTES * sensing.reports)
    windows = max(people * windows_per_view, 1)
    size = reports_bytes(sensing.reports) + windows * window_bytes(shape_bytes(radar, sensing.shapes[-1]))
    if sends_activity(radar, sensing):
        rows, _ = activity_rows(radar)
        size += window_bytes(activity_bytes(rows, min(ceil(_ROWS_OF_A_PERSON * people) + _SPARE_ROWS, rows)))
    return size
