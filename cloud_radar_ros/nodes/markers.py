"""Sensors, zones and confirmed targets as markers, for RViz and Foxglove."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import atan2

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.nodes.shapes import Fields, placed, xyz
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.tracking.floor_plan import Zone
from cloud_radar_ros.wire.messages import Target, ZoneState

MARKERS = "visualization_msgs/msg/MarkerArray"

_ARROW, _CUBE, _SPHERE, _CYLINDER, _LINE_STRIP, _LINE_LIST, _TEXT = 0, 1, 2, 3, 4, 5, 9  # Marker's types
_DELETE_ALL = 3
# Okabe and Ito's colours, which the colour-blind tell apart.
_ORANGE, _BLUE, _WHITE = (0.9, 0.62, 0.0), (0.34, 0.71, 0.91), (1.0, 1.0, 1.0)
_ZONE_COLOURS = {
    "occupied": (0.84, 0.37, 0.0),
    "clear": (0.0, 0.62, 0.45),
    "unknown": (0.94, 0.89, 0.26),
    "ignored": (0.5, 0.5, 0.5),
}
_SIGMAS_95 = 2.448  # the ellipse that holds 95% of a two-dimensional Gaussian
_THINNEST_M = 0.01  # RViz warns of a marker with a side of zero
_LIFETIME = {"sec": 2}  # so that markers do not outlive their publisher
_EDGE_TOLERANCE_M = 0.02


@dataclass(frozen=True)
class ZoneOutline:
    """What does not change of a zone's markers."""

    name: str
    ignore: bool
    edge: list[Fields]
    inside: tuple[float, float, float]

    @classmethod
    def of(cls, zone: Zone) -> "ZoneOutline":
        from shapely import Polygon  # only a site with zones pays for it

        polygon = Polygon(zone.polygon).simplify(_EDGE_TOLERANCE_M)
        x, y = polygon.representative_point().coords[0]
        return cls(zone.name, zone.ignore, [xyz((*corner, 0)) for corner in polygon.boundary.coords], (x, y, 0))


def marker_array(
    stamped: Fields,
    targets: Sequence[Target],
    poses: Mapping[str, Pose],
    zones: Sequence[ZoneOutline] = (),
    states: Sequence[ZoneState] = (),
) -> Fields:
    """Each array replaces the one before. A zone that has no state is unknown."""
    markers = [*_sensors(poses), *_zones(zones, {state.name: state for state in states})]
    markers += [marker for target in targets if target.confirmed for marker in _target(target, poses)]
    return {"markers": [{"header": stamped} | marker for marker in ({"action": _DELETE_ALL}, *markers)]}


def _sensors(poses: Mapping[str, Pose]) -> Iterator[Fields]:
    for number, (name, pose) in enumerate(poses.items()):
        yield _arrow("sensors", number, _BLUE, pose.position, 0.5 * pose.rotation[:, 0])
        yield _label("sensor_names", number, _WHITE, name, pose.position)


def _zones(zones: Sequence[ZoneOutline], states: Mapping[str, ZoneState]) -> Iterator[Fields]:
    for number, zone in enumerate(zones):
        state = states.get(zone.name) or ZoneState(zone.name, "ignored" if zone.ignore else "unknown")
        colour = _ZONE_COLOURS[state.state]
        yield _marker("zones", number, _LINE_STRIP, colour, (0.05, 0, 0), points=zone.edge)
        yield _label("zone_names", number, colour, _zone_text(state), zone.inside)


def _zone_text(state: ZoneState) -> str:
    counts = (state.people, "person", "people"), (state.vehicles, "vehicle", "vehicles")
    inside = [f"{count} {one if count == 1 else many}" for count, one, many in counts if count]
    return "\n".join([state.name, state.state, *inside])


def _target(target: Target, poses: Mapping[str, Pose]) -> Iterator[Fields]:
    number, position = target.id, np.array(target.position)
    yield _marker("targets", number, _SPHERE, _ORANGE, (0.15,) * 3, pose=placed(position))
    name = str(number) if target.kind == "unknown" else f"{target.kind} {number}"
    yield _label("target_ids", number, _WHITE, name, position + np.array([0, 0, target.extent[2] / 2]))
    if any(target.extent):
        shape, size = _CYLINDER if target.kind == "person" else _CUBE, np.maximum(target.extent, _THINNEST_M)
        yield _marker("bodies", number, shape, _WHITE, size, pose=placed(position, target.heading))
    size, yaw = _ellipse(target)
    yield _marker("uncertainty", number, _CYLINDER, _ORANGE, size, pose=placed(position, yaw))
    if any(target.velocity):
        yield _arrow("velocities", number, _ORANGE, position, np.array(target.velocity))
    if ends := [xyz(end) for name in target.sensors if name in poses for end in (poses[name].position, position)]:
        yield _marker("views", number, _LINE_LIST, _BLUE, (0.01, 0, 0), points=ends)


def _ellipse(target: Target) -> tuple[Floats, float]:
    """The diameters of a flat disc, and the yaw of the first."""
    variances, axes = np.linalg.eigh(np.reshape(target.covariance, (6, 6))[:2, :2])
    diameters = 2 * _SIGMAS_95 * np.sqrt(np.maximum(variances, 1e-12))
    return np.append(diameters, _THINNEST_M), atan2(axes[1, 0], axes[0, 0])


def _label(group: str, number: int, colour: Sequence[float], text: str, below: Sequence[float] | Floats) -> Fields:
    return _marker(group, number, _TEXT, colour, (0, 0, 0.25), text=text, pose=placed(np.add(below, (0, 0, 0.35))))


def _arrow(group: str, number: int, colour: Sequence[float], start: Floats, step: Floats) -> Fields:
    return _marker(group, number, _ARROW, colour, (0.04, 0.1, 0), points=[xyz(start), xyz(start + step)])


def _marker(
    group: str, number: int, kind: int, colour: Sequence[float], size: Sequence[float] | Floats, **fields: object
) -> Fields:
    rgba = dict(zip("rgba", (*colour, 0.4 if kind in (_CYLINDER, _CUBE) else 1.0), strict=True))
    return dict(ns=group, id=number % 2**31, type=kind, color=rgba, scale=xyz(size), lifetime=_LIFETIME, **fields)
