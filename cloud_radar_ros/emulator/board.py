"""One emulated board in real time: its firmware, its frame clock, and its card or data UART."""

import select
import time
from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from random import Random
from threading import Event

from cloud_radar_ros.arrays import Complexes
from cloud_radar_ros.emulator.angles import assumed_places, residual_gains
from cloud_radar_ros.emulator.card import Card
from cloud_radar_ros.emulator.detector import Detector
from cloud_radar_ros.emulator.faults import Faults
from cloud_radar_ros.emulator.firmware import Firmware
from cloud_radar_ros.emulator.output import uart_packet
from cloud_radar_ros.emulator.ports import Ethernet, SerialPort
from cloud_radar_ros.emulator.releases import Release
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.ti.boards import Board
from cloud_radar_ros.ti.dca1000.samples import Decoder
from cloud_radar_ros.ti.profiles.profile import Profile

_BOOT_S, _UNPLUGGED_S = 1.0, 2.0
_CALIBRATION_S = 0.03  # from sensorStart to the first chirp
_PROCESSING_S = 0.005  # from the last chirp to the first byte on the data UART
_SHORTEST_WAIT_S, _LONGEST_WAIT_S = 0.002, 0.05  # waking for every packet would cost more than simulating
_THRESHOLD_DB = 15.0
_SAFE_BAUD, _CHARACTER_S = 115_200, 0.0005  # above that rate, an xWRL misses characters that come closer together
_BITS_PER_BYTE = 10  # with the start and stop bits

Feed = Callable[[int, float], Complexes]
"""The cube [loop, channel, sample] of a frame, given how many came before it and its time since the epoch."""


@dataclass(frozen=True)
class Rig:
    """A board as it is set up, with either a card or a data port.

    Attributes:
        gains: [channel] what the driver must multiply by. Raw samples carry their inverse.
        console: None if the firmware has the profile built in, and no command line. An xWRL's is its data port too.
    """

    radar: Radar
    profile: Profile
    board: Board
    gains: Complexes
    feed: Feed
    console: SerialPort | None
    data: SerialPort | Ethernet
    release: Release


