"""The shadows of people and vehicles."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats, Integers

_EDGE_M = 0.12  # over which a shadow sets in: about the first Fresnel zone, some metres from a radar


class Column(NamedTuple):
    """A body as an upright cylinder, whose footprint is an ellipse."""

    owner: int
    foot: Floats  # [xyz]
    heading: float
    extent_m: tuple[float, float, float]
    loss_db: float  # for each passage

    def scaled(self, positions: Floats) -> Floats:
        """[..., (ahead, left, up)] of positions [..., xyz], in which its footprint has radius 1 and its top is at 1."""
        cosine, sine = np.cos(self.heading), np.sin(self.heading)
        axes = np.array([[2 * cosine, -2 * sine, 0], [2 * sine, 2 * cosine, 0], [0, 0, 1]]) / self.extent_m
        return (positions - self.foot) @ axes

    def contains(self, position: Floats) -> bool:
        ahead, left, up = self.scaled(position)
        return bool(np.hypot(ahead, left) < 1 and 0 <= up <= 1)

    def cover(self, starts: Floats, stops: Floats) -> Floats:
        """[...] from 0 for straight ways [..., xyz] that pass clear of it, to 1 for those well inside."""
        starts, spans = self.scaled(starts), self.scaled(stops) - self.scaled(starts)
        level = np.maximum(spans[..., 0] ** 2 + spans[..., 1] ** 2, 1e-12)
        along = np.clip(-(starts[..., 0] * spans[..., 0] + starts[..., 1] * spans[..., 1]) / level, 0, 1)
        nearest = starts + along[..., None] * spans
        inside_m = (1 - np.hypot(nearest[..., 0], nearest[..., 1])) * self.extent_m[1] / 2
        below_m = (1 - nearest[..., 2]) * self.extent_m[2]
        return np.clip(0.5 + np.minimum(inside_m, below_m) / _EDGE_M, 0, 1)


def past_bodies(columns: Sequence[Column], starts: Floats, stops: Floats, owners: Integers | int) -> Floats:
    """[..., part] the share of power that is left after straight ways [..., part, xyz]. No body hides its own parts."""
    starts, stops = np.broadcast_arrays(starts, stops)
    loss_db = np.zeros(starts.shape[:-1])
    if not (columns and loss_db.size):
        return loss_db + 1
    starts, stops, owners = starts.reshape(-1, 3), stops.reshape(-1, 3), np.broadcast_to(owners, loss_db.shape).ravel()
    near = _may_cover(columns, starts, stops) & (owners != np.array([column.owner for column in columns])[:, None])
    for index in np.flatnonzero(near.any(axis=1)).tolist():
        column, ways = columns[index], np.flatnonzero(near[index])
        loss_db.flat[ways] += column.loss_db * column.cover(starts[ways], stops[ways])
    return 10 ** (-loss_db / 10)


def _may_cover(columns: Sequence[Column], starts: Floats, stops: Floats) -> Flags:
    """[column, way] a rough test on the floor plan, which misses no shadow. In a crowd, few pairs pass it."""
    feet = np.array([column.foot[:2] for column in columns])
    length_m, width_m = np.array([column.extent_m[:2] for column in columns]).T
    reach_m = (np.maximum(length_m, width_m) * (1 + _EDGE_M / width_m) / 2 + 1e-6)[:, None]
    spans = (stops - starts)[:, :2]
    span_m = np.hypot(*spans.T)
    ahead = np.where(span_m[:, None] > 1e-9, spans / np.maximum(span_m, 1e-9)[:, None], (1.0, 0.0))
    along_m, aside_m = (
        feet @ axis.T - (starts[:, :2] * axis).sum(axis=1) for axis in (ahead, ahead[:, ::-1] * (1, -1))
    )
    return np.asarray((np.abs(aside_m) <= reach_m) & (along_m >= -reach_m) & (along_m <= span_m + reach_m))
