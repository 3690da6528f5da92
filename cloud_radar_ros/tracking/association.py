"""Data association: which body each report comes from. A body may have many reports in a frame, as its parts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cloud_radar_ros.arrays import Floats, Integers
from cloud_radar_ros.tracking import priors
from cloud_radar_ros.tracking.forecast import Forecast, Pairs, pair_up
from cloud_radar_ros.tracking.slot import Slot
from cloud_radar_ros.tracking.tracks import Tracks

NONE = -1
_NEWCOMERS = 0.02  # reports of new bodies in a frame: the birth density
_CLAIM = np.log([0.1, 1.0, 0.1])  # [status] a body that is doubtful or at rest gives fewer echoes


@dataclass(frozen=True)
class Matches:
    """Arrays are [report], unless they say otherwise.

    Attributes:
        owner: its row of the tracks, or NONE.
        share: the chance that it is really the owner's.
        weight: what it counts among the owner's reports in that frame.
        strays: see `Strays.density`.
        ratio: log of its owner's density of echoes there, over that of strays.
        centre_share: see `Pairs`.
        principal: [track, frame] the report that counts most, or NONE.
    """

    forecast: Forecast
    pairs: Pairs
    owner: Integers
    share: Floats
    weight: Floats
    strays: Floats
    ratio: Floats
    centre_share: Floats
    principal: Integers

    def with_newborn(self, forecast: Forecast, groups: Sequence[Integers], slot: Slot) -> "Matches":
        """With further tracks, each of which takes its group of reports from whichever had them."""
        owner, known = self.owner.copy(), len(self.principal)
        for row, group in enumerate(groups, start=known):
            owner[group] = row
        taken, forecast = owner >= known, self.forecast.joined(forecast)
        share, centre_share = np.where(taken, 1.0, [self.share, self.centre_share])
        weight, ratio = np.where(taken, _mass(slot), self.weight), np.where(taken, priors.MOST_PER_VIEW, self.ratio)
        principal = _principal(owner, weight, slot, len(forecast.in_view))
        return Matches(forecast, self.pairs, owner, share, weight, self.strays, ratio, centre_share, principal)


def associate(tracks: Tracks, slot: Slot, strays: Floats) -> Matches:
    """Each report goes to the body whose echoes are densest there, unless `strays` [report] are denser."""
    reports, forecast = slot.reports, Forecast.of(tracks, slot)
    pairs = pair_up(forecast, slot, reports.frame, reports.measurements, reports.variance)
    density = np.exp(pairs.ratio + _CLAIM[tracks.status[pairs.track]])
    strays = strays + _NEWCOMERS
    best, likely = np.full(len(reports), NONE), np.flatnonzero(density > strays[pairs.echo])
    order = likely[np.argsort(density[likely], kind="stable")]
    best[pairs.echo[order]] = order
    owned = np.flatnonzero(best != NONE)
    pair = best[owned]

    owner, (share, weight, ratio, centre) = np.full(len(reports), NONE), np.zeros((4, len(reports)))
    owner[owned], ratio[owned], centre[owned] = pairs.track[pair], pairs.ratio[pair], pairs.centre_share[pair]
    share[owned] = density[pair] / (np.bincount(pairs.echo, density)[owned] + strays[owned])
    # A person's points lie all over it. A peak is more precise, unless it is a limb's.
    anywhere = np.where(slot.is_cloud[reports.frame[owned]], 1.0, priors.LIMB_POWER)
    anywhere *= pairs.centrality[pair] * tracks.person[owner[owned]]
    weight[owned] = share[owned] * _mass(slot)[owned] * np.maximum(anywhere, centre[owned]) + 1e-12
    principal = _principal(owner, weight, slot, len(tracks))
    return Matches(forecast, pairs, owner, share, weight, strays, ratio - np.log(strays), centre, principal)


def _principal(owner: Integers, weight: Floats, slot: Slot, tracks: int) -> Integers:
    """[track, frame] see `Matches`."""
    chosen, rows = np.full((tracks, len(slot)), NONE), np.flatnonzero(owner != NONE)
    rows = rows[np.argsort(weight[rows], kind="stable")]
    chosen[owner[rows], slot.reports.frame[rows]] = rows  # the last one written stays
    return chosen


def _mass(slot: Slot) -> Floats:
    """[report] how much of a body it holds: a peak's power, or a cluster's points."""
    return np.where(slot.is_cloud[slot.reports.frame], slot.reports.points, slot.reports.snr)
