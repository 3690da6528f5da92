"""The whole network in simulated rooms."""

import numpy as np
import pytest
import yaml

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.network.edge_server import EdgeServer
from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.runtime.offline import OfflineRun
from cloud_radar_ros.site.load import load_site

PLACES = {"west": ([-4, 0, 0], 0), "south": ([0, -4, 0], 90), "corner": ([3.5, 3.5, 0], -135)}


def mover(position, velocity, **keys):
    return {"path": {"type": "line", "position": [*position, 0], "velocity": [*velocity, 0]}, **keys}


def site_of(folder, scene, **sections):
    common = {"board": "awr1642boost", "profile": str(config_folder() / "demo.cfg"), "source": {"type": "simulated"}}
    sensors = [common | {"name": name, "position": at, "yaw_deg": yaw} for name, (at, yaw) in PLACES.items()]
    (folder / "site.yaml").write_text(yaml.safe_dump({"sensors": sensors, "scene": scene} | sections))
    return load_site(folder / "site.yaml")


def followed(site, frames, within_m, first=10):
    """From frame `first` on, each target must keep its id, with no other target confirmed."""
    rows = []
    for result in list(OfflineRun(site).targets(frames))[first:]:
        truth, found = site.scene.truth(result.time_s)[:, None, :2], [each for each in result.targets if each.confirmed]
        assert len(found) == len(truth), result.time_s
        distance_m = np.linalg.norm(truth - [each.position[:2] for each in found], axis=-1)
        assert distance_m.min(axis=1).max() < within_m, result.time_s
        rows.append([found[index] for index in distance_m.argmin(axis=1)])
    assert len(rows) == frames - first
    assert len({tuple(target.id for target in row) for row in rows}) == 1


def test_the_plan_moves_to_another_sensor_when_a_view_is_blocked(tmp_path, monkeypatch):
    """The links carry two windows. West is the nearest, but the target passes behind a screen in slot 30."""
    plans, relay = [], EdgeServer.on_allocation
    monkeypatch.setattr(EdgeServer, "on_allocation", lambda server, plan: plans.append(plan) or relay(server, plan))
    scene = {"targets": [mover((-2.5, -0.9), (0.5, 0.6))], "occluders": [{"ends": [[-3, 0], [-3, 2]]}]}
    followed(site_of(tmp_path, scene, network={"backhaul_bps": 180_000, "overhead_bytes": 100}), 70, within_m=0.05)

    def chosen(slot):
        plan = [plan for plan in plans if plan.first_slot <= slot][-1]
        return [name for name, option in zip(PLACES, plan.selection, strict=True) if option]

    assert "west" in chosen(29)
    assert chosen(60) == ["south", "corner"]


@pytest.mark.parametrize(("body", "apart_m", "within_m"), [("point", 0.1, 0.05), ("walker", 0.6, 0.3)])
def test_targets_keep_their_ids_where_their_ways_cross(tmp_path, body, apart_m, within_m):
    """They are closest in frame 30."""
    targets = [mover((-1.2, -0.6), (0.8, 0.4), body=body), mover((0.9, -1.05 + apart_m), (-0.6, 0.7), body=body)]
    followed(site_of(tmp_path, {"targets": targets}), 50, within_m, first=20)


def test_another_radar_neither_hides_a_target_nor_makes_one(tmp_path):
    scene = {
        "targets": [mover((-1, -1), (0.8, 0.6), rcs_m2=0.005)],
        "interferers": [{"position": [-1, 1, 0], "eirp_dbm": 30}],
    }
    followed(site_of(tmp_path, scene), 40, within_m=0.05)


def test_the_scene_may_name_only_the_sites_sensors(tmp_path):
    with pytest.raises(InputError, match=r"scene\.sensors\.wets: no such sensor; allowed: west, south, corner"):
        site_of(tmp_path, {"sensors": {"wets": {"range_error_m": 0.1}}})
