"""The figures, against closed forms and other people's code."""

import json
import runpy
import subprocess
import sys
from cmath import rect
from datetime import datetime
from itertools import permutations

import motmetrics
import numpy as np
import pytest

from cloud_radar_ros.scoring.measures import gospa
from cloud_radar_ros.scoring.scorer import UNKNOWN, Demand, Scorer, Track, TrueBody, distances_m
from scored import crowd, frames_of, rows_of, run_score, write_truth

TIMES_S = np.arange(400) / 10


def moved(place):
    return place * rect(1, 0.7) + 3 - 2j


def random_sets():
    random = np.random.default_rng(1)
    return [[random.uniform(0, 1.5, (count, 2)) for count in random.integers(0, 5, 2)] for _ in range(100)]


def test_gospa_is_the_least_cost_over_all_assignments():
    for truth, found in random_sets():
        few, many = sorted((truth, found), key=len)
        costs = (
            np.minimum(np.linalg.norm(few - many[list(order)], axis=1), 0.5).sum()
            for order in permutations(range(len(many)), len(few))
        )
        ours = gospa(distances_m(truth @ [1, 1j], found @ [1, 1j]), 0.5)
        assert sum(ours) == pytest.approx(min(costs) + 0.25 * (len(many) - len(few)))
    assert gospa(distances_m([0, 3, 6], [0.03 + 0.04j, 9]), 0.5) == pytest.approx((0.05, 0.5, 0.25))


def test_gospa_and_its_parts_are_stone_soups():
    metrics = pytest.importorskip("stonesoup.metricgenerator.ospametric", reason="needs the `bench` extra")
    state = pytest.importorskip("stonesoup.types.state").State
    for truth, found in random_sets():
        if len(truth) + len(found):
            states = ([state(place, timestamp=datetime(2000, 1, 1)) for place in each] for each in (found, truth))
            theirs = metrics.GOSPAMetric(p=1, c=0.5).compute_gospa_metric(*states)[0].value
            ours = gospa(distances_m(truth @ [1, 1j], found @ [1, 1j]), 0.5)
            assert (sum(ours), *ours) == pytest.approx(
                [theirs[key] for key in ("distance", "localisation", "missed", "false")]
            )


def by_motmetrics(people, frames):
    accumulator = motmetrics.MOTAccumulator(auto_id=True)
    for frame in frames:
        rows = rows_of(people, [frame["time"]])
        places = [target["position"][:2] for target in frame["targets"]]
        squares = motmetrics.distances.norm2squared_matrix([(p.real, p.imag) for *_, p in rows], places, 0.6**2)
        accumulator.update(
            [list(people).index(name) for _, name, _ in rows], [t["id"] for t in frame["targets"]], squares
        )
    names = ["recall", "num_false_positives", "num_switches", "motp", "idf1", "mota"]
    recall, false, switches, squares, idf1, mota = (
        motmetrics.metrics.create().compute(accumulator, metrics=names).iloc[0]
    )
    return {
        "held": recall,
        "false_per_frame": false / len(frames),
        "id_switches": switches,
        "position_rmse_m": squares**0.5,
        "idf1": idf1,
        "mota": mota,
    }


@pytest.mark.parametrize("seed", range(3))
def test_the_figures_are_those_of_motmetrics_also_on_truth_that_is_shifted_moved_and_turned(scored, seed):
    people = crowd(seed=seed)
    frames = frames_of(people, TIMES_S, flaws=1, seed=seed)
    theirs = by_motmetrics(people, frames)
    assert theirs["id_switches"] > 8
    ours, _ = scored(frames, rows_of(people, TIMES_S), "--grace", 0)
    assert {key: ours[key] for key in theirs} == pytest.approx(theirs, abs=1e-5)
    ours, _ = scored(frames, rows_of(people, TIMES_S, 2.0, moved), "--grace", 0, "--align")
    assert {key: ours[key] for key in theirs} == pytest.approx(theirs, abs=0.01)


@pytest.mark.parametrize("name", ["gait-065", "flat-two", "flat-one", "exercise", "empty"])
def test_real_recordings_score_as_by_their_own_scorer(shared, name, tmp_path, capsys):
    """Tracked by the plain tracker beside them, which misses and invents enough for every rule to matter."""
    folder, frames = shared / "recordings" / name, tmp_path / "frames.jsonl"
    with frames.open("w") as file:
        subprocess.run([sys.executable, folder.parent / "baseline.py", folder], stdout=file, check=True, timeout=300)
    lines = list(map(json.loads, frames.read_text().splitlines()))
    theirs = runpy.run_path(str(folder.parent / "score.py"))["score"](folder, lines)
    del theirs["ids_per_person"]
    ours, said = run_score(capsys, frames, folder / "truth.csv")
    assert {key: ours[key] for key in theirs} == pytest.approx(theirs, abs=0.001)
    assert not said
    if name in ("gait-065", "flat-two"):
        table = np.loadtxt(folder / "truth.csv", delimiter=",", skiprows=1)
        truth = write_truth(tmp_path, [(time_s + 2, who, moved(complex(x, y))) for time_s, who, x, y in table])
        ours, said = run_score(capsys, frames, truth, "--align")
        assert {key: ours[key] for key in theirs} == pytest.approx(theirs, abs=0.01)
        assert not said


def test_a_body_keeps_its_track_when_a_twin_comes_nearer():
    scorer, body = Scorer(0.6), TrueBody("a", 0j)
    scorer.add([body], [Track(1, 0.3)])
    assert scorer.add([body], [Track(2, 0.1), Track(1, 0.3)]) == {0: 1}
    assert scorer.add([body], [Track(2, 0.1), Track(1, 0.7)]) == {0: 0}
    assert (scorer.total.id_switches, scorer.false_per_frame) == (1, 2 / 3)


def test_a_body_without_a_place_takes_only_a_track_that_nobody_else_needs():
    truth = [TrueBody("somewhere", UNKNOWN), TrueBody("here", 0j)]
    assert Scorer(0.6).add(truth, [Track(1, 0.5)]) == {1: 0}
    assert Scorer(0.6).add(truth, [Track(1, 0.5), Track(2, 9)]) == {0: 1, 1: 0}


def test_an_optional_body_and_its_track_count_nowhere():
    scorer = Scorer(0.6)
    scorer.add([TrueBody("a", 0j, demand=Demand.OPTIONAL), TrueBody("b", 5 + 0j)], [Track(1, 0.4), Track(2, 5.1)])
    assert (scorer.total.position_rmse_m, sum(scorer.gospa), scorer.mota) == pytest.approx((0.1, 0.1, 1))
