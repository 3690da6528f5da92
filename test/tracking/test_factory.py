"""The shipped factory cell, with other noise and other ways for its forklift."""

import numpy as np
import pytest
import yaml

from cloud_radar_ros import OfflineRun, load_site
from cloud_radar_ros.resources import config_folder
from outcomes import save_site


def kinds_near(frame, place, reach_m):
    near = (each for each in frame.targets if np.linalg.norm(np.subtract(each.position[:2], place)) < reach_m)
    return [each.kind for each in near if each.confirmed]


def factory_run(folder, seed, lane_m=2.3):
    site = yaml.safe_load((config_folder() / "factory.yaml").read_text()) | {"planning": {"work_limit": 20}}
    site["sensors"] = [each | {"profile": str(config_folder() / each["profile"])} for each in site["sensors"]]
    site["scene"]["seed"] = seed
    (forklift,) = (each for each in site["scene"]["targets"] if each["name"] == "forklift")
    for waypoint in forklift["path"]["waypoints"]:
        waypoint[2] = lane_m
    return OfflineRun(load_site(save_site(site, folder)))


@pytest.mark.parametrize(("seed", "lane_m"), [(2, 2.3), (8, 2.1)])
def test_the_forklift_is_one_vehicle_and_the_clerk_is_not_taken_for_a_machine(tmp_path, seed, lane_m):
    run = factory_run(tmp_path, seed, lane_m)
    frames = list(run.targets(180))
    assert not run.center.survey.changes.any()  # its poses are right, whatever the belt's parcels seem to show
    assert np.mean([kinds_near(frame, (6.2, lane_m), 1.3) == ["vehicle"] for frame in frames[150:]]) > 0.9
    assert np.mean([kinds_near(frame, (1.5, 4.9), 0.5) == ["person"] for frame in frames[60:]]) > 0.9


@pytest.mark.parametrize("seed", [23, 27])
def test_a_press_that_is_found_to_be_a_machine_does_not_take_its_operators_track(tmp_path, seed):
    frames = list(factory_run(tmp_path, seed).targets(120))[80:]
    assert np.mean([kinds_near(frame, (6.7, 4.9), 0.5) == ["person"] for frame in frames]) > 0.9
    assert not any(kinds_near(frame, (7.6, 4.9), 0.3) for frame in frames)
