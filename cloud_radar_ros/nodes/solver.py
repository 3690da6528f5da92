"""Solves allocation problems in a worker process, so that no solve can delay a frame or crash the node."""

import os
import pickle
import signal
import subprocess
import sys
import traceback
from contextlib import suppress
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
        self._worker = self._spawn()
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

    def _spawn(self) -> "subprocess.Popen[bytes]":
        command = child_command(__name__, [repr(self._time_limit_s), self._method], orphan_signal=signal.SIGKILL)
        # The worker inherits the mask, so a Ctrl-C cannot interrupt its imports either.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def _bury(self) -> None:
        self._worker.kill()
        with suppress(OSError), self._worker:  # leaving closes the pipes and waits
            pass
        self._worker.wait()

    def _carry(self) -> None:
        """Pipes block, so a thread of its own writes and reads them."""
        while (problem := self._problems.get()) is not None:
            self._answers.put(self._ask(problem))

    def _ask(self, problem: Problem) -> Plan | None:
        worker = self._worker
        assert worker.stdin
        assert worker.stdout
        watchdog = Timer(self._time_limit_s + _GRACE_S, worker.kill)
        watchdog.start()
        try:
            pickle.dump(problem, worker.stdin)
            worker.stdin.flush()
            return pickle.load(worker.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            with self._replacing:
                if not self._closed:
                    self._bury()
                    self._worker = self._spawn()
            return None
        finally:
            watchdog.cancel()


def main() -> int:
    """The worker: pickled problems on standard input, pickled plans on standard output."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # a terminal sends it to the node as well, which ends the worker
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever HiGHS prints must stay out of the answers
    time_limit_s, method, plan = float(sys.argv[1]), sys.argv[2], None
    find_allocator(method)  # imports it before the first problem comes
    os.nice(_NICENESS)
    with suppress(EOFError, BrokenPipeError):
        while True:
            problem = pickle.load(sys.stdin.buffer)
            try:
                plan = allocate(problem, method, time_limit_s=time_limit_s, previous=plan)
            except Exception:  # noqa: BLE001 (the plan in force stays, and the fusion center counts the failure)
                traceback.print_exc()
                plan = None
            pickle.dump(plan, answers)
            answers.flush()
    return 0
