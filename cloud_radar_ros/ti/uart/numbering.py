"""Where in time the frames of a stream lie. They have only numbers, which no checksum guards."""

from collections.abc import Iterable, Iterator
from itertools import chain, pairwise

from cloud_radar_ros.ti.uart.tlv import Packet

_LONGEST_GAP_FRAMES = 1000
_TOLERATED_SHARE = 0.02  # of frames that are missing


def frames_lost(previous: int | None, number: int) -> int:
    """Between the packets with these numbers. A step backwards, or a very long one, is damage or a restart."""
    return number - previous - 1 if previous is not None and _follows(previous, number) else 0


def _follows(previous: int, number: int) -> bool:
    return 0 < number - previous <= _LONGEST_GAP_FRAMES


class Numbering:
    """Of one pass through a recording.

    Attributes:
        length: in frame periods, with the frames that are missing.
    """

    def __init__(self) -> None:
        self.length = self.frames = self._longest_gap = self._restarts = 0

    def indexed(self, frames: Iterable[list[Packet]]) -> Iterator[tuple[int, list[Packet]]]:
        """Each frame with its index. A number that does not lie between its neighbours' is damaged."""
        last = None
        for packets, following in pairwise(chain(frames, [[]])):
            number = packets[0].number
            if last is not None and following and _follows(last + 1, following[0].number):
                number = number if last < number < following[0].number else last + 1
            lost = frames_lost(last, number)
            self._restarts += last is not None and not _follows(last, number)
            self._longest_gap = max(self._longest_gap, lost)
            self.length, self.frames, last = self.length + lost + 1, self.frames + 1, number
            yield self.length - 1, packets

    @property
    def problems(self) -> list[str]:
        found = []
        if (missing := self.length - self.frames) > max(_TOLERATED_SHARE * self.length, 1):
            found.append(
                f"{missing} of {self.length} frames are missing, up to {self._longest_gap} in a row, and show nobody; "
                "look for a missing file, or for a port that was too slow"
            )
        if self._restarts:
            found.append(
                f"its frame numbers start anew {self._restarts} time(s), so later frames have wrong times; "
                "give each run of the board a recording of its own"
            )
        return found
