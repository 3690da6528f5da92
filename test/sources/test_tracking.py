"""People tracked from other drivers' points: synthetic walkers against their paths, and real ones by their scorer."""

import runpy

import numpy as np
import pytest
import yaml

from cloud_radar_ros import OfflineRun
from cloud_radar_ros.cli.main import main
from cloud_radar_ros.network.planning.links import LinkWatch
from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.runtime.summary import Summary
from cloud_radar_ros.wire.messages import Batch
from clouds import UNIX_S, body_cloud, cloud_message, recorded_clouds, without, write_bag, write_table

TABLE = {"type": "points_csv", "file": "a.csv"}
START, VELOCITY = np.array([2.0, -0.5]), np.array([1.0, 0.2])


def walker(times_s, *lacking):
    rng = np.random.default_rng(1)
    return [(time_s, without(body_cloud(rng, START + VELOCITY * time_s, VELOCITY), *lacking)) for time_s in times_s]


def confirmed(line):
    return [target for target in line["targets"] if target["confirmed"]]


@pytest.mark.parametrize("lacking", [(), ("velocity",), ("z", "velocity", "snr_db")])
def test_a_walker_is_followed_at_its_speed_whatever_the_points_lack(site_of, lines_of, tmp_path, lacking):
    times_s = np.cumsum(np.random.default_rng(0).uniform(0.08, 0.12, 40))
    write_table(tmp_path / "a.csv", walker(times_s, *lacking))
    lines = lines_of(site_of(TABLE))
    assert [line["time"] for line in lines] == pytest.approx(times_s, abs=1e-6)
    assert {len(confirmed(line)) for line in lines[10:]} == {1}
    misses = [confirmed(line)[0]["position"][:2] - (START + VELOCITY * line["time"]) for line in lines[10:]]
    assert np.abs(misses).max() < 0.2
    velocity = np.mean([confirmed(line)[0]["velocity"][:2] for line in lines[20:]], axis=0)
    assert velocity == pytest.approx(VELOCITY, abs=0.15)


@pytest.mark.parametrize(("pitch_deg", "whole_range"), [(0, False), (30, False), (0, True)])
def test_points_without_z_from_high_up_are_tracked_where_they_are(site_of, lines_of, tmp_path, pitch_deg, whole_range):
    """Either z was left out, or the radar has no elevation and puts the whole range into x and y."""
    frames, pitch = walker(np.arange(25) / 10), np.radians(pitch_deg)
    for _, cloud in frames:
        x, y, z = cloud["x"], cloud["y"], cloud.pop("z") - 1.5
        distance = np.sqrt(x**2 + y**2 + z**2)
        cloud["velocity"] = (x * VELOCITY[0] + y * VELOCITY[1]) / distance
        cloud["x"] = np.hypot(x, z) if whole_range else x * np.cos(pitch) - z * np.sin(pitch)
    write_table(tmp_path / "a.csv", frames)
    source = TABLE | {"ignore": ["z"] if whole_range else []}
    lines = lines_of(site_of({"position": [0, 0, 2.5], "pitch_deg": pitch_deg, "source": source}))
    for line in lines[10:]:
        (target,) = confirmed(line)
        assert target["position"][:2] == pytest.approx(START + VELOCITY * line["time"], abs=0.15)


@pytest.mark.parametrize(("remove_static", "targets"), [(True, 1), (False, 3)])
def test_without_speed_furniture_is_known_by_its_place(site_of, lines_of, tmp_path, remove_static, targets):
    rng, frames = np.random.default_rng(3), walker(np.arange(50) / 10, "z", "velocity", "snr_db")
    for _, cloud in frames:
        posts = np.repeat([[1.5, 1.0], [1.0, -1.2]], 3, axis=0) + rng.normal(0, 0.005, (6, 2))
        cloud.update(x=np.append(cloud["x"], posts[:, 0]), y=np.append(cloud["y"], posts[:, 1]))
    write_table(tmp_path / "a.csv", frames)
    last = lines_of(site_of(TABLE, sensing={"remove_static": remove_static}))[-1]
    places = [target["position"][:2] for target in confirmed(last) if not target["stationary"]]
    assert len(places) == targets
    assert max(places) == pytest.approx(START + VELOCITY * last["time"], abs=0.2)


def test_in_a_tables_gap_the_sensor_is_alive_and_the_track_ends(site_of, lines_of, tmp_path):
    write_table(tmp_path / "a.csv", walker([*np.arange(20) / 10, 6.0]))
    write_table(tmp_path / "b.csv", walker([0.0, 8.0]))
    far = {"position": [0, 50, 1], "source": TABLE | {"file": "b.csv"}}
    lane = {"name": "lane", "polygon": [[2, -1], [5, -1], [5, 1], [2, 1]]}
    beyond = {"name": "beyond", "polygon": [[7, 2], [8, 2], [8, 3], [7, 3]]}
    lines = lines_of(site_of(TABLE, far, zones=[lane, beyond]))
    assert len(lines) == 81
    assert confirmed(lines[19])
    assert not any(line["targets"] for line in lines[45:60])
    states = [[lines[frame]["zones"][name]["state"] for frame in (19, 59, 75)] for name in ("lane", "beyond")]
    assert states == [["occupied", "unknown", "unknown"], ["clear", "clear", "unknown"]]  # nobody was seen to leave


