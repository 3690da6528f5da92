"""Takes the echoes of things at rest out of a moving radar's frames.

Such an echo's direction fixes its Doppler, so over loops and channels all of them lie in a subspace of low rank. Each
range bin gets a Wiener filter on that subspace: where there is no furniture, next to nothing is taken.
"""

from collections import deque
from math import hypot
from typing import NamedTuple

import numpy as np
import scipy

from cloud_radar_ros.arrays import Complexes, Flags, Floats
from cloud_radar_ros.radar.geometry import SPEED, UP, Viewpoints
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.radar.response import steering

_PARKED_MPS = 2e-3
_SPEED_ERROR_MPS = 0.02  # of odometry
_REUSE_MPS = 0.03  # a subspace serves velocities this close to its own
_KEPT_SUBSPACES = 12
_SPEED_ERROR_SHARE = 0.02  # wheel slip, and the spread of wavelengths over a chirp
_ELEVATION = 0.8  # radians on each side of boresight that a board's antennas light
_ECHOES = 256  # that sample the subspace
_DEPTH = 1e-6  # of the weakest component that is kept
_LEADING = 0.2  # components this strong measure a range bin's clutter
_MARGIN = 10.0  # one echo fills the components less evenly than the average echo does
_BODY_M = 0.4  # nearer echoes are the transmitter's leakage and the robot itself, which travel along


def is_moving(pose: Pose) -> bool:
    return hypot(*pose.velocity) > _PARKED_MPS


def could_be_static(radar: Radar, pose: Pose, measurements: Floats) -> Flags:
    """[echo] within a Doppler bin of what is at rest in that direction, at any elevation that the antennas favour."""
    viewpoint, waveform = Viewpoints.single(radar, pose), radar.waveform
    turned = np.repeat(measurements[None], 5, axis=0)
    turned[..., UP] += _ELEVATION / 2 * np.linspace(-1, 1, 5)[:, None]
    miss = viewpoint.static_speed(turned) - measurements[:, SPEED] + waveform.max_speed_mps
    return np.abs(miss % (2 * waveform.max_speed_mps) - waveform.max_speed_mps).min(axis=0) < waveform.speed_bin_mps


class _Subspace(NamedTuple):
    """The principal components of static echoes, strongest first."""

    velocity: Floats  # [xyz] in the sensor's own axes
    strength: Floats  # [component] relative to the first
    analysis: Complexes  # [component, loop × channel]
    synthesis: Complexes  # [loop × channel, component]


class ClutterFilter:
    """One radar's. Subspaces are dear and odometry jitters, so it keeps those of the last few velocities."""

    def __init__(self, radar: Radar) -> None:
        self._radar = radar
        self._known: deque[_Subspace] = deque(maxlen=_KEPT_SUBSPACES)

    def apply(self, profiles: Complexes, pose: Pose) -> Complexes:
        """Range profiles [loop, channel, range] without what is at rest."""
        _, strength, analysis, synthesis = self._subspace_for(pose.velocity @ pose.rotation)
        columns = profiles.reshape(-1, profiles.shape[2])
        parts = analysis @ columns
        # The weakest components hold only noise, whose median power is ln 2 of its mean.
        noise = np.median(np.abs(parts[-8:]) ** 2) / np.log(2) + 1e-20
        leading = strength > _LEADING
        excess = np.maximum((np.abs(parts[leading]) ** 2).mean(axis=0) - 2 * noise, 0)
        clutter = np.outer(strength, _MARGIN * excess / strength[leading].mean())
        parts *= clutter / (clutter + noise)
        cleaned = (columns - synthesis @ parts).reshape(profiles.shape)
        body = cleaned[..., : round(_BODY_M / self._radar.waveform.range_bin_m) + 1]
        body -= body.mean(axis=0)
        return cleaned

    def _subspace_for(self, velocity: Floats) -> _Subspace:
        misses = [np.linalg.norm(known.velocity - velocity) for known in self._known]
        if min(misses, default=np.inf) <= _REUSE_MPS:
            return self._known[int(np.argmin(misses))]
        self._known.append(_subspace(self._radar, velocity))
        return self._known[-1]


def _subspace(radar: Radar, velocity: Floats) -> _Subspace:
    loops, channels, _ = radar.cube_shape
    echoes = _static_echoes(radar, velocity)
    # Fitting under a taper keeps a strong mover's Doppler sidelobes from passing for clutter.
    weighted = echoes.conj() * np.repeat(np.hamming(loops), channels).astype(np.float32)
    strength, mixes = scipy.linalg.eigh(weighted @ echoes.T, driver="evd")
    kept = np.flatnonzero(strength > _DEPTH * strength[-1])[::-1]
    mixes = mixes[:, kept] / np.sqrt(strength[kept])
    return _Subspace(velocity, strength[kept] / strength[-1], mixes.conj().T @ weighted, echoes.T @ mixes)


def _static_echoes(radar: Radar, velocity: Floats) -> Complexes:
    """[echo, loop × channel] spread evenly over azimuth and elevation, and normally over the error of the speed."""
    waveform, count = radar.waveform, np.arange(_ECHOES) + 0.5
    azimuth = np.pi * (count / _ECHOES - 0.5)
    elevation, error = np.outer([0.7548776662, 0.5698402910], count) % 1  # a low-discrepancy sequence
    elevation, error = _ELEVATION * (2 * elevation - 1), scipy.special.ndtri(error)
    level = np.cos(elevation)
    direction = np.column_stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)])
    speed = error * (_SPEED_ERROR_MPS + _SPEED_ERROR_SHARE * np.linalg.norm(velocity)) - direction @ velocity
    step = 2j * np.pi / waveform.loops * speed[:, None] / waveform.speed_bin_mps
    across = steering(radar.aperture, direction[:, 1:]) * np.exp(step * radar.array.lag)
    along = np.exp(step * np.arange(waveform.loops))
    return (along.astype(np.complex64)[:, :, None] * across.astype(np.complex64)[:, None]).reshape(_ECHOES, -1)
