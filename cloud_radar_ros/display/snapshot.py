"""What the live page shows, as JSON data. A snapshot is complete, so a client may skip any."""

import time
from collections import Counter, defaultdict
from math import atan2, isfinite
from typing import Any

import numpy as np

from cloud_radar_ros.display.rates import SAMPLE_S, SILENT_S, TRAFFIC, Rates
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.runtime.processes.observer import LiveRun
from cloud_radar_ros.site.cells import in_cell
from cloud_radar_ros.windows.compact import as_bins
from cloud_radar_ros.wire.encoding import decode_window, join_fragments
from cloud_radar_ros.wire.messages import Allocation, Batch

Data = dict[str, Any]
_STEEP = -0.85  # the sine of a tilt from which a radar sees the floor on all sides


class Snapshots:
    """Positions are in metres in the frame `map`, seen from above."""

    def __init__(self, run: LiveRun) -> None:
        self._run, self._layout = run, run.site.layout
        self._rates, self._sampled_s = Rates(run), 0.0
        self._network: Data = {}
        self._poses = [radar.pose for radar in self._layout.radars]
        self._frames: dict[int, list[Batch]] = {}  # by sensor, the batches of its two latest frames
        self._scene = None if run.site.has_live_sources else run.site.scene

    def on_batch(self, batch: Batch) -> None:
        if batch.is_greeting or batch.sensor >= len(self._poses):
            return
        kept = self._frames.get(batch.sensor, [])
        self._frames[batch.sensor] = [*kept[-2 * len(self._layout.servers) :], batch]
        if len(batch.pose) == 10 and np.isfinite(batch.pose).all() and any(batch.pose[3:7]):
            self._poses[batch.sensor] = Pose.from_vector(np.array(batch.pose))

    def take(self, now_s: float) -> Data:
        run, layout, latest = self._run, self._layout, self._run.latest
        if abs(now_s - self._sampled_s) >= SAMPLE_S:
            self._sampled_s, self._network = now_s, self._measure(now_s)
        targets = [
            {
                "id": target.id,
                "confirmed": target.confirmed,
                "state": _rounded([*target.position[:2], *target.velocity[:2]]),
                "covariance": _rounded([target.covariance[index] for index in (0, 1, 7)], 10),
                "sensors": target.sensors,
                "kind": target.kind,
                "footprint": _rounded(target.extent[:2]),
                "heading": round(float(target.heading), 3),
            }
            for target in (latest.targets if latest else ())
        ]
        sensors = [
            {
                "name": radar.name,
                "position": _rounded(pose.position[:2]),
                "yaw": atan2(pose.rotation[1, 0], pose.rotation[0, 0]),
                "fieldOfView": radar.field_of_view,
                "range": radar.waveform.max_range_m,
                "looksDown": bool(pose.rotation[2, 0] < _STEEP),
            }
            for radar, pose in zip(layout.radars, self._poses, strict=True)
        ]
        return {
            "site": run.site.path.name,
            "start": run.start_s,
            "time": latest.time_s if latest else None,
            "age": round(now_s - latest.stamp_s, 1) if latest else 0,
            "area": [layout.area.x, layout.area.y] if layout.area else None,
            "cells": [{"name": name, "area": [area.x, area.y]} for name, area in run.site.areas.items()],
            "sensors": sensors,
            "servers": layout.servers,
            "targets": targets,
            "truth": _rounded(self._scene.places(latest.time_s)) if self._scene and latest else [],
            "plan": self._plan(now_s),
            **self._network,
        }

    def plane(self, sensor: int, now_s: float) -> Data:
        """The windows of a sensor's latest whole frame, in dB over the noise [Doppler, range]; corners in m and m/s."""
        radar, batches = self._layout.radars[sensor], self._frames.get(sensor, [])
        waveform, parts = radar.waveform, Counter(batch.slot for batch in batches)
        recent = [batch for batch in batches if now_s - batch.time_s < SILENT_S]
        whole = [batch for batch in recent if parts[batch.slot] >= batch.parts] or recent
        slot = max((batch.slot for batch in whole), default=None)
        fragments = defaultdict(list)
        for fragment in (each for batch in whole if batch.slot == slot for each in batch.windows):
            fragments[fragment.number].append(fragment)
        windows = []
        for message in filter(None, map(join_fragments, fragments.values())):
            if window := decode_window(message, radar):
                power = (np.abs(as_bins(window, radar).values) ** 2).max(axis=1)
                doppler = (round(window.doppler_bin) + waveform.loops / 2) % waveform.loops - waveform.loops / 2
                windows.append(
                    {
                        "target": None if self._run.site.cells else window.target,  # a cell has ids of its own
                        "range": (round(window.range_bin) - power.shape[1] / 2) * waveform.range_bin_m,
                        "speed": (doppler - power.shape[0] / 2) * waveform.speed_bin_mps,
                        "decibels": np.rint(10 * np.log10(np.maximum(power, 1))).astype(int).tolist(),
                    }
                )
        return {
            "bin": [waveform.range_bin_m, waveform.speed_bin_mps],
            "limits": [waveform.samples * waveform.range_bin_m, waveform.max_speed_mps],
            "cells": waveform.samples * waveform.loops,
            "heard": slot is not None,
            "windows": windows,
        }

    def _plan(self, now_s: float) -> Data | None:
        run, slot = self._run, self._layout.slot_of(now_s)
        begun = {cell: [plan for plan in run.plans[cell] if plan.first_slot <= slot] for cell in run.site.parts}
        in_force = {cell: plans[-1] for cell, plans in begun.items() if plans}  # a plan replaces the earlier ones
        if not in_force:
            return None
        plans, gaps = in_force.values(), [gap for plan in in_force.values() if (gap := _gap(plan)) is not None]
        return {
            "number": sum(plan.number for plan in plans),
            "age": now_s - min(plan.first_slot for plan in plans) * self._layout.slot_s,
            "gap": max(gaps, default=None),
            "views": _planned_views(in_force[None]) if None in in_force else self._used_views(),
            "chosen": sum(len(_planned_views(plan)) for plan in plans),
            "possible": sum(len(plan.selection) for plan in plans),
            "bands": [self._bands(cell, plan) for cell, plan in in_force.items()],
        }

    def _used_views(self) -> list[tuple[int, int]]:
        """A cell's plan has the cell's own ids, so the targets say which sensors speak for them."""
        places = {radar.name: place for place, radar in enumerate(self._layout.radars)}
        targets = self._run.latest.targets if self._run.latest else ()
        return [(places[name], target.id) for target in targets for name in target.sensors if name in places]

    def _bands(self, cell: str | None, plan: Allocation) -> Data:
        """Each block's owner, by its place among the whole site's sensors or servers; -1 for none."""
        part = self._run.site.parts[cell]
        radio, servers, sensors = part.settings.network.radio, part.layout.servers, dict(enumerate(part.places))
        first = self._layout.servers.index(in_cell(cell, servers[0]))
        return {
            "cell": cell,
            "subcarriers": radio.subcarriers if radio else None,
            "fronthaul": [sensors.get(owner // len(servers), -1) for owner in plan.fronthaul_owner],
            "backhaul": [owner if owner < 0 else first + owner for owner in plan.backhaul_owner],
        }

    def _measure(self, now_s: float) -> Data:
        run, layout = self._run, self._layout
        self._rates.sample()
        keys = [("sensor", radar.name) for radar in layout.radars] + [("edge_server", name) for name in layout.servers]
        links = []
        for key in keys:
            budget = self._rates.mean_budget_bits(key) if key in run.statuses else None
            use = self._rates.per_second(key, TRAFFIC[key[0]])
            links.append({"name": key[1], "use": use, "budget": None if budget is None else budget / layout.slot_s})
        counts = sum((Counter(status.counters) for status in run.statuses.values()), Counter[str]())
        drops = {name: count for name, count in sorted(counts.items()) if name.startswith("dropped_")}
        return {
            "links": links,
            "drops": {name.removeprefix("dropped_").replace("_", " "): count for name, count in drops.items()},
            "rate": self._rates.per_second(run.output, "frames_fused"),
            "latency": [run.summary.latency_ms(0.5), run.summary.latency_ms(0.99)],
            "health": [self._health(key, now_s) for key in [*keys, *(key for key in run.nodes if key not in keys)]],
        }

    def _health(self, key: tuple[str, str], now_s: float) -> Data:
        status, state, words = self._run.statuses.get(key), "ok", "ok"
        if status is None:
            state, words = "silent", "has not been heard yet"
        elif (silent_s := now_s - status.stamp_s) > SILENT_S:
            since = time.strftime("%H:%M:%S", time.localtime(status.stamp_s))
            state, words = "silent", f"has been silent since {since} ({silent_s:.0f} s)"
        elif status.warnings:
            state, words = "warning", f"warns: {'; '.join(status.warnings)}"
        elif status.finished:
            state, words = "finished", "has finished"
        return {"role": key[0].replace("_", " "), "name": key[1], "state": state, "words": words}


def _planned_views(plan: Allocation) -> list[tuple[int, int]]:
    """Each a sensor and a target's id."""
    views = [divmod(index, len(plan.targets)) for index, size in enumerate(plan.selection) if size and plan.targets]
    return [(sensor, plan.targets[target]) for sensor, target in views]


def _gap(plan: Allocation) -> float | None:
    """The share of the objective by which the best plan could be better."""
    gap = 1 - plan.lower_bound / plan.objective if plan.objective else 0.0
    return max(gap, 0.0) if isfinite(gap) else None


def _rounded(values: Any, digits: int = 3) -> Any:
    """JSON has no NaN."""
    return np.nan_to_num(np.round(values, digits)).tolist()
