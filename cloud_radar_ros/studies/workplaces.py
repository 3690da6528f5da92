"""The whole network in lifelike workplaces: against the link rate, for each allocator and for points alone."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from statistics import fmean
from typing import cast

import numpy as np
import yaml

from cloud_radar_ros.allocation.registry import find_allocator
from cloud_radar_ros.display.plots import PERCENT, Chart, Panel
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.runtime.offline import OfflineRun
from cloud_radar_ros.simulation.scene import Scene
from cloud_radar_ros.site.document import Document
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.site.validation import choices
from cloud_radar_ros.studies.crowd import Keys
from cloud_radar_ros.studies.firmware_points import PointsSite
from cloud_radar_ros.studies.rooms import SLOT_S
from cloud_radar_ros.studies.study import Case, Measures, Results, Study, column, curves, trial_count
from cloud_radar_ros.studies.workplace_kinds import KINDS, Workplace
from cloud_radar_ros.studies.workplace_score import Score, score
from cloud_radar_ros.wire.messages import Targets

POINTS = "points"
_KBPS, _DURATION_S = (25.0, 1e6), (3.0, 1200.0)  # the least and the most
_SWEPT = ("bench", "metal", "machines", "meeting")  # which all have four radars
_SWEPT_S = 30.0
_SWEPT_FIGURES = ("frames_right", "held", "false_per_frame", "id_switches")


@dataclass(frozen=True)
class Trial:
    """One run in one workplace. Its room, its people and its noise depend on `kind`, `seed` and `duration_s` alone.

    Attributes:
        kind: one of `KINDS`.
        kbps: what each hop carries for each radar.
        method: an allocator, or `points` for the firmware's point clouds in place of cubes.
    """

    kind: str
    seed: int = 0
    duration_s: float = 30.0
    kbps: float = 250.0
    method: str = "best"
    work_limit: int = 50

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise InputError(f"no workplace is of the kind {self.kind!r}; {choices(self.kind, KINDS)}")
        limits = {"seed": (0, 2**63), "duration_s": _DURATION_S, "kbps": _KBPS, "work_limit": (1, 10**9)}
        for name, (least, most) in limits.items():
            if not least <= getattr(self, name) <= most:
                raise InputError(f"{name} must be from {least:g} to {most:g}, not {getattr(self, name):g}")
        if self.method != POINTS:
            find_allocator(self.method)

    @cached_property
    def workplace(self) -> Workplace:
        return KINDS[self.kind](np.random.default_rng([self.seed, *self.kind.encode()]), self.duration_s)

    def keys(self) -> Keys:
        """Those of its site file."""
        rate_bps = 1000 * self.kbps * len(self.workplace.keys["sensors"])
        method = {} if self.method == POINTS else {"method": self.method}
        return self.workplace.keys | {
            "network": {"fronthaul_bps": rate_bps, "backhaul_bps": rate_bps},
            "planning": method | {"work_limit": self.work_limit},
        }

    def write(self, path: Path) -> None:
        """A site file for any command. Its sensors give cubes, whatever the method."""
        path.write_text(yaml.safe_dump(self.keys(), default_flow_style=None, sort_keys=False), encoding="utf-8")

    def site(self, **sections: Keys) -> Site:
        """`sections` replace those of its site file."""
        document = Document(config_folder() / "demo.yaml")
        document.data = self.keys() | sections
        return (PointsSite if self.method == POINTS else Site)(document)

    def run(self, **sections: Keys) -> Score:
        site, frames = self.site(**sections), range(round(self.duration_s / SLOT_S))
        fused = {targets.frame: targets for targets in OfflineRun(site).targets(len(frames))}
        results = (fused.get(frame, Targets(0.0, frame, (frame + 0.5) * SLOT_S, 0.0, 0)) for frame in frames)
        return score(cast(Scene, site.scene), results, self.workplace.settling_s)


def measure(case: Case) -> Measures:
    """A workplace of each swept kind, on `case.point` kbit/s for each radar."""
    measures: dict[str, float] = {}
    for kind in _SWEPT:
        figures = Trial(kind, case.seed, _SWEPT_S, case.point, case.method, case.work_limit).run()
        measures |= {f"{kind}_{name}": getattr(figures, name) for name in _SWEPT_FIGURES}
    return measures


def _chart(results: Results) -> Chart:
    def panel(kind: str, title: str) -> Panel:
        right = curves(results, lambda trials: 100 * fmean(column(trials, f"{kind}_frames_right")))
        return Panel(title, right, limits=PERCENT)

    first, *others = _SWEPT
    panels = [
        panel(first, f"Frames right (%), {trial_count(results)}: {first}"),
        *(panel(each, each) for each in others),
    ]
    return Chart("kbit/s a radar", panels, logarithmic=True)


WORKPLACES = Study(
    name="workplaces",
    purpose="in lifelike rooms: the share of frames that are wholly right, against kbit/s for each radar",
    axis="radar_kbps",
    limits=_KBPS,
    points=(30.0, 60.0, 120.0, 250.0),
    methods=("best", "equal", POINTS),
    sensors=(4,),
    trials=1,
    work_limit=Trial.work_limit,
    columns=tuple(f"{kind}_{name}" for kind in _SWEPT for name in _SWEPT_FIGURES),
    measure=measure,
    chart=_chart,
    rivals=(POINTS,),
)
