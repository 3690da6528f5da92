"""What the fusion center knows of one sensor's frame."""

from dataclasses import dataclass, replace

import numpy as np

from cloud_radar_ros.arrays import Flags, Integers
from cloud_radar_ros.radar.model import Radar, measuring_only
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.sensing.activity import Activity
from cloud_radar_ros.sensing.detection import Candidates
from cloud_radar_ros.sensing.points import measured_coordinates
from cloud_radar_ros.windows.bins import Window


@dataclass(frozen=True)
class SensorFrame:
    """`time_s` is the middle of the chirps, and `sensor` the radar's place in the site.

    Where the candidates say that they lack speed or elevation, `measured` notes that, those coordinates become zero,
    and `radar` one that does not resolve them. So nothing downstream takes them for measurements.
    """

    sensor: int
    radar: Radar
    time_s: float
    pose: Pose
    candidates: Candidates
    windows: tuple[Window, ...]
    activity: Activity | None = None
    measured: tuple[bool, bool] = (True, True)

    def __post_init__(self) -> None:
        if not all(measured := measured_coordinates(self.candidates, self.radar)):
            known = self.candidates.measurements * [1, measured[0], 1, measured[1]]
            vars(self).update(measured=measured, candidates=replace(self.candidates, measurements=known))
        if not all(self.measured):
            vars(self).update(radar=measuring_only(self.radar, *self.measured))


def by_frame(frame: Integers, frames: int = 0) -> tuple[Integers, Flags]:
    """The rows that belong to each frame [frame, place], given each row's `frame`; and which places are not padding.

    Comparing only within such a table keeps the work in proportion to the size of a site.
    """
    counts = np.bincount(frame, minlength=frames)
    real = np.arange(counts.max()) < counts[:, None]
    table = np.zeros(real.shape, int)
    table[real] = np.argsort(frame, kind="stable")
    return table, real
