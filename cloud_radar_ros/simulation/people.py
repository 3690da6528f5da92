"""A person as twelve parts, which walk, breathe, sway, sit and reach."""

from typing import Literal

import numpy as np

from cloud_radar_ros.arrays import Floats

Rest = Literal["stands", "sits", "works"]
SIZE_M = (0.3, 0.5, 1.75)
BREATH_M = 0.005  # quiet breathing moves the chest by 4 to 12 mm
SWAY_M = {"stands": 0.005, "works": 0.005, "sits": 0.001}  # rms of the chest, forwards
SEATED_HEIGHT = 0.76  # of the stature, on a chair

# Usual proportions of an adult. Each row: ahead and left in m, and height over stature, when standing;
# ahead and height when seated; speed of its swing over that of the walk (a foot stands still once in each stride);
# share of a breath that moves it ahead; share of the cross-section.
_PARTS = np.array(
    [
        [0.11, 0.0, 0.72, 0.03, 0.48, 0.0, 1.0, 0.22],  # chest
        [0.10, 0.0, 0.59, 0.05, 0.35, 0.0, 0.7, 0.14],  # abdomen
        [-0.11, 0.0, 0.68, -0.19, 0.44, 0.0, -0.15, 0.24],  # back
        [0.01, 0.0, 0.93, -0.04, 0.69, 0.0, 0.05, 0.07],  # head
        [-0.02, 0.19, 0.81, -0.10, 0.57, -0.08, 0.2, 0.06],  # shoulders
        [-0.02, -0.19, 0.81, -0.10, 0.57, 0.08, 0.2, 0.06],
        [0.02, 0.23, 0.54, 0.12, 0.38, -0.5, 0.0, 0.025],  # forearms
        [0.02, -0.23, 0.54, 0.12, 0.38, 0.5, 0.0, 0.025],
        [0.03, 0.09, 0.36, 0.25, 0.29, 0.4, 0.0, 0.055],  # thighs
        [0.03, -0.09, 0.36, 0.25, 0.29, -0.4, 0.0, 0.055],
        [0.0, 0.08, 0.09, 0.33, 0.09, 1.0, 0.0, 0.025],  # shins and feet
        [0.0, -0.08, 0.09, 0.33, 0.09, -1.0, 0.0, 0.025],
    ]
)
_STANDING, _SEATED = _PARTS[:, :3], _PARTS[:, [3, 1, 4]]
_SWING, _BREATHING, _SHARES = _PARTS[:, 5:].T
_FOREARMS = slice(6, 8)
_STRIDE_HZ, _BREATH_HZ = (0.8, 1.0), (0.2, 0.33)  # each person has one rate within these
_SWAY_HZ = np.geomspace(0.07, 0.6, 6)  # with amplitudes that fall as 1/f
_SIDEWAYS_SWAY = 0.55
_BOB_S = 0.015  # the trunk rises at each step, by this many metres for each m/s
_REACH_M, _REACH_HZ, _TASK_S = 0.12, (0.37, 0.61), 7.0  # of either hand, which works for half of each task


class Person:
    """`random` decides the rates and phases that make one person differ from the next."""

    shares = _SHARES

    def __init__(
        self,
        size_m: tuple[float, float, float],
        rest: Rest,
        breath_m: float,
        sway_m: float,
        random: np.random.Generator,
    ) -> None:
        self._size_m, self._rest, self._breath_m = size_m, rest, breath_m
        scale = np.array([size_m[0] / SIZE_M[0], size_m[1] / SIZE_M[1], size_m[2]])
        self.layout: Floats = _STANDING * scale
        self._resting = _SEATED * scale if rest == "sits" else self.layout
        self._stride_hz, self._breath_hz = random.uniform(*_STRIDE_HZ), random.uniform(*_BREATH_HZ)
        self._lead_s = random.uniform(0, 1000)  # puts all of its rhythms out of step with those of others
        self._sway_hz = _SWAY_HZ * random.uniform(0.8, 1.25, (2, len(_SWAY_HZ)))  # [ahead and left, tone]
        amplitudes = np.sqrt(2) / self._sway_hz / np.linalg.norm(1 / self._sway_hz, axis=1, keepdims=True)
        self._sway_m = sway_m * amplitudes * [[1], [_SIDEWAYS_SWAY]]

    def extent_m(self, settled: float) -> tuple[float, float, float]:
        length_m, width_m, height_m = self._size_m
        return length_m, width_m, height_m * (1 - (1 - SEATED_HEIGHT) * settled if self._rest == "sits" else 1)

    def parts(self, time_s: Floats, speed_mps: Floats, settled: Floats) -> Floats:
        """[instant, part, (ahead, left, up)] from the floor under its middle, with the chest first."""
        own_s = time_s + self._lead_s
        parts = self.layout + settled[:, None, None] * (self._resting - self.layout)

        # Like a pendulum that stands on the floor, it sways more the higher up.
        sway_m = np.sum(self._sway_m * np.sin(2 * np.pi * self._sway_hz * own_s[:, None, None]), axis=-1)
        parts[..., :2] += sway_m[:, None] * parts[..., 2:] / parts[:, :1, 2:]

        # Breaths differ in length, and a pause follows each.
        breaths = self._breath_hz * own_s + 0.15 * np.sin(2 * np.pi * self._breath_hz * own_s / 5.3)
        parts[..., 0] += np.outer(self._breath_m * np.sin(np.pi * breaths) ** 4, _BREATHING)

        stride_rate = 2 * np.pi * self._stride_hz
        parts[..., 0] += np.outer(speed_mps / stride_rate * np.sin(stride_rate * own_s), _SWING)
        parts[..., 2] += np.outer(_BOB_S * speed_mps * np.cos(2 * stride_rate * own_s), 1 - np.abs(_SWING))

        if self._rest == "works":
            effort = np.maximum(np.sin(2 * np.pi * own_s / _TASK_S), 0) ** 2
            reaching = 2 + effort[:, None] * np.sin(2 * np.pi * np.outer(own_s, _REACH_HZ))
            parts[:, _FOREARMS, 0] += _REACH_M * settled[:, None] * reaching
        return parts
