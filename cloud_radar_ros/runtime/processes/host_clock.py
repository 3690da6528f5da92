"""Notices when somebody sets the host's clock."""

import time
from collections.abc import Callable

_LEAST_STEP_S = 0.05


class HostClock:
    """NTP slews the monotonic clock along with the other, so their difference changes only by a step."""

    def __init__(self, on_step: Callable[[float], None]) -> None:
        self._on_step = on_step
        self._ahead_s = _read()[1]

    def now_s(self) -> float:
        """Unix time. A step, positive if forwards, is told before the first time that has it."""
        now_s, ahead_s = _read()
        if abs(step_s := ahead_s - self._ahead_s) > _LEAST_STEP_S:
            self._ahead_s = ahead_s
            self._on_step(step_s)
        return now_s


def _read() -> tuple[float, float]:
    """The time, and its lead over the monotonic clock. A pause between the two readings must not pass for a step."""
    while True:
        before_s, now_s = time.monotonic(), time.time()
        if time.monotonic() - before_s < _LEAST_STEP_S / 10:
            return now_s, now_s - before_s
