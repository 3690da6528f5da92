"""Half a minute in a workplace of each kind, on the seed that docs/figures.md has as the median."""

import pytest

from cloud_radar_ros.studies.workplaces import Trial


@pytest.mark.parametrize(
    ("kind", "seeds", "frames_right", "switches", "error_m"),
    [
        ("bench", [1], 0.95, 0, 0.09),
        ("metal", [0], 0.95, 0, 0.06),
        ("machines", [0, 1, 2], 0.85, 1, 0.19),  # a processor's rounding decides which of them is the median
        ("meeting", [1], 0.93, 1, 0.07),
        ("traffic", [0], 0.45, 3, 0.26),
        ("unsurveyed", [1], 0.95, 0, 0.15),
        ("hall", [0], 0.7, 1, 0.19),
    ],
)
def test_a_workplace_keeps_its_figures(kind, seeds, frames_right, switches, error_m):
    scores = sorted((Trial(kind, seed).run() for seed in seeds), key=lambda score: score.frames_right)
    score = scores[len(scores) // 2]
    assert score.frames_right >= frames_right
    assert score.id_switches <= switches
    assert score.position_rmse_m <= error_m
    assert score.kind_right >= 0.92


def test_a_narrow_link_still_shows_who_is_at_rest():
    assert Trial("bench", 1, 15, kbps=60).run().held_at_rest >= 0.95
