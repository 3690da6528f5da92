"""Clouds as they come on a topic. The sensor's node subscribes, and hands each message in."""

from collections import Counter, deque
from collections.abc import Callable, Sequence
from math import inf
from statistics import median
from typing import Any

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.radar.model import PointFrame
from cloud_radar_ros.sources.clouds.message import cloud_points, stamp_of
from cloud_radar_ros.sources.clouds.points import Converter
from cloud_radar_ros.sources.clouds.rhythm import Rhythm
from cloud_radar_ros.sources.clouds.settings import CloudSettings

_REMEMBERED = 15  # clouds
_LEAP_S = 1.0  # of the delay from one cloud to the next: the driver's clock was set, or a bag began again
_AHEAD_S = 0.02  # what synchronised hosts may differ by
_SHOWN_S = 2.0  # so that a status carries the warning
_WAITING = 20  # frames; more would be too old to fuse


class StampClock:
    """Dates clouds by their stamps, as far as those are of this host's clock and early enough to be fused.

    Attributes:
        warning: why they are not, if so.
    """

    def __init__(self, patience_s: float) -> None:
        self.warning: str | None = None
        self._patience_s = patience_s
        self._delays_s: deque[float] = deque(maxlen=_REMEMBERED)
        self._stamp_s, self._shifted = 0.0, False

    def date(self, stamp_s: float, arrival_s: float) -> float:
        repeated, self._stamp_s = stamp_s == self._stamp_s, stamp_s
        if stamp_s <= 0 or repeated:
            self.warning = f"its stamps {'repeat' if stamp_s > 0 else 'are zero'}, so the time of arrival is used"
            return arrival_s
        if self._delays_s and abs(arrival_s - stamp_s - self._delays_s[-1]) > _LEAP_S:
            self._delays_s.clear()
        self._delays_s.append(arrival_s - stamp_s)
        # Each change makes the time leap, so the way back is narrower.
        latest_s = self._patience_s / 2 if self._shifted else self._patience_s
        self._shifted = not -_AHEAD_S <= median(self._delays_s) <= latest_s
        if not self._shifted:
            self.warning = None
            return stamp_s
        self.warning = (
            f"its stamps are ahead of this host's clock, or over {self._patience_s:g} s behind, so they are moved to "
            "the time of arrival; synchronise the clocks, or raise network.deadline_s for a slow driver"
        )
        return max(stamp_s + min(self._delays_s), arrival_s - self._patience_s)


class CloudTopic:
    """A `LiveSource` without a thread of its own. Its frames are on the network's clock, as arrivals are."""

    def __init__(
        self, topic: str, settings: CloudSettings, converter: Converter, rhythm: Rhythm, patience_s: float
    ) -> None:
        self.topic = topic
        self.counters: Counter[str] = Counter(frames_received=0)
        self._settings, self._converter, self._rhythm = settings, converter, rhythm
        self._clock = StampClock(patience_s)
        self._frames: deque[PointFrame] = deque(maxlen=_WAITING)
        self._gaps_s: deque[float] = deque(maxlen=_REMEMBERED)
        self._last_s = -inf
        self._fault: tuple[str, float] | None = None  # and when it was last seen

    @property
    def warnings(self) -> Sequence[str]:
        found = [self._fault and self._fault[0], self._clock.warning, *self._converter.warnings]
        if len(self._gaps_s) == _REMEMBERED:
            found.append(self._rhythm.complaint(median(self._gaps_s)))
        return [f"{self.topic}: {warning}" for warning in found if warning]

    def receive(self, message: Any, arrival_s: float, host_ahead_s: float = 0.0) -> None:
        """Stamps are by this host's clock, which is `host_ahead_s` ahead of the network's."""
        self.counters["frames_received"] += 1
        try:
            points = cloud_points(message, self._settings)
        except InputError as error:
            self.counters["frames_damaged"] += 1
            self._fault = f"frames are dropped, because {error}", arrival_s
            return
        if self._fault and arrival_s > self._fault[1] + _SHOWN_S:
            self._fault = None
        time_s = self._clock.date(stamp_of(message), arrival_s + host_ahead_s) - host_ahead_s
        if 0 <= self._last_s - time_s < _LEAP_S:
            self.counters["frames_out_of_order"] += 1
            return
        self._gaps_s.append(abs(time_s - self._last_s))
        self._last_s = time_s
        self._converter.survey(points)
        self._frames.append(self._converter.frame(points, time_s))

    def take(self) -> Sequence[PointFrame]:
        frames = list(self._frames)
        self._frames.clear()
        return frames

    def start(self, notify: Callable[[], None]) -> None:
        raise InputError(
            f"{self.topic}: only `cloud-radar run` listens to a topic; "
            "record it with ros2 bag record, and give that as a source of type: points_bag"
        )

    def close(self) -> None:
        """Nothing is held."""
