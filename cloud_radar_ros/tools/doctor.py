"""Finds out why a site's boards would not work, from the cables upwards, and tries each one."""

import ctypes
import os
import sys
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import closing

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.radar.model import LiveSource, PointFrame
from cloud_radar_ros.site.cells import in_cell
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.sources.entries import BoardEntry
from cloud_radar_ros.ti.dca1000.card import Card, bind, enlarge_buffer
from cloud_radar_ros.ti.dca1000.samples import Decoder
from cloud_radar_ros.ti.live.greeting import open_console
from cloud_radar_ros.ti.live.ports import CLI_BAUD, open_port
from cloud_radar_ros.ti.live.settings import CardSourceSettings
from cloud_radar_ros.ti.uart.output import removes_clutter, sign_advice
from cloud_radar_ros.tools.coverage.gaps import reach_warnings
from cloud_radar_ros.tools.findings import Finding, LiveSensor
from cloud_radar_ros.tools.traffic import check_ethernet, check_interference, check_links

_TRIAL_FRAMES, _TRIAL_S = 10, 15.0
_FIRST_POINT_S = 3.0  # for somebody to move
_CLOCK_UNSYNCHRONISED = 5  # TIME_ERROR of adjtimex(2)


def examine(site: Site, names: Collection[str] = ()) -> Iterator[Finding]:
    """Of the named sensors, which are those on this host, or of all."""
    known = [sensor.name for sensor in site.settings.sensors]
    if unknown := [name for name in names if name not in known]:
        raise InputError(f"{site.path}: has no sensor {unknown[0]!r}; allowed: {', '.join(known)}")
    everywhere = list(_live_sensors(site))
    here = [sensor for sensor in everywhere if not names or sensor.name in names]
    live = {sensor.name for sensor in everywhere}
    for name in names or known:
        try:
            site.check_sources([] if name in live else [name])
        except InputError as error:
            yield Finding("FAILED", name, str(error))
    limits = {limit for sensor in here for limit in _exceeded_limits(sensor)}
    yield from (Finding("warning", "site", warning) for warning in site.warnings if warning not in limits)
    if not names:  # a host with a few sensors may lack the map
        yield from (Finding("warning", "site", warning) for warning in reach_warnings(site))
    yield from check_sharing(here)
    usable = []
    for sensor in here:
        try:
            yield from check_board(sensor)
            usable.append(sensor)
        except InputError as error:
            yield Finding("FAILED", sensor.name, str(error))
    yield from check_ethernet(usable)
    yield from check_interference(everywhere)
    yield check_clock()
    for cell, part in site.parts.items():
        yield from (Finding(verdict, in_cell(cell, link), text) for verdict, link, text in check_links(part.layout))


def _live_sensors(site: Site) -> Iterator[LiveSensor]:
    for sensor, profile, board in zip(site.settings.sensors, site.profiles, site.boards, strict=True):
        if isinstance(sensor.source, BoardEntry) and profile and board:
            yield LiveSensor(sensor.name, sensor.source, profile, board)


def check_sharing(sensors: Sequence[LiveSensor]) -> Iterator[Finding]:
    """What two boards on one host cannot both have."""
    owners: dict[str, str] = {}
    for name, source, _, _ in sensors:
        paths = filter(None, (source.cli_port, source.points_port))
        wanted = {os.path.realpath(path): "give each board its own port" for path in paths}
        if card := source.card:
            wanted[card.card_address] = "give each card its own address with cloud-radar card"
            for port in card.command_port, card.data_port:
                wanted[f"{card.host_address}:{port}"] = "give each card its own ports with cloud-radar card"
        for thing, cure in wanted.items():
            if (owner := owners.setdefault(thing, name)) != name:
                yield Finding("FAILED", name, f"{owner} uses {thing} too; {cure}, or name this host's with --sensor")


def _exceeded_limits(sensor: LiveSensor) -> list[str]:
    """A board that is only listened to is sent no profile to refuse."""
    return sensor.board.exceeded_limits(sensor.profile) if sensor.source.cli_port else []


def check_board(sensor: LiveSensor) -> Iterator[Finding]:
    """Raises InputError for a profile that the driver refuses. The board is started only if all else is well."""
    name, settings, profile, board = sensor
    findings = [Finding("FAILED", name, f"{limit}; change the profile") for limit in _exceeded_limits(sensor)]
    source = settings.driver(profile, board)
    if settings.card:
        findings += _check_card(name, settings.card, Decoder(profile, board).frame_bytes)
    if settings.points_port:
        try:
            open_port(settings.points_port, CLI_BAUD).close()
        except OSError as error:
            findings.append(Finding("FAILED", name, str(error)))
        if advice := sign_advice(profile, board):
            findings.append(Finding("FAILED", name, advice))
    if settings.cli_port:
        findings += _check_console(sensor)
    yield from findings
    if all(finding.verdict != "FAILED" for finding in findings):
        yield from _try(sensor, source)


