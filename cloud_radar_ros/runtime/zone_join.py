"""Targets and zones travel on two topics, whose messages DDS delivers in no common order."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from cloud_radar_ros.wire.messages import NO_FRAME, Targets, Zones

_MOST_WAITING = 40  # frames: as many as the topic of targets keeps
_MISSED = "its message was missed"


class ZoneJoin:
    """Gives each `Targets` its `zones` again. Each call returns the frames that are now complete, in their order.

    The zones may change while a site runs, so their `names` are those of the last message.
    """

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        self._targets: deque[Targets] = deque()
        self._zones: deque[Zones] = deque(maxlen=_MOST_WAITING)

    def on_targets(self, targets: Targets) -> list[Targets]:
        if not self.names:
            return [targets]
        self._targets.append(targets)
        return self._complete()

    def on_zones(self, zones: Zones) -> list[Targets]:
        if zones.frame != NO_FRAME:
            self._zones.append(zones)
        self.names = [zone.name for zone in zones.zones]
        return self._complete()

    def _complete(self) -> list[Targets]:
        """Once the zones of a later frame have come, those of an earlier one will not."""
        complete = []
        while self._targets:
            first = self._targets[0]
            zones = next((each for each in self._zones if each.stamp_s == first.stamp_s), None)
            overtaken = bool(self._zones) and self._zones[-1].frame > first.frame  # stamps go back with the clock
            if self.names and not (zones or overtaken or len(self._targets) > _MOST_WAITING):
                break
            if self.names and not zones:
                zones = Zones.unknown(self.names, _MISSED, first.stamp_s, first.frame)
            complete.append(replace(self._targets.popleft(), zones=zones))
        return complete
