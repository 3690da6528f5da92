"""The ways by which a wave goes from a sensor to a point and back: directly, or by a wall or the floor."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.simulation.decibels import ratio
from cloud_radar_ros.simulation.room import Mirror, transmission
from cloud_radar_ros.simulation.scene import Scene


class Rays(NamedTuple):
    """A way that bounces off a wall is as long as the straight one to the point's image, and leaves as that does."""

    out: Floats  # [loop, chirp of the loop, ray, position and velocity] of what the wave leaves towards
    back: Floats  # the same, of what it returns from
    rcs_m2: Floats  # [ray] less the losses on the way
    phases: Floats  # [ray] of the reflection, in turns

    @classmethod
    def joined(cls, bundles: Sequence["Rays"]) -> "Rays":
        out, back, rcs_m2, phases = zip(*bundles, strict=True)
        return cls(np.concatenate(out, 2), np.concatenate(back, 2), np.concatenate(rcs_m2), np.concatenate(phases))


def direct_rays(scene: Scene, sensor: Floats, states: Floats, rcs_m2: Floats, phases: Floats) -> Rays:
    """One for each point of `states` [loop, chirp of the loop, point, position and velocity]."""
    return Rays(states, states, rcs_m2 * transmission(scene.screens, sensor, _middle(states)) ** 2, phases)


def wall_rays(scene: Scene, wall: Mirror, sensor: Floats, states: Floats, rcs_m2: Floats, phases: Floats) -> Rays:
    """Three for each point: by the wall on the way out, on the way back, and on both."""
    images, points = wall.mirrored(states), _middle(states)
    bounces, spots = wall.meets(sensor, _middle(images))
    others = [screen for screen in scene.screens if screen is not wall]
    unshadowed = transmission(others, sensor, spots) * transmission(others, spots, points)
    bounced = bounces * ratio(-wall.reflection_loss_db) * unshadowed
    once_m2 = rcs_m2 * bounced * transmission(scene.screens, sensor, points)
    ways = (images, states, once_m2), (states, images, once_m2), (images, images, rcs_m2 * bounced**2)
    return Rays.joined([Rays(out, back, left_m2, phases) for out, back, left_m2 in ways])


def _middle(states: Floats) -> Floats:
    return states[len(states) // 2, 0, :, :3]
