"""What moves too slowly for any Doppler bin.

Somebody at rest lies in the bin that clutter removal clears, but breathes and sways by millimetres. That turns the
phase of their echo from frame to frame, while the room's echoes only drift with the board, and all alike.
"""

from collections import deque

import numpy as np

from cloud_radar_ros.arrays import Complexes, Floats, Integers
from cloud_radar_ros.radar import kernels
from cloud_radar_ros.radar.geometry import NEAREST_BINS

_LAG_S = 0.2  # a chest moves a tenth of a wavelength in this time, and a walker's trail is still within its body
_LONG_LAG_S = 1.2  # a third of a breath, over which even a shallow one shows
_MOST_GAIN = 1.25  # a board that recalibrates itself steps by a decibel
_STEADINESS = 1e-4  # of a static echo's power, by which a board's own gain and phase noise change it


class SlowMotion:
    """For a radar that stands still."""

    def __init__(self, bins: int, threshold: float) -> None:
        """Of the first range `bins`. A change counts from this `threshold` over the noise, on average over channels."""
        self._threshold = threshold
        self._past: deque[tuple[float, Complexes]] = deque(maxlen=256)  # static echoes, with their times
        self._moved_s = np.full(bins, -np.inf)  # [bin] when it last had Doppler

    def changes(self, at_rest: Complexes, scale: Floats, moving: Integers, time_s: float) -> tuple[Integers, Complexes]:
        """The range bins whose static echo is not what it was, and their change [bin, channel] over the noise.

        Args:
            at_rest: [range, channel] see `Spectrum`.
            scale: [bin] one over the noise's amplitude.
            moving: the bins in which something moves within this frame.
        """
        before, middle, after = kernels.taps(len(at_rest)).astype(np.float32)
        now = middle * at_rest[: len(scale)]
        now[1:] += before * at_rest[: len(scale) - 1]
        now[:-1] += after * at_rest[1 : len(scale)]
        if not (self._past and 0 < time_s - self._past[-1][0] < _LONG_LAG_S):
            self._past.clear()
            self._past.append((time_s, now))
            self._moved_s[:] = -np.inf
        while len(self._past) > 1 and time_s - self._past[1][0] > _LONG_LAG_S:
            self._past.popleft()
        (first_s, first), scale = self._past[0], scale[:, None]
        recent = next((past for past_s, past in reversed(self._past) if time_s - past_s > 0.9 * _LAG_S), first)
        self._past.append((time_s, now))

        now, pasts = now * scale, np.asarray([recent * scale, first * scale], np.complex64)
        # A difference has the noise of two frames.
        quick, slow = changes = (now - board_drift(now, pasts)[:, None, None] * pasts) * np.float32(0.5**0.5)
        least, (quick_power, slow_power) = self._threshold + _STEADINESS * _power(now), _power(changes)
        self._moved_s[moving] = time_s
        # Over the long lag, whoever has left leaves a trail. So it counts only for what is too slow for the short one.
        faint = (quick_power < least) & (slow_power > least) & (self._moved_s < first_s)
        faint &= slow_power < least * (_LONG_LAG_S / _LAG_S) ** 2
        changed = np.flatnonzero((faint | (quick_power > least))[NEAREST_BINS:]) + NEAREST_BINS
        return changed, np.where(faint[changed, None], slow[changed], quick[changed])


def board_drift(now: Complexes, pasts: Complexes) -> Complexes:
    """[past] the gain and phase that all static echoes have gained, from [past, range, channel] in units of the noise.

    Reweighted least squares: a bin counts by how well it fits, so that no strong mover is taken for the room.
    """
    product, own, power = np.einsum("rc,prc->pr", now, pasts.conj()) / now.shape[1], _power(now), _power(pasts)
    weights, floor = 1 / (np.sqrt(own * power) + 1), 2 + _STEADINESS * own
    for _ in range(4):
        # Less the noise, which would shrink the gain.
        gain = (product * weights).sum(axis=1) / np.maximum(((power - 1) * weights).sum(axis=1), 1e-9)
        gain = (np.abs(gain).clip(1 / _MOST_GAIN, _MOST_GAIN) * np.exp(1j * np.angle(gain)))[:, None]
        weights = 1 / (np.maximum(own + np.abs(gain) ** 2 * power - 2 * (product * gain.conj()).real, 0) + floor)
    return np.asarray(gain[:, 0], np.complex64)


def _power(values: Complexes) -> Floats:
    """[..., range] the mean over the channels."""
    parts = values.view(values.real.dtype)
    return np.asarray(np.einsum("...c,...c->...", parts, parts), float) / values.shape[-1]
