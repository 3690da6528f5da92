"""Corrects the fixed sensors' poses and range biases from the people who walk by. `Survey.update` is the algorithm.

It reads only the sensors' reports, and not the tracks, which double where poses are wrong.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from math import degrees, floor, inf, remainder, tau

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats
from cloud_radar_ros.calibration.adjustment import BY_EYE, Adjustment, Prior, adjust, changes_of
from cloud_radar_ros.calibration.changes import BIAS, YAW, changed
from cloud_radar_ros.calibration.knocks import Knock, KnockWatch
from cloud_radar_ros.calibration.matches import match, thinned
from cloud_radar_ros.calibration.strides import StrideFinder, Strides
from cloud_radar_ros.calibration.verdict import is_settled, needed_changes
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.radar.plane import as_xy
from cloud_radar_ros.windows.frames import SensorFrame

_INTERVAL_S, _LONGEST_INTERVAL_S, _LEAST_FRAMES = 0.5, 1.0, 4  # about one step of a walker, and long enough for a line
_FASTEST_S = 0.04  # between the frames that are used; closer ones repeat each other
_NEW_SHARE, _LEAST_NEW = 0.1, 4  # of the matches, that call for another adjustment
_FIRST_SENSOR = 0.6  # its deviations over the others': it defines the map, unless two others agree against it
_ANCHORED, _ROUGH = 1e-3, 2.0  # the same where it alone defines the map, and the others may be listed more roughly
_AFTER_KNOCK = BY_EYE * [0.5, 0.5, 1, 0.3]
_FAR_OFF = 3 * BY_EYE  # as after a knock; the listed value then says nothing
_WORTH_APPLYING = np.array([0.02, 0.02, np.radians(0.25), 0.02])
_TURNED_BACK = np.radians(3)
_CURE = "`cloud-radar calibrate` prints the values for the site file"

Ignores = Callable[[Floats], Flags]
"""Tells the places [place, xy] at which what travels is no walker, as on a belt."""


class Survey:
    """A pure function of the frames that it is given, in their order.

    Args:
        anchored: the first sensor defines the map. Otherwise the site as a whole stays where it is listed.

    Attributes:
        changes: [sensor, (x, y, yaw, range bias)] in m and rad, in force on top of the listed values. All are zero
            until the listed values are clearly wrong.
        turned: by how many rad each sensor that was knocked has turned since the start.
    """

    def __init__(self, radars: Sequence[Radar], plane_height_m: float, anchored: bool = False) -> None:
        sensors = len(radars)
        self.changes: Floats = np.zeros((sensors, 4))
        self.turned: dict[int, float] = {}
        self.prior = Prior(np.zeros((sensors, 4)), np.tile(BY_EYE, (sensors, 1)))
        self.prior.deviation[1:, :BIAS] *= _ROUGH if anchored else 1
        self.prior.deviation[0, :BIAS] *= _ANCHORED if anchored else _FIRST_SENSOR
        self._listed, self._radars = tuple(radars), list(radars)
        period_s = float(np.median([radar.waveform.frame_period_s for radar in radars]))
        self._interval_s = min(max(_INTERVAL_S, _LEAST_FRAMES * period_s), _LONGEST_INTERVAL_S)
        self._finder, self._knocks = StrideFinder(radars, plane_height_m, self._interval_s), KnockWatch(sensors)
        self._random = np.random.default_rng(0)
        self._interval, self._taken_s = 0, [-inf] * sensors
        self._frames: list[SensorFrame] = []  # of this interval
        self._matches, self._new_matches = Strides.none(2), 0
        self._unknowns: Floats = np.zeros(4 * sensors + 1)  # the best estimate, whether in force or not
        self._settled = np.zeros(sensors, bool)
        self._adjusting: Iterator[Adjustment | None] | None = None
        self._warnings: list[str] = []

    @property
    def warnings(self) -> list[str]:
        return list(self._warnings)

    def update(self, frames: Sequence[SensorFrame], ignores: Ignores | None = None) -> None:
        """Takes one slot's frames, with their radars as listed. An adjustment takes one step in each slot."""
        for strides in self._strides(frames, ignores):
            changes, height_m = changes_of(self._unknowns), self._unknowns[-1]
            if knock := self._knocks.watch(strides, changes, height_m, self._settled):
                self._start_afresh(knock)
            fresh = match(strides, changes, height_m, self._random)
            self._matches = thinned(Strides.joined([self._matches, fresh]), len(changes))
            self._new_matches += len(fresh)
        if not self._adjusting and self._new_matches >= max(_LEAST_NEW, _NEW_SHARE * len(self._matches)):
            self._adjusting, self._new_matches = adjust(self._matches, self.prior, self._unknowns), 0
        if self._adjusting and (found := next(self._adjusting)):
            self._adjusting, self._unknowns, self._settled = None, found.unknowns.copy(), is_settled(found)
            self._apply(needed_changes(found, self.prior, self.changes))

    def resume(self, changes: Floats) -> None:
        """Starts from an earlier survey's `changes`, which walkers revise. A knock may have been undone since."""
        changes_of(self._unknowns)[:] = changes
        far = np.abs(changes) > _FAR_OFF
        self.prior.mean[far] = changes[far]
        self._apply(changes)

    def corrected(self, frames: Sequence[SensorFrame]) -> list[SensorFrame]:
        """The frames with the `changes` in their radars and poses."""
        return [
            replace(frame, radar=radar, pose=radar.pose)
            if (radar := self._radars[frame.sensor]) is not self._listed[frame.sensor] and _is_fixed(frame)
            else frame
            for frame in frames
        ]

    def conclude(self) -> Adjustment | None:
        """The best estimate from all that is remembered, however little it changes. None without any match."""
        return list(adjust(self._matches, self.prior, self._unknowns))[-1] if len(self._matches) else None

    def _strides(self, frames: Sequence[SensorFrame], ignores: Ignores | None) -> Iterator[Strides]:
        """Those of each interval that these frames end, if it has any."""
        for frame in sorted(filter(_is_fixed, frames), key=lambda frame: frame.time_s):
            if (interval := floor(frame.time_s / self._interval_s)) > self._interval:
                ended, self._frames = self._frames, []
                if len({each.sensor for each in ended}) > 1:
                    strides = self._finder.find(ended, (self._interval + 0.5) * self._interval_s)
                    if ignores and len(strides):
                        origin, offset, _ = strides.placed(self.changes, 0.0)
                        strides = strides[~ignores(as_xy(origin + offset))]
                    if len(strides):
                        yield strides
                self._interval = interval
            if frame.time_s - self._taken_s[frame.sensor] >= _FASTEST_S:
                self._taken_s[frame.sensor] = frame.time_s
                self._frames.append(frame)

    def _start_afresh(self, knock: Knock) -> None:
        """What was learned of one sensor no longer holds. A turn is put right at once."""
        sensor, matches = knock.sensor, self._matches
        outdated = (matches.sensor == sensor).any(axis=1) & (matches.time_s[:, 0] <= knock.after_s + self._interval_s)
        self._matches, self._adjusting, self._new_matches, self._settled[sensor] = matches[~outdated], None, 0, False
        if knock.turn is not None:
            changes = self.changes.copy()
            changes[sensor, YAW] += knock.turn
            changes_of(self._unknowns)[sensor, YAW] += knock.turn
            self.turned[sensor] = remainder(self.turned.get(sensor, 0.0) + knock.turn, tau)
            self.prior.mean[sensor], self.prior.deviation[sensor] = changes[sensor], _AFTER_KNOCK
            self._apply(changes)

    def _apply(self, changes: Floats) -> None:
        moved = np.flatnonzero((np.abs(changes - self.changes) > _WORTH_APPLYING).any(axis=1))
        if not len(moved):
            return
        self.changes[moved] = changes[moved].astype(np.float32)  # as they travel to the sensors
        for sensor in moved.tolist():
            self._radars[sensor] = changed(self._listed[sensor], self.changes[sensor])
        names = [radar.name for radar in self._listed]
        self._warnings = [
            f"{names[sensor]} was knocked: it has turned by about {degrees(turn):+.0f}°, which is being corrected; "
            f"turn it back, or {_CURE}"
            for sensor, turn in sorted(self.turned.items())
            if abs(turn) > _TURNED_BACK
        ]
        if wrong := [name for n, name in enumerate(names) if self.changes[n].any() and n not in self.turned]:
            self._warnings.append(f"walkers show wrong poses, which are corrected for {', '.join(wrong)}; {_CURE}")


def _is_fixed(frame: SensorFrame) -> bool:
    return frame.pose is frame.radar.pose
