"""Vehicles: bodies that are rigid and large. Their parts move as one, while a walker's limbs swing."""

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats
from cloud_radar_ros.radar.geometry import FLOOR, HEIGHT, POSITION, RANGE, SPEED, VELOCITY
from cloud_radar_ros.radar.plane import in_body_axes
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.activity.sightings import Sightings
from cloud_radar_ros.tracking.environment import Environment
from cloud_radar_ros.tracking.forecast import Forecast, outline_variance
from cloud_radar_ros.tracking.slot import Slot
from cloud_radar_ros.tracking.tracks import Tracks, pairwise_distance

# Outlines are variances [(along, across)] in m². Echoes that fill a side evenly have a twelfth of its square.
_OUTLINE_LIMITS = np.square([[0.35, 0.35], priors.LARGEST_VEHICLE_M]) / 12
_SMALLEST = np.square(priors.SMALLEST_VEHICLE_M * np.array([0.8, 0.6])) / 12
_NARROWEST = 0.4  # of its length
_MOST_VIEWS = 2  # in a slot: the others see the same phase of the same stride
_DOUBTFUL_LIMBS = -3 * priors.RIGID  # log-odds below which a track may still be a part of a vehicle
_PASSING = 1.5  # times the spread of speeds that a rigid outline has
_GAP_PER_WIDTH = 0.7  # wide parts belong to a long vehicle


def update_vehicles(
    tracks: Tracks, sightings: Sightings, forecast: Forecast, slot: Slot, environment: Environment
) -> Tracks:
    """Whether each body has limbs, and its outline, which is the footprint of those that have none."""
    if not sightings.informative.any():
        return tracks
    ratio = _limb_ratio(tracks, sightings, forecast, environment) * min(slot.elapsed_s / priors.KIND_TIME_S, 1)
    ratio[(ratio < 0) & (tracks.calm > priors.CALM_SHARE)] = 0  # somebody who sits is low too
    limbs = (tracks.limbs + ratio * tracks.is_sighted).clip(-priors.SURE_OF_LIMBS, priors.SURE_OF_LIMBS)
    rigid = limbs < priors.RIGID
    surely_person = limbs > np.where(tracks.has_breathed, 0, -2 * priors.RIGID)
    outline = _outline(tracks, sightings, forecast, slot.elapsed_s)
    ignored = environment.ignores(tracks.place)  # an outline that grew there would cover what stands beside the zone
    outline[ignored] = np.minimum(outline, tracks.outline)[ignored]
    large = outline.sum(axis=1) > priors.SMALLEST_VEHICLE_M**2 / 12
    least = np.maximum(_SMALLEST, outline[:, :1] * _NARROWEST**2)  # one side's echoes may prevail
    seated = tracks.is_sighted & (tracks.calm > 1 - priors.CALM_SHARE) & ~tracks.has_travelled
    return tracks.changed(
        ~tracks.resting,
        limbs=limbs,
        outline=outline,
        footprint=np.where(rigid[:, None], np.maximum(outline, least * tracks.is_vehicle[:, None]), tracks.footprint),
        is_vehicle=rigid & (tracks.is_vehicle | large | _is_low(tracks, environment, 0)),
        is_person=(tracks.is_person | surely_person | seated) & ~rigid,
        person=np.where(surely_person | tracks.is_vehicle, np.maximum(tracks.person, 0.99), tracks.person),
    )


def may_be_parts(tracks: Tracks) -> Flags:
    """[track] it goes with an older body so closely that both may yet turn out to be one vehicle."""
    undecided = tracks.is_sighted & ~tracks.has_limbs
    near = pairwise_distance(tracks.place) < priors.LARGEST_VEHICLE_M[0] / 2
    near &= pairwise_distance(tracks.mean[:, VELOCITY]) < priors.WALKING_SPEED_MPS
    return undecided & np.tril(near & undecided, -1).any(axis=1)


