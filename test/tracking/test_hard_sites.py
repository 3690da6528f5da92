"""Simulated sites with blocked radars, targets off the plane, and other causes of wrong answers or wrong advice."""

from pathlib import Path

import numpy as np
import pytest

from cloud_radar_ros import OfflineRun, load_site
from outcomes import Outcome, read_site, save_site

PROFILE = read_site(Path(__file__).parents[2] / "config" / "demo.yaml")["sensors"][0]["profile"]
MOUNTS = [((0, 3), 0), ((4, 0), 90), ((7.8, 5.8), -145)]


def room(height_m, *, radars=3, radar_height_m=2.2, plane_height_m=1.0, body="point"):
    """Raised radars with one row of antennas each, and one body that goes round at `height_m`."""
    sensor = {"board": "awr1642boost", "profile": PROFILE, "pitch_deg": 15, "source": {"type": "simulated"}}
    path = {"type": "ellipse", "center": [4, 3, height_m], "radii_m": [2, 1.5], "period_s": 12}
    return {
        "sensors": [
            sensor | {"name": f"radar_{index}", "position": [*place, radar_height_m], "yaw_deg": yaw_deg}
            for index, (place, yaw_deg) in enumerate(MOUNTS[:radars])
        ],
        "area": {"x": [0, 8], "y": [0, 6]},
        "tracking": {} if plane_height_m is None else {"plane_height_m": plane_height_m},
        "scene": {"targets": [{"body": body, "path": path}]},
    }


@pytest.fixture
def fault(shared):
    return lambda name: read_site(shared / "faults" / f"{name}.yaml")


@pytest.mark.parametrize(("body", "error_m"), [("walker", 0.07), ("point", 0.0021)])
def test_a_blocked_radar_does_no_harm(fault, tmp_path, body, error_m):
    site = fault("blocked")
    for target in site["scene"]["targets"]:
        target["body"] = body
    both, alone = Outcome.of(site, tmp_path), Outcome.of(site | {"sensors": site["sensors"][:1]}, tmp_path)
    assert (both.held, both.ids, max(both.false)) == (1, 2, 0)
    assert both.rmse_m < min(error_m, 1.1 * alone.rmse_m)
    assert not both.warns("calibrate")
    assert not alone.warns("calibrate")


@pytest.mark.parametrize(
    ("site", "error_m"),
    [(room(0.3), 0.003), (room(0.3, radars=2), 0.006), (room(1.5, radar_height_m=2.5, plane_height_m=0), 0.003)],
    ids=["a cart below the plane", "with two radars", "above the plane and under the radars"],
)
def test_several_radars_give_a_height_that_none_measures(tmp_path, site, error_m):
    outcome = Outcome.of(site, tmp_path, 120)
    assert (outcome.held, outcome.ids, max(outcome.false)) == (1, 1, 0)
    assert outcome.rmse_m < error_m
    assert outcome.height_rmse_m < min(0.01, 2 * outcome.height_sigma_m)
    assert outcome.height_sigma_m < 0.02
    assert {target.kind for target in outcome.targets} == {"unknown"}
    assert not outcome.warnings


def test_one_row_of_antennas_admits_that_it_does_not_know_the_height(tmp_path):
    outcome = Outcome.of(room(0.3, radars=1), tmp_path, 120)
    assert 0.3 < outcome.height_rmse_m < 2 * outcome.height_sigma_m
    assert not outcome.warnings


@pytest.mark.parametrize("plane_height_m", [None, 1.0])
def test_a_walker_is_one_person_with_a_size_and_a_heading(tmp_path, plane_height_m):
    outcome = Outcome.of(room(1.1, radar_height_m=2.5, plane_height_m=plane_height_m, body="walker"), tmp_path, 120)
    assert (outcome.held, outcome.ids, max(outcome.false)) == (1, 1, 0)
    assert outcome.height_rmse_m < min(0.2, 2 * outcome.height_sigma_m)
    assert not outcome.warnings
    last = outcome.targets[-1]
    assert last.kind == "person"
    assert last.extent == pytest.approx((0.4, 0.5, 1.7), abs=0.3)
    along = np.subtract(last.position[:2], outcome.targets[-3].position[:2])
    assert np.dot(along / np.linalg.norm(along), [np.cos(last.heading), np.sin(last.heading)]) > 0.95


def test_a_row_of_antennas_on_the_ceiling_warns_and_claims_no_side(fault, tmp_path):
    site = load_site(save_site(fault("ceiling"), tmp_path))
    run, distances = OfflineRun(site), []
    for result in run.targets(60):
        for target in filter(lambda each: each.confirmed, result.targets):
            error_m = target.position[:2] - site.scene.truth(result.time_s)[0, :2]
            distances.append(error_m @ np.linalg.solve(np.reshape(target.covariance, (6, 6))[:2, :2], error_m))
    assert any("cannot tell the two sides" in warning for warning in run.warnings)
    assert len(distances) > 20
    assert max(distances) < 9.2  # 99% of a chi-squared with two degrees of freedom


@pytest.mark.parametrize(("max_targets", "full"), [(4, True), (32, False)])
def test_a_full_track_table_is_named(fault, tmp_path, max_targets, full):
    site = fault("track-cap") | {"tracking": {"max_targets": max_targets}}
    for index, target in enumerate(site["scene"]["targets"]):
        target["path"]["start_deg"] = 60 * index
    outcome = Outcome.of(site, tmp_path, 40)
    assert outcome.warns("tracking.max_targets") == full
    assert outcome.held == pytest.approx(min(max_targets / 6, 1), abs=0.05)


def test_a_crowd_is_no_reason_to_calibrate(fault, tmp_path):
    outcome = Outcome.of(fault("crowd"), tmp_path, 60)
    assert outcome.held > 0.38  # of 32 targets, which two radars with 16 reports each cannot all resolve
    assert np.mean(outcome.false) < 0.1
    assert not outcome.warns("calibrate")
