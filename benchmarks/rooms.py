"""False tracks in a furnished room, offline and with default settings: nobody there, and a sensor on a robot.

python benchmarks/rooms.py [empty|robot] [--seconds S] [--seed N]
"""

import argparse
import time

import numpy as np

from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.runtime.offline import OfflineRun
from cloud_radar_ros.runtime.scene_score import GATE_M
from cloud_radar_ros.runtime.summary import Summary
from cloud_radar_ros.site.document import Document
from cloud_radar_ros.site.load import Site

SETTLE_S = 1.0
FURNITURE = [
    {"center": [2.0, 5.6, 0], "size_m": [3.0, 0.5, 1.0], "points": 10, "rcs_m2": 10},
    {"center": [6.0, 5.6, 0], "size_m": [3.0, 0.5, 1.0], "points": 10, "rcs_m2": 10},
    {"center": [7.0, 2.5, 0], "size_m": [1.0, 2.0, 1.0], "points": 6},
    {"center": [3.5, 2.0, 0], "size_m": [1.2, 0.6, 1.0], "points": 4},
]
CORNERS = [
    {"name": "southeast", "position": [7.8, 0.2, 0], "yaw_deg": 140},
    {"name": "north", "position": [4.0, 6.0, 0], "yaw_deg": -90},
]
ROBOT = {"name": "robot", "position": [0.2, 0.6, 0], "yaw_deg": 35}
DRIVE = {"path": {"type": "line", "position": ROBOT["position"], "velocity": [1, 0, 0]}}
CART = {"path": {"type": "ellipse", "center": [5.2, 3.8, 0], "radii_m": [0.8, 0.8], "period_s": 5}}


def measure(sensors, scene, seconds):
    """The run's summary after it has settled, and the confirmed tracks that were ever far from every target."""
    document = Document(config_folder() / "demo.yaml")
    document.data = {
        "sensors": [document.data["sensors"][0] | sensor for sensor in sensors],
        "area": {"x": [0, 8], "y": [0, 6]},
        "scene": {"furniture": FURNITURE} | scene,
    }
    site = Site(document)
    run, summary, false = OfflineRun(site), Summary(site.layout, site.scene), set()
    for result in run.targets(round(seconds / site.layout.slot_s)):
        truth = site.scene.truth(result.time_s)[:, :2]
        for target in result.targets:
            if target.confirmed and (np.linalg.norm(truth - target.position[:2], axis=1) > GATE_M).all():
                false.add(target.id)
        if result.time_s >= SETTLE_S:
            summary.add(result)
    return run.report(summary) | {"false_tracks": len(false)}


def empty(seconds, seed):
    started_s = time.process_time()
    report = measure([*CORNERS, ROBOT], {"seed": seed}, seconds)
    cpu_s = time.process_time() - started_s
    print(f"Empty for {seconds:g} s: {report['false_tracks']} confirmed false tracks ({cpu_s:.0f} s of CPU)")


def robot(seed):
    """The robot drives for 4 s. Its parked twin stands at the middle of that way."""
    print("| Sensors | Robot | Tracks without the cart | False tracks with it | Held | Position RMSE |")
    print("|---" * 6 + "|")
    for label, others in ("The robot's alone", []), ("With two fixed ones", CORNERS):
        for state, sensor, truth in ("parked", ROBOT | {"position": [2.2, 0.6, 0]}, {}), ("1 m/s", ROBOT, DRIVE):
            scene = {"seed": seed, "sensors": {"robot": truth}}
            bare, cart = (measure([sensor, *others], scene | {"targets": targets}, 4) for targets in ([], [CART]))
            error = f"{1000 * cart['position_rmse_m']:.2f} mm" if cart["held"] else "none"
            cells = label, state, bare["false_tracks"], cart["false_tracks"], f"{cart['held']:.2f}", error
            print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("case", nargs="?", choices=["empty", "robot"], help="both by default")
    parser.add_argument("--seconds", type=float, default=300, help="of the empty room")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if arguments.case != "empty":
        robot(arguments.seed)
    if arguments.case != "robot":
        empty(arguments.seconds, arguments.seed)
