"""Rooms with radars on their walls, as keys of a site file. A seed varies sizes, mountings and materials."""

from math import atan2, degrees
from typing import Any

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.studies.crowd import Keys, Place

SLOT_S = 0.1
PROFILE = "xwr6843-uart.cfg"
_BRACKET_M = 0.15  # from a wall to the antennas
_BURST_S = 0.008
FRONT_END = {"antenna_gain_dbi": 7, "noise_figure_db": 14, "elevation_beamwidth_deg": 40}  # like an IWR6843ISK


class Room:
    """A rectangle from the origin, with a concrete floor and things along its walls.

    Args:
        size_m: its usual width and depth, which the seed changes by up to 7%.
        wall_loss_db: the least and the most that a bounce off one of its walls costs.

    Attributes:
        errors: the scene's `sensors`.
    """

    def __init__(self, size_m: Place, random: np.random.Generator, wall_loss_db: tuple[float, float] = (9, 15)) -> None:
        self.random = random
        self.width_m, self.depth_m = (self.draw(0.93 * each_m, 1.07 * each_m) for each_m in size_m)
        corners = [self.at(0, 0), self.at(1, 0), self.at(1, 1), self.at(0, 1)]
        self._walls: list[Keys] = [
            {"ends": [list(corners[index - 1]), list(corners[index])], "reflection_loss_db": self.draw(*wall_loss_db)}
            for index in range(4)
        ]
        self._sensors: list[Keys] = []
        self.errors: dict[str, Keys] = {}
        self.furniture: list[Keys] = []
        self.machines: list[Keys] = []

    def draw(self, least: float, most: float) -> float:
        return round(self.random.uniform(least, most), 2)

    def at(self, across: float, deep: float, within_m: float = 0.0) -> Place:
        """The place at these shares of the width and the depth, moved at random by up to `within_m` along each."""
        x, y = np.array([across * self.width_m, deep * self.depth_m]) + self.random.uniform(-within_m, within_m, 2)
        return round(float(x), 2), round(float(y), 2)

    def door(self, side: str, deep: float) -> Place:
        """Just inside the `west` or the `east` wall."""
        return {"west": 0.2, "east": self.width_m - 0.2}[side], self.at(0, deep)[1]

    def furnish(self, place: Place, size_m: tuple[float, float, float], **keys: Any) -> None:
        """Something that stands on the floor, and that people walk round."""
        self.furniture.append({"center": [*place, size_m[2] / 2], "size_m": list(size_m), **keys})

    def mount_round(self) -> None:
        """Four radars, one on each wall, each about as far along its own."""
        share = self.draw(0.08, 0.4)
        for across, deep in ((share, 0), (1, share), (1 - share, 1), (0, 1 - share)):
            self._mount(self.at(across, deep, 0.2), self.at(0.5, 0.5, 0.6))

    def mount_along(self, count: int) -> None:
        """Radars on the two long walls in turn. Those at the ends look inwards."""
        for index, across in enumerate(np.linspace(0.03, 0.97, count)):
            inwards = np.clip(across, 4 / self.width_m, 1 - 4 / self.width_m)
            self._mount(self.at(across, index % 2, 0.2), self.at(inwards, 0.5, 0.6))

    def keys(self, targets: list[Keys]) -> Keys:
        """A site file, but for its `network` and `planning`."""
        return {
            "slot_s": SLOT_S,
            "sensors": self._sensors,
            "area": {"x": [0, self.width_m], "y": [0, self.depth_m]},
            "tracking": {"plane_height_m": 1.0},
            "scene": {
                "seed": int(self.random.integers(2**31)),
                "front_end": FRONT_END | {"losses_db": self.draw(9, 13)},
                "sensors": self.errors,
                "targets": targets,
                "machines": self.machines,
                "furniture": self.furniture + [_fittings(np.array(wall["ends"])) for wall in self._walls],
                "walls": self._walls,
                "floor": {"reflection_loss_db": self.draw(7, 12)},
            },
        }

    def _mount(self, place: Place, aim: Place) -> None:
        x, y = np.clip(place, _BRACKET_M, np.subtract((self.width_m, self.depth_m), _BRACKET_M)).round(2).tolist()
        name = f"radar{len(self._sensors)}"
        self._sensors.append(
            {
                "name": name,
                "position": [x, y, self.draw(2.2, 2.9)],
                "yaw_deg": round(degrees(atan2(aim[1] - y, aim[0] - x))),
                "pitch_deg": round(self.draw(12, 24)),
                "board": "iwr6843isk",
                "profile": str(config_folder() / PROFILE),
                "source": {"type": "simulated", "start_s": self.draw(0, SLOT_S - 2 * _BURST_S)},
            }
        )
        self.errors[name] = {"gain_error_db": 0.4, "phase_error_deg": 4, "phase_drift_deg": self.draw(0.4, 1.5)}


def _fittings(ends: Floats) -> Keys:
    """Frames, pipes and cable trays along a wall [end, xy]. They echo, but leave the floor free."""
    spans_m = np.ptp(ends, axis=0)
    return {
        "center": [*ends.mean(axis=0).round(2).tolist(), 1.1],
        "size_m": [*np.maximum(spans_m - 1, 0.1).round(2).tolist(), 2.0],
        "points": round(1.5 * spans_m.max()),
        "rcs_m2": round(0.5 * float(spans_m.max()), 2),
    }