def _check_console(sensor: LiveSensor) -> Iterator[Finding]:
    name, settings, profile, board = sensor
    try:
        with closing(open_console(settings, profile, board)) as console:
            firmware = console.firmware()
    except OSError as error:
        yield Finding("FAILED", name, str(error))
        return
    yield Finding("ok", name, f"{settings.cli_port} answers, with {firmware}")
    for mismatch in firmware.mismatches(profile, board.name, settings.gives_points):
        yield Finding("FAILED", name, mismatch)


def _check_card(name: str, settings: CardSourceSettings, frame_bytes: int) -> Iterator[Finding]:
    try:
        with bind(settings.host_address, settings.data_port) as data:
            warning = enlarge_buffer(data, frame_bytes)
        yield Finding("FAILED" if warning else "ok", name, warning or "the receive buffer holds two frames or more")
        with closing(Card(settings.card_address, settings.host_address, settings.command_port)) as card:
            card.probe()
            yield Finding("ok", name, f"the card at {settings.card_address} answers, with FPGA {card.version()}")
    except OSError as error:
        yield Finding("FAILED", name, str(error))


def _try(sensor: LiveSensor, source: LiveSource) -> Iterator[Finding]:
    """Runs the driver itself for a few frames."""
    name, settings, profile, _ = sensor
    period_s = profile.waveform.frame_period_s
    wanted = min(profile.frames or _TRIAL_FRAMES, _TRIAL_FRAMES, max(round(2 / period_s), 3))
    allowed_s = _TRIAL_S + (wanted + 3) * period_s + len(profile.commands) * settings.line_delay_s
    with closing(source):
        source.start(lambda: None)
        _wait(source, allowed_s, lambda: source.counters["frames_received"] >= wanted)
        counters, warnings = source.counters, source.warnings
        has_frames = counters["frames_received"] >= wanted
        is_empty = has_frames and settings.gives_points and not _wait(source, _FIRST_POINT_S, lambda: _sees(source))
        if is_empty and not profile.frames:  # or the warning may be that they are over
            warnings = source.warnings
    if not has_frames:
        silence = f"only {counters['frames_received']} frames came in {allowed_s:.0f} s; reset the board"
        yield Finding("FAILED", name, "; ".join(warnings) or silence)
    elif harmed := counters["frames_lost"] + counters.get("frames_damaged", 0):
        yield Finding("FAILED", name, f"{harmed} of the first frames were lost or damaged; check the cables")
    elif warnings:
        yield Finding("FAILED", name, "; ".join(warnings))
    elif is_empty:
        # Only firmware that removes clutter finds nothing in a room where nothing moves.
        cure = "move in front of it and try again; if none come, check the profile's guiMonitor and CFAR thresholds"
        yield Finding("warning" if removes_clutter(profile) else "FAILED", name, f"its packets hold no points; {cure}")
    elif settings.cli_port:
        yield Finding("ok", name, f"started, sent {wanted} whole frames, and stopped")
    else:
        yield Finding("ok", name, f"sent {wanted} whole frames by itself")


def _sees(source: LiveSource) -> bool:
    return any(isinstance(frame, PointFrame) and len(frame.measurements) for frame in source.take())


def _wait(source: LiveSource, patience_s: float, has_happened: Callable[[], bool]) -> bool:
    """Gives up early if the source has a warning."""
    deadline = time.monotonic() + patience_s
    while not (happened := has_happened()) and not source.warnings and time.monotonic() < deadline:
        time.sleep(0.02)
    return happened


def check_clock() -> Finding:
    """Frames are matched by time, so hosts must agree on it."""
    request = ctypes.create_string_buffer(512)  # a struct timex of zeros, which sets nothing
    state = ctypes.CDLL(None).adjtimex(request) if sys.platform == "linux" else -1
    if 0 <= state < _CLOCK_UNSYNCHRONISED:
        return Finding("ok", "clock", "this host's clock is synchronised")
    problem = "is not synchronised" if state == _CLOCK_UNSYNCHRONISED else "does not say whether it is synchronised"
    return Finding("warning", "clock", f"this host's clock {problem}; on a site of several hosts, run chrony or PTP")
