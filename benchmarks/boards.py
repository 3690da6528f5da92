"""Emulated boards through the real driver and `cloud-radar run`, scored against the scene. All stays on loopback.

python benchmarks/boards.py [CASE ...] [--duration S]
"""

import argparse
import json
import os
import subprocess
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
import yaml
from scipy.optimize import linear_sum_assignment

from cloud_radar_ros.nodes.monitor import Monitor
from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.runtime.processes.launching import site_processes
from cloud_radar_ros.runtime.processes.observer import LiveRun
from cloud_radar_ros.runtime.processes.supervisor import child_command
from cloud_radar_ros.site.load import load_site

CASES = {  # each board's source, and the emulator's options
    "cards": (["dca1000"] * 3, []),
    "faults": (["dca1000"] * 3, ["--loss", "0.01"]),
    "uart": (["uart"] * 4, []),
    "mixed": (["dca1000"] + ["uart"] * 3, []),
}
GATE_M = 0.15
RADIUS_M = 4.5
SETTLING_S = 1.0  # after the first fused frame, for tracks to be confirmed
START_UP_S = 5.0


def write_site(folder, sources):
    """Boards on a circle about the example's scene."""
    site = yaml.safe_load((config_folder() / "emulated.yaml").read_text())
    site["sensors"], site["slot_s"] = [], 0.05 if "dca1000" in sources else 0.1
    for index, kind in enumerate(sources):
        angle, network = 2 * np.pi * index / len(sources) + 0.3, f"127.{1 + os.getpid() % 250}.{250 + index}"
        source = {"type": kind, "cli_port": str(folder / f"{index}-cli")}
        if kind == "uart":
            source["data_port"] = str(folder / f"{index}-data")
        else:
            source |= {"host_address": f"{network}.1", "card_address": f"{network}.2"}
        site["sensors"].append(
            {
                "name": f"board{index}",
                "position": [float(RADIUS_M * np.cos(angle)), float(RADIUS_M * np.sin(angle)), 0.0],
                "yaw_deg": float(np.degrees(angle) + 180),
                "board": "awr1843boost",
                "profile": str(config_folder() / f"xwr1843-{'uart' if kind == 'uart' else 'card'}.cfg"),
                "source": source,
            }
        )
    (folder / "site.yaml").write_text(yaml.safe_dump(site))
    return load_site(folder / "site.yaml")


def start(stack, *arguments):
    command = child_command("cloud_radar_ros.cli.main", list(map(str, arguments)))
    process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
    stack.callback(process.terminate)
    return process


def observe(site, duration_s, options):
    """Listens to a run as any other ROS node could. Gives the epoch, the fused frames and the sensors' counters."""
    frames, seen = [], LiveRun(site, site_processes(site, [], None))
    with ExitStack() as stack:
        epoch_s = json.loads(start(stack, "emulate", site.path, *options).stdout.readline())["epoch_s"]
        monitor = stack.enter_context(closing(Monitor(seen, frames.append)))
        run = start(stack, "run", site.path, "--duration", duration_s)
        while run.poll() is None:
            monitor.listen(0.1)
    if run.returncode or not frames:
        raise SystemExit(f"the run ended with status {run.returncode} after {len(frames)} frames")
    return epoch_s, frames, seen.counters("sensor")


def score(site, epoch_s, frames):
    """A frame that was never fused holds no target."""
    frames = [frame for frame in frames if frame.stamp_s >= frames[0].stamp_s + SETTLING_S]
    held, errors_m, false = np.zeros(len(site.scene.settings.targets)), [], 0
    for frame in frames:
        found = np.reshape([target.position[:2] for target in frame.targets if target.confirmed], (-1, 2))
        distance_m = np.linalg.norm(site.scene.truth(frame.stamp_s - epoch_s)[:, None, :2] - found, axis=-1)
        rows, columns = linear_sum_assignment(np.minimum(distance_m, GATE_M))
        near = distance_m[rows, columns] < GATE_M
        held[rows[near]] += 1
        errors_m += list(distance_m[rows, columns][near])
        false += len(found) - int(near.sum())
    slots = frames[-1].frame - frames[0].frame + 1
    return {
        "slots": slots,
        "fused": len(frames),
        "held": (held / slots).round(3).tolist(),
        "rmse_mm": round(1000 * float(np.sqrt(np.mean(np.square(errors_m)))), 1),
        "false_per_frame": round(false / len(frames), 3),
        "latency_ms": np.percentile([1000 * frame.latency_s for frame in frames], [50, 99]).round(1).tolist(),
    }


def absence_s(frames, sensor, reset_s):
    """From the reset until the sensor contributes to a target again; None if it never does."""
    contributing = (frame for frame in frames if any(sensor in target.sensors for target in frame.targets))
    return next((round(frame.stamp_s - reset_s, 2) for frame in contributing if frame.stamp_s > reset_s + 0.5), None)


def driver_latency_ms(site, seconds=5.0):
    """From a frame's last chirp until its cube is decoded, for the first board alone: the median and p99."""
    latencies_s, burst_s = [], site.layout.radars[0].waveform.burst_s
    with ExitStack() as stack:
        start(stack, "emulate", site.path).stdout.readline()
        source = stack.enter_context(closing(site.open_source(0)))
        source.start(lambda: latencies_s.extend(time.time() - frame.time_s - burst_s for frame in source.take()))
        time.sleep(seconds + 2)
    return np.percentile(1000 * np.array(latencies_s), [50, 99]).round(1).tolist()


def measure(case, duration_s):
    (sources, options), reset_s = CASES[case], START_UP_S + duration_s / 2
    with tempfile.TemporaryDirectory() as folder:
        site = write_site(Path(folder), sources)
        reset = ["--reset", "board0", reset_s] if case == "faults" else []
        epoch_s, frames, counters = observe(site, duration_s, options + reset)
        result = {"case": case, **score(site, epoch_s, frames)}
        counted = {name for each in counters for name in each if name.startswith(("frames", "packets", "reconnects"))}
        for name in sorted(counted):
            result[name] = sum(each.get(name, 0) for each in counters)
        if reset:
            result["back_after_s"] = absence_s(frames, "board0", epoch_s + reset_s)
        if case == "cards":
            result["driver_latency_ms"] = driver_latency_ms(site)
    return result | {"load": round(os.getloadavg()[0], 1)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of {', '.join(CASES)} (default: all)")
    parser.add_argument("--duration", type=float, default=60.0, metavar="S")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"unknown case {min(unknown)!r}; allowed: {', '.join(CASES)}")
    os.environ.update(ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST", ROS_DOMAIN_ID=str(1 + os.getpid() % 100))
    os.environ.pop("ROS_STATIC_PEERS", None)
    for case in arguments.cases or CASES:
        print(json.dumps(measure(case, arguments.duration)), flush=True)


if __name__ == "__main__":
    main()
