"""Between the radar's types and the fields that travel."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import chain
from operator import attrgetter

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.sensing.detection import Candidates
from cloud_radar_ros.windows.bins import Window
from cloud_radar_ros.windows.compact import LEAST_SIZE, ORDERS
from cloud_radar_ros.windows.quantiser import MOST_BITS, pack, payload_bytes, quantiser_noise, unpack
from cloud_radar_ros.wire.messages import Report, SpectralWindow

CODEC_BINS, CODEC_COMPACT, CODEC_CLUSTERS = 0, 1, 2
CLUSTER_BYTES = 5
_CLUSTER_UNITS = np.array([1, 0.004, 0.008, 0.002, 0.002])  # points, and their spread in m, m/s and cosines
_REPORT_FIELDS = attrgetter("range", "doppler", "left", "up", "snr")
_OFFSET = attrgetter("offset")
# The limits of a report's fields, in the order above.
_LOWEST = np.array([0, -32768, -32767, -127, 0])
_HIGHEST = np.array([65535, 32767, 32767, 127, 255])


def encode_reports(candidates: Candidates, radar: Radar) -> tuple[Report, ...]:
    fields = np.column_stack([candidates.measurements / _report_units(radar), 20 * np.log10(candidates.snr + 1e-9)])
    return tuple(
        Report(*row) for row in np.minimum(np.maximum(np.rint(fields), _LOWEST), _HIGHEST).astype(int).tolist()
    )


def decode_reports(reports: Sequence[Report], radar: Radar) -> Candidates:
    fields = np.fromiter(chain.from_iterable(map(_REPORT_FIELDS, reports)), float).reshape(-1, 5)
    return Candidates(fields[:, :4] * _report_units(radar), 10 ** (fields[:, 4] / 20))


def as_window(
    codec: int, data: bytes, value: int, number: int = 0, range_size: int = 0, angle_size: int = 0
) -> SpectralWindow:
    """Data that is no spectrum travels as a window of no target, so that budgets and fragments work alike."""
    return SpectralWindow(
        target=0,
        range_bin=0.0,
        doppler_bin=0.0,
        scale=0.0,
        offset=0,
        number=number,
        codec=codec,
        bits=0,
        range_size=range_size,
        doppler_size=0,
        angle_first=0,
        angle_size=angle_size,
        value=value,
        data=data,
    )


def encode_clusters(clusters: Candidates, reports: Sequence[Report]) -> SpectralWindow:
    """What each of a frame's `reports` stands for. It is all the window that a board without a card has."""
    assert clusters.points is not None and clusters.spread is not None  # noqa: PT018
    rows = np.column_stack([clusters.points, clusters.spread])[_sorted_rows(reports)]
    data = np.minimum(np.rint(rows / _CLUSTER_UNITS), 255).astype(np.uint8).tobytes()
    return as_window(CODEC_CLUSTERS, data, value=255)


def decode_clusters(message: SpectralWindow, reports: Sequence[Report], radar: Radar) -> Candidates | None:
    """None unless it describes just these reports."""
    if len(message.data) != CLUSTER_BYTES * len(reports):
        return None
    rows, found = np.empty((len(reports), CLUSTER_BYTES)), decode_reports(reports, radar)
    rows[_sorted_rows(reports)] = np.frombuffer(message.data, np.uint8).reshape(rows.shape) * _CLUSTER_UNITS
    return replace(found, points=np.maximum(rows[:, 0], 1).astype(int), spread=rows[:, 1:])


def _sorted_rows(reports: Sequence[Report]) -> list[int]:
    """Reports that travel by several links arrive in any order, so both ends sort them."""
    return sorted(range(len(reports)), key=lambda row: _REPORT_FIELDS(reports[row]))


def encode_window(window: Window, bits: int, target: int, number: int, value: int) -> SpectralWindow:
    step, data = pack(window.values, bits)
    dopplers, angles, ranges = window.values.shape
    return SpectralWindow(
        target=target,
        range_bin=float(window.range_bin),
        doppler_bin=float(window.doppler_bin),
        scale=step,
        offset=0,
        number=number,
        codec=CODEC_COMPACT if window.compact else CODEC_BINS,
        bits=bits,
        range_size=ranges,
        doppler_size=dopplers,
        angle_first=window.angle_first,
        angle_size=angles,
        value=value,
        data=data,
    )


def join_fragments(fragments: Sequence[SpectralWindow]) -> SpectralWindow | None:
    """The whole window, or None if a piece is missing."""
    whole, *rest = sorted(fragments, key=_OFFSET) if len(fragments) > 1 else fragments
    for fragment in rest:
        if fragment.offset != len(whole.data):
            return None
        whole = replace(whole, data=whole.data + fragment.data)
    return whole if whole.offset == 0 and len(whole.data) >= payload_bytes(_size(whole), whole.bits) else None


def decode_window(message: SpectralWindow, radar: Radar) -> Window | None:
    """None if no sensor with this radar could have sent it."""
    dopplers, angles, ranges = size = _size(message)
    loops, channels, samples = radar.cube_shape
    compact = message.codec == CODEC_COMPACT and dopplers == ranges == ORDERS and min(loops, samples) >= LEAST_SIZE
    sound = (
        (compact or message.codec == CODEC_BINS)
        and 1 <= message.bits <= MOST_BITS
        and (0 < dopplers <= loops and 0 < angles <= channels and 0 < ranges <= samples)
        and len(message.data) == payload_bytes(size, message.bits)
        and abs(message.range_bin) <= 2 * samples
        and abs(message.doppler_bin) <= 64 * loops
        and 0 < message.scale < 1e12
    )
    if not sound:
        return None
    values, noise = unpack(message.scale, message.data, message.bits, size), 1 + quantiser_noise(message.scale)
    return Window(values, message.doppler_bin, message.range_bin, message.angle_first, noise, message.target, compact)


def _size(message: SpectralWindow) -> tuple[int, int, int]:
    return message.doppler_size, message.angle_size, message.range_size


@lru_cache(maxsize=1024)
def _report_units(radar: Radar) -> Floats:
    """[coordinate] what one step of a report's field stands for."""
    waveform = radar.waveform
    range_span, speed_span = waveform.samples * waveform.range_bin_m, 2 * waveform.max_speed_mps
    return np.array([range_span / 65536, speed_span / 32768, 1 / 32767, 1 / 127])
