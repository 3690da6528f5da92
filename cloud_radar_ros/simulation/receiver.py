"""Radar cubes from the length of every path from transmitter to scatterer to receiver (Eqs. 1 to 3).

Nothing here knows of bins, steering vectors or Doppler. Those follow from the geometry, and so do the phase that
time multiplexing adds, range-Doppler coupling, range walk and near-field curvature. That makes these cubes a fair
test of the estimator's model.
"""

import numpy as np

from cloud_radar_ros.arrays import Complexes, Floats
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.radar.waveform import SPEED_OF_LIGHT
from cloud_radar_ros.simulation.decibels import thermal_noise_w, watts
from cloud_radar_ros.simulation.interference import Interferer
from cloud_radar_ros.simulation.legs import Legs
from cloud_radar_ros.simulation.mounting import SensorTruth
from cloud_radar_ros.simulation.rays import Rays
from cloud_radar_ros.simulation.scene import Scene
from cloud_radar_ros.simulation.tones import phasors, sum_of_products, sum_of_tones

_NEAREST_M = 0.05  # keeps the radar equation finite for a target that passes through the board
_NEGLIGIBLE_SNR = 0.01  # over a whole cube
_NEGLIGIBLE_PART_SNR = 0.1
_FASTEST_MPS = 100.0  # of a solid body towards a sensor


