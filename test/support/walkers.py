"""Reports of people who walk, from plain geometry that shares no code with the product."""

from dataclasses import dataclass, replace

import numpy as np

from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.sensing.detection import Candidates
from cloud_radar_ros.windows.frames import SensorFrame
from cubes import make_radar

MOUNTED_M, TORSO_M, PERIOD_S = 2.5, 1.2, 0.1
CORNERS = np.array([[0.2, 0.2, 0.66, 0], [8.8, 0.2, 2.48, 0], [8.8, 6.8, -2.48, 0], [0.2, 6.8, -0.66, 0]])
"""[sensor, (x, y, yaw, range bias)] in a room of 9 m by 7 m."""


def loop(time_s):
    return 4.5 + 3.5j + 2.9 * np.cos(0.4 * time_s) + 2.2j * np.sin(0.4 * time_s)


def eight(time_s):
    return 4.5 + 3.5j + 1.6 * np.sin(0.5 * time_s) + 0.9j * np.sin(time_s)


def wanderer(seed, width_m=9, depth_m=7):
    """About 1 m/s, all over a room."""
    a, b, slow, fast = np.random.default_rng(seed).uniform((0, 0, 0.7, 0.7), (7, 7, 1.1, 1.1))
    x, y = width_m / 2 - 1, depth_m / 2 - 1
    return lambda t: 1 + x + x * np.sin(slow * t / x + a) + 1j * (1 + y + y * np.sin(fast * t / y + b))


@dataclass
class Room:
    """The sensors are at `truth`, which a test may change, and are listed at `truth - lacking`."""

    truth: np.ndarray
    lacking: np.ndarray | float = 0.0
    paths: tuple = (loop, eight)
    seed: int = 0
    time_s: float = 0.0

    def __post_init__(self):
        self.truth, self.listed = self.truth.copy(), self.truth - self.lacking
        self.rng, model = np.random.default_rng(self.seed), make_radar(samples=256)
        model = replace(model, waveform=replace(model.waveform, frame_period_s=PERIOD_S))
        self.radars = [
            replace(model, name=f"r{n}", pose=Pose.from_angles((x, y, MOUNTED_M), yaw), range_bias_m=bias)
            for n, (x, y, yaw, bias) in enumerate(self.listed)
        ]

    def slots(self, seconds):
        for _ in range(round(seconds / PERIOD_S)):
            yield [self._frame(n, self.time_s + 0.013 * n % 0.09) for n in range(len(self.radars))]
            self.time_s += PERIOD_S

    def _frame(self, sensor, time_s):
        """A body gives three scattered reports and misses a fifth of them. The wall at y = 0 mirrors it."""
        x, y, yaw, bias = self.truth[sensor]
        places = np.array([path(time_s) for path in self.paths], complex)
        places, snr = np.append(places, places.conj()), np.repeat([2e6, 1e5], len(places))
        offset = np.repeat(places - complex(x, y), 3) * np.exp(-1j * yaw)
        offset += self.rng.normal(0, 0.08, (len(offset), 2)) @ [1, 1j]
        range_m = np.hypot(abs(offset), MOUNTED_M - TORSO_M)
        left = offset.imag / range_m + self.rng.normal(0, 0.015, len(offset))
        snr = np.repeat(snr, 3) * self.rng.exponential(size=len(offset)) / range_m**4
        seen = np.flatnonzero((offset.real > 0.3 * range_m) & (self.rng.random(len(offset)) > 0.2))
        seen = seen[np.argsort(-snr[seen])[:12]]
        found = Candidates(np.column_stack([range_m + bias, 0 * left, left, 0 * left])[seen], snr[seen])
        return SensorFrame(sensor, self.radars[sensor], time_s, self.radars[sensor].pose, found, ())
