"""New tracks, from reports and activity that no known body explains."""

import numpy as np

from cloud_radar_ros.arrays import Flags, Floats, Integers
from cloud_radar_ros.estimation.fading import peak_ratio
from cloud_radar_ros.estimation.update import spread_variance
from cloud_radar_ros.radar import notch
from cloud_radar_ros.radar.geometry import LEFT, RANGE, SPEED
from cloud_radar_ros.sensing import scenery
from cloud_radar_ros.tracking import explanation, priors
from cloud_radar_ros.tracking.activity.newcomers import Birth, screen
from cloud_radar_ros.tracking.activity.residue import Residue
from cloud_radar_ros.tracking.ambiguity import is_two_sided
from cloud_radar_ros.tracking.association import NONE, Matches
from cloud_radar_ros.tracking.environment import Environment
from cloud_radar_ros.tracking.first_guess import first_places, with_velocity
from cloud_radar_ros.tracking.forecast import Forecast, pair_up
from cloud_radar_ros.tracking.slot import Slot
from cloud_radar_ros.tracking.splitting import split, too_wide
from cloud_radar_ros.tracking.tracks import PROVEN_PERSON, Tracks, pairwise_distance

_USUAL_CELLS = 2**15  # of a cube
_SEARCH_COST = 7.5  # with the next: the log of the cells in such a cube where noise may have peaked, and a margin
_PARTNER_COST = 5.0  # the same for the cells near another sensor's report
_STRAY_MARGIN = 1.0  # a cluster starts a track unless e times more strays than that are like it
_SLACK = np.array([0.12, 0.0])  # m and m/s: sensors see different parts of a body
_ROUGH_M = 0.3  # how far a report may lie from its body, beyond what its direction and height leave open
_WARNING_S = 5.0  # that a full table stays in the status


