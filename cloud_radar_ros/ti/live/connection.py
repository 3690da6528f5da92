"""What all live sources share: a thread that connects to the board, and does so again after any fault."""

import threading
from abc import ABC, abstractmethod
from collections import Counter, deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from time import time
from typing import ClassVar, Generic, TypeVar

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.ti.boards import Board
from cloud_radar_ros.ti.faults import BoardError
from cloud_radar_ros.ti.live.clock import FrameClock, wait_for_phase
from cloud_radar_ros.ti.live.console import Console
from cloud_radar_ros.ti.profiles.profile import Profile

POLL_S = 0.05
_RETRY_S, _CLOSE_S = 0.3, 1.4
_SILENCE_S, _SILENT_PERIODS = 1.0, 2
_TRIGGER_SILENCE_S = 60.0  # with a hardware trigger, a pause is no fault
_WAITING_FRAMES = 32

Item = TypeVar("Item")


class Connection(ABC, Generic[Item]):
    """The part of a `LiveSource` that does not depend on what the frames are."""

    gives_points: ClassVar[bool]

    def __init__(self, profile: Profile, board: Board, counters: Sequence[str], configures: bool = True) -> None:
        if board.captures_only:
            raise InputError(f"the {board.name} has no command line; record with mmWave Studio, and use type: capture")
        if configures and not profile.commands:
            raise InputError(f"{profile.path}: holds no commands for the firmware; a live board needs a .cfg file")
        self._profile, self._board = profile, board
        self._silence_s = _SILENCE_S + _SILENT_PERIODS * profile.waveform.frame_period_s
        if profile.hardware_trigger:
            self._silence_s = _TRIGGER_SILENCE_S
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_connected, name="board", daemon=True)
        self._notify: Callable[[], None] = lambda: None
        self._lock = threading.Lock()
        self._waiting: deque[Item] = deque()
        self._totals = Counter(dict.fromkeys((*counters, "reconnects"), 0))
        self._fault: str | None = None
        self._advice: dict[str, str | None] = {}  # by subject; each connection begins without any
        self._has_delivered = self._is_delivering = False

    @property
    def counters(self) -> Mapping[str, int]:
        with self._lock:
            return dict(self._totals)

    @property
    def warnings(self) -> Sequence[str]:
        return [warning for warning in (self._fault, *self._advice.copy().values()) if warning]

    def start(self, notify: Callable[[], None]) -> None:
        self._notify = notify
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join(_CLOSE_S)

    @abstractmethod
    def _run(self, cleanup: ExitStack) -> None:
        """Connects and delivers, until closing or the profile's last frame. A fault raises OSError."""

    def _keep_connected(self) -> None:
        while not self._closing.is_set():
            self._is_delivering = False
            self._advice = {}
            with ExitStack() as cleanup:
                try:
                    self._run(cleanup)
                except OSError as error:
                    self._fault = self._fault if self._closing.is_set() else str(error)
                else:
                    if not self._closing.is_set():
                        self._fault = f"{self._profile.path}: its frames are over; set frameCfg's frame count to 0"
                    return
            self._closing.wait(_RETRY_S)

    def _prepare(self, console: Console, cleanup: ExitStack) -> None:
        """Leaves a board that has greeted stopped and configured, and sees that it is stopped at the end."""
        mismatches = console.firmware().mismatches(self._profile, self._board.name, self.gives_points)
        self._advice["firmware"] = "; ".join(mismatches)
        console.halt(self._profile)
        cleanup.callback(console.stop, self._profile)
        console.configure(self._profile)

    def _start_in_turn(self, console: Console, delay_s: float) -> FrameClock:
        period_s = self._profile.waveform.frame_period_s
        self._closing.wait(wait_for_phase(time(), period_s, delay_s))
        console.start(self._profile)
        return self._new_clock()

    def _new_clock(self) -> FrameClock:
        return FrameClock(None if self._profile.hardware_trigger else self._profile.waveform.frame_period_s)

    def _end_or_fail(self, frames: int, problem: str) -> None:
        """Silence is a fault, unless the board has sent all the frames that the profile asks for."""
        if not 0 < self._profile.frames <= frames:
            raise BoardError(problem)

    def _count(self, **increases: int) -> None:
        with self._lock:
            self._totals.update(increases)

    def _deliver(self, item: Item) -> None:
        with self._lock:
            self._totals["reconnects"] += self._has_delivered and not self._is_delivering
            self._waiting.append(item)
            if len(self._waiting) > _WAITING_FRAMES:
                self._waiting.popleft()
                self._totals["frames_lost"] += 1
        self._has_delivered = self._is_delivering = True
        self._fault = None
        self._notify()

    def _take_waiting(self) -> list[Item]:
        with self._lock:
            items, self._waiting = list(self._waiting), deque()
        return items
