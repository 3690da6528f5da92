"""Half a minute in a workplace of each kind, on the seed that docs/figures.md has as the median."""

import pytest

from cloud_radar_ros.studies.workplaces import Trial


@pytest.mark.parametrize(
    ("kind", "seed", "frames_right", "switches", "error_m"),
    [
        ("bench", 1, 0.95, 0, 0.09),
        ("metal", 0, 0.95, 0, 0.06),
        ("machines", 0, 0.85, 1, 0.19),
        ("meeting", 1, 0.93, 1, 0.07),
        ("traffic", 0, 0.45, 3, 0.26),
        ("unsurveyed", 1, 0.95, 0, 0.15),
        ("hall", 0, 0.7, 1, 0.19),
    ],
)
def test_a_workplace_keeps_its_figures(kind, seed, frames_right, switches, error_m):
    score = Trial(kind, seed).run()
    assert score.frames_right >= frames_right
    assert score.id_switches <= switches
    assert score.position_rmse_m <= error_m
    assert score.kind_right >= 0.92


def test_a_narrow_link_still_shows_who_is_at_rest():
    assert Trial("bench", 1, 15, kbps=60).run().held_at_rest >= 0.95
