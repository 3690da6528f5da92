"""Finds the offset in time and pose that takes the truth onto the tracks, without knowing who is who.

`lags` proposes times. At each, pieces of paths propose poses, and the one that explains most of the whole truth is
refined by iterating between nearest tracks and least squares. Tracks that nothing is near have no say.
"""

from cmath import phase, rect
from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import replace
from math import pi, sqrt
from typing import NamedTuple

import numpy as np

from cloud_radar_ros.arrays import Complexes, Floats, Integers
from cloud_radar_ros.scoring.lags import PIECE_S, Sums, likely_lags
from cloud_radar_ros.scoring.run import Run
from cloud_radar_ros.scoring.scorer import UNKNOWN
from cloud_radar_ros.scoring.truth import Offset, Trajectory, Truth

_LAGS, _POSES, _FINALISTS = 40, 8, 6  # lags that are tried, poses at each, and the fits that are refined
_COARSE_FRAMES, _FINE_FRAMES = 300, 3000  # that the search and the refinement look at
_FEW_TRACKS = 4  # with more in a frame, fewer frames are looked at, as each tells more and costs more
_PIECE_FRAMES = 20  # that are looked at in each piece
_TURNS = np.arange(12) * pi / 6  # tried for a piece that hardly moves, and so says nothing of the yaw
_LEAST_SPREAD_M = 0.2  # standard deviation of a path that does move
_TIME_STEPS_S = 0.2 / 2 ** np.arange(9)
_OTHER_S, _OTHER_M = 0.5, 0.5  # an offset that differs by this much is another answer
_NOISE_FLOOR_M = 0.005  # errors that differ by less are as good as each other


class Alignment(NamedTuple):
    """The best offset, and why it may be wrong, if it may."""

    offset: Offset
    doubt: str | None


class _Samples(NamedTuple):
    """Each true place [sample] at the time of a frame, with its body and that frame. It stands for `stride` such."""

    places: Complexes
    bodies: Integers
    frames: Integers
    stride: int


class _Fit(NamedTuple):
    """How well an offset explains the truth.

    Attributes:
        support: true places with a track within the gate, each counted the less the further that is.
        share: of the true places at the frames' times, those with such a track.
        places: those true places, before the offset.
    """

    offset: Offset
    support: float
    share: float
    rms_m: float
    places: Complexes


def align(run: Run, truth: Truth, gate_m: float, time_s: float | None, pose: Offset | None) -> Alignment | None:
    """Keeps the time or the pose if it is given. None if nothing fits at all."""
    if not (truth.has_places and any(run.tracks)):
        return None
    search = _Search(run, truth, gate_m, time_s, pose)
    fits = sorted(search.first_fits(), key=lambda fit: -fit.support)
    fits = sorted((search.refined(fit.offset) for fit in fits[:_FINALISTS]), key=lambda fit: -fit.support)
    if not fits or not fits[0].support:
        return None
    return Alignment(fits[0].offset, search.doubt(fits[0], fits[1:]))


