"""What must hold of any boards, real or emulated. Those that see a known scene must also agree with it."""

import json
import os
import subprocess
import time
from contextlib import closing

import numpy as np
import pytest
import serial

from cloud_radar_ros.radar.model import Frame
from emulated import cloud_radar


@pytest.fixture(scope="module")
def recording(bench):
    began_s = time.time()
    with bench.started() as sources:
        frames = bench.collect(sources, 20)
        return began_s, time.time(), frames, {index: dict(source.counters) for index, source in sources.items()}


def test_no_frame_is_lost_or_damaged(recording):
    for counters in recording[3].values():
        assert counters["frames_received"] >= 20
        assert [counters.get(name, 0) for name in ("frames_lost", "frames_damaged", "packets_lost")] == [0, 0, 0]


def test_stamps_are_on_the_hosts_clock_and_a_period_apart(bench, recording):
    began_s, ended_s, frames, _ = recording
    for index, taken in frames.items():
        times_s = [frame.time_s for frame in taken]
        assert began_s < min(times_s) < max(times_s) < ended_s
        period_s = bench.site.layout.radars[index].waveform.frame_period_s
        assert np.median(np.diff(times_s)) == pytest.approx(period_s, rel=0.02)


def test_every_channel_is_alive_and_the_range_axis_is_not_mirrored(bench, recording):
    cubes = {index: taken[-1].cube for index, taken in recording[2].items() if isinstance(taken[-1], Frame)}
    if not cubes:
        pytest.skip("needs a board with a card")
    for index, cube in cubes.items():
        assert cube.shape == bench.site.layout.radars[index].cube_shape
        assert cube.std(axis=0).mean(axis=1).min() > 0.5
        power = np.sum(np.abs(np.fft.fft(cube)) ** 2, axis=(0, 1))
        assert power[4:].argmax() + 4 < len(power) * 0.75  # the strongest echo is a near one


def test_frames_show_the_scene_as_it_was_at_their_stamps(bench, recording):
    if bench.epoch_s is None:
        pytest.skip("needs a known scene")
    for index, taken in recording[2].items():
        radar, errors_m = bench.site.layout.radars[index], []
        for frame in taken:
            truth = bench.site.scene.truth(frame.time_s - bench.epoch_s + radar.waveform.middle_s)[:, :3]
            local = (truth - radar.pose.position) @ radar.pose.rotation
            if isinstance(frame, Frame):
                power = np.sum(np.abs(np.fft.fft(frame.cube - frame.cube.mean(axis=0))) ** 2, axis=(0, 1))
                errors_m += [np.abs(np.linalg.norm(local, axis=1) - power.argmax() * radar.waveform.range_bin_m).min()]
            else:
                for range_m, _, left, _ in frame.measurements:
                    point = range_m * np.array([np.sqrt(1 - left**2), left, 0])
                    errors_m += [np.linalg.norm(local - point, axis=1).min()]
        assert len(errors_m) >= len(taken)
        assert np.median(errors_m) < radar.waveform.range_bin_m


def test_boards_are_left_stopped(bench, recording):
    for index in bench.boards:
        port = bench.site.path.parent / os.path.expanduser(bench.site.settings.sensors[index].source.cli_port)  # noqa: PTH111
        with closing(serial.Serial(str(port), 115_200, timeout=10)) as console:
            console.write(b"sensorStop\n")
            assert b"already stopped" in console.read_until(b"already stopped")


def test_boards_start_again_without_a_reset(bench, recording):
    with bench.started() as sources:
        bench.collect(sources, 3)
        assert [source.counters["frames_lost"] for source in sources.values()] == [0] * len(sources)


def test_the_nodes_fuse_the_boards_frames(bench, tmp_path):
    pytest.importorskip("rclpy", reason="needs ROS 2")
    environment = os.environ | {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_DOMAIN_ID": str(1 + os.getpid() % 100),
    }
    environment.pop("ROS_STATIC_PEERS", None)
    command = cloud_radar("run", bench.site.path, "--lines", "--duration", 60)
    frames, wanted = 0, 0 if bench.epoch_s is None else 2  # two boards, in a scene of three targets
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment, cwd=tmp_path) as run:
        for line in map(json.loads, run.stdout):
            shared = [target for target in line["targets"] if target["confirmed"] and len(target["sensors"]) > 1]
            frames += line["bits"] > 0 and len(shared) >= wanted
            if frames == 10:
                run.terminate()
    assert frames >= 10
    assert run.returncode == 0
