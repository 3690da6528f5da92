import itertools
import json
import runpy
from dataclasses import replace

import highspy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cloud_radar_ros.allocation.check import check
from cloud_radar_ros.allocation.methods.best import patterns, pricing, relaxation
from cloud_radar_ros.allocation.methods.best.solve import solve
from cloud_radar_ros.allocation.objective import rank
from cloud_radar_ros.allocation.problem import Problem
from problems import site_problem


def tiny_problem(seed, *, geometry=False, goals=False):
    """Two servers, with dead links, unseen targets, equal blocks and information over many decades."""
    random = np.random.default_rng(seed)
    sensors, targets, options = [(2, 2, 2), (3, 2, 1), (2, 3, 1)][seed % 3]
    views = (sensors, targets, options)
    extras = {}
    if goals:
        extras |= {"priority": random.choice([0.5, 1, 1.7, 3], targets), "min_views": random.integers(1, 4, targets)}
    if geometry:
        roots = random.normal(size=(*views, 3, 2)) * 10 ** random.uniform(0, 2, (*views, 1, 1))
        extras |= {"geometry": roots @ roots.swapaxes(-1, -2), "prior": np.tile(np.eye(3), (targets, 1, 1))}
    return Problem(
        10 ** random.uniform(0, random.choice([1, 9]), views) * (random.random(views) > 0.2),
        random.integers(2, 8, views),
        random.choice([0, 4, 7, 11], (sensors, 2, 2)).repeat([1, 2], axis=2),
        random.choice([0, 5, 8, 12], (2, 3)),
        ["capacity", "flow"][seed % 2],
        random.choice([0, 2, 5], sensors),
        random.choice([0, 1, 3]),
        **extras,
    )


def carriable_demands(problem):
    """Rows of [sensor] payloads, at least one above each that can be carried: every owner and every split is tried."""
    links = list(itertools.product(range(problem.sensors), range(problem.servers)))
    forwards = {
        tuple(sum(row[b] for b, owner in enumerate(owners) if owner == e) for e, row in enumerate(problem.backhaul))
        for owners in itertools.product(range(problem.servers), repeat=problem.backhaul.shape[1])
    }
    demands = set()
    for owners in itertools.product([None, *links], repeat=problem.fronthaul.shape[2]):
        capacity = np.zeros((problem.sensors, problem.servers), int)
        for block, link in enumerate(owners):
            if link is not None:
                capacity[link] += problem.fronthaul[link][block]
        flows = np.indices(capacity.ravel() + 1).reshape(capacity.size, -1).T.reshape(-1, *capacity.shape)
        intake = flows.sum(axis=1) if problem.backhaul_rule == "flow" else capacity.sum(axis=0) + 0 * flows[:, 0]
        fits = (intake[:, None] <= np.array(list(forwards))).all(axis=2).any(axis=1)
        demands.update(map(tuple, np.maximum(flows[fits] - problem.link_overhead_bits, 0).sum(axis=2).tolist()))
    return np.array(list(demands))


def brute_force(problem):
    """(reserves not carried, priority unserved, views lacking, weighted CRLB) of the best plan."""
    demands, ranks = carriable_demands(problem), []
    views = list(itertools.product(range(problem.sensors), range(problem.targets)))
    for options in itertools.product(range(problem.options + 1), repeat=len(views)):
        bits, sent = np.zeros(problem.sensors), {}
        for (sensor, target), option in zip(views, options, strict=True):
            if option:
                bits[sensor] += problem.bits[sensor, target, option - 1]
                if problem.information[sensor, target, option - 1]:
                    sent.setdefault(target, []).append((sensor, target, option - 1))
        silenced = demands < bits + problem.reserve_bits
        allowed = ~(silenced & (bits > 0)).any(axis=1)
        if allowed.any():
            unserved = sum(weight for target, weight in enumerate(problem.priority) if target not in sent)
            lacking = sum(max(problem.min_views[target] - len(windows), 0) for target, windows in sent.items())
            cost = sum(problem.priority[target] * bound(problem, target, windows) for target, windows in sent.items())
            ranks.append((silenced[allowed].sum(axis=1).min(), round(unserved, 9), lacking, cost))
    return min(ranks)


def bound(problem, target, windows):
    if problem.geometry is None:
        return 1 / sum(problem.information[window] for window in windows)
    return np.trace(np.linalg.inv(problem.prior[target] + sum(problem.geometry[window] for window in windows)))


