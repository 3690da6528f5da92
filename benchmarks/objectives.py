"""What the planner's objective and its hysteresis do to the demo site, run offline on several seeds."""

from itertools import pairwise

import numpy as np

from cloud_radar_ros.resources import config_folder
from cloud_radar_ros.runtime.offline import OfflineRun
from cloud_radar_ros.site.document import Document
from cloud_radar_ros.site.load import Site

VARIANTS = {
    "paper": {"objective": "paper"},
    "geometry": {"objective": "geometry"},
    "geometry, no hysteresis": {"objective": "geometry", "hysteresis": 0},
}
SEEDS, FRAMES, SETTLING_FRAMES = 3, 160, 10


def trial(planning: dict[str, object], seed: int) -> tuple[float, float, float]:
    """Mean squared errors of position (m²) and velocity (m²/s²), and the views that change per plan."""
    document = Document(config_folder() / "demo.yaml")
    demo = document.data
    demo["scene"]["seed"] = demo["network"]["radio"]["seed"] = seed
    demo["planning"] = {**planning, "period_s": 0.25}
    site = Site(document)
    run, errors, selections = OfflineRun(site), [], {}
    for result in run.targets(FRAMES):
        if result.frame >= SETTLING_FRAMES:
            states = np.array([(*each.position, *each.velocity) for each in result.targets if each.confirmed])
            misses = states[:, None] - site.scene.truth(result.time_s)
            errors += [miss[np.linalg.norm(miss[:, :2], axis=1).argmin()] for miss in misses]
            selections[run.center.allocation.number] = run.center.allocation.selection
    changes = [sum(a != b for a, b in zip(*pair, strict=False)) for pair in pairwise(selections.values())]
    position, velocity = np.square(errors).mean(axis=0).reshape(2, 3)[:, :2].sum(axis=1)
    return position, velocity, float(np.mean(changes))


if __name__ == "__main__":
    print("| Objective | Position RMSE | Velocity RMSE | Views changed per plan |\n|---|---|---|---|")
    for name, planning in VARIANTS.items():
        position, velocity, changes = np.mean([trial(planning, seed) for seed in range(SEEDS)], axis=0)
        print(f"| {name} | {1e3 * position**0.5:.2f} mm | {1e3 * velocity**0.5:.1f} mm/s | {changes:.1f} |", flush=True)
