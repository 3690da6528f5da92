"""A simulated sensor's frames: the echoes of all that is in the scene, with its board's errors and noise."""

from functools import partial
from math import inf, radians, sqrt

import numpy as np

from cloud_radar_ros.arrays import Complexes, Floats
from cloud_radar_ros.radar.model import Frame, Radar
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.simulation.drift import random_walk
from cloud_radar_ros.simulation.legs import legs_to
from cloud_radar_ros.simulation.mounting import SensorTruth
from cloud_radar_ros.simulation.rays import Rays, direct_rays, mirrored_rays
from cloud_radar_ros.simulation.receiver import Receiver
from cloud_radar_ros.simulation.reflectors import NOBODY
from cloud_radar_ros.simulation.scene import Scene
from cloud_radar_ros.simulation.shadows import Column, past_bodies

FULL_SCALE = 32767  # of a capture's 16-bit samples
_NOISE_CHUNK = 20_000  # so few values stay in the cache, and need no fresh pages of memory
_STATIC, _PHASES, _NOISE, _FADING, _CHANNELS, _DRIFT = range(6)  # independent streams of random numbers


class SimulatedSource:
    """A `Playback` without end: what `radar`, the site's sensor number `index`, sees of the scene."""

    frame_count: int | None = None

    def __init__(self, scene: Scene, radar: Radar, index: int, start_s: float = 0.0) -> None:
        self.start_s = start_s
        self._scene, self._radar, self._index = scene, radar, index
        self._truth = truth = scene.settings.sensors.get(radar.name, SensorTruth())
        self._mounted, self._knocked = (
            Receiver(scene, radar, truth, truth.actual(radar.pose, knocked)) for knocked in (False, True)
        )
        self._gains = truth.channel_gains(radar.array.channels, self._random(_CHANNELS, 0))[:, None]
        self._static_phases = self._random(_STATIC, 0).random(len(scene.static))
        self._clutter: dict[Receiver, Complexes] = {}  # [1, channel, sample] without shadows

    def frame(self, index: int) -> Frame:
        """Echoes and noise, rounded and clipped as by the ADC."""
        waveform, truth = self._radar.waveform, self._truth
        stamp_s = self.start_s + index * waveform.frame_period_s
        time_s = stamp_s - truth.clock_offset_s
        cube = self._echoes(index, time_s)
        cube *= self._gains
        if truth.phase_drift_deg:
            step = radians(truth.phase_drift_deg) * sqrt(waveform.frame_period_s)
            cube *= np.complex64(np.exp(1j * step * random_walk(index, partial(self._random, _DRIFT))))

        counts, random = cube.view(np.float32), self._random(_NOISE, index)
        for part in np.array_split(counts, counts.size // _NOISE_CHUNK + 1):
            part[:] += _gaussian(random, self._scene.settings.front_end.noise_counts, part.size).reshape(part.shape)
        np.clip(np.rint(counts, out=counts), -FULL_SCALE, FULL_SCALE, out=counts)
        odometry = None if truth.path is None else truth.pose(self._radar.pose, time_s + waveform.middle_s)
        return Frame(stamp_s, cube, odometry)

    def _random(self, stream: int, frame: int) -> np.random.Generator:
        return np.random.default_rng([self._scene.settings.seed, self._index, stream, frame])

    def _echoes(self, frame: int, time_s: float) -> Complexes:
        """[loop, channel, sample] of an ideal board without noise, in the burst that begins at this time."""
        scene, waveform, knock = self._scene, self._radar.waveform, self._truth.knock
        receiver = self._knocked if knock and time_s >= knock.time_s else self._mounted
        times_s, middle_s = time_s + receiver.mid_sweeps_s, time_s + waveform.middle_s
        instants_s = middle_s + waveform.burst_s * np.array([-0.5, 0.0, 0.5])
        pose = self._truth.pose(receiver.pose, middle_s)
        parts, columns = scene.solids(instants_s, pose.position, receiver.horizon_m)
        columns = [column for column in columns if not column.contains(pose.position)]  # such a one carries the sensor

        cube = np.zeros(self._radar.cube_shape, np.complex64)
        if rays := self._sketch_rays(frame, times_s, pose, columns):
            cube += receiver.echoes(rays, times_s, pose)
        if parts:
            legs = legs_to(scene, pose.position, parts, columns, waveform.wavelength_m)
            cube += receiver.solid_echoes(legs, parts.rcs_m2, instants_s, pose)
        cube += self._static(receiver, times_s, pose, columns)
        for interferer in scene.settings.interferers:
            cube += receiver.interference(interferer, times_s, pose)
        return cube

    def _sketch_rays(self, frame: int, times_s: Floats, pose: Pose, columns: list[Column]) -> Rays | None:
        """Of points and walkers, which have a new phase in every frame."""
        scene = self._scene
        sketches, states = scene.sketches(times_s)
        if not sketches:
            return None
        fading = self._random(_FADING, frame)
        bodies = [actor.target.part_rcs_m2(fading) for actor in sketches]
        rcs_m2 = np.concatenate(bodies)
        unhidden_m2 = rcs_m2 * past_bodies(columns, pose.position, states[len(states) // 2, 0, :, :3], NOBODY) ** 2
        phases = self._random(_PHASES, frame).random(len(rcs_m2))
        main = np.cumsum([0, *map(len, bodies)])[:-1]
        # Most of a cell's neighbours are beyond any one of its sensors.
        horizon_m = inf if scene.bounds is None else self._mounted.horizon_m
        near = np.linalg.norm(states[0, 0, :, :3] - pose.position, axis=1) < horizon_m
        if not len(main := main[near[main]]):
            return None
        mirrored = mirrored_rays(scene, pose.position, states[..., main, :], rcs_m2[main], phases[main])
        direct = direct_rays(scene, pose.position, states.compress(near, axis=-2), unhidden_m2[near], phases[near])
        return Rays.joined([direct, *mirrored])

    def _static(self, receiver: Receiver, times_s: Floats, pose: Pose, columns: list[Column]) -> Complexes:
        """Of what stands still. For a fixed sensor, that is the same in every loop and frame, but for shadows."""
        passed = past_bodies(columns, pose.position, self._scene.static[:, :3], NOBODY)
        if self._truth.path is not None:
            return self._static_shares(receiver, times_s, pose, passed)
        one_loop_s = receiver.mid_sweeps_s[:1]
        if receiver not in self._clutter:
            self._clutter[receiver] = self._static_shares(receiver, one_loop_s, pose, np.ones_like(passed))
        if np.all(passed == 1):
            return self._clutter[receiver]
        return self._clutter[receiver] - self._static_shares(receiver, one_loop_s, pose, 1 - passed)

    def _static_shares(self, receiver: Receiver, times_s: Floats, pose: Pose, shares: Floats) -> Complexes:
        """The echoes of static points, each with a share [point] of its amplitude."""
        points, phases = self._scene.static[shares > 0], self._static_phases[shares > 0]
        states = np.zeros((*times_s.shape, len(points), 6))
        states[..., :3] = points[:, :3]
        rays = direct_rays(self._scene, pose.position, states, points[:, 3] * shares[shares > 0] ** 2, phases)
        return receiver.echoes(rays, times_s, pose)


def _gaussian(random: np.random.Generator, deviation: float, size: int) -> Floats:
    """An even number of values, by Box and Muller's transform, which NumPy vectorises better than its own method."""
    radius, angle = random.random((2, size // 2), np.float32)
    radius = np.sqrt(np.float32(-2 * deviation**2) * np.log(1 - radius))
    angle *= np.float32(2 * np.pi)
    return np.concatenate([radius * np.cos(angle), radius * np.sin(angle)])
