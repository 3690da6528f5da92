"""A recording of the data UART, played back one frame at a time: a file, or a folder of numbered ones."""

import re
from collections.abc import Iterator
from pathlib import Path

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.radar.model import PointFrame
from cloud_radar_ros.ti.boards import Board
from cloud_radar_ros.ti.profiles.profile import Profile
from cloud_radar_ros.ti.uart.output import removes_clutter
from cloud_radar_ros.ti.uart.points import PointReader, Subframes
from cloud_radar_ros.ti.uart.tally import Tally
from cloud_radar_ros.ti.uart.tlv import Packet, frames_lost

_CHUNK_BYTES = 1 << 16
_NUMBERED = re.compile(r"([^.].*?)(\d+)\.(?:bin|dat)", re.IGNORECASE)


def files_of(path: Path) -> list[Path]:
    """The file, or a folder's numbered files in order: TI's visualizer begins pHistBytes_N.bin every 100 frames."""
    if not path.is_dir():
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: a recording must be a regular file; for a live board, use type: uart")
        return [path]
    series: dict[str, list[tuple[int, Path]]] = {}
    for file in path.iterdir():
        if (name := _NUMBERED.fullmatch(file.name)) and file.is_file():
            series.setdefault(name[1].lower(), []).append((int(name[2]), file))
    if not series:
        raise InputError(
            f"{path}: the folder holds no numbered files, such as pHistBytes_1.bin; name a file, or their folder"
        )
    if len(series) > 1:
        examples = ", ".join(min(files)[1].name for _, files in sorted(series.items())[:3])
        raise InputError(f"{path}: the folder holds {len(series)} recordings, such as {examples}; name one file")
    return [file for _, file in sorted(*series.values())]


def read_frames(path: Path, tally: Tally) -> Iterator[list[Packet]]:
    """The packets of each frame. `tally` keeps count of them, and of what was not used."""
    subframes, file = Subframes(None), path
    try:
        for file in files_of(path):
            with file.open("rb") as stream:
                while chunk := stream.read(_CHUNK_BYTES):
                    yield from subframes.add(tally.feed(chunk))
    except OSError as error:
        raise InputError(f"{file}: cannot read the recording: {error.strerror}") from None
    yield from subframes.flush()


class UartRecording:
    """A `Playback` of points. The stream has no times, so they follow from frame numbers; a lost frame is empty.

    Attributes:
        is_static: it has points, and none is known to move.
    """

    def __init__(self, path: Path, profile: Profile, board: Board, start_s: float = 0.0) -> None:
        self.path, self.start_s = path, start_s
        self._reader, self._period_s = PointReader(profile, board), profile.waveform.frame_period_s
        tally = Tally(profile.waveform)
        self.frame_count = max((index + 1 for index, _ in self._numbered(tally)), default=0)
        problems = tally.problems(ended=True)
        if not self.frame_count:
            causes = problems or ["no packet of TI's demo firmware was found; is it a recording of the data port?"]
            raise InputError(f"{path}: {causes[0]}")
        if unused := tally.parser.discarded_bytes + tally.parser.pending_bytes:
            problems.append(f"{unused} bytes outside whole packets are not used")
        self.warnings = [f"{path}: {problem}" for problem in problems]
        self.is_static = bool(tally.points) and not (tally.moving_points or removes_clutter(profile))
        # The file is opened at the first frame, so that a check before a fork leaves no descriptor behind.
        self._asked = self.frame_count
        self._next: tuple[int, list[Packet]] | None = None

    def frame(self, index: int) -> PointFrame:
        if not 0 <= index < self.frame_count:
            raise IndexError(f"{self.path} has frames 0 to {self.frame_count - 1}, not {index}")
        if index < self._asked:
            self._rewind()
        self._asked = index
        while self._next and self._next[0] < index:
            self._next = next(self._frames, None)
        if not self._next:
            raise InputError(f"{self.path}: frame {index} is gone; the file must not shrink while it is played")
        packets = self._next[1] if self._next[0] == index else []
        return self._reader.frame(packets, self.start_s + index * self._period_s)

    def _rewind(self) -> None:
        self._frames = self._numbered(Tally())
        self._asked, self._next = 0, next(self._frames, None)

    def _numbered(self, tally: Tally) -> Iterator[tuple[int, list[Packet]]]:
        index, last = -1, None
        for packets in read_frames(self.path, tally):
            index += 1 + frames_lost(last, packets[0].number)
            last = packets[0].number
            yield index, packets
