"""The activity that no known body and no machine explains. It alone may start a track."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats
from cloud_radar_ros.radar.geometry import FLOOR, HEIGHT, LEFT, POSITION, RANGE, STATE_SIZE
from cloud_radar_ros.sensing.activity import BEAMS, DIRECTIONS
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.activity.echoes import one_way_gain
from cloud_radar_ros.tracking.activity.maps import MapCells, Maps
from cloud_radar_ros.tracking.slot import Slot

_MOST_PEAKS = 3  # in a map
_CLEAR_SNR = 30.0  # of a report that is no noise


@dataclass(frozen=True)
class Residue:
    """Of `maps`, in which the `predicted` power [map, row, beam] is explained."""

    maps: Maps
    predicted: Floats

    def at(self, states: Floats) -> tuple[Floats, Floats, Floats, MapCells]:
        """[map, state] the found and the predicted power at each, what a body of unit power adds, and its cell."""
        maps, viewpoints = self.maps, self.maps.viewpoints
        measurements, _, in_view = viewpoints.observe_in_view(states[:, None])
        measurements, in_view = measurements.swapaxes(0, 1), in_view.T
        cells = maps.cells(measurements[..., RANGE], measurements[..., LEFT])
        offsets = states[:, POSITION] - viewpoints.position[:, None]
        gain = one_way_gain(offsets, viewpoints.rotation[:, None, :, 0]) ** 2 * priors.BLURRED_PEAK
        found, predicted = self._blurred
        in_view = in_view & (measurements[..., RANGE] < maps.last_m[:, None])
        return found[cells], predicted[cells], gain * in_view, cells

    def explains(self, slot: Slot) -> Flags:
        """[report] known bodies or machines predict much power in its cell, and little more was found there."""
        maps, reports, (found, predicted) = self.maps, slot.reports, self._blurred
        own = reports.frame == maps.frames[:, None]
        cells = maps.cells(reports.measurements[None, :, RANGE], reports.measurements[None, :, LEFT])
        expected = predicted[cells] > priors.DETECTABLE_POWER
        expected &= np.minimum(found[cells], reports.snr) < priors.EXCESS / 2 * predicted[cells]
        within_row = maps.power[..., 0] < priors.EXCESS * self.predicted.max(axis=2)  # if it is not resolved
        return np.asarray((own & expected & (maps.known | within_row)[cells[:2]]).any(axis=0))

    def peaks(self, slot: Slot, height_m: float) -> Floats:
        """[peak, state] at rest at this height, wherever much more was found than predicted. The strongest first.

        Rows in which something moves and has a report are left out, since a track starts better from the report.
        """
        maps, (found, predicted) = self.maps, self._blurred
        unreported = maps.resolved & ((maps.rms_speed_mps < priors.MOVING_MPS) | ~self._reported(slot))
        excess = np.where(unreported[..., None], found - priors.EXCESS * predicted - priors.DETECTABLE_POWER, 0)
        index, row, beam = np.nonzero(excess[:, 1:-1] > 0)
        if not len(index):
            return np.zeros((0, STATE_SIZE))
        row += 1
        steps = np.array([[-1], [0], [1]])
        along, across = np.log(found[index, row + steps, beam]), np.log(found[index, row, (beam + steps) % BEAMS])
        tops = np.flatnonzero((along.argmax(axis=0) == 1) & (across.argmax(axis=0) == 1))
        tops = tops[np.argsort(-along[1, tops] - 4 * np.log(maps.ranges_m[index, row][tops]), kind="stable")]
        tops = tops[: _MOST_PEAKS * len(maps)]
        index, measurements = index[tops], np.zeros((len(tops), 4))
        measurements[:, RANGE] = maps.ranges_m[index, row[tops]] + _vertex(along[:, tops]) * maps.row_m[index]
        measurements[:, LEFT] = DIRECTIONS[beam[tops]] + _vertex(across[:, tops]) * 2 / BEAMS
        states = np.zeros((len(tops), STATE_SIZE))
        states[:, FLOOR], states[:, HEIGHT] = maps.viewpoints[index].locate(measurements, height_m), height_m
        return states[np.isfinite(states[:, 0])]

    def _reported(self, slot: Slot) -> Flags:
        """[map, row] a clear report lies at about that range."""
        maps, reports = self.maps, slot.reports
        index, report = np.nonzero((reports.frame == maps.frames[:, None]) & (reports.snr > _CLEAR_SNR))
        near = np.abs(maps.ranges_m[index] - reports.measurements[report, RANGE, None]) < priors.RESOLVED_M
        pair, row = np.nonzero(near)
        reported = np.zeros(maps.ranges_m.shape, bool)
        reported[index[pair], row] = True
        return reported

    @cached_property
    def _blurred(self) -> Floats:
        """[(found, predicted), map, row, beam] smoothed over three rows, a body's depth."""
        found = self.maps.power_given(self.predicted)
        both = np.array([found, self.predicted])
        both[:, :, 1:-1] = (both[:, :, :-2] + both[:, :, 2:]) / 4 + both[:, :, 1:-1] / 2
        return both


def _vertex(values: Floats) -> Floats:
    """[peak] of the parabola through three values [3, peak], in steps from the middle one."""
    return (values[0] - values[2]) / np.minimum(2 * (values[0] - 2 * values[1] + values[2]), -1e-6)
