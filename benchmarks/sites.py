"""The simulated sites that the benchmarks of speed, bits and scale share."""

from math import cos, pi, sin
from pathlib import Path

import numpy as np
import yaml

from cloud_radar_ros.site.load import load_site

# Loops and samples; each has 2 × 4 virtual channels.
PAPER_CUBE, MEDIUM_CUBE, SMALL_CUBE = (256, 256), (64, 128), (32, 64)
BOARD = "awr1843boost"


def write_profile(folder, cube, period_s=0.05):
    """With 22 m of range. The paper's cube has bins of 10 cm, and a burst of 20 ms."""
    loops, samples = cube
    slope_mhz_per_us, idle_us = 60 * samples // 256, 7 if loops > 64 else 92
    lines = [
        "dfeDataOutputMode 1",
        "channelCfg 15 5 0",
        "adcCfg 2 1",
        "adcbufCfg -1 0 1 1 1",
        f"profileCfg 0 77 {idle_us} 6 33 0 0 {slope_mhz_per_us} 1 {samples} {10_000 * samples // 256} 0 0 30",
        "chirpCfg 0 0 0 0 0 0 0 1",
        "chirpCfg 1 1 0 0 0 0 0 4",
        f"frameCfg 0 1 {loops} 0 {1000 * period_s:g} 1 0",
        "lvdsStreamCfg -1 0 1 0",
    ]
    (path := Path(folder, "radar.cfg")).write_text("\n".join(lines) + "\n")
    return path


def ring(count, radius_m=10.0):
    """Sensors on a circle, facing its centre."""
    turns = [2 * pi * index / count for index in range(count)]
    return [
        {"position": [radius_m * cos(turn), radius_m * sin(turn), 0.0], "yaw_deg": np.degrees(turn) - 180}
        for turn in turns
    ]


def circlers(centres, seed=0, radius_m=1.5, speed_mps=1.2, rcs_m2=0.05):
    """A point target that circles each of `centres` [target, xy], from a place that the seed decides."""
    random = np.random.default_rng(seed)
    path = {"type": "ellipse", "radii_m": [radius_m] * 2, "period_s": 2 * pi * radius_m / speed_mps}
    return [
        {"path": path | {"center": [float(x), float(y), 0.0], "start_deg": random.uniform(0, 360)}, "rcs_m2": rcs_m2}
        for x, y in centres
    ]


def four_targets(seed=0):
    return circlers([(-3.0, 2.0), (2.5, 3.0), (3.0, -2.5), (-2.0, -3.0)], seed)


def write_site(folder, cube, sensors, targets, seed=0, **sections):
    """Default settings, but for `sections`. A sensor is simulated unless it names another source, a frame a slot."""
    profile = write_profile(folder, cube, sections.get("slot_s", 0.05))
    common = {"board": BOARD, "profile": profile.name, "source": {"type": "simulated"}}
    entries = [{"name": f"radar{index}"} | common | sensor for index, sensor in enumerate(sensors)]
    content = {"sensors": entries, "scene": {"seed": seed, "targets": targets}} | sections
    (path := Path(folder, "site.yaml")).write_text(yaml.safe_dump(_plain(content)))
    return load_site(path)


def _plain(value):
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return value.item() if isinstance(value, np.generic) else value
