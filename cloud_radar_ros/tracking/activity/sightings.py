"""What a slot's activity says of each body, once other bodies, images and machines have had their share."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats
from cloud_radar_ros.estimation.fading import chance, updated_chance
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.activity.account import Account
from cloud_radar_ros.tracking.activity.maps import Maps
from cloud_radar_ros.tracking.activity.ratios import power_ratio
from cloud_radar_ros.tracking.activity.residue import Residue
from cloud_radar_ros.tracking.activity.shadows import shadowed
from cloud_radar_ros.tracking.activity.speeds import stir_and_swing
from cloud_radar_ros.tracking.activity.teaching import teach_background, teach_mirrors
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
        loud: it would stand well above the noise.
        telling: and it is a body. A reflector is left to its peaks and windows, which resolve far more.
        masked: something else is strong there, and prevails.
        cluttered: a machine stirs there.
        ratio: log-likelihood ratio of the body against all else, if its view is free.
        visibility: the chance that it is.
        contrast: the share of the power about it that would be its own.
        share: the same among all that moves, and as strong as it has lately been.
        clarity: the power about it, over what all else accounts for.
        peak: the power at its middle, over the noise, as strong as it has lately been.
        found: the power beyond all else, as the exponential of a level.
        miss, information: [..., (range, left)] from its forecast to the middle of its share of the power.
        deeper_m2: by how much the variance of that share in range exceeds the one foreseen.
        stir_mps: root mean square of its radial speeds; NaN where something else prevails in its rows.
        swing: their spread over their mean; NaN also where it is too slow or faint to show limbs.
    """

    loud: Flags
    telling: Flags
    masked: Flags
    cluttered: Flags
    ratio: Floats
    visibility: Floats
    contrast: Floats
    share: Floats
    clarity: Floats
    peak: Floats
    found: Floats
    miss: Floats
    information: Floats
    deeper_m2: Floats
    stir_mps: Floats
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
        """The chance that a view shows the body, and that nothing else would do."""
        return np.maximum(np.tanh(self.ratio / 2), 0)

    @cached_property
    def calm(self) -> Flags:
        """It only breathes there."""
        return (self.stir_mps < priors.CALM_MPS) & (self.ratio > 0)

    @cached_property
    def heard(self) -> Floats:
        """The chance that the stir in its rows is its own. A neighbour can only add to it."""
        prevails = ~np.isnan(self.stir_mps) & (self.ratio > 0) & self.loud
        return np.where(self.calm, self.share, (2.5 * self.share - 1.25).clip(0, 1)) * prevails

    @cached_property
    def vote(self) -> Floats:
        """What a view counts on whether it walks. Calm may be a neighbour's, and a little stir a hand's."""
        return self.heard * np.where(self.calm, self.contrast**4, np.fmin(self.stir_mps / priors.PARKING_MPS, 1))

    def _columns(self) -> list[np.ndarray]:
        return [getattr(self, name) for name in self.__dataclass_fields__]


def sight(tracks: Tracks, forecast: Forecast, slot: Slot, environment: Environment) -> tuple[Sightings, Residue | None]:
    """Also teaches the environment. The residue is None if no frame has activity."""
    if not (maps := Maps.of(slot, environment.background.power.shape[1])):
        return _nothing(len(tracks), len(slot)), None
    if not len(tracks):
        background = environment.background.power[maps.sensors]
        environment.background.learn(maps, np.zeros_like(background))
        return _nothing(0, len(slot)), Residue(maps, background)

    account, radars = Account(tracks, forecast, maps, environment), maps.viewpoints.position
    _, *cell = maps.cells(account.echoes.centre[..., 0], account.echoes.centre[..., 1])
    cells, shadow = (maps.sensors[:, None], cell[0], cell[1]), shadowed(tracks, radars)
    visibility = environment.visibility_at(cells, radars, tracks.place) * (1 - priors.VISIBILITY * shadow)
    seen = _of_account(account, tracks, visibility, environment)

    teach_background(environment, account, tracks)
    teach_mirrors(environment, account, tracks, slot.elapsed_s)
    by_others = np.minimum(seen.echo.sum(axis=0) - seen.echo, 1) * tracks.reality * account.echoing
    tested_s = (seen.loud & (seen.contrast > _ALONE)) * (1 - shadow) * by_others * maps.interval_s[:, None]
    environment.blind_spots.learn(cells, chance(seen.ratio), tested_s)
    return seen.over_frames(maps, len(slot)), Residue(maps, account.foreseen)


