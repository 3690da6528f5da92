"""What a node can tell of its host: whether the clock was set, and how little time the node has to spare."""

import time
from contextlib import suppress
from pathlib import Path

from cloud_radar_ros.network.clock import StepWatch
from cloud_radar_ros.network.load import Load

_STEADY = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)  # where it exists, it runs on through a suspend
_AT_ONCE_S = 0.001
_SCHEDULER = Path("/proc/thread-self/schedstat")  # nanoseconds on a core, and waiting for one


class HostClock:
    def __init__(self) -> None:
        self._watch = StepWatch()

    def step_s(self) -> float:
        """By how much it was set since the last call. If the thread is held up meanwhile, the next call tells."""
        before_s, clock_s, steady_s = time.clock_gettime(_STEADY), time.time(), time.clock_gettime(_STEADY)
        return self._watch.step_s(clock_s, steady_s) if steady_s - before_s < _AT_ONCE_S else 0.0


class LoadMeter:
    """Of the calling thread. Linux also tells how long it was ready but had no core, which its handlers do not see."""

    def __init__(self, period_s: float, handling_s: float) -> None:
        self._period_s = period_s
        self._last = time.monotonic(), handling_s, _runnable_s()

    def measure(self, handling_s: float) -> Load | None:
        """Once a period has passed. `handling_s` is all the time that the node has spent in its handlers."""
        if 0 <= (now_s := time.monotonic()) - self._last[0] < self._period_s:
            return None
        before, self._last = self._last, (now_s, handling_s, _runnable_s())
        span_s, *busy_s = (now - then for now, then in zip(self._last, before, strict=True))
        return Load(min(max(busy_s), span_s), span_s) if span_s > 0 else None


def _runnable_s() -> float:
    with suppress(OSError, ValueError):
        return sum(map(int, _SCHEDULER.read_bytes().split()[:2])) / 1e9
    return 0.0
