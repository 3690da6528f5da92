"""The network under the fault simulator, where claims about timing hold exactly. docs/faults.md describes it."""

from dataclasses import replace
from itertools import pairwise

import pytest

from cloud_radar_ros.network import edge_server
from cloud_radar_ros.network.center.role import FusionCenter
from cloud_radar_ros.network.center.zone_watch import ZoneWatch
from cloud_radar_ros.network.planning.planner import Planner
from cloud_radar_ros.network.schedule import Schedule
from cloud_radar_ros.studies.faults.run import simulate
from cloud_radar_ros.studies.faults.schedules import (
    CENTER,
    EVERY_HOST,
    TRACKING_S,
    Fault,
    FaultSchedule,
    Kind,
    draw_schedule,
)
from cloud_radar_ros.studies.faults.stages import PERIOD_S, STAGES
from cloud_radar_ros.wire.messages import ZoneState

PLAYED, BOARDS, TWO_SERVERS = STAGES[:3]


def outcome(stage, *faults):
    verdict = simulate(FaultSchedule(stage, faults))
    assert not verdict.broken
    return verdict


def gaps_s(verdict, after_s=TRACKING_S, before_s=100):
    """Between the frames that are right."""
    right_s = [time_s for time_s, is_right in verdict.frames if is_right and after_s < time_s < before_s]
    return [later - earlier for earlier, later in pairwise(right_s)]


@pytest.mark.parametrize("first", range(0, 200, 20))
def test_schedules_pass(first):
    broken = {seed: simulate(draw_schedule(seed)).broken for seed in range(first, first + 20)}
    assert not any(broken.values()), "see one with: python benchmarks/faults.py --replay SEED"


def test_a_seed_replays_exactly():
    first, other, again = (simulate(draw_schedule(seed)) for seed in (5, 6, 5))
    assert first == again
    assert first.digest != other.digest


@pytest.mark.parametrize("stage", STAGES)
def test_without_a_fault_nobody_warns(stage):
    verdict = outcome(stage)
    assert verdict.recovery_s < TRACKING_S
    assert len(verdict.ids) == stage.targets


@pytest.mark.parametrize("lasts_s", [0.3, 2.0])
@pytest.mark.parametrize("stage", [PLAYED, BOARDS])
def test_tracking_resumes_within_a_second_of_an_outage(stage, lasts_s):
    outage = Fault(Kind.CAPACITY, "hub", 2, 2 + lasts_s)
    assert outcome(stage, outage, replace(outage, kind=Kind.PARTITION)).recovery_s < 1


@pytest.mark.parametrize("step_s", [-12.03, 12.03, -0.9])
@pytest.mark.parametrize("host", [EVERY_HOST, CENTER, "hub", "west"])
def test_a_step_of_any_clock_is_named_and_costs_no_track(host, step_s):
    verdict = outcome(BOARDS, Fault(Kind.STEP, host, 2.03, 2.03, step_s))
    assert max(gaps_s(verdict)) < 2.5 * PERIOD_S
    assert len(verdict.ids) == 1


def test_sensors_are_rerouted_within_a_second_of_a_server_s_death():
    verdicts = [outcome(TWO_SERVERS, Fault(Kind.RESTART, server, 2, 4)) for server in TWO_SERVERS.servers]
    assert 0.2 < max(gap_s for verdict in verdicts for gap_s in gaps_s(verdict)) < 1
    assert [len(verdict.ids) for verdict in verdicts] == [1, 1]


def test_a_zone_is_unknown_within_a_second_of_the_death_of_its_sensors():
    verdict = outcome(BOARDS, *(Fault(Kind.RESTART, sensor, 2, 4) for sensor in BOARDS.sensors))
    assert [state for time_s, state in verdict.zones if time_s < 2][-1] == verdict.zones[-1][1] == "occupied"
    assert {state for time_s, state in verdict.zones if 2.75 < time_s < 4} == {"unknown"}


def test_frames_go_on_while_a_sensor_is_dead():
    verdict = outcome(PLAYED, Fault(Kind.RESTART, "south", 2, 4))
    assert max(later - earlier for (earlier, _), (later, _) in pairwise(verdict.frames)) < 0.25
    assert (len(verdict.ids), verdict.recovery_s < 0.5) == (1, True)


def test_a_restarted_fusion_center_has_its_target_within_half_a_second():
    assert outcome(PLAYED, Fault(Kind.RESTART, CENTER, 2, 3)).recovery_s < 0.5


@pytest.mark.parametrize(("periods", "stride"), [(1.3, 2), (2.5, 3)])
@pytest.mark.parametrize("node", [CENTER, "west"])
@pytest.mark.parametrize("stage", [PLAYED, BOARDS])
def test_an_overloaded_host_skips_frames_evenly_and_keeps_its_track(stage, node, periods, stride):
    verdict = outcome(stage, Fault(Kind.OVERLOAD, node, 2, 10, periods))
    assert gaps_s(verdict, 7, 10) == pytest.approx([stride * PERIOD_S] * (len(gaps_s(verdict, 7, 10)) or 1), abs=0.01)
    assert any(f"one frame in {stride}" in warning for warning in verdict.warnings)
    assert len(verdict.ids) == 1


class TestEachRuleCanBeBroken:
    """With a role that is made faulty on purpose."""

    @staticmethod
    def broken(*faults):
        return simulate(FaultSchedule(BOARDS, faults)).broken

    def test_recovery(self, monkeypatch):
        monkeypatch.setattr(Planner, "_muting_fewest", lambda self, shares: shares)
        assert "recovery" in self.broken(Fault(Kind.CAPACITY, "hub", 2, 2.4))

    def test_warnings(self, monkeypatch):
        monkeypatch.setattr(FusionCenter, "warnings", [])
        assert "'west'" in self.broken(Fault(Kind.RESTART, "west", 2, 4.6))["warnings"]

    def test_budget(self, monkeypatch):
        monkeypatch.setattr(Schedule, "at", lambda self, slot: self._equal)
        assert "budget" in self.broken(Fault(Kind.CAPACITY, "hub", 2, 3, 1000))

    def test_windows(self, monkeypatch):
        monkeypatch.setattr(edge_server, "count_windows", lambda batches: 0)
        assert "windows" in self.broken(Fault(Kind.DUPLICATION, "west", 2, 3, 0.5))

    def test_zones(self, monkeypatch):
        monkeypatch.setattr(ZoneWatch, "_states", lambda self, now_s: (ZoneState("middle", "clear"),))
        assert "zones" in self.broken()

    def test_memory(self, monkeypatch):
        monkeypatch.setattr(edge_server, "_REMEMBERED_S", 1e6)
        assert "EdgeServer._slots" in self.broken(Fault(Kind.DUPLICATION, "west", 2, 5, 0.5))["memory"]


@pytest.mark.parametrize("seed", [437, 1943, 2077, 6066, 6809, 9850])
def test_schedules_that_few_seeds_draw(seed):
    assert not simulate(draw_schedule(seed)).broken
