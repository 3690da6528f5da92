"""benchmarks/coverage_check.py has the other kinds of site, and the link rate."""

import pytest

from cloud_radar_ros.studies.coverage import compare
from cloud_radar_ros.studies.partial_sites import build_hall


def test_the_map_says_where_a_walker_is_held_and_how_accurately():
    agreement = compare(build_hall("racks", seed=10))
    assert 0.4 < agreement.held < 0.65  # so that no constant answer comes near
    assert agreement.agreed > 0.95
    assert agreement.predicted_m == pytest.approx(agreement.measured_m, rel=0.25)
