"""Finds the sensors' positions, yaws and range biases from their sightings of one moving target."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import degrees

import numpy as np

from cloud_radar_ros.arrays import Complexes, Flags, Floats, Integers
from cloud_radar_ros.calibration.changes import BIAS, YAW, X, Y
from cloud_radar_ros.calibration.fit import Detections, PoseFit, fit_poses
from cloud_radar_ros.errors import InputError
from cloud_radar_ros.radar.geometry import LEFT, RANGE, Viewpoints
from cloud_radar_ros.radar.model import Radar
from cloud_radar_ros.radar.plane import as_complex

_LEAST_SNR = 40.0  # noise alone seldom reaches 16 dB
_LEAST_SIGHTINGS = 20
_LEAST_LENGTH_M, _LEAST_WIDTH_M = 0.25, 0.15  # standard deviations of the path along its principal axes
_LEAST_EXPLAINED = 0.6  # of a sensor's frames, by the fitted path
_WORST_M, _WORST_DEG = 0.05, 1.0  # standard deviations beyond which a tape measure does as well
_SAME_TIME_S, _SAME_PLACE_M = 0.15, 0.4  # within which two sensors' sightings agree
_TRIALS = 200  # of RANSAC
_ADVICE = "carry one reflector at walking pace, in a figure of eight at least 2 m across that all sensors see, for 10 s"


@dataclass(frozen=True)
class Sightings:
    """All that one sensor has detected, false echoes included. Rows of one frame have the same time.

    Attributes:
        time_s: [row] the middle of the frame's burst, on a clock that all sensors share.
        measurements: [row, coordinate].
        snr: [row] over a whole cube.
    """

    time_s: Floats
    measurements: Floats
    snr: Floats


@dataclass(frozen=True)
class Correction:
    """What to add to one sensor's listed values.

    Attributes:
        change, deviation: [(x, y, yaw, range bias)] in m and rad; the second is one standard deviation.
        sightings: how many frames the path explains.
        range_rms_m, angle_rms: what it leaves of them.
    """

    change: Floats
    deviation: Floats
    sightings: int
    range_rms_m: float
    angle_rms: float


def calibrate(radars: Sequence[Radar], sightings: Sequence[Sightings], plane_height_m: float = 0.0) -> list[Correction]:
    """The first radar's pose defines the map. Raises InputError, with advice, if the path cannot determine the rest."""
    if len(radars) < 2:
        raise InputError("calibration needs at least two fixed sensors, because the first one defines the map")
    echoes = _gather(radars, sightings, plane_height_m)
    places = as_complex(echoes.views.locate(echoes.measurements))
    strongest = echoes.best(-echoes.snr)
    strongest = strongest[np.isfinite(places[strongest])]
    tracks = [_steady(strongest[echoes.sensor[strongest] == n], echoes.time_s, places) for n in range(len(radars))]
    for radar, track in zip(radars, tracks, strict=True):
        if len(track) < _LEAST_SIGHTINGS:
            raise InputError(
                f"{radar.name!r} saw a moving target in {len(track)} frames, and needs {_LEAST_SIGHTINGS}; "
                f"a target at rest is removed with the clutter, so check the sensor's view and {_ADVICE}"
            )
    rough, seeds = _align(radars, tracks, echoes.time_s, places)
    fit = fit_poses(echoes, seeds, rough)
    return [_judge(radar.name, index, fit) for index, radar in enumerate(radars)]


def _gather(radars: Sequence[Radar], sightings: Sequence[Sightings], plane_height_m: float) -> Detections:
    sensor = np.repeat(np.arange(len(radars)), [len(each.snr) for each in sightings])
    time_s, snr = np.concatenate([each.time_s for each in sightings]), np.concatenate([each.snr for each in sightings])
    measurements = np.concatenate([each.measurements for each in sightings])
    frame = np.unique(np.column_stack([sensor, time_s]), axis=0, return_inverse=True)[1].ravel()
    views = Viewpoints.of(radars, [radar.pose for radar in radars], np.zeros(len(radars)), plane_height_m)
    echoes = Detections(sensor, frame, time_s - time_s.min(initial=np.inf), measurements, snr, views[sensor])
    return echoes[(snr >= _LEAST_SNR) & np.isfinite(measurements).all(axis=1)]


def _steady(rows: Integers, time_s: Floats, places: Complexes) -> Integers:
    """The rows that lie near the one before or after, as a target's do and noise does not."""
    close = (np.abs(np.diff(places[rows])) < 2 * _SAME_PLACE_M) & (np.diff(time_s[rows]) < 0.6)
    return rows[np.union1d(np.flatnonzero(close), np.flatnonzero(close) + 1)]


