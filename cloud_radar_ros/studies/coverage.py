"""Whether `coverage` is right: a walker sweeps a floor through the whole offline network, square by square."""

from collections import deque
from typing import NamedTuple

import numpy as np

from cloud_radar_ros.arrays import Floats, Integers
from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.runtime.offline import OfflineRun
from cloud_radar_ros.runtime.scene_score import GATE_M
from cloud_radar_ros.site.document import Document
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.studies.firmware_points import PointsSite
from cloud_radar_ros.studies.partial_sites import Hall
from cloud_radar_ros.tools.coverage.floor import Coverage
from cloud_radar_ros.tools.coverage.tally import Tally
from cloud_radar_ros.tracking.floor_plan import FloorPlan

Square = tuple[int, int]
"""The x and y of the lowest corner of a square metre."""
_STEPS = (1, 0), (-1, 0), (0, -1), (0, 1)  # along x by preference, so that a sweep goes to and fro


class Agreement(NamedTuple):
    """A square is *seen* if the map has half of it seen, and *held* if half the frames there have the walker's track.

    Attributes:
        seen, held, agreed: shares of the squares.
        missed: the share that is seen and not held, which is the error that a buyer pays for.
        predicted_m, measured_m: the RMSE, over the frames in which the walker was both seen and held.
    """

    seen: float
    held: float
    agreed: float
    missed: float
    predicted_m: float
    measured_m: float


def compare(hall: Hall) -> Agreement:
    site = _with_sweeper(hall)
    coverage, (places, error_m) = Coverage.of(site), _walk(site)
    walked, tiles = _squares(hall, places), _squares(hall, coverage.grid.places[coverage.free.ravel()])
    squares = np.unique(walked)
    held = _means(walked, np.isfinite(error_m).astype(float), squares) >= 0.5
    seen = _means(tiles, np.minimum(coverage.tally.radars, 1.0), squares) >= 0.5
    errors_m = np.array([Tally.of(coverage.sights, places).error_m, error_m])
    rmse_m = np.sqrt((errors_m[:, np.isfinite(errors_m).all(axis=0)] ** 2).mean(axis=1))
    return Agreement(*np.mean([seen, held, seen == held, seen & ~held], axis=1).tolist(), *rmse_m.tolist())


def _squares(hall: Hall, places: Floats) -> Integers:
    """[place] the number of the square in which each lies."""
    return places.astype(int) @ (1, hall.width_m)


def _means(squares: Integers, values: Floats, wanted: Integers) -> Floats:
    return np.bincount(squares, values)[wanted] / np.bincount(squares)[wanted]


def _with_sweeper(hall: Hall) -> Site:
    """Who walks through the middle of every free square."""
    speed_mps, middles = hall.draw(1.0, 1.4), np.add(_tour(hall), 0.5).tolist()
    waypoints = [[step / speed_mps, x, y] for step, (x, y) in enumerate(middles)]
    document = Document(config_folder() / "demo.yaml")
    document.data = hall.keys([{"body": "person", "path": {"type": "route", "waypoints": waypoints, "ease_s": 0.7}}])
    return (PointsSite if hall.gives_points else Site)(document)


def _walk(site: Site) -> tuple[Floats, Floats]:
    """The walker's place [frame, xy], and the distance [frame] of the confirmed target that holds them, or NaN."""
    assert site.scene
    rows = []
    for result in OfflineRun(site).targets():
        if not len(there := site.scene.places(result.time_s)):
            break
        misses_m = [np.hypot(*(each.position[:2] - there[0])) for each in result.targets if each.confirmed]
        rows.append([*there[0], min((miss_m for miss_m in misses_m if miss_m <= GATE_M), default=np.nan)])
    table = np.array(rows)
    return table[:, :2], table[:, 2]


def _tour(hall: Hall) -> list[Square]:
    """Always to the nearest square that is left."""
    free = {(x, y) for x in range(hall.width_m) for y in range(hall.depth_m)}
    for piece in hall.furniture:
        free = {at for at in free if (2 * np.abs(np.add(at, 0.5) - piece["center"][:2]) > piece["size_m"][:2]).any()}
    plan = FloorPlan(np.array([wall["ends"] for wall in hall.walls]))
    neighbours = {
        (x, y): [
            there
            for there in ((x + east, y + north) for east, north in _STEPS)
            if there in free and not plan.blocks(np.add((x, y), 0.5), np.add(there, 0.5))
        ]
        for x, y in free
    }
    tour = [min(free)]
    while left := free.difference(tour):
        ways, reached = deque([tour[-1:]]), {tour[-1]}
        while (way := ways.popleft())[-1] not in left:
            onwards = [there for there in neighbours[way[-1]] if there not in reached]
            reached.update(onwards)
            ways.extend([*way, there] for there in onwards)
        tour += way[1:]
    return tour
