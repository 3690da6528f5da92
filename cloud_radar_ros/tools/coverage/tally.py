"""What all of a site's fixed radars together make of a person at each of some places."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cloud_radar_ros.arrays import Floats, Integers
from cloud_radar_ros.tools.coverage.accuracy import Accuracy
from cloud_radar_ros.tools.coverage.sight import Sights


@dataclass(frozen=True, eq=False)
class Tally:
    """Arrays are [place].

    Attributes:
        radars: how many see the person.
        sight: the best `Sight` of any.
        error_m, mirror_m: see `Accuracy`.
        seen: for each fixed radar, by its place in the file, the rows of the places that it sees.
    """

    radars: Integers
    sight: Integers
    error_m: Floats
    mirror_m: Floats
    seen: Mapping[int, Integers]

    @classmethod
    def of(cls, sights: Sights, places: Floats) -> "Tally":
        radars, sight = np.zeros(len(places), int), np.zeros(len(places), np.uint8)
        accuracy, seen = Accuracy(places), {}
        for index in sights.fixed:
            view = sights.view(index, places)
            seen[index] = rows = np.flatnonzero(view.seen)
            radars[rows] += 1
            np.maximum(sight, view.sight, out=sight)
            if len(rows):
                accuracy.add(sights.viewpoint(index), rows, view.snr[rows])
        return cls(radars, sight, accuracy.error_m(), accuracy.mirror_m, seen)