class EmulatedBoard:
    """Times count from `epoch_s`, which is on the clock of `time.time`. `report` hears of each change of state."""

    def __init__(self, rig: Rig, faults: Faults, epoch_s: float, report: Callable[[str], None]) -> None:
        self._rig, self._faults, self._epoch_s, self._report = rig, faults, epoch_s, report
        self._release, self._waveform = rig.release, rig.radar.waveform
        self._random = Random(f"{faults.seed} {rig.radar.name}")
        self._card = Card(rig.board.lanes, faults, self._random)
        self._lanes = Decoder(rig.profile, rig.board, rig.gains) if isinstance(rig.data, Ethernet) else None
        self._ports = [port for port in dict.fromkeys((rig.console, rig.data)) if isinstance(port, SerialPort)]
        outages = [(at_s, self._reset) for at_s in faults.resets_s] + [(at, self._unplug) for at in faults.unplugs_s]
        self._outages = sorted(outages, key=lambda outage: outage[0])
        self._frames_made = 0
        self._unplugged = False
        self._power_down(0.0)

    def run(self, stop: Event) -> None:
        while not stop.is_set():
            self._fail_and_boot()
            self._transmit()
            self._chirp()
            self._wait()
            self._answer_host()

    def _now_s(self) -> float:
        return time.time() - self._epoch_s

    def _power_down(self, until_s: float) -> None:
        lines = [text for _, text in self._rig.profile.commands]
        self._firmware = Firmware(self._release, lines, self._faults.garbage)
        self._boot_s, self._booted = until_s, False
        self._frame_s, self._frames_left, self._number = inf, inf, 0
        self._uart: list[tuple[float, bytes]] = []
        self._set_rates()

    def _set_rates(self) -> None:
        console, data = self._rig.console, self._rig.data
        if console:
            console.baud = self._firmware.cli_baud
            if isinstance(data, SerialPort) and data is not console:
                data.baud = self._firmware.data_baud

    def _reset(self) -> None:
        self._power_down(self._now_s() + _BOOT_S)
        self._report("reset")

    def _unplug(self) -> None:
        self._power_down(self._now_s() + _UNPLUGGED_S)
        self._unplugged = True
        for port in self._ports:
            port.unplug()
        self._report("unplugged")

    def _fail_and_boot(self) -> None:
        """Resets or unplugs the board when that is due, and boots it afterwards."""
        if self._outages and self._now_s() >= self._outages[0][0]:
            self._outages.pop(0)[1]()
        if not self._booted and self._now_s() >= self._boot_s:
            for port in self._ports if self._unplugged else ():
                port.plug()
            self._booted, self._unplugged = True, False
            self._report("booted")
            if self._rig.console:
                self._rig.console.write(self._firmware.banner)
            else:
                self._firmware.start_by_itself()
                self._begin()

    @property
    def _misses_characters(self) -> bool:
        return self._release.is_low_power and self._firmware.cli_baud > _SAFE_BAUD

    def _answer_host(self) -> None:
        """Answers what the host has sent to the card and to the command line."""
        rig, firmware = self._rig, self._firmware
        request = rig.data.read() if rig.data is not rig.console else b""
        if isinstance(rig.data, Ethernet) and (reply := self._card.answer(request, self._now_s())):
            rig.data.send(reply)
        if not rig.console:
            return
        typed = rig.console.read(_CHARACTER_S if self._misses_characters else 0.0)
        for line in typed.splitlines(keepends=True) if self._booted else ():
            was_running, output = firmware.running, firmware.receive(line)
            rig.console.write(output[: len(line)])  # the echo, and then the answer at any new rate
            self._set_rates()
            rig.console.write(output[len(line) :])
            if firmware.running and not was_running:
                self._begin()
            elif was_running and not firmware.running:
                self._frame_s = inf
                self._report("stopped")

    def _begin(self) -> None:
        rig, configuration = self._rig, self._firmware.configuration
        if isinstance(rig.data, SerialPort):
            self._detector = Detector(rig.radar, assumed_places(rig.release, rig.profile, configuration))
            self._gains = residual_gains(rig.release, rig.profile, configuration)[:, None]
        self._frame_s = self._now_s() + _CALIBRATION_S
        self._frames_left = rig.profile.frames or inf
        self._report("started")

    @property
    def _render_s(self) -> float:
        """Frames are computed ahead, so that their first packet leaves on time."""
        return self._frame_s - min(self._waveform.frame_period_s / 2, _CALIBRATION_S)

    def _chirp(self) -> None:
        if self._now_s() < self._render_s:
            return
        rig, waveform, start_s = self._rig, self._waveform, self._frame_s
        self._number += 1
        if isinstance(rig.data, SerialPort):
            self._queue_points(rig.data, start_s)
        elif self._lanes and self._firmware.last("lvdsStreamCfg")[2:3] == (1,):
            frame = self._lanes.encode(rig.feed(self._frames_made, start_s))
            self._card.feed(frame, start_s, waveform.loops * waveform.chirps_per_loop, waveform.chirp_period_s)
        self._frames_made += 1
        self._frames_left -= 1
        self._frame_s = start_s + waveform.frame_period_s if self._frames_left > 0 else inf

    def _queue_points(self, port: SerialPort, start_s: float) -> None:
        firmware, release = self._firmware, self._release
        monitor = firmware.last("guiMonitor")
        shown = int(monitor[0 if release.is_low_power else -6]) if monitor else 1
        cube = self._rig.feed(self._frames_made, start_s) * self._gains
        points = self._detector.detect(cube, self._threshold_db(), firmware.last("clutterRemoval")[-1:] == (1,))
        packet = uart_packet(release, self._number, start_s - self._boot_s, points, shown, len(self._gains))
        if self._random.random() < self._faults.loss:
            cut = self._random.randrange(len(packet))
            packet = packet[:cut] + packet[cut + self._random.randint(1, 16) :]
        sending_s = _BITS_PER_BYTE * len(packet) / port.baud
        self._uart.append((start_s + self._waveform.burst_s + _PROCESSING_S + sending_s, packet))

    def _threshold_db(self) -> float:
        """SDK 2 gives it in units of its own."""
        place, lines = 5 if self._release.is_low_power else 7, self._firmware.configuration.get("cfarCfg", [])
        return max((line[place] for line in lines if self._release.major > 2), default=_THRESHOLD_DB)

    def _transmit(self) -> None:
        data, now_s = self._rig.data, self._now_s()
        if isinstance(data, Ethernet):
            for datagram in self._card.due(now_s):
                data.send(datagram.content, datagram.is_data)
        else:
            while self._uart and self._uart[0][0] <= now_s:
                data.write(self._uart.pop(0)[1])

    def _wait(self) -> None:
        """Until something is due, or the host has sent something."""
        wake_s = min(self._render_s, self._card.next_due_s, self._uart[0][0] if self._uart else inf)
        if self._misses_characters:  # to tell when they came
            wake_s = 0.0
        ports = filter(None, (self._rig.console, self._rig.data))
        inputs = [descriptor for port in ports if (descriptor := port.descriptor) is not None]
        select.select(inputs, [], [], min(max(wake_s - self._now_s(), _SHORTEST_WAIT_S), _LONGEST_WAIT_S))
