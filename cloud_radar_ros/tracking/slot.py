"""One slot's frames, and all their reports in one table."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, prod

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats, Integers
from cloud_radar_ros.radar import notch
from cloud_radar_ros.radar.geometry import RANGE, SPEED, Viewpoints
from cloud_radar_ros.sensing.clutter import is_moving
from cloud_radar_ros.windows.frames import SensorFrame

_REPORT_LOSS = 4.0  # variance of a tapered, interpolated peak over the bound


@dataclass(frozen=True)
class Reports:
    """Peaks of spectra and clusters of points. A peak is one point without a spread.

    Attributes:
        frame: [report] row of the slot's frames.
        measurements, variance, spread: [report, coordinate].
    """

    frame: Integers
    measurements: Floats
    variance: Floats
    snr: Floats
    points: Floats
    spread: Floats

    def __len__(self) -> int:
        return len(self.frame)


class Slot:
    """At most one frame of each sensor, seen from `time_s`. Arrays are [frame, ...].

    Attributes:
        sensors: their indices in the site.
        interval_s: since that sensor's frame before.
        elapsed_s: since the slot before, but no more than the shortest `interval_s`.
        is_cloud: it holds a firmware's points, not peaks and windows.
        is_driving: its radar moves.
        cells: of its cube.
        span: [frame, coordinate] of all that it can measure.
    """

    def __init__(
        self,
        frames: Sequence[SensorFrame],
        time_s: float,
        viewpoints: Viewpoints,
        interval_s: Floats,
        notched: bool,
        elapsed_s: float = inf,
    ) -> None:
        """`notched` says that sensors remove static echoes."""
        self.frames, self.time_s, self.viewpoints, self.interval_s = frames, time_s, viewpoints, interval_s
        self.notched, self.elapsed_s = notched, min(abs(elapsed_s), float(interval_s.min()))
        self.sensors: Integers = np.array([frame.sensor for frame in frames])
        self.is_cloud: Flags = np.array([frame.radar.points_only for frame in frames])
        self.is_driving: Flags = np.array([is_moving(frame.pose) for frame in frames])
        self.cells: Integers = np.array([prod(frame.radar.cube_shape) for frame in frames])
        self.span = np.full((len(frames), 4), 2.0)
        self.span[:, RANGE], self.span[:, SPEED] = viewpoints.max_range_m, viewpoints.speed_span_mps
        self.has_clouds = bool(self.is_cloud.any())
        self.reports = self._gather_reports()

    def __len__(self) -> int:
        return len(self.frames)

    def bins_from_notch(self, measurements: Floats) -> Floats:
        """[..., frame] of measurements [..., frame, coordinate]."""
        if not self.notched:
            return np.full(measurements.shape[:-1], np.inf)
        return self.viewpoints.bins_from_static(measurements)

    def _gather_reports(self) -> Reports:
        found = [each.candidates for each in self.frames]
        frame = np.repeat(np.arange(len(found)), [len(each) for each in found])
        measurements = np.concatenate([each.measurements for each in found])
        snr = np.maximum(np.concatenate([each.snr for each in found]), 1.0)
        points, spread = np.ones(len(frame)), np.zeros(measurements.shape)
        for row, each in enumerate(found):
            if each.points is not None:
                points[frame == row], spread[frame == row] = each.points, each.spread
        variance = report_variance(self.viewpoints[frame], measurements, snr, self.notched)
        return Reports(frame, measurements, variance, snr, points, spread)


def report_variance(viewpoints: Viewpoints, measurements: Floats, snr: Floats, notched: bool) -> Floats:
    """[..., row, coordinate] of a sensor's own estimate."""
    variance = _REPORT_LOSS * viewpoints.variance(snr) + viewpoints.report_floor**2
    if notched:
        error_bins = notch.speed_error_bins(viewpoints.bins_from_static(measurements))
        if viewpoints.velocity.any():  # beside its ridge, a radar that moves reports echoes that no filter has bent
            error_bins = error_bins * ~viewpoints.velocity.any(axis=1)
        variance[..., SPEED] += (error_bins * viewpoints.resolution[:, SPEED]) ** 2
    return variance
