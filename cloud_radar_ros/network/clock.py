"""How far this host's clock is from the fusion center's, judged by when its cues arrive; and when it is set."""

from collections import deque
from math import inf

_MEMORY_S = 20.0
_PROOF_S = 0.9  # of cues, to call a clock ahead, since a few may all be held up
_BEHIND_S = 0.005  # no delay can make a cue arrive before it was sent, so little proof is needed
_AHEAD_S = 0.05  # up to here, a slow link is as likely
_SURELY_AHEAD_S = 2.0  # no link that is of any use takes so long
_LEAST_STEP_S = 0.005


def has_stepped(before: int | None, epoch: int) -> bool:
    """A fusion center counts its epoch up when its clock is set. A new one picks an epoch of its own."""
    return before is not None and epoch == (before + 1) % 2**32


class StepWatch:
    """Finds the steps of a clock, by one that is never set."""

    def __init__(self) -> None:
        self._last: tuple[float, float] | None = None

    def step_s(self, clock_s: float, steady_s: float) -> float:
        """Since the last call, or 0. Both are read at the same instant."""
        (last_clock_s, last_steady_s), self._last = self._last or (clock_s, steady_s), (clock_s, steady_s)
        step_s = clock_s - last_clock_s - max(steady_s - last_steady_s, 0)
        return step_s if abs(step_s) > _LEAST_STEP_S else 0.0


class ClockOffset:
    """A cue's age on arrival is the offset plus a delay. The least age of late is the estimate: load only adds.

    Attributes:
        correction_s: what to subtract from this host's times. It is 0 unless the clock is clearly wrong.
    """

    def __init__(self) -> None:
        self.correction_s = 0.0
        self._epoch: int | None = None
        self._first_s = 0.0  # when the first cue of that epoch was sent, unless a step needs no proof
        self._ages: deque[tuple[float, float]] = deque()  # (sent, age), each less than all later ages

    def add(self, sent_s: float, received_s: float, epoch: int = 0) -> None:
        """In a new `epoch` the fusion center's clock may have been set, so earlier ages say nothing."""
        age_s = received_s - sent_s
        if not (sent_s and abs(age_s) < 1e12):
            return
        if epoch != self._epoch:
            self._epoch, self._first_s = epoch, -inf if has_stepped(self._epoch, epoch) else sent_s
            self._ages.clear()
        while self._ages and self._ages[-1][1] >= age_s:
            self._ages.pop()
        self._ages.append((sent_s, age_s))
        while abs(sent_s - self._ages[0][0]) > _MEMORY_S:
            self._ages.popleft()
        doubtful = max(self.correction_s, _AHEAD_S) <= self.estimate_s < _SURELY_AHEAD_S
        if not doubtful or abs(sent_s - self._first_s) > _PROOF_S:
            self._correct()

    def is_in_doubt(self, clock_s: float) -> bool:
        """Whether it waits for proof that this clock is ahead. A frame with a wrong time would split a track."""
        is_proving = abs(clock_s - self.estimate_s - self._first_s) < 2 * _PROOF_S  # or else the cues have stopped
        return is_proving and self.estimate_s - self.correction_s > _AHEAD_S

    def on_step(self, step_s: float) -> None:
        """This host's clock was set. Its corrected time runs on as before."""
        self._ages = deque((sent_s, age_s + step_s) for sent_s, age_s in self._ages)
        if self._ages:
            self._correct()

    @property
    def estimate_s(self) -> float:
        """Positive if this clock is ahead. It includes the link's shortest delay."""
        return self._ages[0][1] if self._ages else 0.0

    @property
    def counters(self) -> dict[str, int]:
        offset_us = round(1e6 * self.estimate_s)
        return {"clock_ahead_us": max(offset_us, 0), "clock_behind_us": max(-offset_us, 0)} if self._ages else {}

    @property
    def warnings(self) -> list[str]:
        if not self.correction_s:
            return []
        how = "ahead of" if self.correction_s > 0 else "behind"
        size = roughly(self.correction_s)
        return [f"its clock is about {size} s {how} the fusion center's, and is corrected; run chrony on both hosts"]

    def _correct(self) -> None:
        # Once wrong, it has to be well within the limits again, so that times do not jump to and fro.
        share = 0.5 if self.correction_s else 1.0
        self.correction_s = 0.0 if -share * _BEHIND_S < self.estimate_s < share * _AHEAD_S else self.estimate_s


def roughly(seconds: float, digits: int = 1) -> str:
    """Its size to so few digits that a warning's text stays the same."""
    return f"{float(f'{abs(seconds):.{digits}g}'):g}"
