"""From blocks to whole bits of flow, and back to the blocks that the flow needs."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from cloud_radar_ros.allocation.band import Band
from cloud_radar_ros.allocation.plan import FREE, Plan, owned_bits
from cloud_radar_ros.allocation.problem import Problem
from cloud_radar_ros.arrays import Flags, Integers


def route(problem: Problem, demand: Integers, fronthaul: Integers, backhaul: Integers, links: Flags) -> Integers | None:
    """[sensor, server] flow, with overheads, that carries demand[sensor] on links[sensor, server], if any does.

    `fronthaul` and `backhaul` are the owners of the blocks. This is a maximum flow, in exact integers.
    """
    overhead = problem.link_overhead_bits * links
    sensors, servers = slice(1, 1 + problem.sensors), slice(1 + problem.sensors, -1)
    residual = np.zeros((problem.sensors + problem.servers + 2,) * 2, np.int64)  # from the source to the sink
    residual[0, sensors] = demand
    residual[sensors, servers] = np.maximum(owned_bits(problem.fronthaul_band, fronthaul) * links - overhead, 0)
    residual[servers, -1] = np.maximum(owned_bits(problem.backhaul, backhaul) - overhead.sum(axis=0), 0)
    while path := _shortest_path(residual):
        bits = min(residual[step] for step in path)
        for start, end in path:
            residual[start, end] -= bits
            residual[end, start] += bits
    if residual[0].any():
        return None
    payload = residual[servers, sensors].T
    return payload + overhead * (payload > 0)


def _shortest_path(residual: Integers) -> list[tuple[int, int]]:
    paths = {0: [0]}
    queue = [0]
    for node in queue:
        for neighbour in np.flatnonzero(residual[node]).tolist():
            if neighbour not in paths:
                paths[neighbour] = [*paths[node], neighbour]
                queue.append(neighbour)
    return list(pairwise(paths.get(len(residual) - 1, [])))


def trimmed(problem: Problem, plan: Plan) -> Plan:
    """The plan without the blocks that its flow can do without, so that they can be dealt out as spare."""
    fronthaul = _released(problem.fronthaul_band, plan.fronthaul, plan.flow.ravel())
    intake = plan.flow if problem.backhaul_rule == "flow" else owned_bits(problem.fronthaul_band, fronthaul)
    backhaul = _released(Band.of(problem.backhaul), plan.backhaul, intake.sum(axis=0))
    return replace(plan, fronthaul=fronthaul, backhaul=backhaul)


def _released(band: Band, owners: Integers, needed: Integers) -> Integers:
    """[block] the owners, less the blocks beyond needed[owner] bits. The smallest blocks go first."""
    excess = (owned_bits(band, owners).ravel() - needed).tolist()
    held = np.flatnonzero(owners != FREE)
    kept = owners.copy()
    for bits, block, owner in sorted(np.column_stack([band.at(owners[held], held), held, owners[held]]).tolist()):
        if bits <= excess[owner]:
            excess[owner] -= bits
            kept[block] = FREE
    return kept
