"""How much of each zone some radars would see a person in, by range, field of view, walls, racks and `area`."""

from collections.abc import Sequence

import numpy as np
import shapely

from cloud_radar_ros.arrays import Flags, Floats
from cloud_radar_ros.radar.geometry import FLOOR, HEIGHT, STATE_SIZE, Viewpoints
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.radar.pose import Pose
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.environment import Environment
from cloud_radar_ros.tracking.floor_plan import FloorPlan, Zone

_SPACING_M = priors.PERSON_M[1] / 2
_SHOULDERS_M = 1.45  # above the floor; a head alone echoes too little
_MOST_ACROSS = 64  # spots along a zone's longer side, so that one of any size costs little
# A person's middle and outline. A blind strip that is narrower than this hides nobody.
_BODY_M = _SPACING_M * np.sqrt(0.5) * np.array([(0, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)])


class ZoneCover:
    """Tries a person at spots all over each zone. What is solid, a rack, or to be ignored is no part of a zone."""

    def __init__(self, zones: Sequence[Zone], plan: FloorPlan, environment: Environment, plane_height_m: float) -> None:
        self._plan, self._plane_height_m = plan, plane_height_m
        self._floor_m = plane_height_m + environment.likely_floor_m
        bodies = [_bodies_in(shapely.Polygon(zone.polygon), plan) for zone in zones]
        self._zone = np.repeat(np.arange(len(zones)), [len(each) for each in bodies])  # [spot]
        self._spots = np.bincount(self._zone, minlength=len(zones))  # [zone]
        places = np.concatenate(bodies)
        self._states = np.zeros((*places.shape[:2], 1, STATE_SIZE))  # [spot, part, 1, state]
        self._states[:, :, 0, FLOOR], self._states[..., HEIGHT] = places, environment.person_height_m
        self._followed = environment.admits(places)

    def seen_by(self, radar: Radar, pose: Pose) -> Flags:
        """[spot]"""
        seen = np.zeros(len(self._zone), bool)
        distance_m = np.hypot(*(self._states[:, 0, 0, FLOOR] - pose.position[:2]).T)
        if len(near := np.flatnonzero(distance_m < radar.waveform.max_range_m + _SPACING_M)):
            viewpoint, states = Viewpoints.single(radar, pose, self._plane_height_m), self._states[near]
            parts = viewpoint.can_see(states)[..., 0] & self._followed[near]
            places = states[parts][:, 0, FLOOR]
            shoulders = np.column_stack([places, np.full(len(places), _SHOULDERS_M)])
            behind_rack = self._plan.racks_hide(pose.position - (0, 0, self._floor_m), shoulders)
            parts[parts] = ~(behind_rack | self._plan.blocks(pose.position[:2], places, pose.rotation[:2, 0]))
            seen[near] = parts.any(axis=1)
        return seen

    def shares(self, views: Sequence[Flags]) -> Floats:
        """[zone] of its spots that are in any of these `views` [spot]. Zero for a zone without spots."""
        seen = np.any(views, axis=0) if views else np.zeros(len(self._zone), bool)
        return np.bincount(self._zone[seen], minlength=len(self._spots)) / np.maximum(self._spots, 1)


def _bodies_in(polygon: shapely.Polygon, plan: FloorPlan) -> Floats:
    """[spot, part, xy] on a grid, and along the edge, which reaches into what is too narrow for the grid."""
    low, high = np.reshape(polygon.bounds, (2, 2))
    spacing_m = max(_SPACING_M, (high - low).max() / _MOST_ACROSS)
    grid = np.stack(np.meshgrid(*map(np.arange, low, high, [spacing_m] * 2)), axis=-1).reshape(-1, 2)
    edge = shapely.get_coordinates(shapely.segmentize(polygon.exterior, spacing_m))[1:]
    shapely.prepare(polygon)
    spots = np.concatenate([grid[shapely.contains_xy(polygon, *grid.T)], edge])
    spots = spots[~(plan.ignores(spots) | plan.solid(spots) | plan.in_racks(spots))]
    parts = spots[:, None] + _BODY_M
    inside = shapely.intersects_xy(polygon.buffer(1e-6), parts[..., 0], parts[..., 1])
    return np.where(inside[..., None], parts, spots[:, None])
