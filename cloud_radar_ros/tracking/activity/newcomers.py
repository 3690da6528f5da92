"""Which births the activity bears out, and which it alone shows."""

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats, Integers
from cloud_radar_ros.radar.geometry import FLOOR
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.activity.ratios import power_ratio, ratio_against_ghost
from cloud_radar_ros.tracking.activity.residue import Residue
from cloud_radar_ros.tracking.environment import Environment
from cloud_radar_ros.tracking.slot import Slot
from cloud_radar_ros.tracking.tracks import Tracks
from cloud_radar_ros.tracking.vehicles import within_vehicles

Birth = tuple[Floats, Integers]
"""A state, and the reports that it comes from."""


def screen(
    births: list[Birth], tracks: Tracks, slot: Slot, residue: Residue, environment: Environment
) -> tuple[list[Birth], Floats]:
    """Adds the residue's peaks to the `births` from reports. Returns those that should start, and their levels."""
    peaks = residue.peaks(slot, environment.person_height_m)
    if len(peaks):
        peaks = peaks[environment.admits(peaks[:, FLOOR]) & ~_beside(peaks, tracks.place)]
    births = births + [(state, np.zeros(0, int)) for state in peaks]
    if not births:
        return [], np.zeros(0)
    states, reported = np.array([state for state, _ in births]), np.array([len(group) > 0 for _, group in births])
    levels, ratio = _judge(states, residue, environment)
    likely = reported | (ratio > priors.BIRTH_COST)
    if tracks.is_vehicle.any():
        likely &= ~within_vehicles(tracks, states[:, FLOOR], priors.WALL_GAP_M).any(axis=0)
    kept: list[int] = []
    for index in np.lexsort((-np.nan_to_num(ratio), ~reported)).tolist():
        if likely[index] and (reported[index] or not _beside(states[[index]], states[kept, FLOOR])[0]):
            kept.append(index)
    kept.sort()
    return [births[index] for index in kept], levels[kept]


def _judge(states: Floats, residue: Residue, environment: Environment) -> tuple[Floats, Floats]:
    """[state] the level of a body there, and its ratio against a ghost; NaN if activity would not show it."""
    maps, (found, predicted, gain, (index, row, beam)) = residue.maps, residue.at(states)
    # Least squares on the excess, where each view errs in proportion to all that it holds.
    weight = gain / (found + predicted) ** 2 * (found > priors.EXCESS / 2 * predicted)
    strength = np.maximum((weight * (found - predicted)).sum(axis=0) / ((weight * gain).sum(axis=0) + 1e-60), 1)
    free = environment.visibility_at((maps.sensors[index], row, beam), maps.viewpoints.position, states[:, FLOOR])
    ratio = power_ratio(found, predicted, gain * np.maximum(strength, priors.AT_REST * environment.least_person)).T
    ratio = ratio_against_ghost(ratio, free.T, np.full(ratio.shape, priors.UNMODELLED_CHANCE), strength > 0)
    above_noise = ((found > priors.DETECTABLE_POWER) & (gain > 0) & maps.known[index, row]).any(axis=0)
    return np.where(above_noise, np.log(strength), np.nan), np.where(above_noise, ratio, np.nan)


def _beside(states: Floats, places: Floats) -> Flags:
    """[state] so near to one of the `places` [place, xy] that activity cannot tell the two apart."""
    return np.asarray((np.linalg.norm(states[:, None, FLOOR] - places, axis=2) < priors.RESOLVED_M).any(axis=1))
