"""The fusion center: a pure function of the events that it is given, in their order."""

from collections import Counter
from math import inf

import numpy as np

from cloud_radar_ros.allocation.plan import Plan
from cloud_radar_ros.allocation.problem import Problem
from cloud_radar_ros.fusion.frames import SensorFrame
from cloud_radar_ros.fusion.track import Track, beliefs_of, typical_spread
from cloud_radar_ros.fusion.tracker import Tracker
from cloud_radar_ros.network.assembly import Assembler, ClosedSlot
from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.network.planner import Planner
from cloud_radar_ros.network.schedule import Schedule
from cloud_radar_ros.wire.messages import Allocation, Batch, Capacities, Cue, Cues, Target, Targets

Output = Targets | Cues | Allocation | Problem

_PATIENCE_S = 10.0  # from the first greeting, for the others
_NOTICE_S = 0.5  # from deciding to start until the start
_UNCONFIRMED_CUES = 8
_DISAGREEMENT_M = 0.04
_POINT_M = 0.015  # the spread that doubt alone gives a point
_CENTRE_DOUBT = 0.35  # of its size: how far a body's centre may lie from that of its echoes, however long one looks
_PLANE_VARIANCE = 1e-6  # height is assumed, not measured; this keeps the 6×6 covariance invertible


