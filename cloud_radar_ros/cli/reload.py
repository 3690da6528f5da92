"""`cloud-radar reload`: has a running site read its file again."""

import argparse
from pathlib import Path

from cloud_radar_ros.cli.arguments import add_namespace, add_site
from cloud_radar_ros.cli.notices import say
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.runtime.processes.claims import is_running
from cloud_radar_ros.runtime.processes.discovery import domain_id
from cloud_radar_ros.runtime.processes.launching import output_role, site_namespace, site_processes
from cloud_radar_ros.site.load import load_site


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_site(parser)
    add_namespace(parser)


def main(arguments: argparse.Namespace) -> int:
    site = load_site(arguments.site, with_floor_plan=False)
    roles = list(dict.fromkeys(["fusion_center", output_role(site)]))
    chosen = site_processes(site, roles, namespace=arguments.namespace)
    centers = [process for role in roles for process in chosen if process.role == role]
    names = [f"{center.namespace}/{center.node_name}" for center in centers if is_running(center)]
    if not names:
        where = f"in the namespace {site_namespace(site, arguments.namespace)} of ROS domain {domain_id()}"
        say(f"no fusion center runs on this host {where}; settings change on its host")
        return 1
    from cloud_radar_ros.nodes.reloader import reloader  # so ROS is installed

    with reloader() as nodes:
        for name in names:
            running = Path(nodes.site_of(name) or load_site().path)
            if running.is_absolute() and running.resolve() != site.path.resolve():  # its working directory is unknown
                raise InputError(f"{name} runs {running}, not {site.path}; another file takes a restart")
        for name in names:
            if (reason := nodes.reload(name)) is not None:
                raise InputError(f"{reason}; {name} keeps its settings")
            print(f"{name} has taken {site.path}")
    return 0
