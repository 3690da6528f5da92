"""How many bytes each sensor spends on activity, before any window.

Activity decides who is there, and windows only refine where. So activity comes first wherever there are bodies or
machines. On a site of reflectors, whose windows say everything, it gets only what is left over.
"""

from collections.abc import Sequence
from math import inf

import numpy as np

from cloud_radar_ros.arrays import Floats, Integers
from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.sensing.activity import activity_rows
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.tracker import Tracker
from cloud_radar_ros.windows.frames import SensorFrame
from cloud_radar_ros.wire.activity import activity_bytes
from cloud_radar_ros.wire.sizes import window_bytes

_HELD_S = 60.0  # where somebody has been, somebody may come again
_UNPROVEN_S = 2.0  # what has not gone on its way by then may be a machine
_ROWS_TIME_S, _SPARE_ROWS = 2.0, 4  # a newcomer needs its rows before the next plan
_POOLED = 0.8  # of all shares; blocks are too coarse to deal out the rest exactly


class Grants:
    """Attributes:
    wanted: the site has lately had anything that only activity can judge.
    pooled: a sensor may get more than its equal share.
    """

    def __init__(self, layout: Layout) -> None:
        self.wanted, self.pooled = False, True
        self._layout, self._needed_s = layout, -inf
        sending = layout.sensing.activity and layout.sensing.remove_static
        self._rows = [activity_rows(radar)[0] * (sending and not radar.points_only) for radar in layout.radars]
        self._stirring = np.array(self._rows) / 2  # [sensor] the most rows lately, fading
        self._driving = np.zeros(len(self._rows), bool)

    def note(self, frames: Sequence[SensorFrame], tracker: Tracker) -> None:
        if not any(self._rows):
            return
        for frame in frames:
            self._driving[frame.sensor] = frame.pose.velocity.any()
            if frame.activity:
                faded = self._stirring[frame.sensor] * (1 - self._layout.slot_s / _ROWS_TIME_S)
                self._stirring[frame.sensor] = max(faded, np.count_nonzero(frame.activity.power.max(axis=1) > 1))
        tracks, time_s = tracker.tracks, tracker.time_s
        dwelling = ~(tracks.is_proven | tracks.is_progressing | tracks.resting) & (time_s - tracks.born_s > _UNPROVEN_S)
        bodies = tracks.confirmed & (tracks.is_person | tracks.is_vehicle | dwelling)
        if (
            tracker.environment.has_machines
            or (bodies | tracks.is_sighted & (tracks.calm > priors.CALM_SHARE / 2)).any()
        ):
            self._needed_s = time_s
        self.wanted = abs(time_s - self._needed_s) < _HELD_S

    def deal(self, room_bytes: Floats, stakes: Floats) -> Integers:
        """[sensor] bytes with their header, from the room in each one's equal share, and the stakes that it sees."""
        needs = [
            window_bytes(activity_bytes(rows, min(round(stirring) + _SPARE_ROWS, rows))) if rows else 0
            for rows, stirring in zip(self._rows, self._stirring.tolist(), strict=True)
        ]
        room_bytes = np.maximum(room_bytes, 1)
        need = np.array(needs) * self.wanted * ~self._driving / room_bytes  # in shares, which each link fills alike
        shares = np.minimum(need, 1)
        if self.pooled and (pooled := _water_filled(need, 1 + stakes, _POOLED * len(need))).sum() > shares.sum():
            shares = pooled
        return np.asarray((shares * room_bytes + 1e-6) // 4 * 4, int)


def _water_filled(need: Floats, weights: Floats, total: float) -> Floats:
    """Each gets in proportion to its weight, as far as it has need."""
    shares, left = np.zeros(len(need)), weights.sum()
    for index in np.argsort(need / weights, kind="stable").tolist():
        shares[index] = min(need[index], total * weights[index] / left)
        total, left = total - shares[index], left - weights[index]
    return shares
