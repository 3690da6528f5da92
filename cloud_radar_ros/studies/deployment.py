"""The random networks of the paper's simulation section.

The paper leaves open the link budgets, the places of the servers and the meaning of ρ; docs/paper.md lists our choices.
"""

from dataclasses import dataclass
from math import ceil, log2

import numpy as np

from cloud_radar_ros.allocation.problem import Problem
from cloud_radar_ros.arrays import Floats, Integers
from cloud_radar_ros.radar.waveform import SPEED_OF_LIGHT
from cloud_radar_ros.simulation.decibels import thermal_noise_w
from cloud_radar_ros.simulation.front_end import FrontEnd
from cloud_radar_ros.simulation.radio import Radio, RadioSettings

SENSORS, TARGETS, RADIUS_M = 5, 4, 10.0
_SAMPLES, _CHIRPS, _ANTENNAS, _FRAME_S = 256, 256, 8, 0.05
_CUBE = _SAMPLES * _CHIRPS * _ANTENNAS
WINDOW_BITS = 2 * 12 * (2 * 32 + 1) * (2 * 32 + 1) * (2 * 4 + 1) + ceil(log2(_CUBE))  # eqs. 8 and 9

_WAVELENGTH_M = SPEED_OF_LIGHT / 77e9
_SERVERS = ((-RADIUS_M / 2, 0.0, 3.0), (RADIUS_M / 2, 0.0, 3.0))
_CENTER = (0.0, 0.0, 3.0)


@dataclass(frozen=True, eq=False)
class Deployment:
    """Sensors, targets and channels, before the links are scaled to a capacity.

    Attributes:
        information: [sensor, target] the terms of eq. 13.
        fronthaul: [sensor, server, block] bits.
        backhaul: [server, block] bits.
    """

    information: Floats
    fronthaul: Floats
    backhaul: Floats

    @classmethod
    def draw(cls, seed: int) -> "Deployment":
        random = np.random.default_rng(seed)
        sensors, targets = in_disc(random, SENSORS), in_disc(random, TARGETS)
        fading = RadioSettings(seed=int(random.integers(2**63)))
        capacities = Radio(fading, sensors, _SERVERS, _CENTER, _FRAME_S).capacities(0)
        return cls(
            information(np.linalg.norm(sensors[:, None] - targets, axis=-1)),
            np.array(capacities.fronthaul, float).reshape(SENSORS, len(_SERVERS), -1),
            np.array(capacities.backhaul, float).reshape(len(_SERVERS), -1),
        )

    def first(self, sensors: int) -> "Deployment":
        """The same targets and channels without the other sensors."""
        return Deployment(self.information[:sensors], self.fronthaul[:sensors], self.backhaul)

    def carrying(self, windows: float) -> "Deployment":
        """Each hop scaled to carry so many windows in a frame, were every block given to its best link."""
        fronthaul, backhaul = (
            hop * (windows * WINDOW_BITS / hop.reshape(-1, hop.shape[-1]).max(axis=0).sum())
            for hop in (self.fronthaul, self.backhaul)
        )
        return Deployment(self.information, fronthaul, backhaul)

    def problem(self) -> Problem:
        """P1 (eq. 15), with C2 as printed."""
        return Problem(self.information[..., None], WINDOW_BITS, np.floor(self.fronthaul), np.floor(self.backhaul))

    def summed_crlb(self, selection: Integers) -> float:
        """Eq. 14 under selection[sensor, target]; infinite if a target has no window."""
        with np.errstate(divide="ignore"):
            return float((1 / (self.information * (selection > 0)).sum(axis=0)).sum())


def in_disc(random: np.random.Generator, count: int) -> Floats:
    """[point, xyz] on the floor, uniform in area."""
    radius, angle = RADIUS_M * np.sqrt(random.random(count)), 2 * np.pi * random.random(count)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), np.zeros(count)])


def information(range_m: Floats) -> Floats:
    """The SNR over a whole cube of 1 m² at that range, for a board that sees equally well in all directions."""
    board = FrontEnd()
    received_w = board.echo_w_per_m2(_WAVELENGTH_M, range_m)
    return _CUBE * received_w / thermal_noise_w(_SAMPLES * _CHIRPS / _FRAME_S, board.noise_figure_db)
