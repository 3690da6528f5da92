"""What one slot's activity teaches of the site: its machines, its mirrors and its blind spots."""

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.activity.account import LOUDEST, Account
from cloud_radar_ros.tracking.environment import Environment
from cloud_radar_ros.tracking.tracks import Tracks

_IMAGE_CELLS = 20.0  # an image fills so many


def teach_background(environment: Environment, account: Account, tracks: Tracks) -> None:
    """What has proved to be no machine is kept out of it, and so is what keeps going one way."""
    slow = tracks.speed_mps < priors.WALKING_SPEED_MPS  # what is faster has passed before it counts
    spared = account.usual * account.echoing * (tracks.is_proven | slow & tracks.is_progressing)
    bodies = account.echoes.direct(spared * np.maximum(account.gain, 1)) + account.echoes.images(spared)
    environment.background.learn(account.maps, bodies)


def teach_mirrors(environment: Environment, account: Account, tracks: Tracks, interval_s: float) -> None:
    """A multiplicative step on the Itakura-Saito divergence, for the images of proven bodies."""
    strength: Floats = account.mirrored * tracks.reality * (tracks.confirmed & tracks.is_proven)
    if not strength.any():
        return
    echoes, weights = account.echoes, account.maps.known[..., None] / account.foreseen
    maps, count, paths, rows = echoes.image_rows.shape
    cells = np.concatenate([weights * np.minimum(account.power / account.foreseen, LOUDEST), weights], axis=2)
    sums = (echoes.image_rows.reshape(maps, -1, rows) @ cells).reshape(maps, count, paths, 2, -1)
    by_path = strength @ (sums @ echoes.image_beams[..., None]).sum(axis=0).reshape(count, -1)
    found, foreseen = by_path.reshape(2, -1, 2).sum(axis=0).T / _IMAGE_CELLS
    environment.mirrors.learn(found, foreseen, interval_s)
