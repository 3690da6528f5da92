"""Solves allocation problems in a worker process, so that no solve can delay a frame or crash the node."""

import os
import signal
import subprocess
import sys
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from queue import SimpleQueue
from threading import Lock, Thread, Timer

from cloud_radar_ros.allocation.plan import Plan
from cloud_radar_ros.allocation.problem import Problem
from cloud_radar_ros.allocation.registry import allocate, find_allocator
from cloud_radar_ros.runtime.processes.supervisor import child_command

_NICENESS = 10  # frames come first
_GRACE_S = 20.0  # beyond the time limit, a start on a busy machine included, before a worker counts as hung


class Solver:
    """Every problem gets one answer: a plan, or None if the worker failed, hung or died. A lost worker is replaced."""

    def __init__(self, time_limit_s: float, method: str = "best") -> None:
        self._time_limit_s, self._method = time_limit_s, method
        self._problems: SimpleQueue[Problem | None] = SimpleQueue()
        self._answers: SimpleQueue[Plan | None] = SimpleQueue()
        self._closed = False
        self._replacing = Lock()
        self._worker, self._pipe = self._spawn()
        self._courier = Thread(target=self._carry, name="solver", daemon=True)
        self._courier.start()

    @property
    def pid(self) -> int:
        return self._worker.pid

    def submit(self, problem: Problem) -> None:
        """Returns at once."""
        self._problems.put(problem)

    def collect(self) -> list[Plan | None]:
        """The answers that have come since the last call."""
        return [self._answers.get() for _ in range(self._answers.qsize())]

    def close(self) -> None:
        with self._replacing:
            self._closed = True
            self._worker.kill()
        self._problems.put(None)
        self._courier.join()
        self._bury()

    def _spawn(self) -> "tuple[subprocess.Popen[bytes], Connection]":
        """A `multiprocessing.Process` would import the node's main module again, ROS included, and start a helper."""
        ours, theirs = Pipe()
        arguments = [str(theirs.fileno()), repr(self._time_limit_s), self._method]
        command = child_command(__name__, arguments, orphan_signal=signal.SIGKILL)
        # The worker inherits the mask, so a Ctrl-C cannot interrupt its imports either.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            with theirs:
                return subprocess.Popen(command, stdin=subprocess.DEVNULL, pass_fds=[theirs.fileno()]), ours
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def _bury(self) -> None:
        self._worker.kill()
        self._worker.wait()
        self._pipe.close()

    def _carry(self) -> None:
        """Pipes block, so a thread of its own writes and reads them."""
        while (problem := self._problems.get()) is not None:
            self._answers.put(self._ask(problem))

    def _ask(self, problem: Problem) -> Plan | None:
        watchdog = Timer(self._time_limit_s + _GRACE_S, self._worker.kill)
        watchdog.start()
        try:
            self._pipe.send(problem)
            return self._pipe.recv()
        except (OSError, EOFError):
            with self._replacing:
                if not self._closed:
                    self._bury()
                    self._worker, self._pipe = self._spawn()
            return None
        finally:
            watchdog.cancel()


def main() -> int:
    """The worker: it answers each problem on its pipe with a plan."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # a terminal sends it to the node as well, which ends the worker
    pipe: Connection = Connection(int(sys.argv[1]))
    time_limit_s, method, plan = float(sys.argv[2]), sys.argv[3], None
    find_allocator(method)  # imports it before the first problem comes
    os.nice(_NICENESS)
    with suppress(EOFError, ConnectionError):
        while True:
            problem = pipe.recv()
            try:
                plan = allocate(problem, method, time_limit_s=time_limit_s, previous=plan)
            except Exception:  # noqa: BLE001 (the plan in force stays, and the fusion center counts the failure)
                traceback.print_exc()
                plan = None
            pipe.send(plan)
    return 0
