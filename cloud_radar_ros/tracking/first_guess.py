"""The first guess at a newcomer's state: a place from one report, and a velocity from the speeds of several."""

from functools import cache
from itertools import product

import numpy as np

from cloud_radar_ros.arrays import Floats, Integers
from cloud_radar_ros.estimation.fading import chance
from cloud_radar_ros.radar.geometry import FLOOR, HEIGHT, LEFT, SPEED, STATE_SIZE, UP, VELOCITY
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.ambiguity import mirrored
from cloud_radar_ros.tracking.association import NONE
from cloud_radar_ros.tracking.environment import Environment
from cloud_radar_ros.tracking.slot import Slot

_STEEPEST = 0.9  # sine of the elevation at which an echo that cannot be on the plane is first sought
_MOST_ALIASED = 5  # views that are fitted, since each triples the hypotheses
_ALIAS_COST = 14.0  # in squared standard deviations, for each speed that is taken to be aliased
_OUTLIER_COST = 40.0  # the same, for a strong report to be of something else at the same place


def first_places(slot: Slot, rows: Integers, environment: Environment) -> tuple[Integers, Floats, Floats]:
    """Where the reports `rows` may be: each place's report, its state [place, state] at rest, and its height's cost.

    An array without elevation that looks down has two places for one report.
    """
    reports = slot.reports
    viewpoints, measurements = slot.viewpoints[reports.frame[rows]], reports.measurements[rows]
    distance_m, own_height_m = viewpoints.distance_m(measurements), viewpoints.position[:, 2]
    pointed, measured = viewpoints.point_at(measurements), viewpoints.has_elevation
    usual_m = environment.person_height_m * chance(np.array(priors.PERSON_ODDS))
    above_m = pointed[:, 2] - usual_m
    variance = distance_m**2 * reports.variance[rows, UP] + priors.HALF_HEIGHT_M**2 / 3 + priors.HEIGHT_M**2
    likeliest_m = usual_m + measured * above_m * priors.HEIGHT_M**2 / variance

    states = np.zeros((len(rows), STATE_SIZE))
    farthest_m = _STEEPEST * distance_m * np.sqrt(np.maximum(1 - measurements[:, LEFT] ** 2, 0))
    states[:, HEIGHT] = likeliest_m.clip(own_height_m - farthest_m, own_height_m + farthest_m)
    states[:, FLOOR] = viewpoints.locate(measurements, states[:, HEIGHT])
    cost = np.where(measured, above_m**2 / variance, ((states[:, HEIGHT] - usual_m) / priors.HEIGHT_M) ** 2) / 2
    steep = measured & (np.abs(pointed[:, 2] - own_height_m) > distance_m / 2)  # elevation then tells the place
    states[steep, FLOOR], states[steep, HEIGHT] = pointed[steep, :2], pointed[steep, 2]

    other_side, possible = mirrored(viewpoints, states)
    row = np.concatenate([np.arange(len(rows)), np.flatnonzero(possible)])
    states = np.concatenate([states, other_side[possible]])
    kept = np.isfinite(states).all(axis=1) & environment.admits(states[:, FLOOR])
    kept &= viewpoints[row].can_see(np.nan_to_num(states))
    return rows[row[kept]], states[kept], cost[row[kept]]


def with_velocity(slot: Slot, group: Integers, state: Floats, evidence: Floats) -> tuple[Floats, int]:
    """The state whose velocity fits a group's speeds best, and a report that fits so badly that it goes, or NONE."""
    group, outlier_cost = group[:_MOST_ALIASED], np.minimum(2 * evidence[:_MOST_ALIASED], _OUTLIER_COST)
    viewpoints = slot.viewpoints[slot.reports.frame[group]]
    at_rest, jacobian = viewpoints.observe(state[None])
    speeds = slot.reports.measurements[group, SPEED] - at_rest[:, SPEED]
    views = jacobian[:, SPEED, VELOCITY], speeds, viewpoints.speed_span_mps
    (least, velocity), outlier = _fit_velocity(*views), NONE
    for view in range(1, len(group)):
        if outlier_cost[view] < least:
            cost, without = _fit_velocity(*(np.delete(column, view, axis=0) for column in views))
            if cost + outlier_cost[view] < least:
                least, velocity, outlier = cost + outlier_cost[view], without, int(group[view])
    return np.array([*state[FLOOR], *velocity, state[HEIGHT]]), outlier


def _fit_velocity(lines: Floats, speeds: Floats, spans: Floats) -> tuple[float, Floats]:
    """The cost and the velocity, from radial speeds along `lines` [view, xy]. Three views show which are aliased."""
    turns, prior_weight = _turns(len(speeds)), (priors.PART_SPREAD_MPS / priors.FASTEST_MPS) ** 2
    speeds = speeds + turns * spans
    velocities = speeds @ lines @ np.linalg.inv(lines.T @ lines + prior_weight * np.eye(2))
    squares = ((speeds - velocities @ lines.T) ** 2).sum(axis=1) + prior_weight * (velocities**2).sum(axis=1)
    cost = squares / priors.PART_SPREAD_MPS**2 + _ALIAS_COST * np.abs(turns).sum(axis=1)
    return float(cost.min()), velocities[cost.argmin()]


@cache
def _turns(views: int) -> Floats:
    """[hypothesis, view] how often each speed has wrapped round."""
    return np.array(list(product((0.0, -1.0, 1.0), repeat=views)))
