"""Reaches a board's command line, or finds out why it does not answer."""

import threading
from contextlib import ExitStack, closing
from time import monotonic

from cloud_radar_ros.ti.boards import Board
from cloud_radar_ros.ti.faults import BoardError
from cloud_radar_ros.ti.live.console import Console, NoPromptError, PointsInsteadError
from cloud_radar_ros.ti.live.ports import CLI_BAUD, STUDIO_CLI_BAUD, command_rates, open_port, points_rate, read_some
from cloud_radar_ros.ti.live.settings import BoardSettings, UartSourceSettings
from cloud_radar_ros.ti.profiles.profile import Profile
from cloud_radar_ros.ti.uart.tlv import MAGIC

_LISTENING_S, _LISTENING_PERIODS = 0.3, 2
_ONLY_LISTEN = "if its firmware has a built-in profile and no command line, remove cli_port to only listen"


def open_console(
    settings: BoardSettings, profile: Profile, board: Board, cancel: threading.Event | None = None
) -> Console:
    """One that has shown its prompt. The caller closes it."""
    assert settings.cli_port, "a board that is only listened to has no console"
    cancel = cancel or threading.Event()
    uart = settings if isinstance(settings, UartSourceSettings) else None
    rates = command_rates(settings, profile)
    with ExitStack() as on_failure:
        console = on_failure.enter_context(closing(Console(settings.cli_port, settings.line_delay_s, cancel)))
        try:
            console.greet(rates, profile if uart and uart.has_one_port else None)
        except NoPromptError as error:
            has_points = isinstance(error, PointsInsteadError)
            cause = _explain_by_data_port(uart, profile, board, has_points, cancel) if uart else None
            if not cause and not has_points:
                cause = _explain_by_rate(console, rates)
            raise NoPromptError(cause or str(error)) from None
        on_failure.pop_all()
    return console


def _explain_by_data_port(
    settings: UartSourceSettings, profile: Profile, board: Board, has_points: bool, cancel: threading.Event
) -> str | None:
    cli_port, data_port = settings.cli_port, settings.data_port
    if settings.has_one_port:
        running = f"{cli_port} sends packets of points, but gives no prompt; {_ONLY_LISTEN}; otherwise reset the board"
        return running if has_points else None
    listening_s = _LISTENING_S + _LISTENING_PERIODS * profile.waveform.frame_period_s
    try:
        if _sends_packets(data_port, points_rate(settings, profile, board), listening_s, cancel):
            return (
                f"{cli_port} gives no prompt, but {data_port} sends packets of points, so the board is running; "
                f"{_ONLY_LISTEN}; otherwise check that cli_port is this board's"
            )
        with closing(Console(data_port, cancel=cancel)) as other:
            other.greet()
    except BoardError:
        return None
    return f"the command line answers on {data_port}, not on {cli_port}; swap cli_port and data_port"


def _sends_packets(path: str, baud: int, patience_s: float, cancel: threading.Event) -> bool:
    heard, deadline = b"", monotonic() + patience_s
    with open_port(path, baud) as port:
        while MAGIC not in heard and monotonic() < deadline and not cancel.is_set():
            heard = heard[-len(MAGIC) :] + read_some(port)
    return MAGIC in heard


def _explain_by_rate(console: Console, tried: list[int]) -> str | None:
    try:
        console.greet([rate for rate in (CLI_BAUD, STUDIO_CLI_BAUD) if rate not in tried])
    except NoPromptError:
        return None
    rate = console.port.baudrate
    return f"{console.port.port} answers at {rate} baud, not at {tried[0]}; set cli_baud: {rate}"
