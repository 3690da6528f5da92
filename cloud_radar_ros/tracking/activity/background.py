"""What each radar sees move without any body: fans, presses and belts, with their images."""

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.sensing.activity import BEAMS
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.activity.maps import Maps

_LEAK = np.float32(0.15)  # seconds that each second takes off a cell's count
_IDLE = 0.1  # with less of its usual power, a machine pauses


class Background:
    """A clutter map. It grows by a limited factor in a second, so that only what stays in one place gets into it.

    Attributes:
        power: [sensor, row, beam] the mean over the noise, which is 1.
    """

    def __init__(self, sensors: int, rows: int) -> None:
        self.power = np.ones((sensors, rows, BEAMS), np.float32)
        self._exceeded_s = np.zeros_like(self.power)  # a leaky count of the time for which a cell has had more

    def include(self, maps: Maps, power: Floats) -> None:
        """Takes in the `power` [map, row, beam] of a known machine, without waiting for it to grow."""
        self.power[maps.sensors] = np.maximum(self.power[maps.sensors], power)

    def learn(self, maps: Maps, bodies: Floats) -> None:
        """Cells in which proven `bodies` [map, row, beam] would echo hardly change, so that nobody fades into it."""
        known = self.power[maps.sensors]
        predicted = known + bodies
        moving = maps.resolved & (maps.rms_speed_mps > priors.MOVING_MPS)
        surprise, interval_s = maps.power / predicted, maps.interval_s.astype(np.float32)[:, None, None]
        more = moving[..., None] & (surprise > 1)
        gained_s = interval_s * np.where(more, np.float32(1) - _LEAK, -_LEAK)
        exceeded_s = (self._exceeded_s[maps.sensors] + gained_s).clip(0, 2 * priors.PASSING_S)
        self._exceeded_s[maps.sensors] = exceeded_s
        may_grow = more & (exceeded_s > priors.PASSING_S)
        surprise = np.minimum(surprise, np.where(may_grow, np.float32(priors.MACHINE_GROWTH), np.float32(1)))
        time_s = np.where(surprise < _IDLE, np.float32(priors.MACHINE_PAUSE_S), np.float32(priors.MACHINE_TIME_S))
        rate = interval_s / time_s * (known / predicted) ** 2
        self.power[maps.sensors] = np.maximum(known * (1 + rate * (surprise - 1)), 1)
