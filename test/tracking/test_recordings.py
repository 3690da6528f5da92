"""Real boards' point clouds of real people, with default settings, by the recordings' own scorer."""

import json
import runpy

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from cloud_radar_ros import OfflineRun, load_site
from cloud_radar_ros.runtime.lines import frame_line
from outcomes import read_site, save_site


@pytest.fixture
def follow(shared, tmp_path):
    def run(name, change=lambda site: None):
        folder = shared / "recordings" / name
        change(site := read_site(folder / "site.yaml"))
        offline, lines, warnings = OfflineRun(load_site(save_site(site, tmp_path))), [], set()
        for result in offline.targets():
            lines.append(json.loads(frame_line(result)))
            warnings.update(offline.warnings)
        score = runpy.run_path(str(shared / "recordings" / "score.py"))["score"]
        return {**score(folder, lines), "lines": lines, "warnings": warnings}

    return run


def places(line):
    return np.reshape([target["position"][:2] for target in line["targets"] if target["confirmed"]], (-1, 2))


@pytest.mark.parametrize(
    ("name", "frames_right"),
    [
        ("gait-022", 0.99),
        ("gait-065", 0.99),
        ("gait-076", 0.99),
        ("flat-two", 0.97),
        ("flat-one", 0.99),
        ("exercise", 0.98),
    ],
)
def test_each_person_is_one_track_under_one_id(follow, name, frames_right):
    result = follow(name)
    assert result["frames_right"] >= frames_right
    assert result["ids_per_person"] == 1
    assert not any("calibrate" in warning for warning in result["warnings"])
    kinds = [target["kind"] for line in result["lines"] for target in line["targets"] if target["confirmed"]]
    assert kinds.count("person") > 0.93 * len(kinds)


def test_an_empty_rooms_stray_points_confirm_nothing(follow):
    result = follow("empty")
    assert len(result["lines"]) > 2900
    assert any(line["targets"] for line in result["lines"])  # so its points do arrive
    assert not any(len(places(line)) for line in result["lines"])


def test_half_and_twice_the_slot_give_about_the_same_tracks(follow):
    name = "flat-two"
    usual = follow(name)
    times_s = np.array([line["time"] for line in usual["lines"]])
    for factor in (0.5, 2):
        other = follow(name, lambda site, factor=factor: site.update(slot_s=factor * site.get("slot_s", 0.05)))
        assert other["frames_right"] == pytest.approx(usual["frames_right"], abs=0.02)
        assert other["ids_per_person"] == usual["ids_per_person"]
        nearest = [usual["lines"][abs(times_s - line["time"]).argmin()] for line in other["lines"]]
        pairs = zip(map(places, other["lines"]), map(places, nearest), strict=True)
        apart_m = [cdist(*pair).min(axis=1).max() for pair in pairs if all(map(len, pair))]
        assert np.percentile(apart_m, 90) < 0.15


def test_a_site_that_states_no_plane_works(follow):
    result = follow("flat-two", lambda site: site.pop("tracking"))
    assert result["frames_right"] >= 0.97
    assert result["ids_per_person"] == 1
    people = [target for line in result["lines"] for target in line["targets"] if target["kind"] == "person"]
    assert 1.4 < np.median([person["extent"][2] for person in people]) < 1.9


@pytest.mark.parametrize(("sensor", "frames_right"), [(0, 0.92), (1, 0.96)], ids=["front", "side"])
def test_one_wall_radar_alone_follows_two_people(follow, sensor, frames_right):
    result = follow("flat-two", lambda site: site.update(sensors=[site["sensors"][sensor]]))
    assert result["frames_right"] >= frames_right
    assert result["ids_per_person"] == 1
