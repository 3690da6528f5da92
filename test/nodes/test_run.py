"""`cloud-radar run`, as a user starts and stops it."""

import json
import re
import signal
import sys
from math import dist
from pathlib import Path

import pytest

from cloud_radar_ros.cli.main import main
from cloud_radar_ros.site.load import load_site

PATIENCE_S = 90


def lines(run):
    return [json.loads(line) for line in run.out.read_text().splitlines()]


def test_a_timed_run_tracks_the_target_and_accounts_for_itself(start_run, small_site, tmp_path, monkeypatch):
    monkeypatch.delenv("ROS_AUTOMATIC_DISCOVERY_RANGE")
    (tmp_path / "highspy.py").write_text("raise ImportError('the working directory shadows the installation')")
    run = start_run(small_site, "--duration", 2, "--summary", "summary.json", "--lines")
    assert run.wait(PATIENCE_S) == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["frames_expected"] == 40
    assert 20 <= summary["frames_fused"] == len(lines(run)) <= 40
    assert summary["position_rmse_m"] < 0.03
    assert 0 < summary["windows"]["fused"] <= summary["windows"]["sent"]
    assert summary["plans"]["made"] > 0 == summary["plans"]["failed"]
    assert any(set(target["sensors"]) == {"1", "Süd-2"} for line in lines(run) for target in line["targets"])
    assert "discovery stays on this host" in run.err.read_text()
    assert f"{summary['frames_fused']} of 40 fused" in run.err.read_text()


def test_a_real_capture_of_one_frame_comes_through_and_ends_the_run(start_run, shared):
    run = start_run(shared / "real-frame/site.yaml", "--lines")
    assert run.wait(PATIENCE_S) == 0
    (line,) = lines(run)
    for mover in [(2.91, -0.34), (2.87, 0.82)]:
        assert min(dist(mover, target["position"][:2]) for target in line["targets"]) < 0.3
    assert "discovery stays" not in run.err.read_text()


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 0), (signal.SIGKILL, -signal.SIGKILL)])
def test_no_process_outlives_a_run(start_run, small_site, until, descendants, is_running, monkeypatch, number, status):
    monkeypatch.setenv("FASTDDS_BUILTIN_TRANSPORTS", "DEFAULT")  # with shared memory, whose files must go too
    run = start_run(small_site, "--lines")
    until(lambda: run.out.read_text() or run.poll() is not None)
    family = descendants(run.pid)
    assert len(family) == 5  # two sensors, the edge server, the fusion center and its solver
    maps = "".join(Path(f"/proc/{pid}/maps").read_text() for pid in family)
    segments = re.findall(r"/dev/shm/fast\w+_[0-9a-f]{16}$", maps, re.MULTILINE)
    run.send_signal(number)
    if number == signal.SIGINT:
        run.send_signal(number)  # an impatient user
    assert run.wait(PATIENCE_S) == status
    until(lambda: not any(map(is_running, family)), patience_s=5)
    assert "Traceback" not in run.err.read_text()
    assert ("Frames" in run.err.read_text()) == (status >= 0)
    if status == 0:
        assert not [segment for segment in segments if Path(segment).exists()]


def test_two_commands_share_a_site(start_run, small_site, until):
    sensors = start_run(small_site, "--only", "1", "Süd-2")
    center = start_run(small_site, "--only", "hub", "fusion_center", "--duration", 1, "--lines")
    assert center.wait(PATIENCE_S) == 0
    assert lines(center)
    assert max(line["frame"] for line in lines(center)) < 20
    sensors.terminate()
    assert sensors.wait(PATIENCE_S) == 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["nowhere.yaml"], "nowhere.yaml"),
        (["--only", "nort"], "allowed: fusion_center, radio, left"),
        (["--only", "north", "--lines"], "add fusion_center"),
        (["--summary", "no/folder.json"], "no/folder.json"),
        (["--record-limit", "1G"], "give --record BAG too"),
        (["--record", "bag", "--raw", "--record-limit", "1.5MB"], "allowed here: at least"),
    ],
)
def test_bad_input_starts_nothing(arguments, words, capsys, monkeypatch):
    monkeypatch.setattr("cloud_radar_ros.cli.run.Supervisor", None)
    assert main(["run", *arguments]) == 2
    assert words in capsys.readouterr().err


def test_without_ros_it_says_so(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "rclpy", None)
    assert main(["run"]) == 1
    assert "needs ROS 2" in capsys.readouterr().err


def test_a_capture_that_shrinks_under_a_sensor_ends_the_run_with_a_message(start_run, small_site, until):
    loops, channels, samples = load_site(small_site).layout.radars[0].cube_shape
    capture = small_site.with_name("adc.bin")
    with capture.open("wb") as file:
        file.truncate(2000 * loops * channels * samples * 4)
    text = small_site.read_text("utf-8").replace("type: simulated", "type: capture, file: adc.bin", 1)
    small_site.write_text(text, "utf-8")
    run = start_run(small_site, "--lines")
    until(lambda: run.out.read_text() or run.poll() is not None)
    capture.write_bytes(b"")
    assert run.wait(PATIENCE_S) == 2
    assert "adc.bin" in run.err.read_text()
    assert "Traceback" not in run.err.read_text()


def test_a_summary_that_finds_the_disk_full_is_named_and_shown(start_run, small_site):
    run = start_run(small_site, "--duration", 0.2, "--summary", "/dev/full")
    assert run.wait(PATIENCE_S) == 2
    assert re.search(r"of 4 fused.*/dev/full: cannot write the summary \(No space", run.err.read_text(), re.DOTALL)


def test_a_second_run_in_the_domain_names_the_cause_and_stops(start_run, small_site, until):
    first = start_run(small_site, "--only", "hub")
    until(lambda: "starting" in first.err.read_text())
    second = start_run(small_site)
    assert second.wait(PATIENCE_S) == 2
    (line,) = second.err.read_text().splitlines()
    assert re.search("another edge_server_hub already runs on this host.*another namespace or ROS_DOMAIN_ID", line)
    beside = start_run(small_site, "--namespace", "beside", "--duration", 0.2)
    assert (beside.wait(PATIENCE_S), first.poll()) == (0, None)
