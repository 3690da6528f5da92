"""The one rule for a window's codec and bits. A sensor cuts by it, and the planner prices by it."""

from cloud_radar_ros.radar.geometry import Measurement
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.sensing.front_end import Scan
from cloud_radar_ros.sensing.settings import WindowShape
from cloud_radar_ros.windows.bins import Window, cut_window, window_size
from cloud_radar_ros.windows.compact import ORDERS, cut_compact
from cloud_radar_ros.windows.quantiser import LEAST_BITS, bits_fitting, bits_for_peak, payload_bytes, peak_of


def shape_bytes(radar: Radar, shape: WindowShape) -> int:
    """Of a window of bins with all the shape's bits. No window that is planned with this shape takes more."""
    return payload_bytes(window_size(radar, shape), shape.bits)


def compact_size(radar: Radar, shape: WindowShape) -> tuple[int, int, int]:
    return ORDERS, window_size(radar, shape)[1], ORDERS


def choose_bits(peak: float, size: tuple[int, ...], compact: bool, shape: WindowShape, room_bytes: int) -> int:
    """For I and for Q: what `peak` needs, as far as they fit. Only a compact window may have more than its shape."""
    bits = min(bits_for_peak(peak), bits_fitting(size, room_bytes))
    return bits if compact else min(bits, shape.bits)


def cut_auto(
    scan: Scan,
    radar: Radar,
    centre: Measurement,
    on_peak: bool,
    shape: WindowShape,
    room_bytes: int,
    planned_bytes: int,
) -> tuple[Window, int] | None:
    """The window and its bits by the codec `auto`, if there is room: compact for a lone echo, and otherwise bins."""
    if on_peak and (window := cut_compact(scan.spectrum, scan.noise, radar, centre, shape)):
        room_bytes = min(room_bytes, planned_bytes)
    else:
        window = cut_window(scan.spectrum, scan.noise, radar, centre, shape)
    bits = choose_bits(peak_of(window.values), window.values.shape, window.compact, shape, room_bytes)
    return (window, bits) if bits >= LEAST_BITS else None
