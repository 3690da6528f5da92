"""What a slot's activity says of each body, once other bodies, images and machines have had their share."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats
from cloud_radar_ros.estimation.fading import chance, updated_chance
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.activity.learning import learn_background, learn_mirrors
from cloud_radar_ros.tracking.activity.maps import Maps
from cloud_radar_ros.tracking.activity.power_model import PowerModel
from cloud_radar_ros.tracking.activity.ratios import power_ratio
from cloud_radar_ros.tracking.activity.residue import Residue
from cloud_radar_ros.tracking.activity.shadows import shadowed
from cloud_radar_ros.tracking.activity.speeds import rms_speed_and_swing
from cloud_radar_ros.tracking.environment import Environment
from cloud_radar_ros.tracking.forecast import Forecast
from cloud_radar_ros.tracking.slot import Slot
from cloud_radar_ros.tracking.tracks import Tracks

_KNOWN_ROWS = 0.3  # with fewer of its rows resolved, a view can only refute
_CLUTTER = 0.03  # of a body's power: a machine's peaks then rival its limbs'
_ALONE = 0.9  # a contrast at which a missing echo can only mean a blocked view


@dataclass(frozen=True)
class Sightings:
    """Arrays are [track, frame, ...]. They say nothing where a frame has no activity, or a track is not in its view.

    Attributes:
        above_noise: the body should stand well above the noise.
        informative: it should, and it has a size. A reflector is left to its peaks and windows, which resolve far more.
        masked: something else is strong there, and prevails.
        cluttered: a machine moves there.
        ratio: log-likelihood ratio of the body against all else, if its view is free.
        visibility: the chance that the view is free.
        contrast: the body's share of the power in its cells, if it is there.
        share: the same among all that moves, and as strong as it has lately been.
        over_others: the power in its cells, over what all else accounts for.
        peak: the power at its middle, over the noise, as strong as it has lately been.
        found: the power beyond all else, in the units of `Tracks.usual_power`.
        miss, information: [..., (range, left)] from its forecast to the middle of its share of the power.
        deeper_m2: by how much the variance of that share in range exceeds the predicted one.
        rms_speed_mps: of its radial speeds; NaN where something else prevails in its rows.
        swing: their spread over their mean, as limbs cause it; NaN also where it is too slow or faint to show limbs.
    """

    above_noise: Flags
    informative: Flags
    masked: Flags
    cluttered: Flags
    ratio: Floats
    visibility: Floats
    contrast: Floats
    share: Floats
    over_others: Floats
    peak: Floats
    found: Floats
    miss: Floats
    information: Floats
    deeper_m2: Floats
    rms_speed_mps: Floats
    swing: Floats

    def padded(self, tracks: int) -> "Sightings":
        """For a table that has grown to so many tracks."""
        known, frames = self.ratio.shape
        if tracks == known:
            return self
        more = _nothing(tracks - known, frames)
        return Sightings(*map(np.concatenate, zip(self._columns(), more._columns(), strict=True)))

    def over_frames(self, maps: Maps, frames: int) -> "Sightings":
        """From one whose arrays are [map, track, ...]."""
        if len(maps) == frames:
            return Sightings(*(column.swapaxes(0, 1) for column in self._columns()))
        whole = [column.copy() for column in _nothing(self.ratio.shape[1], frames)._columns()]
        for table, column in zip(whole, self._columns(), strict=True):
            table[:, maps.frames] = column.swapaxes(0, 1)
        return Sightings(*whole)

    @cached_property
    def echo(self) -> Floats:
        """[track, frame] the chance that a view shows the body, and that nothing else would do."""
        return np.maximum(np.tanh(self.ratio / 2), 0)

    @cached_property
    def calm(self) -> Flags:
        """[track, frame] the body only breathes there."""
        return (self.rms_speed_mps < priors.CALM_MPS) & (self.ratio > 0)

    @cached_property
    def owns_speeds(self) -> Floats:
        """[track, frame] the chance that the speeds in its rows are its own. A neighbour can only raise them."""
        prevails = ~np.isnan(self.rms_speed_mps) & (self.ratio > 0) & self.above_noise
        return np.where(self.calm, self.share, (2.5 * self.share - 1.25).clip(0, 1)) * prevails

    @cached_property
    def vote(self) -> Floats:
        """[track, frame] a view's weight on whether it walks. Calm may be a neighbour's, and a low speed a hand's."""
        briskness = np.fmin(self.rms_speed_mps / priors.PARKING_MPS, 1)
        return self.owns_speeds * np.where(self.calm, self.contrast**4, briskness)

    def _columns(self) -> list[np.ndarray]:
        return [getattr(self, name) for name in self.__dataclass_fields__]


