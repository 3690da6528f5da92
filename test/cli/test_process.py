import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from subprocess import PIPE

import pytest

from cloud_radar_ros.cli import process
from cloud_radar_ros.cli.main import main
from cloud_radar_ros.network.sensor.role import Sensor
from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.site.load import load_site

COMMAND = [sys.executable, "-c", "import sys; from cloud_radar_ros.cli.main import main; sys.exit(main())", "process"]


@pytest.fixture(autouse=True)
def _elsewhere(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


def test_the_demo_holds_its_targets_over_links_that_force_a_choice(tmp_path, capsys):
    assert main(["process", "--frames", "100", "--summary", "summary.json"]) == 0
    lines = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert [line["frame"] for line in lines] == list(range(100))
    assert (summary["frames_expected"], summary["frames_fused"], summary["rate_hz"]) == (100, 100, 20)
    assert summary["over_budget_slots"] == 0
    assert summary["position_rmse_m"] <= 0.03
    assert summary["false_per_frame"] <= 0.05
    assert summary["plans"]["views_left_out"] >= 0.25
    confirmed = [[target for target in line["targets"] if target["confirmed"]] for line in lines[20:]]
    assert {len(targets) for targets in confirmed} == {4}
    assert len({str([target["sensors"] for target in targets]) for targets in confirmed}) >= 3


def test_two_processes_print_the_same_bytes():
    environments = [os.environ | {"PYTHONHASHSEED": seed} for seed in "12"]
    runs = [subprocess.Popen([*COMMAND, "--frames", "20"], stdout=PIPE, env=each) for each in environments]
    first, second = (run.communicate()[0] for run in runs)
    assert first.count(b"\n") == 20
    assert first == second


def test_a_scene_without_end_stops_and_says_so(monkeypatch, capsys):
    monkeypatch.setattr(process, "ENDLESS_FRAMES", 2)
    assert main(["process"]) == 0
    printed = capsys.readouterr()
    assert len(printed.out.splitlines()) == 2
    assert "stopping after 2 frames" in printed.err


def test_leftover_bytes_are_reported_once(tmp_path, capsys):
    (tmp_path / "cut.bin").write_bytes(bytes(range(256)) * 256 + bytes(1234))
    sensor = {"name": "one", "position": [0, 0, 0], "board": "awr1642boost"}
    sensor |= {"profile": str(config_folder() / "demo.cfg"), "source": {"type": "capture", "file": "cut.bin"}}
    (tmp_path / "site.yaml").write_text(json.dumps({"sensors": [sensor]}))
    assert main(["process", "site.yaml"]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["frame"] == 0
    assert printed.err.replace(",", "").count("1234 ") == 1


@pytest.mark.parametrize("arguments", [["missing.yaml"], ["--summary", "missing/summary.json"]])
def test_a_bad_path_is_refused_before_any_output(capsys, arguments):
    assert main(["process", *arguments]) == 2
    printed = capsys.readouterr()
    assert printed.out == ""
    (message,) = printed.err.splitlines()
    assert "missing" in message


@pytest.mark.parametrize("count", ["0", "-1", "2.5", "many", "9" * 30])
def test_frames_must_be_a_count(capsys, count):
    with pytest.raises(SystemExit, match="2"):
        main(["process", "--frames", count])
    assert "is not a whole number from 1" in capsys.readouterr().err


@pytest.mark.parametrize("ending", ["closed pipe", "Ctrl-C"])
def test_ending_early_is_quiet_and_keeps_the_summary(tmp_path, ending):
    def heed_interrupts():  # a shell starts background jobs with SIGINT ignored, and children inherit that
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    command = [*COMMAND, "--frames", "999", "--summary", "summary.json"]
    with subprocess.Popen(command, stdout=PIPE, stderr=PIPE, preexec_fn=heed_interrupts) as run:  # noqa: PLW1509
        assert json.loads(run.stdout.readline())["frame"] == 0
        run.stdout.readline()
        if ending == "Ctrl-C":
            run.send_signal(signal.SIGINT)
        else:
            run.stdout.close()
        assert run.communicate(timeout=20)[1] == b""
    assert run.returncode == (130 if ending == "Ctrl-C" else 0)
    assert 1 <= json.loads((tmp_path / "summary.json").read_text())["frames_fused"] < 999


def test_the_progress_bar_stays_out_of_the_data():
    terminal, device = pytest.importorskip("pty").openpty()
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen([*COMMAND, "--frames", "3"], stdout=PIPE, stderr=device, env=environment) as run:
        os.close(device)
        shown = b""
        with os.fdopen(terminal, "rb", buffering=0) as screen, suppress(OSError):  # a closed terminal is an error
            while chunk := screen.read(4096):
                shown += chunk
        assert [json.loads(line)["frame"] for line in run.stdout] == [0, 1, 2]
    assert b"100%" in shown


def test_a_warning_that_ends_before_the_next_result_is_shown_once(monkeypatch, capsys):
    on_frame = Sensor.on_frame

    def troubled(sensor, frame):
        batches = on_frame(sensor, frame)
        if frame.time_s < 0.2:
            sensor._warnings.append("passing trouble")
            return []
        return batches

    monkeypatch.setattr(Sensor, "on_frame", troubled)
    assert main(["process", "--frames", "10"]) == 0
    assert capsys.readouterr().err.count("passing trouble") == len(load_site().layout.radars)


def test_a_summary_that_finds_the_disk_full_is_named_and_shown(capsys):
    if not Path("/dev/full").exists():
        pytest.skip("needs /dev/full")
    assert main(["process", "--frames", "2", "--summary", "/dev/full"]) == 2
    said = capsys.readouterr().err
    assert "/dev/full: cannot write the summary (No space left on device)" in said
    assert "2 of 2 fused" in said
