"""The table of tracks. Only `Tracker` keeps one; each step of its algorithm takes a table and returns the next."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats, Integers
from cloud_radar_ros.estimation.climb import Beliefs
from cloud_radar_ros.estimation.fading import chance
from cloud_radar_ros.estimation.mixture import Gaussians
from cloud_radar_ros.estimation.update import SPREADS
from cloud_radar_ros.radar.geometry import FLOOR, VELOCITY
from cloud_radar_ros.tracking import priors

STANDING, STRAIGHT, TURNING = range(3)
USUAL_FOOTPRINT = np.square(priors.PERSON_M[:2]) / 12  # see `Tracks.footprint`
PROVEN_PERSON = float(chance(np.array(priors.PROVEN_PERSON_ODDS)))  # from this chance on, a track is called a person
_FIRST_MODES = 0.1, 0.7, 0.2  # a newborn's chances of standing, going straight and turning
_POINT_BIAS = 5.0  # a target is estimated as a point until its views disagree by more than noise would
_STEADY = 0.35  # a sensor with an echo in this share of its frames sees the body
_PROVEN_ODDS = np.exp(priors.PROVEN_PERSON_ODDS)
_SPREAD_SQUARES = SPREADS**2


class Status(IntEnum):
    """A tentative track may become active, and an active one may rest and wake. One that ends leaves the table."""

    TENTATIVE = 0
    ACTIVE = 1
    RESTING = 2


_TENTATIVE, _ACTIVE, _RESTING = map(int, Status)  # NumPy compares plain integers faster


@dataclass(eq=False)
class Tracks:
    """One row for each track, oldest first. States are those of `radar.geometry`, at the tracker's time."""

    id: Integers
    status: Integers
    born_s: Floats
    updates: Integers  # slots in which it was in view
    seen_s: Floats  # when it last showed clearly
    unseen_s: Floats  # from then until a frame last had it in view
    seen_state: Floats  # [track, state] at `seen_s`
    seen_slow: Flags  # at `seen_s`, it may have been about to stop
    slow_s: Floats  # for how long it had been slow by then

    mean: Floats  # [track, state] over all modes
    covariance: Floats  # [track, state, state]
    mode_chance: Floats  # [track, mode]
    mode_mean: Floats  # [track, mode, state]
    mode_covariance: Floats  # [track, mode, state, state]

    spread_weights: Floats  # [track, spread] log-weights
    spread: Floats  # [track, (m, m/s)] their root mean square
    person: Floats  # the chance that it has a size, as a person has and a point reflector has not
    is_person: Flags  # its published kind, which follows that chance with hysteresis
    footprint: Floats  # [track, (along, across)] variance of its echoes about its centre, in m²
    heading: Floats  # rad
    progress: Floats  # [track, xy] its velocity over the last stride, in m/s

    existence: Floats  # log-likelihood ratio against noise
    authenticity: Floats  # log-odds against being a part or an image of another body

    level: Floats  # log of its power in activity maps, as if at 1 m on boresight; NaN until measured
    rest_offset: Floats  # added to the level while it holds still, since breathing shows less; zero or negative
    sighted_s: Floats  # when it was last a body whose activity would stand well above some sensor's noise
    is_sighted: Flags  # `sighted_s` is recent, so activity maps decide whether it is there
    calm: Floats  # the share of its views, lately, in which it only breathes
    still_s: Floats  # for how long it has only breathed, in all its views
    dwell_s: Floats  # for how long it has moved without leaving its place, as a machine does
    origin: Floats  # [track, xy] where it was first seen
    travelled_m: Floats  # since then, while it was seen
    has_breathed: Flags  # `still_s` has once been long enough to prove it a person
    outline: Floats  # [track, (along, across)] variance of its activity about its centre, in m²
    limbs: Floats  # log-odds that it has limbs, against being rigid
    is_vehicle: Flags  # it is rigid and large

    # Each of these is [track, sensor], and follows that sensor's last few frames.
    strength: Floats  # log of SNR times range⁴; NaN until measured
    gain: Floats  # its power in this sensor's activity map, over what its level predicts
    activity_ratio: Floats  # its last `Sightings.ratio`
    activity_visibility: Floats  # its last `Sightings.visibility`
    points: Floats  # how many a board without a card gives in a frame, times range
    visibility: Floats  # the chance that the view is not blocked
    detectability: Floats  # the probability of detection in a view that is free
    presence: Floats  # the share of frames with an echo
    explained: Floats  # the chance that an echo would be there without this body
    in_view: Flags  # the sensor is alive, and has it within its range and field of view
    used: Flags  # its data went into the last estimate

    @classmethod
    def newborn(cls, ids: Integers, states: Floats, time_s: float, visibility: Floats) -> "Tracks":
        """From first guesses [track, state], and each sensor's `visibility` [sensor]."""
        count, by_sensor = len(ids), np.zeros((len(ids), len(visibility)))
        variance = np.array([1.0, 1.0, priors.FASTEST_MPS, priors.FASTEST_MPS, priors.HEIGHT_M]) ** 2
        covariance = np.tile(np.diag(variance), (count, 1, 1))
        spread_weights = np.tile(-_POINT_BIAS * (SPREADS > 0).sum(axis=1), (count, 1))
        return cls(
            id=ids,
            status=np.full(count, Status.TENTATIVE.value),
            born_s=np.full(count, time_s),
            updates=np.zeros(count, int),
            seen_s=np.full(count, time_s),
            unseen_s=np.zeros(count),
            seen_state=states,
            seen_slow=np.zeros(count, bool),
            slow_s=np.zeros(count),
            mean=states,
            covariance=covariance,
            mode_chance=np.tile(_FIRST_MODES, (count, 1)),
            mode_mean=states[:, None].repeat(len(_FIRST_MODES), axis=1),
            mode_covariance=covariance[:, None].repeat(len(_FIRST_MODES), axis=1),
            spread_weights=spread_weights,
            spread=typical_spread(spread_weights),
            person=chance(np.full(count, priors.PERSON_ODDS)),
            is_person=np.zeros(count, bool),
            footprint=np.tile(USUAL_FOOTPRINT, (count, 1)),
            progress=states[:, VELOCITY],
            heading=np.zeros(count),
            existence=np.zeros(count),
            authenticity=np.zeros(count),
            level=np.full(count, np.nan),
            rest_offset=np.zeros(count),
            sighted_s=np.full(count, -np.inf),
            is_sighted=np.zeros(count, bool),
            calm=np.zeros(count),
            still_s=np.zeros(count),
            dwell_s=np.zeros(count),
            origin=states[:, FLOOR],
            travelled_m=np.zeros(count),
            has_breathed=np.zeros(count, bool),
            outline=np.tile(USUAL_FOOTPRINT, (count, 1)),
            limbs=np.zeros(count),
            is_vehicle=np.zeros(count, bool),
            strength=np.full_like(by_sensor, np.nan),
            gain=np.ones_like(by_sensor),
            activity_ratio=by_sensor,
            activity_visibility=by_sensor,
            points=by_sensor,
            visibility=by_sensor + visibility,
            detectability=by_sensor,
            presence=by_sensor,
            explained=np.full_like(by_sensor, priors.IMAGE_CHANCE),
            in_view=by_sensor.astype(bool),
            used=by_sensor.astype(bool),
        )

    def __len__(self) -> int:
        return len(self.id)

    def __getitem__(self, rows: Integers | Flags) -> "Tracks":
        return Tracks(*(column[rows] for column in vars(self).values()))

    def joined(self, other: "Tracks") -> "Tracks":
        return Tracks(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))

    def changed(self, rows: Flags | None = None, **columns: Any) -> "Tracks":
        """A table with these new `columns`, or with only some `rows` of them."""
        if rows is not None and not rows.all():
            for name, new in columns.items():
                old = getattr(self, name)
                columns[name] = np.where(rows.reshape(-1, *[1] * (old.ndim - 1)), new, old)
        return Tracks(*(vars(self) | columns).values())

    @property
    def beliefs(self) -> Beliefs:
        return Beliefs(self.mean, self.covariance, self.spread_weights)

    @property
    def modes(self) -> Gaussians:
        return Gaussians(self.mode_mean, self.mode_covariance)

    @property
    def place(self) -> Floats:
        """[track, xy]"""
        return self.mean[:, FLOOR]

    @property
    def speed_mps(self) -> Floats:
        return np.hypot(*self.mean[:, VELOCITY].T)

    @property
    def pace_mps(self) -> Floats:
        """[track] the speed of its `progress`, which swaying on the spot does not add to."""
        return np.hypot(*self.progress.T)

    @property
    def usual_power(self) -> Floats:
        """[track] in activity maps, over the noise, as if at 1 m on boresight. It is 1 until a level is measured."""
        return np.exp(np.fmax(self.level, 0) + self.rest_offset)

    @property
    def confirmed(self) -> Flags:
        return self.status != _TENTATIVE

    @property
    def active(self) -> Flags:
        return self.status == _ACTIVE

    @property
    def support(self) -> Floats:
        """[track, sensor] from 0 for a sensor that has no echoes of a track to 1 for one that sees it."""
        return np.minimum(self.presence / _STEADY, 1)

    @property
    def seen_by_several(self) -> Flags:
        return self.support.sum(axis=1) > 1.5

    @property
    def resting(self) -> Flags:
        return self.status == _RESTING

    @property
    def is_body(self) -> Flags:
        """[track] it has shown a size, unlike a reflector or a newborn."""
        return self.person > priors.BODY_CHANCE

    @property
    def reality(self) -> Floats:
        """[track] from 0 to 1 as it becomes surely no ghost: the weight with which it explains others' echoes."""
        return chance((self.authenticity - priors.SURELY_REAL / 2) / 1.5)

    @property
    def has_travelled(self) -> Flags:
        return self.travelled_m > priors.MACHINE_M

    @property
    def has_driven(self) -> Flags:
        """[track] a shorter way will do for a vehicle, since its parts were separate tracks for some of it."""
        return self.is_vehicle & (self.travelled_m > priors.MACHINE_M / 4)

    @property
    def is_proven(self) -> Flags:
        """[track] it has shown to be no machine."""
        return self.has_travelled | self.has_breathed | self.has_driven

    @property
    def is_machine(self) -> Flags:
        """[track] it has long moved in one place, and never shown to be anything else."""
        return (self.dwell_s > priors.DWELL_S) & ~self.is_proven

    @property
    def has_limbs(self) -> Flags:
        return self.limbs > -priors.RIGID

    @property
    def is_rigid(self) -> Flags:
        return self.limbs < priors.RIGID

    @property
    def is_progressing(self) -> Flags:
        """[track] it keeps to one direction, unlike a fan's blade or a press's ram."""
        return self.pace_mps > 0.5 * self.speed_mps + priors.CALM_MPS / 2

    @property
    def proven_person(self) -> Floats:
        """[track] near 0 until it has shown to be a person. It scales noise that would cost a reflector precision."""
        return np.where(self.is_vehicle, 0.0, 1 / (1 + (_PROVEN_ODDS * (1 / self.person - 1)) ** 2))

    def by_kind(self, prior: tuple[float, float]) -> Floats:
        """[track] between a prior's value for a reflector and that for a person."""
        return prior[0] + (prior[1] - prior[0]) * self.person

    def expected_snr(self, sensors: Integers, ranges_m: Floats) -> Floats:
        """[track, sensor] by the radar equation. A sensor that has not measured a track goes by the others."""
        weights = np.where(np.isnan(self.strength), 0, self.visibility)
        usual = (np.fmax(self.strength, -1e3) * weights).sum(axis=1) / np.maximum(weights.sum(axis=1), 1e-9)
        own, usual = self.strength[:, sensors], usual[:, None]
        strength = np.where(np.isnan(own), usual, np.maximum(own, usual - priors.ASPECT_LOSS))
        return np.maximum(np.exp(strength) / np.maximum(ranges_m, 0.1) ** 4, priors.FAINTEST_SNR)


def typical_spread(spread_weights: Floats) -> Floats:
    """[track, (m, m/s)] the root mean square over the weighted grid."""
    weights = np.exp(spread_weights)
    return np.sqrt(weights.dot(_SPREAD_SQUARES) / weights.sum(axis=1, keepdims=True))


def strength_of(snr: Floats, ranges_m: Floats) -> Floats:
    """What stays the same as a body moves: the inverse of `Tracks.expected_snr`."""
    return np.log(np.maximum(snr, 1.0) * np.maximum(ranges_m, 0.1) ** 4)


def points_of(points: Floats, ranges_m: Floats) -> Floats:
    """What stays the same as a body moves, of its number of points: see `Tracks.points`."""
    return points * np.maximum(ranges_m, priors.FILLS_BEAM_M)


def fading_rate(interval_s: Floats | float, time_s: float, updates: Integers) -> Floats:
    """The weight of a new value in an average over `time_s`. A young track has no past to average with."""
    return np.maximum(-np.expm1(-interval_s / time_s), 1 / (updates + 1))


def pairwise_distance(vectors: Floats) -> Floats:
    """[row, row] between vectors [row, xy]."""
    x, y = vectors.T
    return np.hypot(x[:, None] - x, y[:, None] - y)
