"""Finds walls that nobody has named, from tracks that move as each other's images.

Places, velocities and normals are complex numbers here; see `radar.plane`.
"""

from dataclasses import dataclass

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.radar.geometry import VELOCITY
from cloud_radar_ros.radar.plane import as_complex, as_xy
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.tracks import Tracks

_PARALLEL = np.cos(np.radians(15))  # between the normals of one wall
_MOST_HYPOTHESES, _KEPT_S = 16, 20.0  # how many hypotheses are kept, and for how long without a new sign
_REACH_M = 3.0  # a wall is taken to go on so far beyond where it was seen


@dataclass
class _Hypothesis:
    """A wall that may be there: sums over the time for which it has shown, of its points and outward normals.

    Squaring a complex number doubles its angle, so the root of a mean square lies along the principal axis.
    """

    last_s: float
    seen_s: float = 0.0
    points: complex = 0j
    squares: complex = 0j
    normals: complex = 0j
    tangents: complex = 0j  # squared like `squares`, and as long as the lever that measured them

    def holds(self, point: complex, normal: complex) -> bool:
        own = self.normals / abs(self.normals)
        off_m = ((point - self.points / self.seen_s) / own).real
        return (normal / own).real > _PARALLEL and abs(off_m) < priors.WALL_GAP_M

    def add(self, point: complex, normal: complex, lever_m: float, interval_s: float) -> None:
        self.seen_s += interval_s
        self.points += interval_s * point
        self.squares += interval_s * point**2
        self.normals += interval_s * normal
        self.tangents -= interval_s * (lever_m * normal) ** 2

    def ends(self) -> Floats:
        """[end, xy] of the line that fits both its points and its normals."""
        middle = self.points / self.seen_s
        scatter = self.squares / self.seen_s - middle**2
        along = np.sqrt(scatter + self.tangents / self.seen_s / 2)
        half = along / abs(along) * (_REACH_M + np.sqrt(3 * abs(scatter)))
        return as_xy(np.array([middle - half, middle + half]))


class WallSearch:
    """An echo that bounces once slides along the wall abeam of its body. One that bounces twice is its mirror image."""

    def __init__(self, radars: Floats) -> None:
        """For radars at [radar, xy]."""
        self._radars, self._searched_s = as_complex(radars), -np.inf
        self._hypotheses: list[_Hypothesis] = []

    def step(self, tracks: Tracks, time_s: float) -> list[Floats]:
        """The walls [end, xy] that have now shown for long enough."""
        if (interval_s := abs(time_s - self._searched_s)) < priors.GHOST_TIME_S * 0.75:
            return []
        self._searched_s, found = time_s, []
        self._hypotheses = [
            wall for wall in self._hypotheses[-_MOST_HYPOTHESES:] if abs(time_s - wall.last_s) < _KEPT_S
        ]
        for point, normal, lever_m in self._signs(tracks):
            if not (wall := next((each for each in self._hypotheses if each.holds(point, normal)), None)):
                self._hypotheses.append(wall := _Hypothesis(time_s))
            elif wall.last_s == time_s:
                continue
            wall.last_s = time_s
            wall.add(point, normal, lever_m, min(interval_s, priors.GHOST_TIME_S))
            if wall.seen_s > priors.WALL_SHOWS_S:
                self._hypotheses.remove(wall)
                found.append(wall.ends())
        return found

    def _signs(self, tracks: Tracks) -> list[tuple[complex, complex, float]]:
        """For each pair that may be an image and its body: a point of their wall, its normal, and their distance."""
        rows = np.flatnonzero(tracks.is_sighted & tracks.seen_by_several & (tracks.unseen_s == 0))
        if len(rows) < 2:
            return []
        place, velocity = as_complex(tracks.place[rows]), as_complex(tracks.mean[rows, VELOCITY])
        apart = place[:, None] - place + 1e-9  # [image, body]
        normal, distance_m = apart / np.abs(apart), np.abs(apart)
        image, body = velocity[:, None] / normal, velocity / normal  # towards the wall, and along it
        likely = (distance_m > priors.RESOLVED_M) & (np.abs(body) > priors.SLOWEST_WALK_MPS) & tracks.active[rows]
        likely &= np.abs(image.imag - body.imag) < priors.MIRROR_SPEED_MPS / 2
        twice = np.abs(image.real + body.real) < priors.MIRROR_SPEED_MPS / 2
        once = (np.abs(image.real) < priors.MIRROR_SPEED_MPS / 2) & (distance_m < _REACH_M)
        if not (pairs := np.nonzero(likely & (once | twice)))[0].size:
            return []

        signs: list[tuple[complex, complex, float]] = []
        approaching = np.abs(body.real[pairs]) > priors.SLOWEST_WALK_MPS
        weaker = tracks.level[rows[pairs[0]]] < tracks.level[rows[pairs[1]]] - priors.IMAGE_LOSS
        for fits, share in ((once, 1.0), (twice, 0.5)):
            point = place[pairs[1]] + share * apart[pairs]
            behind_m = ((self._radars[:, None] - point) / normal[pairs]).real.max(axis=0)
            # People walk abreast too, but not in line with a radar on a wall and with none beyond.
            shows = (
                fits[pairs] & (behind_m < priors.WALL_GAP_M) & ((behind_m > -priors.RESOLVED_M) | approaching & weaker)
            )
            signs += zip(
                point[shows].tolist(), normal[pairs][shows].tolist(), distance_m[pairs][shows].tolist(), strict=True
            )
        return signs
