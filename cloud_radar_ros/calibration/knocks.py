"""Notices that a sensor which agreed with the others has stopped doing so, and whether a turn explains that.

Turning a radar changes no range. So each body that others see at the range of one of its own suggests an angle.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats
from cloud_radar_ros.calibration.matches import agreement, moves_alike, squared_misses
from cloud_radar_ros.calibration.strides import Strides

_REMEMBERED = 10  # intervals
_AGREES = 0.3  # a miss of 2.7 standard deviations
_LEAST_AGREEING = 0.3  # share of a sensor's strides; the others may be ghosts
_LEAST_TURN = np.radians(4)  # a smaller one is left to the adjustment
_SAME_RANGE_M = 0.4  # within which two strides may be one body's
_LONE_WITNESS = 0.55  # the weight of a stride that no third sensor confirms
_LEAST_EVIDENCE, _LEAST_EXPLAINED = 2.3, 0.4  # in intervals, and as a share of those since it last agreed
_LEAD = 1.15  # over any other sensor's evidence


@dataclass(frozen=True)
class Knock:
    """A sensor has disagreed since `after_s`. It was turned by `turn` rad, or in some other way if that is None."""

    sensor: int
    after_s: float
    turn: float | None


class KnockWatch:
    def __init__(self, sensors: int) -> None:
        self._recent: deque[tuple[Strides, Flags]] = deque(maxlen=_REMEMBERED)  # and which of them others confirm
        self._agreed_s = np.full(sensors, -np.inf)
        self._misses = np.zeros(sensors, int)  # intervals since then, in which others saw something too

    def watch(self, strides: Strides, changes: Floats, height_m: float, settled: Flags) -> Knock | None:
        """Takes one interval's strides. Only a sensor whose pose is `settled` [sensor] can be found knocked."""
        sensors, time_s = len(changes), strides.time_s[0]
        origin, offset, _ = strides.placed(changes, height_m)
        near = np.abs((origin + offset)[:, None] - (origin + offset)) < 4 * (strides.across_m + strides.along_m)
        rows = np.argwhere(near & (strides.sensor[:, None] != strides.sensor))
        agrees = agreement(squared_misses(strides[rows], origin[rows], offset[rows])) > _AGREES
        confirmed = np.bincount(rows[agrees].ravel(), minlength=len(strides)) > 0
        self._recent.append((strides, confirmed))

        seen = np.bincount(strides.sensor, minlength=sensors)
        agreeing = ~settled | (np.bincount(strides.sensor, confirmed, sensors) > _LEAST_AGREEING * seen)
        self._misses += (seen > 0) & (seen < len(strides))
        self._agreed_s[agreeing], self._misses[agreeing] = time_s, 0
        suspects = np.flatnonzero((self._misses > _LEAST_EVIDENCE) & (seen > 0)).tolist()
        knock = self._likeliest(suspects, changes, height_m) if suspects else None
        if knock and knock.turn is not None:  # the others may have disagreed only with this one
            self._recent.clear()
            self._misses[:] = 0
        elif knock:
            self._misses[knock.sensor] = 0
        return knock

    def _likeliest(self, suspects: list[int], changes: Floats, height_m: float) -> Knock | None:
        strides = Strides.joined([each for each, _ in self._recent])
        confirmed = np.concatenate([each for _, each in self._recent])
        found = [(*self._best_turn(sensor, strides, confirmed, changes, height_m), sensor) for sensor in suspects]
        (evidence, turn, sensor), *rivals = sorted(found, reverse=True)
        needed = max(_LEAST_EVIDENCE, _LEAST_EXPLAINED * min(self._misses[sensor], _REMEMBERED))
        # Two sensors alone each blame the other. One that others contradict together needs no lead.
        alone = not confirmed[strides.time_s > self._agreed_s[sensor]].any()
        if evidence > needed and not (alone and rivals and _LEAD * rivals[0][0] > evidence):
            return Knock(sensor, self._agreed_s[sensor], turn)
        lost = [each for each in suspects if self._misses[each] >= _REMEMBERED]
        if lost and evidence > 0:
            return Knock(lost[0], self._agreed_s[lost[0]], None)
        return None

    def _best_turn(
        self, sensor: int, strides: Strides, confirmed: Flags, changes: Floats, height_m: float
    ) -> tuple[float, float]:
        """In how many intervals one turn would have made it agree, and that turn in rad."""
        origin, offset, turn = strides.placed(changes, height_m)
        own = np.flatnonzero((strides.sensor == sensor) & (strides.time_s > self._agreed_s[sensor]))
        wanted = origin + offset - origin[own[0]]
        together = (strides.time_s[own, None] == strides.time_s) & (strides.sensor != sensor)
        first, other = np.nonzero(together & (np.abs(np.abs(offset[own, None]) - np.abs(wanted)) < _SAME_RANGE_M))
        rows, velocity = np.column_stack([own[first], other]), turn * strides.velocity
        angles = np.angle(wanted[other] / offset[own[first]])
        alike = moves_alike(np.exp(1j * angles) * velocity[own[first]], velocity[other], turned=0.1)
        rows, angles = rows[alike], angles[alike]
        if not len(rows):
            return 0.0, 0.0
        offsets = offset[rows] * np.exp(1j * angles[:, None, None] * [1, 0])  # [angle, match, 2]
        votes = agreement(squared_misses(strides[rows], origin[rows], offsets))
        votes *= np.where(confirmed[rows[:, 1]], 1, _LONE_WITNESS)
        intervals = np.flatnonzero(np.diff(strides.time_s[rows[:, 0]], prepend=-np.inf))
        evidence = np.maximum.reduceat(votes, intervals, axis=1).sum(axis=1)
        best = evidence.argmax()
        angle = float(np.angle(votes[best] @ np.exp(1j * angles)))
        return (float(evidence[best]), angle) if abs(angle) > _LEAST_TURN else (0.0, 0.0)
