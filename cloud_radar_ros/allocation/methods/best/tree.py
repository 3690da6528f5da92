"""The fast search: branch on one count per sensor, and round the relaxation at each leaf into a plan."""

import heapq
import itertools
import math

import numpy as np

from cloud_radar_ros.allocation.methods.best.blocks import Blocks, Classes
from cloud_radar_ros.allocation.methods.best.budget import Budget
from cloud_radar_ros.allocation.methods.best.greedy import payloads
from cloud_radar_ros.allocation.methods.best.incumbent import Incumbent
from cloud_radar_ros.allocation.methods.best.pricing import ListedPatterns
from cloud_radar_ros.allocation.methods.best.relaxation import Relaxation, Relaxed
from cloud_radar_ros.allocation.methods.best.views import Views
from cloud_radar_ros.allocation.objective import Goal
from cloud_radar_ros.arrays import Flags, Floats

_ROOT_ROUNDS, _NODE_ROUNDS = 40, 1  # of column generation
_ROOT_TIME = 0.35  # of a search's seconds
_FIXED_PATTERNS = 6  # one after another, before the rest of a node's are rounded
_ATTEMPTS = 11  # to fit a leaf's windows, with fewer each time
_RETRIES = 6  # of each leaf whose blocks did not fit
_MARGIN = 0.015  # the part of the cost that counts as a clear gain
_PATIENCE = 12  # leaves in a row that bring nothing


class Tree:
    """What the searches for all goals share. `classes` are those of the fronthaul and of the backhaul."""

    def __init__(self, best: Incumbent) -> None:
        self._best, self._problem = best, best.limits.problem
        self.classes = Classes(self._problem.fronthaul_band), Classes(self._problem.backhaul)
        self._listed = ListedPatterns(best.limits) if ListedPatterns.fits(best.limits) else None

    def search(self, goal: Goal, budget: Budget) -> None:
        """Improve the incumbent and its bound: dive to a leaf, then start again from the most promising node."""
        best = self._best
        relaxation = Relaxation(best.limits, self.classes, self._listed, best.plan, goal)
        start = best.rank
        unlimited = np.outer([-np.inf, np.inf], np.ones(self._problem.sensors))
        root = relaxation.solve(unlimited, _ROOT_ROUNDS, Budget(budget.seconds * _ROOT_TIME))
        budget.nodes -= 1
        if root is None:
            return
        best.prove(goal, relaxation.bound, start)
        if not (relaxation.complete and relaxation.counts_windows):  # or else the first leaf is near, and better
            self._round(relaxation, root, budget)
        # Without all columns the tree proves nothing, so it is only worth a search for clear gains.
        patience, margin = (_PATIENCE, 0.0) if relaxation.complete else (_PATIENCE // 4, _MARGIN * (goal == Goal.COST))

        def promising(value: float) -> bool:
            return best.could_improve(goal, value * (1 + margin)) and not budget.spent

        order = itertools.count()
        waiting: list[tuple[float, int, Floats]] = [(root.value, next(order), unlimited)]
        leaves: list[Relaxed] = []
        least, fruitless = math.inf, 0
        while waiting and fruitless < patience and not (budget.spent or best.settled(goal)):
            value, _, counts = heapq.heappop(waiting)
            while promising(value):
                budget.nodes -= 1
                node = relaxation.solve(counts, _NODE_ROUNDS, budget)
                value = math.inf if node is None else node.value
                if node is None or not promising(value):
                    break
                if not (children := _children(counts, node.counts)):
                    leaves.append(node)
                    fruitless = 0 if self._round(relaxation, node, budget) else fruitless + 1
                    break
                counts = children[0]
                heapq.heappush(waiting, (value, next(order), children[1]))
            least = min(least, value)
        if relaxation.complete:
            best.prove(goal, min([least, *(value for value, _, _ in waiting)]), start)
            for retry, node in itertools.product(range(_RETRIES), leaves):
                if promising(node.value):
                    budget.nodes -= 1
                    self._round(relaxation, node, budget, retry)

    def _round(self, relaxation: Relaxation, node: Relaxed, budget: Budget, seed: int | None = None) -> bool:
        """Offer the node's windows on whole blocks, less those that have to go. True if that is the best plan yet.

        With a seed, the shares are rounded at random, so that the descent starts from somewhere new.
        """
        problem, best = self._problem, self._best
        steps = _FIXED_PATTERNS if seed is None else 0
        views = Views(problem, best.limits.options, relaxation.selection(node, steps))
        blocks = Blocks(problem, self.classes[0].owners(node.front, seed), self.classes[1].owners(node.back, seed))
        for attempt in range(1, _ATTEMPTS + 1):
            demand = payloads(problem, best.plan, views.selection)
            if (plan := blocks.carrying(views.selection, demand, budget)) is not None:
                return best.offer(plan, budget)
            # Not every bit that is freed can be passed on to where it is lacking, so more and more is shed.
            if budget.seconds <= 0 or not _shed(views, attempt * 1.5 * blocks.deficit, blocks.lacking, node.bit_price):
                break
            if not best.beaten_by(views.selection):
                break
        return False


def _children(limits: Floats, counts: Floats) -> list[Floats]:
    """Limits that exclude the count furthest from a whole number, the nearer side first; empty if all are whole."""
    off = abs(counts - counts.round())
    if off[sensor := off.argmax()] < 1e-5:
        return []
    fewer, more = limits.copy(), limits.copy()
    fewer[1, sensor], more[0, sensor] = math.floor(counts[sensor]), math.ceil(counts[sensor])
    return [fewer, more] if counts[sensor] % 1 < 0.5 else [more, fewer]


def _shed(views: Views, bits: float, lacking: Flags, bit_price: Floats) -> bool:
    """Drop or shrink the windows that lose least for their price, until so many bits are freed."""
    price = np.maximum(bit_price, 0) + 0.1 * abs(bit_price).mean() + 1e-9
    price *= np.where(lacking, 1, 0.2)  # others help only if their blocks can be passed on
    freed = 0.0
    while freed < max(bits, 1):
        saved = -views.extra_bits()
        if not (allowed := views.offered & (saved > 0)).any():
            return freed > 0
        loss = np.where(allowed, -views.gains() / (np.maximum(saved, 1) * price[:, None, None]), np.inf)
        sensor, target, choice = (int(index) for index in np.unravel_index(loss.argmin(), loss.shape))
        freed += saved[sensor, target, choice]
        views.choose(sensor, target, choice)
    return True
