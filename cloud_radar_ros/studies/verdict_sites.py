"""Seeded sites on which to try the report's verdict: rooms, radars, chirps, targets and links of many kinds."""

from dataclasses import dataclass
from functools import cached_property
from math import atan2, degrees, exp, log, pi
from pathlib import Path
from typing import cast

import numpy as np

from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.site.document import Document
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.studies.crowd import Crowd, Keys
from cloud_radar_ros.studies.firmware_points import PointsSite
from cloud_radar_ros.studies.rooms import Room
from cloud_radar_ros.studies.workplace_kinds import bench

KINDS = ("reflectors", "people", "bins", "slow", "reflectors", "bench", "boards", "reflectors")
"""A seed's kind is that at its remainder."""

_DURATION_S = {"reflectors": 7.0, "bins": 7.0, "slow": 20.0, "people": 12.0, "bench": 16.0, "boards": 12.0}
# For a radar in a slot: from little more than a site accepts, to more than its targets take.
_LEAST_BITS, _MOST_BITS = 2150, 16000
_WORK_LIMIT = 5


@dataclass(frozen=True)
class VerdictSite:
    """All follows from the `seed`. A chirp of its own goes into the `folder`."""

    seed: int
    folder: Path

    @property
    def kind(self) -> str:
        return KINDS[self.seed % len(KINDS)]

    @property
    def duration_s(self) -> float:
        return _DURATION_S[self.kind]

    @property
    def frames(self) -> int:
        return round(self.duration_s / self.keys["slot_s"])

    @cached_property
    def keys(self) -> Keys:
        """Of a site file with ample links."""
        random = np.random.default_rng([self.seed, 0])
        if self.kind == "bench":  # people who stop, sit and work
            keys = bench(random, self.duration_s).keys
        else:
            keys = self._people(random) if self.kind in ("people", "boards") else self._reflectors(random)
        return keys | {"planning": {"work_limit": _WORK_LIMIT}}

    @property
    def rate_bps(self) -> int:
        """Of each hop, for all radars together."""
        bits = exp(np.random.default_rng([self.seed, 1]).uniform(log(_LEAST_BITS), log(_MOST_BITS)))
        return round(bits * len(self.keys["sensors"]) / self.keys["slot_s"])

    def site(self, rate_bps: float | None = None, **sections: object) -> Site:
        """Without a rate, links are ample. `sections` replace those of its site file."""
        network = {"network": {"fronthaul_bps": rate_bps, "backhaul_bps": rate_bps}} if rate_bps else {}
        return (PointsSite if self.kind == "boards" else Site)(_document(self.keys | network | sections))

    def described(self, site: Site) -> Site:
        """As a recording of real boards would describe it."""
        if self.kind != "boards":
            return site
        sensors = [each | {"source": {"type": "uart_file", "file": "points.dat"}} for each in self.keys["sensors"]]
        keys = cast(Keys, site.document.data) | {"sensors": sensors}
        return Site(_document({key: value for key, value in keys.items() if key != "scene"}))

    def _people(self, random: np.random.Generator) -> Keys:
        room = Room((7.5, 5.5), random)
        room.mount_along(int(random.integers(2, 5)))
        crowd = Crowd((room.width_m, room.depth_m), room.furniture, random)
        places = ((0.3, 0.35), (0.7, 0.65), (0.3, 0.8))[: random.integers(1, 4)]
        crowd.roam([crowd.place(f"walker{n}", room.at(*at, 0.3)) for n, at in enumerate(places)], self.duration_s)
        return room.keys(crowd.targets(self.duration_s))

    def _reflectors(self, random: np.random.Generator) -> Keys:
        period_s = float(random.choice([0.2, 0.3])) if self.kind == "slow" else 0.05
        profile, chirp = self.folder / f"chirp_{self.seed}.cfg", (config_folder() / "demo.cfg").read_text()
        profile.write_text(chirp.replace("frameCfg 0 1 32 0 50 ", f"frameCfg 0 1 32 0 {1000 * period_s:g} "))
        count, radius_m, slowness = int(random.integers(2, 7)), random.uniform(3.8, 5), 1 + 2 * period_s
        sensors = []
        for index in range(count):
            bearing = 2 * pi * (index + random.uniform(-0.2, 0.2)) / max(count, 3)
            x, y = float(radius_m * np.cos(bearing)), float(radius_m * np.sin(bearing))
            sensor = {"name": f"radar{index}", "position": [x, y, 0], "yaw_deg": degrees(atan2(-y, -x))}
            sensors.append(sensor | {"board": "awr1642boost", "profile": str(profile), "source": {"type": "simulated"}})
        targets = []
        for lane_m in random.permutation([0.7, 1.3, 1.9, 2.5])[: random.integers(1, 5)].tolist():
            path: Keys = {"type": "ellipse", "center": [0, 0, 0], "radii_m": [lane_m, lane_m * random.uniform(0.85, 1)]}
            path |= {"period_s": 2 * pi * lane_m * slowness / random.uniform(0.6, 1.3)}
            path |= {"start_deg": random.uniform(0, 360), "clockwise": bool(random.integers(2))}
            targets.append({"path": path, "rcs_m2": 10 ** random.uniform(-2.3, -0.3)})
        return {
            "slot_s": period_s,
            "sensors": sensors,
            "area": {"x": [-3.5, 3.5], "y": [-3.5, 3.5]},
            "sensing": {"codec": "bins" if self.kind == "bins" else "auto"},
            "scene": {"seed": self.seed, "targets": targets},
        }


def _document(keys: Keys) -> Document:
    document = Document(config_folder() / "demo.yaml")
    document.data = keys
    return document
