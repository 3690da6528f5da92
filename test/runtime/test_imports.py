"""What a node loads, it holds in memory for good."""

import subprocess
import sys


def loaded_by(code):
    command = [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"]
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=60).stdout.split()


def test_assignment_is_solved_without_the_rest_of_scipy_optimize():
    solve = "from cloud_radar_ros.assignment import linear_sum_assignment as solve"
    assert "scipy.optimize" not in loaded_by(f"{solve}; assert solve([[1, 2], [3, 9]])[1].tolist() == [1, 0]")
