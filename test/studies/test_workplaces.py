"""The workplaces and their scorer. `tracking/test_workplaces.py` holds the tracker to them."""

from itertools import combinations

import numpy as np
import pytest

from cloud_radar_ros import InputError, load_site
from cloud_radar_ros.display.plots import draw
from cloud_radar_ros.simulation.scene import Scene, SceneSettings
from cloud_radar_ros.studies.study import Case
from cloud_radar_ros.studies.workplace_kinds import KINDS
from cloud_radar_ros.studies.workplace_score import score
from cloud_radar_ros.studies.workplaces import POINTS, WORKPLACES, Trial
from cloud_radar_ros.wire.messages import Target, Targets

# Walks along x until 4 s, stands until 8 s, and walks on until it leaves at 10 s. It is due in 80 frames.
ROUTE = {"type": "route", "waypoints": [(0, 0, 0), (4, 4, 0), (8, 4, 0), (10, 6, 0)], "ease_s": 0.05}
SCENE = Scene(SceneSettings(targets=[{"body": "person", "path": ROUTE}]))


def target(place, number=1, kind="person", confirmed=True):
    return Target(number, confirmed, (*place[:2], 0.9), (0, 0, 0), (0.0,) * 36, (), kind)


def frames_of(found, seconds=15):
    times_s = 0.05 + 0.1 * np.arange(10 * seconds)
    return [Targets(0.0, frame, time_s, 0.0, 100, tuple(found(time_s))) for frame, time_s in enumerate(times_s)]


def test_the_truth_itself_scores_perfectly():
    scene = Trial("traffic", duration_s=15).site().scene
    frames = frames_of(lambda time_s: [target(each.position, each.name, each.kind) for each in scene.present(time_s)])
    assert score(scene, frames) == (1, 1, 1, 0, 0, 0, 1, 100)


def test_a_tracker_that_drops_somebody_at_rest_and_renames_them():
    def found(time_s):
        moving = [each for each in SCENE.present(time_s) if not each.at_rest]
        number, kind = (1, "person") if time_s < 6 else (2, "unknown")
        return [target(np.add(each.position, (0, 0.2, 0)), number, kind) for each in moving]

    assert score(SCENE, frames_of(found)) == pytest.approx((110 / 150, 0.5, 0, 0, 1, 0.2, 25 / 40, 100))


def test_a_track_may_outlast_its_target_only_briefly():
    def found(time_s):
        return [target(SCENE.truth(min(time_s, 10))[0]), target((9, 9), confirmed=False)]

    figures = score(SCENE, frames_of(found))
    assert (figures.held, figures.false_per_frame) == pytest.approx((1, 35 / 150), abs=1 / 149)


def test_settling_is_not_scored_and_what_was_not_measured_is_none():
    frames = frames_of(lambda time_s: [target((9, 9))] * int(time_s < 12))
    assert score(SCENE, frames, settling_s=12) == (1, None, None, 0, 0, None, None, 100)


@pytest.mark.parametrize("kind", KINDS)
def test_seeds_give_other_rooms_in_which_nobody_collides_or_runs(kind):
    sites = [Trial(kind, seed).site() for seed in range(3)]
    assert len({site.layout.area for site in sites}) == 3
    assert Trial(kind, 2).site().settings == sites[2].settings
    for site in sites:
        states = site.scene.truth(np.arange(0, 30, 0.1))
        there = ~np.isnan(states[..., 0])
        assert there.any(axis=0).all()
        assert site.layout.area.contains(states[there]).all()
        assert np.nanmax(np.linalg.norm(states[..., 3:], axis=-1)) < 1.9
        for first, second in combinations(states.swapaxes(0, 1), 2):
            assert not np.any(np.linalg.norm((first - second)[:, :2], axis=1) < 0.4)
        assert site.warnings == []


@pytest.mark.parametrize(
    ("kind", "method"), [*((kind, "best") for kind in KINDS), ("metal", "equal"), ("metal", POINTS)]
)
def test_a_short_scene_runs_within_its_links(kind, method):
    trial = Trial(kind, duration_s=4, kbps=100, method=method)
    figures = trial.run()
    assert 0 < figures.bits_per_frame <= 10_000 * len(trial.keys()["sensors"])
    assert figures.held is not None


def test_points_lie_on_the_people_whose_cubes_they_come_from():
    site = Trial("unsurveyed", method=POINTS).site()
    radar, source, nearest_m = site.layout.radars[0], site.open_playback(0), []
    for index in range(10, 40):
        frame = source.frame(index)
        ranges_m = np.linalg.norm(site.scene.truth(frame.time_s)[:, :3] - radar.pose.position, axis=1)
        nearest_m.append(np.abs(frame.measurements[:, :1] - ranges_m).min(initial=9))
    assert radar.points_only
    assert np.median(nearest_m) < 0.2


def test_a_written_site_gives_the_same_cubes(tmp_path):
    trial = Trial("machines", seed=4)
    trial.write(tmp_path / "site.yaml")
    written, built = (
        site.open_playback(1).frame(99).cube for site in (load_site(tmp_path / "site.yaml"), trial.site())
    )
    np.testing.assert_array_equal(written, built)


def test_the_sweep_fills_its_columns_and_draws_them(tmp_path, monkeypatch):
    monkeypatch.setattr("cloud_radar_ros.studies.workplaces._SWEPT_S", 3.0)
    case = Case(POINTS, 4, WORKPLACES.limits[0], 0, 5)
    measures = WORKPLACES.measure(case)
    assert tuple(measures) == WORKPLACES.columns
    assert np.isfinite(list(measures.values())).all()
    draw(WORKPLACES.chart({case: measures}), tmp_path / "chart.png")
    assert (tmp_path / "chart.png").stat().st_size


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"kind": "benches"}, "did you mean bench"),
        ({"kbps": 5}, "kbps must be from 25"),
        ({"duration_s": float("nan")}, "duration_s must be"),
        ({"seed": -1}, "seed must be"),
        ({"method": "magic"}, "magic"),
    ],
)
def test_a_trial_that_cannot_run_says_why(keys, cause):
    with pytest.raises(InputError, match=cause):
        Trial(**{"kind": "bench"} | keys)
