"""Simulated sites, run offline and held against their truth."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import yaml
from scipy.optimize import linear_sum_assignment

from cloud_radar_ros import OfflineRun, load_site

GATE_M, GRACE_S = 0.5, 1.0


def read_site(path):
    """As a dictionary that can be changed and saved elsewhere."""
    site, folder = yaml.safe_load(Path(path).read_text()), Path(path).parent
    for sensor in site["sensors"]:
        sensor["profile"] = str(folder / sensor["profile"])
        if "file" in sensor["source"]:
            sensor["source"] = sensor["source"] | {"file": str(folder / sensor["source"]["file"])}
    return site


def save_site(site, folder):
    (folder / "site.yaml").write_text(yaml.safe_dump(site))
    return folder / "site.yaml"


@dataclass
class Outcome:
    """From one second on. `targets`, `owners` and `errors_m` have an entry for each frame in which a body is held."""

    wanted: int = 0
    false: list = field(default_factory=list)
    targets: list = field(default_factory=list)
    owners: list = field(default_factory=list)
    errors_m: list = field(default_factory=list)
    warnings: set = field(default_factory=set)

    @classmethod
    def of(cls, site, folder, frames=200):
        outcome, site = cls(), load_site(save_site(site, folder))
        run = OfflineRun(site)
        for result in run.targets(frames):
            outcome.warnings.update(run.warnings)
            if result.time_s >= GRACE_S:
                outcome.add(site.scene.truth(result.time_s)[:, :3], [each for each in result.targets if each.confirmed])
        return outcome

    def add(self, truth, targets):
        errors_m = np.reshape([target.position for target in targets], (-1, 3)) - truth[:, None]
        apart_m = np.linalg.norm(errors_m[..., :2], axis=2)
        pairs = zip(*linear_sum_assignment(np.minimum(apart_m, GATE_M)), strict=True)
        pairs = [pair for pair in pairs if apart_m[pair] < GATE_M]
        self.wanted += len(truth)
        self.false.append(len(targets) - len(pairs))
        self.targets += [targets[target] for _, target in pairs]
        self.owners += [(body, targets[target].id) for body, target in pairs]
        self.errors_m += [errors_m[pair] for pair in pairs]

    @property
    def held(self):
        return len(self.targets) / self.wanted

    @property
    def ids(self):
        """How many pairs of a body and an id there were."""
        return len(set(self.owners))

    @property
    def rmse_m(self):
        """On the floor plan."""
        return np.sqrt(2 * np.mean(np.square(self.errors_m)[:, :2]))

    @property
    def height_rmse_m(self):
        return np.sqrt(np.mean(np.square(self.errors_m)[:, 2]))

    @property
    def height_sigma_m(self):
        return np.sqrt(np.mean([np.reshape(target.covariance, (6, 6))[2, 2] for target in self.targets]))

    def warns(self, words):
        return any(words in warning for warning in self.warnings)
