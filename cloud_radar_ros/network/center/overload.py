"""Who is short of CPU, as the fusion center knows it."""

from collections import Counter

from cloud_radar_ros.network.center.attendance import listing
from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.network.load import Governor, Laggards, Load
from cloud_radar_ros.network.schedule import Schedule
from cloud_radar_ros.windows.frames import SensorFrame


class Overload:
    """The fusion center's own stride goes to the sensors in its plans. A sensor may have a longer one of its own."""

    def __init__(self, layout: Layout, schedule: Schedule) -> None:
        self.governor, self.laggards = Governor(min(layout.intervals_s)), Laggards(layout)
        self._layout, self._schedule = layout, schedule
        self._fused: Counter[int] = Counter()  # frames by sensor, since the last load

    @property
    def warnings(self) -> list[str]:
        found = []
        if (stride := self.governor.stride) > 1:
            cure = "give it a core of its own, or divide the site into cells"
            found.append(f"it is short of CPU, so only one frame in {stride} is fused; {cure}")
        if slow := [self._layout.radars[each].name for each, own in sorted(self.laggards.strides.items()) if own > 1]:
            found.append(f"frames of {listing(slow)} are skipped for want of CPU; use faster hosts or slower frames")
        return found

    def own_stride(self, slot: int) -> int:
        """A longer one holds at once, which clears the backlog."""
        return max(self._schedule.at(slot).stride, self.governor.stride)

    def stride(self, sensor: int, slot: int) -> int:
        return max(self.own_stride(slot), self.laggards.strides.get(sensor, 1))

    def note_frames(self, frames: list[SensorFrame]) -> None:
        self._fused.update(frame.sensor for frame in frames)

    def note_load(self, load: Load) -> None:
        covered_s = (frames * self._layout.intervals_s[sensor] for sensor, frames in self._fused.items())
        self.governor.note(load, max(covered_s, default=0.0))
        self._fused.clear()
