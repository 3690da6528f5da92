"""The product against point clouds and a Kalman tracker: on faint targets, and on narrow links."""

from collections.abc import Callable, Sequence
from statistics import fmean
from typing import cast

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.display.plots import PERCENT, Chart, Panel
from cloud_radar_ros.runtime.offline import OfflineRun
from cloud_radar_ros.runtime.scene_score import GATE_M
from cloud_radar_ros.scoring.measures import gospa
from cloud_radar_ros.simulation.scene import Scene
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.studies.arena import RIVAL, FadingSite, arena, circling
from cloud_radar_ros.studies.rival.run import RivalRun
from cloud_radar_ros.studies.study import Case, Measures, Results, Study, column, curves, trial_count
from cloud_radar_ros.wire.messages import Targets

SETTLING_FRAMES, SCORED_FRAMES = 20, 40
_FADE_FRAMES = (8, 18)
_BRIGHT_DB = 24.0
_LONE_LAP = [(0.0, 0.0, 1.0)]
_THREE_LAPS = [(-1.6, -1.0, 1.1), (1.6, -1.0, 1.1), (0.0, 1.7, 1.1)]
_WALL = {"ends": [[-4.0, 5.5], [4.0, 5.5]]}


def _scored_frames(site: Site, method: str) -> list[Targets]:
    """A frame that has no result counts as one without targets."""
    frames = range(SETTLING_FRAMES, SETTLING_FRAMES + SCORED_FRAMES)
    run = RivalRun(site) if method == RIVAL else OfflineRun(site)
    results = {targets.frame: targets for targets in run.targets(frames.stop)}
    return [results.get(frame, Targets(0.0, frame, frame * site.layout.slot_s, 0.0, 0)) for frame in frames]


def _positions(site: Site, targets: Targets) -> tuple[Floats, Floats]:
    """[target, xy] of those confirmed, and of the true ones."""
    found = np.reshape([target.position[:2] for target in targets.targets if target.confirmed], (-1, 2))
    return found, cast(Scene, site.scene).truth(targets.time_s)[:, :2]


def _gospa_m(found: Floats, truth: Floats) -> float:
    return sum(gospa(np.linalg.norm(found - truth[:, None], axis=-1), GATE_M))


def hold(case: Case) -> Measures:
    """One point target that fades to `case.point` dB, and one that was never brighter."""
    faint, bright = (arena(case, {"targets": circling(case.seed, _LONE_LAP, db)}) for db in (case.point, _BRIGHT_DB))
    measures = {}
    for name, site in ("fading", FadingSite(faint, Site(bright), _FADE_FRAMES)), ("born_faint", Site(faint)):
        pairs = (_positions(site, targets) for targets in _scored_frames(site, case.method))
        near = [np.linalg.norm(found - truth, axis=1) < GATE_M for found, truth in pairs]
        measures[f"{name}_held"] = fmean(bool(each.any()) for each in near)
        measures[f"{name}_false_per_frame"] = fmean(len(each) - bool(each.any()) for each in near)
    return measures


def squeeze(case: Case) -> Measures:
    """Three point targets in free space, and three walkers before a wall, on `case.point` kbit/s."""
    scenes = {
        "points": {"targets": circling(case.seed, _THREE_LAPS, 30.0)},
        "walkers": {"targets": circling(case.seed, _THREE_LAPS, 36.0, body="walker"), "walls": [_WALL]},
    }
    measures = {}
    for name, scene in scenes.items():
        site = Site(arena(case, scene, kbps=case.point))
        frames = _scored_frames(site, case.method)
        measures[f"{name}_gospa_m"] = fmean(_gospa_m(*_positions(site, targets)) for targets in frames)
        measures[f"{name}_used_kbps"] = fmean(targets.bits for targets in frames) / site.layout.slot_s / 1000
    return measures


def _mean(name: str, scale: float) -> Callable[[Sequence[Measures]], float]:
    return lambda trials: scale * fmean(column(trials, name))


def _held_chart(results: Results) -> Chart:
    fading, born = (curves(results, _mean(f"{name}_held", 100)) for name in ("fading", "born_faint"))
    panels = [
        Panel(f"Held after fading from {_BRIGHT_DB:g} dB (%), {trial_count(results)}", fading, limits=PERCENT),
        Panel("Held if faint from birth (%)", born, limits=PERCENT),
    ]
    return Chart("SNR over one radar's cube (dB)", panels)


def _gospa_chart(results: Results) -> Chart:
    points, walkers = (curves(results, _mean(f"{name}_gospa_m", 1000)) for name in ("points", "walkers"))
    panels = [
        Panel(f"GOSPA of three points (mm), {trial_count(results)}", points, limits=(0, None)),
        Panel("GOSPA of three walkers (mm)", walkers, limits=(0, None)),
        Panel("Sent for the walkers (kbit/s)", curves(results, _mean("walkers_used_kbps", 1)), limits=(0, None)),
    ]
    return Chart("Capacity of each hop (kbit/s)", panels, logarithmic=True)


FAINT = Study(
    name="faint",
    purpose="against a point-cloud tracker: the share of frames that hold a target, against its SNR",
    axis="snr_db",
    limits=(-20.0, 60.0),
    points=(0.0, 3.0, 6.0, 9.0, 12.0, 15.0, 18.0),
    methods=("best", RIVAL),
    sensors=(4,),
    trials=2,
    work_limit=20,
    columns=("fading_held", "fading_false_per_frame", "born_faint_held", "born_faint_false_per_frame"),
    measure=hold,
    chart=_held_chart,
    rivals=(RIVAL,),
)

GOSPA = Study(
    name="gospa",
    purpose="against a point-cloud tracker: GOSPA against kbit/s (needs the bench extra)",
    axis="capacity_kbps",
    limits=(103.0, 1e6),
    points=(105.0, 160.0, 250.0, 2000.0),
    methods=("best", RIVAL),
    sensors=(4,),
    trials=2,
    work_limit=20,
    columns=("points_gospa_m", "points_used_kbps", "walkers_gospa_m", "walkers_used_kbps"),
    measure=squeeze,
    chart=_gospa_chart,
    rivals=(RIVAL,),
)
