"""What a slot's activity says of each body, once all other bodies, their images and the machines have had their share."""

from dataclasses import dataclass

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats
from cloud_radar_ros.estimation.fading import chance
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.activity.echoes import Echoes
from cloud_radar_ros.tracking.activity.maps import Maps
from cloud_radar_ros.tracking.activity.residue import Residue
from cloud_radar_ros.tracking.activity.shadows import shadowed
from cloud_radar_ros.tracking.environment import Environment
from cloud_radar_ros.tracking.forecast import Forecast
from cloud_radar_ros.tracking.slot import Slot
from cloud_radar_ros.tracking.tracks import Tracks

_LOUDEST = 8.0  # times what was foreseen: a cell with more holds something else


@dataclass(frozen=True)
class Sightings:
    """Arrays are [track, frame, ...]. All are zero where a frame has no activity, or a track is not in its view.

    Attributes:
        telling: the body would stand well above the noise, so that its absence would show.
        ratio: log-likelihood ratio of the body against all else, if its view is free.
        visibility: the chance that it is.
        contrast: the share of the power about it that would be its own.
        share: the same, as strong as it has lately been there.
        clarity: the power about it, over what all else accounts for.
        masked: other bodies are strong there, and prevail.
        found: the power beyond all else, as the exponential of a level.
        miss, variance: [..., (range, left)] from its forecast to the middle of its share of the power.
        deeper_m2: by how much the variance of that share in range exceeds the one foreseen.
        stir_mps: see `Maps`; NaN where other bodies prevail in its rows.
        swing: the spread of its speeds over their mean; NaN also where it is too slow or faint to show limbs.
    """

    telling: Flags
    ratio: Floats
    visibility: Floats
    contrast: Floats
    share: Floats
    clarity: Floats
    masked: Flags
    cluttered: Flags
    found: Floats
    miss: Floats
    variance: Floats
    deeper_m2: Floats
    stir_mps: Floats
    swing: Floats

    @classmethod
    def none(cls, tracks: int, frames: int) -> "Sightings":
        zero, pair = np.zeros((tracks, frames)), np.zeros((tracks, frames, 2))
        return cls(zero > 0, zero, zero, zero, zero, zero, zero > 0, zero > 0, zero, pair, pair + 1, zero, zero + np.nan, zero + np.nan)

    def padded(self, tracks: int) -> "Sightings":
        """For a table that has grown to so many tracks."""
        known, frames = self.ratio.shape
        if tracks == known:
            return self
        more = Sightings.none(tracks - known, frames)
        return Sightings(*map(np.concatenate, zip(vars(self).values(), vars(more).values(), strict=True)))

    @property
    def echo(self) -> Floats:
        """The chance that a view shows the body and nothing else would do."""
        return np.maximum(np.tanh(self.ratio / 2), 0)


def power_ratio(found: Floats, others: Floats, own: Floats) -> Floats:
    """Log-likelihood ratio of a body that adds its `own` power to that of `others`. Powers are log-normal.

    It stops changing beyond either hypothesis, since the tails of both are heavier than that.
    """
    others = np.maximum(others, own * priors.SHADOW_LOSS)
    contrast = np.log1p(own / others)
    return contrast * (np.log(found / others).clip(0, contrast) - contrast / 2) / priors.POWER_DOUBT**2


def ratio_against_ghost(ratio: Floats, visibility: Floats, explained: Floats, asked: Flags | bool = True) -> Floats:
    """[...] from views [..., frame], each of which may be blocked, or hold by chance an echo that is no body's.

    The clearest echo is what raised the question, so it counts for as much less as any image would count.
    """
    odds = np.exp(ratio)
    first = ratio == ratio.max(axis=-1, keepdims=True)
    first &= (first.cumsum(axis=-1) == 1) & asked
    explained = np.minimum(explained / np.where(first, priors.IMAGE_CHANCE, 1), 1)
    each = np.log((visibility * odds + 1 - visibility) / (explained * odds + 1 - explained))
    return np.asarray(each.sum(axis=-1))


def judge_newcomers(states: Floats, residue: Residue, environment: Environment) -> tuple[Floats, Floats]:
    """[state] the level of a body there, and its ratio against a ghost; NaN if activity would not show it."""
    maps, (found, foreseen, gain, cells) = residue.maps, residue.at(states)
    # Least squares on the excess, each view weighted by how little else there is.
    excess, weight = np.maximum(found - foreseen, 0), (gain / (found + foreseen)) ** 2 * (found > 2 * foreseen)
    strength = (weight * excess / np.maximum(gain, 1e-20)).sum(axis=0) / np.maximum(weight.sum(axis=0), 1e-60)
    own = gain * np.maximum(strength, 1)
    free = environment.visibility_at((maps.sensors[cells[0]], *cells[1:]), maps.viewpoints.position, states[:, :2])
    ratio = power_ratio(found, foreseen, own)
    ratio = ratio_against_ghost(ratio.T, free.T, np.full(ratio.T.shape, priors.UNMODELLED_CHANCE))
    telling = (found * (gain > 0) > priors.TELLING_POWER).any(axis=0)
    return np.log(np.maximum(strength, 1)), np.where(telling, ratio - priors.BIRTH_COST, np.nan)