def sight(tracks: Tracks, forecast: Forecast, slot: Slot, environment: Environment) -> tuple[Sightings, Residue | None]:
    """Compares the maps with their model, from which the environment learns. Without maps there is no residue."""
    if not (maps := Maps.of(slot, environment.background.power.shape[1])):
        return _nothing(len(tracks), len(slot)), None
    if not len(tracks):
        background = environment.background.power[maps.sensors]
        environment.background.learn(maps, np.zeros_like(background))
        return _nothing(0, len(slot)), Residue(maps, background)

    model, radars = PowerModel(tracks, forecast, maps, environment), maps.viewpoints.position
    _, row, beam = maps.cells(model.echoes.centre[..., 0], model.echoes.centre[..., 1])
    cells, shadow = (maps.sensors[:, None], row, beam), shadowed(tracks, radars)
    visibility = environment.visibility_at(cells, radars, tracks.place) * (1 - priors.VISIBILITY * shadow)
    seen = _compare(model, tracks, visibility, environment)

    learn_background(environment, model, tracks)
    learn_mirrors(environment, model, tracks, slot.elapsed_s)
    # A view tests for a blind spot only if other radars see the body, and no other body is in the way.
    by_others = np.minimum(seen.echo.sum(axis=0) - seen.echo, 1) * tracks.reality * model.echoing
    tested_s = (seen.above_noise & (seen.contrast > _ALONE)) * (1 - shadow) * by_others * maps.interval_s[:, None]
    environment.blind_spots.learn(cells, chance(seen.ratio), tested_s)
    return seen.over_frames(maps, len(slot)), Residue(maps, model.predicted)


def _compare(model: PowerModel, tracks: Tracks, visibility: Floats, environment: Environment) -> Sightings:
    """Each body's measured power against the model's, with it and without. Arrays are [map, track, ...]."""
    echoes, found, noise, rest_share = model.echoes, model.found, model.noise, np.exp(tracks.rest_offset)
    # Without a body, its neighbours would have its share: what they usually have, though a shadow may be on them.
    gain = np.where((tracks.calm > 0.5) & (model.gain > 1), np.sqrt(model.gain), model.gain)
    gain = np.maximum(gain, visibility)
    others = model.others(model.usual * model.echoing * tracks.reality * gain)
    seated = ~tracks.has_travelled & (tracks.speed_mps < priors.PARKING_MPS)
    least = environment.least_person * rest_share * tracks.person * ~tracks.is_rigid
    least *= np.where(seated, priors.AT_REST, 1)
    expected = model.own * np.maximum(model.usual, least)
    # The share of its rows that are known. Evidence for a body counts by that share, and evidence against it in full.
    known = (echoes.rows @ model.maps.known[..., None])[..., 0] / echoes.rows.sum(axis=2) * echoes.in_view
    ratio = power_ratio(found, others, expected) * echoes.in_view
    ratio = np.minimum(ratio, ratio * known)
    above_noise = echoes.in_view & (expected > priors.DETECTABLE_POWER * noise * rest_share)
    above_noise &= (known > _KNOWN_ROWS) | (ratio < 0)
    informative = above_noise & tracks.is_body

    lately, neighbours = model.own * model.usual * model.gain, model.others(model.strength)
    share = lately / (lately + neighbours)
    miss, deeper_m2 = model.moments(share)
    contrast = expected / (expected + others) * known
    trust = np.minimum(share * known, contrast + 0.1) * updated_chance(visibility, ratio)
    trust *= informative & ~tracks.resting
    tolerated = np.maximum(priors.EXCESS * noise, _CLUTTER * np.minimum(lately, found))
    cluttered = echoes.in_view & (model.machines > tolerated)
    cluttered |= informative & environment.machines.surround(tracks.place) & tracks.is_proven
    strength = model.usual * np.maximum(model.gain, 0.1)
    rms_speed_mps, swing = rms_speed_and_swing(echoes, model.maps, strength, model.predicted)
    rms_speed_mps[cluttered & (rms_speed_mps > priors.CALM_MPS)] = np.nan
    swing[cluttered | ~informative] = np.nan
    outshone = (found > priors.DETECTABLE_POWER * noise) & (np.maximum(expected, found / priors.EXCESS) < others)
    return Sightings(
        above_noise=above_noise,
        informative=informative,
        masked=(echoes.in_view & outshone) | cluttered,
        cluttered=cluttered,
        ratio=ratio,
        visibility=visibility * echoes.in_view,
        contrast=contrast,
        share=lately / (lately + model.others(model.strength * (1 - tracks.calm))) * known,
        over_others=found / others * known,
        peak=echoes.peak * model.strength * informative,
        found=np.maximum(found - neighbours, 0) / model.own,
        miss=miss,
        information=(trust[..., None] / (priors.CENTROID_SIGMA * echoes.sigma)) ** 2,
        deeper_m2=deeper_m2,
        rms_speed_mps=rms_speed_mps,
        swing=swing,
    )


@lru_cache(maxsize=64)
def _nothing(tracks: int, frames: int) -> Sightings:
    """For views without activity."""
    shape = tracks, frames
    no, zero, pair, unknown = np.zeros(shape, bool), np.zeros(shape), np.zeros((*shape, 2)), np.full(shape, np.nan)
    return Sightings(
        above_noise=no,
        informative=no,
        masked=no,
        cluttered=no,
        ratio=zero,
        visibility=zero,
        contrast=zero,
        share=zero,
        over_others=zero,
        peak=zero,
        found=zero,
        miss=pair,
        information=pair,
        deeper_m2=zero,
        rms_speed_mps=unknown,
        swing=unknown,
    )
