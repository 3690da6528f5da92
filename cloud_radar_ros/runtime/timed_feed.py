"""Hands a sensor, in real time, the frames of a recording that has a time for each."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from math import ceil, inf

import numpy as np

from cloud_radar_ros.radar.model import Frame, PointFrame, TimedPlayback
from cloud_radar_ros.radar.waveform import Waveform

_MOST_FRAMES_BEHIND = 2  # beyond which it jumps to the present, where frames are still of use


class TimedFeed:
    """What `PlaybackFeed` is to evenly spaced frames."""

    ready = True
    warnings: Sequence[str] = ()

    def __init__(self, source: TimedPlayback, waveform: Waveform, duration_s: float) -> None:
        self._source, self._period_s = source, waveform.frame_period_s
        self._starts_s = source.times_s[source.times_s < (duration_s or inf)]
        self._ends_s = self._starts_s + waveform.burst_s
        self._next = self._missed = 0

    @property
    def counters(self) -> Mapping[str, int]:
        """An observer finds the end of a source from its first frame and `frames_due`, so those count periods."""
        played_s = self._starts_s[self._next - 1] - self._source.start_s if self._next else -self._period_s
        return {
            "first_frame_us": round(1e6 * self._source.start_s),
            "frames_due": ceil(played_s / self._period_s - 1e-3) + 1,
            "frames_missed": self._missed,
        }

    @property
    def finished(self) -> bool:
        return self._next >= len(self._ends_s)

    def open(self, notify: Callable[[], None]) -> None:
        """Nothing comes by itself."""

    def close(self) -> None:
        """Nothing is held."""

    def serve(self, start_s: float | None, now_s: float, use: Callable[[Frame | PointFrame], None]) -> float:
        """Hands over what is due, and returns when to call again. It follows the start and the clock either way."""
        if start_s is None:
            return inf
        due = int(np.searchsorted(self._ends_s, now_s - start_s + 1e-6))
        if self._next - due > _MOST_FRAMES_BEHIND:
            self._next = due
        if due - 1 - self._next > _MOST_FRAMES_BEHIND:
            self._missed += due - 1 - self._next
            self._next = due - 1
        if self._next < due:
            frame = self._source.frame(self._next)
            use(replace(frame, time_s=start_s + frame.time_s))
            self._next += 1
        return inf if self.finished else start_s + float(self._ends_s[self._next])
