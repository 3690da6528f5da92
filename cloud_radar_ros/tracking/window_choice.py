"""Chooses each view's window, among all that its frame holds."""

from collections.abc import Sequence

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats, Integers
from cloud_radar_ros.estimation.likelihood import Echoes, WindowLikelihood
from cloud_radar_ros.radar.geometry import RANGE, SPEED, wrapped
from cloud_radar_ros.tracking.association import NONE
from cloud_radar_ros.tracking.slot import Slot
from cloud_radar_ros.windows.frames import SensorFrame, by_frame

_OWN_BINS, _BORROWED_BINS = 0.25, -0.45  # added to a window's margin, if it was cut for this target or for another


def likelihood_of(slot: Slot, chosen: Integers, windowed: Flags, echoes: Echoes) -> WindowLikelihood | None:
    """Of the views that are `windowed` [view], each in its `chosen` window."""
    if not windowed.any():
        return None
    windows, frame = [window for each in slot.frames for window in each.windows], echoes.frame[windowed]
    return WindowLikelihood(
        [slot.frames[row].radar for row in frame.tolist()],
        [windows[row] for row in chosen[windowed].tolist()],
        np.flatnonzero(windowed),
        echoes,
        slot.notched & ~slot.is_driving[frame],
    )


def covering_windows(frames: Sequence[SensorFrame], frame: Integers, ids: Integers, measurements: Floats) -> Integers:
    """[view] the window of its `frame` that holds each measurement best, counted through all frames, or NONE.

    One cut for another target than `ids` [view] will do, if the measurement is well inside.
    """
    windows = [
        (row, window.target, window.range_bin, window.doppler_bin, *window.values.shape)
        for row, each in enumerate(frames)
        for window in each.windows
    ]
    if not windows:
        return np.full(len(frame), NONE)
    numbers, waveforms = np.array(windows), [each.radar.waveform for each in frames]
    table, real = by_frame(numbers[:, 0].astype(int), len(frames))
    _, target, range_bin, doppler_bin, dopplers, _, ranges = numbers.T[:, table[frame]]  # each [view, window]
    scales = np.array([(each.range_bin_m, each.speed_bin_mps, each.loops) for each in waveforms])
    range_bin_m, speed_bin_mps, loops = scales.T[:, frame, None]
    off_range = measurements[:, RANGE, None] / range_bin_m - range_bin
    off_doppler = wrapped(measurements[:, SPEED, None] / speed_bin_mps - doppler_bin, loops)
    margin = np.minimum(ranges // 2 - np.abs(off_range), dopplers // 2 - np.abs(off_doppler))
    margin = (margin + np.where(target == ids[:, None], _OWN_BINS, _BORROWED_BINS)) * real[frame]
    return np.where(margin.max(axis=1) > 0, table[frame, margin.argmax(axis=1)], NONE)
