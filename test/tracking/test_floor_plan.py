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


@pytest.mark.parametrize(
    ("y", "yaw_deg", "sees_south", "sees_north"),
    [
        (5.8, -40, True, False),
        (5.8, 10, True, False),  # aimed along the wall
        (6.0, -5, True, False),
        (6.0, 60, False, True),
        (6.2, -40, True, True),  # paced out to behind the wall
    ],
)
def test_the_wall_that_carries_a_radar_hides_its_other_side(y, yaw_deg, sees_south, sees_north):
    facing, places = np.array([np.cos(np.radians(yaw_deg)), np.sin(np.radians(yaw_deg))]), np.array([[6.0, 4], [6, 8]])
    assert (~FULL.blocks(np.array([3.0, y]), places, facing)).tolist() == [sees_south, sees_north]


def test_a_rack_hides_what_lies_below_the_line_over_its_top():
    plan = FloorPlan(racks=np.array([[[2, -1, 0], [3, 1, 2.0]]]))
    points = np.array([[1.9, 0, 1], [4, 0, 1], [4, 2.1, 1], [5.9, 0, 1], [6.1, 0, 1], [-4, 0, 1]])
    assert plan.racks_hide(np.array([0, 0, 3.0]), points).tolist() == [False, True, False, True, False, False]
    assert not plan.racks_hide(np.array([2.1, 0, 1.9]), points).any()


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
