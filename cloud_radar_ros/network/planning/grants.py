"""How many bytes each sensor spends on activity, before any window.

Activity decides who is there, and windows only refine where. So activity comes first wherever there are bodies or
machines. On a site of reflectors, whose windows say everything, it gets only what is left over.
"""

from collections.abc import Sequence
from math import inf

import numpy as np

from cloud_radar_ros.allocation.plan import FREE
from cloud_radar_ros.allocation.shares import Shares
from cloud_radar_ros.arrays import Floats, Integers
from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.sensing.activity import activity_rows, sends_activity
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.tracker import Tracker
from cloud_radar_ros.windows.frames import SensorFrame
from cloud_radar_ros.wire.activity import activity_bytes
from cloud_radar_ros.wire.sizes import window_bytes

LEAST_BYTES = 160
"""For a body or two. With less room than this, activity takes that of some reports."""

_HELD_S = 60.0  # where somebody has been, somebody may come again
_IDLE_STAKE = 0.5  # a sensor that sees nobody may be the one to see a newcomer
_UNPROVEN_S = 2.0  # what has not gone on its way by then may be a machine
_ROWS_TIME_S, _SPARE_ROWS = 2.0, 4  # a newcomer needs its rows before the next plan


class Grants:
    """They follow what each sensor has lately had to say.

    Attributes:
        wanted: the site has lately had anything that only activity can judge.
        pooled: a sensor may get more than its equal share.
    """

    def __init__(self, layout: Layout) -> None:
        self.wanted, self.pooled = False, True
        self._layout, self._needed_s = layout, -inf
        self._rows = [activity_rows(radar)[0] * sends_activity(radar, layout.sensing) for radar in layout.radars]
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
        bodies = tracks.confirmed & (tracks.is_body | dwelling)
        if (
            tracker.environment.has_machines
            or (bodies | tracks.has_limbs | tracks.is_sighted & (tracks.calm > priors.CALM_SHARE / 2)).any()
        ):
            self._needed_s = time_s
        self.wanted = abs(time_s - self._needed_s) < _HELD_S

    def deal(self, equal: Shares, fixed_bits: int, stakes: Floats) -> Integers:
        """[sensor] bytes with their header, in whole blocks as under `equal` shares, of which `fixed_bits` are taken.

        Where there is too little for all, each gets more by the `stakes` [sensor] of the targets that it sees.
        """
        needs = [
            window_bytes(activity_bytes(rows, min(round(stirring) + _SPARE_ROWS, rows))) if rows else 0
            for rows, stirring in zip(self._rows, self._stirring.tolist(), strict=True)
        ]
        need_bits, bits = 8 * np.array(needs) * (self.wanted & ~self._driving), equal.fronthaul_bits.sum(axis=1)
        if self.pooled and bits.all() and (need_bits > bits - fixed_bits).any():
            owners = equal.fronthaul_owner[equal.fronthaul_owner != FREE] // len(equal.backhaul_bits)
            block_bits = bits / (owned := np.bincount(owners, minlength=len(bits)))
            least = np.minimum(np.ceil((fixed_bits + np.minimum(need_bits, 8 * LEAST_BYTES // 2)) / block_bits), owned)
            more = np.maximum(np.ceil((fixed_bits + need_bits) / block_bits) - least, 0)
            bits = (least + _water_filled(more, _IDLE_STAKE + stakes, owned.sum() - least.sum())) * block_bits
        return np.asarray(np.minimum(need_bits, np.maximum(bits - fixed_bits + 1e-6, 0)) // 32 * 4, int)


def _water_filled(need: Floats, weights: Floats, total: float) -> Floats:
    """Whole numbers: each gets in proportion to its weight, as far as it has need."""
    shares, left = np.zeros(len(need)), weights.sum()
    for index in np.argsort(need / weights, kind="stable").tolist():
        shares[index] = min(need[index], round(total * weights[index] / left))
        total, left = total - shares[index], left - weights[index]
    return shares
