"""Settings that change under a running fusion center, on the demo site with fixed links."""

import json
from dataclasses import replace

import numpy as np
import pytest

from cloud_radar_ros import OfflineRun, load_site
from cloud_radar_ros.network.change import Change
from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.tracking.floor_plan import Zone
from cloud_radar_ros.tracking.zones import CHANGED
from cloud_radar_ros.wire.messages import Allocation, Cues, Zones

RADAR = f"board: awr1642boost, profile: {json.dumps(str(config_folder() / 'demo.cfg'))}, source: {{type: simulated}}"
SITE = f"""
sensors:
  - {{name: west, position: [-4, 0, 0], {RADAR}}}
  - {{name: south, position: [0, -4, 0], yaw_deg: 90, {RADAR}}}
network: {{fronthaul_bps: 4e5, backhaul_bps: 4e5}}
zones: [{{name: near, polygon: [[-2, -2], [0, -2], [0, 0], [-2, 0]]}}]
scene:
  targets:
    - {{path: {{type: line, position: [-1.6, -1.4, 0], velocity: [0.3, 0.3, 0]}}, rcs_m2: 0.1}}
    - {{path: {{type: line, position: [1.9, 1.7, 0], velocity: [-0.4, -0.3, 0]}}, rcs_m2: 0.1}}
"""


def square(name, x, y, ignore=False):
    return Zone(name, ((x, y), (x + 2, y), (x + 2, y + 2), (x, y + 2)), ignore)


class Running:
    def __init__(self, folder):
        (folder / "site.yaml").write_text(SITE)
        site = load_site(folder / "site.yaml")
        self.run, self.settings = OfflineRun(site), Change.to(site.layout)
        self._frames = self.run.targets()
        self.ids = ids(self.frames(20)[-1])
        assert len(self.ids) == 2

    def frames(self, count):
        frames = [next(self._frames) for _ in range(count)]
        self._now_s = frames[-1].stamp_s + frames[-1].latency_s
        return frames

    def change(self, **values):
        """As a recording holds it."""
        change = Change.from_data(json.loads(json.dumps(replace(self.settings, **values).as_data())))
        outputs = self.run.center.on_change(change, self._now_s)
        for plan in (output for output in outputs if isinstance(output, Allocation)):
            for server in self.run.servers:
                server.on_allocation(plan)
            for sensor in self.run.sensors:
                sensor.on_allocation(plan)
        return outputs


def ids(frame):
    return {target.id for target in frame.targets if target.confirmed}


@pytest.fixture
def running(tmp_path):
    return Running(tmp_path)


def test_zones_come_and_go_while_tracks_and_occupants_stay(running):
    assert running.change() == []
    (zones,) = running.change(zones=(square("far", 0, 0), square("empty", -2, 0.5), *running.settings.zones))
    assert [(zone.state, zone.reason) for zone in zones.zones] == [*[("unknown", CHANGED)] * 2, ("occupied", "")]
    frames = running.frames(3)
    assert [zone.state for zone in frames[0].zones.zones] == ["occupied", "clear", "occupied"]
    assert [(event.zone, event.event) for frame in frames for event in frame.zones.events] == [("far", "enter")]

    (zones,) = running.change(zones=(square("far", 0, 0, ignore=True),))
    assert zones == Zones(zones.stamp_s, -1)
    (frame,) = running.frames(1)
    assert (len(ids(frame)), frame.zones) == (1, None)

    running.change()
    frame = running.frames(1)[0]
    assert (ids(frame), frame.zones.zones[0].state) == (running.ids, "occupied")


def test_the_tracker_learns_of_a_new_zone_to_ignore_and_does_not_forget_it(running):
    environment, inside = running.run.center.tracker.environment, np.array([1.0, 1.0])
    assert not environment.ignores(inside)
    running.change(zones=(square("belt", 0, 0, ignore=True),))
    assert environment.ignores(inside)
    environment.forget()
    assert environment.ignores(inside)


def test_lower_rates_hold_within_a_few_slots_and_higher_ones_are_used_again(running):
    fronthaul, backhaul = running.settings.block_bits
    before = max(frame.bits for frame in running.frames(5))
    (plan,) = running.change(block_bits=(fronthaul, backhaul // 4))
    assert sum(plan.backhaul_bits) <= 5000 < before
    frames = running.frames(15)
    assert max(frame.bits for frame in frames[4:]) <= 5000
    running.change()
    frames += running.frames(15)
    assert frames[-1].bits > 5000
    assert all(ids(frame) == running.ids for frame in frames)
    assert not sum(node.counters["over_budget_slots"] for node in (*running.run.servers, running.run.center))


def test_a_limit_on_the_downlink_thins_the_cues(running):
    def cues_in(slots):
        center, first = running.run.center, round(running.run.center.next_tick_s / 0.05)
        return sum(isinstance(each, Cues) for n in range(slots) for each in center.on_tick((first + n) * 0.05))

    running.change(block_bits=(10**6, 10**6))
    free = cues_in(40)
    running.change(block_bits=(10**6, 10**6), downlink_bps=15_000)
    assert 0 < cues_in(40) < free / 2


def test_tracking_settings_take_effect_and_a_full_table_ends_no_track(running):
    def speed_variance(frame):
        return sum(target.covariance[21] + target.covariance[28] for target in frame.targets if target.confirmed)

    before = speed_variance(running.frames(1)[0])
    running.change(tracking=running.settings.tracking.model_copy(update={"acceleration_mps2": 30, "max_targets": 1}))
    frame = running.frames(10)[-1]
    assert ids(frame) == running.ids
    assert speed_variance(frame) > 1.2 * before
    assert any("max_targets (1)" in warning for warning in running.run.center.warnings)
