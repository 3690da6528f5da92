"""`run --record`, ended the hard way or too soon."""

import json
import os
import signal
import time
from contextlib import suppress
from math import dist
from pathlib import Path

import pytest

from cloud_radar_ros.bags.reader import Bag
from cloud_radar_ros.cli.main import main
from cloud_radar_ros.runtime.recorded_run import recorded_summary
from cloud_radar_ros.runtime.replay import recorded_site
from cloud_radar_ros.site.load import load_site
from cloud_radar_ros.site.names import ros_name
from cloud_radar_ros.wire.messages import Targets


def test_a_killed_run_leaves_a_bag_that_passes_the_check(start_run, small_site, tmp_path, until, descendants):
    bag = tmp_path / "a bag é"
    run = start_run(small_site, "--record", bag, "--raw", "--lines")
    until(lambda: len(run.out.read_text().splitlines()) >= 40)
    family, frames = [run.pid, *descendants(run.pid)], len(run.out.read_text().splitlines())
    for pid in family:
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)
    killed_s = time.time()
    run.wait()
    assert len(list(Bag(bag).read(Targets))) >= frames - 20, "a second holds 20 frames"
    assert main(["replay", str(bag), "--check"]) == 0
    raw = [Bag(folder) for folder in (bag / "raw").iterdir()]
    assert [next(each.messages()).time_s < killed_s for each in raw] == [True, True]
    assert main(["run", str(small_site), "--record", str(bag)]) == 2


@pytest.mark.parametrize("written", [".", "*.mcap"])
def test_a_start_that_is_interrupted_leaves_no_bag(start_run, small_site, tmp_path, until, written):
    bag = tmp_path / "bag"
    run = start_run(small_site, "--only", "fusion_center", "--record", bag)  # without sensors it never starts
    until(lambda: any(tmp_path.glob(f"bag/{written}")))
    run.send_signal(signal.SIGINT)
    assert run.wait(60) == 0
    assert not bag.exists()


def test_a_run_that_ends_keeps_its_bag(start_run, small_site, tmp_path):
    assert start_run(small_site, "--record", tmp_path / "bag", "--duration", 0.5).wait(60) == 0
    assert list(Bag(tmp_path / "bag").read(Targets))


def test_a_bag_tells_what_the_summary_did_of_a_sensor_that_was_stopped(start_run, small_site, until, descendants):
    bag, file = small_site.with_name("bag"), small_site.with_name("summary.json")
    run = start_run(small_site, "--record", bag, "--summary", file, "--lines")

    def wait_for_frames(count):
        before = len(run.out.read_text().splitlines())
        until(lambda: len(run.out.read_text().splitlines()) >= before + count)

    wait_for_frames(20)
    sensor = next(pid for pid in descendants(run.pid) if b"sensor_S" in Path(f"/proc/{pid}/cmdline").read_bytes())
    os.kill(sensor, signal.SIGSTOP)
    stopped_s = time.monotonic()
    wait_for_frames(70)
    os.kill(sensor, signal.SIGCONT)
    stopped_s = time.monotonic() - stopped_s
    wait_for_frames(40)
    run.send_signal(signal.SIGINT)
    assert run.wait(60) == 0
    assert "Süd-2 was missing from" in run.err.read_text("utf-8")

    summary, site = json.loads(file.read_text()), recorded_site(Bag(bag))
    assert recorded_summary(Bag(bag), site) == summary | {"counts_are_final": True}
    page = bag.with_name("report.html")
    assert main(["report", str(bag), "-o", str(page)]) == 0
    html, windows = page.read_text(encoding="utf-8"), summary["windows"]
    assert f"missing from {summary['health']['missing']['Süd-2']['spans'][0][0]:.1f} s" in html
    assert f"<b>{summary['duration_s']:.1f} s</b>" in html
    for row, key in ("Sent", "sent"), ("Fused", "fused"), ("in transit at the end", "in_transit"):
        assert f"{row}</bdi></td><td>{windows[key]:,}</td>" in html
    (bag / "summary.json").write_text('{"frames_fused": ')
    again = recorded_summary(Bag(bag), site)
    assert not again["counts_are_final"]
    for each in summary, again:
        assert each["health"]["missing"]["Süd-2"]["seconds"] == pytest.approx(stopped_s, abs=1.5)
    assert again["duration_s"] == pytest.approx(summary["duration_s"], abs=1)
    assert again["windows"]["fused"] == pytest.approx(summary["windows"]["fused"], abs=60)


def test_a_run_on_raw_cubes_ends_with_their_bags(start_run, small_site):
    assert start_run(small_site, "--record", small_site.with_name("bag"), "--raw", "--duration", 1).wait(60) == 0
    text = small_site.read_text("utf-8")
    for sensor in load_site(small_site).settings.sensors:
        text = text.replace("type: simulated", f"type: bag, file: bag/raw/{ros_name(sensor.name)}", 1)
    small_site.write_text(text, "utf-8")
    run = start_run(small_site, "--lines")
    assert run.wait(60) == 0
    assert run.out.read_text()


def test_a_recording_keeps_to_its_limit_and_what_is_left_replays(start_run, small_site, tmp_path, until, capsys):
    text = small_site.read_text("utf-8") + "sensing: {codec: bins, window: {range_bins: 8, doppler_bins: 8}}\n"
    small_site.write_text(text, "utf-8")
    bag, sizes = tmp_path / "bag", []
    run = start_run(small_site, "--record", bag, "--record-limit", "1M", "--lines")

    def has_lost_its_beginning():
        with suppress(FileNotFoundError):
            sizes.append(sum(file.stat().st_size for file in bag.iterdir()))
        return run.out.read_text() and not any(bag.glob("bag_[01].mcap"))

    until(has_lost_its_beginning)
    run.terminate()
    assert run.wait(60) == 0
    assert 600_000 < max(sizes) <= 1_000_000
    recorded = {each.frame: each for _, each in Bag(bag).read(Targets)}
    assert main(["replay", str(bag)]) == 0
    out, err = capsys.readouterr()
    assert "begins in the middle of its run" in err
    last = next(line for line in map(json.loads, reversed(out.splitlines())) if line["frame"] in recorded)
    (then,), (now,) = (
        [each.position for each in recorded[last["frame"]].targets if each.confirmed],
        [each["position"] for each in last["targets"] if each["confirmed"]],
    )
    assert min(recorded) > 0
    totals = recorded_summary(Bag(bag), recorded_site(Bag(bag)))
    assert totals["duration_s"] == pytest.approx((max(recorded) - min(recorded)) / 20, abs=1)
    assert totals["windows"]["fused"] <= 3 * len(recorded)
    assert totals["health"]["missing"] == {}
    assert dist(then[:2], now[:2]) < 0.02
    assert main(["replay", str(bag), "--check"]) == 2
    assert main(["report", str(bag), "-o", str(tmp_path / "report.html")]) == 0
    assert main(["export", str(bag), "-o", str(tmp_path / "tracks.csv")]) == 0