class Births:
    """Gives out the ids, and the room in the table."""

    def __init__(self, environment: Environment, max_tracks: int) -> None:
        self._environment, self.max_tracks, self._last_id = environment, max_tracks, 0
        self._time_s, self._full_s = 0.0, -np.inf

    @property
    def warnings(self) -> list[str]:
        full = f"tracking.max_targets ({self.max_tracks}) is reached, so any further target goes unreported; raise it"
        return [full] if self._time_s - self._full_s < _WARNING_S else []

    def add(
        self, tracks: Tracks, matches: Matches, slot: Slot, residue: Residue | None = None
    ) -> tuple[Tracks, Matches]:
        """Starts a track where reports or activity are neither noise nor a ghost."""
        self._time_s = slot.time_s
        if np.count_nonzero(tracks.confirmed) >= self.max_tracks:
            self._full_s = slot.time_s
        evidence = self._evidence(slot, matches.strays)
        if slot.notched and slot.is_driving.any():
            evidence[_sent_for_tracks(matches.forecast, slot)] = 0
        if residue:
            evidence[residue.explains(slot)] = 0
        births = self._from_reports(tracks, matches, slot, evidence)
        levels = np.full(len(births), np.nan)
        if residue:
            births, levels = screen(births, tracks, slot, residue, self._environment)
        room = max(self.max_tracks - len(tracks), 0)  # the limit may have been lowered
        if any(evidence[group].sum() > 3 * _SEARCH_COST for _, group in births[room:]):
            self._full_s = slot.time_s
        if not births[:room]:
            return tracks, matches
        return self._start(tracks, matches, slot, births[:room], levels[:room])

    def split_pairs(self, tracks: Tracks) -> Tracks:
        """Splits the tracks that are too wide for one person, if the table has room for all of them."""
        wide = too_wide(tracks)
        if not 0 < np.count_nonzero(wide) <= self.max_tracks - len(tracks):
            return tracks
        return split(tracks, wide, self._new_ids, self._time_s, self._environment.person_level)

    def _new_ids(self, count: int) -> Integers:
        first = self._last_id + 1
        self._last_id += count
        return np.arange(first, first + count)

    def _from_reports(self, tracks: Tracks, matches: Matches, slot: Slot, evidence: Floats) -> list[Birth]:
        """From the reports that are no part of a known body, given the `evidence` [report] of each."""
        explained = explanation.as_parts(matches.pairs, matches.forecast.reach_m[matches.pairs.track], len(evidence))
        free = (evidence > 0) & (explained < 0.5)
        free[matches.principal[matches.principal != NONE]] = False
        if not len(rows := _promising(slot, np.flatnonzero(free), evidence)):
            return []
        rows = rows[np.argsort(-evidence[rows], kind="stable")]
        echoes, frame = explanation.EchoLevels.of_reports(slot, rows), slot.reports.frame[rows]
        images = explanation.as_images_of_tracks(echoes, frame, tracks, slot, matches.forecast).max(axis=1, initial=0)
        explained[rows] += priors.UNEXPLAINED_CHANCE + priors.IMAGE_CHANCE * images
        return self._group(slot, rows, evidence, explained)

    def _evidence(self, slot: Slot, strays: Floats) -> Floats:
        """[report] log-likelihood ratio against noise, beside another sensor's report."""
        reports = slot.reports
        search_penalty = np.log(np.maximum(slot.cells / _USUAL_CELLS, 1))[reports.frame]  # larger cubes peak higher
        evidence = peak_ratio(reports.snr, reports.snr, search_penalty) - _PARTNER_COST
        if slot.has_clouds:  # firmware's thresholds are strict, so one point that is no stray will do
            clustered = _SEARCH_COST + _STRAY_MARGIN - np.log(strays)
            evidence = np.where(slot.is_cloud[reports.frame], clustered, evidence)
        return evidence

    def _group(self, slot: Slot, rows: Integers, evidence: Floats, explained: Floats) -> list[Birth]:
        """Each birth's state and its reports, of `rows`, which come strongest first."""
        reports = slot.reports
        seeds, states, cost = first_places(slot, rows, self._environment)
        if not len(seeds):
            return []
        forecast = Forecast.of(self._as_tracks(slot, seeds, states), slot)
        pairs = pair_up(forecast, slot, reports.frame[rows], reports.measurements[rows], reports.variance[rows])
        near = np.zeros((len(seeds), len(rows)), bool)
        near[pairs.track, pairs.echo] = (pairs.ratio > 0) & (pairs.apart_m < _SLACK[0])
        near &= reports.frame[seeds, None] != reports.frame[rows]
        promise = evidence[seeds] - cost + near @ evidence[rows]

        births, free = [], np.ones(len(reports), bool)
        for index in np.lexsort((-promise, -evidence[seeds])).tolist():
            seed = seeds[index]
            if not (promise[index] > _SEARCH_COST and free[seed]):
                continue
            partners = rows[near[index] & free[rows]]
            _, first_of_frame = np.unique(reports.frame[partners], return_index=True)
            group = np.array([seed, *partners[np.sort(first_of_frame)]])
            if evidence[group].sum() - cost[index] <= _SEARCH_COST:
                continue
            if explanation.ratio_of_agreement(np.ones(len(group)), explained[group]) <= 0:
                continue
            state, outlier = with_velocity(slot, group, states[index], evidence[group])
            group = group[group != outlier]
            births.append((state, group))
            parts, images = _by_newborn(slot, rows, group)
            free[rows] &= ~parts
            explained[rows] = np.maximum(explained[rows], priors.UNEXPLAINED_CHANCE + priors.IMAGE_CHANCE * images)
        return births

    def _as_tracks(self, slot: Slot, seeds: Integers, states: Floats) -> Tracks:
        """What each report alone says of a body's centre, which is what its partners must fit."""
        tracks = Tracks.newborn(seeds, states, slot.time_s, self._environment.visibility)
        _, jacobian = slot.viewpoints[slot.reports.frame[seeds]].observe(states)
        weights = 1 / (slot.reports.variance[seeds] + spread_variance(_SLACK, jacobian))
        weights[:, SPEED] = 0
        precision = np.linalg.inv(tracks.covariance) + jacobian.swapaxes(1, 2) @ (weights[..., None] * jacobian)
        return tracks.changed(covariance=np.linalg.inv(precision), person=np.full(len(seeds), priors.FIRST_LOOK_PERSON))

    def _start(
        self, tracks: Tracks, matches: Matches, slot: Slot, births: list[Birth], levels: Floats
    ) -> tuple[Tracks, Matches]:
        states, groups = zip(*births, strict=True)
        ids = self._new_ids(len(births))
        newborn = Tracks.newborn(ids, np.array(states), slot.time_s, self._environment.visibility).changed(level=levels)
        if not slot.notched:  # nobody stands so still as to echo in the bin of what is at rest
            moves = slot.viewpoints[slot.reports.frame].bins_from_static(slot.reports.measurements) > notch.STATIC_BINS
            moving = np.array([moves[group].any() for group in groups])
            newborn = newborn.changed(person=np.where(moving, newborn.person, priors.MOTIONLESS_PERSON))
        if np.isfinite(levels).any():  # a reflector that shows in activity would have a report too
            unreported = np.array([not len(group) for group in groups])
            newborn = newborn.changed(unreported, person=np.full(len(ids), PROVEN_PERSON))
        return tracks.joined(newborn), matches.with_newborn(Forecast.of(newborn, slot), groups, slot)


