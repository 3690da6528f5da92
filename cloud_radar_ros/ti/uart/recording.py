"""A recording of the data UART, such as the `.dat` files of TI's visualizer, played back one frame at a time."""

from collections.abc import Iterator
from pathlib import Path

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.radar.model import PointFrame
from cloud_radar_ros.radar.waveform import Waveform
from cloud_radar_ros.ti.uart.tlv import TlvParser, UartFrame, frames_lost, to_points

_CHUNK_BYTES = 1 << 16


def read_uart(path: Path, parser: TlvParser) -> Iterator[UartFrame]:
    """Streams the file through `parser`, which keeps the count of what was not used."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: a recording must be a regular file; for a live board, use type: uart")
        with path.open("rb") as file:
            while chunk := file.read(_CHUNK_BYTES):
                yield from parser.feed(chunk)
    except OSError as error:
        raise InputError(f"{path}: cannot read the recording: {error.strerror}") from None


class UartRecording:
    """A `Playback` of points. The stream has no times, so they follow from frame numbers; a lost frame is empty."""

    def __init__(self, path: Path, waveform: Waveform, start_s: float = 0.0) -> None:
        self.path, self.start_s, self._waveform = path, start_s, waveform
        parser = TlvParser()
        self.frame_count = max((index + 1 for index, _ in self._numbered(parser)), default=0)
        if not self.frame_count:
            raise InputError(f"{path}: no packet of TI's demo firmware was found; is it a recording of the data port?")
        unused = parser.discarded_bytes + parser.pending_bytes
        self.warnings = [f"{path}: {unused} bytes outside whole packets are not used"] if unused else []
        # The file is opened at the first frame, so that a check before a fork leaves no descriptor behind.
        self._asked = self.frame_count
        self._next: tuple[int, UartFrame] | None = None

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
        points = to_points(self._next[1], self._waveform, self.start_s + index * self._waveform.frame_period_s)
        return points if self._next[0] == index else PointFrame(points.time_s, points.measurements[:0], points.snr[:0])

    def _rewind(self) -> None:
        self._frames = self._numbered(TlvParser())
        self._asked, self._next = 0, next(self._frames, None)

    def _numbered(self, parser: TlvParser) -> Iterator[tuple[int, UartFrame]]:
        index, last = -1, None
        for frame in read_uart(self.path, parser):
            index += 1 + frames_lost(last, frame.number)
            last = frame.number
            yield index, frame
