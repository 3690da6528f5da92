"""The connected parts of the floor that no radar sees."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from cloud_radar_ros.arrays import Integers
from cloud_radar_ros.tools.coverage.grid import Grid
from cloud_radar_ros.tools.coverage.sight import Sight, commonest
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.settings import Area


@dataclass(frozen=True)
class BlindSpot:
    """`place` lies deepest inside it, and `cause` holds for most of it."""

    place: tuple[float, float]
    bounds: Area
    size_m2: float
    cause: Sight


def find_blind_spots(grid: Grid, sight: Integers) -> list[BlindSpot]:
    """Those that have room for a person, largest first. `sight` [row, column] is `SEEN` where nobody can stand."""
    blind = sight != Sight.SEEN
    labels, _ = ndimage.label(blind)
    # From a tile's middle to that of the nearest one which is not blind, so half a tile beyond the spot's edge.
    depth_m = ndimage.distance_transform_edt(np.pad(blind, 1), sampling=grid.step_m[::-1])[1:-1, 1:-1]
    middles, spots = grid.places.reshape(*grid.shape, 2), []
    for label, box in enumerate(ndimage.find_objects(labels), start=1):
        inside = labels[box] == label
        depths_m, places = depth_m[box][inside], middles[box][inside]
        if depths_m.max() < priors.PERSON_M[0] / 2 + grid.step_m.min() / 2:
            continue
        (x, y), half_m = places[depths_m.argmax()].tolist(), grid.step_m / 2
        along_x, along_y = np.transpose([places.min(axis=0) - half_m, places.max(axis=0) + half_m]).tolist()
        cause = commonest(sight[box][inside])
        spots.append(BlindSpot((x, y), Area(x=along_x, y=along_y), len(places) * grid.tile_m2, cause))
    return sorted(spots, key=lambda spot: -spot.size_m2)
