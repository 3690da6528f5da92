"""Keeps the disk off the frame path."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from queue import Empty, Full, Queue
from threading import Thread
from typing import Any

from cloud_radar_ros.bags.writer import BagWriter, Channel

Entry = tuple[str, float, Any]
"""Topic, time and message."""

_FLUSH_S = 0.4
_POLL_S = 0.1
_CLOSE_S = 1.2  # a node has two seconds to end


class Recorder:
    """A thread writes what a bounded queue hands it. The first fault ends the recording, so a bag has no gaps.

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
    ) -> None:
        self.warnings: list[str] = []
        self._folder = folder
        self._queue: Queue[Callable[[], Iterable[Entry]]] = Queue(bound)
        self._open = True
        opening = partial(BagWriter, folder, channels, attachments, frame_id)
        self._thread = Thread(target=self._run, args=(opening,), name="recorder", daemon=True)
        self._thread.start()

    def add(self, entries: Callable[[], Iterable[Entry]]) -> None:
        """Never waits. The thread calls `entries`, so that making them costs the caller nothing either."""
        if self._open:
            try:
                self._queue.put_nowait(entries)
            except Full:
                self._stop("the disk is too slow")

    def close(self) -> None:
        self._open = False
        self._thread.join(_CLOSE_S)

    def _stop(self, cause: object) -> None:
        self._open = False
        self.warnings = self.warnings or [f"recording to {self._folder} has stopped: {cause}; tracking goes on"]

    def _run(self, opening: Callable[[], BagWriter]) -> None:
        try:
            self._drain(opening())
        except Exception as error:  # noqa: BLE001 (whatever it is, the user must hear of it)
            self._stop(getattr(error, "strerror", None) or repr(error))
            with suppress(Empty):
                while True:
                    self._queue.get_nowait()

    def _drain(self, writer: BagWriter) -> None:
        flushed_s = time.monotonic()
        while self._open or not self._queue.empty():
            with suppress(Empty):
                for entry in self._queue.get(timeout=_POLL_S)():
                    writer.write(*entry)
            if time.monotonic() > flushed_s + _FLUSH_S:
                flushed_s = time.monotonic()
                writer.flush()
        writer.close()
