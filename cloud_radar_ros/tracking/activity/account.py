"""Who accounts for how much of one slot's activity: machines, bodies, and their images."""

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.activity.echoes import Echoes
from cloud_radar_ros.tracking.activity.maps import Maps
from cloud_radar_ros.tracking.environment import Environment
from cloud_radar_ros.tracking.forecast import Forecast
from cloud_radar_ros.tracking.tracks import Tracks

LOUDEST = 8.0
"""Times what was foreseen: a cell with more holds something else."""

_DOUBTFUL_IMAGES = 0.3  # of a real body's: a newcomer's images should start no tracks


class Account:
    """Arrays are [map, track], unless they say otherwise. Sums are those of `Echoes.sums`.

    Attributes:
        usual: [track] the strength that its level gives it.
        strength: as it has lately been in each map; zero for a body that has no echoes.
        mirrored: [track] the strength of its images.
        foreseen, power: [map, row, beam]. A row that is not resolved has the power foreseen, as far as it can.
        found: the sum of that power.
        noise, machines: the sums of the noise, and of the background with it.
        own: the sum that it would add with a strength of one.
    """

    def __init__(self, tracks: Tracks, forecast: Forecast, maps: Maps, environment: Environment) -> None:
        self.maps, self.echoes = maps, Echoes.of(tracks, forecast, maps, environment.mirrors)
        echoes, background = self.echoes, environment.background.power[maps.sensors]
        self.echoing = ~(tracks.resting | environment.may_be_on_wall(tracks))
        self.usual, self.gain = np.exp(np.fmax(tracks.level, 0) + tracks.hush), tracks.gain[:, maps.sensors].T
        self.strength = self.usual * self.echoing * self.gain
        self.mirrored = self.usual * self.echoing * np.minimum(tracks.gain.max(axis=1), 1)
        self.mirrored *= np.maximum(tracks.reality, _DOUBTFUL_IMAGES)

        images = echoes.images(self.mirrored)
        self.foreseen = background + images + echoes.direct(self.strength)
        self.power = np.where(maps.resolved[..., None], maps.power, np.minimum(maps.power, self.foreseen))
        self.found, self.machines = echoes.sums(self.power) + 1e-9, echoes.sums(background)
        self.noise = echoes.rows.sum(axis=2) * echoes.lobe.sum(axis=2) + 1e-9

        self._overlaps, own_images = echoes.overlaps(), echoes.own_images()
        diagonal = np.arange(len(tracks))
        self.own = self._overlaps[:, diagonal, diagonal] + own_images + 1e-20
        self._overlaps[:, diagonal, diagonal] = 0
        self._around = np.maximum(self.machines + echoes.sums(images) - own_images * self.mirrored, self.noise)

    def others(self, strength: Floats) -> Floats:
        """The sum of all but the body itself, if its neighbours have this `strength`."""
        return self._around + (self._overlaps @ strength[..., None])[..., 0]

    def moments(self, share: Floats) -> tuple[Floats, Floats]:
        """Of each body's `share` of the power: its miss [map, track, (range, left)], and its further depth in m².

        The root of the power over that foreseen tames speckle, and halves the moments.
        """
        echoes, surprise = self.echoes, np.minimum(np.sqrt(self.power / self.foreseen), LOUDEST)
        along = _excess(echoes.lobe @ surprise.swapaxes(1, 2), echoes.rows) * echoes.ahead
        across = _excess(echoes.rows @ surprise, echoes.lobe) * echoes.aside
        scale = 2 / np.maximum(share, priors.LEAST_SHARE)
        miss = np.stack([along.sum(axis=2), across.sum(axis=2)], axis=2) * scale[..., None] * echoes.sigma
        return miss, (along * echoes.ahead).sum(axis=2) * scale * echoes.sigma[..., 0] ** 2


def _excess(surprise: Floats, shape: Floats) -> Floats:
    """[..., cell] by how much the `shape`, as a distribution, grows when it is weighted by `surprise`."""
    found = surprise * shape
    return found / (found.sum(axis=2, keepdims=True) + 1e-20) - shape / shape.sum(axis=2, keepdims=True)
