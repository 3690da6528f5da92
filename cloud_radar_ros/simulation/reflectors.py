"""The parts of people, vehicles and machines, as the echo model takes them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cloud_radar_ros.arrays import Floats, Integers

NOBODY = -1
_FACETS, _FACET_SPREAD_M = 4, 0.015  # lobes of a few degrees, with nearly Rayleigh's statistics


class Reflectors(NamedTuple):
    """Parts whose echoes depend on geometry alone, so that their phase carries over from frame to frame.

    A part is a few facets close together. They interfere, so it glints as it is seen from other sides.
    """

    positions: Floats  # [part, (start, middle, end) of the burst, xyz]
    rcs_m2: Floats  # [part] on average over directions
    facets_m: Floats  # [part, facet, xyz] from its position
    facet_turns: Floats  # [part, facet] phase of the reflection
    outwards: Floats  # [part, xyz] the side from which it is seen best; of length 0 (none) to 1 (unseen from behind)
    owners: Integers  # [part] the target's place in the scene, or NOBODY

    @classmethod
    def joined(cls, groups: Sequence["Reflectors"]) -> "Reflectors":
        return cls(*map(np.concatenate, zip(*groups, strict=True)))


def draw_facets(parts: int, random: np.random.Generator) -> tuple[Floats, Floats]:
    """`facets_m` and `facet_turns` for so many parts."""
    return random.normal(0, _FACET_SPREAD_M, (parts, _FACETS, 3)), random.random((parts, _FACETS))
