"""Prepares a recording: its folder, its nodes' parameters, and the site that goes into it."""

import json
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from cloud_radar_ros.bags.messages import MAP_FILE, SITE_FILE, RawFrame
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.runtime.processes.launching import Process, output_role
from cloud_radar_ros.runtime.summary import write_summary
from cloud_radar_ros.site.cells import cell_path, in_cell
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.site.names import ros_name
from cloud_radar_ros.snapshot import read_bytes
from cloud_radar_ros.ti.profiles.text import MOST_BYTES
from cloud_radar_ros.wire.messages import Targets

LEAST_LIMIT_BYTES = 1_000_000
SUMMARY_FILE = "summary.json"


def with_recording(site: Site, processes: Sequence[Process], bag: Path, raw: bool) -> list[Process]:
    """The same nodes, told where to record: the site's results in the bag, and cells and sensors in bags inside it."""
    folders = {(output_role(site), output_role(site)): bag}
    folders |= {("fusion_center", in_cell(cell, "fusion_center")): bag / cell_path(cell) for cell in site.cells}
    for radar in site.layout.radars if raw else ():
        if not radar.points_only:
            folders["sensor", radar.name] = bag / "raw" / ros_name(radar.name)
    recording = [
        replace(process, parameters=process.parameters | {"record": str(folder.absolute())})
        if (folder := folders.get((process.role, process.name)))
        else process
        for process in processes
    ]
    if recording == list(processes):
        raise InputError("--record has nothing to record here; it needs the fusion center, or --raw and a raw sensor")
    return recording


def with_limit(processes: Sequence[Process], limit_bytes: int) -> list[Process]:
    """The same nodes, among whose bags the limit is shared out."""
    bags = sum("record" in process.parameters for process in processes)
    if limit_bytes < bags * LEAST_LIMIT_BYTES:
        least = f"{bags * LEAST_LIMIT_BYTES / 1e6:g}M"
        raise InputError(f"--record-limit is too small, since each bag needs its part; allowed here: at least {least}")
    part = {"record_limit_bytes": limit_bytes // bags}
    return [
        replace(each, parameters=each.parameters | part) if "record" in each.parameters else each for each in processes
    ]


@contextmanager
def new_bag(bag: Path, log: Callable[[str], None] = print) -> Iterator[None]:
    """Makes the folder, and removes it in the end if no frame went into it, so that the same command works again."""
    try:
        bag.mkdir(parents=True)
    except FileExistsError:
        raise InputError(f"{bag}: exists already, and a recording overwrites nothing; give a new name") from None
    except OSError as error:
        raise InputError(f"{bag}: cannot record there: {error.strerror}") from None
    try:
        yield
    finally:
        if not any(map(_holds_a_frame, [bag, *bag.glob("raw/*"), *bag.glob("cells/*")])):
            shutil.rmtree(bag, ignore_errors=True)
            log(f"cloud-radar: no frame was recorded, so {bag} is removed")


def keep_summary(report: Mapping[str, Any], bag: Path, warn: Callable[[str], None]) -> None:
    """The nodes' final counts come after a bag is closed, so its report takes them from here."""
    try:
        if bag.is_dir():
            write_summary(report, bag / SUMMARY_FILE)
    except InputError as error:
        warn(str(error))


def _holds_a_frame(folder: Path) -> bool:
    from cloud_radar_ros.bags.codec import type_name  # only recording pays for its libraries
    from cloud_radar_ros.bags.reader import Bag

    if not any(folder.glob("*.mcap")):
        return False
    frames = type_name(Targets), type_name(RawFrame)
    try:
        return any(message.type in frames for message in Bag(folder).messages())
    except InputError:  # what cannot be read is not known to be worthless
        return True


def site_attachments(site: Site) -> dict[str, bytes]:
    """The site file, its profiles and its map, by name. Defaults are spelt out: a later release may have others."""
    settings = site.settings.model_dump(mode="json")
    settings["network"]["deadline_s"] = site.layout.deadline_s
    names: dict[Path, str] = {}
    for sensor in settings["sensors"]:
        if sensor["profile"] is not None:
            path = site.locate(sensor["profile"])
            sensor["profile"] = names.setdefault(path, f"profile_{len(names)}{path.suffix}")
    settings["map"] = MAP_FILE if site.map else None  # a sensor has not read it
    settings["environment"] = None  # what it held is an event, and playing a bag must not write to it
    text = json.dumps(settings, indent=2, ensure_ascii=False)  # JSON is YAML, and leaves no doubt about what is text
    if len(text.encode()) > MOST_BYTES // 2:  # a plant's must still open as a site file
        text = json.dumps(settings, separators=(",", ": "), ensure_ascii=False)
    files = {SITE_FILE: f"{text}\n".encode()} | {name: read_bytes(path) for path, name in names.items()}
    if site.map:
        from cloud_radar_ros.site.map_file import map_files  # only a site with a map pays for its libraries

        files |= map_files(site.map, MAP_FILE)
    return files
