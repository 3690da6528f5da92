"""Activity as a window's payload: a coarse level for every row, and details for as many rows as there is room for.

First come four bits for each row, then one that says whether it is resolved. Each resolved row then has a byte for
its level, four bits for each beam, and a byte each for its speed and its spread.
"""

import numpy as np

from cloud_radar_ros.arrays import Floats, Integers
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.sensing.activity import BEAMS, Activity, activity_rows
from cloud_radar_ros.wire.encoding import as_window
from cloud_radar_ros.wire.messages import SpectralWindow

CODEC_ACTIVITY = 3
ROW_BYTES = BEAMS // 2 + 3
_COARSE_DB, _LEVEL_DB, _BEAM_DB, _SPEED_MPS, _SPREAD_MPS = 4.0, 0.5, 1.5, 0.04, 0.01  # the step of each field
_MOST_STEPS = 15  # in four bits


def activity_bytes(rows: int, resolved: int) -> int:
    """Of the payload."""
    return -(-rows // 2) + -(-rows // 8) + ROW_BYTES * resolved


def encode_activity(
    activity: Activity, merit: Floats, room_bytes: int, number: int, value: int
) -> SpectralWindow | None:
    """With the rows of most `merit` [row] resolved. None if there is no room for one."""
    rows, resolved = len(activity.power), activity.resolved.copy()
    if (room := (room_bytes - activity_bytes(rows, 0)) // ROW_BYTES) < 1:
        return None
    resolved[np.argsort(-merit * resolved, kind="stable")[room:]] = False

    top_db = 10 * np.log10(activity.power.max(axis=1))
    coarse = np.zeros(rows + rows % 2)
    coarse[:rows] = np.minimum(np.ceil(top_db / _COARSE_DB), _MOST_STEPS)  # an upper bound
    details = np.empty((np.count_nonzero(resolved), ROW_BYTES))
    details[:, 0] = levels = np.minimum(np.rint(top_db[resolved] / _LEVEL_DB), 255)
    below_db = levels[:, None] * _LEVEL_DB - 10 * np.log10(activity.power[resolved])
    details[:, 1:-2] = _in_pairs(np.rint(below_db / _BEAM_DB).clip(0, _MOST_STEPS))
    details[:, -2] = np.rint(activity.speed_mps[resolved] / _SPEED_MPS).clip(-127, 127) + 128
    details[:, -1] = np.minimum(np.rint(activity.spread_mps[resolved] / _SPREAD_MPS), 255)
    data = np.concatenate([_in_pairs(coarse), np.packbits(resolved), details.ravel()]).astype(np.uint8).tobytes()
    return as_window(CODEC_ACTIVITY, data, value, number, range_size=rows, angle_size=BEAMS)


def decode_activity(message: SpectralWindow, radar: Radar) -> Activity | None:
    """None unless it is whole, and this radar's."""
    (rows, bins_per_row), data = activity_rows(radar), np.frombuffer(message.data, np.uint8)
    flags_at, details_at = -(-rows // 2), activity_bytes(rows, 0)
    if (message.range_size, message.angle_size) != (rows, BEAMS) or len(data) < details_at:
        return None
    resolved = np.unpackbits(data[flags_at:details_at])[:rows] > 0
    if len(data) != activity_bytes(rows, int(resolved.sum())):
        return None
    details = data[details_at:].reshape(-1, ROW_BYTES)
    decibels = (_COARSE_DB * _apart(data[:flags_at])[:rows, None]).repeat(BEAMS, axis=1)
    decibels[resolved] = np.maximum(_LEVEL_DB * details[:, :1] - _BEAM_DB * _apart(details[:, 1:-2]), 0)
    speed_mps, spread_mps = np.zeros((2, rows))
    speed_mps[resolved], spread_mps[resolved] = (details[:, -2] - 128.0) * _SPEED_MPS, details[:, -1] * _SPREAD_MPS
    return Activity(bins_per_row, np.exp(np.log(10) / 10 * decibels), resolved, speed_mps, spread_mps)


def _in_pairs(steps: Floats) -> Floats:
    """Two numbers of four bits to a byte, along the last axis."""
    return 16 * steps[..., ::2] + steps[..., 1::2]


def _apart(pairs: Integers) -> Integers:
    steps = np.empty((*pairs.shape[:-1], 2 * pairs.shape[-1]), np.uint8)
    steps[..., ::2], steps[..., 1::2] = np.divmod(pairs, 16)
    return steps
