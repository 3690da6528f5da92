"""Tells a service manager how a run is doing, by the protocol of sd_notify(3)."""

import os
import socket
from collections.abc import Callable
from contextlib import suppress

from cloud_radar_ros.runtime.health.history import NodeStatus
from cloud_radar_ros.runtime.processes.observer import LiveRun

HUNG_S = 15.0
"""A node that has reported, and is then silent for so long, hangs. Even on a swamped host, none is this late."""
_STEP_S = 0.1
_LONGEST_STEP_S = 1.0  # a longer one means that this process has stalled, and could hear nobody
_SILENT_S = 2.0


class Notifier:
    """Takes the manager's variables out of the environment, since the nodes have nothing to tell it.

    Attributes:
        has_watchdog: the manager expects signs of life from this process.
    """

    def __init__(self) -> None:
        self.address = os.environ.pop("NOTIFY_SOCKET", "")
        period_us, watched = os.environ.pop("WATCHDOG_USEC", ""), os.environ.pop("WATCHDOG_PID", "")
        self.has_watchdog = bool(self.address and period_us.strip("0")) and watched in ("", str(os.getpid()))

    def send(self, *lines: str) -> None:
        """A manager that does not listen must not hold up the run."""
        if self.address:
            address = "\0" + self.address[1:] if self.address.startswith("@") else self.address
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
                sender.sendto("\n".join(lines).encode(errors="replace"), socket.MSG_DONTWAIT, address)


class Service:
    """Goes by each node's status, which comes from the loop that does the node's work.

    The watchdog is fed once every node on this host has reported anew. One that hangs is ended, so that it restarts
    long before the manager would restart them all.

    Args:
        waits_for_start: readiness needs the network's start too. Other hosts may be away, so a share of a site won't.
        end_node: kills the node of this name.
    """

    def __init__(
        self, notifier: Notifier, run: LiveRun, waits_for_start: bool, end_node: Callable[[str], None]
    ) -> None:
        self._notifier, self._run, self._waits_for_start, self._end_node = notifier, run, waits_for_start, end_node
        self._keys = {process.label: (process.role, process.name) for process in run.processes}
        self._latest: dict[str, NodeStatus] = {}
        self._silent_s: dict[str, float] = {}  # of those that have reported since they were last ended
        self._awaited = set(self._keys)
        self._stepped_s: float | None = None
        self._is_ready = False
        self._said = ""

    def step(self, steady_s: float) -> None:
        """Call often, with the time on a monotonic clock."""
        elapsed_s = _STEP_S if self._stepped_s is None else steady_s - self._stepped_s
        if not self._notifier.address or elapsed_s < _STEP_S:
            return
        self._stepped_s = steady_s
        self._listen(min(elapsed_s, _LONGEST_STEP_S))
        lines = []
        if not self._awaited and (self._run.start_s is not None or not self._waits_for_start):
            self._awaited = set(self._keys)
            lines += [] if self._is_ready else ["READY=1"]
            lines += ["WATCHDOG=1"] if self._notifier.has_watchdog else []
            self._is_ready = True
        if (words := self._words()) != self._said:
            self._said = words
            lines.append(f"STATUS={words}")
        if lines:
            self._notifier.send(*lines)

    def _listen(self, elapsed_s: float) -> None:
        for name, key in self._keys.items():
            if (status := self._run.statuses.get(key)) and status is not self._latest.get(name):
                self._latest[name], self._silent_s[name] = status, 0.0
                self._awaited.discard(name)
            elif name in self._silent_s:
                self._silent_s[name] += elapsed_s
                if self._notifier.has_watchdog and self._silent_s[name] > HUNG_S:
                    del self._silent_s[name]
                    self._end_node(name)

    def _words(self) -> str:
        """One line, for `systemctl status`."""
        silent = [name for name in self._keys if self._silent_s.get(name, HUNG_S) > _SILENT_S]
        health = self._run.health
        if silent:
            words = f"waiting for {', '.join(silent)}"
        elif self._run.start_s is None:
            words = "waiting for the network to start"
        else:
            words = f"{health.state}: " + "; ".join([health.headline, *(cause.text for cause in health.causes[:1])])
        return " ".join(words.split())[:300]
