"""A strong echo drives the ADC to its limits, which gives every mover images."""

import json

import numpy as np
import pytest
import yaml

from cloud_radar_ros.cli.main import main
from cloud_radar_ros.radar.geometry import RANGE
from cloud_radar_ros.radar.model import Clipping, Frame
from cloud_radar_ros.sensing.clipping import measure_clipping
from cloud_radar_ros.sensing.front_end import FrontEnd
from cloud_radar_ros.sensing.settings import SensingSettings
from cubes import Point, echo, make_frame, make_radar

RADAR, LIMIT = make_radar(), 32767
PROFILE = """\
channelCfg 15 3 0
adcCfg 2 1
profileCfg 0 77 85 6 40 0 0 29.982 1 128 4000 0 0 30
chirpCfg 0 0 0 0 0 0 0 1
chirpCfg 1 1 0 0 0 0 0 2
frameCfg 0 1 32 0 50 1 0
"""
PLACES = {"west": ([0, 3, 0], 0, [0.53, 3, 0]), "south": ([4, 0, 0], 90, [4, 0.51, 0])}  # and that of its metal


def clipped(cube):
    return np.clip(cube.astype(np.complex64).view(np.float32), -LIMIT, LIMIT).view(np.complex64)


def overdriven(points, state, share):
    """The points in noise, and an echo so strong that this share of its I and Q pass the limit."""
    strong = echo(RADAR, state)
    strong *= LIMIT / np.cos(np.pi * share / 2) / np.abs(strong)
    return clipped(strong + 10 * make_frame(RADAR, points, np.random.default_rng(0)).cube)


def clear_ranges(frame):
    candidates = FrontEnd(RADAR, SensingSettings()).scan(frame).candidates
    return sorted(candidates.measurements[candidates.snr > 50, RANGE])


@pytest.mark.parametrize("share", [0.02, 0.1, 0.4, 0.6])
def test_images_are_withheld_and_a_weak_echo_of_another_speed_is_not(share):
    cube = overdriven([Point((2.0, 0.3, 1.5, 0), 60), Point((4.0, -1, -4.0, 0), 35)], (0.53, 0.2, 0, 0), share)
    assert measure_clipping(cube).share == pytest.approx(share, abs=0.01)
    assert len(clear_ranges(Frame(0.0, cube, clipping=Clipping()))) > 2
    assert clear_ranges(Frame(0.0, cube)) == pytest.approx([2.02, 4.12], abs=0.1)


@pytest.mark.parametrize("share", [0.1, 0.5, 0.9])
def test_a_mover_that_clips_is_kept_without_its_harmonics(share):
    cube = overdriven([], (0.9, 0.2, 1.5, 0), share)
    assert len(clear_ranges(Frame(0.0, cube, clipping=Clipping()))) > 1
    assert clear_ranges(Frame(0.0, cube)) == pytest.approx([0.92], abs=0.1)


def test_nothing_is_reported_once_images_can_outshine_their_source():
    assert clear_ranges(Frame(0.0, overdriven([Point((2.0, 0.3, 1.5, 0), 60)], (0.53, 0.2, 0, 0), 0.85))) == []


def test_a_burst_of_interference_that_clips_is_not_blamed_on_the_gain():
    cube = make_frame(RADAR, [Point((2.0, 0.3, 1.5, 0))], np.random.default_rng(0)).cube
    cube[len(cube) // 2, :4, 20:24] = LIMIT
    scan = FrontEnd(RADAR, SensingSettings()).scan(Frame(0.0, cube))
    assert (scan.chirps_blanked, scan.clipped) == (1, False)


@pytest.mark.parametrize(
    ("sensors", "metal_m2"),
    [
        (["west", "south"], {}),
        (["west", "south"], {"west": 130}),
        (["west", "south"], {"west": 90}),
        (["west", "south"], {"west": 130, "south": 110}),
        (["west"], {"west": 130}),
    ],
)
def test_a_site_warns_of_the_gain_and_holds_its_target_without_ghosts(tmp_path, capsys, sensors, metal_m2):
    common = {"board": "awr1642boost", "profile": "radar.cfg", "source": {"type": "simulated"}}
    site = {
        "sensors": [common | {"name": n, "position": PLACES[n][0], "yaw_deg": PLACES[n][1]} for n in sensors],
        "scene": {
            "targets": [{"path": {"type": "ellipse", "center": [4, 3, 0], "radii_m": [2, 1.5], "period_s": 10}}],
            "scatterers": [{"position": PLACES[name][2], "rcs_m2": rcs_m2} for name, rcs_m2 in metal_m2.items()],
        },
    }
    site["scene"]["targets"][0]["path"]["start_deg"] = 45
    (tmp_path / "radar.cfg").write_text(PROFILE)
    (tmp_path / "site.yaml").write_text(yaml.safe_dump(site))
    summary = tmp_path / "summary.json"
    assert main(["process", str(tmp_path / "site.yaml"), "--frames", "80", "--summary", str(summary)]) == 0
    warned = [line for line in capsys.readouterr().err.splitlines() if "rxGain" in line]
    assert [name for line in warned for name in sensors if name in line] == list(metal_m2)
    score = json.loads(summary.read_text())
    assert score["false_per_frame"] == 0
    assert score["held"] > 0.9
