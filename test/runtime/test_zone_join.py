from dataclasses import replace

import numpy as np
import pytest

from cloud_radar_ros.runtime.zone_join import ZoneJoin
from cloud_radar_ros.wire.messages import Targets, Zones, ZoneState

FRAMES = [Targets(n / 10, n, n / 10, 0.0, 0, zones=Zones(n / 10, n, (ZoneState("a", "clear"),))) for n in range(30)]


@pytest.mark.parametrize("seed", range(5))
def test_any_interleaving_gives_each_frame_its_own_zones_and_a_missed_one_is_unknown(seed):
    join = ZoneJoin(["a"])
    zones = [frame.zones for frame in FRAMES if frame.frame != 7]
    zones.insert(12, Zones.unknown(["a"], "a heartbeat", 9.0))
    topics = (join.on_targets, iter([replace(frame, zones=None) for frame in FRAMES])), (join.on_zones, iter(zones))
    order = np.random.default_rng(seed).permutation([0, 1] * len(FRAMES))
    joined = [frame for topic in order for frame in topics[topic][0](next(topics[topic][1]))]
    assert joined.pop(7).zones.zones[0].state == "unknown"
    assert joined == FRAMES[:7] + FRAMES[8:]


def test_a_site_without_zones_waits_for_nothing():
    assert ZoneJoin([]).on_targets(bare := replace(FRAMES[0], zones=None)) == [bare]


def test_it_follows_zones_that_come_and_go():
    join, (first, second, third) = ZoneJoin([]), (replace(frame, zones=None) for frame in FRAMES[:3])
    assert join.on_zones(Zones.unknown(["a"], "new", 0.0)) + join.on_targets(first) == []
    assert join.on_zones(FRAMES[0].zones) == FRAMES[:1]
    assert join.on_targets(second) == []
    assert join.on_zones(Zones(0.15, -1)) + join.on_targets(third) == [second, third]


def test_a_step_back_of_the_clock_costs_no_frame_its_zones():
    join, after = ZoneJoin(["a"]), replace(FRAMES[1], stamp_s=-12.0, zones=replace(FRAMES[1].zones, stamp_s=-12.0))
    assert join.on_zones(FRAMES[0].zones) + join.on_targets(replace(after, zones=None)) == []
    assert join.on_zones(after.zones) == [after]
