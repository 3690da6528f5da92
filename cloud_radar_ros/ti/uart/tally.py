"""What a stream of packets has held, and why it may look like an empty room when it is none."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from cloud_radar_ros.radar.waveform import Waveform
from cloud_radar_ros.ti.uart.tlv import Packet, TlvParser

_UNREAD_POINT_BLOCKS = {360, 361}  # TI names them, but publishes no layout
_TRACK_BLOCKS = {308, 1010, 1035}
_TOLERATED_SHARE = 0.2  # of packets that are damaged, or of points that are too far
_ENOUGH_PACKETS = 3
_FIRMWARES = "flash the out-of-box demo or another firmware that docs/firmware.md lists"


class Tally:
    """Takes the same bytes as a `TlvParser`, and keeps count.

    Args:
        waveform: of the profile that the stream is said to be of, if any.
    """

    def __init__(self, waveform: Waveform | None = None) -> None:
        self.parser = TlvParser()
        self.packets = self.points = self.moving_points = self.subframes = 0
        self.first: Packet | None = None
        self.last: Packet | None = None
        self.blocks: dict[int, None] = {}  # in order of appearance
        self._firmwares: Counter[str] = Counter()
        self._farthest_m = 1.25 * waveform.max_range_m if waveform else np.inf  # firmware also uses the filter's edge
        self._withheld = self._too_far = 0

    def feed(self, data: bytes) -> list[Packet]:
        packets = self.parser.feed(data)
        for packet in packets:
            self.first, self.last = self.first or packet, packet
            self.packets, self.points = self.packets + 1, self.points + len(packet.cloud)
            self.moving_points += int(((packet.cloud.motion != 0) | packet.cloud.minor).sum())
            self.subframes = max(self.subframes, packet.header.subframe + 1)
            self.blocks |= dict.fromkeys(packet.blocks)
            self._too_far += int((np.linalg.norm(packet.cloud.xyz, axis=1) > self._farthest_m).sum())
            if packet.firmware:
                self._firmwares[packet.firmware.name] += 1
            elif packet.header.objects:
                self._withheld += 1
        return packets

    @property
    def firmware(self) -> str | None:
        return max(self._firmwares, key=self._firmwares.__getitem__, default=None)

    def problems(self, ended: bool = False) -> list[str]:
        """Each names a cause and a cure. A stream that has `ended` cannot do better later."""
        if not ended and self.parser.magic_words < _ENOUGH_PACKETS:
            return []
        return [problem for problem in (self._unread(), self._pointless(ended), self._mismatched()) if problem]

    def _unread(self) -> str | None:
        tried, unreadable = self.parser.magic_words, self.parser.unreadable
        if unreadable > _TOLERATED_SHARE * tried:
            return f"{unreadable} of {tried} packets hold points in a layout that is not known here; {_FIRMWARES}"
        if tried - self.packets > max(_TOLERATED_SHARE * tried, 1):
            return (
                f"{tried - self.packets} of {tried} packets are not whole, or their header is not known here; "
                f"record the port's bytes unchanged and at its own baud rate, or {_FIRMWARES}"
            )
        if unread := _UNREAD_POINT_BLOCKS & self.blocks.keys():
            return f"the points in block {_listed(unread)} cannot be read, since their layout is unknown; {_FIRMWARES}"
        return None

    def _pointless(self, ended: bool) -> str | None:
        if self.points or not self.packets or self._unread():
            return None
        held = f"blocks {_listed(self.blocks)}" if self.blocks else "no blocks"
        if self._withheld or _TRACK_BLOCKS & self.blocks.keys():
            return (
                f"the firmware found objects, but its packets hold no points ({held}); "
                f"switch the points on in the profile's guiMonitor line, or {_FIRMWARES}"
            )
        if ended:
            return f"no packet holds a point ({held}): nothing was detected, or this firmware sends none; {_FIRMWARES}"
        return None

    def _mismatched(self) -> str | None:
        if self._too_far <= _TOLERATED_SHARE * self.points:
            return None
        return (
            f"{self._too_far} of {self.points} points are farther than the profile can see, and start no track; "
            "give the profile that the board ran"
        )


def _listed(blocks: Iterable[int]) -> str:
    return ", ".join(map(str, sorted(blocks)[:12]))
