"""What may mirror: the floor, the edges of the area, and walls, given or found. How well each does is learned."""

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.settings import Area

_MOST_GIVEN, _MOST_FOUND = 12, 8  # the first ones given are the user's own, or a map's longest
_DULL = 0.02  # a reflectivity below which images start no tracks
_BEYOND_END_M = 0.3  # a body is wide enough to be mirrored by a wall that ends so far short
_SAME_WALL_M = 0.3  # between two estimates of one wall


class Mirrors:
    """The floor comes first, then the walls: the `given` ones of the site file, then those that were found.

    Attributes:
        walls: [wall, end, xy].
        reflectivity: [mirror] the share of the power that one bounce keeps.
        watched_s: [mirror] for how long that has been measured, as far as it is remembered.
    """

    def __init__(self, area: Area | None, walls: Floats, floor_m: float, radars: Floats) -> None:
        """For radars at [radar, xy]."""
        self.floor_m, self._radars = floor_m, radars
        self.reflectivity, self.watched_s = np.array([priors.REFLECTIVITY]), np.zeros(1)
        self._lay_out(np.zeros((0, 2, 2)))
        if area:
            corners = np.array([(area.x[i], area.y[j]) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))])
            walls = np.concatenate([np.stack([corners, np.roll(corners, -1, axis=0)], axis=1), walls])
        for wall in walls:
            if len(self.walls) < _MOST_GIVEN and not self._lies_along(wall).any():
                self._append(wall, kept=np.ones(len(self.reflectivity), bool))
        self.given = len(self.walls)

    def add(self, wall: Floats) -> int:
        """Takes a wall [end, xy] that was found, and returns its mirror, which may be a known one.

        Found walls in line with it are joined to it. If the list is full, the dullest found wall makes room.
        """
        along, off = self._on_walls(wall)
        # A found wall's ends are guesses and its direction is rough, so against a given one its middle decides.
        roughly = (np.abs(off.mean(axis=0)) < 2 * _SAME_WALL_M) & (np.abs(off) < 4 * _SAME_WALL_M).all(axis=0)
        roughly &= self._abeam(along.mean(axis=0), 0) & (np.arange(len(self.walls)) < self.given)
        same = np.asarray(self._lies_along(wall) | roughly)
        if same.any():
            return 1 + int(same.argmax())
        kept = np.ones(len(self.reflectivity), bool)
        in_line = (np.abs(off) < 2 * _SAME_WALL_M).all(axis=0) & self._abeam(along, 0).any(axis=0)
        if len(pieces := self.given + np.flatnonzero(np.asarray(in_line)[self.given :])):  # or it would mirror twice
            kept[1 + pieces] = False
            wall = _through(np.concatenate([wall, *self.walls[pieces]]))
        elif len(self.walls) >= self.given + _MOST_FOUND:
            kept[1 + self.given + self.reflectivity[1 + self.given :].argmin()] = False
        self._append(wall, kept)
        return len(self.walls)

    def outward(self, places: Floats) -> Floats:
        """[place, xy] the normal of any mirroring wall that has all radars before it, and the place on it or behind."""
        along, off = self._on_walls(places)
        on = (off * self._outwards > -priors.WALL_GAP_M) & self._abeam(along, 0) & (self.reflectivity[1:] > _DULL)
        return np.asarray((on * self._outwards) @ self._across)

    def images(self, bodies: Floats, radars: Floats) -> tuple[Floats, Floats]:
        """Of bodies [body, xyz]: [body, mirror, xyz], and the share [radar, body, mirror] that comes that way."""
        images = np.repeat(bodies[:, None], len(self.reflectivity), axis=1)
        images[:, 0, 2] = 2 * self.floor_m - np.maximum(bodies[:, 2], self.floor_m)
        (along, off), (radar_along, radar_off) = self._on_walls(bodies), self._on_walls(radars[:, None])
        images[:, 1:, :2] -= 2 * off[..., None] * self._across
        facing = off * radar_off > 0
        bounce = (along * radar_off + radar_along * off) / np.where(facing, off + radar_off, 1)
        reached = np.ones((len(radars), *images.shape[:2]))
        reached[..., 1:] = facing & self._abeam(bounce, _BEYOND_END_M)
        return images, reached * self.reflectivity

    def learn(self, found: Floats, predicted: Floats, interval_s: float) -> None:
        """From the cells in which each mirror's images [mirror] prevail, as `predicted` and as `found`."""
        watched_s = interval_s * np.minimum(predicted, 1)
        self.watched_s = np.minimum(self.watched_s + watched_s, priors.MIRROR_TIME_S)
        rate = watched_s / (self.watched_s + priors.FADED_S)
        self.reflectivity = (self.reflectivity * ((found + 1e-9) / (predicted + 1e-9)) ** rate).clip(0.005, 1.0)

    def _lies_along(self, wall: Floats) -> Flags:
        """[wall] whether both ends of this one [end, xy] lie on it."""
        along, off = self._on_walls(wall)
        return np.asarray(((np.abs(off) < _SAME_WALL_M) & self._abeam(along, _SAME_WALL_M)).all(axis=0))

    def _append(self, wall: Floats, kept: Flags) -> None:
        """After the mirrors that are `kept` [mirror]."""
        self._lay_out(np.concatenate([self.walls[kept[1:]], wall[None]]))
        self.reflectivity = np.append(self.reflectivity[kept], priors.REFLECTIVITY)
        self.watched_s = np.append(self.watched_s[kept], 0.0)

    def _lay_out(self, walls: Floats) -> None:
        spans = walls[:, 1] - walls[:, 0]
        self.walls, self._lengths = walls, np.hypot(*spans.T)
        self._along = spans / self._lengths[:, None]
        self._across = self._along[:, ::-1] * [-1, 1]
        _, off = self._on_walls(self._radars)
        # [wall] 1 if `_across` points away from all radars, -1 if towards them all, and else 0.
        away, towards = (off < _SAME_WALL_M).all(axis=0), (off > -_SAME_WALL_M).all(axis=0)
        self._outwards = np.select([away & ~towards, towards & ~away], [1.0, -1.0], 0.0)

    def _on_walls(self, places: Floats) -> tuple[Floats, Floats]:
        """[..., wall] how far along each the places [..., xy] lie, and how far off it."""
        offsets = places[..., None, :2] - self.walls[:, 0]
        return (offsets * self._along).sum(axis=-1), (offsets * self._across).sum(axis=-1)

    def _abeam(self, along: Floats, margin_m: float) -> Flags:
        """[..., wall] whether a place so far `along` each lies between its ends."""
        return np.abs(along - self._lengths / 2) < self._lengths / 2 + margin_m


def _through(points: Floats) -> Floats:
    """[end, xy] of the line that fits these points [point, xy]."""
    middle = points.mean(axis=0)
    direction = np.linalg.svd(points - middle)[2][0]
    along = (points - middle) @ direction
    return np.asarray(middle + np.outer([along.min(), along.max()], direction))
