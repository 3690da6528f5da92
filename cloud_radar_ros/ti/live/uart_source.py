"""A board as a source of its firmware's points, which come through its data port."""

from contextlib import ExitStack, closing
from time import monotonic, time

import serial

from cloud_radar_ros.radar.model import PointFrame
from cloud_radar_ros.ti.boards import Board
from cloud_radar_ros.ti.live.clock import FrameClock
from cloud_radar_ros.ti.live.connection import Connection
from cloud_radar_ros.ti.live.greeting import open_console
from cloud_radar_ros.ti.live.ports import DATA_BAUD, open_port, points_rate, read_some
from cloud_radar_ros.ti.live.settings import UartSourceSettings
from cloud_radar_ros.ti.profiles.profile import Profile
from cloud_radar_ros.ti.uart.numbering import frames_lost
from cloud_radar_ros.ti.uart.output import BITS_PER_BYTE, check_output, sign_advice
from cloud_radar_ros.ti.uart.points import PointReader, Subframes
from cloud_radar_ros.ti.uart.tally import Tally

_LONGEST_DELAY_S, _PERIOD_TOLERANCE = 0.5, 0.05  # of a busy host; of a period that was rounded
_LONGEST_BACKLOG_S = 2.0


class UartSource(Connection[PointFrame]):
    """A `LiveSource` of points. Nothing is opened before `start`."""

    gives_points = True

    def __init__(self, settings: UartSourceSettings, profile: Profile, board: Board) -> None:
        counters = "frames_received", "frames_lost", "bytes_discarded"
        super().__init__(profile, board, counters, configures=bool(settings.cli_port))
        self._settings = settings
        self.baud = points_rate(settings, profile, board)
        if settings.cli_port:
            check_output(profile, self.baud)

    def take(self) -> list[PointFrame]:
        return self._take_waiting()

    def _run(self, cleanup: ExitStack) -> None:
        settings = self._settings
        self._advice["signs"] = sign_advice(self._profile, self._board)
        if not settings.cli_port:
            self._follow(cleanup.enter_context(open_port(settings.data_port, self.baud)), self._new_clock())
            return
        console = cleanup.enter_context(closing(open_console(settings, self._profile, self._board, self._closing)))
        port = console.port
        if not settings.has_one_port:
            port = cleanup.enter_context(open_port(settings.data_port, self.baud))
        self._prepare(console, cleanup)
        for _ in range(64):  # what an earlier run left
            if not read_some(port):
                break
        self._follow(port, self._start_in_turn(console, settings.start_delay_s))

    def _follow(self, port: serial.Serial, clock: FrameClock) -> None:
        waveform, reader = self._profile.waveform, PointReader(self._profile, self._board)
        tally, subframes = Tally(waveform), Subframes(len(self._profile.subframes) or 1)
        heard_s, frames, number = monotonic(), 0, None
        first_s = 0.0
        while not self._closing.is_set():
            asked_s, discarded = monotonic(), tally.parser.discarded_bytes
            arrived = list(subframes.add(tally.feed(read_some(port))))
            now_s = time()
            self._count(bytes_discarded=tally.parser.discarded_bytes - discarded)
            for packets in arrived:
                last = packets[-1]
                if last.number == number and last.header.subframe:  # of a frame that was thought whole
                    continue
                lost = frames_lost(number, last.number)
                if lost * waveform.frame_period_s > monotonic() - heard_s + _LONGEST_BACKLOG_S:  # a damaged number
                    lost = 0
                self._count(frames_received=1, frames_lost=lost)
                heard_s, frames, number = monotonic(), frames + 1 + lost, last.number
                first_s = first_s or heard_s
                self._advice["period"] = self._period_advice(frames - 1, heard_s - first_s)
                sending_s = last.header.size * BITS_PER_BYTE / port.baudrate
                processing_s = min(last.processing_s or 0.0, waveform.frame_period_s)  # there is no checksum
                latest_s = now_s - sending_s - processing_s - waveform.burst_s
                # A backlog came at the board's pace.
                latest_s -= min(max(arrived[-1][-1].number - number, 0), len(arrived)) * waveform.frame_period_s
                self._advice["points"] = "; ".join(f"{self._settings.data_port}: {each}" for each in tally.problems())
                self._deliver(reader.frame(packets, clock.date(number, latest_s)))
            if not arrived and asked_s - heard_s > self._silence_s:
                self._end_or_fail(frames, self._explain_silence(tally, frames))
                return

    def _period_advice(self, periods: int, elapsed_s: float) -> str | None:
        """Nothing else ties a board that is only listened to to the site's profile, by which its frames are dated."""
        profile = self._profile
        expected_s = periods * profile.waveform.frame_period_s
        if self._settings.cli_port or profile.hardware_trigger or not periods:
            return None
        if abs(elapsed_s - expected_s) < _LONGEST_DELAY_S + _PERIOD_TOLERANCE * expected_s:
            return None
        return (
            f"{self._settings.data_port} sends its frames {'slower' if elapsed_s > expected_s else 'faster'} than "
            f"{profile.path} says, so their times are wrong; give the profile that is built into the firmware"
        )

    def _explain_silence(self, tally: Tally, frames: int) -> str:
        port = self._settings.data_port
        if frames:
            return f"points from {port} have stopped; check the board's power and cable"
        if problems := tally.problems(ended=True):
            return f"{port}: {problems[0]}"
        if tally.parser.discarded_bytes:
            return (
                f"{port} sends bytes, but no packets at {self.baud} baud; "
                f"set baud to the firmware's rate (usually {DATA_BAUD})"
            )
        if not self._settings.cli_port:
            return f"{port} is silent, and is only listened to; if the board must be configured, give its cli_port"
        return f"the board has started, but {port} is silent; check that it is this board's data port, and its baud"
