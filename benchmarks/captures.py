"""`cloud-radar process` on captures: its CPU time beside bare FFTs, and how it grows with their length.

Usage: python benchmarks/captures.py [speed] [length]. Linux only. Each capture has a lead-in, in which tracks begin
and the solver loads. A run of the lead-in alone gives the start-up, which is taken off.
"""

import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from scipy import fft
from sites import MEDIUM_CUBE, four_targets, ring, write_site

from cloud_radar_ros.runtime.processes.supervisor import child_command
from cloud_radar_ros.ti.dca1000.samples import Decoder

SENSORS, LEAD_IN, SHORT, LONG, ROUNDS = 2, 20, 150, 1500, 3
REAL_CUBES = (240, 256), (255, 256), (96, 200)  # loops and samples; the aim is for the first
SPEED_FRAMES, SPEED_ROUNDS, FFT_FRAMES, MOST_OVER_FFT = 200, 7, 40, 1.5


def write_captured_site(folder, cube, sensors, targets, frames, **sections):
    """A site that plays what the simulator saw, from files as a DCA1000 writes them. Its scene is the truth."""
    site = write_site(folder, cube, sensors, targets, **sections)

    def write(index):
        source, profile, board = site.open_playback(index), site.profiles[index], site.boards[index]
        with Path(folder, f"adc{index}.bin").open("wb") as file:
            encode = Decoder(profile, board).encode
            file.writelines(encode(source.frame(frame).cube) for frame in range(frames))
            os.fsync(file.fileno())  # or the kernel would write it out during the measurement

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(write, range(len(sensors))))
    played = [each | {"source": {"type": "capture", "file": f"adc{index}.bin"}} for index, each in enumerate(sensors)]
    return write_site(folder, cube, played, targets, **sections)


def process(site, frames):
    """CPU seconds and peak resident megabytes."""
    summary = site.path.with_name("summary.json")
    arguments = ["process", str(site.path), "--frames", str(frames), "--summary", str(summary)]
    command = child_command("cloud_radar_ros.cli.main", arguments)
    # A child's ru_maxrss is at least its parent's size, so the peak is read in the child, as it ends.
    command[2] = f"import atexit; atexit.register(lambda: print(open('/proc/self/status').read())); {command[2]}"
    before = os.times()
    child = subprocess.run(command, capture_output=True, text=True, check=False)
    cpu_s = sum(os.times()[2:4]) - sum(before[2:4])
    if child.returncode:
        sys.exit(child.stderr)
    if (fused := json.loads(summary.read_text())["frames_fused"]) != frames:
        sys.exit(f"only {fused} of {frames} frames were fused")
    return cpu_s, int(child.stdout.rpartition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def bare_ffts(cube, sensors):
    """CPU seconds for one frame of each sensor. It is always the same cube, which thus comes from the cache."""
    began = time.process_time()
    for _ in range(FFT_FRAMES * sensors):
        fft.fftn(cube)
    return (time.process_time() - began) / FFT_FRAMES


def speed_round(site):
    """CPU seconds: of `process` for a frame, of the bare FFTs just before and after it, and of its start-up."""
    cube, sensors = site.open_playback(0).frame(0).cube, len(site.layout.radars)
    start_s, _ = process(site, LEAD_IN)
    before_s = bare_ffts(cube, sensors)
    whole_s, _ = process(site, LEAD_IN + SPEED_FRAMES)
    return (whole_s - start_s) / SPEED_FRAMES, (before_s + bare_ffts(cube, sensors)) / 2, start_s


def speed():
    print(
        "| Five captures of | `process`, ms a frame | Bare FFTs, ms | Ratio | Over the rounds | Start-up, s | Target |"
    )
    print("|---|---|---|---|---|---|---|")
    for loops, samples in REAL_CUBES:
        with TemporaryDirectory() as folder:
            site = write_captured_site(folder, (loops, samples), ring(5), four_targets(), LEAD_IN + SPEED_FRAMES)
            rounds = [speed_round(site) for _ in range(SPEED_ROUNDS)]
        ratios = [frame_s / ffts_s for frame_s, ffts_s, _ in rounds]
        frame_s, ffts_s, start_s = map(median, zip(*rounds, strict=True))
        target = f"at most {MOST_OVER_FFT}" if (loops, samples) == REAL_CUBES[0] else ""
        print(
            f"| {samples} × {loops} × 8 | {1e3 * frame_s:.1f} | {1e3 * ffts_s:.1f} | {median(ratios):.2f} "
            f"| {min(ratios):.2f} to {max(ratios):.2f} | {start_s:.1f} | {target} |",
            flush=True,
        )


def length():
    """A capture and one ten times as long: the same memory, and ten times the time?"""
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


def main():
    parts = {"speed": speed, "length": length}
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"there is no part {min(unknown)!r}; allowed: {', '.join(parts)}")
    for name in sys.argv[1:] or parts:
        parts[name]()
        print()


if __name__ == "__main__":
    main()
