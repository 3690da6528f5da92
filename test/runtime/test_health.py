"""The real roles in the fault simulator, seen as `run` sees them: by their statuses and frames."""

from itertools import count
from typing import NamedTuple

import numpy as np
import pytest

from cloud_radar_ros.display.terminal import summary_lines
from cloud_radar_ros.runtime.health.causes import LATE, SENSOR_GONE, from_warning, gathered
from cloud_radar_ros.runtime.health.delivery import window_share
from cloud_radar_ros.runtime.health.history import History, NodeStatus
from cloud_radar_ros.runtime.health.journal import Journal
from cloud_radar_ros.runtime.processes.launching import site_processes
from cloud_radar_ros.runtime.processes.observer import LiveRun
from cloud_radar_ros.site.load import load_site
from cloud_radar_ros.studies.faults.audit import Audit
from cloud_radar_ros.studies.faults.host import UNIX_S
from cloud_radar_ros.studies.faults.run import start_network
from cloud_radar_ros.studies.faults.schedules import CENTER, EVERY_HOST, Fault, FaultSchedule, Kind
from cloud_radar_ros.studies.faults.stages import STAGES
from cloud_radar_ros.studies.faults.world import World
from clouds import body_cloud, write_table
from outcomes import save_site

THREE = STAGES[4]  # west, south and corner, through left and right
BEGIN_S, END_S = 3.0, 10.0


class Seen(NamedTuple):
    time_s: float
    state: str
    headline: str
    causes: list


def observe(stage, *faults, until_s=14.0):
    world, site = World(FaultSchedule(stage, faults)), stage.site
    audit, run, seen = Audit(world), LiveRun(site, site_processes(site)), []
    center, *others = start_network(world, audit)
    roles = ["edge_server"] * len(stage.servers) + ["sensor"] * len(stage.sensors)
    lives, numbers = {}, count(1)

    def report(host, role, name):
        world.at(world.now_s + 0.5, report, host, role, name)
        if host.is_up and not world.faults(Kind.PARTITION, host.name):
            counters = host.role.account if host is center else dict(host.role.counters)
            counters["configured_us"] = lives.setdefault(host.role, next(numbers))
            run.on_status(NodeStatus(role, name, host.clock_s(), False, counters, host.warnings), UNIX_S + world.now_s)

    world.at(0.1, report, center, "fusion_center", "fusion_center")
    for host, role in zip(others, roles, strict=True):
        world.at(world.random.uniform(0.1, 0.6), report, host, role, host.name)
    while world.now_s < until_s:
        world.run_until(world.now_s + 0.25)
        if center.role.start_s and audit.frames:
            run.on_start(center.role.start_s)
            run.health.on_frame(UNIX_S + audit.frames[-1][0])
        run.review(UNIX_S + world.now_s)
        seen.append(Seen(world.now_s, run.health.state, run.health.headline, run.health.causes))
    return run, seen


def between(seen, first_s, last_s):
    return [each for each in seen if first_s <= each.time_s <= last_s]


def states(seen, first_s, last_s=99):
    return {each.state for each in between(seen, first_s, last_s)}


@pytest.mark.parametrize("stage", STAGES[2:])
def test_a_sound_site_is_never_called_anything_but_ok(stage):
    run, seen = observe(stage, until_s=7)
    assert list(dict.fromkeys(each.state for each in seen)) == ["starting", "ok"]
    assert [event.text for event in run.health.events] == ["Started"]
    assert (run.health.frame_share, run.health.window_share) == (1, 1)
    assert run.figures.rate_hz == pytest.approx(10, abs=0.3)


def test_a_sensor_that_dies_and_recovers_leaves_one_line_a_trace_and_no_old_rate():
    run, seen = observe(THREE, Fault(Kind.RESTART, "south", BEGIN_S, END_S))
    for each in between(seen, BEGIN_S + 2.3, END_S):
        assert (each.state, each.headline) == ("degraded", "1 of 3 sensors is missing")
        assert [(cause.kind, cause.text) for cause in each.causes] == [("missing", "No frames from south")]
    assert states(seen, END_S + 1.5) == {"ok"}
    texts = [event.text for event in run.health.events]
    assert sorted(texts) == ["Frames come again from south", "No frames from south", "Started", "south restarted"]
    ((first_s, last_s),), start_s = run.health.absences["south"], run.start_s - UNIX_S
    assert (first_s + start_s, last_s + start_s) == pytest.approx((BEGIN_S, END_S + 0.3), abs=0.6)
    lines = "\n".join(summary_lines(run.report(UNIX_S + 14)))
    assert f"south was missing from {first_s:.1f}".removesuffix(".0") in lines
    assert "No frames from south" in lines

    run, _ = observe(THREE, Fault(Kind.RESTART, "south", BEGIN_S, END_S), until_s=6)
    assert run.figures.links["sensor", "south"].used_bps is None
    assert run.figures.links["sensor", "west"].used_bps > 0
    assert run.health.node_state(("sensor", "south")).state == "silent"


