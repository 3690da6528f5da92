"""Puts one cell's frames on the site's time, whatever its start and its clock."""

from math import inf

from cloud_radar_ros.wire.messages import Targets

_EARLY_S = 0.005  # no delay makes a frame come before it was sent, so little proof is needed
_LATE_S = 0.25  # up to here, a slow link is as likely as a wrong clock
_BACKLOG_S = 2.0  # after frames have come late for so long, no queue is the cause


class Timeline:
    """A cell's `time_s` runs on evenly when a clock steps, so one offset holds for all its life.

    The stamps give that offset exactly, as long as the clocks agree. Where the frames' arrival shows that they do
    not, the quickest arrival stands in.

    Attributes:
        offset_s: what to add to the cell's `time_s`.
        clock_ahead_s: of the cell's clock over the merger's; 0 unless it is clearly wrong.
    """

    def __init__(self, slot_s: float) -> None:
        self.offset_s = self.clock_ahead_s = 0.0
        self._late_s = _LATE_S + slot_s  # a frame's last sample comes up to a slot after its time
        self._start_s: float | None = None  # by the cell's clock
        self._late_since_s = inf
        self._least_late_s = inf

    def add(self, frame: Targets, start_s: float, run_s: float) -> bool:
        """For a frame that comes `run_s` after the site's start. Returns whether the cell has begun its time anew."""
        own_start_s, by_arrival_s = frame.stamp_s - frame.time_s, run_s - frame.time_s - frame.latency_s
        by_stamp_s = own_start_s - start_s
        moved = self._start_s is None or abs(own_start_s - self._start_s) > _EARLY_S
        is_new = self._start_s is None or (moved and abs(by_arrival_s - self.offset_s) > 2 * self._late_s)
        self._start_s = own_start_s
        if self._fits(by_stamp_s, by_arrival_s) and (is_new or not moved):
            self.offset_s = by_stamp_s
        elif is_new or by_arrival_s < self.offset_s - _EARLY_S:
            self.offset_s = by_arrival_s
        if self._fits(self.offset_s, by_arrival_s):
            self._late_since_s = self._least_late_s = inf
        else:
            self._late_since_s = min(self._late_since_s, run_s)
            self._least_late_s = min(self._least_late_s, by_arrival_s)
            if run_s > self._late_since_s + _BACKLOG_S:
                self.offset_s = self._least_late_s
        ahead_s = by_stamp_s - self.offset_s
        self.clock_ahead_s = ahead_s if abs(ahead_s) > _EARLY_S else 0.0
        return is_new

    def _fits(self, offset_s: float, by_arrival_s: float) -> bool:
        return -_EARLY_S <= by_arrival_s - offset_s <= self._late_s
