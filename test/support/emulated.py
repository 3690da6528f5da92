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
