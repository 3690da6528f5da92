"""The density of false alarms: noise peaks in a spectrum, and the stray points of a board's firmware."""

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats, Integers
from cloud_radar_ros.radar.geometry import RANGE
from cloud_radar_ros.sensing.spectrum import TAPER_GAIN
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.slot import Slot

_CELLS = 256  # along range; further strays share the last
_WEAKNESS = 0.5, 2.0  # the least and the most that its power says of a point being a stray
_MOST_NOISE = 10.0  # peaks in a frame
_CLEAN_FRAMES = 5.0  # that each sensor is credited with at the start


class Strays:
    """Noise follows from a report's SNR. A firmware's strays are learned, for each sensor and range."""

    def __init__(self, sensors: int) -> None:
        self._clusters = np.zeros((sensors, _CELLS))  # a fading count of those that no track took
        self._frames = np.full(sensors, _CLEAN_FRAMES)  # a fading count of frames

    def density(self, slot: Slot) -> Floats:
        """[report] how many like it a frame would hold without any body, if all ranges were like its own.

        Noise fills a sensor's list with weak peaks. Strays of a firmware are weak too, and have few points.
        """
        reports = slot.reports
        noise = np.minimum(slot.cells[reports.frame] * np.exp(-reports.snr / TAPER_GAIN), _MOST_NOISE)
        if not slot.has_clouds:
            return noise
        sensor, cell = _cells(slot)
        cells_in_range = slot.span[reports.frame, RANGE] / priors.STRAYS_CELL_M
        strays = priors.STRAYS_PER_FRAME + self._clusters[sensor, cell] / self._frames[sensor] * cells_in_range
        weakness = (priors.STRAY_POINT_SNR * reports.points / reports.snr).clip(*_WEAKNESS)
        return np.where(slot.is_cloud[reports.frame], strays * weakness / reports.points**2, noise)

    def learn(self, slot: Slot, unexplained: Flags) -> None:
        """From the clusters [report] that no track has taken. One of many points counts for less."""
        if not slot.has_clouds:
            return
        kept = np.exp(-slot.interval_s / priors.STRAYS_TIME_S)
        self._frames[slot.sensors] = kept * self._frames[slot.sensors] + 1
        self._clusters[slot.sensors] *= kept[:, None]
        np.add.at(self._clusters, _cells(slot), unexplained / slot.reports.points)


def _cells(slot: Slot) -> tuple[Integers, Integers]:
    """[report] its sensor, and its cell along range."""
    cell = np.minimum(slot.reports.measurements[:, RANGE] / priors.STRAYS_CELL_M, _CELLS - 1).astype(int)
    return slot.sensors[slot.reports.frame], cell
