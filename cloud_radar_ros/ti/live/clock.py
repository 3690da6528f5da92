"""When a board's frames begin, by the host's clock."""

from collections import deque

_REMEMBERED_FRAMES = 16  # few enough that a crystal's 100 ppm add up to under 0.2% of a period


class FrameClock:
    """Delays on the way only ever add, and frames are evenly spaced, so the least delayed recent frame dates the rest.

    A board that follows a hardware trigger has no period of its own: give None, and each frame stands alone.
    """

    def __init__(self, period_s: float | None) -> None:
        self._period_s = period_s or 0.0
        self._recent: deque[tuple[int, float]] = deque(maxlen=_REMEMBERED_FRAMES if period_s else 1)

    def date(self, index: int, latest_s: float) -> float:
        """The start of a frame that cannot have begun after `latest_s`."""
        if self._recent and not 0 < index - self._recent[-1][0] <= _REMEMBERED_FRAMES:
            self._recent.clear()
        self._recent.append((index, latest_s))
        return min(time_s + (index - earlier) * self._period_s for earlier, time_s in self._recent)


def wait_for_phase(now_s: float, period_s: float, delay_s: float) -> float:
    """How long until `delay_s` after a whole number of periods.

    Boards that start by this rule keep their order, whichever is configured first and whenever one reconnects.
    """
    return (delay_s - now_s) % period_s
