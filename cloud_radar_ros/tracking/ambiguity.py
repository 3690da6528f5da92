"""What a row of antennas cannot tell. It measures only the angle to its own axis, so an echo lies on a circle.

One such radar knows no height, and looking down it confuses its two sides. Several at one height confuse up and down.
"""

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats
from cloud_radar_ros.radar.geometry import FLOOR, HEIGHT, RANGE, Viewpoints
from cloud_radar_ros.tracking.slot import Slot
from cloud_radar_ros.tracking.tracks import Tracks

_OVERHEAD = 0.95  # sine of the elevation from which range is height
_LEVEL_M = 0.05  # radars whose heights differ by less are at one height
_STEEP = 0.05  # how far inside its field of view the vertical lies, in cosines, for a radar that looks down


def height_shows(tracks: Tracks, slot: Slot, jacobian: Floats) -> Flags:
    """[track] by an array with elevation, a view from straight above, or two radars. `jacobian` is the forecast's."""
    direct = slot.viewpoints.has_elevation | (np.abs(jacobian[..., RANGE, HEIGHT]) > _OVERHEAD)
    return tracks.seen_by_several | ((direct * tracks.support[:, slot.sensors]).sum(axis=1) > 0.5)


def is_level(viewpoints: Viewpoints) -> bool:
    """Whether these radars together take a body above them for one below."""
    return not viewpoints.has_elevation.any() and bool(np.ptp(viewpoints.position[:, 2]) < _LEVEL_M)


def is_two_sided(viewpoints: Viewpoints) -> Flags:
    """[row] a single row of antennas that looks down, and so sees both sides of its axis alike."""
    return ~viewpoints.has_elevation & (np.abs(viewpoints.rotation[:, 2, 0]) > viewpoints.least_cosine + _STEEP)


def mirrored(viewpoints: Viewpoints, states: Floats) -> tuple[Floats, Flags]:
    """Each state [row, state] on the other side of its radar's axis, and whether that radar may take it for this."""
    two_sided = is_two_sided(viewpoints)
    if not two_sided.any():
        return states, two_sided
    axis = viewpoints.rotation[:, :2, 1]
    normal = axis[:, ::-1] * [1, -1] / np.maximum(np.linalg.norm(axis, axis=1, keepdims=True), 1e-9)
    images = states.copy()
    offset_m = ((states[:, FLOOR] - viewpoints.position[:, :2]) * normal).sum(axis=1, keepdims=True)
    images[:, FLOOR] -= 2 * offset_m * normal
    return images, two_sided & viewpoints.can_see(np.nan_to_num(images))
