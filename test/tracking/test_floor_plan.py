import numpy as np
import pytest
import shapely

from cloud_radar_ros.tracking.floor_plan import FloorPlan, Zone
from cloud_radar_ros.tracking.occupancy import OccupancyGrid

ELL = ((0, 0), (4, 0), (4, 1), (1, 1), (1, 4), (0, 4))
FULL = FloorPlan(
    [[[0, 6], [8, 6]]],
    (Zone("ell", ELL, ignore=True), Zone("bench", ((2, 2), (3, 2), (3, 3)))),
    OccupancyGrid(np.array([[False, True]]), 1.0, (10, 0, np.pi / 2)),
)


@pytest.mark.parametrize("plan", [FloorPlan(), FULL], ids=["empty", "full"])
@pytest.mark.parametrize("shape", [(), (0,), (5,), (3, 4)])
def test_answers_have_the_shape_of_the_places(plan, shape):
    places = np.full((*shape, 2), -5.0)
    for answer in plan.ignores(places), plan.solid(places), plan.blocks(np.zeros(2), places):
        assert (answer.shape, answer.dtype, answer.any()) == (shape, bool, False)


def test_only_zones_to_ignore_are_ignored_with_their_edges():
    places = np.array([[0.5, 3], [3, 0.5], [4, 0.5], [2.8, 2.2], [4.01, 0.5], [np.nan, 0]])
    assert FULL.ignores(places).tolist() == [True, True, True, False, False, False]


def test_a_grid_turns_about_its_origin():
    places = np.array([[9.5, 1.5], [9.5, 0.5], [11.5, 0.5], [9.5, 2.5], [9.5, -0.5], [np.nan, 1e30]])
    assert FULL.solid(places).tolist() == [True, False, False, False, False, False]


@pytest.mark.parametrize(
    ("start", "end", "blocked"),
    [
        ((4, 1), (4, 7), True),
        ((4, 7), (5, 1), True),
        ((4, 1), (4, 5.9), False),
        ((4, 1), (9, 6.5), False),  # past its end
        ((-1, 6), (9, 6), False),  # along it
        ((4, 6), (4, 1), False),
        ((4, 6.25), (4, 1), False),
        ((4, 6.35), (4, 1), True),
        ((-2, 6.1), (8, 5.9), True),  # in line with the wall, but not on it
        ((4, 1), (4, 1), False),
    ],
)
def test_a_wall_blocks_all_but_the_radars_on_it(start, end, blocked):
    assert FULL.blocks(np.array(start, float), np.array(end, float)) == blocked


def test_lines_of_sight_agree_with_shapely():
    rng = np.random.default_rng(0)
    walls, radars, places = rng.uniform(0, 9, (5, 2, 2)), rng.uniform(0, 9, (30, 2)), rng.uniform(0, 9, (40, 2))
    expected = [
        [
            any(wall.intersects(shapely.LineString([radar, place])) for wall in shapely.linestrings(walls[far]))
            for place in places
        ]
        for radar in radars
        for far in [shapely.distance(shapely.linestrings(walls), shapely.Point(radar)) > 0.3]
    ]
    assert 0.2 < np.mean(expected) < 0.8
    assert FloorPlan(walls).blocks(radars[:, None], places).tolist() == expected


def test_a_plan_cannot_be_changed():
    for array in FULL.walls, FULL.interior.occupied:
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