class FusionCenter:
    """Each event returns what to publish, and perhaps a `Problem`, whose plan the caller hands to `on_plan`.

    Without `start_s`, it starts once every sensor has greeted it through every edge server. If batches come
    first, it fuses them at once, and takes its start from the first sensor that knows one.
    """

    def __init__(self, layout: Layout, start_s: float | None = None) -> None:
        self.start_s = start_s
        self.frames: list[SensorFrame] = []  # of the last fused slot, with their windows
        self.counters: Counter[str] = Counter()
        self._layout, self._schedule = layout, Schedule(layout)
        self._tracker = Tracker(len(layout.radars), layout.tracking, layout.area, layout.sensing.remove_static)
        self._planner = Planner(layout, self._schedule, self.counters)
        self._assembler = None if start_s is None else Assembler(layout, self._schedule, self.counters, start_s)
        self._agreed = start_s is not None  # on the start, with the sensors
        self._greetings: set[tuple[int, int]] = set()
        self._first_greeting_s = inf
        self._ticked_slot: int | None = None
        self._cued_s = -inf
        self._disagreeing = False

    @property
    def warnings(self) -> list[str]:
        advice = "the sensors disagree by centimetres, so covariances are widened; run `cloud-radar calibrate`"
        return [*self._planner.warnings, *self._planner.links.warnings, *[advice] * self._disagreeing]

    @property
    def allocation(self) -> Allocation:
        """The one in force at the last tick."""
        return self._schedule.at(self._ticked_slot or 0)

    @property
    def next_tick_s(self) -> float:
        boundary_s = 0.0 if self._ticked_slot is None else (self._ticked_slot + 1) * self._layout.slot_s
        return min(boundary_s, self._assembler.next_deadline_s) if self._assembler else boundary_s

    def on_batch(self, server: int, batch: Batch, now_s: float) -> list[Output]:
        layout = self._layout
        if self._assembler:
            self._planner.links.note(server, batch, now_s)
        if batch.is_greeting:
            return self._on_greeting(server, batch, now_s)
        if not self._assembler and abs(batch.time_s - now_s) < _PATIENCE_S:
            self._begin(layout.slot_of(batch.time_s) * layout.slot_s)  # from a bag, or it has been restarted
        if not self._assembler:
            self.counters["rejected_stale"] += 1
            return []
        self._assembler.add(server, batch, now_s)
        return self._fuse(now_s)

    def on_tick(self, now_s: float) -> list[Output]:
        layout = self._layout
        slot, previous = layout.slot_of(now_s), self._ticked_slot
        self._ticked_slot = slot
        all_greeted = len(self._greetings) == len(layout.radars) * len(layout.servers)
        if not self._agreed and (all_greeted or now_s > self._first_greeting_s + _PATIENCE_S):
            self._agreed = True
            if self.start_s is None:
                self._begin((layout.slot_of(now_s + _NOTICE_S) + 1) * layout.slot_s)
        outputs = [*self._fuse(now_s), *self._planner.follow_links(now_s)]
        # Cues follow each fused slot. Without frames they go on, so that sensors can join.
        if slot != previous and abs(now_s - self._cued_s) > 1.9 * layout.slot_s:
            outputs.append(self._cues(now_s))
        return outputs

    def on_capacities(self, capacities: Capacities, now_s: float) -> list[Output]:
        return [*self._planner.on_capacities(capacities, now_s)]

    def on_plan(self, plan: Plan | None, now_s: float) -> list[Output]:
        """None says that the solver failed."""
        return [*self._planner.on_plan(plan, now_s)]

    def _on_greeting(self, server: int, greeting: Batch, now_s: float) -> list[Output]:
        if self._agreed or greeting.sensor >= len(self._layout.radars):  # a server's heartbeat names no sensor
            return []
        if 0 < greeting.time_s < now_s + 2 * _NOTICE_S:  # the network is running already, and carries on
            self._agreed = True
            self._begin(greeting.time_s)
            return [*self._planner.start_over(now_s)]
        self._greetings.add((greeting.sensor, server))
        self._first_greeting_s = min(self._first_greeting_s, now_s)
        return []

    def _begin(self, start_s: float) -> None:
        self.start_s = start_s
        self._assembler = self._assembler or Assembler(self._layout, self._schedule, self.counters, start_s)

    def _fuse(self, now_s: float) -> list[Output]:
        outputs: list[Output] = []
        for closed in self._assembler.close(now_s) if self._assembler else ():
            self.frames = closed.frames
            self._tracker.update(closed.frames)
            self._planner.moving.update(frame.sensor for frame in closed.frames if frame.pose is not frame.radar.pose)
            self.counters["frames_fused"] += 1
            self.counters["frames_with_all_sensors"] += len(closed.frames) == len(self._layout.radars)
            outputs.append(self._targets(closed, now_s))
        return [*outputs, self._cues(now_s), *self._planner.pose(self._tracker, now_s)] if outputs else []

    def _targets(self, closed: ClosedSlot, now_s: float) -> Targets:
        layout, time_s, start_s = self._layout, self._tracker.time_s, self.start_s or 0.0
        last_sample_s = max(f.time_s - f.radar.waveform.middle_s + f.radar.waveform.burst_s for f in closed.frames)
        bias_variance = self._tracker.agreement.variance()
        self._disagreeing = bias_variance > (_DISAGREEMENT_M / (3 if self._disagreeing else 1)) ** 2
        inside = [track for track in self._tracker.tracks if not layout.area or layout.area.contains(track.mean)]
        sizes_m = np.maximum(typical_spread(beliefs_of(inside))[:, 0] - _POINT_M, 0).tolist()
        return Targets(
            stamp_s=time_s,
            frame=closed.slot - layout.slot_of(start_s),
            time_s=time_s - start_s,
            latency_s=now_s - last_sample_s,
            bits=closed.bits,
            targets=tuple(self._target(*each, bias_variance) for each in zip(inside, sizes_m, strict=True)),
        )

    def _target(self, track: Track, size_m: float, bias_variance: float) -> Target:
        x, y, vx, vy = track.mean.tolist()
        covariance = _PLANE_VARIANCE * np.eye(6)
        covariance[np.ix_([0, 1, 3, 4], [0, 1, 3, 4])] = (track.covariance + track.covariance.T) / 2
        covariance[[0, 1], [0, 1]] += bias_variance + (_CENTRE_DOUBT * size_m) ** 2
        return Target(
            id=track.id,
            confirmed=track.confirmed,
            position=(x, y, self._layout.tracking.plane_height_m),
            velocity=(vx, vy, 0.0),
            covariance=tuple(covariance.ravel().tolist()),
            sensors=tuple(self._layout.radars[sensor].name for sensor in track.sensors),
            stationary=track.stationary,
            size_m=size_m,
        )

    def _cues(self, now_s: float) -> Cues:
        """The states as last estimated, in the precision that travels. Sensors carry them forward."""
        self._cued_s = now_s
        tracks = self._tracker.tracks
        unconfirmed = sorted((track for track in tracks if not track.confirmed), key=lambda track: -track.score)
        tracks = [track for track in tracks if track.confirmed] + unconfirmed[:_UNCONFIRMED_CUES]
        beliefs = beliefs_of(tracks)
        variance = np.einsum("tii->ti", beliefs.covariance).reshape(-1, 2, 2).sum(axis=2)
        sigma = np.sqrt(variance + typical_spread(beliefs) ** 2)
        rows = np.hstack([beliefs.mean, sigma]).astype(np.float32).tolist()
        cues = tuple(Cue(track.id, tuple(row[:4]), *row[4:]) for track, row in zip(tracks, rows, strict=True))
        time_s = self._tracker.time_s if cues else now_s
        return Cues(time_s, self.start_s or 0.0, self._agreed, cues, sent_s=now_s)
