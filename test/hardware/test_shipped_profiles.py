"""Each board with a shipped profile, against the emulator of its own firmware."""

import json
import os
import subprocess
from contextlib import closing

import numpy as np
import pytest
import serial

from cloud_radar_ros.cli.main import main
from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.site.load import load_site
from cloud_radar_ros.tools.emulation import Emulation
from emulated import PROFILES, SHIPPED, cloud_radar, emulator, write_board_site
from fake_boards import until


def test_no_shipped_profile_is_left_out():
    assert {path.name for path in config_folder().glob("xwr*.cfg")} == {name for _, name in SHIPPED}


@pytest.mark.parametrize("board", PROFILES)
def test_doctor_passes(board, tmp_path, capsys):
    path = write_board_site(tmp_path, board, PROFILES[board])
    with emulator(path):
        assert main(["doctor", str(path)]) == 0, capsys.readouterr().out
    assert capsys.readouterr().out.count("started, sent 10 whole frames") == len(PROFILES[board])


@pytest.mark.parametrize("board", PROFILES)
def test_run_tracks_the_target(board, tmp_path):
    pytest.importorskip("rclpy", reason="needs ROS 2")
    environment = {"ROS_DOMAIN_ID": str(1 + os.getpid() % 100)} | dict(os.environ)
    environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    environment.pop("ROS_STATIC_PEERS", None)
    path, seen_by = write_board_site(tmp_path, board, PROFILES[board], (3.0, 2.0, 0.0)), set()
    command = cloud_radar("run", path, "--lines", "--duration", 60)
    with emulator(path), subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as run:
        for line in map(json.loads, run.stdout):
            for target in line["targets"]:
                if target["confirmed"] and np.hypot(target["position"][0] - 3, target["position"][1] - 2) < 0.8:
                    seen_by.update(target["sensors"])
            if len(seen_by) == len(PROFILES[board]):
                run.terminate()
    assert len(seen_by) == len(PROFILES[board])
    assert run.returncode == 0


@pytest.mark.parametrize(
    ("board", "sdk"),
    [*((board, "3.5") for board in PROFILES), ("iwr6843isk", "3.6"), ("awr1843aop", "3.6")],
)
def test_points_lie_where_the_target_is_whatever_the_firmwares_errors(board, sdk, tmp_path):
    height_m = 0.0 if board in ("awr1843boost", "iwr6843isk") else 1.5
    site = load_site(write_board_site(tmp_path, board, PROFILES[board][:1], (2.5, 3.0, height_m)))
    frames = []
    with Emulation(site, sdk=sdk) as emulation, closing(site.open_source(0)) as source:
        source.start(lambda: None)
        until(lambda: frames.extend(each for each in source.take() if len(each.measurements)) or len(frames) > 14, 60)
    truth = np.array([site.scene.truth(frame.time_s - emulation.epoch_s)[0, :3] for frame in frames])
    cosines = truth[:, 1:] / np.linalg.norm(truth, axis=1, keepdims=True)
    errors = np.array([frame.measurements[0, 2:] for frame in frames]) - cosines
    assert np.abs(np.median(errors, axis=0)) == pytest.approx([0, 0], abs=0.013)  # uncorrected, the ISK's is 0.022


def test_an_xwrl_starts_twice_although_it_misses_characters_at_a_high_rate(tmp_path):
    path = write_board_site(tmp_path, "iwrl6432", PROFILES["iwrl6432"])
    with emulator(path):
        assert [main(["doctor", str(path)]) for _ in range(2)] == [0, 0]
        with serial.Serial(str(tmp_path / "cli0"), 1_250_000, timeout=0.3) as console:
            line = b"% " + b"x" * 200 + b"\n"
            until(lambda: console.write(line) and 50 < console.read(300).count(b"x") < 200)


def test_an_xwrl_that_was_left_running_is_taken_over(tmp_path):
    path = write_board_site(tmp_path, "iwrl6432", PROFILES["iwrl6432"])
    with emulator(path):
        source = load_site(path).open_source(0)
        with pytest.MonkeyPatch.context() as patch, closing(source):
            patch.setattr("cloud_radar_ros.ti.live.console.Console.stop", lambda *_: None)
            source.start(lambda: None)
            until(source.take, 30)
        assert main(["doctor", str(path)]) == 0


def test_a_board_without_a_command_line_is_emulated(tmp_path, capsys):
    path = write_board_site(tmp_path, "iwr6843isk", ["xwr6843-uart.cfg"], cli_port=None)
    with emulator(path):
        assert main(["doctor", str(path)]) == 0
    assert "10 whole frames by itself" in capsys.readouterr().out


def test_the_isks_profile_fails_on_an_aop(tmp_path, capsys):
    path = write_board_site(tmp_path, "iwr6843aop", ["xwr6843-card.cfg"])
    with Emulation(load_site(path)) as emulation:
        assert main(["doctor", str(path)]) == 1
    assert "does not know bpmCfg" in capsys.readouterr().out
    assert "does not know bpmCfg" in emulation.warnings[0]
