"""Where a sensor on a robot is at the instant of a frame."""

from bisect import bisect_left
from collections import deque
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.radar.pose import Pose

REACH_S = 0.15  # a robot that brakes at 1 m/s² is 1 cm from where it was expected by then
FARTHEST_M = 1e5  # from the origin: poses and cues travel as float32
_KEPT_S = 2.0
_MOST_SAMPLES = 2000


@dataclass(frozen=True, eq=False)
class RobotState:
    """The robot's base in `map`, with its twist in its own axes, as nav_msgs/Odometry has them."""

    time_s: float
    position: Floats  # [xyz] in m
    quaternion: Floats  # [xyzw]
    linear: Floats  # [xyz] in m/s
    angular: Floats  # [xyz] in rad/s

    @classmethod
    def between(cls, earlier: Floats, later: Floats, time_s: float, step_s: float) -> "RobotState":
        """At `later`, with the steady twist that leads there from `earlier`. Both are position and quaternion."""
        before = Rotation.from_quat(earlier[3:])
        turn = (before.inv() * Rotation.from_quat(later[3:])).as_rotvec()
        chord = (before * Rotation.from_rotvec(turn / 2)).inv().apply(later[:3] - earlier[:3])
        return cls(time_s, later[:3], later[3:], chord / step_s, turn / step_s)

    @property
    def is_sound(self) -> bool:
        numbers = np.concatenate([self.position, self.quaternion, self.linear, self.angular])
        return bool((np.abs(numbers) <= FARTHEST_M).all() and abs(np.linalg.norm(self.quaternion) - 1) < 0.1)

    def carried_to(self, time_s: float) -> tuple[Floats, Rotation]:
        """Position and attitude, if the twist holds."""
        step_s, attitude = time_s - self.time_s, Rotation.from_quat(self.quaternion)
        half_turn = Rotation.from_rotvec(self.angular * step_s / 2)
        return self.position + (attitude * half_turn).apply(self.linear * step_s), attitude * half_turn * half_turn


class Odometry:
    """The robot's recent states, and the sensor's mounting on its base."""

    def __init__(self, mounting: Pose) -> None:
        self._mounting = mounting
        self._states: deque[RobotState] = deque(maxlen=_MOST_SAMPLES)

    @property
    def latest_s(self) -> float | None:
        return self._states[-1].time_s if self._states else None

    def add(self, state: RobotState) -> None:
        """A state out of order is passed over, unless it is so old that the clock must have been set back."""
        if self._states and state.time_s <= self._states[-1].time_s:
            if state.time_s > self._states[-1].time_s - _KEPT_S:
                return
            self._states.clear()
        self._states.append(state)

    def pose_at(self, time_s: float) -> Pose | None:
        """The sensor's, or None if no state is within `REACH_S`."""
        after = bisect_left(self._states, time_s, key=lambda state: state.time_s)
        around = [self._states[index] for index in (after - 1, after) if 0 <= index < len(self._states)]
        if not (near := [state for state in around if abs(state.time_s - time_s) <= REACH_S]):
            return None
        first, last = near[0], near[-1]
        share = 0.0 if first is last else (time_s - first.time_s) / (last.time_s - first.time_s)
        (start, attitude), (end, final) = first.carried_to(time_s), last.carried_to(time_s)
        base = (attitude * Rotation.from_rotvec(share * (attitude.inv() * final).as_rotvec())).as_matrix()
        linear = first.linear + share * (last.linear - first.linear)
        angular = first.angular + share * (last.angular - first.angular)
        arm = self._mounting.position
        position = start + share * (end - start) + base @ arm
        return Pose(position, base @ self._mounting.rotation, base @ (linear + np.cross(angular, arm)))
