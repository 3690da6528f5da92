"""What a stream of packets has held, and why it may look like an empty room when it is none."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from cloud_radar_ros.radar import notch
from cloud_radar_ros.radar.waveform import Waveform
from cloud_radar_ros.ti.uart.firmware import EARLY_DEMO
from cloud_radar_ros.ti.uart.tlv import Packet, TlvParser

_UNREAD_POINT_BLOCKS = {360, 361}  # TI names them, but publishes no layout
_TRACK_BLOCKS = {308, 1010, 1035}
_TOLERATED_SHARE = 0.2  # of packets that are damaged, or of points that are out of view
_ENOUGH_PACKETS = 3
_LEAST_AHEAD = 0.17  # cosine of 80°, where no board's antennas see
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
        self._farthest_m = waveform.max_range_m if waveform else np.inf
        self._slowest_mps = notch.STATIC_BINS * waveform.speed_bin_mps if waveform else 0.0
        self._withheld = self._too_far = self._aside = 0

    def feed(self, data: bytes) -> list[Packet]:
        packets = self.parser.feed(data)
        for packet in packets:
            self.first, self.last = self.first or packet, packet
            self.packets, self.points = self.packets + 1, self.points + len(packet.cloud)
            self.subframes = max(self.subframes, packet.header.subframe + 1)
            self.blocks |= dict.fromkeys(packet.blocks)
            self._count_points(packet)
            if packet.firmware:
                self._firmwares[packet.firmware.name] += 1
            elif packet.header.objects:
                self._withheld += 1
        return packets

    def _count_points(self, packet: Packet) -> None:
        cloud, ranges_m = packet.cloud, np.linalg.norm(packet.cloud.xyz, axis=1)
        slowest = 0.0 if packet.firmware is EARLY_DEMO else self._slowest_mps  # which counts in bins
        self.moving_points += int(((np.abs(cloud.motion) > slowest) | cloud.minor).sum())
        self._too_far += int((ranges_m > self._farthest_m).sum())
        self._aside += int((cloud.xyz[:, 1] < _LEAST_AHEAD * ranges_m).sum())

    @property
    def firmware(self) -> str | None:
        return max(self._firmwares, key=self._firmwares.__getitem__, default=None)

    def problems(self, ended: bool = False) -> list[str]:
        """Each names a cause and a cure. A stream that has `ended` cannot do better later."""
        if not ended and self.parser.magic_words < _ENOUGH_PACKETS:
            return []
        found = self._unread() or self._pointless(ended), self._out_of_view(), self._mixed()
        return [problem for problem in found if problem]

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
        mostly_withheld = self._withheld > _TOLERATED_SHARE * self.packets
        if not self.packets or (self.points and not mostly_withheld):
            return None
        held = f"blocks {_listed(self.blocks)}" if self.blocks else "no blocks"
        if self._withheld or _TRACK_BLOCKS & self.blocks.keys():
            packets = "many of its packets" if self.points else "its packets"
            return (
                f"the firmware found objects, but {packets} hold no points that are known here ({held}); "
                f"switch the points on in the profile's guiMonitor line, or {_FIRMWARES}"
            )
        if ended:
            return f"no packet holds a point ({held}): nothing was detected, or this firmware sends none; {_FIRMWARES}"
        return None

    def _out_of_view(self) -> str | None:
        if self._too_far > _TOLERATED_SHARE * self.points:
            return (
                f"{self._too_far} of {self.points} points are farther than the profile can see, and start no track; "
                "give the profile that the board ran"
            )
        if self._aside > self.points / 2:
            return (
                f"{self._aside} of {self.points} points lie beside or behind the board, and start no track; "
                f"its firmware may pack them in a way of its own, so {_FIRMWARES}"
            )
        return None

    def _mixed(self) -> str | None:
        often = [name for name, count in self._firmwares.items() if count > _TOLERATED_SHARE * self.packets]
        return f"its packets are of several firmwares ({'; '.join(often)}); keep them apart" if often[1:] else None


def _listed(blocks: Iterable[int]) -> str:
    return ", ".join(map(str, sorted(blocks)[:12]))
