"""A recording of the data UART, played back one frame at a time: a file, or a folder of numbered ones."""

import re
from collections.abc import Iterator
from pathlib import Path

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.radar.model import PointFrame
from cloud_radar_ros.ti.boards import Board
from cloud_radar_ros.ti.profiles.profile import Profile
from cloud_radar_ros.ti.uart.numbering import Numbering
from cloud_radar_ros.ti.uart.output import removes_clutter
from cloud_radar_ros.ti.uart.points import PointReader, Subframes
from cloud_radar_ros.ti.uart.tally import Tally
from cloud_radar_ros.ti.uart.tlv import Packet, TlvParser

_NO_PACKET = "no packet of TI's demo firmware was found; is it a recording of the data port?"
_CHUNK_BYTES = 1 << 16
_NUMBERED = re.compile(r"([^.].*?)(\d+)\.(?:bin|dat)", re.IGNORECASE)
_TRUE_CHIPS = {"1843": ("1843",), "6843": ("6843", "6443")}  # firmwares for later chips often still state earlier ones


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
    files = [file for _, file in sorted(*series.values())]
    if next(iter(series)).endswith("_raw_"):
        raise InputError(f"{path}: the folder holds a capture of raw samples; name its first part, {files[0].name}")
    return files


def read_frames(path: Path, parser: TlvParser | Tally) -> Iterator[list[Packet]]:
    """The packets of each frame. A `Tally` also keeps count of what they hold."""
    subframes, file = Subframes(None), path
    try:
        for file in files_of(path):
            with file.open("rb") as stream:
                while chunk := stream.read(_CHUNK_BYTES):
                    yield from subframes.add(parser.feed(chunk))
    except OSError as error:
        raise InputError(f"{file}: cannot read the recording: {error.strerror}") from None
    yield from subframes.flush()


class Survey:
    """One pass through a recording, held against the profile and the board that it is said to be of, if any.

    Attributes:
        problems: each names a cause and a cure.
        is_static: it has points, and none is known to move.
    """

    def __init__(self, path: Path, profile: Profile | None, board: Board | None) -> None:
        tally = self.tally = Tally(profile.waveform if profile else None)
        self.numbering = Numbering()
        for _ in self.numbering.indexed(read_frames(path, tally)):
            pass  # both count what goes by
        self.unused_bytes = tally.parser.discarded_bytes + tally.parser.pending_bytes
        self.is_static = bool(tally.points) and not (tally.moving_points or (profile and removes_clutter(profile)))
        self.problems = tally.problems(ended=True) + self.numbering.problems
        if not (tally.first or self.problems):
            self.problems.append(_NO_PACKET)
        chip = f"{tally.first.header.platform & 0xFFFF:X}" if tally.first else ""
        if board and chip in _TRUE_CHIPS and not any(number in board.name for number in _TRUE_CHIPS[chip]):
            self.problems.append(f"its packets say that an xWR{chip} sent them, but the board is the {board.name}")


class UartRecording:
    """A `Playback` of points. The stream has no times, so they follow from frame numbers; a lost frame is empty."""

    def __init__(self, path: Path, profile: Profile, board: Board, start_s: float = 0.0) -> None:
        self.path, self.start_s = path, start_s
        self._reader, self._period_s = PointReader(profile, board), profile.waveform.frame_period_s
        survey = Survey(path, profile, board)
        self.frame_count, self.is_static = survey.numbering.length, survey.is_static
        self.warnings = [f"{path}: {problem}" for problem in survey.problems]
        if not self.frame_count:
            hint = " cloud-radar inspect tells what a file is" if survey.problems[0] == _NO_PACKET else ""
            raise InputError(self.warnings[0] + hint)
        if survey.unused_bytes:
            self.warnings.append(f"{path}: {survey.unused_bytes} bytes outside whole packets are not used")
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
        self._frames = Numbering().indexed(read_frames(self.path, TlvParser()))
        self._asked, self._next = 0, next(self._frames, None)
