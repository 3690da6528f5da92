"""The shipped factory cell, with other noise and other ways for its forklift."""

import numpy as np
import pytest
import yaml

from cloud_radar_ros import OfflineRun, load_site
from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.studies.workplace_score import score
from outcomes import save_site


def kinds_near(frame, place, reach_m):
    near = (each for each in frame.targets if np.linalg.norm(np.subtract(each.position[:2], place)) < reach_m)
    return [each.kind for each in near if each.confirmed]


def factory_site(folder, seed, lane_m=2.3):
    site = yaml.safe_load((config_folder() / "factory.yaml").read_text()) | {"planning": {"work_limit": 20}}
    site["sensors"] = [each | {"profile": str(config_folder() / each["profile"])} for each in site["sensors"]]
    site["scene"]["seed"] = seed
    (forklift,) = (each for each in site["scene"]["targets"] if each["name"] == "forklift")
    for waypoint in forklift["path"]["waypoints"]:
        waypoint[2] = lane_m
    return load_site(save_site(site, folder))


def test_the_median_seed_keeps_the_published_figure(tmp_path):
    sites = (factory_site(tmp_path, seed) for seed in range(60, 71))
    scores = [score(site.scene, OfflineRun(site).targets(400), 5.0) for site in sites]
    assert np.median([each.frames_right for each in scores]) >= 0.62


@pytest.mark.parametrize(("seed", "lane_m"), [(2, 2.3), (8, 2.1)])
def test_the_forklift_is_one_vehicle_and_the_clerk_is_not_taken_for_a_machine(tmp_path, seed, lane_m):
    run = OfflineRun(factory_site(tmp_path, seed, lane_m))
    frames = list(run.targets(180))
    assert not run.center.survey.changes.any()  # its poses are right, whatever the belt's parcels seem to show
    assert np.mean([kinds_near(frame, (6.2, lane_m), 1.3) == ["vehicle"] for frame in frames[150:]]) > 0.9
    assert np.mean([kinds_near(frame, (1.5, 4.9), 0.5) == ["person"] for frame in frames[60:]]) > 0.9


@pytest.mark.parametrize("seed", [23, 27])
def test_a_press_that_is_found_to_be_a_machine_does_not_take_its_operators_track(tmp_path, seed):
    frames = list(OfflineRun(factory_site(tmp_path, seed)).targets(120))[80:]
    assert np.mean([kinds_near(frame, (6.7, 4.9), 0.5) == ["person"] for frame in frames]) > 0.9
    assert not any(kinds_near(frame, (7.6, 4.9), 0.3) for frame in frames)


@pytest.mark.parametrize("seed", [1, 3])
def test_the_parcels_on_an_ignored_belt_make_no_vehicle_that_reaches_out_of_its_zone(tmp_path, seed):
    run, lengths_m = OfflineRun(factory_site(tmp_path, seed)), []
    for _ in run.targets(120):
        tracks = run.center.tracker.tracks
        on_belt = tracks.confirmed & (np.abs(tracks.place - (4.5, 0.45)) < (2, 0.45)).all(axis=1)
        lengths_m += np.sqrt(12 * tracks.footprint[on_belt, 0]).tolist()
    assert len(lengths_m) > 60
    assert max(lengths_m) < 1.5
