import json

import pytest

from cloud_radar_ros import OfflineRun, load_site
from cloud_radar_ros.runtime.lines import frame_line
from outcomes import save_site


@pytest.fixture
def site_of(tmp_path):
    """Each argument is a source, or a sensor that holds one. By default a sensor is at the origin, and faces +x."""

    def load(*sensors, **keys):
        entries = [
            {"name": f"s{index}", "position": [0, 0, 1]} | (sensor if "source" in sensor else {"source": sensor})
            for index, sensor in enumerate(sensors)
        ]
        return load_site(save_site({"sensors": entries, "tracking": {"plane_height_m": 1.0}} | keys, tmp_path))

    return load


@pytest.fixture
def lines_of():
    return lambda site: [json.loads(frame_line(targets)) for targets in OfflineRun(site).targets()]
