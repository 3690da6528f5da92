"""Starts a module's `main()` in a copy of this process, which has nothing left to import and shares our pages."""

import ctypes
import gc
import os
import signal
import sys
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

_PR_SET_PDEATHSIG, _PR_SET_NAME = 1, 15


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
        self._status: int | None = None
        parent, (reading, writing) = os.getpid(), os.pipe()
        gc.freeze()  # a collection writes to every object that it visits, and so would copy every page
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())  # until our handlers are gone
        try:
            self.pid = os.fork()
            if not self.pid:
                _live(name, main, argv, parent, writing)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        os.close(writing)
        self.stdout = os.fdopen(reading, errors="replace")

    def poll(self) -> int | None:
        return self._reap(os.WNOHANG)

    def wait(self) -> int | None:
        return self._reap(0)

    def terminate(self) -> None:
        if self.poll() is None:
            os.kill(self.pid, signal.SIGTERM)

    def _reap(self, options: int) -> int | None:
        if self._status is None:
            ended, status = os.waitpid(self.pid, options)
            self._status = os.waitstatus_to_exitcode(status) if ended else None
        return self._status


def _live(name: str, main: Callable[[], int], argv: Sequence[str], parent: int, output: int) -> NoReturn:
    """The child's whole life. It never returns into the parent's code, whose clean-up is not the child's to do."""
    status = 1
    try:
        os.setpgrp()
        _redirect(output)
        _rename(name)
        for number in signal.valid_signals():
            if callable(signal.getsignal(number)):
                signal.signal(number, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_SETMASK, ())
        follow_parent(parent, signal.SIGTERM)
        sys.argv = list(argv)
        status = main()
    except Exception:  # noqa: BLE001 (as the interpreter would)
        traceback.print_exc()
    finally:
        gc.collect()  # only collecting a node makes DDS remove its files from /dev/shm
        os._exit(status)


def _redirect(output: int) -> None:
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(output, 1)
    os.dup2(output, 2)
    os.closerange(3, max(map(int, os.listdir("/proc/self/fd"))) + 1)  # noqa: PTH208
    sys.stdout = sys.stderr = os.fdopen(1, "w", buffering=1, errors="backslashreplace", closefd=False)


def _rename(name: str) -> None:
    """For `top` and `ps`, which would show the parent's name and command line."""
    ctypes.CDLL(None).prctl(_PR_SET_NAME, name.encode())
    with suppress(ValueError):  # an emulated kernel may not say where the command line lies
        start, end = map(int, Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[45:47])
        title = f"cloud-radar: {name}".encode()[: end - start - 1]
        ctypes.memmove(start, title.ljust(end - start, b"\0"), end - start)
