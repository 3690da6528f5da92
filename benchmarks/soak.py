"""`cloud-radar run` for 30 minutes on a small simulated site: does memory grow, and does the latency drift?

Usage: python benchmarks/soak.py [MINUTES], with at least 3. Linux only. It fails if a process ends, if one grows by 5%
after the first minute, or if the median latency of the last third is a tenth of a slot above that of the first.
"""

import os
import shutil
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path
from statistics import median, quantiles
from tempfile import TemporaryDirectory

from footprint import footprints, stay_on_this_host

from cloud_radar_ros.nodes.monitor import Monitor
from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.runtime.processes.launching import site_processes
from cloud_radar_ros.runtime.processes.observer import LiveRun
from cloud_radar_ros.runtime.processes.supervisor import child_command
from cloud_radar_ros.site.load import Site, load_site

MOST_GROWTH, MOST_DRIFT_SLOTS = 0.05, 0.1
SITE = """
sensors:
  - &radar {name: west, position: [-4, 0, 0], board: awr1642boost, profile: demo.cfg, source: {type: simulated}}
  - {<<: *radar, name: south, position: [0, -4, 0], yaw_deg: 90}
area: {x: [-3, 3], y: [-3, 3]}
scene:
  targets:
    - {path: {type: ellipse, center: [0, 0, 0], radii_m: [2.2, 2.0], period_s: 13}, rcs_m2: 0.1}
    - {path: {type: ellipse, center: [0, 0, 0], radii_m: [1.0, 1.1], period_s: 7, start_deg: 135}, rcs_m2: 0.05}
"""


def resident_mb(pid: int) -> dict[str, float]:
    """Of a process and its descendants, by name and process id, so that a restarted node is another."""
    return {f"{each.name} ({number})": each.resident_mb for number, each in footprints(pid).items()}


def watch(site: Site, pid: int, minutes: int) -> tuple[list[dict[str, float]], list[list[float]]]:
    """For each minute, the memory at its end and the latencies of its frames in milliseconds."""
    memory, latencies = [], [[]]
    run = LiveRun(site, site_processes(site))
    with closing(Monitor(run, lambda targets: latencies[-1].append(1000 * targets.latency_s))) as monitor:
        give_up_s = time.monotonic() + 120
        while run.start_s is None:
            if time.monotonic() > give_up_s:
                sys.exit("the network did not start")
            monitor.listen(0.5)
        print("minute  frames  p50 ms  p99 ms   all MB  load")
        for minute in range(1, minutes + 1):
            while time.time() < run.start_s + 60 * minute:
                monitor.listen(0.5)
            if len(frames := latencies[-1]) < 2:
                sys.exit(f"nothing was fused in minute {minute}")
            memory.append(resident_mb(pid))
            print(
                f"{minute:6} {len(frames):7} {median(frames):7.1f} {quantiles(frames, n=100)[-1]:7.1f}"
                f" {sum(memory[-1].values()):8.1f} {os.getloadavg()[0]:5.1f}",
                flush=True,
            )
            latencies.append([])
    return memory, latencies[:-1]


def judge(memory: list[dict[str, float]], latencies: list[list[float]], slot_s: float) -> bool:
    if any(sample.keys() != memory[0].keys() for sample in memory):
        print("a process ended or was restarted")
        return False
    growths = []
    for name, first in memory[0].items():
        peak = max(sample[name] for sample in memory)
        growths.append(peak / first - 1)
        print(f"{name}: {first:.1f} MB after a minute, at most {peak:.1f} later: {growths[-1]:+.2%}")
    third = max(1, (len(latencies) - 1) // 3)
    early, late = (
        median(each for minute in part for each in minute) for part in (latencies[1 : 1 + third], latencies[-third:])
    )
    print(f"median latency: {early:.1f} ms in minutes 2 to {1 + third}, {late:.1f} ms in the last {third}")
    return max(growths) < MOST_GROWTH and late - early < MOST_DRIFT_SLOTS * 1000 * slot_s


def main(minutes: int = 30) -> int:
    if minutes < 3:
        sys.exit(__doc__)
    stay_on_this_host()
    with TemporaryDirectory() as folder:
        shutil.copy(config_folder() / "demo.cfg", folder)
        path = Path(folder, "soak.yaml")
        path.write_text(SITE)
        site = load_site(path)
        with subprocess.Popen(child_command("cloud_radar_ros.cli.main", ["run", str(path)])) as run:
            try:
                memory, latencies = watch(site, run.pid, minutes)
            finally:
                run.terminate()
    passed = judge(memory, latencies, site.layout.slot_s)
    print("passed" if passed else "FAILED")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
