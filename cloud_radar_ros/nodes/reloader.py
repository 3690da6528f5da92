"""The node inside `cloud-radar reload`."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import rclpy
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions

from cloud_radar_ros.nodes.live_settings import RELOAD
from cloud_radar_ros.runtime.processes.discovery import node_discovery

_PATIENCE_S = 30.0
_ASK_AGAIN_S = 3.0  # an answer is lost if DDS has yet to match its way back


class Reloader:
    """Nodes go by their full names. One that does not answer raises TimeoutError."""

    def __init__(self, node: Any) -> None:
        self._node = node

    def site_of(self, name: str) -> str:
        request = GetParameters.Request(names=["site"])
        return str(self._call(name, GetParameters, "get_parameters", request, _ASK_AGAIN_S).values[0].string_value)

    def reload(self, name: str) -> str | None:
        """Returns why the node has refused its file, if it has."""
        # A request that changes nothing makes sure of the way back, so that the real one is made only once.
        self._call(name, SetParameters, "set_parameters", SetParameters.Request(), _ASK_AGAIN_S)
        request = SetParameters.Request(parameters=[Parameter(RELOAD, value=True).to_parameter_msg()])
        (result,) = self._call(name, SetParameters, "set_parameters", request, _PATIENCE_S).results
        return None if result.successful else result.reason

    def _call(self, name: str, kind: Any, service: str, request: Any, again_s: float) -> Any:
        path, deadline_s = f"{name}/{service}", time.monotonic() + _PATIENCE_S
        known = [client for client in self._node.clients if client.srv_name == path]
        client = known[0] if known else self._node.create_client(kind, path)
        while (left_s := deadline_s - time.monotonic()) > 0 and client.wait_for_service(left_s):
            answer = client.call_async(request)
            rclpy.spin_until_future_complete(self._node, answer, timeout_sec=again_s)
            if answer.done():
                return answer.result()
        raise TimeoutError(f"{name} does not answer within {_PATIENCE_S:g} s")


@contextmanager
def reloader() -> Iterator[Reloader]:
    with node_discovery():
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        node = rclpy.create_node(f"reloader_{os.getpid()}", enable_rosout=False, start_parameter_services=False)
    try:
        yield Reloader(node)
    finally:
        node.destroy_node()
        rclpy.try_shutdown()
