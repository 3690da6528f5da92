"""Whether an adjustment is reason enough to overrule the site file, and for which sensors.

People are no reflectors: each radar sees other parts of them, so even right poses leave a misfit. The limits lie above
what real recordings and simulated workplaces with right poses show.
"""

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats
from cloud_radar_ros.calibration.adjustment import BY_EYE, Adjustment, Prior, changes_of
from cloud_radar_ros.calibration.changes import BIAS

_LEAST_SUPPORT = 8.0  # independent matches that agree
_LEAST_SHARE = 0.25  # of all of a sensor's matches; fewer agree by chance
_TOLERATED, _BY_CHANCE = 1.5, 30.0  # a misfit, and what is added to it over the support
_FURTHEST = 5.0  # standard deviations; beyond, it is likelier that the sensor saw other people, or has a wrong clock
_AS_LISTED = 0.6  # standard deviations of a pose, within which a sensor may stay while others are corrected
_GOOD_ENOUGH = 0.8  # a misfit at which no further sensor is corrected


def is_settled(found: Adjustment) -> Flags:
    """[sensor] whether enough of what it saw agrees with other sensors."""
    return found.support() > np.maximum(_LEAST_SUPPORT, _LEAST_SHARE * found.support(found.full_weights))


def is_plausible(found: Adjustment, prior: Prior) -> Flags:
    """[sensor] whether a rough measurement could be as wrong as its changes say."""
    return np.asarray((np.abs(changes_of(found.unknowns) - prior.mean) < _FURTHEST * BY_EYE).all(axis=1))


def needed_changes(found: Adjustment, prior: Prior, changes: Floats) -> Floats:
    """[sensor, (x, y, yaw, bias)] what should replace the `changes` in force: as few sensors as will do, refitted."""
    settled, corrected = is_settled(found) & is_plausible(found, prior), np.asarray(changes.any(axis=1))
    pose_error = np.linalg.norm(((changes_of(found.unknowns) - changes) / BY_EYE)[:, :BIAS], axis=1)
    limit = _TOLERATED + _BY_CHANCE / np.maximum(found.support(), 1)
    while True:
        unknowns = np.append(changes, found.unknowns[-1])
        if corrected.any():
            # Else the others would be fitted to a wrong one, and the map would move.
            corrected |= settled & (pose_error > _AS_LISTED)
            if 2 * corrected[settled].sum() > settled.sum():  # then the rest were not measured either
                corrected |= settled
            free = np.append(np.repeat(corrected | ~settled, 4), True)
            unknowns = found.solve(prior, np.where(free, found.unknowns, unknowns), free)
        misfit = found.misfit(unknowns) * settled
        if (misfit < limit).all() or corrected[settled].all():
            return np.where((corrected & settled)[:, None], changes_of(unknowns), changes)
        corrected[np.where(settled & ~corrected, misfit * pose_error, -1).argmax()] = True
        limit = np.full(len(limit), _GOOD_ENOUGH)
