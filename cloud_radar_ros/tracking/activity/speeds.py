"""How each body moves within itself, from the speeds in its rows of activity."""

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats, Integers
from cloud_radar_ros.radar.geometry import SPEED
from cloud_radar_ros.sensing.activity import DIRECTIONS
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.activity.echoes import SIDELOBES, EchoShapes
from cloud_radar_ros.tracking.activity.maps import Maps

_MAIN_LOBE, _LAST_ROW = 0.3, 0.02  # of a body's peak
_OWN_ROWS = 0.3  # the share of its rows in which it must prevail
_TAPER_VARIANCE = 0.35  # in squared Doppler bins: a point's third under the Hann taper, and a little noise
_CLEAR_OF_NOTCH_BINS = 2.5
_BEYOND_LOBE = 3.5  # standard deviations of the main lobe
_SHOWS_LIMBS = 100.0  # over the noise: a leg has a tenth of this


def rms_speed_and_swing(echoes: EchoShapes, maps: Maps, strength: Floats, predicted: Floats) -> tuple[Floats, Floats]:
    """[map, track] see `Sightings`, for bodies of this `strength` amid the `predicted` power [map, row, beam].

    A row's speeds are those of its strongest beam, so they are a body's only if that beam is.
    """
    beam, top = maps.power.argmax(axis=2), maps.power.max(axis=2)
    index, row, track = np.arange(len(maps))[:, None], np.arange(top.shape[1]), np.arange(strength.shape[1])
    lobe = echoes.lobe[index[..., None], track[:, None], beam[:, None]]
    own = echoes.rows * lobe * (echoes.peak * strength).astype(np.float32)[..., None]
    # Roots, so that the rows of the legs count beside the torso's.
    weight = np.sqrt(echoes.rows * (top * maps.resolved)[:, None]) * ((lobe > _MAIN_LOBE) & (echoes.rows > _LAST_ROW))
    whole, weight = weight.sum(axis=2), weight * (3 * own > predicted[index, row, beam][:, None])
    weight *= ~_may_have_leaked(maps, beam, top)[:, None]

    # Speeds alias, so they are pooled as a wrapped normal distribution.
    rad_per_mps = 2 * np.pi / maps.viewpoints.speed_span_mps[:, None]
    angle, resultant = rad_per_mps * maps.speed_mps, np.exp(-((rad_per_mps * maps.spread_mps) ** 2) / 2)
    columns = [np.ones_like(angle), maps.rms_speed_mps, resultant * np.cos(angle), resultant * np.sin(angle), top]
    sums = (weight @ np.array(columns, np.float32).transpose(1, 2, 0)).transpose(2, 0, 1)
    prevails = (sums[0] > _OWN_ROWS * whole) & (own.max(axis=2) > 1)
    rms_speed_mps, cosine, sine, power = sums[1:] / np.where(prevails, sums[0], np.nan)

    bin_mps, speed_mps = maps.viewpoints.resolution[:, SPEED, None], np.abs(np.arctan2(sine, cosine)) / rad_per_mps
    variance = -2 * np.log(np.hypot(cosine, sine) + 1e-9) / rad_per_mps**2 - _TAPER_VARIANCE * bin_mps**2
    shows = (speed_mps > np.maximum(_CLEAR_OF_NOTCH_BINS * bin_mps, priors.SLOWEST_WALK_MPS)) & (power > _SHOWS_LIMBS)
    return rms_speed_mps, np.sqrt(np.maximum(variance, 0)) / np.where(shows, speed_mps, np.nan)


def _may_have_leaked(maps: Maps, beam: Integers, top: Floats) -> Flags:
    """[map, row] its speeds may be those of something in another direction than the strongest `beam`.

    A sidelobe lets in a small share of that power, but beside a breath even a small share sets the rms speed.
    """
    apart = np.abs(DIRECTIONS - DIRECTIONS[beam][..., None])
    elsewhere = np.minimum(apart, 2 - apart) > _BEYOND_LOBE * maps.beam_sigma[:, None, None]
    rival = np.maximum((maps.power * elsewhere).max(axis=2) / top - 2 * SIDELOBES, 0)  # less the beam's own sidelobe
    rms_speed_mps = maps.rms_speed_mps
    return (rms_speed_mps > priors.CALM_MPS) & (rms_speed_mps < priors.LIMB_SPEED_MPS * np.sqrt(SIDELOBES * rival))
