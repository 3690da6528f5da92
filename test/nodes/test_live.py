"""What an observer makes of a run, and how a terminal shows it. Neither needs ROS."""

import io

import pytest
from rich.console import Console

from cloud_radar_ros.display.terminal import StatusBoard
from cloud_radar_ros.runtime.processes.launching import site_processes
from cloud_radar_ros.runtime.processes.observer import LiveRun, NodeStatus
from cloud_radar_ros.site.load import load_site
from cloud_radar_ros.wire.messages import Allocation, Target, Targets

START_S = 1000.0


def demo_run(duration_s=None, only=()):
    site = load_site()
    run = LiveRun(site, site_processes(site, only, duration_s), duration_s)
    run.on_start(START_S)
    return run


def fused(frame, *targets):
    return Targets(START_S + frame / 20, frame, frame / 20, 0.125, 0, targets)


def test_frames_that_never_came_are_still_expected():
    run = demo_run(3.0)
    assert [run.on_targets(fused(frame)) for frame in (0, 59, 60)] == [True, True, False]
    assert not run.is_over(START_S + 3.15)  # the last frame is still crossing the hops
    assert run.is_over(START_S + 4)
    report = run.report(START_S + 4)
    assert (report["frames_expected"], report["frames_fused"]) == (60, 2)
    assert report["rate_hz"] == pytest.approx(2 / 3, abs=1e-3)


def test_an_interrupted_run_expects_all_but_the_frames_on_their_way():
    run = demo_run()
    assert 190 <= run.report(START_S + 10)["frames_expected"] <= 197
    run.on_targets(fused(197))
    assert run.report(START_S + 10)["frames_expected"] == 198


def test_a_host_that_joins_late_runs_for_its_whole_duration():
    run = demo_run(5.0, ["west"])
    assert "duration_s" not in run.processes[0].parameters
    run.on_status(NodeStatus("sensor", "west", START_S + 100, False, {}, ()))
    assert not run.is_over(START_S + 104.9)
    assert run.is_over(START_S + 106)


def test_the_status_shows_rates_and_keeps_names_as_text():
    run = demo_run()
    board, screen = StatusBoard(run), io.StringIO()
    run.on_targets(fused(0, Target(7, True, (1.25, -2.5, 0), (0.5, 0, 0), (0.0,) * 36, ("[red]a\x1b[2J",))))
    run.on_status(NodeStatus("edge_server", "left", START_S - 4, False, {}, ()))
    for first_slot, bits in [(20_000, 2500), (20_010, 5000)]:  # on each of two links: 100, then 200 kbit/s
        run.on_allocation(Allocation(first_slot, 0, 0, 0, 1, True, (), b"", b"", (bits,) * 10, (0, 0), (), ()))
    for second in (0, 1):
        run.on_status(NodeStatus("sensor", "west", START_S + second, False, {"bits_sent": 123_000 * second}, ()))
        run.on_status(NodeStatus(*["fusion_center"] * 2, START_S + second, False, {"frames_fused": 20 * second}, ()))
        run.review(START_S + second)
        picture = board.render(START_S + second)
    Console(file=screen, width=100).print(picture)
    text = " ".join(screen.getvalue().split())
    for words in (
        "20.0 Hz",
        "latency 125 ms",
        "7 1.25 -2.50 0.50",
        r"[red]a\x1b[2J",
        "state west 123 150",
        "silent for 5 s",
    ):
        assert words in text
