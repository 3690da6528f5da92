"""The candidates of a radar that moves: what truly passes its clutter filter, and the known bodies that do not."""

from typing import NamedTuple

import numpy as np

from cloud_radar_ros.arrays import Complexes, Flags, Floats
from cloud_radar_ros.radar import notch
from cloud_radar_ros.radar.geometry import LEFT, Viewpoints
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.radar.response import steering
from cloud_radar_ros.sensing.cells import Cells
from cloud_radar_ros.sensing.clutter import could_be_static
from cloud_radar_ros.sensing.detection import Candidates, Detector, promising_snr
from cloud_radar_ros.sensing.detours import Detours
from cloud_radar_ros.sensing.ridge import Ridge, peaks_of
from cloud_radar_ros.sensing.scenery import Bodies, Scenery
from cloud_radar_ros.sensing.spectrum import Spectrum, spectrum_memory

_CHANGED = np.log(2)  # of a cell's power, by the filter
_CLEAN_SHARE = 0.88  # of a cell's power that one direction explains, for a body. The filter's residues have 0.6 to 0.8
_SAME_BODY_M = 0.3  # between a peak that passed the filter and one on the ridge
_MOSTLY_REMOVED = 4.0  # times the power of what passes the filter


class Filtered(NamedTuple):
    """A frame's `spectrum` after the clutter filter, its `noise` [range], and the peaks `found` in it."""

    spectrum: Spectrum
    noise: Floats
    found: Candidates


class Driving:
    """Turns one moving radar's frames into candidates, and remembers its scenery between them."""

    def __init__(self, radar: Radar, detector: Detector) -> None:
        self._radar = radar
        self._ridge, self._detours, self._scenery = Ridge(radar, detector), Detours(radar), Scenery()
        self._memory = spectrum_memory(radar.cube_shape)
        self._clear: Floats = np.zeros((0, 4))  # the last frame's candidates that were no noise

    def candidates(self, cube: Complexes, filtered: Filtered, pose: Pose, bodies: Bodies, time_s: float) -> Candidates:
        """Strongest first."""
        viewpoint = Viewpoints.single(self._radar, pose)
        whole = Spectrum(cube, remove_static=False, memory=self._memory)
        found = filtered.found[~could_be_static(self._radar, pose, filtered.found.measurements)]
        found = found[~self._is_residue(found.measurements, filtered.spectrum, whole)]
        for spectrum in filtered.spectrum, whole:
            found = found[~self._detours.are_detours(spectrum, found.measurements)]
        # A tentative track counts only beside a clear candidate, or any rack that glints would confirm it.
        bodies = bodies[bodies.reach(self._clear, viewpoint).any(axis=0) | np.logical_not(bodies.is_doubtful)]
        on_ridge = self._on_ridge(whole, filtered.noise, viewpoint, bodies, time_s)
        found = _merged(found, on_ridge, viewpoint)
        found = found[~self._detours.are_images(whole, found.measurements)]
        self._clear = found.measurements[found.snr > promising_snr(self._radar)]
        return found[np.argsort(-found.snr, kind="stable")]

    def _is_residue(self, measurements: Floats, filtered: Spectrum, whole: Spectrum) -> Flags:
        """[echo] the filter has much changed its cell, and what is left there comes from no one direction."""
        cells = Cells.at(measurements, self._radar)
        changed = np.abs(np.log((cells.power(whole) + 1e-20) / cells.power(filtered))) > _CHANGED
        return np.asarray(changed & ~self._is_clean(measurements, filtered))

    def _is_clean(self, measurements: Floats, spectrum: Spectrum) -> Flags:
        """[echo] its direction alone explains its cell."""
        snapshots = Cells.at(measurements, self._radar).snapshots(spectrum)
        pattern = steering(self._radar.aperture, measurements[:, LEFT:])
        share = np.abs((snapshots * pattern.conj()).mean(axis=1)) ** 2 / (np.abs(snapshots) ** 2).mean(axis=1)
        return np.asarray(share > _CLEAN_SHARE)

    def _on_ridge(
        self, whole: Spectrum, noise: Floats, viewpoint: Viewpoints, bodies: Bodies, time_s: float
    ) -> Candidates:
        """The peaks on and beside the ridge that are no furniture, but a known body's or a crosser's."""
        points, snr = self._ridge.points(whole, noise, viewpoint)
        new = self._scenery.sort(points, snr, viewpoint, bodies, time_s).new
        peaks = peaks_of(points[new], snr[new], viewpoint)
        peaks = peaks[~self._detours.are_detours(whole, peaks.measurements)]
        peaks = peaks[self._scenery.people_among(peaks.measurements, viewpoint, bodies, time_s)]
        # The direction of detours among furniture drifts as a crosser's does, but they never fill a cell so well.
        return peaks[bodies.hold(peaks.measurements, viewpoint) | self._is_clean(peaks.measurements, whole)]


def _merged(passed: Candidates, on_ridge: Candidates, viewpoint: Viewpoints) -> Candidates:
    """Beside the ridge a body is among both. What has passed the filter is freer of furniture, unless little has."""
    near_ridge = viewpoint.bins_from_static(passed.measurements[:, None])[:, 0] < notch.RIDGE_DISTORTED_BINS
    same = Bodies(passed.measurements, near_ridge * _SAME_BODY_M).reach(on_ridge.measurements, viewpoint)
    wins = on_ridge.snr > _MOSTLY_REMOVED * (same * passed.snr).max(axis=1, initial=0)
    passed, on_ridge = passed[~same[wins].any(axis=0)], on_ridge[wins]
    return Candidates(np.concatenate([passed.measurements, on_ridge.measurements]), np.append(passed.snr, on_ridge.snr))
