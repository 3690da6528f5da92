"""Scores a run in which targets come, stop and go. Distances are on the floor plan."""

from collections.abc import Iterable, Sequence
from math import hypot, sqrt
from statistics import fmean
from typing import NamedTuple

import numpy as np

from cloud_radar_ros.runtime.summary import count_false, gates_m, match
from cloud_radar_ros.simulation.actors import TrueTarget
from cloud_radar_ros.simulation.scene import Scene
from cloud_radar_ros.wire.messages import Targets

GRACE_S = 1.5
"""A target is due only this long after it appears, and its track may last this long after it leaves."""
_DOORWAY_S = 0.5  # before it leaves, it is no longer due


class Score(NamedTuple):
    """A figure that nothing was measured for is None.

    Attributes:
        frames_right: the share of frames that hold all targets that are due, and nothing false.
        held, held_at_rest: the share of due targets that were matched; of all, and of those that stand, sit or park.
        id_switches: how often a target was matched by another id than the last time.
        position_rmse_m, kind_right: over the matches of due targets.
    """

    frames_right: float | None
    held: float | None
    held_at_rest: float | None
    false_per_frame: float | None
    id_switches: int
    position_rmse_m: float | None
    kind_right: float | None
    bits_per_frame: float | None


class _Outcome(NamedTuple):
    """Of one due target in one frame."""

    at_rest: bool
    error_m: float | None  # if it is held
    kind_right: bool


def score(scene: Scene, frames: Iterable[Targets], settling_s: float = 0.0) -> Score:
    """Of confirmed targets from `settling_s` on. A frame without a result must be given as one without targets."""
    last_seen: dict[str, tuple[float, TrueTarget]] = {}
    ids: dict[str, int] = {}
    outcomes, right, false, bits, switches = [], [], [], [], 0
    for frame in frames:
        last_seen |= {each.name: (frame.time_s, each) for each in scene.present(frame.time_s)}
        last_seen = {name: seen for name, seen in last_seen.items() if frame.time_s - seen[0] <= GRACE_S}
        ids = {name: known for name, known in ids.items() if name in last_seen}  # whoever comes back is new
        if frame.time_s < settling_s:
            continue
        truths, found = [each for _, each in last_seen.values()], [each for each in frame.targets if each.confirmed]
        places = np.reshape([each.position[:2] for each in found], (-1, 2))
        true_places = np.reshape([each.position[:2] for each in truths], (-1, 1, 2))
        distance_m = np.linalg.norm(places - true_places, axis=-1)
        coasted_m = [(frame.time_s - seen_s) * hypot(*each.velocity[:2]) for seen_s, each in last_seen.values()]
        pairs = match(distance_m, gates_m(truths) + coasted_m)

        columns, due = dict(pairs), _due(scene, frame.time_s)
        rows = [row for row, truth in enumerate(truths) if truth.name in due]
        for row in rows:
            truth = truths[row]
            if (column := columns.get(row)) is None:
                outcomes.append(_Outcome(truth.at_rest, None, False))
                continue
            target = found[column]
            outcomes.append(_Outcome(truth.at_rest, distance_m[row, column], target.kind == truth.kind))
            switches += ids.get(truth.name, target.id) != target.id
            ids[truth.name] = target.id
        false.append(count_false(scene, places, pairs))
        right.append(not false[-1] and all(row in columns for row in rows))
        bits.append(frame.bits)

    squares = _mean([each.error_m**2 for each in outcomes if each.error_m is not None])
    return Score(
        frames_right=_mean(right),
        held=_mean([each.error_m is not None for each in outcomes]),
        held_at_rest=_mean([each.error_m is not None for each in outcomes if each.at_rest]),
        false_per_frame=_mean(false),
        id_switches=switches,
        position_rmse_m=None if squares is None else sqrt(squares),
        kind_right=_mean([each.kind_right for each in outcomes if each.error_m is not None]),
        bits_per_frame=_mean(bits),
    )


def _due(scene: Scene, time_s: float) -> set[str]:
    """The names of those who must be held. Whoever is there at the start has the grace of a newcomer."""
    if time_s < GRACE_S:
        return set()
    times_s = time_s - GRACE_S, time_s, time_s + _DOORWAY_S
    return {actor.name for actor in scene.actors if all(map(actor.course.is_present, times_s))}


def _mean(values: Sequence[float]) -> float | None:
    return fmean(values) if values else None
