"""The likelihood of complex windows, with its gradient and Fisher information (docs/estimator.md).

A *view* is one target in one sensor's frame. The paper's model (Eq. 12) gives a target one amplitude for all radars.
Radars share no phase, so here each view has its own, which is solved for and drops out. So do the amplitudes of other
targets that leak into its window.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cloud_radar_ros.arrays import Complexes, Flags, Floats, Integers
from cloud_radar_ros.estimation.window_model import OWN_TERMS, Rows, WindowModel
from cloud_radar_ros.radar.geometry import LEFT, wrapped
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.windows.bins import Window, noise_limit
from cloud_radar_ros.windows.frames import by_frame

_MOST_NEIGHBOURS = 3
_NEIGHBOUR_MARGIN = 4.0  # a neighbour may be so much stronger than expected
_RESIDUE = 1e-3  # of its energy stays, since its measurement is not exact
_WINDOWED_RESIDUE = 1e-4  # the same, if a window gives it
_LEAST_SHARE = 0.02  # of an echo's energy; with less, as in the clutter notch, a window says nothing of its place
_MODEL_ERROR = 0.003  # of a point's own energy is beyond the model, such as the change of wavelength across the array
_ACCELERATION_MPS2 = 3.0  # standard deviation of a radial acceleration, which is solved for too
_SECOND_ORDER = 3.0  # times the square of the share that an acceleration's slope explains, is what it leaves
_MISFIT_MODES = 6  # unexplained energy may lie in so few dimensions, as a second scatterer's does
_SIDELOBE = 1 / 30  # of unexplained energy passes for a target anywhere in the window
# Rows of the Gram matrix: the window, the echo, its derivatives, and the neighbours' echoes.
_DATA, _ECHO, _SLOPES, _NEIGHBOURS = 0, 1, slice(2, 1 + OWN_TERMS), slice(1 + OWN_TERMS, None)
_LEAST_INFORMATION = np.array([1e-9, 1e-9, 1e-9, 1e-9, _ACCELERATION_MPS2**-2])  # [slope] the prior's


@dataclass(frozen=True)
class Echoes:
    """All that a slot should hold: `frame` [echo], `measurements` [echo, coordinate] and `snr` [echo]."""

    frame: Integers
    measurements: Floats
    snr: Floats


class Fit(NamedTuple):
    """Per view, at the measurements that were tried.

    Attributes:
        gradient: [view, coordinate] of the log-likelihood.
        information: [view, coordinate], the diagonal of the Fisher information.
        energy: the log-likelihood ratio against no target: what this target alone explains, in units of noise.
        gain: `energy` per unit of the whole cube's SNR.
        misfit: 1 for a point target; more when the window holds energy that no target explains.
        clutter: what `energy` would be without this target, from noise and from other echoes.
        unexplained_share: the energy that no target explains, over `energy`.
    """

    gradient: Floats
    information: Floats
    energy: Floats
    gain: Floats
    misfit: Floats
    clutter: Floats
    unexplained_share: Floats


class WindowLikelihood:
    """All windowed views of a slot, evaluated at once."""

    def __init__(
        self, radars: Sequence[Radar], windows: Sequence[Window], own: Integers, echoes: Echoes, notched: Flags
    ) -> None:
        """One radar and window for each view, its row `own` of the echoes, and whether Doppler bin 0 is cleared."""
        self.model = model = WindowModel(radars, windows, notched)
        self._least_gain = _LEAST_SHARE / np.array([window.noise for window in windows])
        self._energy = (model.data.view(float) ** 2).sum(axis=(1, 2))
        self._noise_limit = np.asarray(noise_limit(model.noisy_values))
        self._measurements = echoes.measurements.copy()
        neighbours, self._neighbour_amplitude = self._find_neighbours(own, echoes)
        self._echoes = np.column_stack([own, neighbours])
        residue = np.full(len(echoes.snr), _RESIDUE)
        residue[own] = _WINDOWED_RESIDUE
        self._residue = residue[neighbours] / _NEIGHBOUR_MARGIN

    def fit(self, measurements: Floats, rows: Rows = slice(None)) -> Fit:
        """Of the views `rows`, with each neighbour where its own window last put it."""
        self._measurements[self._echoes[rows, 0]] = measurements
        gram, residue = self._gram(rows), 0.0
        if count := self._neighbour_amplitude.shape[1]:
            # Neighbours' amplitudes are Gaussian, so integrating them out leaves a Schur complement.
            own = slice(_NEIGHBOURS.start)
            among, across = gram[:, _NEIGHBOURS, _NEIGHBOURS], gram[:, _NEIGHBOURS, own]
            residue = np.einsum("vii,vi->v", among.real, self._residue[rows])
            gram = gram[:, own, own] - across.conj().swapaxes(1, 2) @ np.linalg.solve(among + np.eye(count), across)

        diagonal, overlap = gram.diagonal(axis1=1, axis2=2).real, gram[:, _SLOPES, _ECHO]
        gain = np.maximum(diagonal[:, _ECHO], 1e-12)
        amplitude = gram[:, _ECHO, _DATA, None] / gain[:, None]
        power = np.abs(amplitude) ** 2
        gradient = 2 * (amplitude.conj() * (gram[:, _SLOPES, _DATA] - overlap * amplitude)).real
        curvature = np.maximum(diagonal[:, _SLOPES] - np.abs(overlap) ** 2 / gain[:, None], 0)
        information, energy = 2 * power * curvature + _LEAST_INFORMATION, power[:, 0] * gain

        gains = gradient**2 / information / 2  # of a step along each slope
        second_order = _SECOND_ORDER * gains[:, -1] ** 2 / (energy + 1)
        explained = (1 + _MODEL_ERROR) * energy + gains.sum(axis=1) + second_order
        excess = np.maximum(diagonal[:, _DATA] - explained - self._noise_limit[rows], 0)
        weight = np.where(gain > self._least_gain[rows], 1.0, 1e-9)[:, None]
        misfit, clutter = 1 + excess / _MISFIT_MODES + residue, 1 + _SIDELOBE * excess + residue
        gradient, information = gradient[:, :-1] * weight, information[:, :-1] * weight
        return Fit(gradient, information, energy, gain, misfit, clutter, excess / (energy + 1))

    def _gram(self, rows: Rows) -> Complexes:
        """[view, row, row] inner products of the data and the model's terms. Those of terms split by axis."""
        planes, vectors = self.model.terms(self._measurements[self._echoes[rows]], rows)
        vectors[:, OWN_TERMS:] *= self._neighbour_amplitude[rows, :, None]
        left_planes, left_vectors, (views, terms, _) = planes.conj(), vectors.conj(), planes.shape
        gram = np.empty((views, 1 + terms, 1 + terms), complex)
        gram[:, _ECHO:, _ECHO:] = (left_planes @ planes.swapaxes(1, 2)) * (left_vectors @ vectors.swapaxes(1, 2))
        gram[:, _ECHO:, _DATA] = matches = np.einsum("vta,vta->vt", left_planes @ self.model.data[rows], left_vectors)
        gram[:, _DATA, _ECHO:], gram[:, _DATA, _DATA] = matches.conj(), self._energy[rows]
        return gram

    def _find_neighbours(self, own: Integers, echoes: Echoes) -> tuple[Integers, Floats]:
        """[view, neighbour] the echoes that leak most into each window, and their amplitudes; 0 pads."""
        table, real = by_frame(echoes.frame)
        others, size = table[echoes.frame[own]], self.model.size[:, None]  # [view, echo of its frame]
        apart = (echoes.measurements[own, None, :LEFT] - echoes.measurements[others, :LEFT]) / self.model.bin[:, None]
        falloff = np.maximum(1.4 * np.abs(wrapped(apart, size)) - 2, 1)
        leak = echoes.snr[others] / (falloff[..., 0] * falloff[..., 1]) ** 2
        leak *= real[echoes.frame[own]] & (others != own[:, None])
        count = min(int((leak > 1).sum(axis=1).max()), _MOST_NEIGHBOURS)
        worst = np.arange(len(own))[:, None], np.argsort(-leak, axis=1, kind="stable")[:, :count]
        return others[worst], np.sqrt(_NEIGHBOUR_MARGIN * echoes.snr[others[worst]]) * (leak[worst] > 1)
