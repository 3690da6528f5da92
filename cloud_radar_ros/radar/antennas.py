"""A time-multiplexed MIMO array."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cloud_radar_ros.arrays import Floats


@dataclass(frozen=True, eq=False)
class AntennaArray:
    """Antenna positions in the sensor's frame: x along boresight, y to the left, z up.

    Virtual channel `chirp * receivers + receiver` is that receiver while that chirp of the loop is sent.

    Attributes:
        transmitters_m: [chirp of the loop, xyz], the antenna that sends each chirp.
        receivers_m: [receiver, xyz].
    """

    transmitters_m: Floats
    receivers_m: Floats

    @classmethod
    def uniform(cls, transmitters: int, receivers: int, spacing_m: float) -> "AntennaArray":
        """The paper's uniform linear array, centred on the sensor, with channels counting towards the right."""

        def line(count: int, step_m: float) -> Floats:
            return np.outer((count - 1) / 2 - np.arange(count), [0.0, step_m, 0.0])

        return cls(line(transmitters, receivers * spacing_m), line(receivers, spacing_m))

    @cached_property
    def channels(self) -> int:
        return len(self.transmitters_m) * len(self.receivers_m)

    @cached_property
    def virtual_m(self) -> Floats:
        """[channel, yz] sums of transmitter and receiver positions, about their mean."""
        sums = (self.transmitters_m[:, None, 1:] + self.receivers_m[None, :, 1:]).reshape(-1, 2)
        return np.asarray(sums - sums.mean(axis=0))

    @cached_property
    def lag(self) -> Floats:
        """[channel] how long after the middle of a loop each channel is sampled, in loops."""
        chirps = len(self.transmitters_m)
        return np.repeat((np.arange(chirps) - (chirps - 1) / 2) / chirps, len(self.receivers_m))
