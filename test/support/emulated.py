"""Sites of emulated boards, and `cloud-radar emulate` in a process of its own."""

import itertools
import json
import os
import subprocess
from contextlib import contextmanager

import yaml

from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.runtime.processes.supervisor import child_command

_networks = itertools.count()
PROFILES = {  # of each board, without and with a card
    "awr1843boost": ["xwr1843-uart.cfg", "xwr1843-card.cfg"],
    "awr1843aop": ["xwr1843aop-uart.cfg", "xwr1843aop-card.cfg"],
    "iwr6843isk": ["xwr6843-uart.cfg", "xwr6843-card.cfg"],
    "iwr6843aop": ["xwr6843aop-uart.cfg", "xwr6843aop-card.cfg"],
    "iwr6843ods": ["xwr6843ods-uart.cfg", "xwr6843ods-card.cfg"],
    "iwrl6432": ["xwrl6432-uart.cfg"],
}
SHIPPED = [(board, name) for board, names in PROFILES.items() for name in names]


def write_site(folder, sensors=("south", "west")):
    """The shipped example, with ports and loopback addresses that no other test has."""
    site = yaml.safe_load((config_folder() / "emulated.yaml").read_text())
    site["sensors"] = [sensor for sensor in site["sensors"] if sensor["name"] in sensors]
    site["network"] = {"deadline_s": 0.5}  # forgives a busy machine
    network = f"127.{1 + os.getpid() % 250}.{next(_networks) % 250}"
    for sensor in site["sensors"]:
        source, name = sensor["source"], sensor["name"]
        sensor["profile"] = str(config_folder() / sensor["profile"])
        source["cli_port"] = str(folder / f"{name}-cli")
        if source["type"] == "uart":
            source["data_port"] = str(folder / f"{name}-data")
        else:
            source.update(host_address=f"{network}.1", card_address=f"{network}.2")
    (folder / "site.yaml").write_text(yaml.safe_dump(site))
    return folder / "site.yaml"


def write_board_site(folder, board, profiles, position=(3.0, 2.0, 1.0), **keys):
    """One such board for each profile, all at the origin, and a target that circles closely about the position."""
    network, sensors = f"127.{1 + os.getpid() % 250}.{next(_networks) % 250}", []
    for index, profile in enumerate(profiles):
        source = {
            "type": "uart",
            "cli_port": f"cli{index}",
            "data_port": f"{'cli' if 'wrl' in board else 'data'}{index}",
        }
        if "card" in str(profile):
            source = {"type": "dca1000", "cli_port": f"cli{index}"}
            source.update(host_address=f"{network}.1", card_address=f"{network}.2")
        sensor = {"name": f"s{index}", "position": [0, 0, 0], "board": board, "profile": str(config_folder() / profile)}
        sensors.append(sensor | {"source": source | keys})
    path = {"type": "ellipse", "center": list(position), "radii_m": [0.5, 0.5], "period_s": 3}
    site = {"slot_s": 0.1, "sensors": sensors, "network": {"deadline_s": 0.5}, "scene": {"targets": [{"path": path}]}}
    (folder / "site.yaml").write_text(yaml.safe_dump(site))
    return folder / "site.yaml"


def cloud_radar(*arguments):
    return child_command("cloud_radar_ros.cli.main", list(map(str, arguments)))


@contextmanager
def emulator(site_path, *options):
    """Gives the scene's epoch, once the ports exist."""
    with subprocess.Popen(cloud_radar("emulate", site_path, *options), stdout=subprocess.PIPE, text=True) as process:
        try:
            yield json.loads(process.stdout.readline())["epoch_s"]
        finally:
            process.terminate()
    assert process.returncode == 0
