"""The parts of the model of activity, against closed forms."""

import numpy as np
import pytest
from scipy.stats import norm

from cloud_radar_ros.sensing.activity import DIRECTIONS
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.activity.mirrors import Mirrors
from cloud_radar_ros.tracking.activity.patterns import step_of, two_way_pattern
from cloud_radar_ros.tracking.activity.ratios import power_ratio, ratio_against_ghost
from cloud_radar_ros.tracking.activity.shadows import BlindSpots, shadowed
from cloud_radar_ros.tracking.activity.wall_search import WallSearch
from cloud_radar_ros.tracking.settings import Area
from cloud_radar_ros.tracking.tracks import Tracks
from cubes import make_radar

CORNERS = np.array([[0.2, 0.2], [7.8, 0.2], [7.8, 5.8], [0.2, 5.8]])


def sure_tracks(states):
    count = len(states)
    tracks = Tracks.newborn(np.arange(count), np.array(states, float), 0.0, np.ones(4))
    sure = {"status": np.ones(count, int), "authenticity": np.full(count, priors.SURELY_REAL)}
    return tracks.changed(is_sighted=np.ones(count, bool), presence=np.ones((count, 4)), level=np.zeros(count), **sure)


def test_the_ratio_is_that_of_two_log_normal_densities():
    found, others, own = 30.0, 10.0, 50.0
    with_body, without = norm.logpdf(np.log(found), np.log([others + own, others]), priors.LOG_POWER_SIGMA)
    assert power_ratio(np.array(found), np.array(others), np.array(own)) == pytest.approx(with_body - without)


def test_what_only_one_of_four_free_views_shows_is_a_ghost_if_a_body_could_have_cast_it():
    ratio = np.array([[9.0, 9, 9, 9], [9, -9, -9, -9]])
    body, ghost = ratio_against_ghost(ratio, np.full((2, 4), 0.9), np.full((2, 4), 0.2), np.ones(2, bool))
    assert (body, ghost) == pytest.approx(
        (np.log(0.9) + 3 * np.log(4.5), np.log(0.9) + 3 * np.log(0.1 / 0.8)), abs=0.01
    )


def test_two_paths_from_one_direction_add_in_amplitude_and_from_two_share_the_beams():
    pattern = two_way_pattern(make_radar())
    same, apart = (pattern[step_of(np.array(0.25)), step_of(np.array(back))] for back in (0.25, -0.5))
    assert DIRECTIONS[same.argmax()] == 0.25
    # Sixteen beams hold twice the energy of eight channels.
    assert (same.sum() / 2, apart.sum() / 2) == pytest.approx((4, 2), rel=0.2)


def test_a_wall_mirrors_only_where_the_bounce_would_hit_it():
    mirrors = Mirrors(None, np.array([[[0, 5], [4, 5]]]), -1.0, CORNERS[:1])
    images, shares = mirrors.images(np.array([[3.0, 4, 0.2], [9, 4, 0], [3, 6, 0]]), np.array([[0.2, 0.2, 1.5]]))
    assert images[0] == pytest.approx(np.array([[3, 4, -2.2], [3, 6, 0.2]]))
    assert (shares[0, :, 1] > 0).tolist() == [True, False, False]


def test_a_wall_along_a_known_one_is_that_one():
    mirrors = Mirrors(Area(x=(0, 8), y=(0, 6)), np.array([[[1, 6], [5, 6]]]), -1.0, CORNERS)
    mirrors.add(np.array([[-2, 0.1], [7, -0.1]]))
    for piece in ([[1, 3], [4, 3]], [[3, 3.1], [7, 3.1]]):
        mirrors.add(np.array(piece, float))
    assert len(mirrors.walls) == 5
    assert sorted(mirrors.walls[-1, :, 0]) == pytest.approx([1, 7], abs=0.05)


def test_a_body_shadows_only_who_is_close_behind_it_from_a_raised_radar():
    tracks = sure_tracks([[4, 0, 0, 0, 0], [5, 0, 0, 0, 0], [12, 0, 0, 0, 0], [5, 1.2, 0, 0, 0]])
    assert shadowed(tracks, np.array([[0, 0, 1.4]]))[0].round().tolist() == [0, 1, 0, 0]


def test_a_blind_spot_is_learned_where_it_is_and_forgotten_when_the_rack_has_gone():
    spots, (here, there) = BlindSpots(1, 40), [tuple(np.array([[0], [row], [3]])) for row in (10, 30)]
    for _ in range(20):
        spots.learn(here, np.zeros(1), np.full(1, 0.1))
    assert spots.visibility(here, 0.9) < 0.15
    assert spots.visibility(there, 0.9) == pytest.approx(0.9)
    for _ in range(100):
        spots.learn(here, np.ones(1), np.full(1, 0.1))
    assert spots.visibility(here, 0.9) > 0.85


@pytest.mark.parametrize(
    ("other", "is_image"),
    [(lambda y: (6, 0), True), (lambda y: (12 - y, -0.4), True), (lambda y: (y + 0.7, 0.4), False)],
    ids=["one bounce", "two bounces", "a companion"],
)
def test_a_wall_is_found_from_a_walkers_image_and_not_from_a_companion(other, is_image):
    search, walls = WallSearch(CORNERS), []
    for time_s in np.arange(0, 1.8, 0.1):
        x, y = 2 + time_s, 4 + 0.4 * time_s
        walls += search.step(sure_tracks([[x, y, 1, 0.4, 0], [x, other(y)[0], 1, other(y)[1], 0]]), time_s)
    assert len(walls) == is_image
    for wall in walls:
        assert wall[:, 1] == pytest.approx([6, 6], abs=0.01)
