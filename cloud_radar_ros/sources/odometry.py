"""A robot's recorded odometry, and a played source that rides on it."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import count, islice, takewhile
from math import pi
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.radar.model import Frame, Playback, PointFrame, Radar, frame_start_s
from cloud_radar_ros.radar.odometry import FARTHEST_M, REACH_S, Odometry, RobotState
from cloud_radar_ros.sources.clock import Span
from cloud_radar_ros.sources.clouds.table import TIME
from cloud_radar_ros.tables import METRES, METRES_PER_SECOND, RADIANS, Column, read_table

ODOMETRY_TYPE = "nav_msgs/msg/Odometry"

_column = partial(Column, may_be_empty=True)  # as motion capture leaves a robot that it has lost
_COLUMNS = (
    TIME,
    _column("x", units=METRES),
    _column("y", units=METRES),
    _column("yaw", ("heading", "theta"), units=RADIANS),
    _column("z", required=False, units=METRES),
    _column("vx", ("speed", "v"), required=False, units=METRES_PER_SECOND),
    _column("vy", required=False, units=METRES_PER_SECOND),
    _column("yaw_rate", ("wz", "omega"), required=False, units={"rad/s": 1.0, "deg/s": pi / 180, "°/s": pi / 180}),
)
_TABLES = (".csv", ".tsv", ".txt")
_STEP_S = 0.05  # on each side: poses closer together differ mostly by their noise
_FASTEST_TURN = pi  # in rad/s, that a robot keeps up


@dataclass(frozen=True)
class RecordedOdometry:
    """`states` are sound, and in the order of their stamps."""

    origin: str
    states: list[RobotState]
    warnings: list[str]

    @property
    def span(self) -> Span:
        return Span(self.states[0].time_s, self.states[-1].time_s, self.origin)


def read_odometry(path: Path, topic: str | None) -> RecordedOdometry:
    """From a table or a bag. Velocities that it lacks, or leaves at zero throughout, follow from its poses."""
    origin, states, problems = _from_table(path) if path.suffix.lower() in _TABLES else _from_bag(path, topic)
    sound = {state.time_s: state for state in states if state.is_sound}
    if len(sound) < 2:
        is_far = any((np.abs(state.position) > FARTHEST_M).any() for state in states)
        cure = (
            f", within {FARTHEST_M:.0f} m of the origin; from UTM coordinates, subtract a local one" if is_far else ""
        )
        raise InputError(f"{origin}: has {len(sound)} usable poses at different times; odometry needs at least 2{cure}")
    if unsound := sum(not state.is_sound for state in states):
        problems.append(f"{unsound} poses lack a number, or a valid place or orientation, and are left out")
    ordered = [sound[time_s] for time_s in sorted(sound)]
    return RecordedOdometry(origin, _with_twists(ordered), [f"{origin}: {problem}" for problem in problems])


def _from_bag(path: Path, topic: str | None) -> tuple[str, list[RobotState], list[str]]:
    from cloud_radar_ros.sources.clouds.bag import usable_stamps  # only bags pay for their libraries
    from cloud_radar_ros.sources.clouds.message import stamp_of
    from cloud_radar_ros.sources.foreign_bag import ForeignBag

    bag = ForeignBag(path)
    topic = bag.choose(ODOMETRY_TYPE, topic, "odometry_topic")
    times_s, numbers = [], []
    for arrival_s, message in bag.messages(topic):
        pose, twist = message.pose.pose, message.twist.twist
        vectors = (pose.position, "xyz"), (pose.orientation, "xyzw"), (twist.linear, "xyz"), (twist.angular, "xyz")
        numbers.append([np.array([getattr(vector, axis) for axis in axes]) for vector, axes in vectors])
        times_s.append((stamp_of(message), arrival_s))
    stamps_s, problems = usable_stamps(*np.reshape(times_s, (-1, 2)).T)
    states = [RobotState(stamp_s, *row) for stamp_s, row in zip(stamps_s.tolist(), numbers, strict=True)]
    return f"{path}, {topic}", states, problems


def _from_table(path: Path) -> tuple[str, list[RobotState], list[str]]:
    table = read_table(path, _COLUMNS)
    yaw, zeros = table["yaw"], np.zeros(len(table))
    known = ~np.isnan(yaw)
    if table.located["yaw"].unit is None and _in_degrees(table["time_s"][known], yaw[known]):
        raise InputError(f"{path}: its yaw seems to be in degrees; head the column yaw_deg, or yaw_rad if it is not")

    empty = [each.name for each in _COLUMNS if not each.required and np.isnan(table.columns.get(each.name, 0)).all()]

    def vectors(*names: str) -> Floats:
        return np.column_stack([table[name] if name in table and name not in empty else zeros for name in names])

    quaternions = np.column_stack([zeros, zeros, np.sin(yaw / 2), np.cos(yaw / 2)])
    columns = vectors("x", "y", "z"), quaternions, vectors("vx", "vy", ""), vectors("", "", "yaw_rate")
    return str(path), [RobotState(*row) for row in zip(table["time_s"].tolist(), *columns, strict=True)], []


def _in_degrees(times_s: Floats, yaw: Floats) -> bool:
    """Radians go beyond a full turn only by adding up, and then they begin within one and change gently."""
    times_s, rows = np.unique(times_s, return_index=True)
    if len(rows) < 2 or np.abs(yaw).max() < 2 * pi + 0.01:
        return False
    rates = np.abs(np.diff(yaw[rows])) / np.diff(times_s)
    return bool(np.abs(yaw).min() > 2 * pi or np.median(rates[rates > 0]) > _FASTEST_TURN)


def _with_twists(states: list[RobotState]) -> list[RobotState]:
    """Odometry has its velocity in the robot's axes, and motion capture in the room's. The poses tell which it is."""
    times_s, positions = np.array([state.time_s for state in states]), np.array([state.position for state in states])
    attitudes = Rotation.from_quat([state.quaternion for state in states])
    before = np.maximum(np.searchsorted(times_s, times_s - _STEP_S, side="right") - 1, 0)
    after = np.minimum(np.searchsorted(times_s, times_s + _STEP_S), len(states) - 1)
    # Across a gap the robot may have done anything, so beside one only the other side counts.
    rows, reach_s = np.arange(len(states)), 2 * max(REACH_S, float(np.median(np.diff(times_s))))
    before = np.where((times_s - times_s[before] > reach_s) & (after > rows), rows, before)
    after = np.where((times_s[after] - times_s > reach_s) & (before < rows), rows, after)
    steps_s = (times_s[after] - times_s[before])[:, None]
    moved = attitudes.inv().apply(positions[after] - positions[before]) / steps_s
    turned = (attitudes[before].inv() * attitudes[after]).as_rotvec() / steps_s

    linear, angular = np.array([state.linear for state in states]), np.array([state.angular for state in states])
    from_room = attitudes.inv().apply(linear)
    if np.abs(from_room - moved).sum() < np.abs(linear - moved).sum() / 2:
        linear = from_room
    twists = zip(states, linear if linear.any() else moved, angular if angular.any() else turned, strict=True)
    return [replace(state, linear=own, angular=turn) for state, own, turn in twists]


class Carried:
    """A `TimedPlayback` of those frames of a source for which the robot has a pose.

    Args:
        radar: its pose is its mounting on the robot.
        zero_s: the run's time 0 on the odometry's clock.
    """

    def __init__(self, source: Playback, radar: Radar, odometry: RecordedOdometry, zero_s: float) -> None:
        self._source, self._radar = source, radar
        self._states = [replace(state, time_s=state.time_s - zero_s) for state in odometry.states]
        self._known_s = known_s = np.array([state.time_s for state in self._states])
        starts_s = (frame_start_s(source, radar.waveform, index) for index in islice(count(), source.frame_count))
        if source.frame_count is None:
            starts_s = (start_s for start_s in takewhile(lambda start_s: start_s <= known_s[-1], starts_s))
        times_s = np.fromiter(starts_s, float)
        middles_s = times_s + radar.waveform.middle_s
        after = np.searchsorted(known_s, middles_s).clip(1, len(known_s) - 1)
        nearest_s = np.abs(known_s[[after - 1, after]] - middles_s).min(axis=0)
        self._indices = np.flatnonzero(nearest_s < REACH_S - 1e-6)
        if not len(self._indices):
            raise InputError(
                f"{odometry.origin}: its poses last from {known_s[0] + zero_s:.3f} to {known_s[-1] + zero_s:.3f} s, "
                f"and none is near a frame, which begin at {source.start_s + zero_s:.3f} s; both need the same clock"
            )
        self.times_s = times_s[self._indices]
        self.start_s, self.frame_count = float(self.times_s[0]), len(self.times_s)
        self.warnings = list(odometry.warnings)
        if dropped := len(times_s) - self.frame_count:
            self.warnings.append(
                f"{odometry.origin}: {dropped} of {len(times_s)} frames have no pose within {REACH_S} s, "
                "and are dropped; odometry must cover the frames, at 10 Hz or more"
            )

    def frame(self, index: int) -> Frame | PointFrame:
        time_s, odometry = self.times_s[index] + self._radar.waveform.middle_s, Odometry(self._radar.pose)
        after = int(np.searchsorted(self._known_s, time_s))
        for state in self._states[max(after - 1, 0) : after + 1]:
            odometry.add(state)
        return replace(self._source.frame(int(self._indices[index])), pose=odometry.pose_at(float(time_s)))
