"""Hands a sensor its frames in real time: from a recording or simulation at their pace, or from a board."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from math import floor, inf

from cloud_radar_ros.network.clock import ClockOffset
from cloud_radar_ros.radar.model import Frame, LiveSource, Playback, PointFrame
from cloud_radar_ros.radar.waveform import Waveform
from cloud_radar_ros.runtime.processes.launching import frames_before

# A sensor that falls further behind than this jumps to the present, where its frames are still of use.
_MOST_FRAMES_BEHIND = 2
_MOST_FRAMES_AHEAD = 3  # only a later start or an earlier clock puts it further ahead


class PlaybackFeed:
    """Each frame is read ahead of its time, as a board would have it ready when its last chirp ends.

    That happens a third of a period ahead, or sooner if it takes long. Straight after the previous frame, the other
    nodes on this host need the cores.
    """

    ready = True
    warnings: Sequence[str] = ()

    def __init__(
        self,
        source: Playback,
        waveform: Waveform,
        duration_s: float,
        wanted: Callable[[float], bool] = lambda begins_s: True,
        stopwatch: Callable[[], float] = time.monotonic,
    ) -> None:
        """A frame that is not `wanted` is not even read."""
        self._source, self._waveform, self._wanted, self._stopwatch = source, waveform, wanted, stopwatch
        end = inf if source.frame_count is None else source.frame_count
        self._end = min(end, frames_before(duration_s - source.start_s, waveform.frame_period_s)) if duration_s else end
        self._next = self._missed = self._unread = 0
        self._held: tuple[int, Frame | PointFrame] | None = None  # with its index
        self._reading_s = 0.0
        if not self.finished:
            self._read()

    @property
    def counters(self) -> Mapping[str, int]:
        return {"frames_due": self._next, "frames_missed": self._missed, "frames_shed": self._unread}

    @property
    def finished(self) -> bool:
        return self._next >= self._end

    def open(self, notify: Callable[[], None]) -> None:
        """Nothing comes by itself."""

    def close(self) -> None:
        """Nothing is held."""

    def serve(self, start_s: float | None, now_s: float, use: Callable[[Frame | PointFrame], None]) -> float:
        """Hands over what is due, and returns when to call again. It follows the start and the clock either way."""
        if start_s is None:
            return inf
        period_s, first_ends_s = self._waveform.frame_period_s, start_s + self._source.start_s + self._waveform.burst_s
        newest = floor((now_s - first_ends_s) / period_s)
        if self._next - newest > _MOST_FRAMES_AHEAD:
            self._next = min(self._next, max(newest, 0))
        if self.finished:
            return inf
        if newest - self._next > _MOST_FRAMES_BEHIND:
            present = int(min(newest, self._end))
            self._missed += present - self._next
            self._next = present
        if newest >= self._next and not self.finished:
            if self._wanted(first_ends_s + self._next * period_s - self._waveform.burst_s):
                frame = self._read()
                use(replace(frame, time_s=start_s + frame.time_s))
            else:
                self._unread += 1
            self._next += 1
        due_s = first_ends_s + self._next * period_s
        if not self._wanted(due_s - self._waveform.burst_s):
            return due_s
        if now_s < (read_s := due_s - max(period_s / 3, 2 * self._reading_s)):
            return read_s
        if not self.finished:
            self._read()
        return due_s

    def _read(self) -> Frame | PointFrame:
        """The next frame."""
        if not (self._held and self._held[0] == self._next):
            began_s = self._stopwatch()
            self._held = self._next, self._source.frame(self._next)
            self._reading_s = self._stopwatch() - began_s
        return self._held[1]


class BoardFeed:
    """Frames from before the network's start are dropped. The sensor is `ready` once its board streams."""

    finished = False

    def __init__(self, source: LiveSource, duration_s: float, clock: ClockOffset) -> None:
        self.ready = False
        self._clock = clock
        self._source, self._duration_s = source, duration_s or inf
        self._first: dict[str, int] = {}

    @property
    def counters(self) -> Mapping[str, int]:
        return {"frames_received": 0, **self._source.counters, **self._first}

    @property
    def warnings(self) -> Sequence[str]:
        return self._source.warnings

    def open(self, notify: Callable[[], None]) -> None:
        self._source.start(notify)

    def close(self) -> None:
        self._source.close()

    def serve(self, start_s: float | None, now_s: float, use: Callable[[Frame | PointFrame], None]) -> float:
        offset_s = now_s + self._clock.correction_s - time.time()
        offset_s *= abs(offset_s) > 1  # only a simulated ROS clock differs from the host's
        offset_s -= self._clock.correction_s
        for frame in self._source.take():
            self.ready = True
            if start_s is not None and 0 <= (elapsed_s := frame.time_s + offset_s - start_s) < self._duration_s:
                self._first.setdefault("first_frame_us", round(1e6 * elapsed_s))
                use(replace(frame, time_s=frame.time_s + offset_s))
        return inf
