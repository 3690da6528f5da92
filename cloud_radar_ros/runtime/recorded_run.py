"""The summary of a recorded run: the one that it printed, or else the same worked out from its bag."""

import heapq
import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from cloud_radar_ros.bags.codec import type_name
from cloud_radar_ros.bags.definitions import TEXT
from cloud_radar_ros.bags.messages import Status
from cloud_radar_ros.bags.reader import Bag
from cloud_radar_ros.bags.storage import blaming
from cloud_radar_ros.runtime.health.history import SILENT_S, Node, NodeStatus
from cloud_radar_ros.runtime.health.site_health import Health
from cloud_radar_ros.runtime.processes.launching import all_processes
from cloud_radar_ros.runtime.processes.observer import REVIEW_S, LiveRun
from cloud_radar_ros.runtime.processes.recording import SUMMARY_FILE
from cloud_radar_ros.runtime.processes.restarts import is_count
from cloud_radar_ros.runtime.replay_cells import cell_bags
from cloud_radar_ros.runtime.summary import Summary
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.wire.messages import Targets

_LONGEST_GAP_S = 10.0  # in which nothing was recorded; only its end is reviewed


def recorded_summary(bag: Bag, site: Site) -> dict[str, Any]:
    """As `run --summary` writes it, and `counts_are_final`.

    They are not in a bag from `ros2 launch`, of a run that was killed, or that has lost its beginning to a limit.
    Each node's counts are then those of its last status, up to half a second before the end.
    """
    if bag.sequel is None:
        with suppress(OSError, ValueError, TypeError):
            kept = json.loads((bag.path / SUMMARY_FILE).read_bytes())
            if {"frames_fused", "windows", "health"} <= set(kept):
                return kept | {"counts_are_final": True}
    return _work_out(bag, site) | {"counts_are_final": False}


def _work_out(bag: Bag, site: Site) -> dict[str, Any]:
    cells = cell_bags(bag, site) if site.cells else {}
    processes = [each for each in all_processes(site) if each.cell is None or each.cell in cells]
    run = LiveRun(site, processes)
    run.health = Health(site, [(each.role, each.name) for each in processes if each.role != "radio"])
    if not all(sensor.source.is_simulated for sensor in site.settings.sensors):  # a bag's scene is not their truth
        run.summary = Summary(site.layout)
    streams = [_messages(bag, None), *(_messages(each, name) for name, each in cells.items())]
    earlier: dict[Node, Mapping[str, int]] = {}  # counts from before the bag begins
    first_frame, review_s, now_s = None, None, 0.0
    for now_s, message in heapq.merge(*streams, key=lambda entry: entry[0]):
        review_s = now_s + SILENT_S * (bag.sequel is not None) if review_s is None else review_s
        review_s = max(review_s, now_s - _LONGEST_GAP_S)
        while review_s <= now_s:
            run.health.review(review_s)
            review_s += REVIEW_S
        if isinstance(message, Targets):
            first_frame = message.frame if first_frame is None else first_frame
            run.on_targets(message, now_s)
        else:
            run.on_status(message, now_s)
            earlier.setdefault((message.role, message.name), run.statuses[message.role, message.name].counters)
    run.health.finish(now_s)
    if bag.sequel is None:
        return run.report(now_s)
    for node, status in run.statuses.items():
        since = {name: n - earlier[node].get(name, 0) for name, n in status.counters.items() if is_count(name)}
        run.statuses[node] = replace(status, counters={**status.counters, **since})
    return run.report(now_s, first_frame or 0)


def _messages(bag: Bag, cell: str | None) -> Iterator[tuple[float, NodeStatus | Targets]]:
    """Statuses, and the whole site's frames, at times from which the steps of the recorder's clock are taken out."""
    status_type, frame_type = type_name(Status), type_name(Targets)
    stepped_s, event_s = 0.0, None  # a bag's own times never fall, so after a step only the events' are right
    for message in bag.messages():
        if message.type == TEXT and (event_s is not None or b'"kind": "step"' in message.data):
            with blaming(bag.path):
                event = json.loads(bag.decode(message))
                stepped_s, event_s = stepped_s + event.get("step", 0.0), event["time_s"]
        time_s = (message.time_s if event_s is None else event_s) - stepped_s
        if message.type == status_type:
            status = bag.decode(message)
            yield time_s, NodeStatus.of(status, status.stamp_s).in_cell(cell)
        elif message.type == frame_type and cell is None and not bag.is_merged(message.topic):
            yield time_s, bag.decode(message)
