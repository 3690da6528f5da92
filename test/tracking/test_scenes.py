"""The whole chain on captures that other code wrote, and on a real one."""

import json
import runpy
from dataclasses import replace

import numpy as np
import pytest

from cloud_radar_ros.cli.main import main


@pytest.fixture
def process(capsys):
    def run(site):
        assert main(["process", str(site)]) == 0
        return [json.loads(line) for line in capsys.readouterr().out.splitlines()]

    return run


@pytest.fixture(scope="module")
def scenes(shared):
    return runpy.run_path(str(shared / "scenes.py"))


@pytest.fixture
def score(scenes, tmp_path_factory, process):
    def run(name, bits_per_s=None):
        scene, folder = scenes["SCENES"][name], tmp_path_factory.getbasetemp() / f"scene_{name}"
        if not folder.exists():
            scene.write(folder)
        links = f"network: {{fronthaul_bps: {bits_per_s}, backhaul_bps: {bits_per_s}, overhead_bytes: 100}}\n"
        (folder / "tried.yaml").write_text((folder / "site.yaml").read_text() + (links if bits_per_s else ""))
        lines = process(folder / "tried.yaml")
        return {**scene.score(lines), "most_bits": max(line["bits"] for line in lines)}

    return run


@pytest.mark.parametrize(
    ("name", "bits_per_s", "false", "error_m", "error_mps", "nees"),
    [
        ("points", None, 0, 0.0011, 0.006, 2.1),
        ("points", 400_000, 0, 0.0011, 0.006, 2.1),
        ("room", None, 0, 0.015, 0.010, 1.4),
        ("room", 250_000, 0, 0.016, 0.017, 1.0),
        ("crowd", None, 0, 0.020, 0.016, 0.7),
        ("tape", None, 0, 0.071, 0.014, 1.7),
        ("faint", None, 0.04, 0.011, 0.071, 3.3),
        ("sprint", None, 0, 0.0010, 0.008, 1.5),
    ],
)
def test_each_scene_is_within_a_fifth_of_its_figures(score, name, bits_per_s, false, error_m, error_mps, nees):
    result = score(name, bits_per_s)
    assert (result["held"], result["id_switches"]) == (1, 0)
    assert result["false_per_frame"] <= 1.2 * false
    assert result["position_rmse_m"] <= 1.2 * error_m
    assert result["velocity_rmse_mps"] <= 1.2 * error_mps
    assert result["position_nees"] == pytest.approx(nees, rel=0.2)
    if bits_per_s:
        assert result["most_bits"] <= 0.05 * bits_per_s


@pytest.mark.parametrize(
    ("middle", "velocity", "mounts"),
    [
        (6.3 + 3j, -1.0, [("west", 0.2 + 3j, 0), ("south", 4 + 0.2j, 90, 0.013), ("corner", 7.8 + 5.8j, -140, 0.027)]),
        (4.3 + 1j, 0.95j, None),
        (5.2 + 4.2j, -np.exp(0.68j), None),
    ],
    ids=["towards one of three radars", "across the room", "along its diagonal"],
)
def test_three_people_abreast_are_three_tracks(scenes, tmp_path, process, middle, velocity, mounts):
    crowd, aside = scenes["SCENES"]["crowd"], 0.6j * velocity / abs(velocity)
    walkers = tuple(scenes["Mover"](middle + row * aside, velocity, 0, scenes["WALKER"], 36) for row in (-1, 0, 1))
    radars = tuple(scenes["Radar"](*mount) for mount in mounts) if mounts else crowd.radars
    scene = replace(crowd, seed=51, frames=60, movers=walkers, radars=radars)
    scene.write(tmp_path)
    result = scene.score(process(tmp_path / "site.yaml"))
    assert result["held"] >= 0.98
    assert (result["false_per_frame"], result["id_switches"]) == (0, 0)


def test_a_real_frame_shows_both_movers(shared, process):
    (line,) = process(shared / "real-frame" / "site.yaml")
    assert len(line["targets"]) <= 10
    for place, sign in (((2.91, -0.34), 1), ((2.87, 0.82), -1)):
        (target,) = [each for each in line["targets"] if np.linalg.norm(np.subtract(each["position"][:2], place)) < 0.8]
        assert np.linalg.norm(np.subtract(target["position"][:2], place)) < 0.3
        assert np.sign(np.dot(target["position"], target["velocity"])) == sign


def test_a_real_uart_recording_runs_through_the_network(shared, tmp_path, process):
    folder = shared / "ti/data/uart/awr1642"
    sensor = {"name": "old", "position": [0, 0, 0], "board": "awr1642boost", "profile": str(next(folder.glob("*.cfg")))}
    sensor["source"] = {"type": "uart_file", "file": str(next(folder.glob("*.dat")))}
    (tmp_path / "site.yaml").write_text(json.dumps({"sensors": [sensor], "sensing": {"remove_static": False}}))
    lines = process(tmp_path / "site.yaml")
    assert len(lines) == 99
    # The firmware lists a reflector at (0.04, 1.22) m on TI's axes.
    places = [target["position"][:2] for target in lines[3]["targets"] if target["confirmed"]]
    assert np.linalg.norm(np.subtract(places, (1.22, -0.04)), axis=1).min() < 0.1
