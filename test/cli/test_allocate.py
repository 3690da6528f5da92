import json

import pytest

from cloud_radar_ros.cli.main import main

PROBLEM = {
    "information": [[4, 1], [1, 2]],
    "window_bits": 100,
    "fronthaul": [[[100, 10]], [[10, 100]]],
    "backhaul": [[100, 100]],
}


@pytest.fixture
def run(tmp_path, capsys):
    def run(content, *options):
        path = tmp_path / "problem.json"
        path.write_bytes(content if isinstance(content, bytes) else json.dumps(PROBLEM | content).encode())
        status = main(["allocate", str(path), *options])
        output = capsys.readouterr()
        return status, json.loads(output.out) if status == 0 else output.err

    return run


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_prints_the_plan(run, encoding):
    status, plan = run(json.dumps(PROBLEM, indent="\t").replace("\n", "\r\n").encode(encoding))
    assert (status, plan["selection"], plan["optimal"]) == (0, [[1, 0], [0, 1]], True)
    assert (plan["fronthaul"], plan["backhaul"]) == ([[0, 0], [1, 0]], [0, 0])
    assert plan["sum_crlb"] == pytest.approx(0.75) == plan["lower_bound"]


def test_a_fall_back_is_in_the_plan_and_on_standard_error(run, tmp_path, capsys):
    assert run({}, "--method", "sca")[1]["fallback"] is None
    assert main(["allocate", str(tmp_path / "problem.json"), "--method", "sca", "--time-limit", "1e-6"]) == 0
    output = capsys.readouterr()
    assert json.loads(output.out)["fallback"].startswith("the time limit")
    assert "sca fell back: the time limit" in output.err


@pytest.mark.parametrize("method", ["best", "sca", "equal", "equal-paper", "sca-only", "repair-only"])
@pytest.mark.parametrize(
    ("change", "served"),
    [
        ({"information": [[], []]}, 0),
        ({"information": [[4, 0], [0, 0]], "version": 1, "backhaul_rule": "flow", "comment": "unseen"}, 1),
        ({"backhaul": [[0, 0]]}, 0),
        ({"fronthaul": [[[]], [[]]]}, 0),
        ({"information": [[1e-100, 0], [0, 1e100]]}, 2),
        ({"information": [[[1, 2]], [[0, 0]]], "window_bits": [[[50, 500]]] * 2, "reserve_bits": [5, 0]}, 1),
        ({"information": [[1], [1]], "geometry": [[[[[1, -1], [-1, 2]]]]] * 2, "priority": [2], "min_views": 2}, 1),
    ],
)
def test_ordinary_input(run, method, change, served):
    status, plan = run(change, "--method", method)
    assert (status, plan["served"]) == (0, served)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"information": [[4, 1], [1]]}, "information[1]: must be a list of 2 targets"),
        ({"information": [[4, 1], [float("nan"), 1]]}, "information[1][0]: must be a finite"),
        ({"information": [[4, "1"], [1, 1]]}, "information[0][1]"),
        ({"information": [[4, 1e-320], [1, 1]]}, "information[0][1]"),
        ({"information": []}, "information"),
        ({"information": [[1] * 257] * 2}, "information: has 257 targets; at most 256"),
        ({"backhaul": [[100, -1]]}, "backhaul[0][1]"),
        ({"backhaul": [[100, 10**400]]}, "backhaul[0][1]"),
        ({"backhaul": [[100], [100]]}, "backhaul: must have the axes"),
        ({"backhaul": None}, "backhaul: is missing"),
        ({"fronthaul": [[[0.5]], [[1]]]}, "fronthaul: must be whole"),
        ({"window_bits": 0}, "window_bits"),
        ({"window_bits": True}, "window_bits"),
        ({"backhaul_rule": ["flow"]}, "backhaul_rule"),
        ({"backhaul_rules": "flow"}, "did you mean backhaul_rule?"),
        ({"version": 2}, "version"),
        (b'{"backhaul": 1, "backhaul": 2}', "'backhaul': may be given only once"),
        (b'{\n"information": [', "line 2"),
        (b"[]", "JSON object"),
        pytest.param(b"[" * 100_000, "nested", id="nested"),
    ],
)
def test_a_malformed_problem_is_refused_by_name(run, content, message):
    status, error = run(content)
    assert status == 2
    assert "problem.json: " in error
    assert message in error


@pytest.mark.parametrize("options", [["--time-limit", "nan"], ["--time-limit", "0"], ["--method", "os:system"]])
def test_bad_options_are_refused(run, options):
    with pytest.raises(SystemExit, match="2"):
        run({}, *options)
