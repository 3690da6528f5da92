"""Finds somebody who walks square across a robot's way, and so never leaves its clutter ridge.

Much on the ridge is new to the scenery, as racks come into view and glint. Only a walker is new in frame after frame,
and keeps to a straight line at a steady pace.
"""

from collections import deque

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats

_MEMORY_S = 1.5  # of the longest way that is tried
_WAY_M, _OFF_WAY_M = 0.6, 0.17  # a step, and how far a torso's echo strays. A jump between two racks does not fit
_PACE_MPS = 0.45, 2.5  # of the slowest and the fastest walker
_SLANT = 0.35  # along the robot's way, over across it. With more, an echo passes the clutter filter anyway
_LEAST_FRAMES, _LEAST_SHARE = 7, 0.8  # that the way spans, and that must show the walker on it
MOST_NEW_ECHOES = 8
"""That are followed in a frame."""


class Crossers:
    """Track before detect, along straight lines on the floor."""

    def __init__(self) -> None:
        self._frames: deque[tuple[float, Floats]] = deque(maxlen=40)  # with its places [echo, xy], filled with NaN

    def among(self, places: Floats, heading: Floats, time_s: float) -> Flags:
        """Takes the places [echo, xy] of a frame's strongest new echoes. Returns those that end such a way.

        It must lead across the robot's `heading` [xy], since images in the walls slide along that.
        """
        while self._frames and not 0 < time_s - self._frames[0][0] < _MEMORY_S:
            self._frames.popleft()
        walks = np.zeros(len(places), bool)
        if len(places) and len(self._frames) >= _LEAST_FRAMES:
            ago_s = time_s - np.array([when for when, _ in self._frames])
            past = np.array([xy for _, xy in self._frames])
            way = places[:, None, None] - past[: 1 - _LEAST_FRAMES]  # [echo, frame, echo then, xy]
            length_m = np.abs(way @ [-heading[1], heading[0]])
            length_m[np.abs(way @ heading) > _SLANT * length_m] = 0
            pace_mps = length_m / ago_s[: 1 - _LEAST_FRAMES, None]
            end, first, start = np.nonzero((length_m > _WAY_M) & (pace_mps > _PACE_MPS[0]) & (pace_mps < _PACE_MPS[1]))
            on_way = places[end, None] - way[end, first, start][:, None] * (ago_s / ago_s[first, None])[..., None]
            shown = (np.linalg.norm(on_way[:, :, None] - past, axis=-1) < _OFF_WAY_M).any(axis=2)  # [way, frame]
            since = np.arange(len(past)) > first[:, None]
            walks[end[(shown & since).sum(axis=1) >= _LEAST_SHARE * since.sum(axis=1)]] = True
        padded = np.pad(places, ((0, MOST_NEW_ECHOES - len(places)), (0, 0)), constant_values=np.nan)
        self._frames.append((time_s, padded))
        return walks
