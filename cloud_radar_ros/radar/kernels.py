"""The loops over a whole cube: compiled from kernels/ where the installation had a compiler, or else in NumPy.

`compiled` also serves the detector, the geometry, the response, the quantiser and the estimate's algebra.

A spectrum is kept *bordered*: [range, channel, Doppler] complex64, with one more bin at each end of range and Doppler.
"""

from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from cloud_radar_ros.arrays import Complexes, Floats, Integers

try:
    compiled: ModuleType | None = import_module("cloud_radar_ros._kernels")
except ImportError:
    compiled = None

_LARGEST_RADIX = 256  # as in kernels/fft.h
LEAST_TAPERED = 4  # a shorter axis is left as it is
_HANN, _UNTAPERED = np.array([[-1, 2, -1] / np.sqrt(6), [0, 1, 0]], np.float32)  # both keep the level of noise
_BLOCK_VALUES = 1 << 15  # that NumPy takes at a time, so that they stay in the processor's cache


class WordOrder(NamedTuple):
    """How the ADC's words follow each other.

    Attributes:
        block: so many chirps of one receiver come before those of the next.
        interleaved: four receivers take turns at every sample instead.
        run: so many words of I come before their words of Q, or after them if `q_first`.
        bits: the low ones of each word, which hold its value.
    """

    receivers: int
    samples: int
    block: int
    interleaved: bool
    run: int
    q_first: bool
    bits: int

    def signed(self, words: Integers) -> Integers:
        """Extends the sign, whether or not the board did."""
        unused = 16 - self.bits
        return (words << unused) >> unused if unused else words

    def by_receiver(self, values: NDArray[Any]) -> NDArray[Any]:
        """[chirp, receiver, sample] of flat samples."""
        if self.interleaved:
            return values.reshape(-1, self.samples, self.receivers).swapaxes(1, 2)
        blocks = values.reshape(-1, self.receivers, self.block, self.samples)
        return blocks.swapaxes(1, 2).reshape(-1, self.receivers, self.samples)


def pair_words(words: Integers, order: WordOrder) -> Complexes:
    """[chirp, receiver, sample] of words of I and Q."""
    if compiled:
        samples = np.empty(len(words) // 2, np.complex64).reshape(-1, order.receivers, order.samples)
        compiled.pair_words(np.require(words, np.int16, ["CONTIGUOUS", "ALIGNED"]), samples, order)
        return samples
    run, q_first = order.run, order.q_first
    runs, pairs = order.signed(words).reshape(-1, 2, run), np.empty((len(words) // (2 * run), run, 2), np.int16)
    for place in range(run):  # a few long strided copies are much faster than many short ones
        pairs[:, place, int(q_first)], pairs[:, place, int(not q_first)] = runs[:, 0, place], runs[:, 1, place]
    return order.by_receiver(pairs.astype(np.float32).view(np.complex64))


def moving_power(cube: Complexes, step: int) -> Floats:
    """[loop, every `step`th channel, sample] the power of each sample less its mean over the loops."""
    watched = cube[:, ::step]
    if compiled:
        power = np.empty(watched.shape, np.float32)
        compiled.moving_power(np.ascontiguousarray(cube, np.complex64), power, cube.shape, step)
        return power
    return np.abs(watched - watched.mean(axis=0)) ** 2


def transform(cube: Complexes, bordered: Complexes) -> None:
    """Writes the unitary DFT over loops and samples (Eq. 4) within the border."""
    loops, channels, samples = cube.shape
    if compiled and _has_small_factors(loops * samples):
        compiled.transform(np.ascontiguousarray(cube, np.complex64), bordered, cube.shape)
        return
    together = max(_BLOCK_VALUES // (loops * samples), 1)
    for first in range(0, channels, together):
        some = slice(first, first + together)
        bins = scipy.fft.fft(scipy.fft.fft(cube[:, some]).T)
        np.multiply(bins, (loops * samples) ** -0.5, out=bordered[1:-1, some, 1:-1])


@cache
def _has_small_factors(size: int) -> bool:
    for factor in range(2, _LARGEST_RADIX + 1):
        while size % factor == 0:
            size //= factor
    return size == 1


def taps(size: int) -> Floats:
    """The Hann taper of an axis, as a filter on its DFT."""
    return _HANN if size >= LEAST_TAPERED else _UNTAPERED


def tapered_power(bordered: Complexes) -> Floats:
    """[range, Doppler] under `taps` on both axes, averaged over the channels."""
    samples, channels, loops = bordered[1:-1, :, 1:-1].shape
    power = np.empty((samples, loops), np.float32)
    if compiled and min(loops, samples) >= LEAST_TAPERED:
        compiled.tapered_power(bordered, power, (loops, channels, samples))
        return power
    rows = max(_BLOCK_VALUES // bordered[0].size, 1)
    for first in range(0, samples, rows):
        block = _filtered(bordered[first : first + rows + 2], samples)
        parts = _filtered(block.T, loops).T.view(np.float32)
        squares = np.einsum("rcd,rcd->rd", parts, parts)
        np.add(squares[:, ::2], squares[:, 1::2], out=power[first : first + rows])
    power *= (taps(samples)[1] * taps(loops)[1] / 4) ** 2 / channels
    return power


def _filtered(values: Complexes, size: int) -> Complexes:
    """Along the first axis, by the taps of an axis of that size, scaled so that the middle one is 2."""
    if size < LEAST_TAPERED:
        return 2 * values[1:-1]
    slopes = values[1:] - values[:-1]
    return slopes[:-1] - slopes[1:]
