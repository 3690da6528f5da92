"""Scores a run in which targets come, stop and go. Distances are on the floor plan."""

from collections.abc import Iterable, Sequence
from math import hypot
from statistics import fmean
from typing import NamedTuple

from cloud_radar_ros.runtime.scene_score import GATE_M, add_frame, true_body
from cloud_radar_ros.scoring.scorer import Scorer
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


def score(scene: Scene, frames: Iterable[Targets], settling_s: float = 0.0) -> Score:
    """Of confirmed targets from `settling_s` on. A frame without a result must be given as one without targets."""
    last_seen: dict[str, tuple[float, TrueTarget]] = {}
    scorer, held_at_rest, bits = Scorer(GATE_M), [], []
    for frame in frames:
        last_seen |= {each.name: (frame.time_s, each) for each in scene.present(frame.time_s)}
        for name in [name for name, (seen_s, _) in last_seen.items() if frame.time_s - seen_s > GRACE_S]:
            del last_seen[name]
            scorer.forget(name)
        if frame.time_s < settling_s:
            continue
        due, truth, resting = _due(scene, frame.time_s), [], []
        for row, (seen_s, each) in enumerate(last_seen.values()):
            coasted_m = (frame.time_s - seen_s) * hypot(*each.velocity[:2])
            truth.append(true_body(each, each.name in due, coasted_m))
            if each.name in due and each.at_rest:
                resting.append(row)
        pairs = add_frame(scorer, scene, truth, frame)
        held_at_rest += [row in pairs for row in resting]
        bits.append(frame.bits)

    total = scorer.total
    return Score(
        frames_right=scorer.frames_right,
        held=total.held,
        held_at_rest=_mean(held_at_rest),
        false_per_frame=scorer.false_per_frame,
        id_switches=total.id_switches,
        position_rmse_m=total.position_rmse_m,
        kind_right=total.kind_right,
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