def _of_account(account: Account, tracks: Tracks, visibility: Floats, environment: Environment) -> Sightings:
    """With arrays [map, track, ...]."""
    echoes, found, noise, hush = account.echoes, account.found, account.noise, np.exp(tracks.hush)
    # Without a body, its neighbours would have its share: what they usually have, though a shadow may be on them.
    gain = np.maximum(
        np.where((tracks.calm > 0.5) & (account.gain > 1), np.sqrt(account.gain), account.gain), visibility
    )
    others = account.others(account.usual * account.echoing * tracks.reality * gain)
    seated = ~tracks.has_travelled & (tracks.speed_mps < priors.PARKING_MPS)
    least = environment.least_person * hush * tracks.person * ~tracks.is_rigid * np.where(seated, priors.AT_REST, 1)
    expected = account.own * np.maximum(account.usual, least)
    known = (echoes.rows @ account.maps.known[..., None])[..., 0] / echoes.rows.sum(axis=2) * echoes.in_view
    ratio = power_ratio(found, others, expected) * echoes.in_view
    ratio = np.minimum(ratio, ratio * known)
    loud = echoes.in_view & (expected > priors.TELLING_POWER * noise * hush) & ((known > _KNOWN_ROWS) | (ratio < 0))
    telling = loud & tracks.is_body

    lately, neighbours = account.own * account.usual * account.gain, account.others(account.strength)
    share = lately / (lately + neighbours)
    miss, deeper_m2 = account.moments(share)
    contrast = expected / (expected + others) * known
    trust = np.minimum(share * known, contrast + 0.1) * updated_chance(visibility, ratio) * (telling & ~tracks.resting)
    cluttered = echoes.in_view & (
        account.machines > np.maximum(priors.NEWS * noise, _CLUTTER * np.minimum(lately, found))
    )
    cluttered |= telling & environment.machines.surround(tracks.place) & tracks.is_proven
    stir_mps, swing = stir_and_swing(
        echoes, account.maps, account.usual * np.maximum(account.gain, 0.1), account.foreseen
    )
    stir_mps[cluttered & (stir_mps > priors.CALM_MPS)] = swing[cluttered | ~telling] = np.nan
    return Sightings(
        loud=loud,
        telling=telling,
        masked=echoes.in_view
        & (found > priors.TELLING_POWER * noise)
        & (np.maximum(expected, found / priors.NEWS) < others)
        | cluttered,
        cluttered=cluttered,
        ratio=ratio,
        visibility=visibility * echoes.in_view,
        contrast=contrast,
        share=lately / (lately + account.others(account.strength * (1 - tracks.calm))) * known,
        clarity=found / others * known,
        peak=echoes.peak * account.strength * telling,
        found=np.maximum(found - neighbours, 0) / account.own,
        miss=miss,
        information=(trust[..., None] / (priors.MIDDLE_DOUBT * echoes.sigma)) ** 2,
        deeper_m2=deeper_m2,
        stir_mps=stir_mps,
        swing=swing,
    )


@lru_cache(maxsize=64)
def _nothing(tracks: int, frames: int) -> Sightings:
    zero, pair = np.zeros((tracks, frames)), np.zeros((tracks, frames, 2))
    no, unknown = zero > 0, zero + np.nan
    return Sightings(no, no, no, no, zero, zero, zero, zero, zero, zero, zero, pair, pair, zero, unknown, unknown)
