"""What a node loads, it holds in memory for good."""

import subprocess
import sys

import pytest

from ti_files import SITE, write_site


@pytest.mark.parametrize("role", ["edge_server", "center.role"])
def test_only_sensors_load_the_large_parts_of_scipy(role):
    code = f"import sys, cloud_radar_ros.network.{role}; cloud_radar_ros.load_site(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True, timeout=60)
    assert not {"scipy.fft", "scipy.linalg", "scipy.optimize", "scipy.special"} & set(loaded.stdout.split())


def test_the_fusion_center_loads_no_scipy_for_its_beam_patterns():
    code = (
        "import sys, cloud_radar_ros; from cloud_radar_ros.tracking.activity.patterns import two_way_pattern;"
        "two_way_pattern(cloud_radar_ros.load_site().layout.radars[0]); print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True, timeout=60)
    assert not {"scipy.ndimage", "scipy.special"} & set(loaded.stdout.split())


def test_a_sensor_needs_neither_the_map_nor_its_libraries(tmp_path):
    floor = "map: absent.yaml\nzones: [{name: belt, polygon: [[0, 0], [1, 0], [0, 1]], ignore: true}]\n"
    code = (
        "import sys; from cloud_radar_ros.nodes import sensor, site_parameter;"
        "site_parameter.read_site(sys.argv[1], with_floor_plan=sensor.SensorNode.needs_floor_plan); print(*sys.modules)"
    )
    command = [sys.executable, "-c", code, write_site(tmp_path, SITE + floor)]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True, timeout=60)
    assert not {"shapely", "PIL", "contourpy", "scipy.ndimage"} & set(loaded.stdout.split())
