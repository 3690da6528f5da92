"""Which patterns are worth their bits at the relaxation's prices."""

from typing import NamedTuple

import numpy as np

from cloud_radar_ros.allocation.methods.best.views import Views
from cloud_radar_ros.allocation.methods.limits import Limits
from cloud_radar_ros.allocation.objective import crlb
from cloud_radar_ros.arrays import Floats, Integers

_MOST_LISTED = 2**14
_DESCENT_STEPS = 4


class Prices(NamedTuple):
    """The terms of a pattern's reduced cost: per bit[sensor], served[target], view lacking, and unit of cost."""

    bit: Floats
    served: Floats
    shortfall: float
    cost: float


class Priced(NamedTuple):
    """Each target's most promising patterns[target, sensor], their costs and reduced costs, and a floor under all."""

    patterns: Integers
    costs: Floats
    reduced: Floats
    floor: Floats


class ListedPatterns:
    """Exact pricing, where every pattern can be listed.

    Attributes:
        patterns: [pattern, sensor], without the empty one.
        costs: [target, pattern], infinite where it is not on offer.
    """

    @staticmethod
    def fits(limits: Limits) -> bool:
        problem = limits.problem
        return bool(problem.targets * (problem.options + 1) ** problem.sensors <= _MOST_LISTED)

    def __init__(self, limits: Limits) -> None:
        problem = limits.problem
        views = Views(problem, limits.options, limits.richest)
        self.patterns = np.indices((problem.options + 1,) * problem.sensors).reshape(problem.sensors, -1).T[1:]
        fisher = views.prior[..., None]
        for sensor in range(problem.sensors):
            fisher = fisher[..., None] + views.fisher[:, :, sensor, :, None]
            fisher = fisher.reshape(*views.prior.shape, (problem.options + 1) ** (sensor + 1))
        windows = np.arange(problem.sensors), np.arange(problem.targets)[:, None, None], self.patterns
        costs = crlb(fisher[..., 1:]) * problem.priority[:, None]
        self.costs = np.where(views.offered[windows].all(axis=2), costs, np.inf)
        self._bits = views.bits[windows].astype(float)
        self._shortfall = np.maximum(problem.min_views[:, None] - (self.patterns > 0).sum(axis=1), 0)

    def priced(self, prices: Prices) -> Priced:
        offered = np.isfinite(self.costs)
        reduced = self._bits @ prices.bit + prices.served[:, None] + prices.shortfall * self._shortfall
        reduced = np.where(offered, reduced + prices.cost * np.where(offered, self.costs, 0), np.inf)
        best = np.arange(len(reduced)), reduced.argmin(axis=1)
        return Priced(self.patterns[best[1]], self.costs[best], reduced[best], reduced[best])


class SearchedPatterns:
    """Pricing for any number of sensors: a descent by single changes finds patterns, and a tangent bounds the rest."""

    def __init__(self, limits: Limits, selection: Integers) -> None:
        self._limits = limits
        self._views = Views(limits.problem, limits.options, selection)

    def priced(self, prices: Prices) -> Priced:
        views, problem = self._views, self._limits.problem
        fees = np.where(views.offered, views.bits * prices.bit[:, None, None], np.inf)
        targets = np.arange(problem.targets)
        for _ in range(_DESCENT_STEPS):
            costs, counts = views.outcomes()
            paid = views.now(fees)
            reduced = prices.cost * costs + prices.shortfall * np.maximum(problem.min_views[:, None] - counts, 0)
            reduced = np.where(counts > 0, reduced + fees - paid + paid.sum(axis=0) + prices.served[:, None], np.inf)
            sensors, choices = np.divmod(reduced.swapaxes(0, 1).reshape(len(targets), -1).argmin(axis=1), fees.shape[2])
            best = sensors, targets, choices
            better = reduced[best] < views.now(reduced)[0, :, 0] - 1e-9
            views.choose(sensors[better], targets[better], choices[better])
            if not better.any():
                break
        patterns, found, least = views.selection.T.copy(), costs[best], reduced[best]
        floor = self._floor(fees, prices) + prices.served
        self._replace_single_views(fees, prices, least)
        return Priced(patterns, found, least, floor)

    def _replace_single_views(self, fees: Floats, prices: Prices, reduced: Floats) -> None:
        """No single change leads from one lone view to another, so the next descent starts there if it is better."""
        views, problem = self._views, self._limits.problem
        with np.errstate(invalid="ignore"):
            alone = crlb(views.fisher[..., 1:] + views.prior[:, :, None, :, None]) * problem.priority[:, None]
            alone = np.where(self._limits.options, prices.cost * alone + fees[..., 1:], np.inf)
        least = alone.min(axis=(0, 2)) + prices.served + prices.shortfall * (problem.min_views - 1)
        for target in np.flatnonzero(least < reduced - 1e-9).tolist():
            sensor, option = divmod(int(alone[:, target].argmin()), problem.options)
            views.selection[:, target] = 0
            views.choose(sensor, target, option + 1)

    def _floor(self, fees: Floats, prices: Prices) -> Floats:
        """[target] no pattern's cost and fees come to less.

        For any matrix R, trace(F⁻¹) ≥ 2 trace(R) - trace(R F Rᵀ), which is linear in the views, so that each sensor
        chooses alone. It touches at R = F⁻¹; multiples of that are tried. No view can gain more than all together.
        """
        views, problem = self._views, self._limits.problem
        seen = views.selection.any(axis=0)
        sent = views.fisher[:, :, np.arange(problem.sensors)[:, None], np.arange(problem.targets), views.selection]
        fisher = (sent.sum(axis=2) + views.prior).transpose(2, 0, 1)
        inverse = np.zeros(fisher.shape)
        inverse[seen] = np.linalg.inv(fisher[seen])
        weight = prices.cost * problem.priority
        slope = inverse.swapaxes(1, 2) @ inverse * weight[:, None, None]
        gains, known = np.einsum("tij,ijstc->stc", slope, views.fisher), np.einsum("tij,ijt->t", slope, views.prior)
        richest = prices.cost * np.where(np.isfinite(self._limits.costs), self._limits.costs, 0)
        floor = richest + fees[..., 1:].min(axis=(0, 2))
        for scale in (0.6, 0.8, 1.0, 1.25, 1.6):
            start = np.maximum(2 * scale * weight * np.einsum("tii->t", inverse) - scale**2 * known, richest)
            net = fees - np.minimum(scale**2 * gains, (start - richest)[:, None])
            floor = np.maximum(floor, start + net.min(axis=2).sum(axis=0))
        return np.asarray(floor)
