"""The `main` of every node's process."""

import atexit
import gc
import inspect
import sys

import rclpy
from rclpy.lifecycle import TransitionCallbackReturn
from rclpy.signals import SignalHandlerOptions

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.nodes.base import SiteNode
from cloud_radar_ros.runtime.processes.discovery import node_discovery
from cloud_radar_ros.runtime.processes.supervisor import StopRequest, leaving_s


def run_node(kind: type[SiteNode]) -> int:
    """Spin one node until SIGINT or SIGTERM. Returns the exit status: 2 for bad input, 1 for another failure."""
    with StopRequest(then_exit_within_s=leaving_s(1)) as stop:
        with node_discovery():
            rclpy.init(args=sys.argv, signal_handler_options=SignalHandlerOptions.NO)
            node = kind()
        try:
            for step in (
                (node.trigger_configure, node.trigger_activate) if node.get_parameter("autostart").value else ()
            ):
                if step() != TransitionCallbackReturn.SUCCESS:
                    return 2 if isinstance(node.failure, InputError) else 1
            stop.then_exit_within_s = leaving_s(node.site_nodes)
            inspect.getmodule(inspect.currentframe())  # or else the first line that is logged would take 20 ms
            gc.freeze()  # a full collection would walk all that was imported, for longer than a slot
            while not stop.requested:
                node.spin_once()
        except InputError as error:
            node.get_logger().error(str(error))
            return 2
        finally:
            node.on_shutdown(None)
            node.spinner.close()
            node.destroy_node()
            rclpy.try_shutdown()
            gc.unfreeze()
            atexit.register(_collect_once)
    return 0


def _collect_once() -> None:
    """Only collecting the node makes DDS remove its files from /dev/shm.

    Python would then walk all that was imported several times more, which is most of the time that a node takes to end.
    """
    gc.collect()
    gc.freeze()
