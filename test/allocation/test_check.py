from dataclasses import replace

import numpy as np
import pytest

from cloud_radar_ros.allocation.check import InfeasiblePlan, check
from cloud_radar_ros.allocation.plan import Plan
from cloud_radar_ros.allocation.problem import Problem
from cloud_radar_ros.errors import InputError

# Sensor 0 sends its reserve, a window and one overhead, which fill block 0 and the backhaul. Sensor 1 is silent.
FIELDS = {
    "information": np.ones((2, 1, 1)),
    "bits": 10,
    "fronthaul": [[[15, 14]], [[15, 14]]],
    "backhaul": [[15, 14]],
    "backhaul_rule": "flow",
    "reserve_bits": 3,
    "link_overhead_bits": 2,
}
PLAN = Plan(np.array([[1], [0]]), np.array([0, 1]), np.array([0, -1]), np.array([[15], [0]]))


def test_only_the_capacity_rule_counts_idle_blocks():
    check(Problem(**FIELDS), PLAN)
    with pytest.raises(InfeasiblePlan, match="C2: server 0"):
        check(Problem(**{**FIELDS, "backhaul_rule": "capacity"}), PLAN)


@pytest.mark.parametrize(
    ("field", "value", "message"),
    [
        ("fronthaul", [1, 0], "C1: sensor 0"),
        ("backhaul", [-1, 0], "C2: server 0"),
        ("fronthaul", [0], "C3: fronthaul"),
        ("fronthaul", [0, 2], "C4: fronthaul"),
        ("backhaul", [0, -2], "C4: backhaul"),
        ("selection", [[2], [0]], "C4: selection"),
        ("selection", [[1.0], [0.0]], "C4: selection"),
        ("selection", [[1], [1]], "sensor 1's flow"),
        ("flow", [[12], [0]], "sensor 0's flow"),
        ("flow", [[13], [0]], "sensor 0's flow"),
        ("flow", [[15], [1]], "sensor 1 has less flow"),
    ],
)
def test_names_the_broken_constraint(field, value, message):
    with pytest.raises(InfeasiblePlan, match=message):
        check(Problem(**FIELDS), replace(PLAN, **{field: np.array(value)}))


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("information", [[[1.0]], [[np.nan]]]),
        ("information", [[[1.0]], [[1.0, 2.0]]]),
        ("bits", 0),
        ("bits", 1.5),
        ("fronthaul", [[[15, 14]]]),
        ("backhaul", [[15, -1]]),
        ("backhaul", [[15, 1e30]]),
        ("backhaul_rule", "traffic"),
        ("reserve_bits", [1, 2, 3]),
        ("link_overhead_bits", "many"),
    ],
)
def test_a_malformed_problem_names_its_field(field, value):
    with pytest.raises(InputError, match=f"^{field}: "):
        Problem(**{**FIELDS, field: value})
