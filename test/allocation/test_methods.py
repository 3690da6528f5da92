"""What holds for every method, and for the paper's algorithm in particular."""

import json
import runpy
import statistics
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cloud_radar_ros.allocation import (
    InfeasiblePlan,
    Plan,
    Problem,
    allocate,
    allocator_names,
    plan_document,
    read_problem,
)
from cloud_radar_ros.allocation.methods.repair import repair
from cloud_radar_ros.allocation.methods.sca import algorithm_1
from cloud_radar_ros.allocation.methods.unrepaired import unrepaired
from cloud_radar_ros.errors import InputError

METHODS = ["best", "sca", "equal", "equal-paper", "sca-only", "repair-only"]


@st.composite
def live_problems(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    sensors, targets, options = rng.integers([1, 0, 1], [4, 4, 3])
    servers, front, back = rng.integers([1, 0, 0], [3, 9, 7])

    def sparse(values):
        return values * (rng.random(values.shape) > 0.2)

    windows = sensors, targets, options
    directions = rng.normal(size=(*windows, 2, 1))
    geometry = {"geometry": directions * directions.swapaxes(3, 4), "prior": np.tile(np.eye(2), (targets, 1, 1))}
    return Problem(
        sparse(10 ** rng.uniform(-3, 9, windows)),
        rng.integers(1, 60, windows),
        sparse(rng.integers(1, 50, (sensors, servers, front))),
        sparse(rng.integers(1, 70, (servers, back))),
        draw(st.sampled_from(["capacity", "flow"])),
        sparse(rng.integers(1, 20, sensors)) * draw(st.booleans()),
        draw(st.sampled_from([0, 7])),
        priority=rng.integers(1, 4, targets),
        min_views=rng.integers(1, 3, targets),
        **(geometry if draw(st.booleans()) else {}),
    )


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=25, derandomize=True, deadline=None)
@given(problem=live_problems(), time_limit_s=st.sampled_from([None, None, 1e-6]))
def test_every_plan_is_feasible(method, problem, time_limit_s):
    plan = allocate(problem, method, time_limit_s=time_limit_s)  # raises unless the checker agrees
    assert 0 <= plan.lower_bound <= plan.objective * (1 + 1e-9) < np.inf
    assert np.all(problem.information[problem.chosen(plan.selection) > 0] > 0)


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_algorithm_1_picks_the_strong_views_at_any_scale(scale):
    information = scale * np.array([[9, 1], [1, 9]])[..., None]
    rounded = algorithm_1(Problem(information, 10, np.full((2, 1, 2), 10), [[10, 10]]))
    assert rounded.selection.tolist() == [[1, 0], [0, 1]]


def test_algorithm_1_works_where_p2_is_too_large_to_stay_compiled():
    fronthaul = np.zeros((2, 1, 2000))
    fronthaul[..., :2] = 10
    rounded = algorithm_1(Problem([[[9], [1]], [[1], [9]]], 10, fronthaul, [[10, 10]]))
    assert rounded.selection.tolist() == [[1, 0], [0, 1]]


def test_sca_serves_a_target_that_rounding_loses():
    """Two equal views settle at v = 1/2, where the linearised penalty is flat, and both round to 0."""
    problem = Problem([[[1], [1e6]], [[1], [0]]], 10, np.full((2, 1, 2), 10), [[10, 10]])
    assert allocate(problem, "sca").selection.sum(axis=0).tolist() == [1, 1]


def test_repair_drops_the_view_that_is_missed_least():
    problem = Problem([[[4], [4]], [[3], [1]]], 10, np.full((2, 1, 3), 10), [[30]])
    rounded = Plan(np.ones((2, 2), int), np.array([0, 0, 1]), np.array([0]), np.zeros((2, 1), int))
    assert repair(problem, rounded).selection.tolist() == [[1, 1], [1, 0]]


def test_without_the_repair_nothing_is_added_and_no_block_changes_hands():
    problem = Problem([[[4], [4], [9]], [[3], [1], [9]]], 10, np.full((2, 1, 4), 10), [[40]])
    rounded = Plan(np.array([[1, 1, 0], [1, 1, 0]]), np.array([0, 0, 1, -1]), np.array([0]), np.zeros((2, 1), int))
    plan = unrepaired(problem, rounded)
    assert (plan.selection.tolist(), plan.fronthaul.tolist()) == ([[1, 1, 0], [1, 0, 0]], [0, 0, 1, -1])
    assert repair(problem, rounded).selection[:, 2].any()


