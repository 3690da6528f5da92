"""How an array's beams respond to an echo that leaves in one direction and returns from another."""

from functools import lru_cache

import numpy as np

from cloud_radar_ros.arrays import Floats, Integers
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.radar.response import steering
from cloud_radar_ros.sensing.activity import BEAMS, beam_weights

_STEPS = 20  # from boresight to either side
_LEFTS = np.linspace(-1, 1, 2 * _STEPS + 1)
_BLUR_STEPS, _BLUR_REACH = 0.8, 3  # its standard deviation, and how many steps it spans to either side


def step_of(lefts: Floats) -> Integers:
    """The index of these direction cosines in a `two_way_pattern`."""
    return (lefts * _STEPS + (_STEPS + 0.5)).astype(int)


@lru_cache(maxsize=1024)
def two_way_pattern(radar: Radar) -> Floats:
    """[out, back, beam] power over a direct echo's, blurred by a body's width.

    The way there and the way back can be swapped. Both paths are equally long, so they add in amplitude.
    """
    array, directions = radar.array, np.column_stack([_LEFTS, np.zeros_like(_LEFTS)])
    out, back = (
        steering(antennas[:, 1:] / radar.waveform.wavelength_m, directions)
        for antennas in (array.transmitters_m, array.receivers_m)
    )
    path = (out[:, None, :, None] * back[:, None]).reshape(len(_LEFTS), len(_LEFTS), array.channels)
    beams = (path + path.swapaxes(0, 1)) @ beam_weights(radar).reshape(array.channels, -1)
    power = (np.abs(beams) ** 2).reshape(*path.shape[:2], -1, BEAMS).sum(axis=2) / array.channels
    return np.asarray(_blurred(_blurred(power, axis=0), axis=1), np.float32)


def _blurred(power: Floats, axis: int) -> Floats:
    """By a Gaussian, with the ends repeated. Loading SciPy's filter would stall the fusion center's first frames."""
    offsets = np.arange(-_BLUR_REACH, _BLUR_REACH + 1)
    weights = np.exp(-0.5 * (offsets / _BLUR_STEPS) ** 2)
    near = power.take(np.arange(power.shape[axis])[:, None] + offsets, axis, mode="clip")
    return np.asarray(np.average(near, axis + 1, weights), power.dtype)
