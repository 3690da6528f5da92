"""A recording of raw samples from a DCA1000, played back one frame at a time."""

from functools import cached_property
from pathlib import Path

from cloud_radar_ros.arrays import Complexes
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.radar.model import Frame
from cloud_radar_ros.settings import Settings
from cloud_radar_ros.ti.boards import Board
from cloud_radar_ros.ti.dca1000.lookalikes import refuse_lookalikes
from cloud_radar_ros.ti.dca1000.mirror import looks_mirrored
from cloud_radar_ros.ti.dca1000.recording import Recording
from cloud_radar_ros.ti.dca1000.samples import Decoder, IqOrder, Layout
from cloud_radar_ros.ti.dca1000.wiring import find_fault
from cloud_radar_ros.ti.profiles.profile import Profile


class CaptureSettings(Settings):
    """A capture, and what its profile cannot say about it."""

    file: Path
    """Raw samples, the first of their parts, or a pcap or pcapng recording of the card."""
    layout: Layout | None = None
    """The order of words in the file. By default that of the board's lanes."""
    iq_order: IqOrder | None = None
    """By default as the profile says."""
    join_parts: bool | None = None
    """Whether the files with the following numbers continue this one. By default, if TI's tools split them."""
    card_address: str | None = None
    """Whose packets to take from a pcap file that holds several cards'."""


class Capture:
    """A `Playback` that reads a frame when it is asked for, so the file may be of any size. It keeps no file open.

    Attributes:
        leftover_bytes: those of the stream that belong to no whole frame.
    """

    def __init__(
        self,
        path: Path,
        profile: Profile,
        start_s: float = 0.0,
        *,
        board: Board | None = None,
        gains: Complexes | None = None,
        settings: CaptureSettings | None = None,
    ) -> None:
        settings = settings or CaptureSettings(file=path)
        self.path, self.profile, self.start_s = path, profile, start_s
        refuse_lookalikes(path)
        self.decoder = Decoder(profile, board, gains, layout=settings.layout, iq_order=settings.iq_order)
        self.recording = Recording(path, join_parts=settings.join_parts, card_address=settings.card_address)
        self._fault = find_fault(self.recording, profile, self.decoder.layout)
        if self._fault and self._fault.layout and not settings.layout:
            self.decoder = Decoder(profile, board, gains, layout=self._fault.layout, iq_order=settings.iq_order)
        frame_bytes, size = self.decoder.frame_bytes, self.recording.end - self.recording.start
        # Frames count from when the card began, which may be before the recording did.
        self._first, lead = divmod(self.recording.start, frame_bytes)
        if lead > frame_bytes // 2:
            self._first += 1
        self.frame_count = self.recording.end // frame_bytes - self._first
        if self.frame_count <= 0:
            raise InputError(
                f"{path}: {size:,} bytes of samples are less than one frame, which takes {frame_bytes:,} bytes "
                f"with {profile.path}; is that the profile it was recorded with?"
            )
        skipped_bytes = max(0, self._first * frame_bytes - self.recording.start)
        self.leftover_bytes = skipped_bytes + self.recording.end % frame_bytes

    @cached_property
    def warnings(self) -> list[str]:
        found = list(self.recording.warnings)
        if fault := self._fault:
            outcome = ", and the file is read as such" if fault.layout == self.decoder.layout else ""
            found.append(f"{self.path}: {fault.cause}{outcome}; {fault.cure}")
        if self.leftover_bytes:
            found.append(
                f"{self.path}: {self.leftover_bytes} leftover bytes outside the whole frames are not used "
                f"({self.frame_count} × {self.decoder.frame_bytes} bytes); the recording was cut short, "
                f"or was not made with {self.profile.path}"
            )
        cube = self.frame(0).cube
        if not found and (dead := _constant_receivers(cube, self.profile)):  # any of the above can be its cause
            found.append(
                f"{self.path}: the samples of {dead} are constant in the first frame; check that the profile's "
                "receivers were the ones switched on, and the cable to the card"
            )
        if self.profile.sample_format.kind == "complex1x" and looks_mirrored(cube):
            other = "i-first" if self.decoder.iq_order == "q-first" else "q-first"
            found.append(
                f"{self.path}: the spectrum looks mirrored, with near echoes in the furthest range bins; "
                f"I and Q are probably swapped, so try iq_order: {other}"
            )
        return found

    def frame(self, index: int) -> Frame:
        if not 0 <= index < self.frame_count:
            raise IndexError(f"{self.path} has frames 0 to {self.frame_count - 1}, not {index}")
        size = self.decoder.frame_bytes
        data, damaged = self.recording.read((self._first + index) * size, size)
        if len(data) < size:
            raise InputError(f"{self.path}: frame {index} is gone; the file must not shrink while it is played")
        time_s = self.start_s + index * self.profile.waveform.frame_period_s
        return self.decoder.frame(data, time_s, damaged)


def _constant_receivers(cube: Complexes, profile: Profile) -> str:
    """Their names. Noise alone would move a receiver that works."""
    samples = cube.reshape(-1, len(profile.receivers), cube.shape[2])
    constant = (samples == samples[..., :1]).all(axis=(0, 2))
    return ", ".join(f"RX{receiver + 1}" for receiver, dead in zip(profile.receivers, constant, strict=True) if dead)
