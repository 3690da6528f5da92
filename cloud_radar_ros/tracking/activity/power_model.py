"""One slot's activity maps as the sum of the background, the bodies' direct echoes, and their images."""

import numpy as np

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.activity.echoes import EchoShapes
from cloud_radar_ros.tracking.activity.maps import Maps
from cloud_radar_ros.tracking.environment import Environment
from cloud_radar_ros.tracking.forecast import Forecast
from cloud_radar_ros.tracking.tracks import Tracks

MOST_EXCESS = 8.0
"""The most that a cell counts over its prediction. With more, it holds something else."""

_DOUBTFUL_IMAGES = 0.3  # of a real body's: a newcomer's images should start no tracks


class PowerModel:
    """Arrays are [map, track], unless they say otherwise. A *sum* is over a body's cells; see `EchoShapes.sums`.

    Attributes:
        echoing: [track] it should echo: it neither rests, nor may it be an image on a wall.
        usual: [track] see `Tracks.usual_power`.
        gain: see `Tracks`.
        strength: the product of those three, which is its power as it has lately been in each map.
        mirrored: [track] the strength of its images.
        predicted, power: [map, row, beam] by the model, and as measured; see `Maps.power_given`.
        found: the sum of the measured power.
        noise, machines: the sums of the noise, and of the background with it.
        own: the sum that it would add with a strength of one.
    """

    def __init__(self, tracks: Tracks, forecast: Forecast, maps: Maps, environment: Environment) -> None:
        self.maps, self.echoes = maps, EchoShapes.of(tracks, forecast, maps, environment.mirrors)
        echoes, background = self.echoes, environment.background.power[maps.sensors]
        self.echoing = ~(tracks.resting | environment.may_be_on_wall(tracks))
        self.usual, self.gain = tracks.usual_power, tracks.gain[:, maps.sensors].T
        self.strength = self.usual * self.echoing * self.gain
        self.mirrored = self.usual * self.echoing * np.minimum(tracks.gain.max(axis=1), 1)
        self.mirrored *= np.maximum(tracks.reality, _DOUBTFUL_IMAGES)

        images = echoes.images(self.mirrored)
        self.predicted = background + images + echoes.direct(self.strength)
        self.power = maps.power_given(self.predicted)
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
        """The centroid and the width of each body's `share` of the power, less those that were predicted.

        They are [map, track, (range, left)], and a variance in range [map, track] in m². Cells are weighted by the root
        of measured over predicted power. That tames speckle, and halves both moments, which `scale` undoes.
        """
        echoes, surprise = self.echoes, np.minimum(np.sqrt(self.power / self.predicted), MOST_EXCESS)
        along = _excess(echoes.lobe @ surprise.swapaxes(1, 2), echoes.rows) * echoes.ahead
        across = _excess(echoes.rows @ surprise, echoes.lobe) * echoes.aside
        scale = 2 / np.maximum(share, priors.LEAST_SHARE)
        miss = np.stack([along.sum(axis=2), across.sum(axis=2)], axis=2) * scale[..., None] * echoes.sigma
        return miss, (along * echoes.ahead).sum(axis=2) * scale * echoes.sigma[..., 0] ** 2


def _excess(surprise: Floats, shape: Floats) -> Floats:
    """[..., cell] by how much the `shape`, as a distribution, grows when it is weighted by `surprise`."""
    found = surprise * shape
    return found / (found.sum(axis=2, keepdims=True) + 1e-20) - shape / shape.sum(axis=2, keepdims=True)
