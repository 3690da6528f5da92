"""Where a run keeps what its nodes need when they restart."""

import atexit
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from cloud_radar_ros.runtime.processes.launching import Process
from cloud_radar_ros.site.load import Site, load_site
from cloud_radar_ros.snapshot import Snapshot


@contextmanager
def run_folder() -> Iterator[Path]:
    """A private one, which is locked so that systemd-tmpfiles does not empty it under a run of many days."""
    with TemporaryDirectory(prefix="cloud-radar-") as folder, ExitStack() as stack:
        if os.name == "posix":
            import fcntl

            stack.callback(os.close, handle := os.open(folder, os.O_RDONLY))
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield Path(folder)


def lasting_run_folder() -> Path:
    """For a launch file, which has no context to hold. It is removed as the process ends."""
    stack = ExitStack()
    atexit.register(stack.close)
    return stack.enter_context(run_folder())


def load_and_keep(path: Path | None, folder: Path, *, with_floor_plan: bool) -> Site:
    """The site, whose files are copied into the folder."""
    with Snapshot(folder).in_use(taking=True):
        return load_site(path, with_floor_plan=with_floor_plan)


def with_snapshot(processes: Sequence[Process], folder: Path) -> list[Process]:
    """The same nodes, told to start from the copies in the folder."""
    return [replace(process, parameters=process.parameters | {"snapshot": str(folder)}) for process in processes]
