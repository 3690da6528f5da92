"""Learns the site's background, and how well its mirrors reflect, from one slot's activity."""

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.activity.power_model import MOST_EXCESS, PowerModel
from cloud_radar_ros.tracking.environment import Environment
from cloud_radar_ros.tracking.tracks import Tracks

_IMAGE_CELLS = 20.0  # of a map, that one image fills


def learn_background(environment: Environment, model: PowerModel, tracks: Tracks) -> None:
    """What has proved to be no machine is kept out of it, and so is what keeps going one way.

    A machine whose track is about to end enters it at once. Left unexplained, its power would draw a neighbour's track.
    """
    slow = tracks.speed_mps < priors.WALKING_SPEED_MPS  # what is faster has passed before it counts
    spared = model.usual * model.echoing * (tracks.is_proven | slow & tracks.is_progressing)
    bodies = model.echoes.direct(spared * np.maximum(model.gain, 1)) + model.echoes.images(spared)
    environment.background.learn(model.maps, bodies)
    if (machine := tracks.is_machine & tracks.confirmed).any():
        echoes = model.echoes.direct(model.strength * machine) + model.echoes.images(model.mirrored * machine)
        environment.background.include(model.maps, echoes)


def learn_mirrors(environment: Environment, model: PowerModel, tracks: Tracks, interval_s: float) -> None:
    """A multiplicative step on the Itakura-Saito divergence, for the images of proven bodies."""
    strength: Floats = model.mirrored * tracks.reality * (tracks.confirmed & tracks.is_proven)
    if not strength.any():
        return
    echoes, weights = model.echoes, model.maps.known[..., None] / model.predicted
    maps, count, paths, rows = echoes.image_rows.shape
    cells = np.concatenate([weights * np.minimum(model.power / model.predicted, MOST_EXCESS), weights], axis=2)
    sums = (echoes.image_rows.reshape(maps, -1, rows) @ cells).reshape(maps, count, paths, 2, -1)
    by_path = strength @ (sums @ echoes.image_beams[..., None]).sum(axis=0).reshape(count, -1)
    found, predicted = by_path.reshape(2, -1, 2).sum(axis=0).T / _IMAGE_CELLS
    environment.mirrors.learn(found, predicted, interval_s)
