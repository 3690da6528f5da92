"""Starts a module's `main()` in a copy of this process, which has nothing left to import and shares our pages."""

import ctypes
import gc
import multiprocessing
import os
import signal
import sys
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path

from setproctitle import setproctitle, setthreadtitle

_PR_SET_PDEATHSIG = 1


def can_fork() -> bool:
    """A copy would inherit the locks of other threads, but not the threads that release them."""
    return sys.platform == "linux" and len(list(Path("/proc/self/task").iterdir())) == 1


def follow_parent(parent: int, orphan_signal: int) -> None:
    """On Linux, this process gets the signal when the thread that started it ends."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(orphan_signal))
        if os.getppid() != parent:  # it died before the kernel was asked to tell
            sys.exit(1)


class Fork:
    """A child that leads a process group and prints into `stdout`, with what a supervisor needs of `Popen`."""

    def __init__(self, name: str, main: Callable[[], int], argv: Sequence[str]) -> None:
        reading, writing = os.pipe()
        child = multiprocessing.get_context("fork").Process(
            target=_live, name=name, args=(name, main, argv, os.getpid(), writing)
        )
        gc.freeze()  # a collection writes to every object that it visits, and so would copy every page
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())  # until our handlers are gone
        try:
            child.start()
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        os.close(writing)
        assert child.pid
        self._child, self.pid, self.terminate = child, child.pid, child.terminate
        self.stdout = os.fdopen(reading, errors="replace")

    def poll(self) -> int | None:
        return self._child.exitcode

    def wait(self) -> int | None:
        self._child.join()
        return self._child.exitcode


def _live(name: str, main: Callable[[], int], argv: Sequence[str], parent: int, output: int) -> None:
    os.setpgrp()
    _redirect(output)
    _rename(name)
    for number in signal.valid_signals():
        if callable(signal.getsignal(number)):
            signal.signal(number, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_SETMASK, ())
    follow_parent(parent, signal.SIGTERM)
    sys.argv = list(argv)
    try:
        status = main()
    except Exception:  # noqa: BLE001 (its traceback would keep the node alive)
        traceback.print_exc()
        status = 1
    gc.collect()  # only collecting a node makes DDS remove its files from /dev/shm
    sys.exit(status)


def _redirect(output: int) -> None:
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(output, 1)
    os.dup2(output, 2)
    os.closerange(3, max(map(int, os.listdir("/proc/self/fd"))) + 1)  # noqa: PTH208
    sys.stdout = sys.stderr = os.fdopen(1, "w", buffering=1, errors="backslashreplace", closefd=False)


def _rename(name: str) -> None:
    """For `top` and `ps`, which would show the parent's name and command line."""
    os.environ["SPT_NOENV"] = "1"  # or the title would overwrite /proc/self/environ
    setproctitle(f"cloud-radar: {name}")
    setthreadtitle(name)
