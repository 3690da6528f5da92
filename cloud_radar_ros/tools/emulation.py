"""Stands in for all boards of a site, each on a thread of its own."""

import time
from collections.abc import Callable, Mapping
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from threading import Event

from cloud_radar_ros.arrays import Complexes
from cloud_radar_ros.emulator.board import EmulatedBoard, Feed, Rig
from cloud_radar_ros.emulator.faults import Faults
from cloud_radar_ros.emulator.ports import Ethernet, SerialPort
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.simulation.echoes import SimulatedSource
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.sources.entries import BOARD_TYPES, BoardEntry
from cloud_radar_ros.ti.calibration import channel_gains
from cloud_radar_ros.ti.dca1000.capture import Capture
from cloud_radar_ros.ti.live.ports import CLI_BAUD, DATA_BAUD


def board_names(site: Site) -> list[str]:
    """The sensors whose source is a live board."""
    return [sensor.name for sensor in site.settings.sensors if isinstance(sensor.source, BoardEntry)]


class Emulation:
    """A context in which the boards' ports and cards exist.

    Args:
        faults, captures: by sensor name. A board without a capture sees the site's scene.
        report: gets a sensor's name and what happened to it, on that board's thread.

    Attributes:
        epoch_s: the scene's time 0, by `time.time`.
        warnings: where a real board would be stricter.
    """

    def __init__(
        self,
        site: Site,
        faults: Mapping[str, Faults] | None = None,
        captures: Mapping[str, Path] | None = None,
        report: Callable[[str, str], None] = lambda *_: None,
    ) -> None:
        self._site, self._faults, self._captures, self._report = site, faults or {}, captures or {}, report
        self._running: list[Future[None]] = []
        self.epoch_s = 0.0
        self.warnings: list[str] = []
        if not board_names(site):
            kinds = " or ".join(BOARD_TYPES)
            raise InputError(f"{site.path}: nothing to emulate; no sensor has a source of type {kinds}")

    def __enter__(self) -> "Emulation":
        with ExitStack() as stack:
            rigs = [rig for index in range(len(self._site.layout.radars)) if (rig := self._rig(index, stack))]
            self.epoch_s, stop = time.time(), Event()
            pool = stack.enter_context(ThreadPoolExecutor(len(rigs)))
            stack.callback(stop.set)
            for rig in rigs:
                name = rig.radar.name
                board = EmulatedBoard(rig, self._faults.get(name, Faults()), self.epoch_s, partial(self._report, name))
                self._running.append(pool.submit(board.run, stop))
            self._close = stack.pop_all().close
        return self

    def __exit__(self, *_: object) -> None:
        self._close()
        self.watch(0.0)

    def watch(self, duration_s: float) -> None:
        """Waits, and raises what has ended a board's thread."""
        for ended in wait(self._running, duration_s, FIRST_EXCEPTION).done:
            ended.result()

    def _rig(self, index: int, stack: ExitStack) -> Rig | None:
        site, sensor = self._site, self._site.settings.sensors[index]
        source, profile, board = sensor.source, site.profiles[index], site.boards[index]
        if not isinstance(source, BoardEntry):
            return None
        gains = channel_gains(board, profile, sensor.antennas)
        try:
            if not board.raw_supported:
                raise InputError(f"the {board.name}'s firmware is not emulated; allowed: xWR14xx, 16xx, 18xx and 68xx")
            feed, console = self._feed(index, gains), _plugged(source.cli_port, CLI_BAUD, stack)
            data: SerialPort | Ethernet
            if card := source.card:
                data = Ethernet(card.card_address, card.host_address, card.command_port, card.data_port)
                stack.callback(data.close)
            else:
                assert source.points_port
                data = _plugged(source.points_port, profile.data_baud or DATA_BAUD, stack)
        except InputError as error:
            raise InputError(f"{site.path}: sensor {sensor.name}: {error}") from None
        rig = Rig(site.layout.radars[index], profile, board, gains, feed, console, data)
        if missing := rig.release.missing(text.split()[0] for _, text in profile.commands):
            self.warnings.append(f"{profile.path}: a real board may refuse to start without {', '.join(missing)}")
        return rig

    def _feed(self, index: int, gains: Complexes) -> Feed:
        site, radar = self._site, self._site.layout.radars[index]
        if path := self._captures.get(radar.name):
            capture = Capture(path, site.profiles[index], board=site.boards[index], gains=gains)
            self.warnings += capture.warnings
            return lambda number, _: capture.frame(number % capture.frame_count).cube
        if site.scene is None:
            raise InputError("it needs something to see; add a scene section to the file, or give --capture")
        echoes = SimulatedSource(site.scene, radar, index)

        def look(number: int, time_s: float) -> Complexes:
            echoes.start_s = time_s - number * radar.waveform.frame_period_s  # the board starts when it is told to
            return echoes.frame(number).cube

        return look


def _plugged(name: str | Path, baud: int, stack: ExitStack) -> SerialPort:
    port = SerialPort(Path(name), baud)
    stack.callback(port.unplug)
    port.plug()
    return port