@settings(max_examples=10, derandomize=True, deadline=None)
@given(problem=live_problems().filter(lambda problem: allocate(problem, "repair-only").selection.any()))
def test_sca_without_time_is_the_repair_alone_and_says_so(problem):
    plan, repaired = allocate(problem, "sca", time_limit_s=0), allocate(problem, "repair-only")
    assert plan.fallback.startswith("the time limit stopped Algorithm 1 before its first iteration")
    assert (plan.selection.tolist(), repaired.fallback) == (repaired.selection.tolist(), "")


@pytest.mark.parametrize("method", ["sca", "sca-only"])
def test_a_stop_between_iterations_is_told_and_a_full_run_is_not(monkeypatch, method):
    problem = Problem([[[9], [1]], [[1], [9]]], 10, np.full((2, 1, 2), 10), [[10, 10]])
    assert allocate(problem, method).fallback == ""
    monkeypatch.setattr("cloud_radar_ros.allocation.methods.sca._P2.is_late", True)
    assert allocate(problem, method).fallback.startswith("the time limit stopped Algorithm 1 early")


@pytest.mark.parametrize("method", METHODS[1:])
def test_reference_problems_pass_the_independent_judge(shared, method):
    folder = shared / "allocation"
    score = runpy.run_path(str(folder / "check_plan.py"))["score"]
    gaps = []
    optima = list(json.loads((folder / "optima.json").read_text()).items())
    for name, optimum in optima[1::4] if method.startswith("sca") else optima:  # benchmarks/methods.py runs all
        path = folder / "problems" / f"{name}.json"
        problem = read_problem(path)
        document = plan_document(problem, allocate(problem, method))
        served, crlb = score(json.loads(path.read_text()), document)
        assert (served, crlb) == (document["served"], pytest.approx(document["sum_crlb"], rel=1e-9, abs=0))
        if served == optimum["served"]:
            assert document["lower_bound"] <= optimum["sum_crlb"] * (1 + 1e-6)
            gaps.append(crlb / optimum["sum_crlb"] - 1)
    if method == "sca":
        assert len(gaps) == 6
        assert statistics.median(gaps) <= 0.05


def test_the_api_and_the_budgets_import_no_solver_and_no_ros():
    code = "import sys, cloud_radar_ros.allocation as a, cloud_radar_ros.allocation.shares\n"
    code += "a.allocator_names(); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"cvxpy", "highspy", "scipy", "rclpy"} & set(modules)


@pytest.fixture
def plugin(tmp_path, monkeypatch):
    (tmp_path / "my_methods.py").write_text(
        "from dataclasses import replace\n"
        "from cloud_radar_ros.allocation import allocate\n"
        "def boastful(problem, **limits): return replace(allocate(problem, 'equal'), objective=0.0)\n"
        "def cheat(problem, **limits): return replace(p := allocate(problem, 'equal'), fronthaul=p.fronthaul * 0 - 1)\n"
    )
    (metadata := tmp_path / "my_methods-1.dist-info").mkdir()
    (metadata / "METADATA").write_text("Name: my_methods\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text(
        "[cloud_radar_ros.allocators]\nmine = my_methods:boastful\ncheat = my_methods:cheat\n"
        "equal = my_methods:cheat\ngone = my_methods:gone\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    return Problem([[[4]]], 10, [[[10]]], [[10]])


def test_an_installed_method_is_listed_and_scored_but_replaces_none_of_ours(plugin):
    assert allocator_names() == [*METHODS, "cheat", "gone", "mine"]
    assert allocate(plugin, "mine").objective == allocate(plugin, "equal").objective == 0.25


def test_an_installed_method_is_held_to_the_checker(plugin):
    with pytest.raises(InfeasiblePlan, match="C1"):
        allocate(plugin, "cheat")


@pytest.mark.parametrize(("name", "message"), [("my_methods:boastful", "allowed: best, sca"), ("gone", "be loaded")])
def test_a_name_is_never_code_to_import(plugin, name, message):
    with pytest.raises(InputError, match=message):
        allocate(plugin, name)