def sight(tracks: Tracks, forecast: Forecast, slot: Slot, environment: Environment) -> tuple[Sightings, Residue | None]:
    """Also teaches the environment its machines, mirrors and blind spots."""
    none, maps = Sightings.none(len(tracks), len(slot)), Maps.of(slot, environment.background.power.shape[1])
    if not maps:
        return none, None
    background = environment.background.power[maps.sensors]
    if not len(tracks):
        environment.background.learn(maps, np.zeros_like(background))
        return none, Residue(maps, background)

    echoes = Echoes.of(tracks, forecast, maps, environment.mirrors)
    usual = np.exp(np.nan_to_num(tracks.level, nan=0.0) + tracks.hush) * np.ones((len(maps), 1))
    gain, real = tracks.gain[:, maps.sensors].T, chance((tracks.authenticity - priors.SURELY_REAL / 2) / 1.5)
    echoing = ~(tracks.resting | environment.may_be_on_wall(tracks))
    mirrored = usual * np.minimum(tracks.gain.max(axis=1), 1) * np.maximum(real, 0.3) * echoing
    images = echoes.images(mirrored)
    foreseen = background + images + echoes.direct(usual * gain * echoing)
    power = np.where(maps.resolved[..., None], maps.power, np.minimum(maps.power, foreseen))

    shadow = shadowed(tracks, maps.viewpoints.position, real)
    cells = maps.cells(echoes.centre[..., 0], echoes.centre[..., 1])
    cells = maps.sensors[cells[0]], *cells[1:]
    free = environment.visibility_at(cells, maps.viewpoints.position, tracks.place)
    visibility = free * (1 - priors.VISIBILITY * shadow)

    # Without a body, its neighbours would have its share, up to what they usually have.
    rival = usual * np.maximum(gain, visibility) * np.where(tracks.calm > 0.5, 1 / np.maximum(gain, 1) ** 0.5, 1) * real * echoing
    own, own_images = echoes.own_sums()
    weight = echoes.rows.sum(axis=2) * echoes.lobe.sum(axis=2)
    found, floor = echoes.sums(power) + 1e-9, weight + 1e-9
    machines = echoes.sums(background)
    cluttered = (machines > priors.NEWS * floor) & (machines > 0.03 * np.minimum(own * usual * gain, found))
    around = machines + echoes.sums(images) - own_images * mirrored
    others = np.maximum(around + echoes.sums(echoes.direct(rival)) - own * rival, floor)
    neighbours = np.maximum(echoes.sums(foreseen) - own * usual * gain * echoing - own_images * mirrored, floor)
    own = own + own_images + 1e-20
    least = environment.least_person * tracks.person * np.exp(tracks.hush) * ~tracks.is_rigid
    expected = own * np.maximum(usual, least)
    telling = echoes.in_view & (expected > priors.TELLING_POWER * floor * np.exp(tracks.hush))
    known = (echoes.rows @ maps.known[..., None])[..., 0] / echoes.rows.sum(axis=2)
    ratio = power_ratio(found, others, expected)
    ratio = np.where(ratio > 0, ratio * known, ratio) * echoes.in_view

    share = own * usual * gain / (own * usual * gain + neighbours)
    movers = usual * gain * echoing * (1 - tracks.calm)
    stirring_share = own * usual * gain / (own * usual * gain + np.maximum(around + echoes.sums(echoes.direct(movers)) - own * movers, floor))
    miss, width = _moments(echoes, np.sqrt(np.minimum(power / foreseen, _LOUDEST * _LOUDEST)), share)
    doubt = share * known * chance(ratio + np.log(visibility / (1 - visibility))) * telling * ~tracks.resting
    variance = (priors.MIDDLE_DOUBT * echoes.sigma) ** 2 / np.maximum(doubt, 1e-4)[..., None] ** 2
    stir_mps, swing = _speeds(echoes, maps, usual * np.maximum(gain, 0.1), foreseen, tracks.limbs)
    stir_mps[cluttered & (stir_mps > priors.CALM_MPS)] = swing[cluttered] = np.nan
    level = np.maximum(found - neighbours, 0) / own
    masked = (found > priors.TELLING_POWER * floor) & (expected < others)
    viewed = known * echoes.in_view
    columns = telling, ratio, visibility, expected / (expected + others) * viewed, stirring_share * viewed, found / others * viewed, masked, cluttered, level, miss, variance
    sightings = _over_frames(none, maps, (*columns, (width[..., 0] - 1) * echoes.sigma[..., 0] ** 2, stir_mps, swing))

    proven = tracks.confirmed & tracks.is_proven
    bodies = usual * (tracks.is_proven | tracks.is_progressing) * echoing
    environment.background.learn(maps, echoes.direct(bodies * np.maximum(gain, 1)) + echoes.images(bodies))
    _teach_mirrors(environment, echoes, maps, power, foreseen, mirrored * proven * real)
    echo = np.maximum(np.tanh(ratio / 2), 0)
    tested = telling * (expected > 10 * others) * (1 - shadow) * real * np.minimum(echo.sum(axis=0) - echo, 1) * known
    environment.blind_spots.learn(cells, chance(ratio), tested * maps.interval_s[:, None] * echoing)
    return sightings, Residue(maps, foreseen)


