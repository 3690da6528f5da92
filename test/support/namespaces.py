"""Hosts on one machine: network namespaces joined by veth pairs, with no route to anywhere else."""

import json
import os
import shutil
import subprocess
from contextlib import ExitStack
from dataclasses import dataclass
from hashlib import md5


def _call(*command, text=None):
    return subprocess.run(command, input=text, check=True, capture_output=True, text=True, timeout=30).stdout


class UnavailableError(Exception):
    """This machine, or this user, cannot make such hosts."""


@dataclass(frozen=True)
class Port:
    """One end of a link."""

    namespace: str
    device: str
    address: str

    def shape(self, rate_bps):
        """Limit what leaves here, behind a queue of 0.2 s as in a small radio."""
        bucket = ["rate", f"{rate_bps:.0f}bit", "burst", "3000", "latency", "200ms"]
        _call("tc", "-n", self.namespace, "qdisc", "replace", "dev", self.device, "root", "tbf", *bucket)

    def lose(self, percent):
        """Drop packets as they arrive, before fragments are joined, so that the sender notices nothing."""
        chain = f"chain arriving {{ type filter hook prerouting priority -450; iifname {self.device} "
        rule = f"numgen random mod 100 <= {percent - 1} drop" if percent else "accept"
        table = f"table ip {self.device}"
        script = f"{table}\ndelete {table}\n{table} {{\n{chain}{rule}; }}\n}}\n"
        _call("ip", "netns", "exec", self.namespace, "nft", "-f", "-", text=script)

    def sent_bytes(self):
        """By the kernel's count, with Ethernet headers."""
        (link,) = json.loads(_call("ip", "-n", self.namespace, "-json", "-stats", "link", "show", self.device))
        return link["stats64"]["tx"]["bytes"]


class Hosts(ExitStack):
    """Leaving the context ends the processes and removes the namespaces, and their links with them."""

    def __init__(self):
        super().__init__()
        self._links = 0

    def add(self, name):
        if missing := [tool for tool in ("ip", "tc", "nft") if not shutil.which(tool)]:
            raise UnavailableError(f"needs {', '.join(missing)}, from iproute2 and nftables")
        namespace = f"cloud-radar-{os.getpid()}-{name}"
        try:
            _call("ip", "netns", "add", namespace)
        except subprocess.CalledProcessError as error:
            raise UnavailableError(f"needs the privilege to make network namespaces: {error.stderr.strip()}") from None
        self.callback(_call, "ip", "netns", "delete", namespace)
        _call("ip", "-n", namespace, "link", "set", "lo", "up")
        return namespace

    def join(self, first, second):
        """Returns both ends of a new link without multicast, on a subnet of its own. No host forwards."""
        self._links += 1
        device = f"link{self._links}"
        _call("ip", "-n", first, "link", "add", device, "type", "veth", "peer", "name", device, "netns", second)
        ports = [Port(host, device, f"10.77.{self._links}.{end}") for end, host in enumerate((first, second), 1)]
        for port in ports:
            _call("ip", "-n", port.namespace, "address", "add", f"{port.address}/30", "dev", device)
            _call("ip", "-n", port.namespace, "link", "set", device, "multicast", "off", "up")
        return ports

    def start(self, namespace, command, **options):
        """With a /dev/shm and a machine id of its own, or DDS would take all hosts for one."""
        machine = md5(namespace.encode(), usedforsecurity=False).hexdigest()
        identify = f"echo {machine} >/dev/shm/id && mount --bind /dev/shm/id /etc/machine-id"
        script = f'mount -t tmpfs tmpfs /dev/shm && if [ -f /etc/machine-id ]; then {identify}; fi && exec "$@"'
        private = ["sh", "-c", script, "sh"]
        process = subprocess.Popen(["ip", "netns", "exec", namespace, *private, *command], **options)
        self.callback(_end, process)
        return process


def _end(process):
    process.terminate()
    try:
        process.wait(20)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
