"""Candidates from the points of a board's own firmware."""

import numpy as np

from cloud_radar_ros.radar.geometry import LEFT, NEAREST_BINS, RANGE, SPEED, Viewpoints
from cloud_radar_ros.radar.model import PointFrame
from cloud_radar_ros.sensing.detection import Candidates
from cloud_radar_ros.sensing.settings import SensingSettings

_LEAST_SNR = 60.0  # the firmware's threshold is strict, so each point is good evidence whatever it states
_SAME_ECHO = np.array([1.6, 1.6, 0.5])  # in bins of range and Doppler, and in beamwidths


def condense(frame: PointFrame, viewpoint: Viewpoints, settings: SensingSettings) -> Candidates:
    """Without peak grouping, the firmware lists each bin of an echo. Their centroid is finer than any of them."""
    measurements, resolution = frame.measurements, viewpoint.resolution[0]
    free = measurements[:, RANGE] >= NEAREST_BINS * resolution[RANGE]
    if settings.remove_static:
        free &= (
            np.abs(measurements[:, SPEED] - viewpoint.static_speed(measurements[:, None])[:, 0])
            > 0.4 * resolution[SPEED]
        )
    centres = []
    snr: list[float] = []
    for seed in np.argsort(-frame.snr, kind="stable"):
        if free[seed] and len(snr) < settings.reports:
            apart = np.abs(measurements - measurements[seed]) / resolution
            members = free & (apart[:, : LEFT + 1] < _SAME_ECHO).all(axis=1)
            centres.append(np.average(measurements[members], axis=0, weights=frame.snr[members]))
            snr.append(max(frame.snr[seed], _LEAST_SNR))
            free &= ~members
    return Candidates(np.reshape(centres, (-1, 4)), np.array(snr))
