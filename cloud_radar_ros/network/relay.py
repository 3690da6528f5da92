"""The way down from an edge server: which sensors it serves, what concerns each, and whether cues still come."""

from dataclasses import replace
from math import inf

import numpy as np

from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.network.schedule import part_of
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.wire.messages import Allocation, Batch, Cues

KEEP_ALIVE_S = 0.35
"""Cues come at least so often. They last a second, so one may be lost, and clocks are compared by them."""

_MARGIN_M = 2.0  # round a sensor's view, for what moves before the next cues
_UNHEARD_S = 0.4
_UNCUED_S, _UNCUED_WAITS = 1.5, 4


def servers_of(plan: Allocation, sensor: int) -> list[int]:
    """Those that tell this sensor: the one that carries most of its batches, or all if none carries any."""
    servers = len(plan.backhaul_bits)
    bits = plan.fronthaul_bits[sensor * servers : (sensor + 1) * servers]
    return [bits.index(max(bits))] if any(bits) else list(range(servers))


class Audience:
    """Where each sensor looks, by the site file or else by its last batch."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._poses: dict[int, tuple[float, ...]] = {}

    def note(self, batch: Batch) -> None:
        if batch.has_sound_pose and batch.pose and batch.sensor < len(self._layout.radars):
            self._poses[batch.sensor] = batch.pose

    def parts(self, cues: Cues, sensors: list[int]) -> list[Cues]:
        """For each of these sensors: the targets in or near its view, and its own correction."""
        near = self._near(cues, sensors) if cues.cues and sensors else [[]] * len(sensors)
        return [
            replace(
                cues,
                cues=tuple(cue for cue, is_near in zip(cues.cues, row, strict=True) if is_near),
                corrections=tuple(each for each in cues.corrections if each.sensor == sensor),
            )
            for sensor, row in zip(sensors, near, strict=True)
        ]

    def _near(self, cues: Cues, sensors: list[int]) -> list[list[bool]]:
        """[sensor][cue]. A board that stands still and gives only points has no use for any."""
        radars, plane_m = [self._layout.radars[sensor] for sensor in sensors], self._layout.tracking.plane_height_m
        poses = [
            Pose.from_vector(np.array(self._poses[sensor])) if sensor in self._poses else radar.pose
            for sensor, radar in zip(sensors, radars, strict=True)
        ]
        places = np.array([(*cue.state[:2], plane_m + cue.above_plane_m) for cue in cues.cues])
        offsets = places - np.array([pose.position for pose in poses])[:, None]
        distance_m = np.maximum(np.linalg.norm(offsets, axis=2), 1e-3)
        ahead = (offsets * np.array([pose.rotation[:, 0] for pose in poses])[:, None]).sum(axis=2) / distance_m
        range_m, field_of_view = np.array([(each.waveform.max_range_m, each.field_of_view) for each in radars]).T
        beyond = np.clip(np.arccos(ahead.clip(-1, 1)) - field_of_view[:, None] / 2, 0, np.pi / 2)
        near = (distance_m < range_m[:, None] + _MARGIN_M) & (distance_m * np.sin(beyond) < _MARGIN_M)
        listens = [
            not radar.points_only or sensor in self._poses for sensor, radar in zip(sensors, radars, strict=True)
        ]
        return list((near & np.array(listens)[:, None]).tolist())


class CueWatch:
    """It counts slots or frames rather than seconds, because without cues a node cannot trust its clock."""

    def __init__(self) -> None:
        self._waits = 0
        self._waited_s = -inf  # until the first cues

    @property
    def warnings(self) -> list[str]:
        if self._waited_s < _UNCUED_S or self._waits < _UNCUED_WAITS:
            return []
        return ["no cues come, so it keeps to its last budget; check the fusion center and the links to it"]

    def note_cues(self) -> None:
        self._waits, self._waited_s = 0, 0.0

    def note_wait(self, wait_s: float) -> None:
        self._waits, self._waited_s = self._waits + 1, self._waited_s + wait_s


class Relay:
    """It sends a sensor nothing that the sensor has had from it already, but for cues that keep it alive."""

    def __init__(self, layout: Layout, index: int, plan: Allocation) -> None:
        self._index, self._sensors, self._audience = index, range(len(layout.radars)), Audience(layout)
        self._served = plan, self._served_under(plan)
        self._heard_s: dict[int, float] = {}  # these three by sensor
        self._cues: dict[int, Cues] = {}
        self._plans: dict[int, Allocation] = {}

    def note(self, batch: Batch, now_s: float) -> None:
        self._audience.note(batch)
        self._heard_s[batch.sensor] = now_s

    def cues(self, cues: Cues, latest_plan: Allocation) -> list[tuple[int, Cues]]:
        """Before the start, every sensor is to greet through every server."""
        if latest_plan is not self._served[0]:
            self._served = latest_plan, self._served_under(latest_plan)
        sensors = self._served[1] if cues.started else list(self._sensors)
        parts = zip(sensors, self._audience.parts(cues, sensors), strict=True)
        news = [(sensor, part) for sensor, part in parts if _is_news(part, self._cues.get(sensor))]
        self._cues.update(news)
        return news

    def plan(self, plan: Allocation, now_s: float) -> list[tuple[int, Allocation]]:
        """A sensor that is not heard may have missed its part, so it gets that again."""
        parts = {sensor: part_of(plan, sensor) for sensor in self._served_under(plan)}
        news = [
            (sensor, part)
            for sensor, part in parts.items()
            if abs(now_s - self._heard_s.get(sensor, -inf)) > _UNHEARD_S or _changes(part, self._plans.get(sensor))
        ]
        self._plans = parts
        return news

    def _served_under(self, plan: Allocation) -> list[int]:
        return [sensor for sensor in self._sensors if self._index in servers_of(plan, sensor)]


def _is_news(cues: Cues, last: Cues | None) -> bool:
    if last is None or cues == last:
        return last is None
    is_idle = cues.started and not cues.cues and replace(cues, time_s=last.time_s, sent_s=last.sent_s) == last
    return not is_idle or abs(cues.sent_s - last.sent_s) > 0.8 * KEEP_ALIVE_S


def _changes(part: Allocation, last: Allocation | None) -> bool:
    def orders(plan: Allocation) -> tuple[object, ...]:
        return plan.targets, plan.selection, plan.value, plan.fronthaul_bits, plan.activity_bytes, plan.stride

    follows = last and part.epoch == last.epoch and part.number >= last.number and part.first_slot >= last.first_slot
    return not (last and follows and orders(part) == orders(last))