def _sent_for_tracks(forecast: Forecast, slot: Slot) -> Flags:
    """[report] a radar that drives has taken it from its clutter ridge only because a track is near."""
    reports = slot.reports
    sent = slot.viewpoints[reports.frame].bins_from_static(reports.measurements) < notch.RIDGE_DISTORTED_BINS
    sent &= slot.is_driving[reports.frame]
    for frame in np.flatnonzero(slot.is_driving).tolist():
        own, reach_m = reports.frame == frame, np.full(len(forecast.person), scenery.REACH_M[1])
        near = scenery.Bodies(forecast.measurements[:, frame], reach_m)
        sent[own] &= near.hold(reports.measurements[own], slot.viewpoints[frame : frame + 1])
    return sent


def _promising(slot: Slot, rows: Integers, evidence: Floats) -> Integers:
    """Those reports that might beat noise, with all that lie roughly near them. Most slots end here."""
    best = np.zeros(len(slot))  # a group has at most one report of each frame
    np.maximum.at(best, slot.reports.frame[rows], evidence[rows])
    if best.sum() <= _SEARCH_COST:
        return rows[:0]
    reports, evidence = slot.reports, evidence[rows]
    frame, measurements = reports.frame[rows], reports.measurements[rows]
    viewpoints = slot.viewpoints[frame]
    blur_m = _ROUGH_M + 1.5 * measurements[:, RANGE] * np.sqrt(reports.variance[rows, LEFT])
    blur_m += np.abs(viewpoints.position[:, 2]) + is_two_sided(viewpoints) * measurements[:, RANGE]
    near = pairwise_distance(viewpoints.point_at(measurements)[:, :2]) < np.hypot(blur_m[:, None], blur_m)
    near &= frame[:, None] != frame
    seeds = evidence + near @ evidence > _SEARCH_COST
    return rows[seeds | near[seeds].any(axis=0)]


def _by_newborn(slot: Slot, rows: Integers, group: Integers) -> tuple[Flags, Floats]:
    """[row] whether each of these reports is a part of one of the `group`, and how well it would do as its image."""
    frame = slot.reports.frame
    suspects, sources = explanation.EchoLevels.of_reports(slot, rows), explanation.EchoLevels.of_reports(slot, group)
    same_frame, miss = frame[rows, None] == frame[group], suspects.measurements[:, None] - sources.measurements
    apart_m = np.hypot(miss[..., RANGE], miss[..., LEFT] * suspects.measurements[:, RANGE, None])
    images = explanation.as_images(suspects, sources, 0.0, slot.span[frame[rows], SPEED])
    return np.asarray((same_frame & (apart_m < priors.REACH_M[1])).any(axis=1)), (same_frame * images).max(axis=1)
