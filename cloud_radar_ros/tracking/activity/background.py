"""What each radar sees move without any body: fans, presses and belts, with their images."""

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.sensing.activity import BEAMS
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.activity.maps import Maps

_LEAK = np.float32(0.15)
_IDLE = 0.1  # with less of its usual power, a machine pauses


class Background:
    """A clutter map. It grows by a limited factor in a second, so that only what stays in one place gets into it.

    Attributes:
        power: [sensor, row, beam] the mean over the noise, which is 1.
    """

    def __init__(self, sensors: int, rows: int) -> None:
        self.power = np.ones((sensors, rows, BEAMS), np.float32)
        self._exceeded_s = np.zeros_like(self.power)  # a leaky count of the time for which a cell has had more

    def learn(self, maps: Maps, bodies: Floats) -> None:
        """Where proven `bodies` [map, row, beam] would echo, it stays as it is: nobody fades into it."""
        known = self.power[maps.sensors]
        foreseen = known + bodies
        stirring = maps.resolved & (maps.stir_mps > priors.STIRRING_MPS)
        surprise, interval_s = maps.power / foreseen, maps.interval_s.astype(np.float32)[:, None, None]
        more = stirring[..., None] & (surprise > 1)
        exceeded_s = (self._exceeded_s[maps.sensors] + interval_s * (more - _LEAK)).clip(0, 2 * priors.PASSING_S)
        self._exceeded_s[maps.sensors] = exceeded_s
        surprise = np.minimum(
            surprise, 1 + (more & (exceeded_s > priors.PASSING_S)) * np.float32(priors.MACHINE_GROWTH - 1)
        )
        time_s = np.where(surprise < _IDLE, np.float32(priors.MACHINE_PAUSE_S), np.float32(priors.MACHINE_TIME_S))
        rate = interval_s / time_s * (known / foreseen) ** 2
        self.power[maps.sensors] = np.maximum(known * (1 + rate * (surprise - 1)), 1)
