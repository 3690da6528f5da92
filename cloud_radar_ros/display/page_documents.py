"""What a live page fetches once, and again only when a snapshot says that it has changed."""

import time
from base64 import b64encode
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from io import BytesIO
from typing import TYPE_CHECKING, Any

import numpy as np

from cloud_radar_ros.display.labels import short_names
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.tools.room import LearnedFloor, Mount, Room, mounts
from cloud_radar_ros.tracking.occupancy import OccupancyGrid
from cloud_radar_ros.tracking.settings import Area

if TYPE_CHECKING:
    from cloud_radar_ros.display.page_coverage import Correction, CoverageOutlines

Data = dict[str, Any]
Query = Mapping[str, str]

_NAME_WIDTHS = 22, 13  # the page takes the longest for which it has room
_CORRECTION_STEPS = 0.1, 0.1, 0.02  # in metres and radians; a finer one would not change the coverage
_BEYOND = 0.2
_MAP_COLOUR = 74, 85, 99


class Documents:
    """`answer` runs on the server's worker, and the rest on the observer's thread, which only ever replaces values."""

    def __init__(self, site: Site) -> None:
        self._site, self._run = site, str(time.time_ns())
        self._room = 0, site
        self._learned: tuple[int, dict[str | None, LearnedFloor]] = 0, {}

    @property
    def revisions(self) -> dict[str, str]:
        """They differ between runs too, since a page outlives a run."""
        return {"room": f"{self._run}.{self._room[0]}", "learned": f"{self._run}.{self._learned[0]}"}

    def on_site(self, site: Site) -> None:
        """Its zones may have changed."""
        self._room = self._room[0] + 1, site

    def on_learned(self, cell: str | None, text: str) -> None:
        with suppress(ValueError):  # another release's
            self._learned = self._learned[0] + 1, self._learned[1] | {cell: LearnedFloor.model_validate_json(text)}

    def answer(self, name: str, query: Query) -> Data | None:
        if name == "room":
            number, site = self._room
            return _room_data(Room.of(site), site) | {"run": self._run, "revision": f"{self._run}.{number}"}
        if name == "learned":
            return self._learned_data()
        if name == "coverage":
            return self._coverage.of_all(set(_numbers(query.get("without", ""))), self._corrections())
        return self._coverage.of_one(next(iter(_numbers(query.get("sensor", ""))), -1), self._corrections())

    @cached_property
    def _coverage(self) -> "CoverageOutlines":
        from cloud_radar_ros.display.page_coverage import CoverageOutlines  # its libraries would delay the start

        return CoverageOutlines(self._site, _floor(Room.of(self._site)))

    def _lessons(self) -> LearnedFloor:
        joined = LearnedFloor()
        for part in self._learned[1].values():
            joined |= part
        return joined

    def _corrections(self) -> dict[int, "Correction"]:
        found, steps = self._lessons().corrections, np.array(_CORRECTION_STEPS)
        named = [(index, radar.name) for index, radar in enumerate(self._site.layout.radars) if radar.name in found]
        return {index: tuple((np.rint(found[name] / steps) * steps + 0.0).tolist()) for index, name in named}

    def _learned_data(self) -> Data:
        """Sensors go by their places in the site file."""
        learned = self._lessons()
        fixed = {index: mount for index, mount in enumerate(mounts(self._site)) if not mount.is_carried}
        moved = {index: learned.corrected(mount) for index, mount in fixed.items() if mount.name in learned.corrections}
        return {
            "run": self._run,
            "machines": learned.machines,
            "belts": [belt.ends for belt in learned.belts],
            "walls": learned.walls,
            "blind": {
                index: learned.blind[mount.name] for index, mount in fixed.items() if mount.name in learned.blind
            },
            "poses": {index: pose_data(mount) for index, mount in moved.items()},
            "posesRevision": str(hash(tuple(self._corrections().items()))),
        }


def pose_data(mount: Mount) -> Data:
    return {"place": [round(value, 3) for value in mount.place], "yaw": round(mount.yaw, 4)}


def _room_data(room: Room, site: Site) -> Data:
    sensors = [
        pose_data(mount)
        | {"fieldOfView": mount.field_of_view, "range": mount.range_m}
        | {"looksDown": mount.looks_down, "isCarried": mount.is_carried}
        for mount in room.sensors
    ]
    zones = [{"polygon": zone.polygon, "ignore": zone.ignore} for zone in room.zones]
    return {
        "site": site.path.name,
        "bounds": _area(room.bounds),
        "floor": _area(_floor(room)) if room.area or not all(mount.is_carried for mount in room.sensors) else None,
        "area": room.area and _area(room.area),
        "sensors": _named([mount.name for mount in room.sensors], sensors),
        "zones": _named([zone.name for zone in room.zones], zones),
        "cells": _named(list(room.cells), [{"area": _area(area)} for area in room.cells.values()]),
        "map": room.map and _map_data(room.map),
        "walls": room.walls.tolist(),
        "screens": room.screens.tolist(),
        "posts": room.posts.tolist(),
        "belts": room.belts.tolist(),
        "furniture": [{"area": [box.x, box.y], "castsShadow": box.casts_shadow} for box in room.furniture],
        "machines": [{"kind": each.kind, "place": each.place, "radius": each.radius_m} for each in room.machines],
        "hasTruth": bool(site.scene) and not site.has_live_sources,
    }


def _floor(room: Room) -> Area:
    """On which coverage is shown. Without an `area`, it reaches somewhat beyond what the plan is fitted to."""
    x, y = ((low - _BEYOND * (high - low), high + _BEYOND * (high - low)) for low, high in _area(room.bounds))
    return room.area or (room.bounds if room.cells else Area(x=x, y=y))


def _named(names: Sequence[str], things: Sequence[Data]) -> list[Data]:
    shorts = zip(*(short_names(names, width) for width in _NAME_WIDTHS), strict=True)
    return [thing | {"name": name, "short": short} for name, short, thing in zip(names, shorts, things, strict=True)]


def _area(area: Area) -> list[tuple[float, float]]:
    return [area.x, area.y]


def _map_data(grid: OccupancyGrid) -> Data:
    """The image's first row is the grid's, and free cells are clear."""
    from PIL import Image  # only a site with a map pays for it

    image, file = Image.fromarray(grid.occupied.astype(np.uint8)), BytesIO()
    image.putpalette(2 * _MAP_COLOUR)
    image.save(file, "PNG", transparency=0, bits=1)
    address = f"data:image/png;base64,{b64encode(file.getvalue()).decode()}"
    return {"image": address, "size": image.size, "resolution": grid.resolution_m, "origin": grid.origin}


def _numbers(text: str) -> list[int]:
    return [int(part) for part in text.split(",") if part.isdecimal() and len(part) < 6]
