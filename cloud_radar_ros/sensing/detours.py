"""Tells echoes that came by way of a wall from those that came straight, whether or not the wall is known.

A *detour* leaves in one direction and returns from another, and its twin takes the same way backwards. The two share a
range and a speed, so they fill one cell, and over transmitters and receivers they fit no single direction. An echo that
meets the wall on both ways does fit one. It is a mirror image, and its detours lie halfway between it and its body.
"""

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats, Integers
from cloud_radar_ros.radar.geometry import LEFT, RANGE, SPEED
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.sensing.cells import Cells
from cloud_radar_ros.sensing.spectrum import Spectrum

_DIRECTIONS = np.linspace(-1, 1, 65)  # cosines to the left: sixteen to a beamwidth of eight channels
_LEAST_TRANSMITTERS, _LEAST_RECEIVERS = 2, 3  # side by side, with which two ways differ from one
_UNEXPLAINED = 0.5  # two ways must leave less than this share of the power that one leaves
_MISMATCH = 0.05  # of an echo's power, which the errors of a board's channels and a body's width leave to any fit
_LEAST_SHARE = 0.8  # of the power halfway to an image, which its detours must explain
_SAME_DIRECTION = 0.08  # in cosines: a body's width at 3 m


class Detours:
    """One radar's. An array with too few antennas in a row finds none."""

    def __init__(self, radar: Radar) -> None:
        self._radar, array, wavelength_m = radar, radar.array, radar.waveform.wavelength_m
        senders, out = _longest_row(array.transmitters_m / wavelength_m)
        receivers, back = _longest_row(array.receivers_m / wavelength_m)
        self._can_tell = len(np.unique(out)) >= _LEAST_TRANSMITTERS and len(back) >= _LEAST_RECEIVERS
        self._channels = (senders[:, None] * len(array.receivers_m) + receivers).ravel()
        leaving, returning = (np.exp(2j * np.pi * np.outer(each, _DIRECTIONS)) for each in (out, back))
        ways = (leaving[:, None, :, None] * returning[:, None]).reshape(-1, len(_DIRECTIONS), len(_DIRECTIONS))
        first, second = np.triu_indices(len(_DIRECTIONS))
        both = ways[:, first, second] + ways[:, second, first]
        self._fits = (both / (np.linalg.norm(both, axis=0) + 1e-9)).astype(np.complex64)  # [channel, pair of ways]
        self._ways = _DIRECTIONS[np.column_stack([first, second])]
        self._straight = first == second

    def are_detours(self, spectrum: Spectrum, measurements: Floats) -> Flags:
        """[echo] its cell holds detours rather than a straight echo."""
        if not (self._can_tell and len(measurements)):
            return np.zeros(len(measurements), bool)
        shares = self._shares(spectrum, measurements)
        return self._beat_straight(shares, shares.max(axis=1))

    def are_images(self, spectrum: Spectrum, measurements: Floats) -> Flags:
        """[echo] it is the mirror image of a nearer one of these echoes."""
        apart = measurements[:, None] - measurements
        image, body = np.nonzero((apart[..., RANGE] > 0) & (np.abs(apart[..., LEFT]) > 2 * _SAME_DIRECTION))
        is_image = np.zeros(len(measurements), bool)
        if self._can_tell and len(image):
            shares = self._shares(spectrum, (measurements[image] + measurements[body]) / 2)
            ways = np.sort(measurements[np.column_stack([image, body]), LEFT])
            theirs = (np.abs(ways[:, None] - self._ways) < _SAME_DIRECTION).all(axis=2)
            is_image[image[self._beat_straight(shares, (shares * theirs).max(axis=1), _LEAST_SHARE)]] = True
        return is_image

    def _beat_straight(self, shares: Floats, by_two: Floats, least: float = 0) -> Flags:
        """[echo] the share `by_two` ways [echo] explains its cell much better than any straight echo does."""
        by_one = shares[:, self._straight].max(axis=1)
        return np.asarray((1 + _MISMATCH - by_two < _UNEXPLAINED * (1 + _MISMATCH - by_one)) & (by_two > least))

    def _shares(self, spectrum: Spectrum, measurements: Floats) -> Floats:
        """[echo, pair of ways] of the power in its cell that each explains.

        Detours may pass for one echo of an aliased speed, and the reverse, so each fit takes its better speed.
        """
        aliases = measurements.copy()
        aliases[:, SPEED] -= np.copysign(2 * self._radar.waveform.max_speed_mps, measurements[:, SPEED])
        cells = Cells.at(np.concatenate([measurements, aliases]), self._radar)
        snapshots = cells.snapshots(spectrum)[:, self._channels]
        snapshots /= np.linalg.norm(snapshots, axis=1, keepdims=True) + 1e-20
        return np.abs(snapshots @ self._fits).reshape(2, len(measurements), -1).max(axis=0) ** 2


def _longest_row(antennas: Floats) -> tuple[Integers, Floats]:
    """Of antennas [antenna, xyz] in wavelengths, those at the commonest height, and how far to the left they are."""
    _, row, counts = np.unique(np.rint(4 * (antennas[:, 2] - antennas[0, 2])), return_inverse=True, return_counts=True)
    members = np.flatnonzero(row == counts.argmax())
    return members, antennas[members, 1]
