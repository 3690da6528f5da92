"""Radars and cubes for tests. Echoes follow from exact path lengths, and share no code with the product's models."""

from dataclasses import dataclass

import numpy as np

from cloud_radar_ros.radar.antennas import AntennaArray
from cloud_radar_ros.radar.model import Frame, Radar
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.radar.waveform import SPEED_OF_LIGHT, Waveform


def make_radar(name="radar", at=(0.0, 0.0, 0.0), yaw_deg=0.0, *, pitch_deg=0.0, samples=64, loops=32, transmitters=2):
    waveform = Waveform(77e9, 30e12, samples * 2e4, samples, loops, transmitters, 40e-6, 6e-6, 60e-6, 0.05)
    array = AntennaArray.uniform(transmitters, 4, waveform.wavelength_m / 2)
    return Radar(name, waveform, array, Pose.from_angles(at, np.radians(yaw_deg), np.radians(pitch_deg)))


def three_radars(**options):
    places = {"west": ((-3, 0, 0), 0), "south": ((0.5, -3, 0), 90), "corner": ((2.2, 2.2, 0), -135)}
    return tuple(make_radar(name, *place, **options) for name, place in places.items())


@dataclass(frozen=True)
class Point:
    """State (x, y, vx, vy) at time 0, and the SNR of a whole cube."""

    state: tuple
    snr_db: float = 30.0

    def at(self, time_s):
        x, y, vx, vy = self.state
        return np.array([x + vx * time_s, y + vy * time_s, vx, vy])


def echo(radar, state, start_s=0.0):
    """[loop, channel, sample] of unit energy."""
    turns = beat_turns(radar, state, start_s)
    beat = np.exp(2j * np.pi * (turns - np.rint(turns)))
    return beat.reshape(radar.cube_shape) / np.sqrt(beat.size)


def beat_turns(radar, state, start_s, stride=1):
    """[loop, chirp, receiver, sample] the echo's phase, in one of every `stride` loops and samples.

    The state is x, y, vx and vy at time 0, and perhaps the acceleration's x and y.
    """
    wave, pose = radar.waveform, radar.pose
    fast = wave.adc_start_s + np.arange(wave.samples)[stride // 2 :: stride] / wave.sample_rate_hz
    chirp = np.arange(wave.loops * wave.chirps_per_loop).reshape(wave.loops, -1, 1, 1)[stride // 2 :: stride]
    time = start_s + chirp * wave.chirp_period_s + wave.idle_s + fast
    place, velocity, acceleration = np.pad(np.reshape([*state, 0, 0][:6], (3, 2)), [(0, 0), (0, 1)])
    place, velocity = place + start_s * pose.velocity, velocity - pose.velocity
    target = [place[axis] + time * (velocity[axis] + time * acceleration[axis] / 2) for axis in range(3)]
    senders = (pose.position + radar.array.transmitters_m @ pose.rotation.T).T[..., None, None]
    receivers = (pose.position + radar.array.receivers_m @ pose.rotation.T).T[..., None]
    legs = (np.sqrt(sum((target[axis] - ends[axis]) ** 2 for axis in range(3))) for ends in (senders, receivers))
    delay = sum(legs) / SPEED_OF_LIGHT
    return delay * (wave.start_hz + wave.slope_hz_per_s * (fast - delay / 2))


def full_cube_information(radar, state, snr, stride=1):
    """[state, state] Fisher information of a whole cube on the state in mid-frame, from numerical derivatives.

    Only the phase depends on the state, and its mean is lost with the unknown amplitude.
    """
    start_s = -radar.waveform.middle_s
    slopes = [
        (beat_turns(radar, state + h, start_s, stride) - beat_turns(radar, state - h, start_s, stride)).ravel() / 2e-6
        for h in 1e-6 * np.eye(4)
    ]
    return 2 * snr * np.cov(2 * np.pi * np.array(slopes), bias=True)


def noise(radar, rng):
    return (rng.standard_normal(radar.cube_shape) + 1j * rng.standard_normal(radar.cube_shape)) / np.sqrt(2)


def make_frame(radar, points, rng, start_s=0.0):
    cube = noise(radar, rng)
    for point in points:
        turns = rng.random() * any(point.state[2:])  # what stands still keeps its phase, or it would seem to breathe
        cube += 10 ** (point.snr_db / 20) * np.exp(2j * np.pi * turns) * echo(radar, point.state, start_s)
    return Frame(start_s, cube.astype(np.complex64))
