"""Vehicles as rigid sets of corners and edges. One that is parked does not move at all."""

import numpy as np

from cloud_radar_ros.arrays import Floats

FORKLIFT_SIZE_M, ROBOT_SIZE_M = (2.7, 1.15, 2.15), (0.95, 0.65, 0.35)

# Ahead, left and up, as shares of the length, width and height; then the part's weight in the cross-section.
FORKLIFT = np.array(
    [
        [-0.49, 0.0, 0.33, 5],  # counterweight
        [-0.44, 0.44, 0.45, 2],
        [-0.44, -0.44, 0.45, 2],
        [-0.33, 0.49, 0.12, 2],  # wheels
        [-0.33, -0.49, 0.12, 2],
        [0.10, 0.49, 0.15, 3],
        [0.10, -0.49, 0.15, 3],
        [-0.12, 0.50, 0.28, 3],  # step and tank
        [-0.16, -0.50, 0.36, 3],
        [-0.32, 0.40, 0.97, 1],  # overhead guard
        [-0.32, -0.40, 0.97, 1],
        [0.19, 0.0, 0.99, 2],  # mast
        [0.19, 0.28, 0.62, 4],
        [0.19, -0.28, 0.62, 4],
        [0.24, 0.0, 0.24, 5],  # carriage
        [0.49, 0.24, 0.06, 1],  # forks
        [0.49, -0.24, 0.06, 1],
    ]
)
ROBOT = np.array(
    [
        [0.48, 0.40, 0.55, 3],  # scanners, on opposite corners
        [-0.48, -0.40, 0.55, 3],
        [0.50, -0.25, 0.30, 2],  # bumpers
        [-0.50, 0.25, 0.30, 2],
        [0.0, 0.50, 0.25, 2],  # wheels
        [0.0, -0.50, 0.25, 2],
        [-0.15, 0.0, 1.0, 1],  # deck
    ]
)


class Vehicle:
    """One of the tables above, at a size."""

    def __init__(self, table: Floats, size_m: tuple[float, float, float]) -> None:
        self._size_m = size_m
        self.layout: Floats = table[:, :3] * size_m
        self.shares: Floats = table[:, 3] / table[:, 3].sum()

    def extent_m(self, settled: float) -> tuple[float, float, float]:
        return self._size_m

    def parts(self, time_s: Floats, speed_mps: Floats, settled: Floats) -> Floats:
        """[instant, part, (ahead, left, up)] from the floor under its middle."""
        return np.broadcast_to(self.layout, (len(time_s), *self.layout.shape))