class _Search:
    def __init__(self, run: Run, truth: Truth, gate_m: float, time_s: float | None, pose: Offset | None) -> None:
        self._times_s, self._bodies, self._gate_m = run.times_s, truth.bodies, gate_m
        self._given_time_s, self._given_pose = time_s, pose
        self._places = np.full((len(run.tracks), max(map(len, run.tracks))), UNKNOWN)  # [frame, column]
        self._numbers = np.zeros(self._places.shape, int)
        numbers: defaultdict[Hashable, int] = defaultdict(lambda: len(numbers))
        for frame, tracks in enumerate(run.tracks):
            for column, track in enumerate(tracks):
                self._places[frame, column], self._numbers[frame, column] = track.place, numbers[track.id]
        self._thinning = min(max(self._places.shape[1] / _FEW_TRACKS, 1) ** 2, _COARSE_FRAMES / 10)
        self._span_s = truth.times_s[[0, -1]]

    def first_fits(self) -> Iterator[_Fit]:
        """At each likely lag, the best poses."""
        lags_s = self._lags_s()
        for lag_s in lags_s:
            samples = self._even_samples(lag_s, _COARSE_FRAMES)
            fits = sorted((self._fit(pose, samples, 0) for pose in self._poses(lag_s)), key=lambda fit: -fit.support)
            for fit in fits[: max(1, _FINALISTS // len(lags_s))]:
                yield self._fit(fit.offset, samples, 4)

    def refined(self, offset: Offset) -> _Fit:
        """Climbs in time by ever smaller steps, with the pose fitted anew at each."""
        best = self._fit_at(offset, offset.time_s)
        for step_s in _TIME_STEPS_S if self._given_time_s is None else ():
            for direction in (1, -1):
                for _ in range(5):
                    fit = self._fit_at(best.offset, best.offset.time_s + direction * step_s)
                    if fit.support <= best.support:
                        break
                    best = fit
        return best

    def doubt(self, best: _Fit, others: list[_Fit]) -> str | None:
        if best.share < 0.5:
            return f"even the best offset puts only {best.share:.0%} of the truth near a track"
        if self._given_pose is None and np.std(best.places) < max(_LEAST_SPREAD_M, 2 * best.rms_m):
            return "the truth hardly moves, so it could be turned any way"
        if self._given_time_s is None:
            others = others + [self._fit_at(best.offset, best.offset.time_s + lag_s) for lag_s in (_OTHER_S, -_OTHER_S)]
        for other in others:
            later_s = other.offset.time_s - best.offset.time_s
            apart_m = np.abs(other.offset.move(best.places) - best.offset.move(best.places)).max()
            if _is_as_good(other, best) and abs(later_s) > 0.99 * _OTHER_S:
                return (
                    f"an offset {abs(later_s):.1f} s {'later' if later_s > 0 else 'earlier'} fits about as well, "
                    "as it does for one straight walk, a circle or a repeated route"
                )
            if _is_as_good(other, best) and apart_m > _OTHER_M:
                return f"a pose that puts the truth up to {apart_m:.1f} m elsewhere fits about as well"
        return None

    def _lags_s(self) -> list[float]:
        if self._given_time_s is not None:
            return [self._given_time_s]
        frames, columns = np.nonzero(~np.isnan(self._places))
        numbers, places = self._numbers[frames, columns], self._places[frames, columns]
        order = np.argsort(numbers, kind="stable")
        tracks = [
            Trajectory("", self._times_s[frames[rows]], places[rows])
            for rows in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1)
        ]
        pose = self._given_pose or Offset()
        bodies = [replace(body, places=pose.move(body.places)) for body in self._bodies]
        return likely_lags(bodies, tracks, _LAGS, may_move=self._given_pose is None)

    def _overlap(self, lag_s: float) -> Integers:
        return np.arange(*np.searchsorted(self._times_s, self._span_s + lag_s))

    def _even_samples(self, lag_s: float, most_frames: int) -> _Samples:
        stride = 1 + int(len(self._overlap(lag_s)) * self._thinning / most_frames)
        return self._samples(lag_s, np.arange(0, len(self._times_s), stride), stride)

    def _samples_in_pieces(self, lag_s: float) -> _Samples:
        """Close enough in time to show the shape of a path."""
        frames = self._overlap(lag_s)
        pieces = np.split(frames, np.flatnonzero(np.diff(self._piece_of(frames))) + 1)
        pieces = pieces[:: 1 + int(len(pieces) * _PIECE_FRAMES * self._thinning / _FINE_FRAMES)]
        return self._samples(lag_s, np.concatenate([each[:: 1 + len(each) // _PIECE_FRAMES] for each in pieces]), 1)

    def _piece_of(self, frames: Integers) -> Integers:
        return ((self._times_s[frames] - self._times_s[0]) // PIECE_S).astype(int)

    def _samples(self, lag_s: float, frames: Integers, stride: int) -> _Samples:
        times_s, parts = self._times_s[frames] - lag_s, []
        for index, body in enumerate(self._bodies):
            during = body.during(times_s)
            places = body.place(times_s[during])
            known = ~np.isnan(places)
            parts.append((places[known], np.full(known.sum(), index), frames[during][known]))
        places, bodies, frames = map(np.concatenate, zip(*parts, strict=True))
        return _Samples(places, bodies, frames, stride)

    def _poses(self, lag_s: float) -> Iterator[Offset]:
        """From the pieces in which one body and one track move most alike."""
        if self._given_pose is not None:
            yield self._given_pose._replace(time_s=lag_s)
            return
        yield Offset(lag_s)
        samples = self._samples_in_pieces(lag_s)
        rows, columns = np.nonzero(~np.isnan(self._places[samples.frames]))
        frames = samples.frames[rows]
        keys = (self._piece_of(frames) * len(self._bodies) + samples.bodies[rows]) * (self._numbers.max() + 1)
        _, groups = np.unique(keys + self._numbers[frames, columns], return_inverse=True)
        sums = _sums(samples.places[rows], self._places[frames, columns], groups)
        spreads_m, yaws = np.sqrt(sums.variances[0]), np.angle(sums.covariance)
        for group in np.argsort(-sums.likeness())[:_POSES]:
            for yaw in [yaws[group]] if spreads_m[group] > _LEAST_SPREAD_M else _TURNS:
                yield Offset(lag_s, (sums.b[group] - rect(1, yaw) * sums.a[group]) / sums.pairs[group], yaw)

    def _fit_at(self, start: Offset, lag_s: float) -> _Fit:
        return self._fit(start._replace(time_s=lag_s), self._even_samples(lag_s, _FINE_FRAMES), 4)

    def _fit(self, offset: Offset, samples: _Samples, rounds: int) -> _Fit:
        candidates = self._places[samples.frames]
        for rounds_left in range(rounds if self._given_pose is None else 0, -1, -1):
            distance_m = np.abs(candidates - offset.move(samples.places)[:, None])
            distance_m[np.isnan(distance_m)] = self._gate_m
            rows = np.flatnonzero(distance_m.min(axis=1) < self._gate_m)
            if not len(rows):
                return _Fit(offset, 0.0, 0.0, self._gate_m, samples.places[rows])
            columns = distance_m[rows].argmin(axis=1)
            errors_m, places = distance_m[rows, columns], samples.places[rows]
            if rounds_left:
                # Cauchy's weights, so that a false track that passes by hardly pulls.
                weights = 1 / (1 + (errors_m / max(2 * float(np.median(errors_m)), _NOISE_FLOOR_M)) ** 2)
                offset = _procrustes(offset.time_s, places, candidates[rows, columns], weights)
        support = samples.stride * float(np.sum(1 - errors_m / self._gate_m))
        return _Fit(offset, support, len(rows) / len(samples.places), sqrt(np.mean(errors_m**2)), places)


def _is_as_good(fit: _Fit, best: _Fit) -> bool:
    """Overlap counts for little here: a track's late start and early end tell nothing of the time."""
    return (
        fit.support > 0.6 * best.support
        and fit.share > 0.85 * best.share
        and fit.rms_m < 1.1 * best.rms_m + _NOISE_FLOOR_M
    )


def _procrustes(lag_s: float, true_places: Complexes, places: Complexes, weights: Floats) -> Offset:
    true_middle, middle = (complex(np.average(each, weights=weights)) for each in (true_places, places))
    yaw = phase(np.sum(weights * (places - middle) * (true_places - true_middle).conj()))
    return Offset(lag_s, middle - rect(1, yaw) * true_middle, yaw)


def _sums(a: Complexes, b: Complexes, groups: Integers) -> Sums:
    def total(values: Complexes) -> Complexes:
        return np.bincount(groups, values.real) + 1j * np.bincount(groups, values.imag)

    a_squared, b_squared = (total(each * each.conj()).real for each in (a, b))
    return Sums(np.bincount(groups).astype(float), total(a), total(b), a_squared, b_squared, total(b * a.conj()))
