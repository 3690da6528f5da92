import pickle
import tracemalloc

import numpy as np
import pytest

from cloud_radar_ros.allocation import Problem, allocate
from cloud_radar_ros.allocation.band import Band
from cloud_radar_ros.allocation.plan import owned_bits
from cloud_radar_ros.allocation.shares import _water_filled, equal_shares, with_spare


def narrowed():
    """A band with a dead server and a limited link, and the table that it stands for."""
    table = np.full((4, 3, 12), 100)
    table[:, 1], table[2, 0, 5:] = 0, 0
    return Band.even(100, 4, 3, 12).replaced([(np.s_[:, 1], table[0, 1]), ((2, 0), table[2, 0])]), table


def test_a_band_is_its_table():
    band, table = narrowed()
    flat = tuple(table.ravel().tolist())
    assert len(band.rows) == 3
    assert (tuple(band), len(band), band[-1], band[70:80], hash(band)) == (flat, 144, 100, flat[70:80], hash(flat))
    assert flat == band == Band.of(table) != Band.even(100, 4, 3, 12)
    np.testing.assert_array_equal(band.table(), table)
    np.testing.assert_array_equal(np.array(band), flat)
    np.testing.assert_array_equal(band.totals, table.sum(axis=2))
    owner = np.array([0, 0, 1, 6, -1, 6, 6, 11, -1, 3, 3, 3])
    expected = (table * (owner == np.arange(12).reshape(4, 3, 1))).sum(axis=2)
    np.testing.assert_array_equal(owned_bits(band, owner), expected)


def test_a_row_that_no_link_has_any_more_is_gone():
    assert Band.even(7, 2, 3).replaced([(np.s_[:], np.arange(3))]).rows.tolist() == [[0, 1, 2]]


@pytest.mark.parametrize("method", ["best", "equal"])
@pytest.mark.parametrize("rule", ["flow", "capacity"])
def test_plans_and_shares_are_those_of_the_table(method, rule):
    random, results = np.random.default_rng(0), []
    information, bits = random.random((4, 5, 2)), random.integers(50, 200, (4, 5, 2))
    for fronthaul in narrowed():
        problem = Problem(information, bits, fronthaul, np.full((3, 12), 90), rule, 10, 5)
        plan = allocate(problem, method, work_limit=5)
        results.append(
            [plan.selection, vars(with_spare(problem, plan)), vars(equal_shares(fronthaul, problem.backhaul))]
        )
    np.testing.assert_equal(*results)


def test_water_filling_gives_each_link_in_turn_an_even_part_of_what_is_left():
    random = np.random.default_rng(0)
    for rooms, bits in zip(random.integers(0, 9, (300, 6)), random.integers(0, 40, 300).tolist(), strict=True):
        expected, left = [0] * 6, bits
        for done, (room, link) in enumerate(sorted(zip(rooms.tolist(), range(6), strict=True))):
            expected[link] = min(room, left // (6 - done))
            left -= expected[link]
        assert _water_filled(rooms, bits).tolist() == expected


def test_shares_and_plans_never_spell_out_a_large_table():
    sensors, servers, blocks = 64, 32, 4096  # 67 MB as a table
    fronthaul, backhaul = Band.even(1, sensors, servers, blocks), np.full((servers, 64), 64)
    allocate(Problem(np.ones((1, 1, 1)), 1, [[[1]]], [[1]]))  # imports the method
    tracemalloc.start()
    try:
        problem = Problem(np.ones((sensors, 2, 1)), 40, fronthaul, backhaul, "flow", 4, 1)
        plan = allocate(problem, work_limit=1)
        shares = with_spare(problem, plan)
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert plan.selection.any(axis=0).all()
    assert shares.fronthaul_bits.sum() == blocks
    assert peak_bytes < 8e6
    assert len(pickle.dumps(problem)) < 1e5  # as it travels to the solver
