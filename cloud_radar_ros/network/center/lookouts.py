"""Which sensors are alive, and which of those would notice somebody, so that their silence means something."""

from dataclasses import dataclass
from itertools import compress
from math import inf, radians

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats
from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.sensing.clutter import is_moving
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.windows.frames import SensorFrame
from cloud_radar_ros.wire.messages import Allocation
from cloud_radar_ros.wire.sizes import BATCH_HEADER_BYTES, REPORT_BYTES

SETTLING_S, SETTLING_FRAMES = 0.6, 3
"""A sensor must have watched for both, from one place, before it may call a zone clear.

In the workplaces, somebody who sits there from the start and only breathes raises a doubt within 0.2 s."""

_ENOUGH_REPORTS = 3  # as a site file must grant; with fewer, echoes from elsewhere may crowd out a zone's
_POSE_BYTES = 40
_MOVED_M, _TURNED = 0.05, radians(2)  # above the jitter of a parked robot's localisation


@dataclass
class _Lookout:
    radar: Radar
    pose: Pose
    arrived_s: float = -inf  # its last batch
    fused_s: float = -inf  # the time of its last frame that was fused
    overdue_s: float = -inf  # when the next should have been
    watching_s: float = inf  # since when all of its frames could have shown somebody

    @property
    def has_settled(self) -> bool:
        period_s = self.radar.waveform.frame_period_s
        return self.fused_s - self.watching_s > max(SETTLING_S, SETTLING_FRAMES * period_s) - period_s / 2


class Lookouts:
    """A sensor is alive while its batches arrive and are fused.

    It watches while it also stands still and has room on its links. To a radar that drives, somebody who stands is
    clutter, so it can find a zone occupied but not clear.

    Attributes:
        are_fixed: no frame has come with a pose of its own.
    """

    def __init__(self, layout: Layout) -> None:
        self.are_fixed = True
        self._layout = layout
        self._all = [_Lookout(radar, radar.pose) for radar in layout.radars]
        self._silence_s = [priors.SILENT_S + interval_s for interval_s in layout.intervals_s]
        self._plan: Allocation | None = None
        self._room: list[int] = []  # [sensor] for reports, under that plan

    @property
    def places(self) -> Floats:
        """[sensor, xy]"""
        return np.array([each.pose.position[:2] for each in self._all])

    def note_arrival(self, sensor: int, now_s: float) -> None:
        if sensor < len(self._all):
            self._all[sensor].arrived_s = now_s

    def note_frames(self, frames: list[SensorFrame], slot: int, plan: Allocation) -> None:
        if plan is not self._plan:
            self._plan, self._room = plan, _room_for_reports(self._layout, plan)
        for frame in frames:
            lookout, silence_s = self._all[frame.sensor], self._silence_s[frame.sensor]
            corrected = frame.radar is not lookout.radar  # then the pose is new, but the radar has not moved
            moved = not corrected and _differ(frame.pose, lookout.pose)
            if corrected or moved:
                lookout.radar, lookout.pose = frame.radar, frame.pose
            room = self._room[frame.sensor]
            if frame.pose is not frame.radar.pose:
                self.are_fixed, room = False, room - _POSE_BYTES // REPORT_BYTES
            crowded = room < _ENOUGH_REPORTS and room <= len(frame.candidates) < _ENOUGH_REPORTS
            if crowded or is_moving(frame.pose):
                lookout.watching_s = inf
            elif moved or lookout.watching_s == inf or frame.time_s - lookout.fused_s > silence_s:
                lookout.watching_s = frame.time_s
            lookout.fused_s, lookout.overdue_s = frame.time_s, self._layout.deadline_of(slot) + silence_s

    def alive(self, now_s: float) -> Flags:
        """[sensor]"""
        pairs = zip(self._all, self._silence_s, strict=True)
        return np.array(
            [abs(now_s - each.arrived_s) < silence_s and now_s < each.overdue_s for each, silence_s in pairs]
        )

    def watching(self, alive: Flags) -> tuple[tuple[Radar, Pose], ...]:
        """Of those that are `alive` [sensor]. A pose stays the same object until it has really changed."""
        return tuple((each.radar, each.pose) for each in compress(self._all, alive.tolist()) if each.has_settled)


def _differ(pose: Pose, other: Pose) -> bool:
    return pose is not other and bool(
        np.abs(pose.position - other.position).max() > _MOVED_M
        or np.abs(pose.rotation - other.rotation).max() > _TURNED
    )


def _room_for_reports(layout: Layout, plan: Allocation) -> list[int]:
    """[sensor]. An edge server whose backhaul is short takes from all of its sensors."""
    fronthaul = np.reshape(plan.fronthaul_bits, (len(layout.radars), -1))
    bits = fronthaul * np.minimum(np.array(plan.backhaul_bits) / np.maximum(fronthaul.sum(axis=0), 1), 1)
    room = np.maximum(bits - layout.cost_bits(BATCH_HEADER_BYTES), 0) // (8 * REPORT_BYTES)
    return [int(reports) for reports in room.sum(axis=1)]
