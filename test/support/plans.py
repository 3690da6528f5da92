"""Site files as they are before anything is bought."""

import yaml

from cloud_radar_ros import load_site
from cloud_radar_ros.resources import config_folder

CHEST_M = 1.15


def radar(name="a", position=(0, 0, CHEST_M), **keys):
    """A board whose capture does not exist. Its chirps reach 9 m."""
    board = {"board": "iwr6843isk", "profile": str(config_folder() / "xwr6843-uart.cfg")}
    return {"name": name, "position": list(position), "source": {"type": "capture", "file": "later.bin"}} | board | keys


def driver(name="a", position=(0, 0, CHEST_M), reach_m=6, **keys):
    """Another driver's topic, of which only the reach is known."""
    source = {"type": "topic", "topic": f"/{name}", "max_range_m": reach_m}
    return {"name": name, "position": list(position), "source": source} | keys


def write_plan(folder, *sensors, **keys):
    path = folder / "site.yaml"
    path.write_text(yaml.safe_dump({"slot_s": 0.1, "sensors": list(sensors)} | keys), encoding="utf-8")
    return path


def load_plan(folder, *sensors, **keys):
    return load_site(write_plan(folder, *sensors, **keys))