def _align(
    radars: Sequence[Radar], tracks: Sequence[Integers], time_s: Floats, places: Complexes
) -> tuple[Floats, Integers]:
    """Rough corrections, and the rows to trust. Each track in turn is laid onto those that are already placed.

    Nothing here depends on how wrong the listed poses are. A sensor need not share its view with the first.
    """
    rough, places = np.zeros((len(radars), 4)), places.copy()
    placed, waiting = tracks[0], list(range(1, len(radars)))
    while waiting:
        placed = placed[np.argsort(time_s[placed], kind="stable")]
        shared = {index: tracks[index][_covered(time_s[tracks[index]], time_s[placed])] for index in waiting}
        index = max(waiting, key=lambda each: len(shared[each]))
        rows, radar = shared[index], radars[index]
        if len(rows) < _LEAST_SIGHTINGS:
            raise InputError(
                f"{radar.name!r} saw the target in only {len(rows)} frames together with {radars[0].name!r} or a "
                f"sensor linked to it; check each source's start_s, and {_ADVICE}"
            )
        turn, shift, agreed = _rigid_match(places[rows], np.interp(time_s[rows], time_s[placed], places[placed]))
        if agreed.sum() < max(_LEAST_SIGHTINGS, len(rows) / 3):
            raise _disagreement(radar.name, agreed.mean())
        _check_shape(radar.name, places[rows[agreed]])
        origin = complex(*radar.pose.position[:2])
        moved = turn * origin + shift - origin
        rough[index, :BIAS] = moved.real, moved.imag, np.angle(turn)
        places[tracks[index]] = turn * places[tracks[index]] + shift
        placed = np.append(placed, np.setdiff1d(tracks[index], rows[~agreed]))
        waiting.remove(index)
    return rough, placed


def _covered(time_s: Floats, known_s: Floats) -> Flags:
    return np.searchsorted(known_s, time_s + _SAME_TIME_S) > np.searchsorted(known_s, time_s - _SAME_TIME_S)


def _rigid_match(own: Complexes, wanted: Complexes) -> tuple[complex, complex, Flags]:
    """`turn * own + shift` is near `wanted` where flagged: RANSAC on pairs of places, then least squares."""
    first, second = np.random.default_rng(0).integers(len(own), size=(2, _TRIALS, 1))
    turns = np.exp(1j * np.angle((wanted[first] - wanted[second]) * (own[first] - own[second]).conj()))
    misses = np.abs(turns * (own - own[first]) + wanted[first] - wanted)
    agreed = misses[np.minimum(misses, _SAME_PLACE_M).sum(axis=1).argmin()] < _SAME_PLACE_M
    here, there = own[agreed], wanted[agreed]
    turn = np.exp(1j * np.angle(np.vdot(here - here.mean(), there - there.mean())))
    shift = there.mean() - turn * here.mean()
    return turn, shift, np.abs(turn * own + shift - wanted) < _SAME_PLACE_M


def _check_shape(name: str, places: Complexes) -> None:
    width_m, length_m = np.sqrt(np.abs(np.linalg.eigvalsh(np.cov(places.real, places.imag))))
    if length_m < _LEAST_LENGTH_M:
        raise InputError(f"the target hardly left one spot while {name!r} saw it; {_ADVICE}")
    if width_m < _LEAST_WIDTH_M:
        raise InputError(
            f"the path that {name!r} saw is nearly a straight line, which cannot separate its position from its yaw "
            f"and range bias; {_ADVICE}"
        )


def _disagreement(name: str, share: float) -> InputError:
    return InputError(
        f"only {share:.0%} of what {name!r} saw fits one path with the other sensors; let nothing else move, and check "
        "each source's start_s and each sensor's board, height, pitch_deg and roll_deg"
    )


def _judge(name: str, index: int, fit: PoseFit) -> Correction:
    own = fit.echoes.sensor == index
    used, deviation = own & fit.explained, fit.deviations[index]
    if used.sum() < max(_LEAST_SIGHTINGS, _LEAST_EXPLAINED * own.sum()):
        raise _disagreement(name, used.sum() / own.sum())
    _check_shape(name, as_complex(fit.places[used]))
    worst_m, worst_deg = deviation[[X, Y, BIAS]].max(), degrees(deviation[YAW])
    if not (worst_m <= _WORST_M and worst_deg <= _WORST_DEG):
        raise InputError(
            f"the path determines {name!r} only to {worst_m:.2f} m and {worst_deg:.1f}°, where {_WORST_M} m and "
            f"{_WORST_DEG}° are needed; make it wider and longer: {_ADVICE}"
        )
    rms = np.sqrt((fit.residuals[used] ** 2).mean(axis=0))
    return Correction(fit.corrections[index], deviation, int(used.sum()), float(rms[RANGE]), float(rms[LEFT]))
