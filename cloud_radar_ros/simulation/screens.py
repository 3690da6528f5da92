"""All of a scene's walls, occluders and racks together.

Of hundreds, few meet any one way. A rough test of all at once finds those, and only they are asked exactly.
"""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from cloud_radar_ros.arrays import Complexes, Flags, Floats
from cloud_radar_ros.radar.plane import as_complex
from cloud_radar_ros.simulation.room import Floor, Furniture, Mirror, Occluder, Screen, Wall

_FEW = 2  # so many are quicker to ask than to sort out
_MARGIN = 1e-6  # in square metres, and far above rounding: the rough test must miss nothing
_PAIRS = 1 << 16  # of ways and screens at a time, which stay in the cache


class Screens:
    """What shadows, and what mirrors. Walls do both."""

    def __init__(
        self, walls: Sequence[Wall], occluders: Sequence[Occluder], racks: Sequence[Furniture], floor: Floor | None
    ) -> None:
        self._walls, self._floor = walls, [floor] if floor else []
        self._uprights, self._racks = [*walls, *occluders], racks
        self._ends = as_complex(np.reshape([each.ends for each in self._uprights], (-1, 2, 2)))
        middles, sizes = (np.reshape([getattr(rack, key) for rack in racks], (-1, 3)) for key in ("center", "size_m"))
        self._lows, self._highs = middles - sizes / 2 - _MARGIN, middles + sizes / 2 + _MARGIN

    def __iter__(self) -> Iterator[Screen]:
        return iter([*self._uprights, *self._racks])

    def mirrors_between(self, sensor: Floats, places: Floats) -> list[Mirror]:
        """Those that may bounce a wave from the sensor to any of the places [place, xyz], and the floor."""
        near = _may_meet(self._ends[: len(self._walls)], sensor, places, bouncing=True)
        return [*compress(self._walls, near.tolist()), *self._floor]

    def transmission(self, starts: Floats, stops: Floats, bounced_off: Sequence[Mirror] = ()) -> Floats:
        """[...] the share of power that is left after straight ways [..., xyz].

        With `bounced_off`, the first axis counts those mirrors, and none is in the way of its own bounce.
        """
        loss_db = np.zeros(np.broadcast(starts, stops).shape[:-1])
        own = {id(mirror): way for way, mirror in enumerate(bounced_off)}
        for screen in self._near(starts, stops):
            blocked = screen.blocks(starts, stops)
            if id(screen) in own:
                blocked[own[id(screen)]] = False
            loss_db += screen.loss_db * blocked
        return 10 ** (-loss_db / 10)

    def _near(self, starts: Floats, stops: Floats) -> Iterator[Screen]:
        yield from compress(self._uprights, _may_meet(self._ends, starts, stops, bouncing=False).tolist())
        if self._racks and len(points := np.concatenate([starts.reshape(-1, 3), stops.reshape(-1, 3)])):
            overlap = (self._lows <= points.max(axis=0)) & (self._highs >= points.min(axis=0))
            yield from compress(self._racks, overlap.all(axis=1).tolist())


def _may_meet(ends: Complexes, starts: Floats, stops: Floats, bouncing: bool) -> Flags:
    """[screen] whether any way [..., xyz] may pass through it, or bounce off it. `ends` [screen, end] are x + iy."""
    if len(ends) <= _FEW:
        return np.ones(len(ends), bool)
    ways = np.array([(each[..., 0] + 1j * each[..., 1]).ravel() for each in np.broadcast_arrays(starts, stops)])
    spans = ends[:, 1] - ends[:, 0]
    lengths_m, met, step = np.abs(spans), np.zeros(len(ends), bool), _PAIRS // len(ends)
    for first in range(0, ways.shape[1], step):
        start, stop = (ways[:, first : first + step, None] - ends[:, 0]) * (lengths_m / spans)  # along it, and off it
        sides_fit = start.imag * stop.imag * (1 if bouncing else -1) > -_MARGIN
        # Either way, it meets the screen's line where the two distances from that line are in proportion.
        before_m, after_m = np.abs(start.imag), np.abs(stop.imag)
        along, whole = start.real * after_m + stop.real * before_m, lengths_m * (before_m + after_m)
        met |= (sides_fit & (along > -_MARGIN) & (along < whole + _MARGIN)).any(axis=0)
    return met
