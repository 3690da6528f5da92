"""A random walk that can be read at any step, without the steps before it."""

from collections.abc import Callable

import numpy as np

_BLOCK = 512


def random_walk(step: int, random: Callable[[int], np.random.Generator]) -> float:
    """The sum of `step` standard normal values. `random` gives the generator of each number, always the same.

    Generator 0 draws the sum of each block of steps, and a Brownian bridge fills in the block at hand.
    """
    block, within = divmod(step, _BLOCK)
    sums = np.sqrt(_BLOCK) * random(0).standard_normal(block + 1)
    steps = random(1 + block).standard_normal(_BLOCK)
    return float(sums[:block].sum() + steps[:within].sum() + within / _BLOCK * (sums[block] - steps.sum()))
