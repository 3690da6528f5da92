"""Sites whose radars see only a part of the floor, each for another reason. A seed varies sizes, poses and boards.

Walls and racks lie on whole metres, so that a walker who goes from square to square keeps clear of them.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.studies.crowd import Keys
from cloud_radar_ros.studies.rooms import FRONT_END, PROFILE, SLOT_S

_CEILING_BOARD = {"board": "iwr6843ods", "profile": str(config_folder() / "xwr6843ods-uart.cfg")}


@dataclass
class Hall:
    """A rectangle from the origin, with a concrete floor."""

    random: np.random.Generator
    width_m: int = 0
    depth_m: int = 0
    sensors: list[Keys] = field(default_factory=list)
    walls: list[Keys] = field(default_factory=list)
    furniture: list[Keys] = field(default_factory=list)
    front_end: Keys = field(default_factory=FRONT_END.copy)
    gives_points: bool = False

    def draw(self, least: float, most: float) -> float:
        return round(self.random.uniform(least, most), 2)

    def whole(self, least: int, most: int) -> int:
        return int(self.random.integers(least, most + 1))

    def mount(self, x: float, y: float, z: float, yaw_deg: float, pitch_deg: float, **keys: Any) -> None:
        source = {"type": "simulated", "start_s": self.draw(0, 0.8 * SLOT_S)}
        sensor = {"name": f"radar{len(self.sensors)}", "position": [x, y, z], "yaw_deg": yaw_deg, "source": source}
        board = {"board": "iwr6843isk", "profile": str(config_folder() / PROFILE)}
        self.sensors.append(sensor | {"pitch_deg": pitch_deg} | board | keys)

    def mount_on_wall(self, x: float, y: float, yaw_deg: float) -> None:
        self.mount(x, y, self.draw(2.2, 2.9), yaw_deg + self.draw(-15, 15), self.draw(12, 24))

    def build_walls(self, *corners: tuple[float, float]) -> None:
        self.walls += [{"ends": ends, "reflection_loss_db": self.draw(9, 15)} for ends in pairwise(corners)]

    def build_rack(self, west: int, south: int, length_m: int, height_m: float) -> None:
        center, size_m = [west + length_m / 2, south + 0.5, height_m / 2], [length_m - 0.1, 0.9, height_m]
        self.furniture.append({"center": center, "size_m": size_m, "points": 12, "loss_db": self.draw(20, 40)})

    def keys(self, targets: list[Keys]) -> Keys:
        """Its site file."""
        errors = {"gain_error_db": 0.4, "phase_error_deg": 4, "phase_drift_deg": 0.7}
        return {
            "slot_s": SLOT_S,
            "sensors": self.sensors,
            "area": {"x": [0, self.width_m], "y": [0, self.depth_m]},
            "walls": [{"ends": wall["ends"]} for wall in self.walls],
            "tracking": {"plane_height_m": 1.0},
            "scene": {
                "seed": self.whole(0, 2**31),
                "front_end": self.front_end,
                "sensors": {sensor["name"]: errors for sensor in self.sensors},
                "targets": targets,
                "furniture": self.furniture,
                "walls": self.walls,
                "floor": {"reflection_loss_db": self.draw(7, 12)},
            },
        }


def _open(hall: Hall) -> None:
    """Two radars at one end of a hall that is twice as long as their chirps reach."""
    hall.width_m, hall.depth_m = hall.whole(18, 21), hall.whole(9, 10)
    hall.mount_on_wall(0.15, hall.draw(3, 6), 0)
    hall.mount_on_wall(hall.draw(2, 5), 0.15, 70)


def _racks(hall: Hall) -> None:
    """A walled store with a rack above the radars, one that they see over, and an office behind an inner wall."""
    width_m, depth_m = hall.width_m, hall.depth_m = hall.whole(14, 15), hall.whole(10, 11)
    office_m = width_m - hall.whole(4, 5)
    hall.build_walls((0, 0), (width_m, 0), (width_m, depth_m), (0, depth_m), (0, 0))
    hall.build_walls((office_m, 0), (office_m, depth_m - 2))
    hall.build_rack(hall.whole(1, 2), hall.whole(6, 7), hall.whole(5, 6), hall.draw(3, 4))
    hall.build_rack(hall.whole(3, 4), 3, 4, hall.draw(0.9, 1.4))
    hall.mount_on_wall(hall.draw(5, 7), 0.15, 90)
    hall.mount_on_wall(0.15, hall.draw(1, 3), 20)


def _ceiling(hall: Hall) -> None:
    """Two radars look straight down, and one steeply from a wall. Each has a narrow field of view."""
    width_m, depth_m = hall.width_m, hall.depth_m = hall.whole(17, 19), hall.whole(10, 11)
    hall.front_end = {"antenna_gain_dbi": 5, "noise_figure_db": 14}
    for x in hall.draw(3.5, 4.5), hall.draw(7.5, 9):
        cone = {"field_of_view_deg": hall.draw(100, 120)}
        hall.mount(
            x, hall.draw(3.5, depth_m - 3.5), hall.draw(3.8, 4.5), hall.draw(0, 360), 90, **cone, **_CEILING_BOARD
        )
    cone = {"field_of_view_deg": hall.draw(70, 90)}
    hall.mount(width_m - 0.15, hall.draw(2, 4), hall.draw(3, 3.5), 170, hall.draw(25, 40), **cone, **_CEILING_BOARD)


def _faint(hall: Hall) -> None:
    """The open hall behind a lossy radome, so that noise ends the reach before the chirps do."""
    _open(hall)
    hall.width_m -= 5
    hall.front_end["losses_db"] = hall.draw(28, 34)


def _points(hall: Hall) -> None:
    """The store, with usual boards that have no card."""
    _racks(hall)
    hall.front_end["losses_db"], hall.gives_points = hall.draw(9, 13), True


def _faint_points(hall: Hall) -> None:
    """Firmware needs a stronger echo, so less loss ends its reach."""
    _faint(hall)
    hall.front_end["losses_db"], hall.gives_points = hall.draw(14, 22), True


KINDS: dict[str, Callable[[Hall], None]] = {
    "open": _open,
    "racks": _racks,
    "points": _points,
    "ceiling": _ceiling,
    "faint": _faint,
    "faint points": _faint_points,
}


def build_hall(kind: str, seed: int) -> Hall:
    KINDS[kind](hall := Hall(np.random.default_rng([seed, *kind.encode()])))
    return hall
