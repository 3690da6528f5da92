"""One target's record: its state, what is known of its size and echoes, and the evidence that it exists."""

from dataclasses import dataclass, field

import numpy as np

from cloud_radar_ros.arrays import Floats, Integers
from cloud_radar_ros.estimation.climb import Beliefs
from cloud_radar_ros.estimation.update import SPREADS

_POINT_BIAS = 5.0  # a target is a point until its views disagree by more than noise would
_SPREAD_SQUARES = SPREADS**2
_FAINTEST_SNR = 4.0  # a target is expected to be at least so strong, or finding nothing would prove nothing


@dataclass(eq=False)
class Track:
    """States refer to the tracker's time.

    Attributes:
        mean, covariance: over (x, y, vx, vy).
        strength: [sensor] log of SNR times range⁴, which stays the same as a target moves; NaN until measured.
        support: [2, sensor] recent evidence from that sensor alone: all of it, and what cannot be a wall echo.
        score: accumulated log-likelihood ratio against there being no target.
        sought_s: when a frame last had it in view.
        seen_s, seen_state: when it last showed clearly, and its state then.
        spread_weights: [spread] log-weights.
        sensors: those whose data went into the last estimate.
    """

    id: int
    born_s: float
    mean: Floats
    covariance: Floats
    strength: Floats
    support: Floats
    score: float = 0.0
    updates: int = 0
    confirmed: bool = False
    stationary: bool = False
    sought_s: float = 0.0
    seen_s: float = 0.0
    seen_state: Floats = field(default_factory=lambda: np.zeros(4))
    spread_weights: Floats = field(default_factory=lambda: -_POINT_BIAS * (SPREADS > 0).sum(axis=1))
    sensors: tuple[int, ...] = ()


def beliefs_of(tracks: list[Track]) -> Beliefs:
    return Beliefs(
        np.array([track.mean for track in tracks]).reshape(-1, 4),
        np.array([track.covariance for track in tracks]).reshape(-1, 4, 4),
        np.array([track.spread_weights for track in tracks]).reshape(-1, len(SPREADS)),
    )


def typical_spread(beliefs: Beliefs) -> Floats:
    """[target, (m, m/s)] the root mean square over the weighted grid."""
    weights = np.exp(beliefs.spread_weights)
    return np.sqrt(weights.dot(_SPREAD_SQUARES) / weights.sum(axis=1, keepdims=True))


def motion(elapsed_s: float, acceleration_mps2: float) -> tuple[Floats, Floats]:
    """Transition and process noise of nearly constant velocity; an acceleration lasts about 50 ms."""
    density, span = 0.05 * acceleration_mps2**2, abs(elapsed_s)
    cross = elapsed_s * span / 2
    place = span**3 / 3
    transition = np.array([[1, 0, elapsed_s, 0], [0, 1, 0, elapsed_s], [0, 0, 1, 0], [0, 0, 0, 1]])
    noise = np.array([[place, 0, cross, 0], [0, place, 0, cross], [cross, 0, span, 0], [0, cross, 0, span]])
    return transition, density * noise


def snr_at(tracks: list[Track], sensors: Integers, ranges: Floats) -> Floats:
    """[track, sensor] by the radar equation. A sensor that has not measured a track goes by the others."""
    strength = np.array([track.strength for track in tracks])
    known = ~np.isnan(strength)
    usual = np.where(known, strength, 0).sum(axis=1) / np.maximum(known.sum(axis=1), 1)
    strength = np.where(known, strength, usual[:, None])[:, sensors]
    return np.maximum(np.exp(strength) / np.maximum(ranges, 0.1) ** 4, _FAINTEST_SNR)
