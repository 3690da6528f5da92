"""One slot's measurement of known targets: gathers their views, estimates jointly, and weighs the evidence."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats, Integers
from cloud_radar_ros.estimation.climb import Beliefs, Views, estimate
from cloud_radar_ros.estimation.likelihood import Echoes, WindowLikelihood
from cloud_radar_ros.radar.geometry import LEFT, RANGE, SPEED, Viewpoints
from cloud_radar_ros.sensing.clutter import is_moving
from cloud_radar_ros.tracking import evidence
from cloud_radar_ros.tracking.association import NONE, Forecast, Reports, covering_windows
from cloud_radar_ros.tracking.track import Track, snr_at
from cloud_radar_ros.windows.frames import SensorFrame

_ALONG_AND_ACROSS = slice(RANGE, LEFT + 1, LEFT - RANGE)
_SURELY_MISSED = -1.0  # evidence below which a missing report means that the echo has faded
_GHOST_DETOUR_M, _GHOST_LOSS = 3.0, np.log(4)
_SHARED_BINS = 2.3  # half the width of a tapered peak
_PEAK_COST = 2.0  # a report is the best of its neighbouring cells and beams
_MEASURABLE_GAIN = 0.1
_RIDGE_ERROR = np.array([0.1, 0.3, 0.1, 0.1])  # [coordinate] in bins, of a report near a moving sensor's clutter
_NOTCH_BINS, _RIDGE_BINS = 0.6, 2.8


@dataclass(frozen=True)
class SlotResult:
    """The posterior, and for each [target, frame]: whether it was `used`, its `evidence` as a log-likelihood ratio,
    and the `strength` of the echo (see `Track`), or NaN where that was not measured. `miss_m` [..., (along,
    across)] is how far the view lies from the estimate. A view is `shadowed` if it could be a wall echo."""

    beliefs: Beliefs
    used: Flags
    evidence: Floats
    strength: Floats
    miss_m: Floats
    miss_variance: Floats
    shadowed: Flags
    visible: Flags


class Slot:
    """The frames of one slot, seen from the tracker's time."""

    def __init__(self, frames: Sequence[SensorFrame], viewpoints: Viewpoints, remove_static: bool) -> None:
        self.frames, self.viewpoints, self._remove_static = frames, viewpoints, remove_static
        self.sensors = np.array([frame.sensor for frame in frames])
        self._driving = np.array([is_moving(frame.pose) for frame in frames])
        self.reports = Reports.of(frames, viewpoints, remove_static)

    def measure(self, tracks: list[Track], prior: Beliefs, forecast: Forecast, matches: Integers) -> SlotResult:
        """`matches` [target, frame] names each target's report."""
        newborn = np.array([track.updates == 0 for track in tracks])
        reported, snr = matches != NONE, self.reports.snr_of(matches, np.nan)
        expected = snr_at(tracks, self.sensors, forecast.measurements[..., RANGE])
        expected = np.where(newborn[:, None] & reported, snr, expected)

        from_notch = self._bins_from_notch(forecast.measurements)
        # A moving sensor's clutter filter bends the echoes near it in a way that the model does not know.
        bent = self._driving & (from_notch <= _RIDGE_BINS)
        views, frame = self._views(tracks, forecast, matches, np.fmax(expected, snr), newborn, bent)
        result = estimate(prior, views)
        used = np.zeros(matches.shape, bool)
        used[views.target, frame] = True

        weakest = np.array([min(each.candidates.snr.tolist(), default=0.0) for each in self.frames])
        audible = forecast.visible & (from_notch > _NOTCH_BINS + self._driving)
        ratios = evidence.silence_evidence(expected, weakest) * audible
        snr = np.where(~reported & (ratios < _SURELY_MISSED), expected / 10, snr)

        cell = views.target, frame
        miss = (result.measurements - forecast.measurements[cell]) * ~newborn[views.target, None]
        cost = evidence.search_cost(miss, forecast.variance[cell], result.information)
        ratios[cell] = evidence.report_evidence(np.fmax(snr[cell], 0), expected[cell], cost + _PEAK_COST)
        if fit := result.fit:
            cell = views.target[views.windowed], frame[views.windowed]
            foreseen = expected[cell] * fit.gain
            ratios[cell] = evidence.energy_evidence(
                fit.energy / fit.clutter, foreseen / fit.clutter, cost[views.windowed]
            )
            snr[cell] = np.where(fit.gain > _MEASURABLE_GAIN, fit.energy / fit.gain, snr[cell])
        strength = np.log(np.maximum(snr, 1.0) * np.maximum(forecast.measurements[..., RANGE], 0.1) ** 4)
        metres = result.measurements[:, RANGE, None] ** (0, 1)  # of a miss in range, and in direction
        miss_m, variance = np.zeros((2, *matches.shape, 2))
        miss_m[views.target, frame] = result.residuals[:, _ALONG_AND_ACROSS] * metres
        variance[views.target, frame] = metres**2 / result.information[:, _ALONG_AND_ACROSS]
        shadowed = _shadowed(tracks, forecast, np.log(expected))
        return SlotResult(result.beliefs, used, ratios, strength, miss_m, variance, shadowed, forecast.visible | used)

    def _views(
        self, tracks: list[Track], forecast: Forecast, matches: Integers, snr: Floats, newborn: Flags, bent: Flags
    ) -> tuple[Views, Integers]:
        """The views that have a report or a window, and the frame of each."""
        # A newborn's speed is unknown, so only the frames that reported it can place it.
        target, frame = np.nonzero((forecast.visible & ~newborn[:, None]) | (matches != NONE))
        measurements, report = forecast.measurements[target, frame], matches[target, frame]
        reported, information = report != NONE, np.full(measurements.shape, 1e-9)
        found = self.reports.measurements[report[reported]]
        measurements[reported] = self.viewpoints[frame[reported]].unalias(found, measurements[reported])
        blend = self._blending(tracks, forecast, target[reported], frame[reported], snr)
        information[reported] = 1 / (self.reports.variance[report[reported]] + blend)

        if (doubtful := bent[target, frame]).any():
            error = _RIDGE_ERROR * np.minimum(self.viewpoints.resolution[frame[doubtful]], 1.0)
            information[doubtful] = 1 / (1 / information[doubtful] + error**2)

        chosen = covering_windows(self.frames, frame, np.array([track.id for track in tracks])[target], measurements)
        windowed, likelihood = (chosen != NONE) & ~doubtful, None
        if windowed.any():
            windows = [window for each in self.frames for window in each.windows]
            likelihood = WindowLikelihood(
                [self.frames[row].radar for row in frame[windowed].tolist()],
                [windows[row] for row in chosen[windowed].tolist()],
                np.flatnonzero(windowed),
                Echoes(frame, measurements, snr[target, frame]),
                self._remove_static & ~self._driving[frame[windowed]],
            )
        kept = windowed | reported
        viewpoints = self.viewpoints[frame[kept]]
        return Views(
            target[kept], viewpoints, measurements[kept], information[kept], windowed[kept], likelihood
        ), frame[kept]

    def _blending(
        self, tracks: list[Track], forecast: Forecast, target: Integers, frame: Integers, snr: Floats
    ) -> Floats:
        """[view, coordinate] variance of a report whose peak a confirmed neighbour shares, and pulls aside."""
        confirmed = np.array([track.confirmed for track in tracks])
        distance, resolution = forecast.measurements[..., RANGE], np.minimum(self.viewpoints.resolution[frame], 1.0)
        near = np.abs(distance[:, frame] - distance[target, frame]) < _SHARED_BINS * resolution[:, RANGE]
        near[target, np.arange(len(target))] = False
        other, view = np.nonzero(near & confirmed[:, None] & forecast.visible[:, frame])
        variance = np.zeros(resolution.shape)
        if not len(view):
            return variance
        own, theirs = (target[view], frame[view]), (other, frame[view])
        apart = np.abs(forecast.measurements[theirs] - forecast.measurements[own])
        pull = (apart[:, SPEED] < _SHARED_BINS * resolution[view, SPEED]) * np.minimum(snr[theirs] / snr[own], 1)
        np.add.at(variance, view, pull[:, None] * np.minimum(apart, 0.5 * resolution[view]) ** 2)
        return variance

    def _bins_from_notch(self, measurements: Floats) -> Floats:
        return (
            self.viewpoints.bins_from_static(measurements)
            if self._remove_static
            else np.full(measurements.shape[:-1], np.inf)
        )


def _shadowed(tracks: list[Track], forecast: Forecast, level: Floats) -> Flags:
    """[target, frame] behind a confirmed target and much weaker, as its echo by way of a wall would be."""
    confirmed = np.array([track.confirmed for track in tracks])
    shadowed, distance = np.zeros(level.shape, bool), forecast.measurements[..., RANGE]
    if confirmed.all():
        return shadowed
    level = level + 4 * np.log(np.maximum(distance, 0.1))
    detour, loss = distance[~confirmed, None] - distance[confirmed], level[confirmed] - level[~confirmed, None]
    behind = (detour > -0.1) & (detour < _GHOST_DETOUR_M) & forecast.visible[confirmed]
    shadowed[~confirmed] = (behind & (loss > _GHOST_LOSS)).any(axis=1)
    return shadowed
