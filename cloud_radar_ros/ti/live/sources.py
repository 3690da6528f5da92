"""Boards as sources of frames: raw samples through a DCA1000, or the firmware's points through its data port."""

from collections import Counter
from contextlib import ExitStack, closing
from math import ceil
from time import monotonic, time

import serial

from cloud_radar_ros.arrays import Complexes
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.radar.model import Frame, PointFrame
from cloud_radar_ros.ti.boards import Board
from cloud_radar_ros.ti.dca1000.card import Card, bind, enlarge_buffer
from cloud_radar_ros.ti.dca1000.packets import RawFrame
from cloud_radar_ros.ti.dca1000.samples import Decoder
from cloud_radar_ros.ti.dca1000.stream import COUNTERS, Stream
from cloud_radar_ros.ti.live.clock import FrameClock
from cloud_radar_ros.ti.live.connection import POLL_S, Connection
from cloud_radar_ros.ti.live.console import Console, NoPromptError, check_not_swapped, open_port, read_some
from cloud_radar_ros.ti.live.settings import CardSourceSettings, UartSourceSettings
from cloud_radar_ros.ti.profiles.profile import Profile
from cloud_radar_ros.ti.uart.output import BITS_PER_BYTE, check_output, sign_advice
from cloud_radar_ros.ti.uart.points import PointReader, Subframes
from cloud_radar_ros.ti.uart.tally import Tally
from cloud_radar_ros.ti.uart.tlv import frames_lost

DATA_BAUD = 921_600
_LOSS_WARNING_S = 5.0


class CardSource(Connection[tuple[float, RawFrame]]):
    """A `LiveSource` of cubes. Nothing is opened before `start`."""

    def __init__(
        self, settings: CardSourceSettings, profile: Profile, board: Board, gains: Complexes | None = None
    ) -> None:
        super().__init__(profile, board, COUNTERS)
        if profile.streams_adc is False:
            raise InputError(f"{profile.path}: lvdsStreamCfg sends no samples to the card; use lvdsStreamCfg -1 0 1 0")
        self._settings = settings
        self._decoder = Decoder(profile, board, gains)
        self.frame_bytes = self._decoder.frame_bytes

    def take(self) -> list[Frame]:
        return [
            self._decoder.frame(raw.data, time_s, damaged=raw.lost_bytes > 0) for time_s, raw in self._take_waiting()
        ]

    def _run(self, cleanup: ExitStack) -> None:
        settings, profile = self._settings, self._profile
        console = cleanup.enter_context(closing(Console(settings.cli_port, settings.line_delay_s, self._closing)))
        console.greet()
        data = cleanup.enter_context(bind(settings.host_address, settings.data_port))
        self._advice["buffer"] = enlarge_buffer(data, self.frame_bytes)
        card = Card(settings.card_address, settings.host_address, settings.command_port, self._closing)
        cleanup.callback(card.close)
        card.probe()
        cleanup.callback(card.stop)
        period_s = profile.waveform.frame_period_s
        stream = Stream(data, settings.card_address, self.frame_bytes, period_s, settings.wait_for_tail)
        cleanup.callback(stream.close)
        self._prepare(console, cleanup)
        card.arm(self._board.lanes, profile.sample_format.bits, settings.packet_delay_us)
        while not stream.begin(POLL_S):
            if self._closing.is_set():
                return
        self._follow(stream, card, self._start_in_turn(console, settings.start_delay_s))

    def _follow(self, stream: Stream, card: Card, clock: FrameClock) -> None:
        counted: Counter[str] = Counter()
        heard_s, frames, loss_s = monotonic(), 0, -_LOSS_WARNING_S
        while not self._closing.is_set():
            asked_s = monotonic()
            raw = stream.receive(POLL_S)
            if stream.counters["packets_lost"] > counted["packets_lost"]:
                loss_s = asked_s
            self._count(**(stream.counters - counted))
            counted |= stream.counters
            card.listen()
            self._advice["card"] = "; ".join(card.troubles)
            self._advice["loss"] = self._loss_advice() if asked_s - loss_s < _LOSS_WARNING_S else None
            if raw:
                self._deliver((clock.date(raw.index, self._latest_start(raw)), raw))
                heard_s, frames = monotonic(), raw.index + 1
            elif asked_s - heard_s > self._silence_s:
                self._end_or_fail(frames, self._explain_silence(card, frames))
                return

    def _latest_start(self, raw: RawFrame) -> float:
        """A packet cannot leave before the chirp that fills it has been sampled."""
        waveform = self._profile.waveform
        chirps = waveform.loops * waveform.chirps_per_loop
        return min(
            arrival_s - ceil(end * chirps / self.frame_bytes) * waveform.chirp_period_s
            for arrival_s, end in (raw.first, raw.last)
        )

    def _loss_advice(self) -> str:
        return (
            f"packets from {self._settings.card_address} are being lost; check the cable, raise packet_delay_us, "
            "and give boards on one interface different start_delay_s (see cloud-radar doctor)"
        )

    def _explain_silence(self, card: Card, frames: int) -> str:
        settings = self._settings
        if frames:
            return f"frames from {settings.card_address} have stopped; check the board's and card's power and cables"
        causes = list(card.troubles)
        if self._profile.streams_adc is None:
            causes.append(
                f"{self._profile.path} has no lvdsStreamCfg; add lvdsStreamCfg -1 0 1 0 "
                "(TI's demos for the xWR14xx cannot stream at all)"
            )
        causes.append(
            f"check the 60-pin ribbon cable, that the board has {self._board.lanes} lanes as the {self._board.name} "
            f"does, and that the card sends to {settings.host_address}:{settings.data_port} past any firewall"
        )
        return f"the board has started, but no samples come from {settings.card_address}: {'; '.join(causes)}"


class UartSource(Connection[PointFrame]):
    """A `LiveSource` of points. Nothing is opened before `start`."""

    def __init__(self, settings: UartSourceSettings, profile: Profile, board: Board) -> None:
        super().__init__(profile, board, ("frames_received", "frames_lost", "bytes_discarded"))
        self._settings = settings
        self.baud = settings.baud or profile.data_baud or DATA_BAUD
        check_output(profile, self.baud)

    def take(self) -> list[PointFrame]:
        return self._take_waiting()

    def _run(self, cleanup: ExitStack) -> None:
        settings = self._settings
        self._advice["signs"] = sign_advice(self._profile, self._board)
        one_port = settings.data_port == settings.cli_port
        console = cleanup.enter_context(closing(Console(settings.cli_port, settings.line_delay_s, self._closing)))
        try:
            console.greet(self._profile)
        except NoPromptError:
            check_not_swapped(settings.cli_port, settings.data_port, self._closing)
            raise
        port = console.port if one_port else cleanup.enter_context(open_port(settings.data_port, self.baud))
        self._prepare(console, cleanup)
        for _ in range(64):  # what an earlier run left
            if not read_some(port):
                break
        self._follow(port, self._start_in_turn(console, settings.start_delay_s))

    def _follow(self, port: serial.Serial, clock: FrameClock) -> None:
        waveform, reader = self._profile.waveform, PointReader(self._profile, self._board)
        tally, subframes = Tally(waveform), Subframes(1)
        heard_s, frames, number = monotonic(), 0, None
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
                self._count(frames_received=1, frames_lost=lost)
                heard_s, frames, number = monotonic(), frames + 1 + lost, last.number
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
        return f"the board has started, but {port} is silent; check that it is this board's data port, and its baud"
