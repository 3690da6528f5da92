"""What `score` works out: the clock that the truth is on, the offset, the figures, and what to tell the user."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from math import degrees, remainder, tau
from pathlib import Path
from typing import Any, cast

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.scoring.alignment import Alignment, align
from cloud_radar_ros.scoring.measures import Gospa
from cloud_radar_ros.scoring.run import Outcome, Rules, Run, score_run
from cloud_radar_ros.scoring.scorer import UNKNOWN, Tally, Track
from cloud_radar_ros.scoring.truth import Offset, Truth
from cloud_radar_ros.tools.frames import TargetEntry, read_frames

_LONGEST_SEARCH_S = 24 * 3600.0
_STEP_BACK_S = 1.0  # a clock that goes back further has started again
_GOOD_HELD, _GOOD_RMSE_M = 0.9, 0.15  # with better figures, no offset is sought for a hint


@dataclass(frozen=True)
class Request:
    """What is None is chosen (the clock), found (with `align`) or else taken as zero. `pose` has no time."""

    rules: Rules = field(default_factory=Rules)
    clock: str | None = None
    align: bool = False
    time_offset_s: float | None = None
    pose: Offset | None = None


def score(frames: Path, truth: Truth, request: Request, warn: Callable[[str], None]) -> dict[str, Any]:
    """The report, as JSON data."""
    offset, doubt = (request.pose or Offset())._replace(time_s=request.time_offset_s or 0.0), None
    clock, run = _read_run(frames, request.clock, truth.times_s + offset.time_s, warn)
    if request.align:
        offset, doubt = _found(run, truth, request)
        if doubt:
            warn(f"the offset is ambiguous: {doubt}; state what you know with --time-offset or --pose")
    moved = truth.moved(offset)
    outcome = score_run(run, moved, request.rules)
    if not outcome.scorer.frames:
        raise InputError(
            f"nothing to score: the truth spans {_span(moved.times_s)} and the frames {_span(run.times_s)}"
        )
    if outcome.frames_missing > 0.05 * outcome.scorer.frames:
        warn(
            f"{outcome.frames_missing} of {outcome.scorer.frames} frames are missing, and hold nobody: the truth spans "
            f"{_span(moved.times_s)} and the frames {_span(run.times_s)}; --between limits what is scored"
        )
    if not request.align and (hint := _hint(run, truth, request.rules, outcome.scorer.total)):
        warn(hint)
    return _report(outcome) | {
        "gate_m": request.rules.gate_m,
        "grace_s": request.rules.grace_s,
        "clock": clock,
        "offset": _offset_entry(offset) | {"found": request.align, "ambiguous": doubt is not None},
        "bodies": {name: _tally_entry(tally) for name, tally in sorted(outcome.scorer.bodies.items())},
    }


def as_options(offset: dict[str, Any]) -> str:
    """The options that state the `offset` of a report."""
    return "--time-offset {time_s:.3f} --pose {x_m:.3f} {y_m:.3f} {yaw_deg:.2f}".format_map(offset)


def _read_run(path: Path, clock: str | None, truth_s: Floats, warn: Callable[[str], None]) -> tuple[str, Run]:
    clocks: dict[str, list[float | None]] = {"time": [], "stamp": []}
    tracks = []
    for frame in read_frames(path, warn):
        clocks["time"].append(frame.time)
        clocks["stamp"].append(frame.stamp)
        tracks.append([_track(target) for target in frame.confirmed])
    known = {name: np.array(values, float) for name, values in clocks.items() if None not in values}
    if clock is None:
        clock = max(known, key=lambda name: _overlap_s(known[name], truth_s))
    elif clock not in known:
        raise InputError(f"{path}: its frames have no `stamp`, as those of the first release; use --clock time")
    if len(back := np.flatnonzero(np.diff(known[clock]) < -_STEP_BACK_S)):
        before, after = known[clock][back[0] : back[0] + 2]
        raise InputError(f"{path}: `{clock}` goes back from {before:.1f} to {after:.1f} s; score each run by itself")
    times_s, firsts = np.unique(known[clock], return_index=True)
    return clock, Run(times_s, [tracks[first] for first in firsts])


def _track(target: TargetEntry) -> Track:
    velocity = complex(*target.velocity[:2]) if target.velocity else UNKNOWN
    return Track(target.id, complex(*target.position[:2]), velocity, target.kind)


def _overlap_s(frames_s: Floats, truth_s: Floats) -> float:
    """Negative for a gap, so that the nearer clock is chosen. Rounded, so that `time` wins a tie."""
    return round(float(min(frames_s.max(), truth_s[-1]) - max(frames_s.min(), truth_s[0])), 3)


def _found(run: Run, truth: Truth, request: Request) -> Alignment:
    if not truth.has_places:
        raise InputError("--align needs places, but the truth only says who is there")
    if not _can_search(run, truth):
        raise InputError(
            f"--align searches a day at most, but the truth spans {_span(truth.times_s)} and the frames "
            f"{_span(run.times_s)}; if the truth's times are not seconds, say so in their heading, as time_ms"
        )
    if alignment := align(run, truth, request.rules.gate_m, request.time_offset_s, request.pose):
        return alignment
    raise InputError("--align finds no offset that puts the truth near any confirmed target")


def _can_search(run: Run, truth: Truth) -> bool:
    return bool(max(np.ptp(run.times_s), np.ptp(truth.times_s)) <= _LONGEST_SEARCH_S)


def _hint(run: Run, truth: Truth, rules: Rules, total: Tally) -> str | None:
    held, rmse_m = total.held or 0.0, total.position_rmse_m or 0.0
    if (held >= _GOOD_HELD and rmse_m <= _GOOD_RMSE_M) or not _can_search(run, truth):
        return None
    if (alignment := align(run, truth, rules.gate_m, None, None)) is None:
        return None
    better = score_run(run, truth.moved(alignment.offset), rules).scorer.total
    if better.held is None or better.position_rmse_m is None or better.held < max(0.5, held - 0.02):
        return None
    if better.held < held + 0.15 and better.position_rmse_m > rmse_m / 2 - 0.01:
        return None
    return (
        f"the truth may be offset in time or pose: with {as_options(_offset_entry(alignment.offset))}, held is "
        f"{better.held:.2f} and the error {better.position_rmse_m:.2f} m; --align finds and applies that"
    )


def _report(outcome: Outcome) -> dict[str, Any]:
    scorer, total = outcome.scorer, outcome.scorer.total
    gospa = cast(Gospa, scorer.gospa)  # there are frames
    bias_m = total.position_bias_m
    return _tally_entry(total) | {
        "held": _rounded(total.held) if total.due else 1.0,  # nobody was missed
        "due": total.due,
        "false_per_frame": _rounded(scorer.false_per_frame),
        "frames_right": _rounded(scorer.frames_right),
        "position_bias_m": None if bias_m is None else [_rounded(bias_m.real), _rounded(bias_m.imag)],
        "velocity_rmse_mps": _rounded(total.velocity_rmse_mps),
        "kind_right": _rounded(total.kind_right),
        "gospa_m": _rounded(sum(gospa)),
        "gospa_parts": {name: _rounded(part) for name, part in gospa._asdict().items()},
        "idf1": _rounded(outcome.idf1),
        "mota": _rounded(scorer.mota),
        "frames": scorer.frames,
        "frames_missing": outcome.frames_missing,
        "frames_without_truth": outcome.frames_without_truth,
    }


def _tally_entry(tally: Tally) -> dict[str, Any]:
    return {
        "held": _rounded(tally.held),
        "id_switches": tally.id_switches,
        "position_rmse_m": _rounded(tally.position_rmse_m),
    }


def _offset_entry(offset: Offset) -> dict[str, Any]:
    values = offset.time_s, offset.shift_m.real, offset.shift_m.imag, degrees(remainder(offset.yaw, tau))
    return dict(zip(("time_s", "x_m", "y_m", "yaw_deg"), map(_rounded, values), strict=True))


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(float(value), 6) + 0.0


def _span(times_s: Sequence[float] | Floats) -> str:
    return f"{times_s[0]:.1f} to {times_s[-1]:.1f} s"
