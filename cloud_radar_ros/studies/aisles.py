"""One radar on a robot that drives down an aisle, along +x on y = 0. A seed varies aisle, board and people."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.site.document import Document
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.studies.crowd import Keys
from cloud_radar_ros.studies.drive_score import DriveScore, score_drive
from cloud_radar_ros.studies.firmware_points import PointsSite
from cloud_radar_ros.studies.rooms import FRONT_END, PROFILE, SLOT_S

_DURATION_S, _LENGTH_M = 9.0, 24.0

Draw = Callable[[float, float], float]


class Aisle(NamedTuple):
    """`sides_m` are the y of its two sides, and `gap_m` the x between which a cross aisle opens them."""

    people: list[list[tuple[float, float, float]]]  # each one's waypoints (time in s, x, y)
    sides_m: tuple[float, float]
    gap_m: tuple[float, float] | None = None
    is_metal: bool = False


def _crossing(draw: Draw, speed_mps: float) -> Aisle:
    """Somebody comes out from behind the racks, and crosses 3 to 5 m ahead."""
    pace, time_s = draw(0.6, 1.4), draw(4, 5)
    x, slant = speed_mps * time_s + draw(3, 5), draw(-0.1, 0.1)
    way = [(t, x + slant * (t - time_s), pace * (t - time_s)) for t in (0.0, 2 * _DURATION_S)]
    return Aisle([way], (-draw(1.2, 2.5), draw(1.2, 2.5)), (x - 1.8, x + 1.8))


def _stopping(draw: Draw, speed_mps: float) -> Aisle:
    """Somebody walks into the lane and stands there, until the robot is a metre away."""
    pace, time_s, x, y = draw(0.7, 1.3), draw(4, 5.5), speed_mps * _DURATION_S + 1.2, draw(-0.3, 0.3)
    way = [(0.0, x + draw(-1, 1), y - pace * time_s), (time_s, x, y), (2 * _DURATION_S, x, y)]
    return Aisle([way], (-draw(1.2, 2.5), draw(1.2, 2.5)), (x - 2.5, x + 2))


def _metal(draw: Draw, speed_mps: float) -> Aisle:
    """Between walls of sheet metal, one comes towards the robot and one walks ahead of it."""
    sides_m, end_s = (-draw(1.3, 2.6), draw(1.3, 2.6)), 2 * _DURATION_S
    coming, going, lanes = draw(0.4, 1.2), speed_mps + draw(-0.2, 0.3), (-draw(0.6, 0.9), draw(0.6, 0.9))
    start_m, lead_m = (speed_mps + coming) * draw(6, 8), draw(3.5, 5)
    towards = [(0.0, start_m, lanes[0]), (end_s, start_m - coming * end_s, lanes[0])]
    return Aisle([towards, [(0.0, lead_m, lanes[1]), (end_s, lead_m + going * end_s, lanes[1])]], sides_m, None, True)


def _empty(draw: Draw, _: float) -> Aisle:
    """Nobody is between those walls."""
    return Aisle([], (-draw(1.3, 2.6), draw(1.3, 2.6)), None, True)


KINDS = {"crossing": _crossing, "stopping": _stopping, "metal": _metal, "empty": _empty}


@dataclass(frozen=True)
class Drive:
    """One run in an aisle of one of the `KINDS`. No wall is named. `points` stands for a board without a card."""

    kind: str
    seed: int = 0
    speed_mps: float = 1.0
    points: bool = False

    @cached_property
    def keys(self) -> Keys:
        """Those of its site file."""
        random = np.random.default_rng([self.seed, *self.kind.encode()])

        def draw(least: float, most: float) -> float:
            return round(random.uniform(least, most), 2)

        aisle, flip = KINDS[self.kind](draw, self.speed_mps), float(random.choice([-1, 1]))
        stretches = [(-2.0, aisle.gap_m[0]), (aisle.gap_m[1], _LENGTH_M)] if aisle.gap_m else [(-2.0, _LENGTH_M)]
        sides = [[[start, flip * y], [end, flip * y]] for y in aisle.sides_m for start, end in stretches]
        ways = [[[t, x, flip * y] for t, x, y in way] for way in aisle.people]
        # The simulator mirrors no furniture, but it mirrors a target at rest. So these are the posts along the walls.
        posts = [[x + draw(-1, 1), 0.85 * flip * y, draw(0.3, 1.5)] for y in aisle.sides_m for x in (4, 8, 12)]
        sensor = {"name": "robot", "position": [0, 0, draw(0.3, 0.9)], "pitch_deg": -draw(0, 8), "board": "iwr6843isk"}
        truth = {"gain_error_db": 0.4, "phase_error_deg": 4, "yaw_error_deg": draw(-1, 1)}
        return {
            "slot_s": SLOT_S,
            "sensors": [sensor | {"profile": str(config_folder() / PROFILE), "source": {"type": "simulated"}}],
            "tracking": {"plane_height_m": 1.0},
            "scene": {
                "seed": int(random.integers(2**31)),
                "front_end": FRONT_END,
                "sensors": {"robot": truth | {"path": _line([0, 0, 0], self.speed_mps)}},
                "targets": [{"body": "person", "path": {"type": "route", "waypoints": way}} for way in ways]
                + [{"rcs_m2": 0.5, "path": _line(post, 0.0)} for post in posts if aisle.is_metal],
                "furniture": [_racking(ends) for ends in sides],
                "walls": [{"ends": ends, "reflection_loss_db": 3 if aisle.is_metal else 15} for ends in sides],
                "floor": {"reflection_loss_db": draw(7, 12)},
            },
        }

    def site(self) -> Site:
        document = Document(config_folder() / "demo.yaml")
        document.data = self.keys
        return (PointsSite if self.points else Site)(document)

    def run(self) -> DriveScore:
        return score_drive(self.site(), round(_DURATION_S / SLOT_S))


def _line(position: list[float], speed_mps: float) -> Keys:
    return {"type": "line", "position": position, "velocity": [speed_mps, 0, 0]}


def _racking(ends: list[list[float]]) -> Keys:
    """Frames and boxes in front of one stretch of a side: two echoes to the metre, each about as strong as a person."""
    (start, y), (end, _) = ends
    length_m, centre = end - start, [(start + end) / 2, y - np.copysign(0.1, y).item(), 1.1]
    return {"center": centre, "size_m": [length_m, 0.15, 2.0], "points": round(2 * length_m), "rcs_m2": length_m}
