"""Tracks as they leave the fusion center: targets for users, and cues for sensors."""

from itertools import compress

import numpy as np

from cloud_radar_ros.network.layout import Layout
from cloud_radar_ros.tracking.track import Track, beliefs_of, typical_spread
from cloud_radar_ros.wire.messages import Cue, Target

_UNCONFIRMED_CUES = 8
_POINT_M = 0.015  # the spread that doubt alone gives a point
_CENTRE_DOUBT = 0.35  # of its size: how far a body's centre may lie from that of its echoes, however long one looks
_PLANE_VARIANCE = 1e-6  # height is assumed, not measured; this keeps the 6×6 covariance invertible
_ON_PLANE = np.eye(6)[:, [0, 1, 3, 4]]
_OFF_PLANE, _PLACE = _PLANE_VARIANCE * np.diag([0, 0, 1, 0, 0, 1]), np.diag([1.0, 1, 0, 0, 0, 0])


def as_targets(tracks: list[Track], layout: Layout, bias_variance: float) -> tuple[Target, ...]:
    """Those inside the area. `bias_variance` is what the sensors' disagreement adds to each coordinate, in m²."""
    beliefs, height_m = beliefs_of(tracks), layout.tracking.plane_height_m
    sizes_m = np.maximum(typical_spread(beliefs)[:, 0] - _POINT_M, 0)
    covariances = _ON_PLANE @ (beliefs.covariance + beliefs.covariance.swapaxes(1, 2)) @ _ON_PLANE.T / 2 + _OFF_PLANE
    covariances += np.multiply.outer(bias_variance + (_CENTRE_DOUBT * sizes_m) ** 2, _PLACE)
    rows = zip(tracks, beliefs.mean.tolist(), covariances.reshape(-1, 36).tolist(), sizes_m.tolist(), strict=True)
    return tuple(
        Target(
            id=track.id,
            confirmed=track.confirmed,
            position=(x, y, height_m),
            velocity=(vx, vy, 0.0),
            covariance=tuple(covariance),
            sensors=tuple(layout.radars[sensor].name for sensor in track.sensors),
            stationary=track.stationary,
            size_m=size_m,
        )
        for track, (x, y, vx, vy), covariance, size_m in (
            compress(rows, layout.area.contains(beliefs.mean)) if layout.area else rows
        )
    )


def as_cues(tracks: list[Track]) -> tuple[Cue, ...]:
    """The states as last estimated, in the precision that travels. Sensors carry them forward."""
    unconfirmed = sorted((track for track in tracks if not track.confirmed), key=lambda track: -track.score)
    tracks = [track for track in tracks if track.confirmed] + unconfirmed[:_UNCONFIRMED_CUES]
    beliefs = beliefs_of(tracks)
    variance = beliefs.covariance.diagonal(axis1=1, axis2=2).reshape(-1, 2, 2).sum(axis=2)
    sigma = np.sqrt(variance + typical_spread(beliefs) ** 2)
    rows = np.hstack([beliefs.mean, sigma]).astype(np.float32).tolist()
    return tuple(Cue(track.id, tuple(row[:4]), *row[4:]) for track, row in zip(tracks, rows, strict=True))