def join_parts(tracks: Tracks, environment: Environment) -> Tracks:
    """Rigid bodies that touch and move as one are one. It keeps the id that users know, and both their moments.

    Nothing is joined in a zone to ignore, where a belt's parcels would make one long vehicle.
    """
    while tracks.is_rigid.any():
        parts = (tracks.limbs < _DOUBTFUL_LIMBS) & tracks.is_body & ~environment.ignores(tracks.place)
        if np.count_nonzero(parts) < 2:
            break
        gap_m, width_m = gaps_m(tracks), np.sqrt(12 * tracks.footprint[:, 1])
        together = gap_m < np.maximum(priors.VEHICLE_GAP_M, _GAP_PER_WIDTH * np.minimum(width_m, width_m[:, None]))
        together &= pairwise_distance(tracks.mean[:, VELOCITY]) < priors.PART_SPREAD_MPS
        # Two may park side by side, but not at the same moment.
        at_once = tracks.resting & (np.abs(tracks.seen_s - tracks.seen_s[:, None]) < priors.FADED_S)
        together &= (tracks.speed_mps > priors.SLOWEST_WALK_MPS) | (gap_m < 0) | at_once
        # Beside something far stronger, a part's swing is that of the whole.
        dwarfed = tracks.is_vehicle[:, None] & (tracks.level[:, None] - tracks.level > priors.PERSONLIKE)
        together &= (tracks.limbs < 0) | dwarfed
        together &= parts & (parts & tracks.is_rigid)[:, None] & ~np.eye(len(tracks), dtype=bool)
        if not together.any():
            break
        pair = map(int, np.unravel_index(np.where(together, gap_m, np.inf).argmin(), gap_m.shape))
        kept, part = sorted(pair, key=lambda row: (not tracks.confirmed[row], -tracks.authenticity[row], row))
        tracks = _joined(tracks, kept, part)
    return tracks


def offsets_m(tracks: Tracks, places: Floats) -> Floats:
    """[track, place, (along, across)] from each body's centre to the places [place, xy], in its own axes."""
    return in_body_axes(places - tracks.place[:, None], tracks.heading[:, None])


def gaps_m(tracks: Tracks) -> Floats:
    """[track, other] between their outlines, as if both had the first one's heading. Negative if they overlap."""
    half_m = np.maximum(np.sqrt(3 * tracks.footprint), priors.WALL_GAP_M)
    return np.asarray((np.abs(offsets_m(tracks, tracks.place)) - half_m[:, None] - half_m).max(axis=2))


def within_vehicles(tracks: Tracks, places: Floats, margin_m: float = 0.0) -> Flags:
    """[track, place] the track is a vehicle, and the place lies within its outline."""
    outline_m = np.sqrt(3 * tracks.footprint)[:, None] + margin_m
    return tracks.is_vehicle[:, None] & (np.abs(offsets_m(tracks, places)) < outline_m).all(axis=2)


def _limb_ratio(tracks: Tracks, sightings: Sightings, forecast: Forecast, environment: Environment) -> Floats:
    """[track] log-likelihood ratio against a rigid body: by swinging, by breathing, and by its shape and strength."""
    measured = ~np.isnan(sightings.swing)
    stronger = (tracks.level - environment.person_level) / priors.PERSONLIKE
    outshines = _outshines_people(tracks, environment)
    personlike = (np.abs(stronger) < 1) & bool(environment.least_person) & ~outshines
    personlike &= tracks.mean[:, HEIGHT] > environment.person_height_m - priors.HALF_HEIGHT_M / 2
    long, wide = (tracks.outline > priors.PAIR_M**2).T
    personlike &= ~long & (wide | ~tracks.is_rigid)  # two who walk together are wide
    # A vehicle's ends have different radial speeds as it passes.
    passing_mps = _PASSING * np.sqrt(outline_variance(tracks, forecast.jacobian)[..., SPEED]) * ~personlike[:, None]
    radial_mps = np.maximum(np.abs(forecast.measurements[..., SPEED]), priors.SLOWEST_WALK_MPS)
    swings = sightings.swing > priors.SWING + passing_mps / radial_mps
    # Slow steps are short, so a slow walker's limbs may not show.
    briskness = np.minimum(tracks.speed_mps / priors.WALKING_SPEED_MPS, 1)[:, None]
    rigid, walker = priors.SWINGS[0], np.maximum(priors.SWINGS[1] * briskness, 2 * priors.SWINGS[0])
    ratio = (measured * np.log(np.where(swings, walker / rigid, (1 - walker) / (1 - rigid)))).sum(axis=1)

    breathes = (tracks.still_s > priors.STILL_S) & (tracks.limbs > priors.RIGID / 2)  # shadows flicker on a parked one
    ratio[breathes] += 1
    ratio += priors.PERSONLIKE_RATIO * (personlike & tracks.is_progressing)
    ratio += priors.LOW_RATIO * ((_is_low(tracks, environment, 2) | long) & tracks.is_progressing)
    ratio += priors.LOW_RATIO * (outshines & tracks.is_progressing)
    return np.asarray(ratio / np.maximum(measured.sum(axis=1) / _MOST_VIEWS, 1))