def live_problem(sensors=5, targets=6, blocks=32, load=0.6):
    random = np.random.default_rng(1)
    block_bits = load * sensors * (targets * 4800 + 900) / blocks
    fronthaul, backhaul = (
        (block_bits * random.uniform(0.5, 1.2, (*links, 8))).astype(int).repeat(blocks // 8, axis=-1)
        for links in ((sensors, 2), (2,))
    )
    return Problem(random.uniform(2, 8, (sensors, targets, 1)) ** -4, 4800, fronthaul, backhaul, "flow", 700, 200)


def assert_claims_hold(problem, plan, optimum):
    if rank(problem, plan)[:3] == optimum[:3]:
        assert plan.lower_bound <= optimum[3] * (1 + 1e-7)
        assert not plan.optimal or plan.objective <= optimum[3] * (1 + 1e-6)
    else:
        assert not plan.optimal


@pytest.mark.parametrize("geometry", [False, True])
@pytest.mark.parametrize("goals", [False, True])
@settings(max_examples=20, derandomize=True, deadline=None, database=None)
@given(seed=st.integers(0, 10**6))
def test_matches_brute_force(geometry, goals, seed):
    problem = tiny_problem(seed, geometry=geometry, goals=goals)
    optimum = brute_force(problem)
    plan = solve(problem)
    assert rank(problem, plan)[:3] == optimum[:3]
    assert plan.optimal
    assert (plan.objective, plan.lower_bound) == pytest.approx((optimum[3],) * 2, rel=1e-6, abs=0)
    for nodes in (0, 20):
        assert_claims_hold(problem, solve(problem, work_limit=nodes), optimum)
    with pytest.MonkeyPatch.context() as large:  # the same by the means for large problems
        large.setattr(relaxation, "_MOST_LOADED", 0)
        assert_claims_hold(problem, solve(problem, work_limit=4), optimum)
        large.setattr(pricing, "_MOST_LISTED", 0)
        assert_claims_hold(problem, solve(problem, work_limit=4), optimum)


def test_two_crossing_views_beat_two_stronger_parallel_ones():
    geometry = np.array([np.diag(diagonal) for diagonal in ([99, 0], [90, 0], [0, 9])])[:, None, None]
    information, links = [[[99]], [[90]], [[9]]], (np.full((3, 1, 2), 10), [[20]])
    assert solve(Problem(information, 10, *links)).selection.ravel().tolist() == [1, 1, 0]
    plan = solve(Problem(information, 10, *links, geometry=geometry, prior=[np.eye(2)]))
    assert plan.selection.ravel().tolist() == [1, 0, 1]
    assert plan.objective == pytest.approx(1 / 100 + 1 / 10)


def test_a_live_plan_is_near_its_bound_and_has_its_minimum_views():
    problem = site_problem(load=0.2, seed=4, min_views=3)
    plan = solve(problem, work_limit=50)
    assert rank(problem, plan)[:3] == (0, 0, 0)
    assert plan.objective < 1.05 * plan.lower_bound


@pytest.mark.parametrize(
    "name",
    [
        *("s3-d10-rho0.35", "s3-d10-rho0.7", "s5-d10-rho0.5", "one-sensor", "too-many-targets", "dead-edge-server"),
        *("occluded", "unseen-target", "tiny-information", "huge-information"),
    ],
)
def test_meets_the_reference_optimum_before_the_reference_checker(shared, name):
    folder = shared / "allocation"
    given = json.loads((folder / "problems" / f"{name}.json").read_text())
    optimum = json.loads((folder / "optima.json").read_text())[name]
    information = np.array(given["information"])[..., None]
    problem = Problem(information, given["window_bits"], given["fronthaul"], given["backhaul"])
    plan = solve(problem)
    answer = {
        "selection": plan.selection.tolist(),
        "fronthaul": [None if link < 0 else divmod(link, problem.servers) for link in plan.fronthaul.tolist()],
        "backhaul": [None if server < 0 else server for server in plan.backhaul.tolist()],
    }
    served, cost = runpy.run_path(str(folder / "check_plan.py"))["score"](given, answer)
    assert plan.optimal
    assert served == optimum["served"]
    assert (cost, plan.objective) == pytest.approx((optimum["sum_crlb"],) * 2, rel=1e-6, abs=0)


def test_a_reserve_comes_before_a_target_and_a_target_before_accuracy():
    def plan_with(blocks):
        information = [[[1.0, 9.0]], [[0.0, 0.0]]]
        bits = [[[10, 20]], [[10, 20]]]
        return solve(Problem(information, bits, np.full((2, 1, blocks), 10), [[100]], "flow", reserve_bits=10))

    assert [plan_with(blocks).flow.ravel().tolist() for blocks in (2, 3, 4)] == [[10, 10], [20, 10], [30, 10]]


def test_a_fast_block_is_of_use_before_a_slow_backhaul_only_under_the_flow_rule():
    plans = [solve(Problem([[[1.0]]], 10, [[[100]]], [[10]], rule)) for rule in ("capacity", "flow")]
    assert [plan.selection.item() for plan in plans] == [0, 1]


def test_one_bit_too_few_is_too_few():
    window = 1_000_000
    for missing, windows in ((0, 3), (1, 2)):
        problem = Problem(np.ones((1, 4, 1)), window, [[[window, 2 * window - missing]]], [[9 * window]])
        assert solve(problem).selection.sum() == windows


def test_ample_links_need_no_solver(monkeypatch):
    monkeypatch.delattr(highspy, "Highs")
    problem = live_problem(load=3)
    plan = solve(problem)
    assert plan.optimal
    assert plan.selection.all()
    assert plan.objective == pytest.approx((1 / problem.information.sum(axis=0)).sum())


@pytest.mark.parametrize(("blocks", "bits", "carried"), [(0, 10, 0), (4, 0, 0), (2, 10, 2), (4, 10, 3)])
@pytest.mark.parametrize("targets", [0, 2])
def test_no_targets_and_no_links_are_ordinary(targets, blocks, bits, carried):
    links = np.full((3, 2, blocks), bits)
    plan = solve(Problem(np.zeros((3, targets, 1)), 5, links, links[0], "flow", 7, 2))
    assert (plan.optimal, plan.objective, plan.flow.sum()) == (True, 0, carried * 9)


@pytest.mark.parametrize("limit", [{"time_limit_s": 0}, {"time_limit_s": 0.02}, {"work_limit": 0}])
def test_serves_every_target_however_small_the_limit(limit):
    problem = live_problem()
    plan = solve(problem, **limit)
    check(problem, plan)
    assert rank(problem, plan)[:2] == (0, 0)
    assert 0 < plan.lower_bound <= plan.objective


def test_a_work_limit_gives_the_same_plan_every_time():
    first, second = (solve(live_problem(), work_limit=20) for _ in range(2))
    np.testing.assert_equal(vars(replace(first, solve_seconds=0)), vars(replace(second, solve_seconds=0)))


def test_keeps_what_the_previous_plan_gained():
    # A knapsack: the small window gains most for its bits, but leaves no room for the large one.
    problem = Problem([[[1.0]], [[1.0]], [[4.0]]], [[[1]], [[2]], [[10]]], np.ones((3, 1, 11)), [[11]], "flow")
    best = solve(problem)
    assert (solve(problem, work_limit=0).objective, best.objective) == (1 / 2, 1 / 5)
    assert solve(problem, work_limit=0, previous=best).objective == 1 / 5


@pytest.mark.parametrize("change", [{"targets": 3}, {"sensors": 4}, {"blocks": 16}, {"load": 0.3}])
def test_a_previous_plan_that_no_longer_fits_does_no_harm(change):
    problem = live_problem(**change)
    plan = solve(problem, work_limit=0, previous=solve(live_problem(), work_limit=0))
    assert rank(problem, plan) <= rank(problem, solve(problem, work_limit=0))


def test_claims_no_proof_when_patterns_are_left_out(monkeypatch):
    problem = live_problem(targets=4)
    best = solve(problem)
    monkeypatch.setattr(patterns, "MOST_ENTRIES", 40)
    monkeypatch.setattr(pricing, "_MOST_LISTED", 0)
    plan = solve(problem)
    assert not plan.optimal
    assert plan.lower_bound < best.objective <= plan.objective


def test_copes_with_many_sensors():
    problem = site_problem(sensors=32, targets=50, blocks=200, servers=4, load=0.1)
    plan = solve(problem, work_limit=1)
    assert rank(problem, plan)[:2] == (0, 0)
    assert plan.objective < 1.05 * plan.lower_bound


def test_solves_after_highs_has_run_on_more_threads():
    other = highspy.Highs()
    other.resetGlobalScheduler(True)
    other.setOptionValue("output_flag", False)
    other.setOptionValue("threads", 2)
    other.run()
    assert solve(live_problem(targets=4)).optimal
