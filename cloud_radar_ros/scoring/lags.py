"""Offsets in time worth trying: those at which pieces of paths have the same shape, wherever they lie."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cloud_radar_ros.arrays import Complexes, Floats
from cloud_radar_ros.scoring.truth import Trajectory

PIECE_S = 6.0
"""Long enough for a walker to turn, and short enough for a track to stay on one person."""
_STEP_S = 0.1
_MOST_PIECES = 80
_APART_S = 0.5  # peaks nearer than this are one
_ERROR_M = 0.2  # about what a track of a person is off by
_STILL_M = 0.05  # so that those who stand still have some say


class Sums(NamedTuple):
    """Over pairs of a place `a` and a place `b`, for each of many sets of pairs: all that a rigid fit needs."""

    pairs: Floats
    a: Complexes
    b: Complexes
    a_squared: Floats
    b_squared: Floats
    b_by_conjugate_a: Complexes

    @property
    def covariance(self) -> Complexes:
        """Its angle turns `a` onto `b` with the least squares (Procrustes)."""
        return (self.b_by_conjugate_a - self.b * self.a.conj() / self._count) / self._count

    @property
    def variances(self) -> tuple[Floats, Floats]:
        a, b = (
            np.maximum(squared - np.abs(total) ** 2 / self._count, 0) / self._count
            for total, squared in ((self.a, self.a_squared), (self.b, self.b_squared))
        )
        return a, b

    def likeness(self, may_move: bool = True) -> Floats:
        """Grows with the pairs and with how far they travel, and fades with the error that the best pose leaves."""
        a, b = self.variances
        if may_move:
            squared_m = a + b - 2 * np.abs(self.covariance)
        else:
            squared_m = (self.a_squared + self.b_squared - 2 * self.b_by_conjugate_a.real) / self._count
        spread_m = _STILL_M + np.sqrt(np.minimum(a, b))
        return self.pairs * spread_m / (1 + squared_m / _ERROR_M**2) ** 2

    @property
    def _count(self) -> Floats:
        return np.maximum(self.pairs, 1)


class _Sampled(NamedTuple):
    """A path on the common grid of times, with zeros where it is not known."""

    start: int
    places: Complexes
    known: Floats


def likely_lags(truth: Sequence[Trajectory], tracks: Sequence[Trajectory], most: int, may_move: bool) -> list[float]:
    """Times to add to the truth's, the likeliest first. Every overlap is tried, however far apart the clocks are."""
    origins_s = [min(path.times_s[0] for path in paths) for paths in (truth, tracks)]
    sides = [
        [_sample(path, zero_s) for path in paths] for paths, zero_s in zip((truth, tracks), origins_s, strict=True)
    ]
    lengths = [max(path.start + len(path.places) for path in side) for side in sides]
    short = int(np.argmin(lengths))  # most of its pieces will lie in the overlap
    votes = np.zeros(sum(lengths))
    for piece in _pieces(sides[short]):
        best = np.zeros_like(votes)
        for path in sides[1 - short]:
            likeness = _slide(piece, path).likeness(may_move)
            first = lengths[short] + path.start - (piece.start + len(piece.places) - 1)
            part = best[first : first + len(likeness)]
            np.maximum(part, likeness, out=part)
        votes += best
    sign = 1 if short == 0 else -1
    return [origins_s[1] - origins_s[0] + sign * (peak - lengths[short]) * _STEP_S for peak in _peaks(votes, most)]


def _sample(path: Trajectory, zero_s: float) -> _Sampled:
    first, last = (round((time_s - zero_s) / _STEP_S) for time_s in path.times_s[[0, -1]])
    places = path.place(zero_s + np.arange(first, last + 1) * _STEP_S)
    return _Sampled(first, np.nan_to_num(places), np.where(np.isnan(places), 0.0, 1.0))


def _pieces(paths: Sequence[_Sampled]) -> list[_Sampled]:
    size = round(PIECE_S / _STEP_S)
    pieces = [
        _Sampled(path.start + first, path.places[first : first + size], path.known[first : first + size])
        for path in paths
        for first in range(0, len(path.places), size)
    ]
    # Spread over all paths by how much each piece can tell, since those that travel furthest may all be false.
    worth = np.cumsum([_slide(piece, piece).likeness().max() for piece in pieces])
    chosen = np.searchsorted(worth, (np.arange(_MOST_PIECES) + 0.5) / _MOST_PIECES * worth[-1])
    return pieces if len(pieces) <= _MOST_PIECES else [pieces[index] for index in np.unique(chosen)]


def _slide(piece: _Sampled, path: _Sampled) -> Sums:
    """[lag] from the piece's end on the path's start, to its start on the path's end."""
    factors = (
        (path.known, piece.known),
        (path.known, piece.places),
        (path.places, piece.known),
        (path.known, np.abs(piece.places) ** 2),
        (np.abs(path.places) ** 2, piece.known),
        (path.places, piece.places.conj()),
    )
    sums: list[Any] = [np.convolve(whole, part[::-1]) for whole, part in factors]
    return Sums(*sums)


def _peaks(votes: Floats, most: int) -> list[int]:
    votes, apart = votes.copy(), round(_APART_S / _STEP_S)
    peaks: list[int] = []
    while len(peaks) < most and votes[peak := int(votes.argmax())] > 0:
        peaks.append(peak)
        votes[max(peak - apart, 0) : peak + apart + 1] = 0
    return peaks