@pytest.mark.parametrize("down_s", [2.5, 4.0])
def test_a_short_crash_is_not_also_blamed_on_the_link(down_s):
    run, _ = observe(THREE, Fault(Kind.RESTART, "south", BEGIN_S + 2, BEGIN_S + 2 + down_s))
    assert [cause["text"] for cause in run.health.as_data()["causes"]] == ["No frames from south"]


def test_the_first_signs_of_a_death_are_taken_back_once_it_is_known():
    journal = Journal()
    for time_s, troubles in (
        (1, {LATE: ["a"]}),
        (1.5, {}),
        (8, {LATE: ["b"]}),
        (8.5, {LATE: ["b"]}),
        (9, {SENSOR_GONE: ["b"]}),
    ):
        journal.note(time_s, "degraded", troubles)
    texts = ["Frames of a come late or not at all", "Frames of a are on time again", "No frames from b"]
    assert [event.text for event in journal.events] == texts


def test_corrected_poses_and_unseen_zones_have_one_line_each():
    warnings = [f"walkers show wrong poses, which are corrected for {names}; see" for names in ("a", "a, b")]
    warnings += [f"zone {name} is never clear, since the radars see none of it; check" for name in ("x", "y, z")]
    findings = (each for warning in warnings for each in from_warning("fusion_center", "fusion_center", warning))
    assert list(gathered(findings).values()) == [["zone x", "zone y, z"], ["a", "b"]]


def test_a_site_that_loses_most_of_its_batches_is_failing_for_one_reason():
    faults = [Fault(Kind.LOSS, name, BEGIN_S, END_S, 0.8, down=False) for name in THREE.sensors]
    _, seen = observe(THREE, *faults, until_s=END_S)
    assert states(seen, BEGIN_S + 4) == {"failing"}
    for each in between(seen, BEGIN_S + 4, END_S):
        assert [cause.kind for cause in each.causes] == ["link"]


@pytest.mark.parametrize("node", [CENTER, "west"])
def test_a_slow_host_is_named_and_its_link_is_not_blamed(node):
    _, seen = observe(THREE, Fault(Kind.OVERLOAD, node, BEGIN_S, END_S, 1.5), until_s=END_S)
    for each in between(seen, BEGIN_S + 3, END_S):
        assert each.state in ("degraded", "failing")
        assert [(cause.kind, cause.subjects) for cause in each.causes] == [("cpu", (node.replace(" ", "_"),))]


def test_a_dead_fusion_center_is_no_fault_of_the_sensors():
    run, seen = observe(THREE, Fault(Kind.RESTART, CENTER, BEGIN_S, END_S))
    assert states(seen, BEGIN_S + 2.5, END_S) == {"failing"}
    assert between(seen, END_S - 1, END_S)[0].causes[0].text == "No word from fusion_center"
    assert run.health.absences == {}
    assert states(seen, END_S + 2.5) == {"ok"}


@pytest.mark.parametrize(("node", "step_s"), [("west", -12), ("left", 3600), (EVERY_HOST, -12)])
def test_a_wrong_clock_makes_nobody_silent(node, step_s):
    run, seen = observe(THREE, Fault(Kind.STEP, node, BEGIN_S, BEGIN_S, step_s), until_s=11)
    assert states(seen, 9) == {"ok"}
    assert {cause.kind for cause in seen[-1].causes} <= {"clock"}
    assert run.figures.rate_hz == pytest.approx(10, abs=0.3)


