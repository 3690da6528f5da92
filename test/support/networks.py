"""A small network, wired by hand."""

import numpy as np

from cloud_radar_ros.allocation.methods.best.solve import solve
from cloud_radar_ros.allocation.problem import Problem
from cloud_radar_ros.network.center.role import FusionCenter
from cloud_radar_ros.network.edge_server import EdgeServer
from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.network.sensor.role import Sensor
from cloud_radar_ros.wire.messages import Allocation, Capacities, Cues, Targets
from cubes import make_frame


def even_capacities(sensors, servers, bits, first_slot=0, blocks=30):
    return Capacities(
        first_slot, (bits // blocks,) * (sensors * servers * blocks), (bits // blocks,) * (servers * blocks)
    )


def make_layout(radars, bits=3_000_000, servers=("edge",), **options):
    return Layout(tuple(radars), servers, even_capacities(len(radars), len(servers), bits), **options)


class Bench:
    """Delivers everything at once, and keeps what it saw."""

    def __init__(self, layout, seed=0):
        self.layout, self.rng, self.slot = layout, np.random.default_rng(seed), 0
        self.sensors = [Sensor(layout, index) for index in range(len(layout.radars))]
        self.servers = [EdgeServer(layout, index) for index in range(len(layout.servers))]
        self.center = FusionCenter(layout, start_s=0.0)
        self.results, self.allocations, self.batches = [], [], []

    def run(self, slots, points=(), frame_of=None):
        """`frame_of(index, start_s)` replaces the frames of `points`; it may give None."""
        for _ in range(slots):
            start_s = self.slot * self.layout.slot_s
            self.deliver(self.center.on_tick(start_s), start_s)
            for index, radar in enumerate(self.layout.radars):
                frame = frame_of(index, start_s) if frame_of else make_frame(radar, points, self.rng, start_s)
                for batch in self.sensors[index].on_frame(frame) if frame else ():
                    self.send(batch, start_s + 0.01)
            self.slot += 1
        return self.results[-1] if self.results else None

    def send(self, batch, now_s):
        self.batches.append(batch)
        for forwarded in self.servers[batch.server].on_batch(batch.sensor, batch, now_s):
            self.deliver(self.center.on_batch(batch.server, forwarded, now_s), now_s)

    def deliver(self, outputs, now_s):
        for output in outputs:
            if isinstance(output, Targets):
                self.results.append(output)
            elif isinstance(output, Problem):
                self.deliver(self.center.on_plan(solve(output, work_limit=0), now_s), now_s)
            elif isinstance(output, Allocation):
                self.allocations.append(output)
                for node in (*self.servers, *self.sensors):
                    node.on_allocation(output)
            elif isinstance(output, Cues):
                for sensor in self.sensors:
                    sensor.on_cues(0, output)


def confirmed(result):
    return [target for target in result.targets if target.confirmed]


def error_m(result, point):
    """From a point to the nearest confirmed target."""
    truth = point.at(result.time_s)[:2]
    return min((np.linalg.norm(target.position[:2] - truth) for target in confirmed(result)), default=np.inf)
