"""A board as a source of raw samples, which come through a DCA1000."""

from collections import Counter
from contextlib import ExitStack, closing
from math import ceil
from socket import socket
from time import monotonic

from cloud_radar_ros.arrays import Complexes
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.radar.model import Frame
from cloud_radar_ros.ti.boards import Board
from cloud_radar_ros.ti.dca1000.card import Card, bind, enlarge_buffer
from cloud_radar_ros.ti.dca1000.packets import RawFrame
from cloud_radar_ros.ti.dca1000.samples import Decoder
from cloud_radar_ros.ti.dca1000.stream import COUNTERS, Stream
from cloud_radar_ros.ti.live.clock import FrameClock
from cloud_radar_ros.ti.live.connection import POLL_S, Connection
from cloud_radar_ros.ti.live.console import Console
from cloud_radar_ros.ti.live.greeting import open_console
from cloud_radar_ros.ti.live.settings import CardSourceSettings
from cloud_radar_ros.ti.profiles.profile import Profile

_LOSS_WARNING_S = 5.0
_LAST_FRAME_S = 0.3  # from the end of a recording until its last frame has surely been handed over


class CardSource(Connection[tuple[float, RawFrame]]):
    """A `LiveSource` of cubes. Nothing is opened before `start`."""

    gives_points = False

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
        settings = self._settings
        console = cleanup.enter_context(closing(open_console(settings, self._profile, self._board, self._closing)))
        data = cleanup.enter_context(bind(settings.host_address, settings.data_port))
        self._advice["buffer"] = enlarge_buffer(data, self.frame_bytes)
        card = Card(settings.card_address, settings.host_address, settings.command_port, self._closing)
        cleanup.callback(card.close)
        card.probe()
        cleanup.callback(card.stop)
        # The card ends its recording when a hardware trigger pauses. Only its count of bytes tells where frames
        # begin, so the next recording must start with the board stopped, like the first.
        frames = 0
        while not self._closing.is_set():
            with ExitStack() as recording:
                recorded = self._record(console, card, data, recording)
                frames += recorded
                if not (self._closing.is_set() or (recorded and self._has_paused(card))):
                    self._end_or_fail(frames, self._explain_silence(card, frames))
                    return
            if 0 < self._profile.frames <= frames:
                return

    def _has_paused(self, card: Card) -> bool:
        return card.has_ended and self._profile.hardware_trigger

    def _record(self, console: Console, card: Card, data: socket, cleanup: ExitStack) -> int:
        """Returns how many frames the board made before it fell silent."""
        settings, profile = self._settings, self._profile
        period_s = profile.waveform.frame_period_s
        stream = Stream(data, settings.card_address, self.frame_bytes, period_s, settings.wait_for_tail)
        cleanup.callback(stream.close)
        self._prepare(console, cleanup)
        card.arm(self._board.lanes, profile.sample_format.bits, settings.packet_delay_us)
        while not stream.begin(POLL_S):
            if self._closing.is_set():
                return 0
        return self._follow(stream, card, self._start_in_turn(console, settings.start_delay_s))

    def _follow(self, stream: Stream, card: Card, clock: FrameClock) -> int:
        counted: Counter[str] = Counter()
        heard_s, frames, loss_s = monotonic(), 0, -_LOSS_WARNING_S
        patience_s = self._silence_s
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
            if self._has_paused(card) and patience_s > _LAST_FRAME_S:
                heard_s, patience_s = monotonic(), _LAST_FRAME_S
            if raw:
                self._deliver((clock.date(raw.index, self._latest_start(raw)), raw))
                heard_s, frames = monotonic(), raw.index + 1
            elif asked_s - heard_s > patience_s:
                break
        return frames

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
