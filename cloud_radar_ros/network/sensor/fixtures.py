"""What is at rest, among points that have no speed: it echoes from the very same spot, frame after frame.

The points of a person scatter over the body, so they fill no spot for long unless the person keeps still.
"""

from dataclasses import replace
from math import expm1

import numpy as np

from cloud_radar_ros.radar.geometry import LEFT, RANGE, Viewpoints
from cloud_radar_ros.radar.model import PointFrame, Radar

_CELL = np.array([0.4, 0.1])  # in range bins and beamwidths; a spot is three by three
_MOST_CELLS = 1024, 128
_MEMORY_S = 20.0
_AT_REST = 0.2  # share of the time. On real recordings, 0.1 removes more furniture, but also somebody who exercises
_LEAST_S = 2.0  # as if so long had been watched, and nothing seen
_LONGEST_STEP_S = 0.25  # a frame after a gap stands for no more
_AROUND = np.array([(along, across) for along in range(3) for across in range(3)])


class Fixtures:
    """For one radar that stands still."""

    def __init__(self, radar: Radar) -> None:
        resolution = Viewpoints.of([radar], [radar.pose], np.zeros(1), 0.0).resolution[0, [RANGE, LEFT]]
        self._span = np.array([radar.waveform.max_range_m, 2.0])
        self._cell = np.maximum(_CELL * np.minimum(resolution, 1), self._span / _MOST_CELLS)
        self._seen = np.zeros((self._span / self._cell).astype(int) + 3)  # [range, left] a fading time
        self._watched = 0.0
        self._time_s: float | None = None

    def removed_from(self, frame: PointFrame) -> PointFrame:
        """Learns from it too."""
        places = (frame.measurements[:, [RANGE, LEFT]] + [0, 1]).clip(0, self._span)
        cells = (places / self._cell).astype(int)
        kept = self._seen[tuple(cells.T + 1)] <= _AT_REST * max(self._watched, _LEAST_S / _MEMORY_S)
        step_s = 0.0 if self._time_s is None else min(abs(frame.time_s - self._time_s), _LONGEST_STEP_S)
        self._time_s, rate = frame.time_s, -expm1(-step_s / _MEMORY_S)
        self._seen *= 1 - rate
        self._seen[tuple((cells[:, None] + _AROUND).reshape(-1, 2).T)] += rate  # once, however many points
        self._watched += rate * (1 - self._watched)
        return replace(frame, measurements=frame.measurements[kept], snr=frame.snr[kept], moving=None)
