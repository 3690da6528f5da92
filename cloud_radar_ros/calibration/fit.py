"""Fits one smooth path and the sensors' poses to all their sightings at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.sparse.linalg import splu, spsolve

from cloud_radar_ros.arrays import Flags, Floats, Integers
from cloud_radar_ros.calibration.changes import BIAS, YAW
from cloud_radar_ros.radar import notch
from cloud_radar_ros.radar.geometry import LEFT, RANGE, SPEED, Viewpoints

_KNOT_S = 0.15  # short enough for a hand's wobble
_JERK_MPS3 = 20.0  # weak beside any sighting; it only bridges gaps
_NOTCH_PENALTY = np.array([2.0, 50.0, 4.0, 4.0])  # [coordinate] times the error, near the clutter notch
_CAUCHY, _GATE = 4.0, 5.0  # in standard deviations
_LEAST_SCALE = 0.3  # of the expected errors, however well a sensor fits
_ITERATIONS = 40
_SIGMA_PER_MAD = 1.4826  # of a normal distribution, over its median absolute deviation


@dataclass(frozen=True)
class Detections:
    """The candidates of all sensors, one per row, in order of sensor and time."""

    sensor: Integers
    frame: Integers  # the same for rivals, of which at most one is the target
    time_s: Floats
    measurements: Floats
    snr: Floats
    views: Viewpoints  # with the poses as listed

    def __getitem__(self, rows: Integers | Flags) -> "Detections":
        return Detections(*(column[rows] for column in vars(self).values()))

    def best(self, cost: Floats) -> Integers:
        """The cheapest row of each frame."""
        order = np.lexsort((cost, self.frame))
        return order[np.unique(self.frame[order], return_index=True)[1]]

    def corrected(self, corrections: Floats) -> Viewpoints:
        """The views after `corrections` [sensor, (x, y, yaw, bias)]."""
        own, views = corrections[self.sensor], Viewpoints(self.views.table.copy())
        level = (views.rotation[:, 0] + 1j * views.rotation[:, 1]) * np.exp(1j * own[:, YAW, None])
        views.rotation[:, 0], views.rotation[:, 1] = level.real, level.imag
        views.position[:, :2] += own[:, :2]
        views.range_bias_m[:] += own[:, BIAS]
        return views

    def deviations(self) -> Floats:
        """[row, coordinate] expected errors. Only their proportions matter, since the fit measures their scale."""
        spread = np.sqrt(3 * self.views.variance(self.snr) + self.views.report_floor**2)
        notched = self.views.bins_from_static(self.measurements) < notch.DISTORTED_BINS  # speeds, and so angles
        return np.where(notched[:, None], np.minimum(spread * _NOTCH_PENALTY, spread + self.views.resolution), spread)


@dataclass(frozen=True)
class PoseFit:
    """What the joint fit has found.

    Attributes:
        corrections, deviations: [sensor, (x, y, yaw, bias)] in m and rad, to add to the listed values.
        echoes: one for each frame, with the target's `places` [row, xy] and `residuals` [row, coordinate] then.
        explained: [row] whether the path accounts for the echo.
    """

    corrections: Floats
    deviations: Floats
    echoes: Detections
    places: Floats
    residuals: Floats
    explained: Flags


class _Path:
    """Cubic B-splines: sparse maps from control points [knot, xy], flattened, to states."""

    def __init__(self, time_s: Floats) -> None:
        knots = time_s.min() + _KNOT_S * np.arange(-3, int(np.ptp(time_s) / _KNOT_S) + 5)
        count = len(knots) - 4
        place = BSpline.design_matrix(time_s, knots, 3)
        velocity = BSpline.design_matrix(time_s, knots[1:-1], 2) @ _differences((-1, 1), count) / _KNOT_S
        self.maps = [sparse.kron(part, axis[None], format="csr") for part in (place, velocity) for axis in np.eye(2)]
        jerk = sparse.kron(_differences((-1, 3, -3, 1), count), np.eye(2)) / (_JERK_MPS3 * _KNOT_S**3)
        self.roughness = sparse.csc_matrix(jerk.T @ jerk)

    def states(self, controls: Floats) -> Floats:
        return np.column_stack([part @ controls for part in self.maps])

    def through(self, rows: Integers, places: Floats) -> Floats:
        """Control points of a stiff path near `places` [row, xy], with little regard for strays."""
        design = sparse.vstack([part[rows] for part in self.maps[:2]], format="csr")
        wanted, weights = places.T.ravel(), np.ones(places.size)
        for reach_m in (1.0, 0.5, 0.3, 0.2, 0.2, 0.2):
            weighted = design.T.multiply(weights / 0.1**2)
            controls = spsolve(sparse.csc_matrix(weighted @ design + 10 * self.roughness), weighted @ wanted)
            miss = np.hypot(*(design @ controls - wanted).reshape(2, -1))
            weights = np.tile(1 / (1 + (miss / reach_m) ** 2), 2)
        return np.asarray(controls)


def fit_poses(echoes: Detections, seeds: Integers, corrections: Floats) -> PoseFit:
    """Gauss-Newton with Cauchy weights, from rough `corrections` and the rows `seeds` that are likely the target.

    Each step picks every frame's echo anew and measures each sensor's noise, so the gates close as the fit improves.
    """
    path, corrections, nominal = _Path(echoes.time_s), corrections.copy(), echoes.deviations()
    controls = path.through(seeds, echoes[seeds].corrected(corrections).locate(echoes.measurements[seeds]))
    rows, sensors, free = seeds, len(corrections), corrections.size - BIAS  # of the first sensor, only the bias
    prior = sparse.block_diag([path.roughness, 1e-2 * sparse.identity(free)], format="csc")
    for iteration in range(_ITERATIONS):
        views, states = echoes.corrected(corrections), path.states(controls)
        expected, slopes = views.observe(states)
        residuals = views.unalias(echoes.measurements, expected) - expected
        scales = [_scale(residuals[own] / nominal[own]) for own in _by_sensor(echoes, rows, sensors)]
        spread = nominal * np.maximum(scales, max(_LEAST_SCALE, 16 / 2**iteration))[echoes.sensor]
        distance = np.linalg.norm(residuals / spread, axis=1)
        rows = echoes.best(np.log1p((distance / _CAUCHY) ** 2) - 0.2 * np.log(echoes.snr))
        weights = 1 / (spread[rows] * np.sqrt(1 + (distance[rows, None] / _CAUCHY) ** 2))

        by_state = slopes[rows] * weights[..., None]
        by_pose = _pose_slopes(slopes[rows], states[rows], views.position[rows]) * weights[..., None]
        design = _design(path, rows, echoes.sensor[rows], sensors, by_state, by_pose)
        whitened = residuals[rows] * weights
        solver = splu((design.T @ design + prior).tocsc())
        step = solver.solve(design.T @ whitened.T.ravel() - prior @ np.append(controls, np.zeros(free)))
        controls = controls + step[:-free]
        corrections.ravel()[BIAS:] += step[-free:]
        if iteration > 8 and np.abs(step[-free:]).max() < 2e-5:
            break

    covariance = solver.solve(np.eye(len(step), free, free - len(step)))[-free:]
    variances = np.append(np.zeros(BIAS), np.abs(covariance.diagonal())) * _persistence(whitened[:, [RANGE, LEFT]])
    # A fit that fails has wide gates, so an echo must also lie within the sensor's resolution.
    near = np.abs(residuals[rows]) < np.maximum(views.resolution[rows], [0.3, 1.0, 0.0, 0.0]) * [1, 1, 0.5, 0.5]
    explained = (distance[rows] < _GATE) & near.all(axis=1)
    deviations = np.sqrt(variances).reshape(-1, 4)
    return PoseFit(corrections, deviations, echoes[rows], states[rows, :2], residuals[rows], explained)


def _differences(taps: Sequence[float], count: int) -> sparse.csr_matrix:
    shape = (count - len(taps) + 1, count)
    return sparse.csr_matrix(sparse.diags(np.array(taps, float), list(range(len(taps))), shape=shape))


def _by_sensor(echoes: Detections, rows: Integers, sensors: int) -> list[Integers]:
    return [rows[echoes.sensor[rows] == sensor] for sensor in range(sensors)]


def _scale(errors: Floats) -> Floats:
    """[coordinate] standard deviations, from the median. The path absorbs some of the errors, most of all of speed."""
    scale = 1.2 * _SIGMA_PER_MAD * np.median(np.abs(errors), axis=0)
    scale[SPEED] = max(scale[SPEED], 1.0)
    return np.asarray(scale)


def _pose_slopes(slopes: Floats, states: Floats, position: Floats) -> Floats:
    """[row, coordinate, (x, y, yaw, bias)]. To move or turn a sensor is to move or turn the target the other way."""
    x, y = (states[:, :2] - position[:, :2]).T
    turned = np.column_stack([y, -x, states[:, 3], -states[:, 2]])
    result = np.zeros_like(slopes)
    result[..., :YAW] = -slopes[..., :2]
    result[..., YAW] = np.einsum("rsk,rk->rs", slopes, turned)
    result[:, RANGE, BIAS] = 1
    return result


def _design(
    path: _Path, rows: Integers, sensor: Integers, sensors: int, by_state: Floats, by_pose: Floats
) -> sparse.csr_matrix:
    """The Jacobian: a row for each coordinate and echo, a column for each control value and each free correction."""
    maps = [part[rows] for part in path.maps]
    cells = np.repeat(np.arange(len(rows)), 4), (4 * sensor[:, None] + np.arange(4)).ravel()
    blocks = []
    for coordinate in range(4):
        x, y, vx, vy = (part.multiply(by_state[:, coordinate, state, None]) for state, part in enumerate(maps))
        of_poses = sparse.csr_matrix((by_pose[:, coordinate].ravel(), cells), shape=(len(rows), 4 * sensors))
        blocks.append(sparse.hstack([x + y + vx + vy, of_poses[:, BIAS:]]))
    return sparse.csr_matrix(sparse.vstack(blocks))


def _persistence(errors: Floats) -> float:
    """How many frames count as one, because errors [row, coordinate] last from each to the next."""
    correlation = ((errors[1:] * errors[:-1]).sum(axis=0) / ((errors**2).sum(axis=0) + 1e-12)).max()
    correlation = np.clip(correlation, 0, 0.95)
    return float((1 + correlation) / (1 - correlation))
