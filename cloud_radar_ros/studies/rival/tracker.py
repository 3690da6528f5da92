"""Extended Kalman filters at constant velocity, with global nearest neighbours and M-of-N confirmation."""

from collections import deque
from itertools import count

import numpy as np
from scipy.optimize import linear_sum_assignment

from cloud_radar_ros.arrays import Floats
from cloud_radar_ros.radar.geometry import SPEED, UP, Viewpoints
from cloud_radar_ros.studies.rival.clusters import Cluster
from cloud_radar_ros.wire.messages import Target

_MANOEUVRE = 0.1  # white-noise acceleration, m²/s³
_GATE = 13.0  # χ² with three degrees of freedom
_OUTSIDE = 1e6  # the cost of a pair beyond the gate
_ELBOW_ROOM_M = 0.7  # no track starts so near to a confirmed one, or stays at half of it
_CONFIRM_HITS, _CONFIRM_FRAMES = 3, 4
_MEMORY_FRAMES, _LEAST_UPDATES = 8, 3  # a confirmed track needs so many updates, from two radars, in so many frames
_SPREAD_UPDATES = 20  # over which a track's spread is averaged


class _Track:
    """Its state is (x, y, vx, vy)."""

    def __init__(self, number: int, cluster: Cluster, time_s: float) -> None:
        self.number, self.time_s, self.confirmed, self.updates = number, time_s, False, 0
        self.state: Floats = np.append(cluster.position, [0.0, 0.0])
        self.covariance: Floats = np.diag([1.0, 1.0, 9.0, 9.0])
        self.spread = cluster.spread
        self.seen_by: deque[set[str]] = deque([set()], _MEMORY_FRAMES)  # for each of the last frames

    def predict(self, time_s: float) -> None:
        step_s, self.time_s = time_s - self.time_s, time_s
        motion = np.eye(4) + step_s * np.eye(4, k=2)
        noise = _MANOEUVRE * abs(step_s) * np.kron([[step_s**2 / 3, step_s / 2], [step_s / 2, 1.0]], np.eye(2))
        self.state, self.covariance = motion @ self.state, motion @ self.covariance @ motion.T + noise

    def innovations(self, view: Viewpoints, clusters: list[Cluster]) -> tuple[Floats, Floats, Floats]:
        """Residuals [cluster, 3], their covariances [cluster, 3, 3], and the Jacobian [3, state]."""
        measurement, jacobian = (each[0, :UP] for each in view.observe(self.state[None]))
        residuals = np.array([cluster.centre for cluster in clusters]) - measurement
        if self.confirmed:  # only then is the velocity good enough to undo aliasing
            span = view.speed_span_mps[0]
            residuals[:, SPEED] -= span * np.rint(residuals[:, SPEED] / span)
        noise = np.array([cluster.noise + np.maximum(cluster.spread, self.spread) for cluster in clusters])
        return residuals, jacobian @ self.covariance @ jacobian.T + noise[:, None] * np.eye(3), jacobian

    def correct(self, radar: str, cluster: Cluster, residual: Floats, scatter: Floats, jacobian: Floats) -> None:
        gain = self.covariance @ jacobian.T @ np.linalg.inv(scatter)
        self.state, self.covariance = self.state + gain @ residual, self.covariance - gain @ scatter @ gain.T
        self.updates += 1
        self.spread = self.spread + (cluster.spread - self.spread) / min(self.updates, _SPREAD_UPDATES)
        self.seen_by[-1].add(radar)

    def review(self, quorum: int) -> bool:
        """Ends a frame, and says whether the track lives on. A wall's ghost is in another place for each radar."""
        if self.confirmed:
            return sum(map(len, self.seen_by)) >= _LEAST_UPDATES and len(set().union(*self.seen_by)) >= quorum
        hits = sum(len(radars) >= quorum for radars in self.seen_by)
        self.confirmed = hits >= _CONFIRM_HITS
        return len(self.seen_by) - hits <= _CONFIRM_FRAMES - _CONFIRM_HITS

    def target(self, height_m: float) -> Target:
        x, y, vx, vy = self.state.tolist()
        spatial = np.zeros((6, 6))  # of (x, y, z, vx, vy, vz)
        spatial[np.ix_([0, 1, 3, 4], [0, 1, 3, 4])] = self.covariance
        covariance = tuple(spatial.ravel().tolist())
        radars = tuple(sorted(self.seen_by[-1]))
        return Target(self.number, self.confirmed, (x, y, height_m), (vx, vy, 0.0), covariance, radars)


class PointTracker:
    """Give it each radar's clusters in the order of their times, then end the frame."""

    def __init__(self, radars: int, plane_height_m: float) -> None:
        self._quorum, self._height_m = min(radars, 2), plane_height_m
        self._tracks: list[_Track] = []
        self._numbers = count(1)

    def update(self, radar: str, view: Viewpoints, clusters: list[Cluster], time_s: float) -> None:
        for track in self._tracks:
            track.predict(time_s)
        confirmed = [track for track in self._tracks if track.confirmed]
        tentative = [track for track in self._tracks if not track.confirmed]
        firm = [cluster for cluster in _assign(confirmed, radar, view, clusters) if cluster.firm]
        for cluster in _assign(tentative, radar, view, firm):
            if _is_clear(cluster.position, confirmed, _ELBOW_ROOM_M):
                track = _Track(next(self._numbers), cluster, time_s)
                residuals, scatters, jacobian = track.innovations(view, [cluster])
                track.correct(radar, cluster, residuals[0], scatters[0], jacobian)
                self._tracks.append(track)

    def end_frame(self) -> tuple[Target, ...]:
        alive = [track for track in self._tracks if track.review(self._quorum)]
        self._tracks = []
        for track in sorted(alive, key=lambda track: (not track.confirmed, -track.updates)):
            if _is_clear(track.state[:2], [other for other in self._tracks if other.confirmed], _ELBOW_ROOM_M / 2):
                self._tracks.append(track)
        targets = tuple(track.target(self._height_m) for track in self._tracks)
        for track in self._tracks:
            track.seen_by.append(set())
        return targets


def _is_clear(position: Floats, tracks: list[_Track], radius_m: float) -> bool:
    return all(np.linalg.norm(track.state[:2] - position) > radius_m for track in tracks)


def _assign(tracks: list[_Track], radar: str, view: Viewpoints, clusters: list[Cluster]) -> list[Cluster]:
    """Corrects the tracks by the likeliest pairing, and returns the clusters that are left."""
    if not (tracks and clusters):
        return clusters
    innovations = [track.innovations(view, clusters) for track in tracks]
    residuals, scatters, jacobians = (np.array(each) for each in zip(*innovations, strict=True))
    distance = (residuals * np.linalg.solve(scatters, residuals[..., None])[..., 0]).sum(axis=-1)
    cost = np.where(distance < _GATE, distance + np.linalg.slogdet(scatters)[1], _OUTSIDE)
    taken = set()
    for row, column in zip(*linear_sum_assignment(cost), strict=True):
        if cost[row, column] < _OUTSIDE:
            tracks[row].correct(radar, clusters[column], residuals[row, column], scatters[row, column], jacobians[row])
            taken.add(column)
    return [cluster for column, cluster in enumerate(clusters) if column not in taken]
