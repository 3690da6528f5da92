"""Targets and zones travel on two topics, whose messages DDS delivers in no common order."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from cloud_radar_ros.wire.messages import NO_FRAME, Targets, Zones

_MOST_WAITING = 40  # frames: as many as the topic of targets keeps
_MISSED = "its message was missed"


class ZoneJoin:
    """Gives each `Targets` its `zones` again. Each call returns the frames that are now complete, in their order."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._targets: deque[Targets] = deque()
        self._zones: deque[Zones] = deque(maxlen=_MOST_WAITING)

    def on_targets(self, targets: Targets) -> list[Targets]:
        if not self._names:
            return [targets]
        self._targets.append(targets)
        return self._complete()

    def on_zones(self, zones: Zones) -> list[Targets]:
        if zones.frame != NO_FRAME:
            self._zones.append(zones)
        return self._complete()

    def _complete(self) -> list[Targets]:
        """Once the zones of a later frame have come, those of an earlier one will not."""
        complete = []
        while self._targets:
            first = self._targets[0]
            zones = next((each for each in self._zones if each.stamp_s == first.stamp_s), None)
            overtaken = bool(self._zones) and self._zones[-1].stamp_s > first.stamp_s
            if not (zones or overtaken or len(self._targets) > _MOST_WAITING):
                break
            zones = zones or Zones.unknown(self._names, _MISSED, first.stamp_s, first.frame)
            complete.append(replace(self._targets.popleft(), zones=zones))
        return complete
