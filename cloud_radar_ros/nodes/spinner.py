"""Runs a node's callbacks, cheaply, and lets their exceptions out intact."""

import time
from collections import deque
from collections.abc import Callable
from functools import partial, wraps
from typing import Any

try:
    from rclpy.experimental import EventsExecutor as Executor
except ImportError:
    from rclpy.executors import SingleThreadedExecutor as Executor


class Spinner:
    """Uses the events executor where rclpy has it: the classic one rebuilds its wait set in Python for every message.

    An exception that reaches the events executor of rclpy 9.1 is garbled or crashes the process. So every callback
    goes through `guarded`, and `spin_once` raises what it caught.

    Attributes:
        handling_s: all the time that callbacks have taken.
    """

    def __init__(self, node: Any) -> None:
        self.handling_s = 0.0
        self._executor = Executor(context=node.context)
        self._executor.add_node(node)
        self._deferred: deque[Callable[[], None]] = deque()
        self._error: Exception | None = None

    def guarded(self, callback: Callable[..., None]) -> Callable[..., None]:
        @wraps(callback)  # rclpy reads the signature to decide what to pass
        def call(*arguments: Any) -> None:
            began_s = time.monotonic()
            try:
                callback(*arguments)
            except Exception as error:  # noqa: BLE001 (raised again by spin_once)
                self._error = self._error or error
            self.handling_s += time.monotonic() - began_s

        return call

    def defer(self, callback: Callable[..., None], *arguments: Any) -> None:
        """Call it after the messages that are already waiting. The classic executor may not wait for them."""
        self._deferred.append(partial(self.guarded(callback), *arguments))
        # The events executor never frees a task that is left at the end, so none may hold the node.
        self._executor.create_task(_call_first, self._deferred)

    def spin_once(self, timeout_s: float) -> None:
        self._executor.spin_once(timeout_sec=timeout_s)
        error, self._error = self._error, None
        if error:
            raise error

    def close(self) -> None:
        self._executor.shutdown()
        self._deferred.clear()


def _call_first(calls: deque[Callable[[], None]]) -> None:
    calls.popleft()()
