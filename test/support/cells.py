"""Sites with cells: a small simulated hall, and made-up frames of two cells that overlap from x = 8 to 12."""

from dataclasses import replace

import numpy as np
import yaml

from cloud_radar_ros import Target, Targets, load_site
from cloud_radar_ros.resources import config_folder

SLOT_S = 0.05
WEST, EAST = {"x": [0, 12], "y": [0, 6]}, {"x": [8, 20], "y": [0, 6]}
RADARS = {"a": (0.5, 0, 35), "b": (7, 6, -60), "c": (13, 0, 120), "d": (19.5, 6, -145)}


def box(name, x, y):
    return {"name": name, "polygon": [[x[0], y[0]], [x[1], y[0]], [x[1], y[1]], [x[0], y[1]]]}


def hall(**changes):
    """Two radars a cell. One target circles through both cells and their overlap, and one within each."""
    common = {"board": "awr1642boost", "profile": "radar.cfg", "source": {"type": "simulated"}}
    circles = [([10, 3, 0], [3.5, 1.2], 12), ([4.5, 3, 0], [0.8, 0.8], 5), ([15.5, 3, 0], [0.8, 0.8], 6)]
    return {
        "sensors": [{"name": n, "position": [x, y, 0], "yaw_deg": yaw} | common for n, (x, y, yaw) in RADARS.items()],
        "area": {"x": [0, 20], "y": [0, 6]},
        "cells": [
            {"name": "west", "sensors": ["a", "b"], "area": WEST},
            {"name": "east", "sensors": ["c", "d"], "area": EAST},
        ],
        "scene": {
            "targets": [
                {"path": {"type": "ellipse", "center": center, "radii_m": radii, "period_s": period}, "rcs_m2": 0.3}
                for center, radii, period in circles
            ]
        },
    } | changes


def write_hall(folder, content=None, name="site.yaml"):
    (folder / "radar.cfg").write_bytes((config_folder() / "demo.cfg").read_bytes())
    (folder / name).write_text(yaml.safe_dump(content or hall(), sort_keys=False, allow_unicode=True), encoding="utf-8")
    return folder / name


def load_hall(folder, **changes):
    return load_site(write_hall(folder, hall(**changes)))


def body(number, x, y=3.0, vx=0.0, sigma_m=0.05, **changes):
    covariance = tuple(np.diag([sigma_m**2] * 3 + [0.01] * 3).ravel())
    return replace(Target(number, True, (x, y, 1.0), (vx, 0.0, 0.0), covariance, ("radar",), "person"), **changes)


def frame(number, targets=(), start_s=0.0, zones=None):
    time_s = number * SLOT_S + 0.01
    return Targets(start_s + time_s, number, time_s, 0.01, 100, tuple(targets), zones)
