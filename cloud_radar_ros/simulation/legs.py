"""The ways between a sensor and the parts of solid bodies: straight, or by one wall or the floor.

An echo goes out by any of them and comes back by any, so ghosts of mixed ways need no rule of their own.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cloud_radar_ros.arrays import Complexes, Floats
from cloud_radar_ros.simulation.decibels import ratio
from cloud_radar_ros.simulation.reflectors import Reflectors
from cloud_radar_ros.simulation.scene import Scene
from cloud_radar_ros.simulation.shadows import Column, past_bodies
from cloud_radar_ros.simulation.tones import phasors

_CLEARANCE = 1e-6  # of the way to the sensor, so that a wall does not block its own bounce


class Legs(NamedTuple):
    """Way 0 is the straight one."""

    images: Floats  # [way, part, instant, xyz] where the part appears to be
    passed: Floats  # [way, part] the share of power that mirrors, shadows and the part's own body leave
    facets: Complexes  # [way, part, facet] what each facet's place adds to the phase


def legs_to(scene: Scene, sensor: Floats, parts: Reflectors, columns: Sequence[Column], wavelength_m: float) -> Legs:
    """Losses and directions are those at the middle of the burst."""
    places = parts.positions[:, 1]
    images, turns = [parts.positions], [np.broadcast_to(sensor, places.shape)]
    kept: list[Floats] = [np.ones(len(places))]
    for mirror in scene.screens.mirrors_between(sensor, places):
        image = mirror.image(parts.positions)
        bounces, spots = mirror.meets(sensor, image[:, 1])
        if bounces.any():
            images.append(image)
            turns.append(spots + _CLEARANCE * (sensor - spots))
            kept.append(bounces * ratio(-mirror.reflection_loss_db))
    corners = np.array(turns)  # [way, part, xyz] from where the wave reaches the part
    ends = np.array([np.broadcast_to(sensor, corners.shape), np.broadcast_to(places, corners.shape)])
    clear = scene.screens.transmission(corners, ends) * past_bodies(columns, corners, ends, parts.owners)

    towards = corners - places
    towards /= np.maximum(np.linalg.norm(towards, axis=-1, keepdims=True), 1e-9)
    facing = 1 + np.einsum("wpi,pi->wp", towards, parts.outwards)
    facing /= np.sqrt(1 + np.sum(parts.outwards**2, axis=1) / 2)  # keeps the mean cross-section over all bearings
    nearer_m = np.einsum("wpi,pfi->wpf", towards, parts.facets_m)
    facets = phasors(2 * np.pi * (parts.facet_turns / 2 - nearer_m / wavelength_m))
    return Legs(np.array(images), np.array(kept) * clear.prod(axis=0) * facing, facets)
