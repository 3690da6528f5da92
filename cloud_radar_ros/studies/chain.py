"""The whole signal chain, from simulated echoes to tracks: measured error against the capacity of the links."""

from collections.abc import Sequence
from math import isnan, nan, sqrt
from statistics import fmean
from typing import Any, cast

from cloud_radar_ros.display.plots import PERCENT, Chart, Panel
from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.runtime.offline import OfflineRun
from cloud_radar_ros.runtime.summary import Summary
from cloud_radar_ros.site.document import Document
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.studies.study import Case, Measures, Results, Study, column, curves, trial_count

SETTLING_FRAMES = 20  # not scored: tracks are born, and the first plans for them take effect
SCORED_FRAMES = 60
_SCORES = ("position_rmse_m", "velocity_rmse_mps", "held", "false_per_frame")


def demo_site(case: Case) -> Site:
    """The demo, with fixed links of `case.point` kbit/s on each hop in place of its radio."""
    document = Document(config_folder() / "demo.yaml")
    site = cast(dict[str, Any], document.data)
    del site["network"]["radio"]
    site["network"].update(fronthaul_bps=1000 * case.point, backhaul_bps=1000 * case.point, overhead_bytes=100)
    site["sensors"] = site["sensors"][: case.sensors]
    site["scene"]["seed"] = case.seed
    site.setdefault("planning", {}).update(method=case.method, work_limit=case.work_limit)
    return Site(document)


def track(case: Case) -> Measures:
    site = demo_site(case)
    run, summary = OfflineRun(site), Summary(site.layout, site.scene)
    for targets in run.targets(SETTLING_FRAMES + SCORED_FRAMES):
        if targets.frame >= SETTLING_FRAMES:
            summary.add(targets)
    report = run.report(summary)
    scores = {name: nan if report[name] is None else report[name] for name in _SCORES}
    return scores | {"windows_per_frame": report["windows"]["fused"] / run.frames_expected}


def _pooled_error_mm(trials: Sequence[Measures]) -> float:
    """The RMSE over every target held in any trial."""
    scored = [trial for trial in trials if not isnan(trial["position_rmse_m"])]
    if not scored:
        return nan
    return 1000 * sqrt(fmean(trial["held"] * trial["position_rmse_m"] ** 2 for trial in scored) / _held(scored))


def _held(trials: Sequence[Measures]) -> float:
    return fmean(column(trials, "held"))


def _chart(results: Results) -> Chart:
    error = Panel(f"Position RMSE (mm), {trial_count(results)}", curves(results, _pooled_error_mm), limits=(0, None))
    held = Panel("Targets held (%)", curves(results, lambda trials: 100 * _held(trials)), limits=PERCENT)
    return Chart("Capacity of each hop (kbit/s)", [error, held], logarithmic=True)


CHAIN = Study(
    name="chain",
    purpose="the demo's whole signal chain: measured position error against kbit/s",
    axis="capacity_kbps",
    limits=(200.0, 1e6),
    points=(300.0, 450.0, 700.0, 1000.0, 2000.0),
    methods=("best", "equal"),
    sensors=(5,),
    trials=3,
    work_limit=20,
    columns=(*_SCORES, "windows_per_frame"),
    measure=track,
    chart=_chart,
)
