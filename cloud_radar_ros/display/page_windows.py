"""A sensor's latest windows, for the live page's range-Doppler map."""

from collections import Counter, defaultdict
from math import dist, remainder
from typing import Any

import numpy as np

from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.runtime.health.history import SILENT_S
from cloud_radar_ros.runtime.processes.observer import LiveRun
from cloud_radar_ros.windows.compact import as_bins
from cloud_radar_ros.wire.encoding import decode_window, join_fragments
from cloud_radar_ros.wire.messages import Batch, Target

_SAME_BODY = 0.6  # in metres of range and metres a second of speed: a body's depth, and its limbs


class LatestWindows:
    def __init__(self, run: LiveRun) -> None:
        self._run, self._layout = run, run.site.layout
        self._frames: dict[int, list[Batch]] = {}  # by sensor, the batches of its two latest frames

    def on_batch(self, batch: Batch) -> None:
        self._frames[batch.sensor] = [*self._frames.get(batch.sensor, [])[-2 * len(self._layout.servers) :], batch]

    def plane(self, sensor: int, pose: Pose, now_s: float) -> dict[str, Any]:
        """Those of its latest whole frame, in dB over the noise [Doppler, range]; corners in m and m/s."""
        radar, batches = self._layout.radars[sensor], self._latest_frame(sensor, now_s)
        waveform, fragments = radar.waveform, defaultdict(list)
        for fragment in (each for batch in batches for each in batch.windows):
            fragments[fragment.number].append(fragment)
        windows = []
        for message in filter(None, map(join_fragments, fragments.values())):
            if window := decode_window(message, radar):
                power = (np.abs(as_bins(window, radar).values) ** 2).max(axis=1)
                doppler = (round(window.doppler_bin) + waveform.loops / 2) % waveform.loops - waveform.loops / 2
                middle = round(window.range_bin) * waveform.range_bin_m, doppler * waveform.speed_bin_mps
                has_cells_id = self._run.site.cells and window.target
                windows.append(
                    {
                        "target": self._target_at(radar, pose, middle) if has_cells_id else window.target,
                        "range": middle[0] - power.shape[1] / 2 * waveform.range_bin_m,
                        "speed": middle[1] - power.shape[0] / 2 * waveform.speed_bin_mps,
                        "decibels": np.rint(10 * np.log10(np.maximum(power, 1))).astype(int).tolist(),
                    }
                )
        return {
            "sensor": sensor,
            "bin": [waveform.range_bin_m, waveform.speed_bin_mps],
            "limits": [waveform.samples * waveform.range_bin_m, waveform.max_speed_mps],
            "cells": waveform.samples * waveform.loops,
            "givesPoints": radar.points_only,
            "heard": bool(batches),
            "windows": windows,
        }

    def _latest_frame(self, sensor: int, now_s: float) -> list[Batch]:
        batches, patience_s = self._frames.get(sensor, []), SILENT_S + self._layout.intervals_s[sensor]
        parts = Counter(batch.slot for batch in batches)
        recent = [batch for batch in batches if now_s - batch.time_s < patience_s]
        whole = [batch for batch in recent if parts[batch.slot] >= batch.parts] or recent
        slot = max((batch.slot for batch in whole), default=None)
        return [batch for batch in whole if batch.slot == slot]

    def _target_at(self, radar: Radar, pose: Pose, middle: tuple[float, float]) -> int:
        """A cell has ids of its own, so this finds the site's by range and speed. 0 if no target is there."""

        def mismatch(target: Target) -> float:
            offset, span_mps = np.subtract(target.position, pose.position), 2 * radar.waveform.max_speed_mps
            range_m = max(float(np.linalg.norm(offset)), 1e-3)
            faster_mps = np.subtract(target.velocity, pose.velocity) @ offset / range_m - middle[1]
            return dist((range_m + radar.range_bias_m, remainder(faster_mps, span_mps)), (middle[0], 0))

        seen = [each for each in (self._run.latest.targets if self._run.latest else ()) if radar.name in each.sensors]
        nearest = min(seen, key=mismatch, default=None)
        return nearest.id if nearest and mismatch(nearest) < _SAME_BODY + max(nearest.extent[:2]) / 2 else 0
