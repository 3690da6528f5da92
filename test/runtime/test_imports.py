"""What a node loads, it holds in memory for good."""

import subprocess
import sys

import pytest


@pytest.mark.parametrize("role", ["edge_server", "center.role"])
def test_only_sensors_load_the_large_parts_of_scipy(role):
    code = f"import sys, cloud_radar_ros.network.{role}; cloud_radar_ros.load_site(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True, timeout=60)
    assert not {"scipy.fft", "scipy.linalg", "scipy.optimize", "scipy.special"} & set(loaded.stdout.split())
