"""`cloud-radar process` on a capture and on one ten times as long: the same memory, and ten times the time?

Usage: python benchmarks/captures.py. Linux only. Each has a lead-in, in which tracks begin and the solver loads.
A run of the lead-in alone gives the start-up, which is taken off.
"""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from sites import MEDIUM_CUBE, four_targets, ring, write_site

from cloud_radar_ros.runtime.processes.supervisor import child_command
from cloud_radar_ros.ti.dca1000.samples import encode_frame

SENSORS, LEAD_IN, SHORT, LONG, ROUNDS = 2, 20, 150, 1500, 3


def write_captured_site(folder, cube, sensors, targets, frames, **sections):
    """A site that plays what the simulator saw, from files as a DCA1000 writes them. Its scene is the truth."""
    site = write_site(folder, cube, sensors, targets, **sections)

    def write(index):
        source, profile, board = site.open_playback(index), site.profiles[index], site.boards[index]
        with Path(folder, f"adc{index}.bin").open("wb") as file:
            file.writelines(encode_frame(source.frame(frame).cube, profile, board) for frame in range(frames))
            os.fsync(file.fileno())  # or the kernel would write it out during the measurement

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(write, range(len(sensors))))
    played = [each | {"source": {"type": "capture", "file": f"adc{index}.bin"}} for index, each in enumerate(sensors)]
    return write_site(folder, cube, played, targets, **sections)


def process(site, frames):
    """CPU seconds and peak resident megabytes."""
    summary = site.path.with_name("summary.json")
    command = child_command("cloud_radar_ros.cli.main", ["process", str(site.path), "--summary", str(summary)])
    # A child's ru_maxrss is at least its parent's size, so the peak is read in the child, as it ends.
    command[2] = f"import atexit; atexit.register(lambda: print(open('/proc/self/status').read())); {command[2]}"
    before = os.times()
    status = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    cpu_s = sum(os.times()[2:4]) - sum(before[2:4])
    if (fused := json.loads(summary.read_text())["frames_fused"]) != frames:
        sys.exit(f"only {fused} of {frames} frames were fused")
    return cpu_s, int(status.rpartition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def main():
    with TemporaryDirectory() as root:
        sites = {}
        for frames in (LEAD_IN, LEAD_IN + SHORT, LEAD_IN + LONG):
            (folder := Path(root, str(frames))).mkdir()
            sites[frames] = write_captured_site(folder, MEDIUM_CUBE, ring(5)[:SENSORS], four_targets(), frames)
        rounds = [[process(site, frames) for frames, site in sites.items()] for _ in range(ROUNDS)]
        size_mb = sum(path.stat().st_size for path in folder.glob("*.bin")) / 1e6
    start_s, short_s, long_s = (median(cpu_s for cpu_s, _ in runs) for runs in zip(*rounds, strict=True))
    _, short_mb, long_mb = (max(peak_mb for _, peak_mb in runs) for runs in zip(*rounds, strict=True))
    short_s, long_s = short_s - start_s, long_s - start_s
    print(f"| {SENSORS} sensors | {SHORT} frames | {LONG} frames ({size_mb:.0f} MB) | Ratio | Target |")
    print("|---|---|---|---|---|")
    print(f"| Peak RSS | {short_mb:.1f} MB | {long_mb:.1f} MB | {long_mb / short_mb:.2f} | 1 |")
    print(f"| CPU, less {start_s:.1f} s of start-up | {short_s:.2f} s | {long_s:.2f} s | {long_s / short_s:.1f} | 10 |")


if __name__ == "__main__":
    main()
