"""Activity as a window's payload: a level for every row, and beams and speeds for as many rows as there is room for."""

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.sensing.activity import BEAMS, Activity, activity_rows
from cloud_radar_ros.wire.messages import SpectralWindow

CODEC_ACTIVITY = 3
ROW_BYTES = BEAMS // 2 + 2
_LEVEL_DB, _BEAM_DB, _FAINTEST_BEAM = 0.5, 1.5, 15
_SPEED_MPS, _SPREAD_MPS = 0.04, 0.01


def profile_bytes(rows: int) -> int:
    """Of the levels, and of the bits that say which rows are resolved."""
    return rows + -(-rows // 8)


def encode_activity(activity: Activity, merit: Floats, room_bytes: int, number: int) -> SpectralWindow | None:
    """With the rows of most `merit` [row] resolved. None if not even one would be, or if nothing stirs."""
    rows = len(activity.power)
    if (room := (room_bytes - profile_bytes(rows)) // ROW_BYTES) < 1:
        return None
    resolved = np.zeros(rows, bool)
    resolved[np.argsort(-merit * activity.resolved, kind="stable")[:room]] = True
    resolved &= activity.resolved

    decibels = 10 * np.log10(activity.power)
    levels = np.minimum(np.rint(decibels.max(axis=1) / _LEVEL_DB), 255)
    below = np.rint((levels[:, None] * _LEVEL_DB - decibels)[resolved] / _BEAM_DB).clip(0, _FAINTEST_BEAM)
    speeds = np.rint(activity.speed_mps[resolved] / _SPEED_MPS).clip(-127, 127) + 128
    spreads = np.minimum(np.rint(activity.spread_mps[resolved] / _SPREAD_MPS), 255)
    details = np.column_stack([16 * below[:, ::2] + below[:, 1::2], speeds, spreads])
    data = np.concatenate([levels, np.packbits(resolved), details.ravel()]).astype(np.uint8).tobytes()
    return SpectralWindow(0, 0.0, 0.0, 0.0, 0, number, CODEC_ACTIVITY, 0, rows, 0, 0, BEAMS, value=255, data=data)


def decode_activity(message: SpectralWindow, radar: Radar) -> Activity | None:
    """None unless it is whole, and this radar's."""
    rows, bins_per_row = activity_rows(radar)
    data = np.frombuffer(message.data, np.uint8)
    if (message.range_size, message.angle_size) != (rows, BEAMS) or len(data) < profile_bytes(rows):
        return None
    resolved, details = np.unpackbits(data[rows : profile_bytes(rows)])[:rows] > 0, data[profile_bytes(rows) :]
    if len(details) != ROW_BYTES * np.count_nonzero(resolved):
        return None
    details = details.reshape(-1, ROW_BYTES)
    below, (speed_mps, spread_mps) = np.zeros((rows, BEAMS)), np.zeros((2, rows))
    below[resolved, ::2], below[resolved, 1::2] = np.divmod(details[:, :-2], 16)
    speed_mps[resolved], spread_mps[resolved] = (details[:, -2] - 128.0) * _SPEED_MPS, details[:, -1] * _SPREAD_MPS
    power = 10 ** (np.maximum(data[:rows, None] * _LEVEL_DB - below * _BEAM_DB, 0) / 10)
    return Activity(bins_per_row, power, resolved, speed_mps, spread_mps)
