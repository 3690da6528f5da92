"""One radar's points, grouped into one measurement for each object."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.radar.geometry import SPEED, UP, Viewpoints
from cloud_radar_ros.sensing.detection import Candidates
from cloud_radar_ros.tracking.settings import Area

_FIRM_SNR = 30.0  # over a cube; noise seldom reaches it. Fainter points feed confirmed tracks, and start none.
_NEIGHBOURS = np.array([0.4, 0.4, 2.0])  # DBSCAN's radius in x, y (m) and radial speed (m/s)
_TAPER_LOSS = np.array([4.0, 4.0, 2.5])  # variance of an interpolated, tapered peak over the Cramér-Rao bound
_FAINT_LOSS = 2.0  # and again for a point that is not firm, whose SNR owes much to luck
_NOTCH_BINS = (1.3, 1.8)  # removing static echoes pushes slower targets outwards, by up to half a bin


@dataclass(frozen=True)
class Cluster:
    """Arrays are over (range, radial speed, direction cosine to the left), but for `position` [xy].

    Attributes:
        noise: variances of the centre, were the object a point.
        spread: variances of the points about the centre.
    """

    centre: Floats
    noise: Floats
    spread: Floats
    position: Floats
    firm: bool


def find_clusters(points: Candidates, view: Viewpoints, area: Area | None) -> list[Cluster]:
    """DBSCAN in which one point makes a cluster, since a small target gives no more. The strongest comes first."""
    places = view[np.zeros(len(points), int)].locate(points.measurements)
    kept = area.contains(places) if area else np.isfinite(places[:, 0])
    points, places = points[kept], places[kept]
    if not len(points):
        return []
    scaled = np.column_stack([places, points.measurements[:, SPEED]]) / _NEIGHBOURS
    near = np.linalg.norm(scaled[:, None] - scaled, axis=-1) < 1
    firm = points.snr >= _FIRM_SNR
    _, labels = connected_components(near & firm & firm[:, None])  # noise must not widen or join objects
    limb = ~firm & (near & firm).any(axis=1)
    groups = [labels == label for label in np.unique(labels[~limb])]
    groups.sort(key=lambda members: -points.snr[members].sum())
    return [_merge(points[members], places[members], view) for members in groups]


def _merge(points: Candidates, places: Floats, view: Viewpoints) -> Cluster:
    measurements, snr = points.measurements[:, :UP], points.snr
    centre = snr @ measurements / snr.sum()
    spread = np.sqrt(snr) @ (measurements - centre) ** 2 / np.sqrt(snr).sum()
    noise = _TAPER_LOSS * view.variance(snr.sum(keepdims=True))[0, :UP] + view.report_floor[0, :UP] ** 2
    firm = bool(snr.max() >= _FIRM_SNR)
    noise *= 1.0 if firm else _FAINT_LOSS
    speed_bin = view.resolution[0, SPEED]
    noise[SPEED] += np.interp(abs(centre[SPEED]) / speed_bin, _NOTCH_BINS, (speed_bin / 2, 0.0)) ** 2
    return Cluster(centre, noise, spread, snr @ places / snr.sum(), firm)
