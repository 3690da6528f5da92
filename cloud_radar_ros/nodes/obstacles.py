"""Confirmed bodies as points on the floor plan, for Nav2's costmaps and its collision monitor."""

from collections.abc import Iterable, Sequence
from math import ceil, cos, dist, hypot, sin

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.site.ros_settings import RosSettings
from cloud_radar_ros.wire.messages import Target

SMALLEST_M = 0.3
"""Across an outline, about a person's depth. A target of unknown kind may be somebody who has only just appeared."""
_RIB_GAP_M = 0.2  # less than a robot is long

_ANGLES = np.linspace(0, 2 * np.pi, 65)
_CIRCLE = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]) / 2  # [corner, xy], closed, and 1 across
_SQUARE = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1], [1, 1]]) / 2


def obstacle_points(targets: Iterable[Target], settings: RosSettings) -> Floats:
    """[point, xyz], all at one height: Nav2 filters by height, and then looks only at x and y."""
    parts: list[Floats] = [np.empty((0, 2))]
    for target in (target for target in targets if target.confirmed):
        parts.append(outline := _outline(target, settings.obstacle_spacing_m))
        step = settings.obstacle_sweep_s * np.array(target.velocity[:2])
        if hypot(*step) > settings.obstacle_spacing_m / 2:
            parts.append(_swept(outline, step, settings.obstacle_spacing_m))
    places = np.vstack(parts)
    return np.column_stack([places, np.full(len(places), settings.obstacle_height_m)])


def without_robot(targets: Iterable[Target], place: Sequence[float] | Floats, radius_m: float) -> list[Target]:
    """A body goes whole or not at all, so somebody who touches the robot stays."""
    return [target for target in targets if dist(target.position[:2], place[:2]) > radius_m]


def _outline(target: Target, spacing_m: float) -> Floats:
    """[point, xy] round a vehicle's box, or round an ellipse."""
    # Echoes from all over a disc scatter by a quarter of its diameter.
    sides_m = np.maximum(target.extent[:2] if any(target.extent) else 4 * target.size_m, SMALLEST_M)
    along, across = cos(target.heading), sin(target.heading)
    corners = (sides_m * (_SQUARE if target.kind == "vehicle" else _CIRCLE)) @ [[along, across], [-across, along]]
    way_m = np.concatenate([[0], np.hypot(*np.diff(corners, axis=0).T).cumsum()])
    stops_m = np.linspace(0, way_m[-1], ceil(way_m[-1] / spacing_m), endpoint=False)
    return np.column_stack([np.interp(stops_m, way_m, axis) for axis in corners.T]) + target.position[:2]


def _swept(outline: Floats, step: Floats, spacing_m: float) -> Floats:
    """[point, xy] on the two flanks of the outline's way, and on its front again and again.

    A hollow sweep would do until its edge had passed over a robot, which would then find itself free to go.
    """
    sideways = outline @ [-step[1], step[0]]
    right, left = sideways.argmin(), sideways.argmax()
    front = np.roll(outline, -right, axis=0)[: (left - right) % len(outline) + 1]  # outlines run anticlockwise
    copies = []
    for points, gap_m in ((outline[[right, left]], spacing_m), (front, _RIB_GAP_M)):
        shares = np.linspace(0, 1, ceil(hypot(*step) / gap_m) + 1)[1:]
        copies.append((points + shares[:, None, None] * step).reshape(-1, 2))
    return np.vstack(copies)
