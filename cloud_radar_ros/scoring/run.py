"""Scores a whole run against recorded truth, whose rate and times are its own."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats, Integers
from cloud_radar_ros.scoring.measures import IdentityCounts
from cloud_radar_ros.scoring.scorer import Demand, Scorer, Track, TrueBody
from cloud_radar_ros.scoring.truth import NEAR_S, Truth, period_of

_MISSING = -1


class Run(NamedTuple):
    """The rising times of the frames, and the tracks of each."""

    times_s: Floats
    tracks: Sequence[Sequence[Track]]


@dataclass(frozen=True)
class Rules:
    """What counts as right.

    Attributes:
        gate_m: a track is nearer than this to its body. An arm's length lets in any part of a person.
        grace_s: a body is due this long after its first row.
        between_s: only these times are scored.
        nobody_else: where the truth has no rows, nobody is there. Otherwise such frames are not scored.
    """

    gate_m: float = 0.6
    grace_s: float = 1.0
    between_s: tuple[float, float] = (-inf, inf)
    nobody_else: bool = False


class Outcome(NamedTuple):
    """Frames are missing where the truth has rows and the run has none; those without truth are not scored."""

    scorer: Scorer
    idf1: float | None
    frames_missing: int
    frames_without_truth: int


def score_run(run: Run, truth: Truth, rules: Rules) -> Outcome:
    times_s, frames = _instants(run.times_s, truth, rules)
    identities = IdentityCounts()
    scorer = Scorer(rules.gate_m, identities)
    for frame, bodies in zip(frames, _bodies_at(times_s, truth, rules.grace_s), strict=True):
        scorer.add(bodies, () if frame == _MISSING else run.tracks[frame])
    uncovered = 0 if rules.nobody_else else np.sum(~truth.covers(run.times_s) & _is_between(run.times_s, rules))
    return Outcome(scorer, identities.idf1(), int(np.sum(frames == _MISSING)), int(uncovered))


def _instants(frame_times_s: Floats, truth: Truth, rules: Rules) -> tuple[Floats, Integers]:
    """The times to score, and the frame of each: that nearest to each row, once.

    Rows that no frame is near count as frames without tracks, at the run's rate. So neither a slow truth nor a fast
    one is asked for more than it knows, and a tracker gains nothing by falling silent.
    """
    period_s = period_of(frame_times_s)
    nearest = np.searchsorted((frame_times_s[1:] + frame_times_s[:-1]) / 2, truth.times_s)
    is_near = np.abs(frame_times_s[nearest] - truth.times_s) < max(NEAR_S, 0.6 * period_s)
    frames = np.unique(nearest[is_near])
    frames = frames[truth.covers(frame_times_s[frames])]
    if rules.nobody_else:
        frames = np.union1d(frames, np.flatnonzero(~truth.covers(frame_times_s)))
    lone_s = truth.times_s[~is_near]
    _, firsts = np.unique(np.floor((lone_s - truth.times_s[0]) / period_s + 0.25), return_index=True)

    times_s, frames = np.r_[frame_times_s[frames], lone_s[firsts]], np.r_[frames, np.full(len(firsts), _MISSING)]
    order = np.argsort(times_s)
    order = order[_is_between(times_s[order], rules)]
    return times_s[order], frames[order]


def _is_between(times_s: Floats, rules: Rules) -> Flags:
    return (rules.between_s[0] <= times_s) & (times_s <= rules.between_s[1])


def _bodies_at(times_s: Floats, truth: Truth, grace_s: float) -> list[list[TrueBody]]:
    bodies: list[list[TrueBody]] = [[] for _ in times_s]
    for body in truth.bodies:
        during = body.during(times_s)
        instants = during.start + np.flatnonzero(body.is_present(times_s[during]))
        at_s = times_s[instants]
        is_due = (at_s >= body.times_s[0] + grace_s) | (grace_s == 0)
        states = zip(instants, body.place(at_s).tolist(), body.velocity(at_s).tolist(), is_due, strict=True)
        for instant, place, velocity, due in states:
            demand = Demand.DUE if due else Demand.NEW
            bodies[instant].append(TrueBody(body.name, place, velocity, body.kind, body.length_m / 2, demand))
    return bodies
