import numpy as np
import pytest
import shapely

from cloud_radar_ros.site.map_shapes import interior, wall_faces
from cloud_radar_ros.tracking.floor_plan import FloorPlan
from cloud_radar_ros.tracking.occupancy import OccupancyGrid
from maps import ROOM, draw

SIDES = np.array([[[0, 0], [8, 0]], [[8, 0], [8, 6]], [[8, 6], [0, 6]], [[0, 6], [0, 0]]], float)


def grid_of(shape, resolution=0.05, yaw=0.0, change=lambda cells: cells):
    corner = 4 + 3j - (7 + 7j) * np.exp(1j * yaw)
    origin = corner.real, corner.imag, yaw
    return OccupancyGrid(change(draw(shape, resolution, origin, (14, 14))[::-1]), resolution, origin)


def miss_m(walls, side):
    """How far the ends of a side are from the one wall that follows it best."""
    return shapely.distance(shapely.linestrings(walls)[:, None], shapely.points(side)).max(axis=1).min()


def leaks(walls):
    """Lines from inside the room that reach the outside."""
    far = 20 * np.exp(2j * np.pi * np.arange(3600) / 3600)
    return (~FloorPlan(walls).blocks(np.array([3.0, 2.0]), np.column_stack([far.real, far.imag]))).sum()


@pytest.mark.parametrize("yaw", [0, 0.02, 0.5, np.pi / 4, -2])
@pytest.mark.parametrize("resolution", [0.01, 0.05, 0.1])  # the finest takes several tiles
def test_a_room_has_four_faces_inside_and_four_outside(resolution, yaw):
    walls = wall_faces(grid_of(ROOM, resolution, yaw))
    assert len(walls) == 8
    assert max(miss_m(walls, side) for side in SIDES) < 0.6 * resolution
    assert ROOM.buffer(2 * resolution).contains(shapely.multilinestrings(walls))
    assert leaks(walls) == 0


@pytest.mark.parametrize("yaw", [0, 0.3, np.pi / 4])
@pytest.mark.parametrize("seed", range(3))
def test_a_lasers_thin_and_ragged_walls_are_found_whole(seed, yaw):
    rng = np.random.default_rng(seed)
    fringe = grid_of(shapely.box(0, 0, 8, 6).exterior.buffer(0.07), yaw=yaw).occupied

    def ragged(cells):
        chance = np.where(cells, 0.8, np.where(fringe, 0.15, 0.002))
        return rng.random(cells.shape) < chance

    walls = wall_faces(grid_of(shapely.box(0, 0, 8, 6).exterior.buffer(0.03), yaw=yaw, change=ragged))
    assert len(walls) == 8
    assert max(miss_m(walls, side) for side in SIDES) < 0.1
    assert leaks(walls) == 0


def test_a_face_goes_on_behind_a_column_but_not_across_a_door():
    shape = ROOM.union(shapely.box(3.8, 0, 4.2, 0.4)).difference(shapely.box(3.55, 5.9, 4.45, 6.3))
    walls = wall_faces(grid_of(shape))
    assert miss_m(walls, SIDES[0]) < 0.03
    outside = np.array([[3.45, 9], [3.65, 9], [4.35, 9], [4.55, 9]])
    assert FloorPlan(walls).blocks(outside - [0, 6], outside).tolist() == [True, False, False, True]


@pytest.mark.parametrize(
    "shape",
    [shapely.Polygon(), shapely.box(-9, -9, 20, 20), shapely.box(1, 1, 2.2, 1.8), shapely.Point(4, 3).buffer(1)],
)
def test_what_is_short_or_round_is_no_wall(shape):
    assert wall_faces(grid_of(shape)).shape == (0, 2, 2)


def test_only_the_inside_of_thick_things_is_solid():
    plan = FloorPlan(interior=interior(grid_of(ROOM.union(shapely.box(2, 2, 4, 3)), yaw=0.4)))
    places = np.array([[3, 2.5], [2.35, 2.5], [2.1, 2.5], [1.9, 2.5], [-0.1, 3]])
    assert plan.solid(places).tolist() == [True, True, False, False, False]
