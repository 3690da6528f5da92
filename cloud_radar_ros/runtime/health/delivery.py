"""What is really fused: of each sensor's frames, and of the windows that were sent."""

from collections import Counter, deque
from collections.abc import Sequence

from cloud_radar_ros.runtime.health.history import History

_MISSING_S, _UNPACED_S, _MISSING_FRAMES = 1.2, 5.0, 3
_BACKLOG_S = 0.2  # of frames, which a busy fusion center may have yet to fuse as it reports
_BURST_S = 0.25  # half a status period: counts between two statuses are only known to so much
_ABSENCES_KEPT = 100
_DROPS = {"stale": "late", "fronthaul_budget": "budget", "backhaul_budget": "budget"}


class Delivery:
    """One sensor's frames, followed by a counter of those that were fused. Times are right to a status period.

    Args:
        interval_s: between its frames.
        is_paced: they come that regularly.
        first_s: since the start, when its first is due.

    Attributes:
        absences: from and until, in seconds since the start; the last may still grow.
        missing_s: their sum, also of those that are no longer kept.
        steady_s: since when the counter has kept growing; None if it has not.
    """

    def __init__(self, interval_s: float, is_paced: bool, first_s: float, deadline_s: float) -> None:
        self.absences: deque[tuple[float, float]] = deque(maxlen=_ABSENCES_KEPT)
        self.missing_s, self.is_missing, self.is_due = 0.0, False, False
        self.patience_s = max(_MISSING_S if is_paced else _UNPACED_S, _MISSING_FRAMES * interval_s) + deadline_s
        self._interval_s, self._is_paced, self.first_s = interval_s, is_paced, first_s
        self._count, self._was_sparse = 0, False
        self._moved_s: float | None = None  # when the counter last grew
        self.steady_s: float | None = None

    def follow(self, count: int, said_s: float, start_s: float, finished: bool) -> None:
        """`count` is as of `said_s`."""
        due_s = start_s + self.first_s
        self.is_due = not finished and said_s > due_s
        since_s = due_s if self._moved_s is None else max(due_s, self._moved_s)
        has_moved, self._count = count > self._count, count
        if self.is_missing or (not has_moved and self.is_due and said_s - since_s > self.patience_s):
            self._note_absence(since_s - start_s, said_s - start_s)
            self.is_missing = self.is_due and not has_moved
            self.steady_s = self.steady_s if self._was_sparse else None  # such a gap is one loss among many
        if has_moved:
            self._moved_s, self.steady_s = said_s, said_s if self.steady_s is None else self.steady_s

    def excuse(self, until_s: float) -> None:
        """Nobody has been counting."""
        self._moved_s, self.steady_s, self.is_missing = until_s, None, False

    def fused_share(self, counting: History, counter: str) -> float:
        """The `share`, by the counter that it follows."""
        share = self.share(counting, counter)
        self._was_sparse = self._was_sparse if self.is_missing else share < 1
        return share

    def share(self, counting: History, counter: str) -> float:
        """Of the frames that were due lately, and since its last absence."""
        if self.is_missing:
            return 0.0
        if self.steady_s is None or self._moved_s is None or not self._is_paced:
            return 1.0
        first_s, last_s = max(counting.span[0], self.steady_s), self._moved_s
        due, counted = (last_s - first_s) / self._interval_s, counting.rise(counter, (first_s, last_s))
        return counted / due if due - counted > 1 + _BACKLOG_S / self._interval_s else 1.0

    def _note_absence(self, from_s: float, until_s: float) -> None:
        if self.is_missing:
            from_s, earlier_s = self.absences.pop()
            self.missing_s -= earlier_s - from_s
        self.absences.append((from_s, until_s))
        self.missing_s += until_s - from_s


def window_share(
    senders: Sequence[History], centers: Sequence[History], since_s: float, pipeline_s: float, interval_s: float
) -> float | None:
    """Of the windows sent lately, but not before `since_s`, those that were fused. None if there were none.

    Windows come in frames `interval_s` apart, and a status may fall on either side of one.
    """
    if not (senders and centers):
        return None
    last_s = min([each.said_s for each in centers] + [each.said_s + pipeline_s for each in senders])
    first_s = max(since_s, *(each.span[0] for each in centers))
    if last_s - first_s < 2 * _BURST_S:
        return None
    sent_in = first_s - pipeline_s, last_s - pipeline_s
    sent = sum(each.rise("windows_sent", sent_in) for each in senders)
    fused = sum(each.rise("windows_fused", (first_s, last_s)) for each in centers)
    edges = (sent_in[0] - _BURST_S, sent_in[0] + _BURST_S), (sent_in[1] - _BURST_S, sent_in[1] + _BURST_S)
    doubt = max(sum(each.rise("windows_sent", edge) for each in senders) for edge in edges) / 2
    doubt += sent * interval_s / (last_s - first_s)
    return None if not sent else fused / sent if sent - fused > max(doubt, 1) else 1.0


def recent_drops(nodes: Sequence[History]) -> Counter[str]:
    """Windows by cause, where causes with the same cure count as one."""
    drops: Counter[str] = Counter()
    for node in nodes:
        for counter in node.status.counters:
            if (cause := counter.removeprefix("dropped_")) != counter:
                drops[_DROPS.get(cause, cause)] += round(node.rise(counter))
    return +drops
