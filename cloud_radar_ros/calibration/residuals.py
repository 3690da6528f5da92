"""Notices that sensors disagree in a way that no averaging cures, as they do in a site that is not calibrated."""

import numpy as np

from cloud_radar_ros.arrays import Floats, Integers

_MEMORY_S = 1.2  # of the time in which a sensor has views
_SIGNIFICANCE = 3.5  # standard deviations
_FINEST_M = 0.01  # keeps one loud view from outvoting all others
_LEAST_VIEWS = 5


class Agreement:
    """Running means of how far each sensor's views lie from the joint estimates, along and across its line of sight."""

    def __init__(self, sensors: int) -> None:
        self._sums = np.zeros((5, sensors, 2))  # of 1, weight, and the weighted miss, squared miss and size

    def add(self, sensors: Integers, miss_m: Floats, variance: Floats, size_m: Floats, interval_s: Floats) -> None:
        """One slot's views of confirmed targets: `miss_m` and `variance` are [view, (along, across)].

        Each radar sees the side of a body that faces it, so a miss of up to `size_m` [view] says nothing of its pose.
        """
        weight = 1 / (variance + _FINEST_M**2 + size_m[:, None] ** 2)
        self._sums[:, sensors] *= np.exp(-interval_s / _MEMORY_S)[:, None]  # once, however often a sensor is named
        terms = np.array([np.ones_like(weight), weight, weight * miss_m, weight * miss_m**2, weight * size_m[:, None]])
        np.add.at(self._sums.swapaxes(0, 1), sensors, terms.swapaxes(0, 1))

    def bias_m(self) -> Floats:
        """[sensor] the part of each mean miss that chance does not explain; NaN for sensors with too few views."""
        count, weight, first, second, size = np.maximum(np.abs(self._sums), 1e-12)
        squared = (first / weight) ** 2
        chance = np.maximum((second / weight - squared) / count, 1 / weight)
        beyond = np.maximum(first - size, 0) / weight
        bias = np.sqrt(np.maximum(beyond**2 - _SIGNIFICANCE**2 * chance, 0).sum(axis=1))
        return np.where(count[:, 0] >= _LEAST_VIEWS, bias, np.nan)

    def variance(self) -> float:
        """What the disagreement adds to each coordinate of every position, in m²."""
        bias = self.bias_m()
        known = bias[~np.isnan(bias)]
        return float(known @ known) / (2 * max(len(known), 1))
