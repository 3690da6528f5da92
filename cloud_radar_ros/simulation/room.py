"""What stands still: things that echo, walls and a floor that mirror, and screens that shadow."""

from typing import Annotated

import numpy as np
from pydantic import Field, field_validator

from cloud_radar_ros.arrays import Flags, Floats
from cloud_radar_ros.settings import Settings
from cloud_radar_ros.simulation.paths import Coordinate, Radius, Vector

Ends = tuple[tuple[Coordinate, Coordinate], tuple[Coordinate, Coordinate]]
Loss = Annotated[float, Field(ge=0, le=200)]
_SPREAD_DB = 20.0  # between the weakest and the strongest point of a piece of furniture


class Scatterer(Settings):
    """A point that echoes but is no target, such as the corner of a shelf."""

    position: Vector
    """In metres."""
    rcs_m2: float = Field(default=1.0, gt=0, le=1e6)
    """Radar cross-section, the same from all sides."""


class Furniture(Settings):
    """A box of static points, whose places and strengths the seed decides."""

    center: Vector
    """In metres."""
    size_m: tuple[Radius, Radius, Radius]
    """Along x, y and z."""
    points: int = Field(default=8, ge=1, le=500)
    """How many echo."""
    rcs_m2: float = Field(default=4.0, gt=0, le=1e6)
    """Of all its points together."""
    loss_db: Loss = 0.0
    """For each passage right through it. With a loss, it casts a shadow, as a rack does."""

    def scatterers(self, random: np.random.Generator) -> Floats:
        """[point, (x, y, z, cross-section)]."""
        positions = self.center + random.uniform(-0.5, 0.5, (self.points, 3)) * self.size_m
        shares = 10 ** (random.uniform(0, _SPREAD_DB, self.points) / 10)
        return np.column_stack([positions, self.rcs_m2 * shares / shares.sum()])

    def blocks(self, starts: Floats, stops: Floats) -> Flags:
        """Whether straight ways [..., xyz] go in and come out again. So it hides none of its own points."""
        spans, half_m = stops - starts, np.divide(self.size_m, 2) + 1e-9  # a sheet has two faces too
        spans = np.where(spans == 0, 1e-30, spans)
        near, far = (self.center - half_m - starts) / spans, (self.center + half_m - starts) / spans
        first, last = np.minimum(near, far), np.maximum(near, far)
        # Spelt out, since NumPy reduces a short last axis slowly.
        enters = np.maximum(np.maximum(first[..., 0], first[..., 1]), first[..., 2])
        leaves = np.minimum(np.minimum(last[..., 0], last[..., 1]), last[..., 2])
        return (enters > 0) & (enters <= leaves) & (leaves < 1)


class Occluder(Settings):
    """An upright screen that weakens what passes through it."""

    ends: Ends
    """[[x, y], [x, y]] in metres."""
    top_m: Coordinate | None = None
    """The z of its upper edge; by default nothing passes over it."""
    loss_db: Loss = 40.0
    """For each passage."""

    @field_validator("ends")
    @classmethod
    def _apart(cls, ends: Ends) -> Ends:
        if np.hypot(*np.subtract(*ends)) < 1e-3:
            raise ValueError("the two ends must be at least 1 mm apart")
        return ends

    def blocks(self, starts: Floats, stops: Floats) -> Flags:
        return self.meets(starts, stops)[0]

    def meets(self, starts: Floats, stops: Floats) -> tuple[Flags, Floats]:
        """Whether straight ways [..., xyz] pass through it, and where [..., xyz] they meet its plane."""
        before, after = self._distance(starts), self._distance(stops)
        crosses = before * after < 0
        spots = starts + (before / np.where(crosses, before - after, 1.0))[..., None] * (stops - starts)
        span = np.subtract(self.ends[1], self.ends[0])
        along = (spots[..., :2] - self.ends[0]) @ span / (span @ span)
        below = spots[..., 2] <= (np.inf if self.top_m is None else self.top_m)
        return crosses & (along >= 0) & (along <= 1) & below, spots

    @property
    def _normal(self) -> Floats:
        x, y = np.subtract(self.ends[1], self.ends[0])
        return np.array([-y, x, 0.0]) / float(np.hypot(x, y))

    def _distance(self, positions: Floats) -> Floats:
        """[...] from its plane, with a sign."""
        return np.asarray((positions - (*self.ends[0], 0.0)) @ self._normal)


class Wall(Occluder):
    """An occluder that also mirrors targets."""

    reflection_loss_db: Loss = 10.0
    """For each bounce."""

    def image(self, positions: Floats) -> Floats:
        """Of [..., xyz]."""
        return positions - 2 * self._distance(positions)[..., None] * self._normal

    def mirrored(self, states: Floats) -> Floats:
        """The images of [..., position and velocity]."""
        beyond = np.stack([self._distance(states[..., :3]), states[..., 3:] @ self._normal], axis=-1)
        return states - 2 * (beyond[..., None] * self._normal).reshape(states.shape)


class Floor(Settings):
    """The plane z = 0, as a mirror."""

    reflection_loss_db: Loss = 8.0
    """For each bounce. The default is that of concrete, seen steeply."""

    def meets(self, starts: Floats, stops: Floats) -> tuple[Flags, Floats]:
        """Whether straight ways [..., xyz] go down through it, and where [..., xyz]."""
        above, below = starts[..., 2], stops[..., 2]
        crosses = (above > 0) & (below < 0)
        return crosses, starts + (above / np.where(crosses, above - below, 1.0))[..., None] * (stops - starts)

    def image(self, positions: Floats) -> Floats:
        """Of [..., xyz]."""
        return positions * [1, 1, -1]

    def mirrored(self, states: Floats) -> Floats:
        """The images of [..., position and velocity]."""
        return states * [1, 1, -1, 1, 1, -1]


Mirror = Wall | Floor
Screen = Occluder | Furniture
