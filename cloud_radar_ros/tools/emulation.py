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
from cloud_radar_ros.emulator.firmware import DATA_BAUD
from cloud_radar_ros.emulator.ports import Ethernet, SerialPort
from cloud_radar_ros.emulator.releases import Release
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.simulation.echoes import SimulatedSource
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.sources.entries import BOARD_TYPES, BoardEntry
from cloud_radar_ros.ti.boards import Board
from cloud_radar_ros.ti.calibration import channel_gains
from cloud_radar_ros.ti.dca1000.capture import Capture
from cloud_radar_ros.ti.profiles.profile import Profile

SDKS = ("3.5", "3.6")
_NOT_EMULATED = ("awr2944", "iwrl6844")


def board_names(site: Site) -> list[str]:
    """The sensors whose source is a live board."""
    return [sensor.name for sensor in site.settings.sensors if isinstance(sensor.source, BoardEntry)]


class Emulation:
    """A context in which the boards' ports and cards exist.

    Args:
        faults, captures: by sensor name. A board without a capture sees the site's scene.
        report: gets a sensor's name and what happened to it, on that board's thread.
        sdk: one of `SDKS`, for the boards whose demo is of SDK 3.

    Attributes:
        epoch_s: the scene's time 0, by `time.time`.
        warnings: what is wrong with the captures, and why a board will refuse its profile.
    """

    def __init__(
        self,
        site: Site,
        faults: Mapping[str, Faults] | None = None,
        captures: Mapping[str, Path] | None = None,
        report: Callable[[str, str], None] = lambda *_: None,
        sdk: str = SDKS[-1],
    ) -> None:
        self._sdk_minor = int(sdk.partition(".")[2])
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
        if not (isinstance(source, BoardEntry) and profile and board):
            return None
        gains = channel_gains(board, profile, sensor.antennas)
        lines = [text for _, text in profile.commands]
        release = Release.for_board(
            board.name, [text.split()[0] for text in lines], self._sdk_minor, profile.studio_cli
        )
        try:
            _require_emulated(board, profile, release, source)
            feed, (console, data) = self._feed(index, profile, board, gains), _cables(source, profile, release, stack)
        except InputError as error:
            raise InputError(f"{site.path}: sensor {sensor.name}: {error}") from None
        firmware = f"{profile.path}: the {board.name}'s firmware"
        if console and (unknown := release.unknown(lines)):
            self.warnings.append(f"{firmware} does not know {', '.join(unknown)}")
        if console and (missing := release.missing(lines)):
            verb = "does not" if release.is_sdk_3_demo else "may not"
            self.warnings.append(f"{firmware} {verb} start without {', '.join(missing)}")
        return Rig(site.layout.radars[index], profile, board, gains, feed, console, data, release)

    def _feed(self, index: int, profile: Profile, board: Board, gains: Complexes) -> Feed:
        site, radar = self._site, self._site.layout.radars[index]
        if path := self._captures.get(radar.name):
            capture = Capture(path, profile, board=board, gains=gains)
            self.warnings += capture.warnings
            return lambda number, _: capture.frame(number % capture.frame_count).cube
        if site.scene is None:
            raise InputError("it needs something to see; add a scene section to the file, or give --capture")
        echoes = SimulatedSource(site.scene, radar, index)

        def look(number: int, time_s: float) -> Complexes:
            echoes.start_s = time_s - number * radar.waveform.frame_period_s  # the board starts when it is told to
            return echoes.frame(number).cube

        return look


def _require_emulated(board: Board, profile: Profile, release: Release, source: BoardEntry) -> None:
    if board.captures_only or board.name in _NOT_EMULATED:
        allowed = "xWR14xx, 16xx, 18xx and 68xx, xWRL6432 and 1432"
        raise InputError(f"the {board.name}'s firmware is not emulated; allowed: {allowed}")
    if profile.subframes:
        raise InputError(f"{profile.path}: subframes are not emulated; use a profile with frameCfg")
    if release.is_low_power and source.cli_port and source.points_port != source.cli_port:
        raise InputError(f"the {board.name} has one port; use type: uart, with the same path as cli_port and data_port")


def _cables(
    source: BoardEntry, profile: Profile, release: Release, stack: ExitStack
) -> tuple[SerialPort | None, SerialPort | Ethernet]:
    """The command port, if the site names one, and the way of the data."""
    console = _plugged(source.cli_port, release.cli_baud, stack) if source.cli_port else None
    if card := source.card:
        ethernet = Ethernet(card.card_address, card.host_address, card.command_port, card.data_port)
        stack.callback(ethernet.close)
        return console, ethernet
    if console and release.is_low_power:
        return console, console
    assert source.points_port
    if source.points_port == source.cli_port:
        raise InputError("this board has two ports; give cli_port and data_port different paths")
    baud = profile.data_baud or (release.cli_baud if release.is_low_power else DATA_BAUD)
    return console, _plugged(source.points_port, baud, stack)


def _plugged(name: str | Path, baud: int, stack: ExitStack) -> SerialPort:
    port = SerialPort(Path(name), baud)
    stack.callback(port.unplug)
    port.plug()
    return port
