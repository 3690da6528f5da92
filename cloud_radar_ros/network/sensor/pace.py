"""A sensor that is short of CPU skips frames evenly, and tells the fusion center, which would blame its link."""

from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.network.load import Governor, Load

_IN_TIME = 0.3  # of the deadline, as the fusion center judges a link
_NOTICES = 4
_SLOW_SAMPLES = 4  # before a warning


class Pace:
    def __init__(self, layout: Layout, index: int) -> None:
        self._layout, self._interval_s = layout, layout.intervals_s[index]
        self._governor = Governor(self._interval_s)
        self._frames = self._slow = 0  # since the last load; and the loads in a row whose frames took too long
        self._allowed_s = 0.0
        self._notices = 0  # still to give

    @property
    def stride(self) -> int:
        return self._governor.stride

    @property
    def lags(self) -> bool:
        """Or did so lately: the fusion center must also hear that its stride is 1 again."""
        return self._notices > 0

    @property
    def warnings(self) -> list[str]:
        cure = "give it a core of its own, or use slower or smaller frames"
        if self.stride > 1:
            return [f"it is short of CPU, so it sends only one frame in {self.stride}; {cure}"]
        return [f"it is short of CPU, so its batches are late; {cure}"] if self._slow >= _SLOW_SAMPLES else []

    def note_frame(self, slot: int, end_s: float) -> None:
        """One that is sent, and when its last chirp ended."""
        self._frames += 1
        self._allowed_s = self._layout.deadline_of(slot) - _IN_TIME * self._layout.deadline_s - end_s

    def note_load(self, load: Load, work_s: float) -> None:
        if self._frames:
            self._slow = self._slow + 1 if work_s > self._allowed_s else 0
        elif self.stride == 1 and load.span_s > self._interval_s:
            self._slow = 0
        self._governor.note(load, self._frames * self._interval_s)
        self._frames = 0
        self._notices = (
            _NOTICES if self.stride > 1 else max(self._notices - 1, self._slow > 0, self._governor.is_saturated)
        )
