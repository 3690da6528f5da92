"""Sums of many complex tones, quickly."""

import numpy as np

from cloud_radar_ros.arrays import Complexes, Floats

_CHUNK = 256  # so many echoes at a time stay in the cache


def sum_of_tones(amplitudes: Floats, turns: Floats, beat: Floats, samples: int) -> Complexes:
    """[..., sample] from tones [..., point] with phase `turns` at the middle sample and `beat` turns per sample.

    A tone is the outer product of a coarse and a fine one, of about √samples steps each. So few sines are needed, and
    a matrix product sums over the points.
    """
    stride = 2 ** (samples.bit_length() // 2)
    first_turns = (turns - beat * (samples - 1) / 2) % 1  # whole turns would cost precision
    first = (2 * np.pi * first_turns).astype(np.float32)
    step = (2 * np.pi * beat).astype(np.float32)
    coarse = phasors(np.multiply.outer(np.arange(0, samples, stride, dtype=np.float32), step) + first)
    fine = phasors(np.multiply.outer(np.arange(stride, dtype=np.float32), step))
    coarse *= np.broadcast_to(amplitudes, beat.shape).astype(np.complex64)
    tones = np.moveaxis(coarse, 0, -2) @ np.moveaxis(fine, 0, -1)
    return tones.reshape(*beat.shape[:-1], len(coarse) * stride)[..., :samples]


def sum_of_products(loops: Complexes, channels: Complexes, beat: Floats, samples: int) -> Complexes:
    """[loop, channel, sample] from echoes that are the product of one factor along each axis.

    Args:
        loops, channels: [echo, loop] and [echo, channel], at the middle sample.
        beat: [echo] in turns per sample.
    """
    stride, step = 2 ** (samples.bit_length() // 2), (2 * np.pi * beat).astype(np.float32)
    coarse = phasors(np.outer(step, np.arange(0, samples, stride, dtype=np.float32) - np.float32((samples - 1) / 2)))
    fine = phasors(np.outer(step, np.arange(stride, dtype=np.float32)))
    cube = np.zeros((loops.shape[1] * channels.shape[1], samples), np.complex64)
    for first in range(0, len(beat), _CHUNK):
        chunk = slice(first, first + _CHUNK)
        cube += _outer(loops[chunk], channels[chunk]).T @ _outer(coarse[chunk], fine[chunk])[:, :samples]
    return cube.reshape(loops.shape[1], -1, samples)


def _outer(slow: Complexes, fast: Complexes) -> Complexes:
    """[echo, slow and fast]."""
    return (slow[:, :, None] * fast[:, None]).reshape(len(slow), -1)


def phasors(angles: Floats) -> Complexes:
    """exp(j angles), several times faster than NumPy's complex exponential."""
    angles, values = angles.astype(np.float32, copy=False), np.empty(angles.shape, np.complex64)
    values.real, values.imag = np.cos(angles), np.sin(angles)
    return values
