"""Starts and restarts child processes, relays what they print, and makes sure that none is left behind."""

import importlib
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from threading import Thread

from cloud_radar_ros.runtime.processes.forking import Fork, can_fork, follow_parent

BAD_INPUT = 2
"""The exit status of a node that refuses its input, which no restart would cure."""

_FIRST_DELAY_S, _LONGEST_DELAY_S, _HEALTHY_S = 0.25, 30.0, 30.0
# Unlike `python -m`, this keeps the working directory off the path, where a checkout would shadow the installation.
_ENTRY = f"import sys; sys.path[:] = filter(None, sys.path); from {__name__} import child_main; child_main()"


def child_command(module: str, arguments: Sequence[str], orphan_signal: int = signal.SIGTERM) -> list[str]:
    """The command that runs a module's `main()`. On Linux it gets the signal when the thread that started it ends."""
    return [sys.executable, "-c", _ENTRY, str(os.getpid()), str(int(orphan_signal)), module, *arguments]


def child_main() -> None:
    """The other end of `child_command`."""
    follow_parent(int(sys.argv[1]), int(sys.argv[2]))
    del sys.argv[:3]
    sys.exit(_module_main())


def _module_main() -> int:
    return importlib.import_module(sys.argv[0]).main()


def leaving_s(nodes: int) -> int:
    """How long nodes may take to end together. Each tells all others of every topic and service that it gives up."""
    return 2 + nodes**2 // 100


class StopRequest:
    """Turns SIGINT, SIGTERM and SIGHUP into a flag, so that no signal, first or second, interrupts a shutdown.

    Attributes:
        then_exit_within_s: have the kernel end this process that long after the first signal, even if it hangs.
    """

    def __init__(self, then_exit_within_s: int = 0) -> None:
        self.requested = False
        self.then_exit_within_s = then_exit_within_s

    def __enter__(self) -> "StopRequest":
        numbers = [signal.SIGINT, signal.SIGTERM]
        if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
            numbers.append(signal.SIGHUP)
        self._before = {number: signal.signal(number, self._note) for number in numbers}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, signal.SIG_IGN if self.requested else handler)

    def _note(self, *_: object) -> None:
        if self.then_exit_within_s and not self.requested:
            signal.alarm(self.then_exit_within_s)
        self.requested = True


class Backoff:
    """The pause before each restart of one process. It doubles until the process has had a healthy life."""

    def __init__(self) -> None:
        self._next_s = _FIRST_DELAY_S

    def delay_s(self, lived_s: float) -> float:
        delay_s = _FIRST_DELAY_S if lived_s >= _HEALTHY_S else self._next_s
        self._next_s = min(2 * delay_s, _LONGEST_DELAY_S)
        return delay_s


@dataclass
class _Job:
    module: str
    arguments: Sequence[str]
    backoff: Backoff = field(default_factory=Backoff)
    started_s: float = 0.0
    restart_s: float | None = None
    was_restarted: bool = False


class Supervisor:
    """Owns child processes. Each leads a process group, so Ctrl-C reaches only the owner, which ends them.

    They share the owner's session, because Linux weighs niceness only within one.

    Args:
        log: receives each line that a child prints, on a thread of that child's.
    """

    def __init__(self, log: Callable[[str], None]) -> None:
        self.restarts = 0
        self._log = log
        self._children: dict[str, subprocess.Popen[str] | Fork] = {}
        self._jobs: dict[str, _Job] = {}
        self._relays: list[Thread] = []

    def __enter__(self) -> "Supervisor":
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self, name: str, module: str, arguments: Sequence[str]) -> None:
        self._jobs[name] = _Job(module, arguments)
        self._spawn(name)

    def start_all(self, commands: Mapping[str, tuple[str, Sequence[str]]], shared: Mapping[str, Sequence[str]]) -> None:
        """Forks the children if that is safe. A restart is never forked.

        Args:
            commands: each child's module and arguments, by name.
            shared: by module, what to import here before its first child. That child and all later ones hold it.
        """
        forked = []
        for name, (module, arguments) in commands.items():
            for library in shared.get(module, ()):
                importlib.import_module(library)
            if can_fork():
                self._jobs[name] = _Job(module, arguments, started_s=time.monotonic())
                self._children[name] = Fork(name, _module_main, [module, *arguments])
                forked.append(name)
            else:
                self.start(name, module, arguments)
        for name in forked:
            self._listen_to(name)

    def revive(self, dispensable: Collection[str] = ()) -> bool:
        """Restarts the children that have ended, each after its pause. False if one has refused its input.

        One that the others can do without is tried again even then, if it has taken its input before.
        """
        now_s = time.monotonic()
        for name, status in self.exited().items():
            job = self._jobs[name]
            if status == BAD_INPUT and not (name in dispensable and job.was_restarted):
                self._log(f"cloud-radar: {name} exited with status {status}; stopping the others")
                return False
            if job.restart_s is None:
                delay_s = job.backoff.delay_s(now_s - job.started_s)
                job.restart_s = now_s + delay_s
                how = f"was killed by signal {-status}" if status < 0 else f"exited with status {status}"
                self._log(f"cloud-radar: {name} {how}; restarting it in {delay_s:g} s")
            elif now_s >= job.restart_s:
                self.restarts, job.was_restarted = self.restarts + 1, True
                self._spawn(name)
        return True

    def kill(self, name: str) -> None:
        """For a child that hangs. `revive` restarts it."""
        if (child := self._children[name]).poll() is None:
            with suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)

    def _spawn(self, name: str) -> None:
        job = self._jobs[name]
        job.started_s, job.restart_s = time.monotonic(), None
        self._children[name] = subprocess.Popen(
            child_command(job.module, job.arguments),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            errors="replace",
            preexec_fn=os.setpgrp,  # noqa: PLW1509 (one system call, which takes no lock)
        )
        self._listen_to(name)

    def _listen_to(self, name: str) -> None:
        self._relays = [relay for relay in self._relays if relay.is_alive()]
        self._relays.append(Thread(target=self._relay, args=(self._children[name],), name=name, daemon=True))
        self._relays[-1].start()

    def exited(self) -> dict[str, int]:
        """The exit status of each child that has ended; negative for a signal."""
        return {name: status for name, child in self._children.items() if (status := child.poll()) is not None}

    def stop(self, grace_s: float | None = None, wait: Callable[[float], None] = time.sleep) -> None:
        """Ask all children to end, and kill those that have not within the grace period.

        Args:
            grace_s: by default `leaving_s` for so many.
            wait: passes at most so many seconds; a caller can use them to hear the children's last words.
        """
        for child in self._children.values():
            child.terminate()
        deadline = time.monotonic() + (leaving_s(len(self._children)) if grace_s is None else grace_s)
        while len(self.exited()) < len(self._children) and time.monotonic() < deadline:
            wait(0.02)
        for name in self._children:
            self.kill(name)
        for child in self._children.values():
            child.wait()
        deadline = time.monotonic() + 0.2
        for relay in self._relays:
            relay.join(max(0.0, deadline - time.monotonic()))

    def _relay(self, child: "subprocess.Popen[str] | Fork") -> None:
        assert child.stdout
        with child.stdout as lines:
            for line in lines:
                with suppress(OSError):  # with nowhere to log, keep reading, or the child would block
                    self._log(line.rstrip("\n"))
