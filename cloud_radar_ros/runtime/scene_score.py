"""Gives a simulated scene's truth and the fused targets to the scorer."""

from collections.abc import Sequence

import numpy as np

from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.scoring.scorer import Demand, Scorer, Track, TrueBody
from cloud_radar_ros.simulation.actors import TrueTarget
from cloud_radar_ros.simulation.scene import Scene
from cloud_radar_ros.wire.messages import Targets

GATE_M = 0.5
"""A confirmed target further than this from every true one is false. Scores are on the floor plan, without heights."""


def true_body(target: TrueTarget, is_due: bool, slack_m: float = 0.0) -> TrueBody:
    """A long vehicle's gate reaches its ends."""
    place, velocity = complex(*target.position[:2]), complex(*target.velocity[:2])
    reach_m = max(GATE_M, target.extent[0] / 2) + slack_m
    return TrueBody(target.name, place, velocity, target.kind, reach_m, Demand.DUE if is_due else Demand.OPTIONAL)


def add_frame(scorer: Scorer, scene: Scene, truth: Sequence[TrueBody], targets: Targets) -> dict[int, int]:
    """As `Scorer.add`. Parcels really travel, so those on a belt are not false."""
    found = [each for each in targets.targets if each.confirmed]
    tracks = [Track(each.id, complex(*each.position[:2]), complex(*each.velocity[:2]), each.kind) for each in found]
    places = np.reshape([each.position[:2] for each in found], (-1, 2))
    return scorer.add(truth, tracks, excused=scene.near_belts(places, GATE_M))


def score_frame(scorer: Scorer, scene: Scene, layout: Layout, targets: Targets) -> list[float]:
    """Everybody in the site's area is due. Returns the error in metres of each of them who is held."""
    present = scene.present(targets.time_s)
    states = np.reshape([(*each.position, *each.velocity) for each in present], (-1, 6))
    inside = layout.area.contains(states) if layout.area else np.ones(len(states), bool)
    truth = list(map(true_body, present, inside))
    places = [complex(*each.position[:2]) for each in targets.targets if each.confirmed]
    pairs = add_frame(scorer, scene, truth, targets)
    return [abs(places[track] - truth[body].place) for body, track in pairs.items() if inside[body]]