@pytest.mark.parametrize("period_s", [0.2, 0.4, 0.7, 1.0])
@pytest.mark.parametrize("kept", [1.0, 0.6])
def test_slow_frames_between_statuses_are_not_taken_for_lost_windows(period_s, kept):
    def history(counter, each_frame, phase_s, until_s):
        times_s = np.arange(phase_s - 0.5, until_s, 0.5)
        counts = each_frame * np.maximum(times_s // period_s + 1, 0)
        first, *later = (NodeStatus("", "", t, False, {counter: n}, ()) for t, n in zip(times_s, counts, strict=True))
        found = History(first, first.stamp_s, max(4, 8 * period_s))
        for status in later:
            found.add(status, status.stamp_s)
        return [found]

    for sender_s, center_s, until_s in np.random.default_rng(0).uniform(
        [0, 0, 1.6 if kept == 1 else 9], [0.5, 0.5, 12], (100, 3)
    ):
        senders, centers = (
            history("windows_sent", 40, sender_s, until_s),
            history("windows_fused", 40 * kept, center_s, until_s),
        )
        share = window_share(senders, centers, center_s, period_s / 2, period_s)
        assert share == pytest.approx(kept, abs=0 if kept == 1 else 0.13)


@pytest.mark.parametrize(
    ("dropped", "text"), [("dropped_late", "come too late to be fused"), ("none", "are lost on the way")]
)
def test_windows_that_are_not_fused_make_it_fail_though_every_frame_comes_and_no_node_warns(dropped, text):
    site = load_site()
    run = LiveRun(site, site_processes(site))
    run.on_start(0.0)
    for step in range(12):
        frames, now_s = 10 * step, step / 2
        center = {f"frames_from_{radar.name}": frames for radar in site.layout.radars}
        center |= {"frames_fused": frames, "windows_fused": 5 * frames, dropped: 20 * frames}
        counters = {"sensor": {"frames": frames, "windows_sent": 5 * frames}, "fusion_center": center}
        for role, name in run.nodes:
            run.on_status(NodeStatus(role, name, now_s, False, counters.get(role, {}), ()))
        run.health.on_frame(now_s)
        run.review(now_s)
    assert (run.health.state, run.health.headline) == ("failing", "Only 20% of the windows are fused")
    assert [cause.text for cause in run.health.causes] == [f"Windows {text}"]
    run.health.finish(6.0)
    run.review(60.0)
    assert (run.health.state, run.health.causes, run.health.events[-1].text) == ("finished", [], "Finished")


def test_a_recording_is_not_missing_before_its_stamps_begin(tmp_path):
    rng, firsts_s = np.random.default_rng(0), {"early": 0, "late": 20}
    for name, first_s in firsts_s.items():
        frames = [(first_s + step / 10, body_cloud(rng, (3, 0), (1, 0))) for step in range(5)]
        write_table(tmp_path / f"{name}.csv", frames)
    sensors = [
        {"name": name, "position": [0, 0, 1], "source": {"type": "points_csv", "file": f"{name}.csv"}}
        for name in firsts_s
    ]
    site = load_site(save_site({"sensors": sensors}, tmp_path))
    run, missing = LiveRun(site, site_processes(site)), {}
    run.on_start(0.0)
    assert not run.is_over(0.1)  # no node has told of its first frame yet
    for now_s in range(40):
        for role, name in run.nodes:
            counters = {"first_frame_us": firsts_s[name] * 10**6} if role == "sensor" else {}
            run.on_status(NodeStatus(role, name, now_s, False, counters, ()))
        run.review(now_s)
        missing[now_s] = [name for name, delivery in run.health.deliveries.items() if delivery.is_missing]
    assert (missing[19], missing[39]) == (["early"], ["early", "late"])


def test_the_same_warning_of_many_nodes_is_one_line_with_a_cure():
    late = "batches of s{} through hub came late or not at all, so its budget is lowered; the link carries less"
    findings = [each for n in range(12) for each in from_warning("fusion_center", "fusion_center", late.format(n))]
    findings += [each for name in "ab" for each in from_warning("sensor", name, "{its} samples clip; lower the gain")]
    findings += from_warning("merger", "merger", "something new")
    causes = [trouble.of(subjects) for trouble, subjects in gathered(findings).items()]
    assert [(cause.text, len(cause.subjects)) for cause in causes] == [
        ("Frames of s0, s1 and 10 more come late or not at all", 12),
        ("a and b: {its} samples clip", 2),
        ("something new", 1),
    ]
    assert [cause.cure for cause in causes[1:]] == ["lower the gain", "see the node's log"]


def test_statuses_that_were_held_up_give_the_same_rate():
    def status(step):
        return NodeStatus("sensor", "west", 500 + step / 2, False, {"frames": 5 * step}, ())

    history = History(status(0), 0.0, span_s=4.0)
    for step in range(1, 8):
        history.add(status(step), max(step / 2, 3.0 if step > 1 else 0) + 0.4 * (step == 7))
    assert history.per_second("frames") == pytest.approx(10, rel=0.002)
