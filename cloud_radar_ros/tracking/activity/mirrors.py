"""What may mirror: the floor, the edges of the area, and the walls of the site file. How well each does is learned."""

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.settings import Area

_MOST_WALLS = 12  # the first ones, which are the user's own or a map's longest
_BEYOND_END_M = 0.3  # a body is wide enough to be mirrored by a wall that ends so far short
_SAME_WALL_M = 0.3


class Mirrors:
    """The floor comes first, then the walls.

    Attributes:
        walls: [wall, end, xy].
        reflectivity: [mirror] the share of the power that one bounce keeps.
    """

    def __init__(self, area: Area | None, walls: Floats, floor_m: float) -> None:
        self._floor_m, self.walls = floor_m, np.zeros((0, 2, 2))
        self.reflectivity = np.array([priors.REFLECTIVITY])
        self._watched_s = np.zeros(1)
        edges = np.zeros((0, 2, 2))
        if area:
            corners = np.array([(area.x[i], area.y[j]) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))])
            edges = np.stack([corners, np.roll(corners, -1, axis=0)], axis=1)
        for wall in (*edges, *walls):
            self.add(wall)

    def add(self, wall: Floats, reflectivity: float = priors.REFLECTIVITY) -> None:
        """One [end, xy], unless it lies along a known one or there is no room."""
        if len(self.walls) < _MOST_WALLS and not self._holds(wall):
            self.walls = np.concatenate([self.walls, wall[None]])
            self.reflectivity = np.append(self.reflectivity, reflectivity)
            self._watched_s = np.append(self._watched_s, 0.0)

    def images(self, bodies: Floats, radars: Floats) -> tuple[Floats, Floats]:
        """Of bodies [body, xyz]: [body, mirror, xyz], and the share [radar, body, mirror] that comes that way."""
        images = np.repeat(bodies[:, None], len(self.reflectivity), axis=1)
        images[:, 0, 2] = 2 * self._floor_m - np.maximum(bodies[:, 2], self._floor_m)
        (along, off), (radar_along, radar_off) = self._on_walls(bodies), self._on_walls(radars[:, None])
        lengths, _, normals = self._axes()
        images[:, 1:, :2] -= 2 * off[..., None] * normals
        facing = off * radar_off > 0
        bounce = (along * radar_off + radar_along * off) / np.where(facing, off + radar_off, 1)
        reached = np.ones((len(radars), *images.shape[:2]))
        reached[..., 1:] = facing & (np.abs(bounce - lengths / 2) < lengths / 2 + _BEYOND_END_M)
        return images, reached * self.reflectivity

    def learn(self, found: Floats, foreseen: Floats, interval_s: float) -> None:
        """From the cells in which each mirror's images [mirror] prevail, as `foreseen` and as `found`."""
        watched_s = interval_s * np.minimum(foreseen, 1)
        self._watched_s = np.minimum(self._watched_s + watched_s, priors.MIRROR_TIME_S)
        rate = watched_s / (self._watched_s + priors.FADED_S)
        self.reflectivity = (self.reflectivity * ((found + 1e-9) / (foreseen + 1e-9)) ** rate).clip(0.005, 1.0)

    def _axes(self) -> tuple[Floats, Floats, Floats]:
        """[wall] its length, and [wall, xy] unit vectors along it and across it."""
        spans = self.walls[:, 1] - self.walls[:, 0]
        lengths = np.hypot(*spans.T)
        return lengths, spans / lengths[:, None], spans[:, ::-1] * [-1, 1] / lengths[:, None]

    def _on_walls(self, places: Floats) -> tuple[Floats, Floats]:
        """[..., wall] how far along each the places [..., xy] lie, and how far off it."""
        _, along, across = self._axes()
        offsets = places[..., None, :2] - self.walls[:, 0]
        return (offsets * along).sum(axis=-1), (offsets * across).sum(axis=-1)

    def _holds(self, wall: Floats) -> bool:
        (along, off), lengths = self._on_walls(wall), self._axes()[0]
        within = (np.abs(off) < _SAME_WALL_M) & (np.abs(along - lengths / 2) < lengths / 2 + _SAME_WALL_M)
        return bool(within.all(axis=0).any())
