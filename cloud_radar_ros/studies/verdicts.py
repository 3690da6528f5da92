"""Holds the report's verdict to what its cure really gains: a site runs with a fault, and again without."""

from collections.abc import Callable
from dataclasses import dataclass
from math import cos, pi, sin
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from cloud_radar_ros.bags.reader import Bag
from cloud_radar_ros.runtime.summary import Summary
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.studies.recorded import Mishaps, RecordedRun
from cloud_radar_ros.studies.verdict_sites import VerdictSite
from cloud_radar_ros.tools.review.errors import Cure
from cloud_radar_ros.tools.review.recording import Review

MUST_BLAME, MUST_NOT_BLAME = 1 / 3, 0.1
"""Real gains from which a verdict must name the cure, and below which it must not. Between, either is fair."""


@dataclass(frozen=True)
class Outcome:
    """A gain is the share of the position RMSE that a cure removes; for the CPU, that of the frames that it restores.

    Attributes:
        blamed: by the verdict; None for the radars.
    """

    cure: Cure
    blamed: Cure | None
    error_m: float
    gain: float
    predicted_error_m: float
    predicted_gain: float

    @property
    def is_clear(self) -> bool:
        """Only one answer is right."""
        return not MUST_NOT_BLAME <= self.gain < MUST_BLAME

    @property
    def agrees(self) -> bool:
        return not self.is_clear or (self.blamed == self.cure) == (self.gain >= MUST_BLAME)


def _on_its_links(trial: VerdictSite, _: np.random.Generator) -> tuple[Site, Mishaps]:
    return trial.site(trial.rate_bps), Mishaps()


def _with_a_sensor_stopped(trial: VerdictSite, random: np.random.Generator) -> tuple[Site, Mishaps]:
    """For a quarter to three quarters of the run."""
    sensor, share = int(random.integers(len(trial.keys["sensors"]))), random.uniform(0.25, 0.75)
    return trial.site(), Mishaps(stops={sensor: (0.2 * trial.duration_s, (0.2 + share) * trial.duration_s)})


def _on_a_slow_host(trial: VerdictSite, random: np.random.Generator) -> tuple[Site, Mishaps]:
    """Which needs from half a slot to three for a frame."""
    return trial.site(), Mishaps(fusing_s=trial.keys["slot_s"] * random.uniform(0.5, 3))


def _with_wrong_poses(trial: VerdictSite, random: np.random.Generator) -> tuple[Site, Mishaps]:
    """Each is off by up to what a tape measure leaves, or what pacing does."""
    scene, errors = trial.keys["scene"], {}
    off_m = random.choice([0.04, 0.1, 0.3])
    for sensor in trial.keys["sensors"]:
        name, bearing = sensor["name"], random.uniform(-pi, pi)
        wrong = {"position_error_m": [off_m * cos(bearing), off_m * sin(bearing), 0]}
        errors[name] = scene.get("sensors", {}).get(name, {}) | wrong | {"yaw_error_deg": random.normal(0, 15 * off_m)}
    return trial.site(scene=scene | {"sensors": errors}), Mishaps()


FAULTS: dict[Cure, Callable[[VerdictSite, np.random.Generator], tuple[Site, Mishaps]]] = {
    "link": _on_its_links,
    "missing": _with_a_sensor_stopped,
    "cpu": _on_a_slow_host,
    "calibration": _with_wrong_poses,
}


def try_verdicts(trial: VerdictSite, *cures: Cure) -> list[Outcome]:
    """One for each, against the same site with ample links and nothing wrong."""
    outcomes = []
    with TemporaryDirectory() as folder:
        sound_m, sound_frames = _run(trial, trial.site(), Mishaps(), Path(folder, "sound"))
        for cure in cures:
            site, mishaps = FAULTS[cure](trial, np.random.default_rng([trial.seed, 2]))
            error_m, frames = _run(trial, site, mishaps, bag := Path(folder, cure))
            center = Review(Bag(bag)).centers[None]
            own = next(limit for limit in center.limits if limit.cure == cure)
            gain, predicted = 1 - sound_m / error_m, own.error_gain
            if cure == "cpu":
                gain, predicted = 1 - frames / sound_frames, own.frames_gain
            outcomes.append(Outcome(cure, center.cure, error_m, gain, center.error_m or np.nan, predicted))
    return outcomes


def _run(trial: VerdictSite, site: Site, mishaps: Mishaps, bag: Path) -> tuple[float, int]:
    """The position RMSE, and the frames that were fused."""
    run, summary = RecordedRun(site, bag, mishaps, trial.described(site)), Summary(site.layout, site.scene)
    for targets in run.targets(trial.frames):
        summary.add(targets)
    return run.report(summary)["position_rmse_m"] or np.inf, summary.frames_fused
