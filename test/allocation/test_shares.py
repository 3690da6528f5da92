import numpy as np
import pytest

from cloud_radar_ros.allocation.methods.best.solve import solve
from cloud_radar_ros.allocation.problem import Problem
from cloud_radar_ros.allocation.shares import equal_shares, refit, with_spare


def random_links(random):
    return random.choice([0, 30, 70, 200], (4, 2, 12)), random.choice([0, 20, 50, 150], (2, 9))


def assert_consistent(shares, fronthaul, backhaul):
    for (sensor, server), bits in np.ndenumerate(shares.fronthaul_bits):
        assert 0 <= bits <= fronthaul[sensor, server, shares.fronthaul_owner == sensor * len(backhaul) + server].sum()
    for server, bits in enumerate(shares.backhaul_bits):
        assert shares.fronthaul_bits[:, server].sum() <= bits == backhaul[server, shares.backhaul_owner == server].sum()


@pytest.mark.parametrize("seed", range(30))
def test_budgets_fit_the_blocks_and_cover_the_plan(seed):
    random = np.random.default_rng(seed)
    links, later = random_links(random), random_links(random)
    equal = equal_shares(*links)
    assert_consistent(equal, *links)
    assert np.count_nonzero(equal.fronthaul_bits, axis=1).tolist() == [1] * 4

    problem = Problem(random.random((4, 3, 1)), 60, *links, ["capacity", "flow"][seed % 2], 10, 5)
    plan = solve(problem, work_limit=0)
    shares = with_spare(problem, plan)
    assert_consistent(shares, *links)
    assert np.all(shares.fronthaul_bits >= plan.flow)
    np.testing.assert_equal(vars(refit(shares, *links)), vars(shares))

    moved = refit(shares, *later)
    assert_consistent(moved, *later)
    np.testing.assert_equal(moved.fronthaul_owner, shares.fronthaul_owner)


def test_live_sensors_divide_the_slower_hop():
    shares = equal_shares(np.full((4, 1, 12), 100), np.full((1, 12), 50), np.array([True, False, True, True]))
    assert shares.fronthaul_bits.ravel().tolist() == [200, 0, 200, 200]


@pytest.mark.parametrize("backhaul", [[[0, 0], [45, 45]], [[90], [90]]], ids=["dead server", "one block"])
def test_every_sensor_gets_through_when_only_one_server_can_forward(backhaul):
    shares = equal_shares(np.full((3, 2, 6), 100), np.array(backhaul))
    assert shares.fronthaul_bits.sum(axis=1).tolist() == [30, 30, 30]


def test_all_spare_capacity_is_usable_end_to_end():
    problem = Problem([[[1.0]], [[0.0]]], 200, np.full((2, 2, 10), 100), np.full((2, 10), 100), "flow")
    assert with_spare(problem, solve(problem)).fronthaul_bits.sum(axis=1).tolist() == [600, 400]


def test_a_silenced_sensor_gets_no_spare():
    problem = Problem(np.ones((2, 1, 1)), 10, np.full((2, 1, 4), 100), np.full((1, 4), 100), "flow", [10, 500])
    assert with_spare(problem, solve(problem)).fronthaul_bits.ravel().tolist() == [400, 0]


def test_another_number_of_blocks_is_shared_equally():
    shares = equal_shares(np.full((2, 1, 4), 100), np.full((1, 4), 100))
    assert refit(shares, np.full((2, 1, 6), 100), np.full((1, 6), 100)).fronthaul_bits.ravel().tolist() == [300, 300]
