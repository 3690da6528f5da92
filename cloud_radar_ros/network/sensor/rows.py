"""Which rows of its activity a sensor resolves first, when there is no room for all."""

from collections.abc import Sequence

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.sensing.activity import Activity

LEAST_REPORTS = 4
"""A grant of activity may take the room of all the others."""

_FILLS_BEAM_M = 3.5  # nearer bodies are no stronger
_BODY_M = 0.35  # the rows so near to a cue are its body's
_KNOWN, _NEW = 10.0, 40.0  # times the merit: a body's rows come before its images', and a newcomer's before both


def merit_of_rows(activity: Activity, radar: Radar, known_m: Sequence[float], new_m: Sequence[float]) -> Floats:
    """[row] from the ranges of the cued targets that the plan knows, and of those that it does not."""
    ranges_m = activity.ranges_m(radar)
    merit = activity.power.max(axis=1) * np.maximum(ranges_m, _FILLS_BEAM_M) ** 3
    known, new = ((np.abs(ranges_m[:, None] - np.array(each)) < _BODY_M).any(axis=1) for each in (known_m, new_m))
    return np.asarray(merit * np.where(new, _NEW, np.where(known, _KNOWN, 1)))
