"""The paper's experiment: the summed CRLB of each method's plans, as the links widen."""

from dataclasses import replace
from functools import partial
from statistics import fmean, median

import numpy as np

from cloud_radar_ros.allocation.registry import allocate
from cloud_radar_ros.display.plots import PERCENT, Chart, Panel
from cloud_radar_ros.studies.deployment import TARGETS, Deployment
from cloud_radar_ros.studies.study import Case, Measures, Results, Study, column, curves, trial_count


def at_ratio(case: Case) -> Measures:
    """Capacity is ρ times the load of all windows, so it grows with the number of sensors."""
    network = Deployment.draw(case.seed).first(case.sensors)
    return _measure(network.carrying(case.point * case.sensors * TARGETS), case)


def at_capacity(case: Case) -> Measures:
    """The links are scaled before sensors are taken away, so those that stay keep exactly the links they had."""
    return _measure(Deployment.draw(case.seed).carrying(case.point).first(case.sensors), case)


def _measure(network: Deployment, case: Case) -> Measures:
    # The score comes from the checked selection, not from what a method says of itself.
    plan = allocate(network.problem(), case.method, work_limit=case.work_limit)
    return {
        "sum_crlb": network.summed_crlb(plan.selection),
        "all_sensor_bound": network.summed_crlb(np.ones_like(plan.selection)),
        "served": int(plan.selection.any(axis=0).sum()),
        "windows": int(np.count_nonzero(plan.selection)),
        "proven_optimal": int(plan.optimal),
        "fell_back": int(bool(plan.fallback)),
    }


def _chart(axis_label: str, results: Results) -> Chart:
    bounds: dict[str, dict[int, float]] = {}
    for case, measures in results.items():
        bounds.setdefault(f"{case.sensors} sensors", {})[case.seed] = measures["all_sensor_bound"]
    accuracy = Panel(
        f"Summed CRLB, median of {trial_count(results)}",
        curves(results, lambda trials: median(column(trials, "sum_crlb"))),
        logarithmic=True,
        levels={group: median(by_seed.values()) for group, by_seed in bounds.items()},
        level_name="all-sensor bound",
    )
    served = curves(results, lambda trials: 100 * fmean(trial["served"] == TARGETS for trial in trials))
    return Chart(axis_label, [accuracy, Panel("Trials that serve every target (%)", served, limits=PERCENT)])


PAPER = Study(
    name="paper",
    purpose="the paper's figure: summed CRLB against the capacity-to-load ratio",
    axis="rho",
    limits=(0.0, 1000.0),
    points=(0.2, 0.3, 0.4, 0.5, 0.7, 1.0, 1.3, 1.6, 2.0),
    methods=("best", "sca", "equal", "equal-paper"),
    sensors=(3, 5),
    trials=50,
    work_limit=20,
    columns=("sum_crlb", "all_sensor_bound", "served", "windows", "proven_optimal", "fell_back"),
    measure=at_ratio,
    chart=partial(_chart, "Capacity-to-load ratio ρ"),
)

CAPACITY = replace(
    PAPER,
    name="capacity",
    purpose="the same with equal links for 3 and 5 sensors, in windows per frame",
    axis="capacity_windows",
    limits=(0.0, 10_000.0),
    points=(5.0, 8.0, 12.0, 16.0, 20.0, 26.0, 32.0, 40.0),
    measure=at_capacity,
    chart=partial(_chart, "Capacity of each hop (windows per frame)"),
)
