"""What a command and its descendants take of memory and CPU, from Linux's /proc."""

import os
import re
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Footprint:
    """Of one process. `share_mb` is its PSS: a page that n processes hold counts 1/n."""

    name: str
    resident_mb: float
    peak_mb: float
    share_mb: float
    cpu_s: float


def footprints(pid, name="run"):
    """By process id. Nodes go by their names in ROS."""
    folder = Path(f"/proc/{pid}")
    if node := re.search(r"(?:__node:=|^cloud-radar: )(\w+)", (folder / "cmdline").read_text()):
        name = node[1]
    text = (folder / "status").read_text() + (folder / "smaps_rollup").read_text()
    megabytes = {key: int(size) * 1024 / 1e6 for key, size in re.findall(r"^(\w+):\s+(\d+) kB", text, re.MULTILINE)}
    ticks = (folder / "stat").read_text().rpartition(")")[2].split()[11:13]
    cpu_s = sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")
    found = {pid: Footprint(name, megabytes["VmRSS"], megabytes["VmHWM"], megabytes["Pss"], cpu_s)}
    for children in folder.glob("task/*/children"):
        for child in children.read_text().split():
            found |= footprints(int(child), f"solver of {name}")
    return found


def stay_on_this_host():
    """For the ROS processes that are started after this call."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ.pop("ROS_STATIC_PEERS", None)
    os.environ.setdefault("ROS_DOMAIN_ID", str(1 + os.getpid() % 100))
