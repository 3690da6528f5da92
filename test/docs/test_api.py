"""The public names. `test_first_site.py` runs their examples."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import cloud_radar_ros
from cloud_radar_ros import allocation

DOCS = Path(__file__).parents[2] / "docs"
# Names may join these lists, and never leave them.
RELEASED = {
    "Allocation", "Bag", "Batch", "Cues", "EdgeServer", "FusionCenter", "InputError", "OfflineRun", "Sensor", "Site",
    "Status", "Target", "Targets", "ZoneEvent", "ZoneState", "Zones", "load_site", "sparse_cube", "sparse_spectrum",
}  # fmt: skip
RELEASED_FOR_ALLOCATION = {
    "Allocator", "InfeasiblePlan", "Plan", "Problem", "allocate", "allocator_names", "plan_document", "read_problem",
}  # fmt: skip


@pytest.mark.parametrize(
    ("package", "released", "page"),
    [(cloud_radar_ros, RELEASED, "api.md"), (allocation, RELEASED_FOR_ALLOCATION, "allocation.md")],
)
def test_released_names_are_exported_and_documented(package, released, page):
    assert set(package.__all__) == released
    assert released <= set(dir(package))
    assert released <= set(re.findall(r"`(\w+)", (DOCS / page).read_text(encoding="utf-8")))
    assert all(callable(getattr(package, name)) for name in released)


def test_another_name_is_refused():
    with pytest.raises(AttributeError, match="Tracker"):
        _ = cloud_radar_ros.Tracker


def test_the_package_loads_nothing_until_asked_and_never_ros(tmp_path):
    code = (
        "import sys, cloud_radar_ros; assert 'numpy' not in sys.modules\n"
        "from cloud_radar_ros import *; assert 'numpy' in sys.modules and 'rclpy' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
