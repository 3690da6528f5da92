"""Keeps a node from running twice on one host.

A claim is a name in Linux's abstract socket space. Like loopback, that space belongs to a network namespace, and the
kernel frees a name however its holder ends. Nothing is ever read from such a socket.
"""

import errno
import socket
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from hashlib import sha256

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.runtime.processes.discovery import domain_id
from cloud_radar_ros.runtime.processes.launching import Process


def twin_error(namespace: str, node: str, where: str) -> InputError:
    return InputError(
        f"another {node} already runs {where}, in the namespace {namespace} of ROS domain {domain_id()}; "
        "stop that one, or give this site another namespace or ROS_DOMAIN_ID"
    )


@contextmanager
def claim_node(namespace: str, node: str, holder: str = "node") -> Iterator[None]:
    """`node` is the name that `run` would give it."""
    if sys.platform != "linux":
        yield
        return
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as claim:
        try:
            claim.bind(_address(namespace, node, holder))
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                raise
            raise twin_error(namespace, node, "on this host") from None
        claim.shutdown(socket.SHUT_RD)
        yield


@contextmanager
def claim_run(processes: Sequence[Process]) -> Iterator[None]:
    """Refuses a run before it has started anything. Its claims also hold while one of its nodes restarts."""
    with ExitStack() as claims:
        for process in processes:
            claims.enter_context(claim_node(process.namespace, process.node_name, "run"))
            if is_running(process):
                raise twin_error(process.namespace, process.node_name, "on this host")
        yield


def is_running(process: Process) -> bool:
    """Whether that node is active on this host."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as probe:
        return probe.connect_ex(_address(process.namespace, process.node_name, "node")) == 0


def _address(namespace: str, node: str, holder: str) -> str:
    digest = sha256(f"{namespace}/{node}".encode()).hexdigest()[:32]  # an address takes 107 bytes
    return f"\0cloud-radar/{domain_id()}/{holder}/{digest}"
