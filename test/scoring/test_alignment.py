from cmath import rect
from math import radians

import numpy as np
import pytest

from scored import UNIX_S, crowd, frames_of, rows_of

TIMES_S, TRUTH_S = 0.037 + np.arange(300) / 10, np.arange(1500) / 50
PEOPLE = crowd(30)
SHIFT_M, YAW_DEG = 30 - 12j, 140.0


def to_truth(place):
    return (place - SHIFT_M) * rect(1, -radians(YAW_DEG))


def offset_of(report):
    return [report["offset"][key] for key in ("time_s", "x_m", "y_m", "yaw_deg")]


def worst_error_m(report, rows):
    _, x_m, y_m, yaw_deg = offset_of(report)
    places = np.array([place for *_, place in rows])
    return np.abs(to_truth(places * rect(1, radians(yaw_deg)) + complex(x_m, y_m)) - places).max()


def test_exact_tracks_give_the_exact_offset(scored):
    report, said = scored(frames_of(PEOPLE, TIMES_S), rows_of(PEOPLE, TRUTH_S, 2.013, to_truth), "--align")
    assert offset_of(report) == pytest.approx([-2.013, 30, -12, 140], abs=0.01)
    assert (report["held"], report["offset"]["ambiguous"], said) == (1, False, "")
    assert report["position_rmse_m"] < 0.002


@pytest.mark.parametrize(
    ("run_s", "truth_s", "later_s"), [((0, 300), (200, 225), -200.0), ((200, 225), (0, 300), 1.5e9 + 0.26)]
)
def test_a_short_overlap_is_found_among_false_and_broken_tracks(scored, run_s, truth_s, later_s):
    people = crowd(300, seed=3)
    frames = [{**frame, "stamp": None} for frame in frames_of(people, np.arange(*run_s, 0.1), flaws=1)]
    rows = rows_of(people, np.arange(*truth_s, 0.04), later_s, to_truth)
    report, _ = scored(frames, rows, "--align", "--between", 200, 225)
    assert report["offset"]["time_s"] == pytest.approx(-later_s, abs=0.03)
    assert worst_error_m(report, rows) < 0.05
    assert not report["offset"]["ambiguous"]


def test_a_poor_score_gets_a_hint_whose_options_cure_it(scored):
    frames, rows = frames_of(PEOPLE, TIMES_S, flaws=1), rows_of(PEOPLE, TRUTH_S, UNIX_S + 2, to_truth)
    report, said = scored(frames, rows)
    assert report["held"] == 0
    assert "--align" in said
    report, said = scored(frames, rows, *said[said.index("--time-offset") : said.index(", held")].split())
    assert (report["held"], said) == (pytest.approx(0.9, abs=0.03), "")


def test_a_poor_tracker_gets_no_hint(scored):
    report, said = scored(frames_of(PEOPLE, TIMES_S, flaws=3), rows_of(PEOPLE, TRUTH_S))
    assert (report["held"] < 0.8, said) == (True, "")


def test_the_truth_of_another_run_is_doubted(scored):
    report, _ = scored(frames_of(PEOPLE, TIMES_S, flaws=1), rows_of(crowd(30, seed=5), TRUTH_S), "--align")
    assert report["offset"]["ambiguous"]


@pytest.mark.parametrize("flaws", [0, 1])
@pytest.mark.parametrize(
    ("walk", "cause"),
    [
        (lambda time_s: 0.8 * time_s + 0j, "fits about as well"),
        (lambda time_s: rect(2, 0.5 * time_s), "fits about as well"),
        (lambda time_s: 9 + 9j, "hardly moves"),
    ],
    ids=["straight", "circle", "standing"],
)
def test_a_walk_that_cannot_tell_the_offset_says_so(scored, walk, cause, flaws):
    people = {"a": (walk, 0, 12)}
    report, said = scored(frames_of(people, TIMES_S, flaws), rows_of(people, TRUTH_S, 2, to_truth), "--align")
    assert report["offset"]["ambiguous"]
    assert cause in said
    assert report["held"] > 0.8


@pytest.mark.parametrize("stated", [("--time-offset", -2), ("--pose", 30, -12, 140)])
def test_stating_half_of_the_offset_settles_a_straight_walk(scored, stated):
    people = {"a": (lambda time_s: 0.8 * time_s + 0j, 0, 12)}
    report, _ = scored(frames_of(people, TIMES_S), rows_of(people, TRUTH_S, 2, to_truth), "--align", *stated)
    assert offset_of(report) == pytest.approx([-2, 30, -12, 140], abs=0.01)
    assert not report["offset"]["ambiguous"]
