"""Dead nodes, narrow links and unsound messages, on the plain classes."""

from collections import deque
from dataclasses import replace
from math import nan

import numpy as np

from cloud_radar_ros.network.center.role import FusionCenter
from cloud_radar_ros.network.sensor.role import Sensor
from cloud_radar_ros.wire.messages import Batch, Capacities, Cue, Cues
from cloud_radar_ros.wire.sizes import batch_bytes
from cubes import Point, three_radars
from networks import Bench, confirmed, make_layout

POINTS = [Point((-0.8, 0.5, 0.3, -0.5)), Point((0.9, -0.7, -0.5, 0.4))]


class Breakable(Bench):
    dead = None

    def step(self, slots):
        for _ in range(slots):
            for index, server in enumerate(self.servers):
                for batch in server.on_tick(self.slot * 0.05) if index != self.dead else ():
                    self.deliver(self.center.on_batch(index, batch, self.slot * 0.05), self.slot * 0.05)
            self.run(1, POINTS)
        return {frame.sensor for frame in self.center.frames if frame.time_s > (self.slot - 3) * 0.05}

    def send(self, batch, now_s):
        if batch.server != self.dead:
            super().send(batch, now_s)


def test_plans_go_round_a_dead_edge_server_and_take_it_back():
    bench = Breakable(make_layout(three_radars(), 60_000, servers=("a", "b")))
    bench.step(8)
    bench.dead = int(np.argmax(bench.allocations[-1].backhaul_bits))
    assert len(bench.step(4)) < 3
    assert len(bench.step(12)) == 3
    assert "is silent" in bench.center.warnings[0]
    assert [target.id for target in confirmed(bench.results[-1])] == [1, 2]
    bench.dead = 1 - bench.dead
    assert len(bench.step(16)) == 3


def test_a_restarted_fusion_center_carries_on_from_the_sensors_start():
    layout = make_layout(three_radars())
    sensor, center = Sensor(layout, 0), FusionCenter(layout)
    sensor.on_cues(0, Cues(100.0, 90.0, started=True))
    (cues,) = center.on_tick(100.0)
    center.on_batch(0, *sensor.on_cues(0, cues), 100.01)
    (cues,) = center.on_tick(100.1)
    assert (cues.started, cues.start_s) == (True, 90.0)


def test_traffic_falls_to_what_a_narrow_backhaul_carries():
    class Narrow(Bench):
        """One queue of 9,000 bits a slot, where the site promises 20,000."""

        free_s, queue = 0.0, deque()

        def send(self, batch, now_s):
            self.free_s = max(self.free_s, now_s) + 8 * (batch_bytes(batch) + self.layout.overhead_bytes) / 180_000
            self.queue.append((self.free_s, batch))
            while self.queue and batch.sensor == 2 and self.queue[0][0] < now_s + 0.04:
                arrival_s, batch_ = self.queue.popleft()
                self.deliver(self.center.on_batch(0, batch_, arrival_s), arrival_s)

    bench = Narrow(make_layout(three_radars(), 20_000))
    bench.run(80, POINTS)
    late = bench.center.counters["rejected_late"]
    bench.run(20, POINTS)
    assert bench.center.counters["rejected_late"] == late > 0
    assert 5_000 < bench.results[-1].bits <= 9_000
    assert "budget is lowered" in bench.center.warnings[0]


def test_unsound_cues_capacities_and_strangers_are_counted():
    layout = make_layout(three_radars())
    sensor, center = Sensor(layout, 0), FusionCenter(layout, start_s=0.0)
    sensor.on_cues(0, Cues(0.0, 0.0, True, (Cue(1, (nan, 0.0, 0.0, 0.0), 0.1, 0.1),)))
    assert sensor.counters["rejected_cues"] == 1
    for capacities in (Capacities(0, (), ()), replace(layout.capacities, fronthaul=(1, 2))):
        assert center.on_capacities(capacities, 0.0) == []
    center.on_batch(0, Batch(2**62, nan, 1, 0, 1), 0.0)
    assert (center.counters["rejected_capacities"], center.counters["rejected_malformed"]) == (2, 1)
