"""Where a radar cannot see a body: behind other bodies, behind walls, and where it has missed bodies before."""

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.radar.geometry import HEIGHT
from cloud_radar_ros.radar.plane import as_complex
from cloud_radar_ros.sensing.activity import BEAMS
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.activity.maps import MapCells
from cloud_radar_ros.tracking.tracks import Tracks

ROWS_PER_CELL = 4  # of an activity map, in one cell of the blind spots
_IN_FRONT = 0.97  # of the way to a body, within which another can hide it


class BlindSpots:
    """A fading count, in each radar's own cells, of the time for which it saw a sure body and for which it did not.

    Attributes:
        seen_s, missed_s: [sensor, row // ROWS_PER_CELL, beam].
    """

    def __init__(self, sensors: int, rows: int) -> None:
        self.seen_s, self.missed_s = np.zeros((2, sensors, -(-rows // ROWS_PER_CELL), BEAMS))

    def visibility(self, cells: MapCells, usual: Floats) -> Floats:
        """In cells (sensor, row, beam). Where no body has been, it is the sensor's `usual` one."""
        sensor, row, beam = cells
        seen_s, missed_s = (each[sensor, row // ROWS_PER_CELL, beam] for each in (self.seen_s, self.missed_s))
        visibility = (seen_s + priors.FADED_S * usual) / (seen_s + missed_s + priors.FADED_S)
        return visibility.clip(priors.LEAST_VISIBILITY, priors.VISIBILITY)

    def learn(self, cells: MapCells, seen: Floats, tested_s: Floats) -> None:
        """From the chance that each was `seen`, in views that would have shown it."""
        sensor, row, beam = cells
        cell = sensor, row // ROWS_PER_CELL, beam
        kept = np.exp(-tested_s / priors.BLINDNESS_TIME_S)
        self.seen_s[cell] = kept * self.seen_s[cell] + seen * tested_s
        self.missed_s[cell] = kept * self.missed_s[cell] + (1 - seen) * tested_s


def shadowed(tracks: Tracks, radars: Floats) -> Floats:
    """[radar, track] the chance that another body is in the way."""
    lines = as_complex(tracks.place - radars[:, None, :2])  # [radar, track] of sight
    lengths_m = np.abs(lines) + 1e-6
    # [radar, track, other] where each other body lies, along that line and beside it.
    others = (lines[:, None] * (lines.conj() / lengths_m)[..., None]).astype(np.complex64)
    share, aside_m = others.real / lengths_m[..., None], others.imag
    height_m = radars[:, 2, None, None] + share * (tracks.mean[:, HEIGHT] - radars[:, 2, None])[..., None]
    between = (share > 0) & (share < _IN_FRONT) & (height_m < tracks.mean[:, HEIGHT] + priors.HALF_HEIGHT_M)
    half_width_m2 = 3 * tracks.footprint.mean(axis=1) + priors.TORSO_M**2
    return np.asarray((between * tracks.reality / (1 + (aside_m**2 / half_width_m2) ** 2)).max(axis=2, initial=0))
