"""People at rest, vehicles that park and belts, in a small simulated room."""

import numpy as np
import pytest

from cloud_radar_ros import OfflineRun, load_site
from cloud_radar_ros.resources import config_folder
from outcomes import save_site

MOUNTS = [([0.2, 0.2, 2.4], 40), ([6.8, 0.3, 2.6], 140), ([3.2, 5.3, 2.5], -85)]


@pytest.fixture
def watch(tmp_path):
    def run(seconds, targets, machines=(), **keys):
        """The confirmed targets of each frame, ten to a second."""
        board = {"board": "iwr6843isk", "profile": str(config_folder() / "xwr6843-uart.cfg"), "pitch_deg": 15}
        sensors = [
            board | {"name": f"r{n}", "position": at, "yaw_deg": yaw, "source": {"type": "simulated"}}
            for n, (at, yaw) in enumerate(MOUNTS)
        ]
        scene = {
            "targets": targets,
            "machines": list(machines),
            "furniture": [{"center": [5.5, 4.5, 0.5], "size_m": [1.5, 0.6, 1]}],
            "sensors": {sensor["name"]: {"phase_drift_deg": 1} for sensor in sensors},
            "front_end": {"antenna_gain_dbi": 7, "noise_figure_db": 14, "losses_db": 10},
        }
        site = {"slot_s": 0.1, "sensors": sensors, "scene": scene, "tracking": {"plane_height_m": 1.0}}
        site |= {"area": {"x": [0, 7], "y": [0, 5.5]}} | keys
        results = OfflineRun(load_site(save_site(site, tmp_path))).targets(10 * seconds)
        return [[target for target in result.targets if target.confirmed] for result in results]

    return run


def on_route(body, *waypoints, **keys):
    return {"body": body, "path": {"type": "route", "waypoints": [list(each) for each in waypoints]}} | keys


def only_target(frames):
    """Of each frame, which must all have one and the same."""
    assert {len(frame) for frame in frames} == {1}
    assert len({frame[0].id for frame in frames}) == 1
    return [frame[0] for frame in frames]


def test_somebody_seated_from_the_start_is_found_keeps_one_id_and_is_gone_soon_after_leaving(watch):
    frames = watch(46, [on_route("person", (0, 3, 2.5), (40, 3, 2.5), (43, 0.4, 3), rest="sits")])
    seated = only_target(frames[15:430])[20:370]
    assert all(target.kind == "person" and target.stationary for target in seated)
    assert np.linalg.norm([np.subtract(target.position[:2], (3, 2.5)) for target in seated], axis=1).max() < 0.3
    assert not any(frames[445:])


def test_without_activity_somebody_at_rest_is_soon_forgotten(watch):
    sitter = on_route("person", (0, 0.5, 3), (3, 3, 2.5), (99, 3, 2.5), rest="sits", breath_m=0.001)
    short = {"plane_height_m": 1.0, "stationary_s": 1}
    assert not watch(8, [sitter], sensing={"activity": False}, tracking=short)[-1]
    assert watch(8, [sitter], tracking=short)[-1]


@pytest.mark.parametrize(("body", "length_m"), [("forklift", (1.7, 3.3)), ("robot", (0.5, 1.5))])
def test_a_vehicle_is_one_target_with_its_length_and_heading_and_stays_while_parked(watch, body, length_m):
    frames = watch(22, [on_route(body, (0, 1.3, 1.6), (3, 4, 2.6), (19, 4, 2.6), (22, 5.6, 3.2))])
    parked = only_target(frames[15:215])[50:170]
    assert all(target.kind == "vehicle" and target.stationary for target in parked)
    assert np.linalg.norm(np.subtract(parked[-1].position[:2], (4, 2.6))) < 0.5
    assert length_m[0] < parked[-1].extent[0] < length_m[1]
    assert parked[-1].heading == pytest.approx(np.arctan2(1, 2.7), abs=0.25)


def test_what_a_belt_carries_is_reported_until_the_belt_is_known(watch):
    belt = {"type": "belt", "ends": [[2, 1.5, 0.8], [5, 1.5, 0.8]], "speed_mps": 0.6, "spacing_m": 1.8}
    frames = watch(24, [], [belt])
    assert all(frames[15:60])
    assert not any(frames[200:])