def _moments(echoes: Echoes, surprise: Floats, share: Floats) -> tuple[Floats, Floats]:
    """[map, track, (range, left)] the miss and the width of each body's `share` [map, track] of the power.

    `surprise` [map, row, beam] is the root of the power over that foreseen, which tames speckle and halves moments.
    """
    by_beam, by_row = (echoes.rows @ surprise) * echoes.lobe, (echoes.lobe @ surprise.swapaxes(1, 2)) * echoes.rows
    miss, width = np.empty((2, *share.shape, 2))
    axes = (by_row, echoes.rows, echoes.ahead), (by_beam, echoes.lobe, echoes.aside)
    for axis, (found, foreseen, offsets) in enumerate(axes):
        excess = found / (found.sum(axis=2, keepdims=True) + 1e-20) - foreseen / foreseen.sum(axis=2, keepdims=True)
        miss[..., axis], width[..., axis] = (excess * offsets).sum(axis=2), (excess * offsets**2).sum(axis=2)
    scale = 2 / np.maximum(share, 0.3)[..., None]
    return scale * miss * echoes.sigma, 1 + scale * width


def _speeds(echoes: Echoes, maps: Maps, strength: Floats, foreseen: Floats, limbs: Floats) -> tuple[Floats, Floats]:
    """[map, track] the stir and the swing. A row's speeds are its strongest beam's, so a body's only if that is."""
    beam, top = maps.power.argmax(axis=2), maps.power.max(axis=2)
    lobe = np.take_along_axis(echoes.lobe, beam[:, None], axis=2)
    own = echoes.rows * lobe * (echoes.peak * strength)[..., None]
    rivals = np.take_along_axis(foreseen, beam[..., None], axis=2)[:, None, :, 0] - own
    weight = np.sqrt(echoes.rows * (top * maps.resolved)[:, None]) * (lobe > 0.3) * (echoes.rows > 0.02)
    whole, weight = weight.sum(axis=2), weight * (own > rivals / 2)
    turn = 2 * np.pi / maps.viewpoints.speed_span_mps[:, None]
    angle, kept = turn * maps.speed_mps, np.exp(-((turn * maps.spread_mps) ** 2) / 2)
    columns = np.stack([np.ones_like(kept), maps.stir_mps, kept * np.cos(angle), kept * np.sin(angle), top], axis=2)
    total, *sums = np.moveaxis(weight @ columns, 2, 0)
    stir_mps, cosine, sine, power = sums / np.where((total > 0.3 * whole) & (own.max(axis=2) > 1), total, np.nan)

    bin_mps = maps.viewpoints.resolution[:, 1, None]
    variance = -2 * np.log(np.hypot(cosine, sine)) / turn**2 - bin_mps**2 / 2.5  # less the taper's own
    speed_mps = np.abs(np.arctan2(sine, cosine)) / turn
    shows = (speed_mps > np.maximum(2.5 * bin_mps, priors.SLOWEST_WALK_MPS)) & (power > 100)
    return stir_mps, np.sqrt(np.maximum(variance, 0)) / np.where(shows, speed_mps, np.nan)


def _teach_mirrors(
    environment: Environment, echoes: Echoes, maps: Maps, power: Floats, foreseen: Floats, strength: Floats
) -> None:
    """A multiplicative step on the Itakura-Saito divergence, for the images of bodies of `strength` [map, track]."""
    if not strength.any():
        return
    count, tracks, paths, rows = echoes.image_rows.shape
    weights = maps.known[..., None] / foreseen
    cells = np.concatenate([weights * np.minimum(power / foreseen, _LOUDEST), weights], axis=2)
    sums = (echoes.image_rows.reshape(count, -1, rows) @ cells).reshape(count, tracks, paths, 2, -1)
    found, expected = np.einsum("mtpkb,mtpb->kp", sums, echoes.image_beams * strength[..., None, None])
    by_mirror = (each.reshape(2, -1).sum(axis=0) / 20 for each in (found, expected))
    environment.mirrors.learn(*by_mirror, float(maps.interval_s.min()))


def _over_frames(none: Sightings, maps: Maps, columns: tuple[np.ndarray, ...]) -> Sightings:
    """From columns [map, track, ...]."""
    if len(maps) == none.ratio.shape[1]:
        return Sightings(*(column.swapaxes(0, 1) for column in columns))
    whole = [column.copy() for column in vars(none).values()]
    for table, column in zip(whole, columns, strict=True):
        table[:, maps.frames] = column.swapaxes(0, 1)
    return Sightings(*whole)
