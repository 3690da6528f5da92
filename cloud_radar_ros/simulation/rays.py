"""The ways by which a wave goes from a sensor to a point and back: directly, or by a wall or the floor."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.simulation.decibels import ratio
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
    return Rays(states, states, rcs_m2 * scene.screens.transmission(sensor, _middle(states)) ** 2, phases)


def mirrored_rays(scene: Scene, sensor: Floats, states: Floats, rcs_m2: Floats, phases: Floats) -> list[Rays]:
    """Three for each point and mirror: by the mirror on the way out, on the way back, and on both."""
    points, screens = _middle(states), scene.screens
    if not (mirrors := screens.mirrors_between(sensor, points)):
        return []
    images = [mirror.mirrored(states) for mirror in mirrors]
    meetings = (mirror.meets(sensor, _middle(image)) for mirror, image in zip(mirrors, images, strict=True))
    bounces, spots = map(np.array, zip(*meetings, strict=True))  # [mirror, point, ...]
    unshadowed = screens.transmission(sensor, spots, mirrors) * screens.transmission(spots, points, mirrors)
    bounced = bounces * np.array([[ratio(-mirror.reflection_loss_db)] for mirror in mirrors]) * unshadowed
    once_m2, twice_m2 = rcs_m2 * bounced * screens.transmission(sensor, points), rcs_m2 * bounced**2
    return [
        Rays(out, back, left_m2, phases)
        for image, once, twice in zip(images, once_m2, twice_m2, strict=True)
        for out, back, left_m2 in ((image, states, once), (states, image, once), (image, image, twice))
    ]


def _middle(states: Floats) -> Floats:
    return states[len(states) // 2, 0, :, :3]
