"""What the allocator answers."""

import math
from dataclasses import dataclass

import numpy as np

from cloud_radar_ros.allocation.band import Band
from cloud_radar_ros.arrays import Integers

FREE = -1  # the owner of a block that nobody uses


@dataclass(frozen=True, eq=False)
class Plan:
    """The paper's v, a and b, and the traffic that they carry.

    Attributes:
        selection: [sensor, target] 0 for no window, or the option, counted from 1.
        fronthaul: [block] the link that owns it, as sensor * servers + server, or -1.
        backhaul: [block] the server that owns it, or -1.
        flow: [sensor, server] bits per slot, with reserves and overheads.
        objective: summed CRLB of the targets served (eq. 14).
        lower_bound: no plan that serves as many targets and carries as many reserves has a lower objective.
        optimal: whether it is proven that no plan is better.
        fallback: why the method did not run to its end, and what it gave instead; empty if it did.
    """

    selection: Integers
    fronthaul: Integers
    backhaul: Integers
    flow: Integers
    objective: float = math.inf
    lower_bound: float = 0.0
    optimal: bool = False
    solve_seconds: float = 0.0
    fallback: str = ""


def owned_bits(capacity: Band | Integers, owner: Integers) -> Integers:
    """What each link of capacity[..., block] can carry on the blocks that owner[block] gives it."""
    band = Band.of(capacity)
    held = np.flatnonzero((owner >= 0) & (owner < band.row_of.size))
    bits = np.zeros(band.row_of.size, np.int64)
    np.add.at(bits, owner[held], band.at(owner[held], held))
    return bits.reshape(band.row_of.shape)
