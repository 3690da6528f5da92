"""Keeps the disk off the frame path."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from queue import Empty, Full, Queue
from threading import Event, Thread
from typing import Any

from cloud_radar_ros.bags.writer import BagWriter, Channel

Entry = tuple[str, float, Any]
"""Topic, time and message."""

_FLUSH_S = 0.4
_POLL_S = 0.1
_OPEN_S = 20.0  # a third of what a network has to start
_CLOSE_S = 1.2  # a node has two seconds to end


class Recorder:
    """A thread writes what a bounded queue hands it. The first fault ends the recording, so a bag has no gaps.

    It is made before any frame, and waits until the bag is open. Beside frames on a busy host, compiling the message
    types could outlast a short run.

    Attributes:
        warnings: why it has stopped, if it has.
    """

    def __init__(
        self,
        folder: Path,
        channels: Sequence[Channel],
        attachments: Mapping[str, bytes],
        bound: int,
        frame_id: str = "map",
        limit_bytes: int = 0,
    ) -> None:
        self.warnings: list[str] = []
        self._folder = folder
        self._queue: Queue[Callable[[], Iterable[Entry]]] = Queue(bound)
        self._open = True
        self._begun = Event()
        opening = partial(BagWriter, folder, channels, attachments, frame_id, limit_bytes, self.sequel)
        self._thread = Thread(target=self._run, args=(opening,), name="recorder", daemon=True)
        self._thread.start()
        self._begun.wait(_OPEN_S)

    def sequel(self) -> str:
        """What a file needs to be played without those before it. The thread calls this."""
        return ""

    def add(self, entries: Callable[[], Iterable[Entry]]) -> None:
        """Never waits. The thread calls `entries`, so that making them costs the caller nothing either."""
        if self._open:
            try:
                self._queue.put_nowait(entries)
            except Full:
                self._stop("the disk is too slow")

    def close(self) -> list[str]:
        """Returns the warnings that closing has added, which no status will carry."""
        self._open, known = False, len(self.warnings)
        self._thread.join(_CLOSE_S)
        if self._thread.is_alive():
            self.warnings.append(f"recording to {self._folder} may lack its end: the disk or the host is too slow")
        return self.warnings[known:]

    def _stop(self, cause: object) -> None:
        self._open = False
        self.warnings = self.warnings or [f"recording to {self._folder} has stopped: {cause}; tracking goes on"]

    def _run(self, opening: Callable[[], BagWriter]) -> None:
        try:
            writer = opening()
            self._begun.set()
            self._drain(writer)
        except Exception as error:  # noqa: BLE001 (whatever it is, the user must hear of it)
            self._stop(getattr(error, "strerror", None) or repr(error))
            self._begun.set()
            with suppress(Empty):
                while True:
                    self._queue.get_nowait()

    def _drain(self, writer: BagWriter) -> None:
        flushed_s = time.monotonic()
        while self._open or not self._queue.empty():
            with suppress(Empty):
                for entry in self._queue.get(timeout=_POLL_S)():
                    writer.write(*entry)
            if time.monotonic() > flushed_s + _FLUSH_S or writer.may_be_full:
                flushed_s = time.monotonic()
                writer.flush()
        writer.close()
