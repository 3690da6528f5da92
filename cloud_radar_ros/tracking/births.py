"""New targets, from reports that no target accounts for."""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats, Integers
from cloud_radar_ros.radar.geometry import LEFT, RANGE, SPEED
from cloud_radar_ros.tracking.association import BODY_M, NONE, Reports, is_bounce, metres_apart
from cloud_radar_ros.tracking.evidence import report_evidence
from cloud_radar_ros.tracking.settings import Area

BIRTH_COVARIANCE = np.diag([1.0, 1.0, 3.0, 3.0]) ** 2
_USUAL_CELLS = 2**15
_SEARCH_COST = 12.5  # log of the cells in such a cube where noise may have peaked, and a margin
_PARTNER_COST = 5.0  # the same for the cells near another sensor's report
_SLACK_M = 0.12  # sensors see different parts of a body
_GATE = 11.0
_MOST_ALIASED, _ALIAS_COST = 5, 14.0
_STRANGER_COST = 40.0  # for a strong report to be of something else at the same place
_LIMB_MPS, _FASTEST_MPS = 0.4, 4.0  # standard deviations of a view's speed about the target's, and of that


@dataclass(frozen=True)
class Birth:
    """A first guess at the state, and its report in each frame [frame], or NONE."""

    state: Floats
    matches: Integers


def find_births(reports: Reports, free: Flags, frames: int, area: Area | None) -> list[Birth]:
    """Group reports about the strongest, and keep the groups whose summed evidence beats noise."""
    # The larger its cube, the higher a report's noise peaks.
    handicap = np.log(np.maximum(reports.cells / _USUAL_CELLS, 1))
    evidence = report_evidence(reports.snr, reports.snr, handicap)
    if not (free & (evidence > _PARTNER_COST)).any():
        return []
    places = reports.viewpoints.locate(reports.measurements)
    free = free & np.isfinite(places).all(axis=1)
    if area:
        free &= area.contains(places, margin=BODY_M)
    rows = np.flatnonzero(free & (evidence > _PARTNER_COST))
    rows = rows[np.argsort(-reports.snr[rows], kind="stable")]
    partners = _coincide(reports, rows, places)
    promising = evidence[rows] + partners @ (evidence[rows] - _PARTNER_COST) > _SEARCH_COST

    births = []
    for seed, near in zip(rows[promising], partners[promising], strict=True):
        if not free[seed]:
            continue
        matches = np.full(frames, NONE)
        for partner in [*rows[near & free[rows]][::-1], seed]:  # the strongest of each frame is written last
            matches[reports.frame[partner]] = partner
        group = matches[matches != NONE]
        if (evidence[group] - _PARTNER_COST).sum() + _PARTNER_COST <= _SEARCH_COST:
            continue
        state, stranger = _first_state(reports, group, places[seed], evidence[group] - _PARTNER_COST)
        matches[matches == stranger] = NONE
        births.append(Birth(state, matches))
        others = np.flatnonzero(matches[reports.frame] != NONE)
        centres = matches[reports.frame[others]]
        miss = np.abs(reports.measurements[others] - reports.measurements[centres])
        miss[:, SPEED] = 0  # nothing is known yet of how its parts move
        apart = metres_apart(miss, reports, others)
        free[others] &= ~((apart < BODY_M) | is_bounce(apart, reports.snr[others], reports.snr[centres]))
    return births


def _first_state(reports: Reports, group: Integers, place: Floats, evidence: Floats) -> tuple[Floats, int]:
    """The state whose velocity fits the radial speeds best, and a report that fits so badly that it goes, or NONE."""
    strongest = np.argsort(-reports.snr[group], kind="stable")[:_MOST_ALIASED]
    group, parting = group[strongest], np.minimum(2 * evidence[strongest], _STRANGER_COST)
    viewpoints = reports.viewpoints[group]
    at_rest, jacobian = viewpoints.observe(np.array([[*place, 0.0, 0.0]]))
    views = jacobian[:, SPEED, 2:], reports.measurements[group, SPEED] - at_rest[:, SPEED], viewpoints.speed_span_mps
    (least, velocity), stranger = _fit_velocity(*views), NONE
    for view in range(1, len(group)):
        if parting[view] < least:
            cost, without = _fit_velocity(*(np.delete(column, view, axis=0) for column in views))
            if cost + parting[view] < least:
                least, velocity, stranger = cost + parting[view], without, int(group[view])
    return np.array([*place, *velocity]), stranger


def _fit_velocity(lines: Floats, speeds: Floats, spans: Floats) -> tuple[float, Floats]:
    """The cost and the velocity, from radial speeds along `lines` [view, xy]. Three views show which are aliased."""
    turns = _turns(len(speeds))
    speeds = speeds + turns * spans
    velocities = speeds @ lines @ np.linalg.inv(lines.T @ lines + (_LIMB_MPS / _FASTEST_MPS) ** 2 * np.eye(2))
    cost = ((speeds - velocities @ lines.T) ** 2 / _LIMB_MPS**2 + _ALIAS_COST * np.abs(turns)).sum(axis=1)
    cost += (velocities**2).sum(axis=1) / _FASTEST_MPS**2
    return float(cost.min()), velocities[cost.argmin()]


@cache
def _turns(views: int) -> Floats:
    """[hypothesis, view] how often each speed has wrapped round."""
    return np.array(list(product((0.0, -1.0, 1.0), repeat=views)))


def _coincide(reports: Reports, rows: Integers, places: Floats) -> Flags:
    """[row, row] whether two frames' reports may be of one place."""
    place, measurements, variance = places[rows] @ [1, 1j], reports.measurements[rows], reports.variance[rows]
    along = variance[:, RANGE] + _SLACK_M**2
    across = (
        variance[:, LEFT] * measurements[:, RANGE] ** 2 / np.maximum(1 - measurements[:, LEFT] ** 2, 0.05) + _SLACK_M**2
    )
    # A covariance on the plane is a circle, and a part that turns twice as fast as its axes.
    circle = (along + across) / 2
    turning = (along - across) / 2 * np.exp(2j * np.angle(place - reports.viewpoints.position[rows, :2] @ [1, 1j]))
    circle, turning, apart = circle[:, None] + circle, turning[:, None] + turning, place[:, None] - place
    weighted = circle * (apart * apart.conj()).real - (turning.conj() * apart * apart).real
    near = weighted < _GATE * (circle**2 - (turning * turning.conj()).real)
    return near & (reports.frame[rows, None] != reports.frame[rows])
