"""Scores a simulated site whose one sensor drives along +x, by what matters to its robot."""

from statistics import fmean
from typing import NamedTuple, cast

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.runtime.offline import OfflineRun
from cloud_radar_ros.runtime.scene_score import GATE_M, add_frame, true_body
from cloud_radar_ros.scoring.scorer import Scorer
from cloud_radar_ros.simulation.scene import Scene
from cloud_radar_ros.site.load import Site

_LANE_M = 1.0  # on each side of the robot's way
_GRACE_S = 1.0
_NEAREST_M, _SHARE_OF_RANGE, _LEAST_COSINE = 0.8, 0.9, 0.5  # within which a person is in plain view


class DriveScore(NamedTuple):
    """A person is due after a second in plain view. A figure that nothing was measured for is None.

    Attributes:
        held: the share of due people that were matched.
        phantom_frames: the share of frames with a confirmed track in the lane ahead that is nobody's.
        false_per_frame: such tracks anywhere.
    """

    held: float | None
    phantom_frames: float
    false_per_frame: float | None
    id_switches: int
    position_rmse_m: float | None


def score_drive(site: Site, frames: int) -> DriveScore:
    scene, run, scorer = cast(Scene, site.scene), OfflineRun(site), Scorer(GATE_M)
    reach_m = _SHARE_OF_RANGE * site.layout.radars[0].waveform.max_range_m
    shown_s: dict[str, float] = {}  # since when each person has been in plain view
    phantoms = []
    for result in run.targets(frames):
        robot, time_s = run.center.frames[0].pose.position, result.time_s
        people = [each for each in scene.present(time_s) if each.kind == "person"]
        shown = [each.name for each in people if _is_in_view(scene, robot, np.array(each.position), reach_m)]
        shown_s = {name: shown_s.get(name, time_s) for name in shown}
        truth = [true_body(each, time_s - shown_s.get(each.name, time_s) >= _GRACE_S) for each in people]
        matched = list(add_frame(scorer, scene, truth, result).values())
        places = np.reshape([each.position[:2] for each in result.targets if each.confirmed], (-1, 2))
        ahead_m, aside_m = (np.delete(places, matched, axis=0) - robot[:2]).T
        phantoms.append(bool(((ahead_m > 0) & (np.abs(aside_m) < _LANE_M)).any()))
    total = scorer.total
    return DriveScore(total.held, fmean(phantoms), scorer.false_per_frame, total.id_switches, total.position_rmse_m)


def _is_in_view(scene: Scene, robot: Floats, person: Floats, reach_m: float) -> bool:
    range_m = float(np.hypot(*(person - robot)[:2]))
    hidden = any(screen.blocks(robot, person) for screen in scene.screens)
    return _NEAREST_M < range_m < reach_m and person[0] - robot[0] > _LEAST_COSINE * range_m and not hidden