@pytest.mark.parametrize(("keys", "throttled"), [({}, False), ({"frame_period_s": 0.05}, True)])
def test_slots_without_a_frame_mean_a_jammed_link_only_if_the_period_is_known(site_of, keys, throttled):
    layout = site_of({"type": "topic", "topic": "/radar"} | keys).layout
    watch = LinkWatch(layout)
    for time_s in np.arange(50) / 10:
        watch.note(0, Batch(layout.slot_of(time_s), time_s, 0, server=0, parts=1), 1, time_s + 0.01)
    assert bool(watch.limits) == throttled


@pytest.mark.parametrize("keys", [{}, {"frame_period_s": 0.1}])
def test_stamps_that_jitter_about_a_slots_edge_lose_no_frame(site_of, tmp_path, keys):
    for seed, name in enumerate("ab"):
        times_s = np.arange(1, 41) / 10 + np.random.default_rng(seed).uniform(-0.005, 0.005, 40)
        write_table(tmp_path / f"{name}.csv", walker(times_s))
    run = OfflineRun(site_of(TABLE | keys, TABLE | keys | {"file": "b.csv"}))
    list(run.targets())
    assert [sensor.counters["frames"] for sensor in run.sensors] == [40, 40]
    assert run.center.counters["rejected_late"] == 0


def test_points_share_narrow_links_with_windows_and_fuse_with_them(site_of, tmp_path):
    write_table(tmp_path / "a.csv", walker(np.arange(30) / 10))
    raw = {"position": [3.5, -4, 1], "yaw_deg": 90, "board": "awr1642boost", "source": {"type": "simulated"}}
    path = {"type": "line", "position": [*START.tolist(), 1], "velocity": [*VELOCITY.tolist(), 0]}
    keys = {
        "scene": {"targets": [{"path": path, "rcs_m2": 0.5}]},
        "network": {"fronthaul_bps": 2e5, "backhaul_bps": 2e5},
    }
    site = site_of(TABLE, raw | {"profile": str(config_folder() / "demo.cfg")}, **keys)
    run, summary, users = OfflineRun(site), Summary(site.layout, site.scene), []
    for result in run.targets():
        summary.add(result)
        assert result.bits <= 2e5 * site.layout.slot_s
        if result.time_s > 1:
            (target,) = (each for each in result.targets if each.confirmed)
            assert target.position[:2] == pytest.approx(START + VELOCITY * result.time_s, abs=0.2)
            users.append(set(target.sensors))
    assert users.count({"s0", "s1"}) >= 15
    assert all(sensor.counters["windows_sent"] >= 25 for sensor in run.sensors)
    assert not run.center.counters["rejected_late"] + run.center.counters["over_budget_slots"]


def test_the_other_commands_take_such_sensors(site_of, tmp_path, capsys):
    write_table(tmp_path / "a.csv", walker(np.arange(10) / 10, "velocity"))
    played = str(site_of(TABLE, TABLE).path)
    assert main(["calibrate", played]) in (1, 2)  # too short a walk
    live = str(site_of(TABLE, {"type": "topic", "topic": "/radar"}).path)
    assert main(["doctor", live]) == 0
    assert main(["emulate", live]) == main(["calibrate", live]) == 2
    said = capsys.readouterr().err
    assert "nothing to emulate" in said
    assert "points_bag" in said
    assert "Traceback" not in said


@pytest.mark.parametrize("kind", ["points_bag", "points_csv"])
def test_a_real_walk_is_tracked_as_well_as_from_uart(shared, site_of, lines_of, tmp_path, kind):
    folder = shared / "recordings" / "gait-065"
    site, clouds = yaml.safe_load((folder / "site.yaml").read_text()), recorded_clouds(folder / "site.yaml")
    frames = {name: [(UNIX_S + time_s, cloud) for time_s, cloud in each] for name, each in clouds.items()}
    if kind == "points_bag":
        messages = [(f"/{name}", at + 0.03, cloud_message(at, cloud)) for name in frames for at, cloud in frames[name]]
        write_bag(tmp_path / "bag", messages)
        sources = {name: {"file": "bag", "topic": f"/{name}"} for name in frames}
    else:
        sources = {name: {"file": write_table(tmp_path / f"{name}.csv", frames[name]).name} for name in frames}
    sensors = [
        without(sensor, "board", "profile") | {"source": {"type": kind} | sources[sensor["name"]]}
        for sensor in site.pop("sensors")
    ]
    lines = [line | {"time": line["stamp"] - UNIX_S} for line in lines_of(site_of(*sensors, **site))]
    result = runpy.run_path(str(folder.parent / "score.py"))["score"](folder, lines)
    assert result["frames_right"] >= 0.95  # whatever UART gives, which is at most 1
    assert result["ids_per_person"] == 1
