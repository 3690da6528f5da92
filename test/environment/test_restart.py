"""A second start in a workplace with a fan, a press and a belt."""

from math import dist

import pytest

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.runtime.offline import OfflineRun
from cloud_radar_ros.site.learned_file import read_for_site, write_learned
from cloud_radar_ros.studies.workplace_score import score
from cloud_radar_ros.studies.workplaces import Trial

TRIAL = Trial("machines")
SCENE = TRIAL.keys()["scene"]
EMPTY_ROOM = SCENE | {"targets": []}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path, site = tmp_path_factory.mktemp("saved") / "learned.json", TRIAL.site(scene=EMPTY_ROOM)
    run = OfflineRun(site)
    list(run.targets(120))
    write_learned(path, run.center.learned(), site)
    return str(path)


def reports_of_machines(environment):
    places = [machine["position"][:2] for machine in SCENE["machines"] if "position" in machine]
    frames = OfflineRun(TRIAL.site(scene=EMPTY_ROOM, environment=environment)).targets(50)
    targets = [target for frame in frames for target in frame.targets if target.confirmed]
    return sum(dist(target.position[:2], place) < 1 for target in targets for place in places)


def test_no_fan_or_press_is_reported_from_the_first_frame(saved):
    assert reports_of_machines(None) > 0
    assert reports_of_machines(saved) == 0


def test_machines_that_have_gone_hide_nobody_who_comes_to_their_places(saved):
    site = TRIAL.site(scene=SCENE | {"machines": []}, environment=saved)
    figures = score(site.scene, OfflineRun(site).targets(180))
    assert figures.held > 0.95
    assert figures.held_at_rest > 0.95


def test_a_switch_is_no_file_and_a_missing_folder_is_named(tmp_path):
    with pytest.raises(InputError, match="always learns"):
        TRIAL.site(environment=True)
    warnings = []
    assert read_for_site(TRIAL.site(environment=str(tmp_path / "absent/learned.json")), warnings.append) is None
    assert "no such folder" in warnings[0]
