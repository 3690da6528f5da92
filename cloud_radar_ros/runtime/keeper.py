"""Saves what a running fusion center has learned, without making it wait for the disk."""

from pathlib import Path
from queue import SimpleQueue
from threading import Thread

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.site.learned_file import check_destination, set_aside, write_learned
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.tracking.learned import Learned

_CLOSE_S = 0.6  # a node has two seconds to end, and its recorder may need most of them


class Keeper:
    """A thread writes the file. After a fault, the next save tries again.

    Attributes:
        warnings: why the last save failed, if it did.
    """

    def __init__(self, path: Path, site: Site) -> None:
        check_destination(path, site)
        self.warnings: list[str] = []
        self._path, self._site = path, site
        self._queue: SimpleQueue[tuple[Learned, bool] | None] = SimpleQueue()
        self._thread = Thread(target=self._run, name="keeper", daemon=True)
        self._thread.start()

    def save(self, learned: Learned, *, then_set_aside: bool = False) -> None:
        self._queue.put((learned, then_set_aside))

    def close(self) -> None:
        self._queue.put(None)
        self._thread.join(_CLOSE_S)
        if self._thread.is_alive():
            self.warnings = [f"{self._path}: the disk is too slow, so what was learned last may not be saved"]

    def _run(self) -> None:
        while job := self._queue.get():
            learned, then_set_aside = job
            try:
                write_learned(self._path, learned, self._site)
                if then_set_aside:
                    set_aside(self._path)
                self.warnings = []
            except (InputError, OSError) as error:
                self.warnings = [f"{error}; tracking goes on"]
