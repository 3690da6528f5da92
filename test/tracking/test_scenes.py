"""The whole chain on captures that other code wrote, and on a real one."""

import json
import runpy

import numpy as np
import pytest

from cloud_radar_ros.cli.main import main


@pytest.fixture
def process(capsys):
    def run(site):
        assert main(["process", str(site)]) == 0
        return [json.loads(line) for line in capsys.readouterr().out.splitlines()]

    return run


@pytest.fixture
def score(shared, tmp_path, process):
    def run(name, bits_per_s=None):
        scene = runpy.run_path(str(shared / "scenes.py"))["SCENES"][name]
        if not (tmp_path / "site.yaml").exists():
            scene.write(tmp_path)
        if bits_per_s:
            with (tmp_path / "site.yaml").open("a") as site:
                site.write(
                    f"network: {{fronthaul_bps: {bits_per_s}, backhaul_bps: {bits_per_s}, overhead_bytes: 100}}\n"
                )
        lines = process(tmp_path / "site.yaml")
        return {**scene.score(lines), "most_bits": max(line["bits"] for line in lines)}

    return run


def test_points(score):
    result = score("points")
    assert result["held"] >= 0.95
    assert result["false_per_frame"] <= 0.05
    assert result["position_rmse_m"] <= 0.0025
    assert result["velocity_rmse_mps"] <= 0.02
    assert 0.5 <= result["position_nees"] <= 6


def test_points_over_tight_links(score):
    result = score("points", 400_000)
    assert result["held"] == 1
    assert result["position_rmse_m"] <= 0.03
    assert result["most_bits"] <= 20_000


@pytest.mark.parametrize(
    ("name", "held", "false", "error_m", "error_mps", "nees"),
    [
        ("room", 0.98, 0.05, 0.03, 0.1, (0.5, 6)),
        ("tape", 0.95, 0.05, 0.12, np.inf, (0, 20)),
        ("faint", 0.95, 0.2, 0.025, np.inf, (0, np.inf)),
        ("crowd", 0.9, 0.1, 0.12, np.inf, (0, np.inf)),
        ("sprint", 0.9, 0.1, 0.03, 0.1, (0, np.inf)),
    ],
)
def test_hard_scenes(score, name, held, false, error_m, error_mps, nees):
    result = score(name)
    assert result["held"] >= held
    assert result["false_per_frame"] <= false
    assert result["position_rmse_m"] <= error_m
    assert result["velocity_rmse_mps"] <= error_mps
    assert nees[0] <= result["position_nees"] <= nees[1]
    assert result["id_switches"] == 0
    if name == "room":
        assert score(name, 250_000)["held"] >= 0.95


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