def _outshines_people(tracks: Tracks, environment: Environment) -> Flags:
    """[track] with all that keeps beside it. A long vehicle starts as several tracks, each as strong as a person."""
    together = pairwise_distance(tracks.place) < priors.PARTS_APART_M
    together &= pairwise_distance(tracks.mean[:, VELOCITY]) < priors.PARTS_APART_MPS
    walkers = together @ np.exp(np.nan_to_num(tracks.level) - environment.person_level)
    return np.asarray(walkers > priors.MOST_WALKERS) & bool(environment.least_person)


def _is_low(tracks: Tracks, environment: Environment, deviations: float) -> Flags:
    """[track] by so many standard `deviations`. Only several radars tell a height."""
    if environment.floor_m is None:
        return np.zeros(len(tracks), bool)
    height_m = tracks.mean[:, HEIGHT] + deviations * np.sqrt(tracks.covariance[:, HEIGHT, HEIGHT])
    return (
        (height_m < environment.floor_m + priors.LOW_M)
        & tracks.is_sighted
        & (tracks.seen_by_several | tracks.is_vehicle)
    )


def _joined(tracks: Tracks, kept: int, part: int) -> Tracks:
    """Without the row `part`, whose moments go into the row `kept`, weighted by power."""
    pair, row = [kept, part], np.arange(len(tracks)) == kept
    power = np.exp(np.nan_to_num(tracks.level[pair]))
    share = power[1] / power.sum()
    shift = np.zeros(tracks.mean.shape[1])
    shift[POSITION] = share * (tracks.mean[part, POSITION] - tracks.mean[kept, POSITION])
    apart_m = offsets_m(tracks, tracks.place[[part]])[kept, 0]
    footprint = power @ tracks.footprint[pair] / power.sum() + share * (1 - share) * apart_m**2
    footprint = np.tile(np.minimum(footprint, _OUTLINE_LIMITS[1]), (len(tracks), 1))
    tracks = tracks.changed(
        row,
        mean=tracks.mean + shift,
        seen_state=tracks.seen_state + shift,
        mode_mean=tracks.mode_mean + shift,
        footprint=footprint,
        outline=footprint,
        level=np.full(len(tracks), np.log(power.sum())),
        travelled_m=np.full(len(tracks), tracks.travelled_m[pair].max()),
        gain=np.ones_like(tracks.gain),
        is_vehicle=np.full(len(tracks), tracks.is_vehicle[pair].any()),
        is_person=np.zeros(len(tracks), bool),
        limbs=np.full(len(tracks), tracks.limbs[pair].min()),
        authenticity=np.full(len(tracks), tracks.authenticity[pair].max()),
    )
    return tracks[np.arange(len(tracks)) != part]


def _outline(tracks: Tracks, sightings: Sightings, forecast: Forecast, interval_s: float) -> Floats:
    """[track, (along, across)] from the depth of its power in each view, since angles are too blurred."""
    shares = in_body_axes(forecast.jacobian[:, :, RANGE, FLOOR], tracks.heading[:, None]) ** 2
    weights = shares * (sightings.echo * sightings.contrast * sightings.informative)[..., None]
    weights[tracks.is_rigid & (tracks.speed_mps < priors.PARKING_MPS)] = 0  # a parked one's activity is only shadows
    step = (weights * sightings.deeper_m2[..., None]).sum(axis=1) / np.maximum(weights.sum(axis=1), 1)
    return (tracks.outline - np.expm1(-interval_s / priors.VEHICLE_TIME_S) * step).clip(*_OUTLINE_LIMITS)
