from dataclasses import replace

import pytest

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.runtime.summary import Summary, check_summary_path, write_summary
from cloud_radar_ros.simulation.scene import Scene, SceneSettings
from cloud_radar_ros.tracking.settings import Area
from cloud_radar_ros.wire.messages import Capacities, Target, Targets

PATHS = [{"type": "line", "position": (0, y, 0), "velocity": (1, 0, 0)} for y in (0, 3)]
SCENE = Scene(SceneSettings(targets=[{"path": path} for path in PATHS]))


def summary_of(scene=None, area=None):
    return Summary(Layout((), (), Capacities(0, (), ()), area=area), scene)


def target(x, y, confirmed=True):
    return Target(0, confirmed, (x, y, 0.0), (1.0, 0.2, 0.0), (0.0,) * 36, ())


def frame(time_s=0.0, targets=(), latency_s=0.0):
    return Targets(1e9 + time_s, 0, time_s, latency_s, 0, tuple(targets))


def report_of(summary, **given):
    return summary.report(**{"frames_expected": 0, "duration_s": 0, "sensors": [], "servers": [], "center": {}} | given)


def test_scores_are_on_the_floor_plan():
    summary = summary_of(SCENE)
    summary.add(frame(targets=[replace(target(0.1, 0), position=(0.1, 0, 0.9), velocity=(1, 0.2, 3))]))
    report = report_of(summary)
    assert (report["held"], report["position_rmse_m"], report["velocity_rmse_mps"]) == (0.5, 0.1, 0.2)


def test_rate_and_latency():
    summary = summary_of()
    for milliseconds in range(200, 0, -1):
        summary.add(frame(latency_s=milliseconds / 1000))
    report = report_of(summary, frames_expected=250, duration_s=12.5)
    assert (report["frames_expected"], report["frames_fused"], report["rate_hz"]) == (250, 200, 16)
    assert report["latency_ms"] == {"p50": 100, "p99": 198}
    assert "position_rmse_m" not in report


def test_counters_add_up_over_nodes():
    center = {"windows_fused": 20, "dropped_stale": 1, "over_budget_slots": 1, "plans": 2}
    center |= {"views_possible": 40, "views_selected": 28, "backhaul_bits": 60, "backhaul_capacity_bits": 80}
    report = report_of(
        summary_of(),
        sensors=[{"windows_sent": 10, "windows_shed": 5}, {"windows_sent": 17}],
        servers=[
            {"dropped_stale": 2, "backhaul_bits": 60},
            {"dropped_full": 4, "over_budget_slots": 2, "rejected_x": 1},
        ],
        center=center,
    )
    causes = {"full": 4, "stale": 3}
    assert report["windows"] == {"sent": 27, "fused": 20, "dropped": 7, "dropped_by_cause": causes, "shed": 5}
    assert (report["over_budget_slots"], report["backhaul_use"], report["rejected"]) == (3, 0.75, {"x": 1})
    assert report["plans"] == {"made": 2, "failed": 0, "views_left_out": 0.3}


def test_each_true_target_explains_one_confirmed_target():
    summary = summary_of(SCENE)
    summary.add(frame(1.0, [target(1, 3.04), target(1.1, 0), target(1.03, 0)]))  # both held, one twice
    summary.add(frame(2.0, [target(2, 0, confirmed=False), target(2, 3.6)]))  # neither held
    report = report_of(summary)
    assert report["position_rmse_m"] == pytest.approx(((0.03**2 + 0.04**2) / 2) ** 0.5, abs=1e-6)
    assert (report["velocity_rmse_mps"], report["held"], report["false_per_frame"]) == (0.2, 0.5, 1)


def test_targets_outside_the_area_are_not_missed():
    summary = summary_of(SCENE, Area(x=(-5, 5), y=(-1, 1)))
    summary.add(frame(1.0, [target(1, 0)]))
    assert report_of(summary)["held"] == 1


def test_what_was_not_measured_is_not_reported_as_perfect():
    report = report_of(summary_of(SCENE))
    assert report["position_rmse_m"] is report["latency_ms"]["p99"] is report["false_per_frame"] is None


def test_checking_a_path_changes_nothing(tmp_path):
    (tmp_path / "old.json").write_text("kept")
    check_summary_path(tmp_path / "old.json")
    check_summary_path(tmp_path / "new.json")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"old.json": "kept"}
    for path in (tmp_path, tmp_path / "missing" / "summary.json"):
        with pytest.raises(InputError, match="cannot write the summary"):
            check_summary_path(path)


def test_a_summary_never_replaces_another_kind_of_file(tmp_path):
    (site := tmp_path / "site.yaml").write_text("sensors: []")
    with pytest.raises(InputError, match="not a summary"):
        check_summary_path(site)


def test_only_those_who_are_there_are_scored_each_with_its_kind_and_size():
    route = {"type": "route", "waypoints": [(1, 0, 0), (3, 2, 0)]}
    parked = {"type": "line", "position": (0, 5, 0), "velocity": (0, 0, 0)}
    targets = [{"body": "person", "path": route}, {"body": "forklift", "path": parked}]
    summary, forklift = summary_of(Scene(SceneSettings(targets=targets))), replace(target(1.2, 5), kind="vehicle")
    summary.add(frame(0.0, [forklift]))
    summary.add(frame(2.0, [forklift, target(1, 0)]))
    summary.add(frame(4.0, [forklift, target(2, 0)]))  # where the person left
    report = report_of(summary)
    assert (report["held"], report["kind_right"], report["false_per_frame"]) == (1, 0.75, 0.3333)


def test_a_parcel_on_a_belt_is_not_false():
    summary = summary_of(Scene(SceneSettings(machines=[{"type": "belt", "ends": [(0, 0, 1), (4, 0, 1)]}])))
    summary.add(frame(targets=[target(2, 0.3), target(2, 0.7), target(4.7, 0)]))
    assert report_of(summary)["false_per_frame"] == 2


def test_a_summary_that_cannot_be_written_whole_spares_the_earlier_one(tmp_path):
    resource = pytest.importorskip("resource")
    write_summary({"frames_expected": 1}, path := tmp_path / "summary.json")
    earlier, limits = path.read_text(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (10, limits[1]))
    try:
        with pytest.raises(InputError, match=r"summary\.json: cannot write the summary"):
            write_summary({"frames_expected": 2}, path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("summary.json", earlier)]