class Receiver:
    """An ideal board, which at time 0 really is at `pose`.

    Attributes:
        mid_sweeps_s: [loop, chirp of the loop] from the start of a frame to the middle of each chirp's samples.
    """

    def __init__(self, scene: Scene, radar: Radar, truth: SensorTruth, pose: Pose) -> None:
        self.pose = pose
        self._scene, self._radar, self._truth = scene, radar, truth
        self._front_end, self._bias_m = scene.settings.front_end, radar.range_bias_m + truth.range_error_m
        self._transmitters, self._receivers = (
            pose.position + (antennas - antennas.mean(axis=0)) @ pose.rotation.T
            for antennas in (radar.array.transmitters_m, radar.array.receivers_m)
        )
        waveform = radar.waveform
        chirps = np.arange(waveform.loops * waveform.chirps_per_loop).reshape(waveform.loops, -1)
        self.mid_sweeps_s = chirps * waveform.chirp_period_s + waveform.idle_s + waveform.mid_sweep_s

    @property
    def horizon_m(self) -> float:
        """No part of an echo's way lies further off, or the anti-alias filter removes it, at any likely speed."""
        waveform = self._radar.waveform
        beat_hz = waveform.sample_rate_hz + 2 * _FASTEST_MPS / waveform.wavelength_m
        return beat_hz * SPEED_OF_LIGHT / (2 * waveform.slope_hz_per_s) - self._bias_m

    def echoes(self, rays: Rays, times_s: Floats, pose: Pose) -> Complexes:
        """The noiseless cube [loop, channel, sample] in ADC counts, for chirps at times [loop, chirp of the loop]."""
        waveform, amplitudes = self._radar.waveform, self._amplitudes(rays, pose)
        kept = self._snr(amplitudes) > _NEGLIGIBLE_SNR
        senders = self._truth.carried(self._transmitters, times_s)
        senders = np.einsum("lcci->lci", np.broadcast_to(senders, (*times_s.shape, *senders.shape[2:])))
        receivers = self._truth.carried(self._receivers, times_s)
        out_m, out_mps = _leg(rays.out[:, :, kept], senders[:, :, None])
        back_m, back_mps = _leg(rays.back[:, :, None, kept], receivers[:, :, :, None])
        shape = len(times_s), self._radar.array.channels, int(kept.sum())
        delay_s = (out_m[:, :, None] + back_m + 2 * self._bias_m).reshape(shape) / SPEED_OF_LIGHT
        stretch = (out_mps[:, :, None] + back_mps).reshape(shape) / SPEED_OF_LIGHT

        _, turns, beat = self._mixed(delay_s, stretch)
        passed = self._filtered(beat.mean(axis=(0, 1)))
        return sum_of_tones(passed * amplitudes[kept], turns + rays.phases[kept], beat, waveform.samples)

    def solid_echoes(self, legs: Legs, rcs_m2: Floats, instants_s: Floats, pose: Pose) -> Complexes:
        """The same for parts [part] at the start, middle and end of the burst, by every pair of their legs.

        There are hundreds, so each way's length is a parabola in time, and its beat that at the middle of the burst.
        """
        waveform, half_s = self._radar.waveform, instants_s[2] - instants_s[1]
        legs = self._above_noise(legs, rcs_m2, pose)
        centre = self._truth.carried(self.pose.position[None], instants_s)[:, 0, :3]
        early_m, middle_m, late_m = np.moveaxis(np.linalg.norm(legs.images - centre, axis=-1), -1, 0)
        motion = np.array([middle_m, (late_m - early_m) / (2 * half_s), (late_m + early_m - 2 * middle_m) / half_s**2])

        # A pair of legs and its reverse differ only across the antennas, so they are one echo here.
        images, pairs = legs.images[:, :, 1], np.triu_indices(len(legs.images))
        reach = self._spreading(images, pose) * legs.passed
        length_m, rate_mps, bend_mps2 = motion[:, pairs[0]] + motion[:, pairs[1]]  # [pair, part]
        sent_hz, turns, beat = self._mixed((length_m + 2 * self._bias_m) / SPEED_OF_LIGHT, rate_mps / SPEED_OF_LIGHT)
        amplitudes = self._radar_equation(reach[pairs[0]], rcs_m2, reach[pairs[1]]) * self._filtered(beat)
        kept = np.nonzero(self._snr(amplitudes) > _NEGLIGIBLE_PART_SNR)
        out, back = (pairs[0][kept[0]], kept[1]), (pairs[1][kept[0]], kept[1])
        glints = np.sum(legs.facets[out] * legs.facets[back], axis=-1) / np.sqrt(legs.facets.shape[-1])
        echoes = amplitudes[kept] * glints * phasors(2 * np.pi * (turns[kept] % 1))
        echoes[out[0] == back[0]] /= 2  # it is its own reverse

        per_m = 2 * np.pi * sent_hz[kept][:, None] / SPEED_OF_LIGHT
        since_s = self.mid_sweeps_s - waveform.middle_s  # [loop, chirp of the loop]
        loops_s, chirps_s = since_s.mean(axis=1), since_s.mean(axis=0)
        moved_m = np.outer(rate_mps[kept], loops_s) + np.outer(bend_mps2[kept], loops_s**2 / 2)
        to_senders_m, to_receivers_m = (
            np.linalg.norm(images[:, :, None] - self._truth.carried(antennas, instants_s[1:2])[0, :, :3], axis=-1)
            - middle_m[..., None]
            for antennas in (self._transmitters, self._receivers)
        )
        lag_m = np.outer(rate_mps[kept], chirps_s)
        forth, reverse = (
            phasors(per_m * (to_senders_m[first] + lag_m))[:, :, None] * phasors(per_m * to_receivers_m[last])[:, None]
            for first, last in ((out, back), (back, out))
        )
        channels = echoes.astype(np.complex64)[:, None] * (forth + reverse).reshape(-1, self._radar.array.channels)
        return sum_of_products(phasors(per_m * moved_m), channels, beat[kept], waveform.samples)

    def interference(self, interferer: Interferer, times_s: Floats, pose: Pose) -> Complexes:
        """[loop, channel, sample] in ADC counts. It travels one way only, so it is far stronger than an echo."""
        waveform, source = self._radar.waveform, np.array(interferer.position)
        sent_w = watts(interferer.eirp_dbm - self._front_end.losses_db / 2)
        share = self._spreading(source, pose) * self._scene.screens.transmission(pose.position, source)
        amplitude = self._counts(sent_w * share * waveform.wavelength_m**2 / (4 * np.pi))
        way_m = np.linalg.norm(self._truth.carried(self._receivers, times_s)[..., :3] - source, axis=-1)
        mean_m = way_m.mean(axis=-1)
        beat = interferer.beat(waveform, times_s - waveform.mid_sweep_s - mean_m / SPEED_OF_LIGHT)
        arrivals = amplitude * np.exp(2j * np.pi * (way_m - mean_m[..., None]) / waveform.wavelength_m)
        return (arrivals.astype(np.complex64)[..., None] * beat[:, :, None]).reshape(self._radar.cube_shape)

    def _above_noise(self, legs: Legs, rcs_m2: Floats, pose: Pose) -> Legs:
        """Without the ways that are too weak even beside a part's best. Pairs of hundreds of ways would be too many."""
        reach = self._spreading(legs.images[:, :, 1], pose) * legs.passed
        strongest = self._snr(self._radar_equation(reach, rcs_m2, reach.max(axis=0))).max(axis=1)
        return Legs(*(each[strongest > _NEGLIGIBLE_PART_SNR / 2] for each in legs))

    def _mixed(self, delay_s: Floats, stretch: Floats) -> tuple[Floats, Floats, Floats]:
        """The frequency at which an echo was sent, its phase in turns at mid-sweep, and its beat in turns a sample.

        The phase is the chirp's now less the chirp's one delay ago. `stretch` is the rate at which the delay grows.
        """
        waveform, slope = self._radar.waveform, self._radar.waveform.slope_hz_per_s
        sent_hz = waveform.start_hz + slope * (waveform.mid_sweep_s - delay_s)
        turns = (sent_hz + slope * delay_s / 2) * delay_s
        return sent_hz, turns, (slope * delay_s + sent_hz * stretch) / waveform.sample_rate_hz

    def _filtered(self, beat: Floats) -> Floats:
        """The share of the amplitude that the anti-alias filter passes."""
        return np.interp(beat, [self._radar.waveform.usable_band, 1.0], [1.0, 0.0])

    def _snr(self, amplitudes: Floats) -> Floats:
        return np.prod(self._radar.cube_shape) * (amplitudes / self._front_end.noise_counts) ** 2 / 2

    def _amplitudes(self, rays: Rays, pose: Pose) -> Floats:
        """[ray] in ADC counts."""
        out, back = (self._spreading(states[len(states) // 2, 0, :, :3], pose) for states in (rays.out, rays.back))
        return self._radar_equation(out, rays.rcs_m2, back)

    def _radar_equation(self, out: Floats, rcs_m2: Floats, back: Floats) -> Floats:
        """Amplitudes in ADC counts, from the spreading on either way."""
        sent_w = watts(self._front_end.transmit_power_dbm - self._front_end.losses_db)
        return self._counts(sent_w * out * rcs_m2 * back * self._radar.waveform.wavelength_m**2 / (4 * np.pi))

    def _spreading(self, positions: Floats, pose: Pose) -> Floats:
        """[...] the antennas' gain, over the area of a sphere."""
        offsets = positions - pose.position
        range_m = np.maximum(np.linalg.norm(offsets, axis=-1), _NEAREST_M)
        return np.asarray(self._front_end.gain(offsets @ pose.rotation / range_m[..., None]) / (4 * np.pi * range_m**2))

    def _counts(self, received_w: Floats) -> Floats:
        noise_w = thermal_noise_w(self._radar.waveform.sample_rate_hz, self._front_end.noise_figure_db)
        return self._front_end.noise_counts * np.sqrt(2 * received_w / noise_w)


def _leg(states: Floats, antennas: Floats) -> tuple[Floats, Floats]:
    """The distance between points and antennas, and its rate of change."""
    offsets = states[..., :3] - antennas[..., :3]
    length_m = np.sqrt(np.einsum("...i,...i", offsets, offsets))
    receding = np.einsum("...i,...i", offsets, states[..., 3:] - antennas[..., 3:])
    return length_m, receding / np.maximum(length_m, _NEAREST_M)
